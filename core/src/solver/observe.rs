//! What instruments would read in a state: rates and pressures at the forcings, and velocities.

use alloc::{vec, vec::Vec};

use super::conditions::Conditions;
use super::fluids::Fluids;
use super::flux::FaceFlux;
use super::forcing::Reading;
use super::properties::CellProperties;
use crate::problem::{Problem, State};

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
        for half_face in problem.sides_of(row).filter_map(|(_, half_face)| half_face) {
            let correction = conditions.non_orthogonal.at_half_face(problem, row, &half_face);
            let beyond = CellProperties::new(problem, state, half_face.other);
            let flux = FaceFlux::new(&fluids, half_face.transmissibility, correction, &cell, &beyond);
            add(flux.mass[phase] / flux.density[phase], half_face.to_face);
        }
        for connection in problem.connections_of(row..row + 1) {
            let flux = conditions.flow(problem, connection, 1.0, &cell);
            add(flux.mass[phase] * cell.specific_volume[phase], connection.offset);
        }
        velocities[index] = moment.map(|moment| moment / problem.mesh.volume(index));
    }
    velocities
}
