//! Refuses meshes and rock on which the answer would be wrong, with nothing in the run to show it.

use alloc::format;

use super::{Problem, anisotropy};
use crate::{Error, Figure};

/// All ranks call it together.
pub(super) fn check_mesh(problem: &Problem) -> Result<(), Error> {
    if problem.mesh.polyhedra().is_none() || problem.mesh.is_network() {
        return Ok(());
    }
    check_joined(problem).and_then(|()| anisotropy::check(problem))
}

fn check_joined(problem: &Problem) -> Result<(), Error> {
    let contact =
        if problem.case.mesh.allows_baffles { None } else { problem.mesh.unjoined_contact(&problem.parallel) };
    let Some((contact, polyhedra)) = contact.zip(problem.mesh.polyhedra()) else { return Ok(()) };
    let [x, y, z] = contact.point.map(Figure);
    let message = format!(
        "parts of the mesh touch or overlap without sharing faces, so nothing would flow between them: \
         {} faces are walls with rock behind them, as at ({x}, {y}, {z}) m{}",
        contact.faces,
        contact.patch.map(|patch| format!(" on `{}`", polyhedra.patches[patch].0)).unwrap_or_default(),
    );
    let help = "join them: in Gmsh with `Coherence;` or BooleanFragments before meshing, and in OpenFOAM with \
                stitchMesh; if a barrier is meant, add allow_baffles = true";
    Err(problem.case.mesh.place.error(message).with_help(help))
}

/// A face that is nearly parallel to the only axes that conduct is next to shut, but its correction is not.
/// All ranks call it together.
pub(super) fn check_closed_axes(problem: &Problem) -> Result<(), Error> {
    let lacks_an_axis = |&cell: &u32| problem.rock.permeability(cell as usize).contains(&0.0);
    if !(problem.domain.skew.is_some() && problem.parallel.any(problem.cell_of.iter().any(lacks_an_axis))) {
        return Ok(());
    }
    let error =
        problem.case.rock.place.error("a permeability of 0 along one axis needs cells whose faces follow the axes");
    Err(error.with_help("on this mesh, give a millionth of the rest instead"))
}
