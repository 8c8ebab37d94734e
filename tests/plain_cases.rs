//! A case with no optional key gives the right answer, or is refused with its mend.

use std::f64::consts::PI;

use permeate_core::Simulation;

use crate::harness::{Desk, assert_near, largest_gap, latest, refusal, simulate, start, water};
use crate::wells::FIELD;

const PLUG: &str = "
    mesh = { type = 'cylinder', diameter = '4 cm', length = '10 cm', cells = [3, 3, 10] }
    rock = { porosity = 0.25, permeability = '1e-13 m2' }
    phase = [{ name = 'water', density = 1000, viscosity = '1 cP' }]
    initial.pressure = '1 bar'
    boundary.zmin = { type = 'flux', rate.water = 1e-8 }
    boundary.zmax = { type = 'pressure', pressure = '1 bar' }
    time.end = 10";

const AQUIFER: &str = "
    gravity = [0, 0, -10]
    mesh = { type = 'box', size = [1000, 100, 50], cells = [10, 1, 10] }
    rock = { porosity = 0.2, permeability = 1e-13 }
    initial.equilibrium = { pressure = '150 bar', datum = [0, 0, 50] }
    boundary.xmax = { type = 'pressure', pressure = '150 bar' }
    well = [{ name = 'I', at = [50, 50], diameter = 0.2, inject = 'co2', mass_rate = '1 kg/s' }]
    time.end = '10 d'
    [[phase]]
    name = 'brine'
    density = 1100
    viscosity = 6e-4
    residual = 0.2
    relperm = { model = 'brooks-corey', exponent = 3 }
    capillary = { model = 'brooks-corey', entry_pressure = 2e4, exponent = 0.5 }
    [[phase]]
    name = 'co2'
    density = 700
    viscosity = 6e-5
    relperm = { model = 'brooks-corey', exponent = 2 }";

/// The message and the advice of the step that fails.
fn failure(mut simulation: Simulation) -> String {
    while !simulation.is_finished() {
        if let Err(error) = simulation.step() {
            return format!("{error} ({})", error.help());
        }
    }
    panic!("it ran to its end")
}

#[test]
fn a_cylinder_has_the_pores_and_the_conductance_of_its_diameter_at_any_resolution() {
    let area = PI * 0.02 * 0.02;
    for across in ["1,1", "2,2", "3,3", "4,7", "10,10"] {
        let plug = simulate(PLUG, &[&format!("mesh.cells=[{across},10]")]);
        assert_near(latest(&plug, "mass_water"), 1000.0 * 0.25 * area * 0.1, 1e-12);
        assert_near(latest(&plug, "zmin_pressure") - 1e5, 1e-8 * 1e-3 * 0.1 / (1e-13 * area), 1e-4);
    }
    let voxels = simulate(PLUG, &["mesh.cross_section=voxels"]);
    assert_near(latest(&voxels, "mass_water"), 1000.0 * 0.25 * 0.04 * 0.04 * 0.1, 1e-12);
}

#[test]
fn an_aquifer_starts_full_of_brine_with_no_contact_and_takes_co2_without_a_warning() {
    let first = start(AQUIFER, &[]);
    assert!(first.field("saturation_brine").unwrap().iter().all(|&saturation| saturation == 1.0));
    // The field is of the absent CO₂, which is higher by its entry pressure.
    assert_near(first.field("pressure").unwrap()[0], 150e5 + 11_000.0 * 47.5 + 2e4, 1e-12);
    let last = simulate(AQUIFER, &[]);
    assert_near(latest(&last, "xmax_brine_mass"), -864e3 * 1100.0 / 700.0, 1e-6);
    assert!(last.warnings().is_empty());
}

#[test]
fn gas_is_not_injected_into_itself_for_want_of_a_saturation() {
    assert!(refusal(AQUIFER, &["initial={pressure='150 bar'}"]).contains("saturation = { brine = 1 }"));
    start(AQUIFER, &["initial={pressure='150 bar',saturation.co2=1}"]);
}

#[test]
fn a_pressure_beyond_a_table_stops_the_run_unless_it_may_extrapolate() {
    for (law, values) in [("density", "1000,1001"), ("viscosity", "1e-3,2e-3")] {
        let table = format!("phase.water.{law}={{model='table',pressure=[1e5,1.05e5],values=[{values}]}}");
        let said = failure(start(PLUG, &[&table, "time.end=1000"]));
        assert!(said.contains(law) && said.contains("extrapolate = true"), "{said}");
        let allowed = simulate(PLUG, &[&table, &format!("phase.water.{law}.extrapolate=true"), "time.end=1000"]);
        assert!(latest(&allowed, "zmin_pressure") > 1.07e5);
    }
}

#[test]
fn a_pressure_below_zero_is_no_result() {
    // The pores hold 31.4 mL, of which 1 bar stores a ten-thousandth.
    let tank = ["boundary={}", "rock.compressibility=1e-9", "source=[{box={min=[-1,-1,0],max=[1,1,1]},withdraw=1e-9}]"];
    simulate(PLUG, &[&tank[..], &["time.end=3.1"]].concat());
    let said = failure(start(PLUG, &tank));
    assert!(said.contains("at t = 3.14") && said.contains("under 0 Pa") && said.contains("min_pressure"), "{said}");
    let gauge = simulate(PLUG, &[&tank[..], &["time.end=6", "solver.min_pressure='-1 atm'"]].concat());
    assert_near(gauge.field("pressure").unwrap()[0], 1e5 - 6e-9 / (PI * 1e-5 * 1e-9), 1e-4);
    assert!(refusal(AQUIFER, &["initial.equilibrium={pressure='1 bar',datum=[0,0,0]}"]).contains("under 0 Pa"));
}

#[test]
fn rock_that_is_enclosed_beyond_double_precision_is_refused_and_one_barrier_is_solved() {
    let wall = |from: f64, permeability: f64| {
        format!("{{box={{min=[-1,-1,{from}],max=[1,1,{}]}},permeability={permeability:e}}}", from + 0.01)
    };
    let inlet = "boundary.zmin={type='pressure',pressure='2 bar'}";
    let rate = |walls: &[String]| {
        latest(&simulate(PLUG, &[inlet, &format!("region=[{}]", walls.join(","))]), "zmax_water_mass") / -10.0
    };
    let through = |permeability: f64| 1000.0 * PI * 4e-4 * permeability * 1e5 / (1e-3 * 0.01);
    assert_near(rate(&[wall(0.02, 1e-30)]), through(1e-30), 5e-3);
    assert_near(rate(&[wall(0.02, 1e-24), wall(0.07, 1e-24)]), 0.5 * through(1e-24), 5e-3);
    let said = refusal(PLUG, &[inlet, &format!("region=[{},{}]", wall(0.02, 1e-30), wall(0.07, 1e-30))]);
    assert!(said.contains("double precision") && said.contains("permeability of 0"), "{said}");
}

#[test]
fn a_plain_number_that_cannot_be_meant_is_refused_until_it_has_its_unit() {
    for (case, key, number, unit) in [
        (PLUG, "initial.pressure", "200", "Pa"),
        (PLUG, "boundary.zmax.pressure", "3000", "Pa"),
        (PLUG, "phase.water.viscosity", "1", "Pa s"),
        (PLUG, "phase.water.density", "1.02", "kg/m3"),
        (PLUG, "rock.compressibility", "4e-5", "1/Pa"),
        (PLUG, "boundary.zmin.rate.water", "0.5", "m3/s"),
        (AQUIFER, "phase.co2.viscosity", "0.06", "Pa s"),
        (FIELD, "well.Prod.pressure", "170", "Pa"),
        (FIELD, "well.INJ.schedule.1.pressure", "260", "Pa"),
        (FIELD, "well.INJ.surface_rate", "200", "m3/s"),
        (FIELD, "well.INJ.diameter", "6", "m"),
    ] {
        let said = refusal(case, &[&format!("{key}={number}")]);
        assert!(said.contains(key) && said.contains("has no unit"), "{said}");
        start(case, &[&format!("{key}='{number} {unit}'")]);
    }
    // A case that counts from 0 has small pressures.
    start(PLUG, &["boundary.zmax.pressure=0", "initial.pressure=200"]);
}

#[test]
fn a_depth_that_is_given_as_a_point_is_refused() {
    for (case, key) in [
        (FIELD, "well.INJ.datum"),
        (FIELD, "initial.equilibrium.datum"),
        (FIELD, "initial.equilibrium.contact.water"),
        (AQUIFER, "boundary.xmax.hydrostatic.datum"),
    ] {
        let column = if case == AQUIFER { "boundary.xmax.hydrostatic.density=1100" } else { "title=''" };
        let said = refusal(case, &[column, &format!("{key}=[0,0,2500]")]);
        assert!(said.contains("not a depth"), "{said}");
    }
    let [near, far] =
        [&[][..], &["well.Prod.datum=[0,0,2500]", "well.Prod.distant_datum=true"]].map(|keys| start(FIELD, keys));
    assert!(largest_gap(&water(&near), &water(&far)) == 0.0);
}

#[test]
fn a_failed_run_names_its_mend_on_the_command_line() {
    let desk = Desk::new();
    desk.write("plug.toml", PLUG);
    desk.permeate(
        "run plug.toml --out o",
        &["boundary={}", "rock.compressibility=1e-9", "source=[{point=[0,0,0.05],withdraw=1e-9}]"],
    )
    .failed(1, &["under 0 Pa", "withdraw less"]);
    assert_eq!(desk.summary("o")["status"], "failed");
}
