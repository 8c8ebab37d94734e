//! The Jacobian of each law that reads more than a cell's own saturation: solutions, memory, pairing and rain.

use alloc::format;

use super::cases::*;
use super::jacobian::{error_at, random_iterate};
use crate::Case;
use crate::problem::State;
use crate::solver::discrete::{General, Kernel};
use crate::solver::model::{Immiscible, Solutions};

const CURVE: &str = "relperm = { model = 'brooks-corey', exponent = 2.3 }";
const SUCTION: &str = "capillary = { model = 'brooks-corey', entry_pressure = 300, exponent = 0.5 }";
const GAS: &str = "name = 'gas', density = { model = 'linear', rho0 = 0, psi = 2e-5 }, viscosity = 2e-5";
const WATER: &str = "name = 'water', density = 1000, viscosity = 1e-3";
const SIDES: &str = "
    boundary.xmin = { type = 'pressure', pressure = 1.05e5, inflow = { water = 1 } }
    boundary.xmax = { type = 'pressure', pressure = 0.99e5 }
    source = [{ point = [0.15, 0.05, 0.05], withdraw = 1e-7 }]
    well = [
        { name = 'I', at = [0.05, 0.05], diameter = 0.01, inject = 'gas', pressure = 1.1e5 },
        { name = 'P', at = [0.25, 0.15], diameter = 0.01, pressure = 0.9e5 },
    ]";

/// The Jacobian's error at a random state, which `adjust` has changed.
fn error<const P: usize, K: Kernel<P>>(text: &str, adjust: fn(&mut State)) -> f64 {
    let text = format!(
        "gravity = [1, 2, -9.8]
         mesh = {{ {BOX} }}
         rock = {{ porosity = 0.2, permeability = 1e-12, compressibility = 1e-7 }}
         initial.pressure = 1e5
         time.end = 1
         {text}"
    );
    let problem = problem(&Case::parse(&text).unwrap());
    let (mut state, direction) = random_iterate::<P, P>(&problem, &scattered(1009));
    adjust(&mut state);
    error_at::<P, P, K>(&problem, &state, &direction)
}

/// Takes the second phase out of every other row, and leaves its solution short of saturated.
fn dissolve_gas<const P: usize>(state: &mut State) {
    for saturation in state.saturation.as_chunks_mut::<P>().0.iter_mut().step_by(2) {
        (saturation[0], saturation[1]) = (saturation[0] + 2.0 * saturation[1], -saturation[1]);
    }
}

#[test]
fn solutions_have_an_exact_jacobian_with_and_without_free_gas() {
    let solution = "solution.gas = { density_slope = 200, viscosity_exponent = 3, diffusion = 1e-6, \
        solubility = { model = 'table', pressure = [1e4, 2e5], values = [1e-3, 0.02] } }";
    let pair = format!("{{ {WATER}, {CURVE}, {SUCTION}, {solution} }}, {{ {GAS}, {CURVE}");
    let oil = format!("{{ name = 'oil', density = 800, viscosity = 3e-3, {CURVE} }}");
    let gaps = [
        error::<2, General<Solutions, 1>>(&format!("phase = [{pair} }}]{SIDES}"), dissolve_gas::<2>),
        error::<2, General<Solutions, 1>>(
            &format!("phase = [{pair}, solution.water = {{ solubility = 0.01 }} }}]{SIDES}"),
            dissolve_gas::<2>,
        ),
        error::<3, General<Solutions, 1>>(&format!("phase = [{pair} }}, {oil}]{SIDES}"), dissolve_gas::<3>),
    ];
    assert!(gaps.iter().all(|gap| *gap < 1e-5), "{gaps:?}");
}

#[test]
fn scanning_curves_have_an_exact_jacobian() {
    for model in ["'land'".into(), format!("'killough', {CURVE}"), format!("'carlson', {CURVE}")] {
        let text = format!(
            "initial.saturation.gas = 0.85
             phase = [
                 {{ {WATER}, residual = 0.05, {CURVE}, {SUCTION} }},
                 {{ {GAS}, {CURVE}, hysteresis = {{ model = {model}, max_residual = 0.3 }} }},
             ]{SIDES}"
        );
        let gap = error::<2, General<Immiscible>>(&text, |_| ());
        assert!(gap < 1e-5, "{model}: {gap}");
    }
}

#[test]
fn capillary_curves_paired_by_wetting_have_an_exact_jacobian() {
    let text = format!(
        "phase = [
             {{ {WATER}, {CURVE}, {SUCTION} }},
             {{ name = 'oil', density = 800, viscosity = 3e-3, {CURVE}, {} }},
             {{ {GAS}, {CURVE} }},
         ]{SIDES}",
        SUCTION.replace("300", "100")
    );
    let gap = error::<3, General<Immiscible>>(&text, |_| ());
    assert!(gap < 1e-5, "{gap}");
}

#[test]
fn rain_has_an_exact_jacobian_whether_it_soaks_in_or_runs_off() {
    for rain in [1e-9, 1e-2] {
        let text = format!(
            "boundary.zmax = {{ type = 'atmosphere', rain = '{rain} m/s' }}
             phase = [{{ {WATER}, {CURVE}, {SUCTION} }}, {{ {GAS}, {CURVE} }}]"
        );
        let gap = error::<2, General<Immiscible>>(&text, |_| ());
        assert!(gap < 1e-5, "{rain}: {gap}");
    }
}
