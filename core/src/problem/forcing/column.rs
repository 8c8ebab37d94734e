//! The column of fluid outside a pressure boundary that spans a height.
//!
//! Unless the case gives its own, it continues the initial one. The boundary's pressure then holds at the same datum as
//! the initial pressure, so with the same number, rock at rest stays at rest.

use alloc::vec::Vec;

use super::Connection;
use crate::case::Forcing;
use crate::mesh::{cross, dot, length};
use crate::problem::Problem;
use crate::units::ATMOSPHERE;

/// Heights that differ by less than this fraction of the mesh's are the same.
const SAME_HEIGHT: f64 = 1e-6;

/// A face on a patch, while its connection is being made.
pub(super) struct Face {
    pub connection: Connection,
    /// In m.
    pub centre: [f64; 3],
    /// The outward normal times the area, m².
    pub area: [f64; 3],
}

/// Sets each connection's head. `is_bath` tells that the fluid outside is not the rock's. All ranks call it together.
pub(super) fn continue_outside(problem: &Problem, forcing: &Forcing, faces: &mut [Face], is_bath: bool) {
    let case = &problem.case;
    if let Some(given) = forcing.hydrostatic() {
        return faces.iter_mut().for_each(|face| face.connection.head = given.at(case.gravity, face.centre));
    }
    if is_level(problem, faces) || is_drain(problem, forcing, faces) {
        return;
    }
    match (&case.initial.equilibrium, is_bath) {
        (_, true) => {
            let datum = initial_datum(problem).unwrap_or_else(|| mean(problem, faces, |face| level(problem, face)));
            for face in faces {
                let pressure = forcing.held_pressure().map_or(0.0, |held| held.after(0.0));
                let density = case.phases[face.connection.outside.phase].density.at(pressure);
                face.connection.head = density * (datum - level(problem, face));
            }
        }
        (Some(equilibrium), false) => {
            let at_datum =
                forcing.named_phase().map_or(equilibrium.pressure, |phase| problem.start.datum_pressures[phase]);
            for Face { connection, .. } in faces {
                // Level with the cell's centre, every phase is at rest, however the face lies.
                connection.geopotential_drop = 0.0;
                connection.head = problem.medium.pressure_offset + phase_pressure(problem, connection) - at_datum;
            }
        }
        (None, false) => {
            weigh(problem, faces);
            let given =
                |face: &Face| case.initial.hydrostatic.as_ref().map_or(0.0, |each| each.at(case.gravity, face.centre));
            let shift = mean(problem, faces, |face| given(face) - face.connection.head);
            faces.iter_mut().for_each(|face| face.connection.head += shift);
        }
    }
}

/// A face's geopotential, m²/s².
fn level(problem: &Problem, face: &Face) -> f64 {
    -dot(problem.case.gravity, face.centre)
}

/// The geopotential at which the initial pressure is given, if it is given at one.
fn initial_datum(problem: &Problem) -> Option<f64> {
    let initial = &problem.case.initial;
    let of_column = initial.hydrostatic.as_ref().filter(|column| column.density > 0.0).map(|column| &column.datum);
    let datum = of_column.or(initial.equilibrium.as_ref().map(|equilibrium| &equilibrium.datum))?;
    Some(-dot(problem.case.gravity, datum.point))
}

/// By area, over all ranks.
fn mean(problem: &Problem, faces: &[Face], value: impl Fn(&Face) -> f64) -> f64 {
    let add =
        |[sum, area]: [f64; 2], face: &Face| [sum + face.connection.area * value(face), area + face.connection.area];
    let [sum, area] = problem.parallel.sum(faces.iter().fold([0.0; 2], add));
    sum / area
}

/// The initial pressure, in a connection's cell, of the phase that the boundary holds. It is above the offset, in Pa.
fn phase_pressure(problem: &Problem, &Connection { row, outside, .. }: &Connection) -> f64 {
    problem.medium.phase_pressure(&problem.initial, row, outside.phase)
}

fn is_level(problem: &Problem, faces: &[Face]) -> bool {
    let gravity = problem.case.gravity;
    let is_tilted = |face: &Face| length(cross(gravity, face.area)) > SAME_HEIGHT * length(gravity) * length(face.area);
    let [low, high] = problem.parallel.range(faces.iter().map(|face| level(problem, face)));
    let [bottom, top] = problem.mesh.geopotentials(gravity);
    !problem.parallel.any(faces.iter().any(is_tilted)) && high - low <= SAME_HEIGHT * (top - bottom)
}

/// An opening at the atmosphere's pressure, under the water table and under other rock, leads to the open air.
fn is_drain(problem: &Problem, forcing: &Forcing, faces: &[Face]) -> bool {
    let gravity = problem.case.gravity;
    let cell_top = |face: &Face| {
        let cell = problem.cell_of[face.connection.row] as usize;
        problem.mesh.vertical_reach(cell, gravity) - dot(gravity, problem.mesh.centre(cell))
    };
    let is_open_air = forcing.held_pressure().is_some_and(|held| held.after(0.0) < 1.05 * ATMOSPHERE);
    let Some(datum) = initial_datum(problem).filter(|_| is_open_air) else { return false };
    let [_, patch_top] = problem.parallel.range(faces.iter().map(cell_top));
    let [bottom, top] = problem.mesh.geopotentials(gravity);
    // A side of tetrahedra reaches the top only with their corners.
    patch_top < datum.min(top) - 0.1 * (top - bottom)
}

/// Gives each face the weight of the rock's fluids from the lowest face up to it, by the trapezoid rule.
fn weigh(problem: &Problem, faces: &mut [Face]) {
    let sample = |face: &Face| {
        let Connection { row, outside, .. } = face.connection;
        [level(problem, face), problem.medium.density(&problem.initial, row, outside.phase)].map(f64::to_bits)
    };
    let all = problem.parallel.communicator().all_gather(&faces.iter().flat_map(sample).collect::<Vec<_>>());
    let mut samples: Vec<[f64; 2]> = all.as_chunks().0.iter().map(|bits| bits.map(f64::from_bits)).collect();
    samples.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
    // Each level, its mean density, and the head there.
    let mut column: Vec<[f64; 3]> = Vec::new();
    for layer in samples.chunk_by(|a, b| a[0] == b[0]) {
        let (level, density) = (layer[0][0], layer.iter().map(|sample| sample[1]).sum::<f64>() / layer.len() as f64);
        let head = column.last().map_or(0.0, |[below, under, head]| head - density.midpoint(*under) * (level - below));
        column.push([level, density, head]);
    }
    for face in faces {
        face.connection.head = column[column.partition_point(|layer| layer[0] < level(problem, face))][2];
    }
}
