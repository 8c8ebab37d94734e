//! Wells, against exact answers.

use std::f64::consts::TAU;

use crate::harness::{Desk, assert_near, largest_gap, latest, refusal, simulate, start, warns, water};

/// A well in the middle of a square whose sides are held at 100 bar.
const SQUARE: &str = "
    mesh = { type = 'box', size = [410, 410, 10], cells = [41, 41, 1] }
    rock = { porosity = 0.2, permeability = 1e-13 }
    phase = [{ name = 'water', density = 1000, viscosity = 1e-3 }]
    initial.pressure = 1e7
    time = { end = 1, step = 1 }
    boundary.xmin = { type = 'pressure', pressure = 1e7 }
    boundary.xmax = { type = 'pressure', pressure = 1e7 }
    boundary.ymin = { type = 'pressure', pressure = 1e7 }
    boundary.ymax = { type = 'pressure', pressure = 1e7 }
    well = [{ name = 'W', at = [205, 205], diameter = 0.2, surface_rate = 1e-3 }]";
/// The circle that draws as much as a square of unit side does, from its conformal map.
const SQUARE_RADIUS: f64 = 0.539_353;
/// `q μ / (2π k h)` there.
const LOG_SLOPE: f64 = 1e-3 * 1e-3 / (TAU * 1e-13 * 10.0);

/// One cell of a compressible liquid, with `V c` = 2e-4 m³/Pa and `WI / μ` = 1e-9 m³/(Pa s).
pub const TANK: &str = "
    mesh = { type = 'box', size = [100, 100, 100], cells = [1, 1, 1] }
    rock = { porosity = 0.2, permeability = 1e-13, compressibility = 1e-9 }
    phase = [{ name = 'oil', density = 800, viscosity = 1e-3 }]
    initial.pressure = 2e7
    time = { end = 1e6, tolerance = 1e-6 }
    well = [{ name = 'W', at = [50, 50], index = 1e-12, surface_rate = 2e-3, pressure = 1e7 }]";

/// A layered field, with gravity, a gas from tables, and wells that change what they do.
pub const FIELD: &str = "
    gravity = [0, 0, -9.81]
    mesh = { type = 'box', size = [300, 200, 30], cells = [9, 6, 6] }
    rock.porosity = 0.2
    rock.compressibility = 4e-10
    rock.permeability.lognormal = { geometric_mean = 2e-13, sigma = 1, correlation_length = [100, 100, 4] }
    initial.equilibrium = { pressure = 2e7, datum = [0, 0, 20], contact.water = [0, 0, 6] }
    time = { end = '400 d', step = '10 d', report_every = '100 d' }
    output.formats = ['npy']
    [[phase]]
    name = 'water'
    density = { model = 'linear', rho0 = 1000, psi = 4e-7 }
    viscosity = 5e-4
    residual = 0.2
    relperm = { model = 'brooks-corey', exponent = 2 }
    capillary = { model = 'brooks-corey', entry_pressure = 2e3, exponent = 0.5 }
    [[phase]]
    name = 'gas'
    surface_density = 0.9
    density = { model = 'table', pressure = [5e6, 2e7, 4e7], values = [40, 170, 290] }
    viscosity = { model = 'table', pressure = [5e6, 4e7], values = [1.4e-5, 3e-5] }
    relperm = { model = 'brooks-corey', exponent = 2 }
    [[phase]]
    name = 'oil'
    density = { model = 'linear', rho0 = 800, psi = 8e-7 }
    viscosity = 2e-3
    relperm.model = 'three-phase'
    relperm.against.water = { model = 'table', saturation = [0.2, 0.5, 0.8], values = [0, 0.3, 1] }
    relperm.against.gas = { model = 'table', saturation = [0.1, 0.5, 0.8], values = [0, 0.2, 1] }
    [[well]]
    name = 'INJ'
    at = [10, 10]
    diameter = 0.2
    inject = 'water'
    surface_rate = '200 m3/d'
    pressure = '260 bar'
    schedule = [{ time = '150 d', inject = 'gas', reservoir_rate = '150 m3/d', pressure = '260 bar' }, { time = '300 d', shut = true }]
    [[well]]
    name = 'Prod'
    path = [[290, 190, 30], [280, 180, 12], [120, 170, 10]]
    diameter = 0.2
    surface_rate = { oil = '150 m3/d', 'oil+water' = '220 m3/d' }
    pressure = '170 bar'";

fn drawdown(case: &str, overrides: &[&str]) -> f64 {
    1e7 - latest(&simulate(case, overrides), "W_pressure")
}

#[test]
fn steady_radial_flow_needs_the_exact_drawdown_on_any_grid() {
    let exact = LOG_SLOPE * (SQUARE_RADIUS * 410.0 / 0.1).ln();
    for cells in ["mesh.cells=[11,11,1]", "mesh.cells=[41,41,3]", "mesh.cells=[21,61,1]"] {
        assert_near(drawdown(SQUARE, &[cells]), exact, 3e-3);
    }
    assert_near(drawdown(SQUARE, &["well.W.skin=5"]) - drawdown(SQUARE, &[]), 5.0 * LOG_SLOPE, 1e-4);
    assert_near(drawdown(SQUARE, &["well.W.inject=water"]), -exact, 3e-3);
    let held = simulate(SQUARE, &["well=[{name='W',at=[205,205],diameter=0.2,pressure=9e6}]"]);
    assert_near(latest(&held, "W_water_rate"), -1e-3 * 1e6 / exact, 3e-3);
}

#[test]
fn an_anisotropic_rock_is_a_stretched_one() {
    // Stretched to be isotropic, the rectangle is the square, and the bore an ellipse.
    let stretched = ["mesh.size=[820,205,10]", "rock.permeability=[4e-13,2.5e-14,1e-15]", "well.W.at=[410,102.5]"];
    let exact = LOG_SLOPE * (SQUARE_RADIUS * 410.0 / (0.1 * 1.25)).ln();
    assert_near(drawdown(SQUARE, &stretched), exact, 3e-3);
    let on_its_side = [
        "mesh={type='box',size=[10,820,205],cells=[2,41,41]}",
        "rock.permeability=[1e-15,4e-13,2.5e-14]",
        "boundary={ymin={type='pressure',pressure=1e7},ymax={type='pressure',pressure=1e7},\
         zmin={type='pressure',pressure=1e7},zmax={type='pressure',pressure=1e7}}",
    ];
    for well in [
        "path=[[-5,410,102.5],[3,410,102.5],[99,410,102.5]]",
        "connection=[{cell=[1,21,21],direction='x'},{point=[7,410,102.5],direction='x'}]",
    ] {
        let well = format!("well=[{{name='W',{well},diameter=0.2,surface_rate=1e-3}}]");
        assert_near(drawdown(SQUARE, &[&on_its_side[..], &[&well]].concat()), exact, 3e-3);
    }
}

#[test]
fn a_well_on_a_face_or_a_vertex_is_shared_and_needs_the_exact_drawdown() {
    let exact = LOG_SLOPE * (SQUARE_RADIUS * 410.0 / 0.1).ln();
    for cells in ["[40,40,1]", "[20,41,1]", "[20,60,2]"] {
        let shared = simulate(SQUARE, &[&format!("mesh.cells={cells}")]);
        assert_near(1e7 - latest(&shared, "W_pressure"), exact, 3e-3);
        assert_near(latest(&shared, "xmin_water_mass"), latest(&shared, "xmax_water_mass"), 1e-3);
        assert_near(latest(&shared, "ymin_water_mass"), latest(&shared, "ymax_water_mass"), 1e-3);
    }
}

#[test]
fn a_drawdown_and_its_build_up_follow_theis() {
    let test = ["mesh.cells=[101,101,1]", "rock.compressibility=1e-9", "time={end=3000,report=[2000],tolerance=2e-5}"];
    let schedule = "well.W.schedule=[{time=2000,shut=true}]";
    let mut simulation = start(SQUARE, &[&test[..], &[schedule]].concat());
    let theis = |time: f64| 0.5 * LOG_SLOPE * (2.245_84 * 0.5 * time / 0.01).ln();
    while !simulation.is_finished() {
        if simulation.step().unwrap().time == 2000.0 {
            assert_near(1e7 - latest(&simulation, "W_pressure"), theis(2000.0), 4e-3);
        }
    }
    assert_near(1e7 - latest(&simulation, "W_pressure"), theis(3000.0) - theis(1000.0), 0.02);
    assert_eq!(latest(&simulation, "W_water_rate"), 0.0);
}

#[test]
fn a_well_in_a_turned_tensor_follows_theis_too() {
    let test = ["mesh.cells=[61,41,1]", "rock.compressibility=1e-9", "time={end=3000,tolerance=1e-4}"];
    for (tensor, mean, trace) in
        [("xx=1e-13,yy=1e-13,xy=0.8e-13", 0.6, 2.0), ("xx=0.5e-13,yy=1e-13,xy=-0.5e-13", 0.5, 1.5)]
    {
        let radius = 0.05 * f64::sqrt(trace / mean + 2.0);
        let exact = 0.5 * LOG_SLOPE / mean * (2.245_84 * 0.5 * mean * 3000.0 / radius.powi(2)).ln();
        assert_near(
            drawdown(SQUARE, &[&test[..], &[&format!("rock.permeability={{{tensor},zz=1e-13}}")]].concat()),
            exact,
            0.01,
        );
    }
}

#[test]
fn a_tank_holds_its_rate_until_the_limit_and_then_declines() {
    // The plateau ends when the tank is 2 MPa above the limit.
    let plateau = 8e6 * 2e-4 / 2e-3;
    let before = simulate(TANK, &["time.end=7e5"]);
    assert_near(latest(&before, "W_oil_rate"), -2e-3, 1e-12);
    assert_near(latest(&before, "W_pressure"), 2e7 - 7e6 - 2e6, 1e-6);
    let after = simulate(TANK, &[]);
    assert_eq!(latest(&after, "W_pressure"), 1e7);
    assert_near(latest(&after, "W_oil_rate"), -2e-3 * (-(1e6_f64 - plateau) / 2e5).exp(), 4e-3);
}

#[test]
fn each_measure_of_rate_counts_what_it_says() {
    let live = [
        "phase.oil.density={model='linear',rho0=700,psi=1e-6}",
        "phase.oil.surface_density=850",
        "time={end=1,step=1}",
    ];
    for (rate, mass) in [
        ("surface_rate=1e-3", 0.85),
        ("reservoir_rate=1e-3", 0.72),
        ("mass_rate=0.5", 0.5),
        ("mass_rate=0.8,reservoir_rate=1e-3,surface_rate.oil=0.1", 0.72),
    ] {
        for (role, sign) in [("", -1.0), (",inject='oil'", 1.0)] {
            let well = format!("well=[{{name='W',at=[50,50],index=1e-12,{rate}{role}}}]");
            assert_near(latest(&simulate(TANK, &[&live[..], &[&well]].concat()), "W_oil_mass"), sign * mass, 1e-9);
        }
    }
}

#[test]
fn a_stopped_well_levels_two_layers_and_a_shut_one_does_not() {
    // The lower layer starts 1 MPa above the column of the upper.
    let layers = [
        "gravity=[0,0,-10]",
        "mesh={type='box',size=[100,100,200],cells=[1,1,2]}",
        "rock.permeability=[1e-13,1e-13,0]",
        "initial.pressure={values=[2.18e7,2e7]}",
        "time.end=2e5",
    ];
    let run = |control: &str| {
        let well = format!("well=[{{name='W',at=[50,50],index=2e-12,datum=[0,0,200],{control}}}]");
        let simulation = simulate(TANK, &[&layers[..], &[&well]].concat());
        assert_eq!(latest(&simulation, "W_oil_mass"), 0.0);
        assert_near(latest(&simulation, "W_pressure"), 2e7 + 5e5 - 8000.0 * 50.0, 1e-6);
        let pressures = simulation.field("pressure").unwrap();
        pressures[0] - pressures[1] - 8e5
    };
    assert_near(run("surface_rate=0"), 1e6 * (-1_f64).exp(), 4e-3);
    assert_near(run("shut=true"), 1e6, 1e-9);
    assert_near(run("surface_rate=0,crossflow=false"), 1e6, 1e-9);
}

#[test]
fn incompressible_rock_finds_its_level_from_its_wells() {
    let small = ["mesh.cells=[12,12,2]", "time={end='300 d',step='20 d'}"];
    let usual = simulate("five-spot", &small);
    for start in ["initial.pressure=1e5", "initial.pressure=9e7"] {
        let limited = ["well.injector.pressure=5e7", "well.producer.surface_rate='30 m3/d'", start];
        let other = simulate("five-spot", &[&small[..], &limited].concat());
        assert!(largest_gap(&water(&other), &water(&usual)) < 2e-3);
        assert_near(latest(&other, "injector_pressure"), latest(&usual, "injector_pressure"), 1e-4);
    }
    // A producer that takes less than is offered pushes the injector to its limit.
    let choked = simulate(
        "five-spot",
        &[&small[..], &["well.injector.pressure=5e7", "well.producer.surface_rate='5 m3/d'"]].concat(),
    );
    assert_eq!(latest(&choked, "injector_pressure"), 5e7);
    assert_near(latest(&choked, "injector_water_mass"), 5000.0 * 300.0, 1e-6);
    // With nothing coming in, the level falls to the lowest pressure that a producer allows.
    let wells = "well=[{name='A',at=[0,0],diameter=0.2,surface_rate=1e-4,pressure=1.7e7},{name='B',at=[99,9],diameter=0.2,surface_rate=1e-4,pressure=1.3e7}]";
    let starved = simulate("five-spot", &[&small[..], &[wells]].concat());
    assert_near(latest(&starved, "A_pressure"), 1.3e7, 1e-6);
    assert_near(latest(&start("five-spot", &[wells]), "A_oil_rate"), -1e-4, 1e-9);
    let filled = simulate(
        "five-spot",
        &[&small[..], &["well.injector.pressure=3e7", "well.producer.schedule=[{time='90 d',shut=true}]"]].concat(),
    );
    assert_near(latest(&filled, "injector_pressure"), 3e7, 1e-6);
    // With no flow between the layers, each is a compartment of its own once the wells are shut.
    let small = [&small[..], &["rock.permeability=[1e-13,1e-13,0]"]].concat();
    let pause = "schedule=[{time='100 d',shut=true}]";
    let paused = simulate(
        "five-spot",
        &[&small[..], &[&format!("well.injector.{pause}"), &format!("well.producer.{pause}")]].concat(),
    );
    assert_near(
        latest(&paused, "producer_oil_mass") / 800.0 + latest(&paused, "producer_water_mass") / 1000.0,
        -2000.0,
        1e-6,
    );
    assert!(paused.field("pressure").unwrap().iter().all(|pressure| (2e7..2.5e7).contains(pressure)));
}

#[test]
fn wells_keep_within_every_limit_and_meet_one() {
    let mut simulation = start(FIELD, &[]);
    let mut held = [false; 3];
    while !simulation.is_finished() {
        simulation.step().unwrap();
        let [oil, water] = ["oil", "water"].map(|phase| -86_400.0 * latest(&simulation, &format!("Prod_{phase}_rate")));
        // In the end the rock is drawn down to the producer's limit.
        if oil == 0.0 {
            continue;
        }
        let shares = [oil / 150.0, (oil + water) / 220.0, 170e5 / latest(&simulation, "Prod_pressure")];
        assert_near(shares.into_iter().fold(0.0, f64::max), 1.0, 1e-9);
        assert_near(latest(&simulation, "Prod_water_cut"), water / (oil + water), 1e-12);
        held.iter_mut().zip(shares).for_each(|(held, share)| *held |= share > 1.0 - 1e-9);
    }
    assert_eq!(held, [true; 3]);
    assert!(simulation.summary().mass_error.iter().all(|(_, error)| *error < 1e-7));
}

#[test]
fn impes_and_van_leer_take_wells_too() {
    let small = ["mesh.cells=[10,10,1]", "time={end='500 d',max_step='2 d'}"];
    let recovered =
        |scheme: &str| latest(&simulate("five-spot", &[&small[..], &[scheme]].concat()), "producer_oil_mass");
    let implicit = recovered("solver.eliminate_reference=false");
    assert_near(recovered("solver.scheme=impes"), implicit, 0.01);
    assert_near(recovered("solver.transport=van-leer"), implicit, 0.06);
}

#[test]
fn a_run_with_wells_resumes_and_may_change_their_future_alone() {
    let desk = Desk::new();
    desk.write("field.toml", FIELD);
    desk.permeate("run field.toml --out whole", &[]).succeeded();
    desk.permeate("run field.toml --out o", &["time.end=200 d", "well.INJ.schedule.2.time=250 d"]).succeeded();
    for change in [
        "well.INJ.schedule.1.reservoir_rate=1",
        "well.Prod.skin=1",
        "well.Prod.crossflow=false",
        "well.INJ.datum=[0,0,0]",
    ] {
        desk.permeate("run field.toml --out o --resume", &[change]).failed(2, &["wells"]);
    }
    desk.permeate("run field.toml --out o --resume", &[]).succeeded();
    for column in ["Prod_oil_mass", "INJ_gas_mass", "INJ_pressure"] {
        let [resumed, whole] =
            ["o", "whole"].map(|folder| *desk.column(&format!("{folder}/history.csv"), column).last().unwrap());
        assert_near(resumed, whole, 1e-4);
    }
    let report = desk.read("o/report.html");
    assert!(
        ["Producers: water cut", "Injectors: rate of gas", "Producers: bottom-hole pressure"]
            .iter()
            .all(|title| report.contains(title))
    );
}

#[test]
fn a_well_that_cannot_work_is_refused_or_pointed_out() {
    for (change, words) in [
        ("well.W.at=[500,5]", "must pass through an active cell"),
        ("well.W.at=[5,5,5]", "two lengths"),
        ("well.W.diameter='20 m'", "too wide for cell"),
        ("well.W.skin=-4", "too wide for cell"),
        ("well.W.surface_rate=-1", "has no sign"),
        ("well.W.surface_rate={oil=1}", "names no phase `oil`"),
        ("well.W.index=1e-12", "cannot stand beside"),
        ("well.W.name='=1+1'", "letters, digits"),
        ("well.W.name='xmin'", "give it another name"),
        ("well.W.schedule=[{time=0,pressure=1e6}]", "not after the time before it"),
        ("well=[{name='W',at=[5,5],diameter=0.2}]", "needs `pressure`"),
        ("well=[{name='W',at=[5,5],pressure=1e6}]", "needs `diameter` or `index`"),
        ("well=[{name='W',connection=[{cell=[42,1,1]}],diameter=0.2,pressure=1e6}]", "outside the mesh"),
        (
            "well=[{name='W',connection=[{cell=[1,1,1]},{point=[1,1,1]}],diameter=0.2,pressure=1e6}]",
            "second connection",
        ),
        ("phase.water.density={model='table',pressure=[5e6,2e7],values=[1000,1010]}", "`surface_density`"),
    ] {
        let said = refusal(SQUARE, &[change]);
        assert!(said.contains(words), "{change}: {said}");
    }
    assert!(warns(&simulate(SQUARE, &["well.W.pressure=2e7"]), "cannot produce"));
    assert!(refusal(SQUARE, &["boundary={}", "well.W.inject=water"]).contains("give this well a `pressure`"));
    assert!(
        start(FIELD, &[])
            .describe()
            .iter()
            .any(|(heading, text)| heading == "well INJ" && text.contains("open to 6 cells"))
    );
    // With no water to give, it draws the rock down to its limit.
    let wells = "well=[{name='W',at=[1,1],index=1e-12,surface_rate.water=1e-4}]";
    let dry = simulate("five-spot", &["mesh.cells=[4,4,1]", "rock.compressibility=1e-9", wells]);
    assert_near(latest(&dry, "W_pressure"), 101_325.0, 1e-4);
}

/// Water slumps under oil in very uneven rock, and the wells' layers exchange fluid.
#[test]
fn long_steps_of_a_gravity_tongue_converge() {
    let case = include_str!("hard/gravity-tongue.toml");
    let runs = (0..16).map(|seed| simulate(case, &[&format!("rock.permeability.lognormal.seed={seed}")]).summary());
    let (rejected, iterations) =
        runs.fold((0, 0), |sums, run| (sums.0 + run.rejected_steps, sums.1 + run.newton_iterations));
    assert!(rejected <= 6 && iterations < 3000, "{rejected} rejected, {iterations} iterations");
}
