//! The kernel that is written by hand, held to the general one.

use alloc::vec::Vec;

use super::cases::*;
use super::jacobian::{random_iterate, residuals_and_product};
use crate::solver::discrete::{Assembler, Conditions, General, IncompressiblePair};
use crate::solver::model::Immiscible;
use crate::solver::{Catalogue, Compiled};
use crate::{Case, Host, Simulation, builtin_case};

const CORE: &str = "core-flood-small";

#[test]
fn the_incompressible_pair_has_the_residual_and_the_jacobian_of_the_general_kernel() {
    let tensor = "rock.permeability={xx=3e-13,yy=2e-13,zz=1e-13,xy=-1e-13,yz=5e-14}";
    let in_parts = Case::parse_with("case", builtin_case(CORE).unwrap(), &[tensor, "mesh.cells=[18,18,26]"]).unwrap();
    for mut case in [case(2, false, BOX), case(2, false, SKEWED), in_parts] {
        make_incompressible(&mut case);
        let problem = problem(&case);
        let (state, direction) = random_iterate::<2, 2>(&problem, &scattered(1009));
        let [by_hand, general] =
            [residuals_and_product::<2, 2, IncompressiblePair>, residuals_and_product::<2, 2, General<Immiscible>>]
                .map(|assemble| with_attempt(&problem, |attempt| assemble(attempt, &state, &direction)));
        // The Jacobian has single precision.
        for (which, tolerance) in [(0, 1e-12), (2, 1e-4)] {
            let (by_hand, general) = (by_hand[which].as_flattened(), general[which].as_flattened());
            let typical = general.iter().map(|value| value.abs()).sum::<f64>() / general.len() as f64;
            let gap = by_hand.iter().zip(general).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap();
            assert!(gap < tolerance * typical, "{which}: {gap} of {typical}");
        }
    }
}

#[test]
fn the_incompressible_pair_floods_as_the_general_kernel_does() {
    let overrides = ["mesh.cells=[6,6,12]", "time={end=9000,step=450}", "solver.tolerance=1e-8"];
    let case = Case::parse_with("case", builtin_case(CORE).unwrap(), &overrides).unwrap();
    let catalogues = [
        Catalogue(|_, _| Some(Compiled::newton::<2, 2, IncompressiblePair>())),
        Catalogue(|_, _| Some(Compiled::newton::<2, 2, General<Immiscible>>())),
    ];
    let [by_hand, general] = catalogues.map(|catalogue| {
        let simulation = finish(Simulation::with_catalogue(&case, &Host::default(), catalogue).unwrap());
        (simulation.summary().newton_iterations, simulation.field("saturation_water").unwrap())
    });
    assert!(by_hand.0.abs_diff(general.0) <= 2, "{} and {}", by_hand.0, general.0);
    assert!(by_hand.1.iter().any(|&saturation| saturation > 0.5));
    assert!(by_hand.1.iter().zip(&general.1).all(|(a, b)| (a - b).abs() < 1e-6));
}

#[test]
fn the_correction_at_connections_alone_is_that_of_the_whole_mesh() {
    let problem = problem(&case(2, false, SKEWED));
    let mut state = random_iterate::<2, 2>(&problem, &scattered(1009)).0;
    let corrections = |conditions: &Conditions<2, Immiscible>| {
        problem.connections.iter().map(|each| conditions.non_orthogonal.at_connection(each)).collect::<Vec<_>>()
    };
    with_attempt(&problem, |attempt| {
        let mut assembler = Assembler::<2, General<Immiscible>>::new(attempt.domain);
        assembler.begin(attempt, false);
        assembler.evaluate(attempt, &mut state);
        let before = corrections(&assembler.conditions);
        state.pressure.iter_mut().for_each(|pressure| *pressure *= -2.0);
        let Conditions { forcings, non_orthogonal, .. } = &mut assembler.conditions;
        forcings.solve(attempt, &state);
        non_orthogonal.update_at_connections(attempt, forcings, &state);
        let alone = corrections(&assembler.conditions);
        assembler.evaluate(attempt, &mut state);
        assert_ne!(alone, before);
        assert!(alone.iter().zip(corrections(&assembler.conditions)).all(|(a, b)| (a - b).abs() < 1e-6), "{alone:?}");
    });
}
