//! One phase dissolved in another, and the fluids that a case can name.

use crate::harness::{assert_near, latest, refusal, simulate, start};

/// Water flushes a plug whose oil cannot flow.
const FLUSH: &str = "
mesh = { type = 'box', size = [1, 0.1, 0.1], cells = [50, 1, 1] }
rock = { porosity = 0.2, permeability = 1e-11 }
initial = { pressure = 1e5, saturation.water = 0.9 }
boundary.xmin = { type = 'flux', mass_rate.water = 1e-3 }
boundary.xmax = { type = 'pressure', pressure = 1e5 }
time.end = 5000
[[phase]]
name = 'water'
density = 1000
viscosity = 1e-3
relperm = { model = 'brooks-corey', exponent = 2 }
solution.oil.solubility = 0.02
[[phase]]
name = 'oil'
density = 1000
viscosity = 1e-3
residual = 0.2
relperm = { model = 'brooks-corey', exponent = 2 }
";

const NAMED: &str = "
temperature = '50 C'
mesh = { type = 'box', size = [1, 1, 1], cells = [1, 1, 1] }
rock = { porosity = 0.2, permeability = 1e-13 }
initial = { pressure = '100 bar', saturation.water = 0.5 }
time.end = 1
phase = [
    { name = 'water', fluid = 'water', relperm = { model = 'brooks-corey', exponent = 1 } },
    { name = 'co2', fluid = 'co2', relperm = { model = 'brooks-corey', exponent = 1 } },
]";

#[test]
fn trapped_oil_dissolves_behind_a_sharp_front() {
    let run = simulate(FLUSH, &[]);
    // What leaves is saturated. Each metre that the front passes had 0.2 kg of oil, and 0.036 kg more in solution.
    let left = -latest(&run, "xmax_oil_mass");
    assert_near(left, 0.02 * 5.0, 1e-6);
    let oil = run.field("saturation_oil").unwrap();
    let front = oil.iter().position(|&saturation| saturation > 0.05).unwrap();
    assert!((front as f64 / 50.0 - left / 0.236).abs() < 0.03, "{front}");
    assert!(oil[..front - 1].iter().all(|&saturation| saturation == 0.0));
    assert_near(latest(&run, "dissolved_oil") + latest(&run, "trapped_oil"), latest(&run, "mass_oil"), 1e-12);
}

#[test]
fn a_solute_diffuses_in_from_a_held_face_as_the_root_of_time() {
    let face = "boundary.xmin={type='pressure',pressure=1e5,concentration.oil=1e-4,hold_concentration=true}";
    let run = simulate(
        FLUSH,
        &[face, "initial.saturation.water=1", "phase.water.solution.oil.diffusion=1e-8", "time.end=4e6"],
    );
    let exact = 0.2 * 0.01 * 1000.0 * 1e-4 * 2.0 * (1e-8 * 4e6 / std::f64::consts::PI).sqrt();
    assert_near(latest(&run, "dissolved_oil"), exact, 0.005);
}

#[test]
fn gas_comes_out_at_the_bubble_point_and_follows_henrys_law() {
    let tank = "
        mesh = { type = 'box', size = [1, 1, 1], cells = [1, 1, 1] }
        rock = { porosity = 0.2, permeability = 1e-12 }
        initial = { pressure = 1e7, saturation.water = 1, concentration.gas = 0.005 }
        boundary.xmax = { type = 'plate', phase = 'water', pressure = 4e6, permeability = 1e-12, thickness = 0.1 }
        time.end = 1e5
        [[phase]]
        name = 'water'
        density = 1000
        viscosity = 1e-3
        relperm = { model = 'brooks-corey', exponent = 1 }
        solution.gas.solubility = { model = 'table', pressure = [1e5, 2e7], values = [1e-4, 0.02] }
        [[phase]]
        name = 'gas'
        density = { model = 'linear', rho0 = 0, psi = 1e-5 }
        viscosity = 2e-5
        relperm = { model = 'brooks-corey', exponent = 1 }";
    let above = simulate(tank, &["boundary.xmax.pressure=5.1e6"]);
    assert_eq!(above.field("saturation_gas").unwrap(), [0.0]);
    let below = simulate(tank, &[]);
    assert_near(below.field("concentration_gas").unwrap()[0], 0.004, 1e-4);
    // A thousandth of the water's mass has come out, at 40 kg/m³.
    assert_near(below.field("saturation_gas").unwrap()[0], 1.0 / 40.0, 0.01);
}

#[test]
fn named_fluids_have_their_published_properties() {
    // From the reference equations, as CoolProp 8 evaluates them: °C, bar, and each density and viscosity.
    for (celsius, bar, water, co2) in TABLE {
        let state = [format!("temperature={celsius} C"), format!("initial.pressure={bar} bar")];
        for (name, [density, viscosity]) in [("water", water), ("co2", co2)] {
            let alone = format!("phase=[{{name='{name}',fluid='{name}'}}]");
            let sides = format!(
                "boundary={{xmin={{type='flux',darcy_velocity.{name}=1e-8}},xmax={{type='pressure',pressure='{bar} bar'}}}}"
            );
            let text = NAMED.replace(", saturation.water = 0.5", "");
            let run = simulate(&text, &[&state[0], &state[1], &alone, &sides, "time.end=1e4"]);
            assert_near(latest(&run, &format!("mass_{name}")) / 0.2, density, 2e-3);
            assert_near((latest(&run, "xmin_pressure") - latest(&run, "xmax_pressure")) * 1e-5, viscosity, 0.005);
        }
    }
}

const TABLE: [(f64, f64, [f64; 2], [f64; 2]); 4] = [
    (12.0, 1.5, [999.52, 1.2340e-03], [2.8088, 1.4294e-05]),
    (20.0, 70.0, [1001.3, 9.9958e-04], [808.6, 7.2975e-05]),
    (40.0, 90.0, [996.08, 6.5389e-04], [485.5, 3.4178e-05]),
    (95.0, 480.0, [982.74, 3.0985e-04], [822.4, 7.7745e-05]),
];

#[test]
fn co2_dissolves_as_was_measured_and_less_in_brine() {
    let dissolved = |overrides: &[&str]| start(NAMED, overrides).field("concentration_co2").unwrap()[0];
    let of_moles = |fraction: f64| 44.01 * fraction / (44.01 * fraction + 18.015 * (1.0 - fraction));
    // Wiebe and Gaddy (1940), and Bamberger, Sieder and Maurer (2000).
    for (celsius, bar, moles) in
        [(18.0, 25.3, 0.01544), (25.0, 101.3, 0.02488), (40.0, 405.3, 0.02726), (50.0, 100.9, 0.0205)]
    {
        let state = [format!("temperature={celsius} C"), format!("initial.pressure={bar} bar")];
        assert_near(dissolved(&[&state[0], &state[1]]), of_moles(moles), 0.025);
    }
    // A molal of salt takes off about a fifth, and the salt weighs too.
    assert_near(dissolved(&["phase.water.salinity=0.0552"]) / dissolved(&[]), 0.81 * 0.9448, 0.03);
    let density = |overrides: &[&str]| start(NAMED, overrides).field("density_water").unwrap()[0];
    assert_near(density(&[]) - density(&["initial.saturation.water=1"]), 10.5, 0.1);
}

#[test]
fn what_solutions_and_named_fluids_cannot_do_is_refused() {
    assert!(refusal(NAMED, &["temperature=120 C"]).contains("from 10 to 100"));
    assert!(refusal(NAMED, &["initial.pressure=700 bar"]).contains("500 bar"));
    assert!(refusal(NAMED, &["solver.scheme=impes"]).contains("a solution"));
    let excess = refusal(NAMED, &["initial.saturation.water=1", "initial.concentration.co2=0.2"]);
    assert!(excess.contains("can dissolve"), "{excess}");
}

#[test]
fn a_solution_that_starts_in_equilibrium_stays_at_rest() {
    let column = [
        "gravity=[0,0,-9.81]",
        "mesh={type='box',size=[1,1,100],cells=[1,1,20]}",
        "initial={equilibrium={pressure='100 bar',datum=[0,0,100],phase='water'},concentration.co2=0.04}",
        "boundary.zmax={type='pressure',pressure='100 bar'}",
        "time.end=1e7",
    ];
    let [before, after] = [start(NAMED, &column), simulate(NAMED, &column)].map(|run| run.field("pressure").unwrap());
    assert!(crate::harness::largest_gap(&before, &after) < 1.0, "{before:?} {after:?}");
}
