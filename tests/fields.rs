//! The fields that follow from the state.

use crate::harness::{assert_near, simulate, start};

/// At rest, with its water table 4 m above the foot.
const SOIL: &str = "
    gravity = [0, 0, -10]
    mesh = { type = 'box', size = [1, 1, 10], cells = [1, 1, 50] }
    rock = { porosity = 0.3, permeability = '1 D' }
    initial.equilibrium = { pressure = '1 atm', phase = 'water', datum = [0, 0, 4], contact.water = [0, 0, 4] }
    time.end = 1

    [[phase]]
    name = 'water'
    density = 1000
    viscosity = '1 cP'
    relperm = { model = 'brooks-corey', exponent = 2 }
    capillary = { model = 'table', saturation = [0, 1], values = [1e5, 0] }

    [[phase]]
    name = 'air'
    density = 1
    viscosity = '0.02 cP'
    relperm = { model = 'brooks-corey', exponent = 2 }";

#[test]
fn above_a_water_table_the_suction_is_the_weight_of_water_and_the_head_is_its_height() {
    let simulation = start(SOIL, &[]);
    let field = |name: &str| simulation.field(name).unwrap();
    for cell in 20..50 {
        let height = 0.2 * cell as f64 + 0.1 - 4.0;
        assert_near(field("capillary_pressure_water")[cell], 9990.0 * height, 1e-6);
        assert_near(field("pressure_water")[cell], 101_325.0 - 1e4 * height, 1e-6);
        assert_near(field("pressure_air")[cell], 101_325.0 - 10.0 * height, 1e-6);
    }
    field("head").into_iter().for_each(|head| assert_near(head, 4.0, 1e-6));
}

#[test]
fn compressible_water_at_rest_has_one_head_however_deep() {
    let deep = "
        gravity = [0, -9.81, 0]
        mesh = { type = 'box', size = [1, 3000, 1], cells = [1, 30, 1] }
        rock = { porosity = 0.3, permeability = '1 D' }
        phase = [{ name = 'brine', density = { model = 'linear', rho0 = 1100, psi = 5e-7 }, viscosity = '1 cP' }]
        initial.equilibrium = { pressure = '1 atm', datum = [0, 3000, 0] }
        time.end = 1";
    for gauge in [&[][..], &["initial.equilibrium.pressure='0 Pa'", "solver.min_pressure='-1 atm'"]] {
        start(deep, gauge).field("head").unwrap().into_iter().for_each(|head| assert_near(head, 3000.0, 1e-6));
    }
}

#[test]
fn every_field_that_is_listed_has_its_values_and_a_gas_has_no_head() {
    for case in ["five-spot", "co2-seal", "three-phase", "compressible-air"] {
        let simulation = simulate(case, &["time={end=1}"]);
        for field in simulation.fields() {
            let count = match field.is_vector {
                true => simulation.vector_field(&field.name).unwrap().len(),
                false => simulation.field(&field.name).unwrap().len(),
            };
            assert_eq!(count, simulation.mesh().cells(), "{} of {case}", field.name);
        }
        assert_eq!(simulation.field("head").is_some(), case != "compressible-air");
    }
}
