//! Refuses a mesh that is too large, before anything is allocated for it.

use alloc::format;

use crate::mesh::MeshShape;
use crate::{Case, Error, ErrorKind, Figure, Host};

/// Faces are counted in 32 bits, with one bit to spare.
const MAX_CELLS_A_RANK: f64 = 5e8;

/// A little above what runs were measured to hold.
fn bytes_a_cell(case: &Case) -> f64 {
    let phases = case.phases.len() as f64;
    let block = phases + f64::from(case.solver.keep_reference);
    let mut permeabilities = case.regions.iter().filter_map(|region| region.permeability.as_ref());
    let has_tensor = case.rock.permeability.len() > 3 || permeabilities.any(|components| components.len() > 3);
    let solver = 350.0 + 50.0 * phases + 65.0 * block + 47.0 * block * block;
    let of_solutions = if case.phases.solutions.is_empty() { 0.0 } else { 100.0 * phases };
    let of_spreading = if case.phases.spreads() { 900.0 + 24.0 * case.phases.tracers.len() as f64 } else { 0.0 };
    let of_memory = if case.receding_phases().next().is_some() { 20.0 * phases } else { 0.0 };
    let plain = solver
        + of_solutions
        + of_spreading
        + of_memory
        + if case.solver.van_leer { 520.0 + 160.0 * phases } else { 0.0 };
    let corrected = plain + 360.0 + 80.0 * block;
    match &case.mesh.shape {
        // Most of it goes to the faces, of which a hexahedron has three.
        MeshShape::Imported(mesh) => (corrected + 370.0) * (mesh.faces_a_cell() / 3.0).max(0.8),
        _ if has_tensor => corrected,
        _ => plain,
    }
}

pub(super) fn check(case: &Case, host: &Host) -> Result<(), Error> {
    let cells = case.mesh.estimated_cells();
    let ranks = host.parallelism.ranks() as f64;
    let needed = cells / ranks * bytes_a_cell(case);
    let available = host.memory.map_or(f64::MAX, |bytes| bytes as f64).min(isize::MAX as f64);
    let fitting = (available / bytes_a_cell(case)).min(MAX_CELLS_A_RANK) * ranks;
    if cells <= fitting {
        return Ok(());
    }
    let each = if ranks > 1.0 { " on each rank" } else { "" };
    let reason = if needed > available && host.memory.is_some() {
        format!(
            "need about {:.2} GB of memory{each}, and there is {:.2} GB",
            Figure(needed / 1e9),
            Figure(available / 1e9)
        )
    } else {
        format!("are more than the {:.2} that one rank can hold", Figure(fitting / ranks))
    };
    let error = case.mesh.place.error(format!("the mesh has {:.3} cells, which {reason}", Figure(cells)));
    let kind = if needed > available { ErrorKind::System } else { ErrorKind::Input };
    Err(error.with_kind(kind).with_help(format!("use at most about {:.2} cells", Figure(0.95 * fitting))))
}
