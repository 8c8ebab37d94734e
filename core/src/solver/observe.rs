//! What instruments would read in a state: rates and pressures at the forcings, and velocities.

use alloc::{vec, vec::Vec};

use super::conditions::Conditions;
use super::fluids::Fluids;
use super::flux::FaceFlux;
use super::forcing::Reading;
use super::properties::CellProperties;
use crate::mesh::Beyond;
use crate::problem::{Across, INACTIVE, Problem, State, transmissibility};

pub(super) fn read_forcings<const P: usize>(
    problem: &Problem,
    conditions: &Conditions,
    state: &State,
    readings: &mut Vec<Reading>,
) {
    conditions.read(problem, &|row| CellProperties::<P>::new(problem, state, row), readings);
}

/// A phase's Darcy velocity in each cell: the faces' volume rates, weighted by their offsets.
/// This is exact for uniform flow through any polyhedron.
pub(super) fn velocities<const P: usize>(
    problem: &Problem,
    conditions: &Conditions,
    state: &State,
    phase: usize,
) -> Vec<[f64; 3]> {
    let mut velocities = vec![[f64::NAN; 3]; problem.mesh.cells()];
    let fluids = Fluids::<P>::of(problem);
    for (row, index) in problem.cell_of.iter().map(|&cell| cell as usize).enumerate() {
        let cell = CellProperties::<P>::new(problem, state, row);
        let mut moment = [0.0; 3];
        let mut add =
            |rate: f64, offset: [f64; 3]| moment = core::array::from_fn(|axis| moment[axis] + rate * offset[axis]);
        // The half-faces to other rows come in the order of these sides.
        let half_faces = problem.skewed().into_iter().flat_map(|stencil| {
            stencil.range(row).filter(|&half_face| matches!(stencil.half_faces[half_face].across, Across::Row(_)))
        });
        let mut corrections = half_faces.map(|half_face| conditions.non_orthogonal.half_faces[half_face]);
        for side in problem.mesh.sides(index) {
            if let Beyond::Cell(other, _) = side.beyond
                && problem.row_of[other] != INACTIVE
                && let face @ f64::MIN_POSITIVE.. = transmissibility(&problem.rock, index, &side)
            {
                let beyond = CellProperties::new(problem, state, problem.row_of[other] as usize);
                let flux = FaceFlux::new(&fluids, face, corrections.next().unwrap_or(0.0), &cell, &beyond);
                add(flux.mass[phase] / flux.density[phase], side.offset);
            }
        }
        for connection in problem.connections_of(row..row + 1) {
            let flux = conditions.flow(problem, connection, 1.0, &cell);
            add(flux.mass[phase] * cell.specific_volume[phase], connection.offset);
        }
        velocities[index] = moment.map(|moment| moment / problem.mesh.volume(index));
    }
    velocities
}
