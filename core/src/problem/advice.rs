//! Warnings about cases that are valid, but whose defaults are unlikely to be what was meant.

use alloc::{format, vec::Vec};

use super::fields::extent;
use super::initial_row::{InitialRow, find_phase, whose_pressure};
use super::rock::LEAST_PERMEABILITY;
use super::{EXTREME_CONTRAST, Problem, anisotropy, forcing};
use crate::{Error, Figure, IN_PAGE};

/// All ranks call it together, and get the same list.
pub(super) fn warnings(problem: &Problem) -> Vec<Error> {
    let general = [
        unjoined_volumes(problem),
        initial_phase(problem),
        squeezed_out(problem),
        least_permeability(problem),
        extreme_contrast(problem),
    ];
    general.into_iter().flatten().chain(anisotropy::warnings(problem)).chain(forcing::warnings(problem)).collect()
}

/// Rock is often sealed by mistake, where a mesh's parts were never joined. All ranks call it together.
pub(super) fn explain_sealed(problem: &Problem, sealed: Error) -> Error {
    let Some(cause) = unjoined_volumes(problem) else { return sealed };
    let help = format!("{}. Otherwise, {}", cause.sentence(), sealed.help().unwrap_or_default());
    sealed.with_help(help)
}

fn unjoined_volumes(problem: &Problem) -> Option<Error> {
    if IN_PAGE {
        return None;
    }
    let contact = problem.mesh.unjoined_contact(&problem.parallel)?;
    let [x, y, z] = contact.point.map(Figure);
    let patches = &problem.mesh.polyhedra()?.patches;
    let patch = contact.patch.map(|patch| &patches[patch]);
    let message = format!(
        "parts of the mesh touch or overlap without sharing faces, so nothing flows between them: \
         {} faces are walls with rock behind them, as at ({x}, {y}, {z}) m{}",
        contact.faces,
        patch.map(|(name, _)| format!(" on `{name}`")).unwrap_or_default(),
    );
    let help = "unless a barrier is meant, join them: in Gmsh with `Coherence;` or BooleanFragments before meshing, \
                and in OpenFOAM with stitchMesh";
    Some(problem.case.mesh.place.error(message).with_help(help))
}

/// Where nothing is compressible, the initial pressure is forgotten in the first step.
fn initial_phase(problem: &Problem) -> Option<Error> {
    let initial = &problem.case.initial;
    if initial.phase.is_some() || initial.equilibrium.is_some() || !problem.is_compressible() {
        return None;
    }
    let present =
        find_phase(problem, |phase| (0..problem.rows()).any(|row| InitialRow { problem, row }.stands_in(phase)))?;
    let [absent, present] = [problem.phases() - 1, present].map(|phase| &problem.case.phases[phase].name);
    let help = format!(
        "give phase = \"{present}\" to [initial] if you meant the pressure of {present}, or phase = \"{absent}\" to keep this"
    );
    Some(whose_pressure("initial", absent, present).with_help(help).at(&initial.pressure.place))
}

fn squeezed_out(problem: &Problem) -> Option<Error> {
    let equilibrium = problem.case.initial.equilibrium.as_ref().filter(|_| !crate::FOR_LESSONS)?;
    let reference = problem.phases() - 1;
    let flows = (0..problem.rows()).any(|row| InitialRow { problem, row }.flows(reference));
    (!problem.parallel.any(flows)).then(|| {
        let message = format!("the contacts leave no {} that can flow", problem.case.phases[reference].name);
        let help = format!(
            "unless that is meant, check their order, and that they are points, not depths; {}",
            extent(&problem.mesh)
        );
        equilibrium.place.error(message).with_help(help)
    })
}

fn least_permeability(problem: &Problem) -> Option<Error> {
    let is_raised =
        |&cell: &u32| problem.rock.permeability(cell as usize).iter().any(|&k| k > 0.0 && k < LEAST_PERMEABILITY);
    problem.parallel.any(problem.cell_of.iter().any(is_raised)).then(|| {
        let message = format!("a permeability under {} m2 is taken as that much", Figure(LEAST_PERMEABILITY));
        Error::new(message).with_help("give 0 for rock that passes nothing")
    })
}

fn extreme_contrast(problem: &Problem) -> Option<Error> {
    problem.has_extreme_contrast.then(|| {
        let message = format!(
            "some faces are over {} times tighter than others, which double precision cannot resolve: \
             the flow through them, and the pressure of rock that they enclose, may be wrong",
            Figure(EXTREME_CONTRAST)
        );
        let lacks_an_axis = |&cell: &u32| problem.rock.permeability(cell as usize).contains(&0.0);
        let help = match problem.skewed() {
            Some(_) if problem.parallel.any(problem.cell_of.iter().any(lacks_an_axis)) => {
                "a permeability of 0 along one axis needs cells whose faces follow the axes; on others the run can fail, \
                 so give a millionth of the rest instead"
            }
            _ => "give a permeability of 0 to rock that passes nothing",
        };
        Error::new(message).with_help(help)
    })
}
