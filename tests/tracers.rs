//! Tracers, against exact solutions.

use std::f64::consts::{LN_2, PI};

use permeate_core::Simulation;

use crate::harness::{assert_near, largest_gap, latest, refusal, simulate};

/// The water moves at 1 mm/s in the pores.
pub const COLUMN: &str = "
mesh = { type = 'box', size = [1, 0.1, 0.1], cells = [100, 1, 1] }
rock = { porosity = 0.25, permeability = 1e-10 }
phase = [{ name = 'water', density = 1000, viscosity = 1e-3 }]
tracer = [{ name = 'dye', dispersivity = '1 cm' }]
initial.pressure = 1e5
boundary.xmin = { type = 'flux', darcy_velocity.water = 2.5e-4, concentration.dye = 1e-3 }
boundary.xmax = { type = 'pressure', pressure = 1e5 }
time.end = 500
";

fn dye(run: &Simulation) -> Vec<f64> {
    run.field("concentration_dye").unwrap().into_iter().map(|fraction| fraction / 1e-3).collect()
}

/// The front after it has gone so far from an inlet of given flux (Lindstrom et al. 1967).
fn front(travel: f64) -> Vec<f64> {
    let (dispersivity, width) = (0.01, 2.0 * (0.01 * travel).sqrt());
    let at = |x: f64| {
        0.5 * libm::erfc((x - travel) / width)
            + (travel / (PI * dispersivity)).sqrt() * (-((x - travel) / width).powi(2)).exp()
            - 0.5 * (1.0 + (x + travel) / dispersivity) * (x / dispersivity).exp() * libm::erfc((x + travel) / width)
    };
    (0..100).map(|cell| at(0.01 * f64::from(cell) + 0.005)).collect()
}

#[test]
fn a_front_disperses_and_is_retarded_as_in_the_exact_solution() {
    let sorbed = "tracer.dye={name='dye',dispersivity=0.01,distribution_coefficient='0.25 L/kg',bulk_density=1500}";
    for (law, retardation) in [("title=plain", 1.0), ("tracer.dye.retardation=2", 2.0), (sorbed, 2.5)] {
        let gap = largest_gap(&dye(&simulate(COLUMN, &[law])), &front(0.5 / retardation));
        assert!(gap < 0.005, "{law}: {gap}");
    }
}

#[test]
fn decay_leaves_the_exact_steady_profile() {
    let run = simulate(COLUMN, &["tracer.dye.half_life=300", "time.end=4000"]);
    let root = (1.0 + 4.0 * 0.01 * LN_2 / 0.3).sqrt();
    let exact = |cell: u32| 2.0 / (1.0 + root) * ((1.0 - root) * (0.01 * f64::from(cell) + 0.005) / 0.02).exp();
    assert!(largest_gap(&dye(&run)[..90], &(0..90).map(exact).collect::<Vec<_>>()) < 2e-3);
    let kept = latest(&run, "mass_dye") + latest(&run, "decayed_dye") - latest(&run, "xmax_dye_mass");
    assert_near(kept, 2.5e-3 * 4000.0 * 1e-3, 1e-10);
}

#[test]
fn a_plume_at_an_angle_to_the_grid_spreads_by_its_two_dispersivities() {
    let side = "{type='pressure',pressure=2e5,hydrostatic={density=1000}}";
    let run = simulate(
        COLUMN,
        &[
            "mesh={type='box',size=[1,1,0.1],cells=[50,50,1]}",
            // The sides' column is heavier than the water, which drives it evenly along the diagonal.
            "gravity=[-1,-1,0]",
            "phase.water.density=500",
            &format!("boundary={{xmin={side},xmax={side},ymin={side},ymax={side}}}"),
            "tracer.dye={name='dye',dispersivity=0.012,transverse_dispersivity=0.004}",
            "region=[{box={min=[0.24,0.24,0],max=[0.36,0.36,1]},concentration.dye=1e-3}]",
            "time.end=1500",
        ],
    );
    let mean = |of: &dyn Fn(f64, f64) -> f64| {
        let weighted = dye(&run).into_iter().enumerate().map(|(cell, fraction)| {
            let [x, y, _] = run.mesh().centre(cell);
            fraction * of(x - 0.6, y - 0.6)
        });
        weighted.sum::<f64>() / 36.0
    };
    let (travel, at_first) = (0.3 * 2_f64.sqrt(), (0.12 * 0.12 - 0.02 * 0.02) / 12.0);
    assert!(mean(&|x, _| x).abs() < 2e-3);
    assert_near(mean(&|x, y| 0.5 * (x + y).powi(2)) - at_first, 2.0 * 0.012 * travel, 0.05);
    assert_near(mean(&|x, y| 0.5 * (x - y).powi(2)) - at_first, 2.0 * 0.004 * travel, 0.05);
}

#[test]
fn in_a_flood_a_tracer_lags_behind_the_water_that_it_pushes() {
    let flood = ["initial.saturation={water=0.3}", "tracer=[{name='dye'}]", "boundary.xmin.concentration.dye=1e-3"];
    let run = simulate("buckley-leverett", &flood);
    let (water, dye) = (crate::harness::water(&run), dye(&run));
    assert!(dye.iter().all(|fraction| (-1e-9..=1.0 + 1e-9).contains(fraction)));
    // All that was injected lies behind a sharp edge, and nothing else does.
    let behind: f64 = water.iter().zip(&dye).filter(|(_, dye)| **dye > 0.5).map(|(water, _)| water).sum();
    let share = latest(&run, "xmin_water_mass") / latest(&run, "mass_water");
    assert_near(behind / water.iter().sum::<f64>(), share, 0.01);
    assert!(dye.iter().filter(|dye| (0.05..0.95).contains(*dye)).count() < 15);
}

#[test]
fn a_concentration_that_cannot_be_meant_is_refused() {
    assert!(refusal(COLUMN, &["boundary.xmin.concentration={dy=1e-3}"]).contains("dye"));
    assert!(refusal(COLUMN, &["boundary.xmin.concentration=1e-3"]).contains("{ dye = "));
    assert!(refusal(COLUMN, &["boundary.xmin.concentration.dye=5 mg/L"]).contains("1 mg/L is 1 ppm"));
    assert!(refusal(COLUMN, &["tracer.dye.diffusion=2e-5"]).contains("has no unit"));
    let relative = "measured=[{quantity='concentration',time=[100,400],values=[0.1,0.9]}]";
    assert!(refusal(COLUMN, &[relative]).contains("C/C0"));
}
