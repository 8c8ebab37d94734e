//! Newton's method on whole cases.

use super::cases::*;
use crate::{Case, Simulation, builtin_case};

#[test]
fn newton_alone_reaches_the_answer_that_its_accelerators_do() {
    let cases = [
        ("buckley-leverett", &["time={end=600,step=20}", "mesh.cells=[100,1,1]"][..]),
        ("core-flood-small", &["time={end=3000,step=150}", "mesh.cells=[6,6,12]", "solver.tolerance=1e-8"]),
    ];
    for (name, overrides) in cases {
        let case = Case::parse_with("case", builtin_case(name).unwrap(), overrides).unwrap();
        let accelerators = ["predictor", "total-mass", "local-sweeps", "deferred-jacobian", "reused-jacobian"];
        let [plain, accelerated] = [&accelerators[..], &[]].map(|off| {
            let mut simulation = Simulation::new(&case).unwrap();
            off.iter().for_each(|accelerator| simulation.switch_off(accelerator));
            let simulation = finish(simulation);
            (simulation.summary().newton_iterations, simulation.field("saturation_water").unwrap())
        });
        assert!(plain.0 > accelerated.0, "{name}: {} and {}", plain.0, accelerated.0);
        assert!(plain.1.iter().zip(&accelerated.1).all(|(a, b)| (a - b).abs() < 1e-5), "{name}");
    }
}

#[test]
fn a_flood_whose_curves_read_other_saturations_converges_and_conserves_mass() {
    let mut case = Case::parse(builtin_case("three-phase").unwrap()).unwrap();
    couple_curves(&mut case);
    let summary = finish(Simulation::new(&case).unwrap()).summary();
    assert!(summary.newton_iterations < 3 * summary.steps && summary.solver_error < 0.01, "{summary:?}");
    assert!(summary.mass_error.iter().all(|(_, error)| *error < 1e-7));
}
