//! What lies outside a pressure boundary when the case does not say.

use crate::harness::{assert_near, largest_gap, latest, refusal, simulate, water};

/// Wet sand, a metre wide and two high.
const SAND: &str = "
    gravity = [0, 0, -10]
    mesh = { type = 'box', size = [1, 1, 2], cells = [3, 1, 40] }
    rock = { porosity = 0.3, permeability = 1e-11 }
    initial = { pressure = 1e5, saturation.water = 1, hydrostatic = { density = 1000, datum = [0, 0, 2] } }
    time.end = '100 d'
    [[phase]]
    name = 'water'
    density = 1000
    viscosity = 1e-3
    relperm = { model = 'brooks-corey', exponent = 1.5 }
    capillary = { model = 'brooks-corey', entry_pressure = 4e3, exponent = 0.5 }
    [[phase]]
    name = 'air'
    density = 1.2
    viscosity = 2e-5
    relperm = { model = 'brooks-corey', exponent = 1.5 }";

fn open(patch: &str, more: &str) -> String {
    format!("boundary.{patch}={{type='pressure',pressure=1e5,{more}}}")
}

#[test]
fn rock_at_rest_stays_at_rest_between_open_sides() {
    let starts = [
        "title='a column of water'",
        "initial={equilibrium={pressure=1e5,datum=[0,0,2],contact.water=[0,0,0.8]}}",
        "initial={equilibrium={pressure=1e5,datum=[0,0,2],phase='water'}}",
    ];
    for initial in starts {
        let sides = simulate(SAND, &[initial, &open("xmin", ""), &open("xmax", "")]);
        let closed = simulate(SAND, &[initial, "time.end=1"]);
        assert!(largest_gap(&water(&sides), &water(&closed)) < 1e-6, "{initial}");
        let [now, before] = [&sides, &closed].map(|each| each.field("pressure").unwrap());
        assert!(largest_gap(&now, &before) < 1e-3, "{initial}");
        assert!(sides.vector_field("velocity_water").unwrap().as_flattened().iter().all(|speed| speed.abs() < 1e-12));
    }
}

#[test]
fn a_drop_between_open_sides_drives_the_same_flow_at_every_depth() {
    let sides = ["boundary.xmin={type='pressure',pressure=1.01e5}", &open("xmax", ""), "time.end=1"];
    for velocity in simulate(SAND, &sides).vector_field("velocity_water").unwrap() {
        assert!(largest_gap(&velocity, &[1e-5, 0.0, 0.0]) < 1e-8, "{velocity:?}");
    }
}

#[test]
fn air_enters_an_open_top_and_the_sand_drains_to_its_capillary_curve() {
    let drained = simulate(SAND, &[&open("zmax", ""), &open("zmin", "")]);
    let curve = |cell: usize| {
        let height = 0.05 * ((cell / 3) as f64 + 0.5);
        let suction = 1e4 * height + 12.0 * (2.0 - height);
        (4e3 / suction).powi(2).min(1.0)
    };
    assert!(largest_gap(&water(&drained), &(0..120).map(curve).collect::<Vec<_>>()) < 2e-3);
    let wet = simulate(SAND, &[&open("zmax", "inflow='initial'"), &open("zmin", "")]);
    assert_near(latest(&wet, "mean_saturation_water"), 1.0, 1e-9);
}

#[test]
fn full_sand_under_an_open_top_alone_stays_full() {
    assert_near(latest(&simulate(SAND, &[&open("zmax", "")]), "mean_saturation_water"), 1.0, 1e-9);
}

#[test]
fn a_face_in_a_wetting_phase_imbibes_by_the_root_of_time() {
    let plug = ["gravity=[0,0,0]", "mesh.cells=[200,1,1]", "initial={pressure=1e5,saturation.water=0.1}"];
    let imbibed = |keys: &str, end: &str| {
        latest(&simulate(SAND, &[&plug[..], &[&open("xmin", keys), end]].concat()), "xmin_water_mass")
    };
    let early = imbibed("inflow={water=1}", "time.end=100");
    assert!(early > 10.0);
    let [before, after] = ["time.end=25", "time.end=400"].map(|end| imbibed("inflow={water=1}", end));
    assert_near(after - early, 2.0 * (early - before), 0.02);
    assert_near(imbibed("inflow={water=1},capillary_pressure={water=0}", "time.end=100"), early, 1e-9);
    assert!(imbibed("inflow={water=1},capillary_pressure='inside'", "time.end=100").abs() < 1e-9);
    let unnamed = refusal(SAND, &[&plug[..], &[&open("xmin", "capillary_pressure={water=0}")]].concat());
    assert!(unnamed.contains("inflow = { water = 1 }"), "{unnamed}");
}

#[test]
fn a_phase_that_is_in_the_rock_elsewhere_does_not_lie_over_a_deep_top() {
    let deep = [
        "initial.pressure=1e7",
        "region=[{box={min=[0,0,0],max=[1,1,0.1]},saturation.water=0.9}]",
        "boundary={zmax={type='pressure',pressure=1e7},xmin={type='pressure',pressure=0.999e7}}",
        "time.end=1e3",
    ];
    let drawn = simulate(SAND, &deep);
    assert!(latest(&drawn, "zmax_air_mass") <= 0.0 && latest(&drawn, "zmax_water_mass") > 1.0);
    assert!(
        drawn.describe().iter().any(|(heading, text)| heading == "boundary zmax" && text.contains("; water may enter"))
    );
}

#[test]
fn a_water_table_at_the_base_stays_there_under_rain() {
    let soil = [
        "initial={equilibrium={pressure=1e5,datum=[0,0,0],contact.water=[0,0,0]}}",
        "phase.water.capillary={model='van-genuchten',n=3,entry_pressure=2e3}",
        "boundary.zmax={type='flux',darcy_velocity.water=1e-6}",
        &open("zmin", ""),
    ];
    let saturations = water(&simulate(SAND, &soil));
    // Far above the table, gravity alone carries the rain: k ρ g / μ times the relative permeability.
    assert_near(saturations[119], 0.01_f64.powf(1.0 / 1.5), 0.03);
    assert!(saturations[0] > 0.98);
}

#[test]
fn pumping_under_an_open_top_draws_the_water_table_down_in_few_steps() {
    let pumped = simulate(include_str!("hard/pumped-aquifer.toml"), &[]);
    assert_near(latest(&pumped, "zmax_air_mass"), 1.2 * 2000.0, 1e-6);
    assert!(pumped.summary().newton_iterations < 1500, "{:?}", pumped.summary());
}
