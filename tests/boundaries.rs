//! A phase that is not there has no say at a boundary, and a pressure is that of the phase that flows.

use permeate_core::BUILTIN_CASES;

use crate::harness::{assert_near, latest, simulate, start};

const FLOOD: &str = "buckley-leverett";
const DARCY_DROP: f64 = 2.7102e-6 * 1e-3 * 0.065 / 1e-13;
const BRINE_ONLY: [&str; 2] = ["initial.saturation.water=1", "time={end=50}"];
const SUCTION: &str = "phase.water.capillary={model='brooks-corey',entry_pressure=8e3,exponent=0.5}";
const LEVERETT: &str = "phase.water.capillary.leverett={permeability=1e-13,porosity=0.2}";

#[test]
fn the_gauge_reads_darcys_drop_whatever_the_absent_phases_entry_pressure() {
    for outlet in ["capillary_pressure={water=0}", "phase=water", "phase=oil"] {
        let simulation = simulate(FLOOD, &[&BRINE_ONLY[..], &[SUCTION, &format!("boundary.xmax.{outlet}")]].concat());
        assert_near(latest(&simulation, "xmin_pressure") - latest(&simulation, "xmax_pressure"), DARCY_DROP, 1e-4);
    }
}

#[test]
fn an_end_plate_feeds_layers_whatever_the_absent_phases_entry_pressures() {
    let layers = [
        "mesh.cells=[20,4,1]",
        "region=[{box={min=[0,0.0175,0],max=[1,1,1]},permeability=9e-13}]",
        "boundary.xmin.distribution=pressure",
        "boundary.xmax.capillary_pressure.water=0",
    ];
    let simulation = simulate(FLOOD, &[&BRINE_ONLY[..], &layers, &[SUCTION, LEVERETT]].concat());
    assert_near(latest(&simulation, "xmin_pressure") - 1e5, DARCY_DROP / 5.0, 2e-3);
    let velocities = simulation.vector_field("velocity_water").unwrap();
    assert_near(velocities[60][0] / velocities[0][0], 9.0, 5e-3);
}

#[test]
fn an_absent_phase_does_not_shut_a_face_with_a_fixed_capillary_pressure() {
    for drop in [2e3, 3e4] {
        let held = |patch: &str, pressure: f64| {
            format!("boundary.{patch}={{type='pressure',pressure={pressure},capillary_pressure={{water=0}}}}")
        };
        let simulation =
            simulate(FLOOD, &[&BRINE_ONLY[..], &[SUCTION, &held("xmin", 1e5 + drop), &held("xmax", 1e5)]].concat());
        assert_near(
            latest(&simulation, "xmin_water_mass"),
            1000.0 * 50.0 * 0.035 * 0.035 * 2.7102e-6 * drop / DARCY_DROP,
            1e-4,
        );
    }
}

#[test]
fn a_still_aquifer_rests_whatever_the_absent_phases_entry_pressures() {
    let aquifer = [
        SUCTION,
        LEVERETT,
        "region=[{box={min=[0.03,0,0],max=[1,1,1]},permeability=1e-14}]",
        "rock.compressibility=1e-9",
        "boundary.xmin={type='pressure',pressure=1e5}",
    ];
    let entered = |names: &[&str]| {
        latest(&simulate(FLOOD, &[&BRINE_ONLY[..], &aquifer, names].concat()), "xmin_water_mass").abs()
    };
    assert!(
        entered(&[]) < 1e-9 * entered(&["initial.phase=oil", "boundary.xmin.phase=oil", "boundary.xmax.phase=oil"])
    );
}

#[test]
fn gas_enters_a_wet_plug_only_above_its_entry_pressure() {
    let produced = |excess: f64| {
        let inlet = format!("boundary.xmin={{type='pressure',pressure={},inflow={{oil=1}}}}", 1e5 + excess);
        -latest(&simulate(FLOOD, &[&BRINE_ONLY[..], &[SUCTION, &inlet, "time.end=0.01"]].concat()), "xmax_water_mass")
    };
    assert!(produced(7.9e3).abs() < 1e-12);
    // At first the water alone resists what is left of the drop.
    assert_near(produced(1.8e4), 10.0 * 0.035 * 0.035 * 2.7102e-6 * 1e4 / DARCY_DROP, 3e-3);
}

#[test]
fn an_outlet_does_not_hold_back_a_flood_that_does_not_wet() {
    let drainage = ["boundary.xmin={type='flux',darcy_velocity.oil=2.7102e-6}", SUCTION, "mesh.cells=[50,1,1]"];
    let flood = |more: &[&str]| simulate(FLOOD, &[&BRINE_ONLY[..], &drainage, &["time.end=2e4"], more].concat());
    let [unnamed, named] = [flood(&[]), flood(&["boundary.xmax.phase=oil"])];
    assert_near(latest(&unnamed, "xmax_oil_mass"), latest(&named, "xmax_oil_mass"), 1e-3);
    assert!(latest(&unnamed, "xmax_oil_mass") < -0.5 * latest(&unnamed, "xmin_oil_mass"));
}

#[test]
fn a_pump_feeds_layers_through_an_end_plate_and_a_velocity_stays_even() {
    let layers = ["mesh.cells=[20,2,1]", "rock.permeability=[{values=[VALUES]},0,0]"];
    let rock = layers[1].replace("VALUES", &["1e-13,".repeat(20), "9e-13,".repeat(20)].concat());
    let drop = |inlet: &str| {
        let inlet = format!("boundary.xmin={{type='flux',{inlet}}}");
        latest(&simulate(FLOOD, &[&BRINE_ONLY[..], &[layers[0], &rock, &inlet]].concat()), "xmin_pressure") - 1e5
    };
    let rate = 2.7102e-6 * 0.035 * 0.035;
    assert_near(drop(&format!("rate.water={rate}")), DARCY_DROP / 5.0, 1e-4);
    assert_near(drop(&format!("mass_rate.water={}", 1000.0 * rate)), DARCY_DROP / 5.0, 1e-4);
    let even = DARCY_DROP * f64::midpoint(1.0, 1.0 / 9.0);
    assert_near(drop("darcy_velocity.water=2.7102e-6"), even, 1e-4);
    assert_near(drop(&format!("rate.water={rate},distribution='area'")), even, 1e-4);
}

#[test]
fn a_core_holder_at_constant_pressure_raises_no_warning() {
    let inlet = "boundary.xmin={type='pressure',pressure=1.2e5,inflow={water=1},capillary_pressure={water=0}}";
    assert_eq!(start(FLOOD, &[SUCTION, inlet, "boundary.xmax.capillary_pressure.water=0"]).summary().warnings, [""; 0]);
}

#[test]
fn no_built_in_case_starts_with_a_warning() {
    for (name, _) in BUILTIN_CASES.iter().filter(|(name, _)| *name != "core-flood") {
        assert_eq!(start(name, &[]).summary().warnings, [""; 0], "{name}");
    }
}
