//! Steps that are chosen for accuracy bound the error in what users look at.

use permeate_core::Simulation;

use crate::harness::{assert_near, largest_gap, latest, simulate, start, water};

/// A cubic metre of pores, from which 1 L/s is drawn.
const TANK: &str = "mesh={type='box',size=[5,1,1],cells=[1,1,1]}
    rock={porosity=0.2,permeability=1e-12}
    phase=[{name='fluid',density={model='linear',rho0=0,psi=1e-5},viscosity=2e-5}]
    initial.pressure=5e6
    source=[{point=[1,0.5,0.5],withdraw=1e-3}]
    time.end=4000";

#[test]
fn a_gas_tank_empties_along_its_exponential() {
    assert_near(simulate(TANK, &[]).field("pressure").unwrap()[0], 5e6 * (-4.0_f64).exp(), 0.03);
}

#[test]
fn a_pulse_of_pressure_spreads_as_diffusion_says() {
    // From a step of 1 bar at the face, p = erfc(x / √(4Dt)), with D = k / (φ μ c) = 1 m²/s.
    let overrides = [
        "mesh={type='box',size=[100,1,1],cells=[500,1,1]}",
        "phase.fluid={name='fluid',density={model='linear',rho0=1000,psi=5e-6},viscosity=1e-3}",
        "source=[]",
        "initial.pressure=0",
        "boundary.xmin={type='pressure',pressure=1e5}",
        "time.end=100",
    ];
    let pressure = simulate(TANK, &overrides).field("pressure").unwrap();
    assert_near(pressure[99].midpoint(pressure[100]), 1e5 * 0.157_299, 0.01);
}

#[test]
fn clean_rock_beside_a_spill_does_not_change_it() {
    let spill = |columns: usize| {
        let overrides = [
            &format!("mesh={{type='box',size=[{columns},1,10],cells=[{columns},1,20]}}"),
            "gravity=[0,0,-9.8]",
            "rock.permeability=1e-11",
            "region=[{box={min=[0,0,9],max=[1,1,10]},saturation={water=0.8}}]",
            "boundary={}",
            "time={end=4e5}",
        ];
        water(&simulate("buckley-leverett", &overrides)).into_iter().step_by(columns).collect::<Vec<_>>()
    };
    assert!(largest_gap(&spill(10), &spill(300)) < 1e-3);
}

#[test]
fn a_cap_on_the_step_leaves_the_error_controlled() {
    for cap in ["time.max_step=2000", "time.max_courant=100"] {
        assert_near(simulate(TANK, &[cap]).field("pressure").unwrap()[0], 5e6 * (-4.0_f64).exp(), 0.01);
    }
    let unjudged = simulate(TANK, &["time.max_step=2000", "time.tolerance=1"]);
    assert!(unjudged.summary().steps < 20);
}

#[test]
fn a_first_step_that_is_too_long_is_repeated() {
    assert_near(
        simulate(TANK, &["time.initial_step=3000"]).field("pressure").unwrap()[0],
        5e6 * (-4.0_f64).exp(),
        0.01,
    );
}

/// A thick sand and a thin one that do not touch, each with two wells. The thin one is flooded late.
fn two_floods(more: &[&str]) -> Simulation {
    let well = |name: &str, x: u32, layer: u32, control: &str| {
        format!("{{name='{name}',connection=[{{cell=[{x},1,{layer}]}}],diameter=0.2,{control}}}")
    };
    let wells = [
        well("I1", 1, 1, "inject='water',surface_rate='200 m3/d'"),
        well("P1", 30, 1, "pressure='200 bar'"),
        well("I2", 1, 3, "inject='water',surface_rate.steps=[['1000 d','2 m3/d']]"),
        well("P2", 30, 3, "pressure='200 bar'"),
    ];
    let rock = [
        &format!("mesh={{type='box',widths=[[{}],[100],[40,1,0.1]]}}", "10,".repeat(30)),
        "region=[{box={min=[0,0,40],max=[300,100,41]},permeability=0}]",
        &format!("well=[{}]", wells.join(",")),
        "time={end='1400 d'}",
    ];
    simulate("five-spot", &[&rock, more].concat())
}

#[test]
fn a_small_late_flood_beside_a_large_one_has_its_own_accuracy() {
    let [usual, fine] = [two_floods(&[]), two_floods(&["time.tolerance=1e-6"])];
    for column in ["P2_oil_mass", "P2_water_mass", "P1_water_mass"] {
        assert_near(latest(&usual, column), latest(&fine, column), 0.01);
    }
}

#[test]
fn a_small_change_of_rate_does_not_restart_the_step() {
    let rates = (0..100).map(|k| format!("[{},{}]", 40 * k, 1e-4 * (1.0 + 0.02 * f64::from(k % 2))));
    let schedule = format!("source.1.withdraw={{steps=[{}]}}", rates.collect::<Vec<_>>().join(","));
    let tank = simulate(TANK, &[&schedule]);
    assert_near(tank.field("pressure").unwrap()[0], 5e6 * (-0.404_f64).exp(), 2e-3);
    assert!(tank.summary().steps < 250, "{}", tank.summary().steps);
}

#[test]
fn steps_of_second_order_keep_a_flood_within_its_bounds_and_its_balance() {
    let mut flood = start("buckley-leverett", &["time={end=1800}"]);
    while !flood.is_finished() {
        flood.step().unwrap();
        let saturations = water(&flood);
        assert!(saturations.windows(2).all(|pair| pair[1] >= 0.0 && pair[1] <= pair[0] + 1e-3));
        assert_near(latest(&flood, "mass_water"), 1000.0 * 2.7102e-6 * 0.035 * 0.035 * flood.time(), 1e-7);
    }
    assert!(flood.summary().steps < 300);
}
