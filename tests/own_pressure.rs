//! Each phase has the density and the viscosity of its own pressure.

use crate::harness::{assert_near, largest_gap, latest, refusal, simulate, start};

/// An ideal gas of 1.2 kg/m³ for each bar, whose pressure is 2 bar above the water's when it fills half the pores.
const TIGHT_ROCK: &str = "
    mesh = { type = 'box', size = [1, 1, 1], cells = [10, 1, 1] }
    rock = { porosity = 0.2, permeability = '1 mD' }
    initial = { pressure = '5 bar', phase = 'gas', saturation.gas = 0.5 }
    time.end = 100

    [[phase]]
    name = 'gas'
    density = { model = 'linear', rho0 = 0, psi = '1.2 kg/m3/bar' }
    viscosity = '0.02 cP'
    relperm = { model = 'brooks-corey', exponent = 2 }
    capillary = { model = 'table', saturation = [0, 0.5, 1], values = [-1, -2, -8], unit = 'bar' }

    [[phase]]
    name = 'water'
    density = 1000
    viscosity = '1 cP'
    residual = 0.5
    relperm = { model = 'brooks-corey', exponent = 2 }";

#[test]
fn a_gas_weighs_what_its_own_pressure_gives() {
    assert_near(latest(&start(TIGHT_ROCK, &[]), "mass_gas"), 0.2 * 0.5 * 1.2 * 5.0, 1e-12);
}

#[test]
fn a_gas_flows_past_immobile_water_by_the_squares_of_its_own_pressures() {
    let overrides = [
        "boundary.xmin={type='pressure',pressure='5 bar',phase='gas',inflow.gas=1}",
        "boundary.xmax={type='pressure',pressure='4 bar',phase='gas'}",
        // It is 0.04 cP from 4 to 5 bar, and half of that at the water's pressure.
        "phase.gas.viscosity={model='table',pressure=[1e5,3.5e5,3.6e5,6e5],values=[2e-5,2e-5,4e-5,4e-5]}",
        "time.end=1e5",
    ];
    let mut simulation = start(TIGHT_ROCK, &overrides);
    let rates = crate::harness::rates(&mut simulation, "xmin_gas_mass");
    let exact = 9.869233e-16 / 4e-5 * 1.2e-5 * (25e10 - 16e10) / 2.0;
    assert_near(rates[rates.len() - 1].abs(), exact, 1e-3);
}

#[test]
fn both_schemes_conserve_a_gas_whose_density_changes_with_its_saturation() {
    let uneven = "region=[{box={min=[0,0,0],max=[0.5,1,1]},saturation.gas=0.7}]";
    let [implicit, impes] = ["implicit", "impes"].map(|scheme| {
        let scheme = format!("solver.scheme={scheme}");
        let simulation = simulate(TIGHT_ROCK, &[uneven, "phase.water.residual=0", "time.end=5e4", &scheme]);
        simulation.field("saturation_gas").unwrap()
    });
    assert!(implicit[4] < 0.68 && largest_gap(&implicit, &impes) < 2e-3, "{implicit:?} {impes:?}");
}

#[test]
fn a_column_of_gas_over_water_starts_at_rest() {
    let column = [
        "gravity=[0,0,-9.81]",
        "mesh={type='box',size=[1,1,100],cells=[1,1,40]}",
        "initial={equilibrium={pressure='5 bar',datum=[0,0,20],contact.gas=[0,0,20]}}",
        "phase.water.residual=0",
        "phase.gas.capillary.values=[0,-2,-9]",
        "time.end='1 yr'",
    ];
    let [before, after] = [start, simulate].map(|run| run(TIGHT_ROCK, &column).field("saturation_gas").unwrap());
    assert!(before[0] == 0.0 && before[39] > 0.8 && largest_gap(&before, &after) < 1e-7, "{before:?} {after:?}");
}

#[test]
fn a_table_must_hold_the_phases_own_pressure() {
    let table =
        |low: f64, high: f64| format!("phase.gas.density={{model='table',pressure=[{low},{high}],values=[4,8]}}");
    assert_near(latest(&start(TIGHT_ROCK, &[&table(4e5, 6e5)]), "mass_gas"), 0.6, 1e-12);
    assert!(refusal(TIGHT_ROCK, &[&table(2e5, 4e5)]).contains("table"));
}

#[test]
fn a_reservoir_rate_is_of_gas_at_its_own_present_pressure() {
    // In a day, the volume of the gas.
    for (service, rise) in [("", -1.0_f64), ("inject='gas',", 1.0)] {
        let well = format!("well=[{{name='W',at=[0.5,0.5],diameter=0.02,{service}reservoir_rate='0.1 m3/d'}}]");
        let tank = simulate(TIGHT_ROCK, &[&well, "mesh.cells=[1,1,1]", "rock.permeability=1e-13", "time.end='1 d'"]);
        assert_near(latest(&tank, "mass_gas"), 0.6 * rise.exp(), 0.005);
    }
}
