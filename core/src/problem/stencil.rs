//! Each row's faces with their geometry, for the schemes that need a gradient.
//!
//! A two-point flux is right only where the line from a cell's centre to a face runs along `K·n`.
//! Elsewhere it is the potential at a shifted centre that drives the flux, and a gradient gives that.

use alloc::vec::Vec;

use super::transmissibility::{conormal, transmissibility};
use super::{INACTIVE, Problem};
use crate::linear::block::{self, Block};
use crate::mesh::{Beyond, Side, dot, length, minus, plus_scaled};

/// Shifts under this share of the way to a face are what rounding leaves in a mesh's file.
const NEGLIGIBLE_SHIFT: f64 = 1e-3;

#[derive(Clone, Copy)]
pub(crate) enum Across {
    /// A row or a ghost.
    Row(u32),
    /// An index into the connections.
    Connection(u32),
}

/// An open face, as one of its rows sees it.
pub(crate) struct HalfFace {
    pub across: Across,
    pub transmissibility: f64,
    /// What the gradient gains from a unit rise of potential across the face.
    pub weight: [f64; 3],
    /// Of the row's centre, and of the centre beyond.
    pub shifts: [[f64; 3]; 2],
    /// From the row's centre to the face's, and to the centre beyond.
    pub to_face: [f64; 3],
    pub to_beyond: [f64; 3],
}

/// Closed faces have no half-face: they only shape the weights of the others.
pub(crate) struct Stencil {
    starts: Vec<u32>,
    pub half_faces: Vec<HalfFace>,
}

impl Stencil {
    pub fn new(problem: &Problem) -> Self {
        let mut stencil = Self { starts: alloc::vec![0], half_faces: Vec::new() };
        for (row, &cell) in problem.cell_of.iter().enumerate() {
            // A least-squares fit, in which each face gives the gradient's component in one direction.
            // The slight ridge leaves it zero in a direction that no face tells of.
            let first: usize = stencil.half_faces.len();
            let mut normal: Block<3> = core::array::from_fn(|j| core::array::from_fn(|k| 1e-9 * f64::from(j == k)));
            for side in problem.mesh.sides(cell as usize) {
                let (half_face, direction) = half_face(problem, row, cell as usize, &side);
                let Some(unit) = Some(length(direction))
                    .filter(|&size| size > 0.0)
                    .map(|size| direction.map(|component| component / size))
                else {
                    continue;
                };
                (0..3).for_each(|k| normal[k] = plus_scaled(normal[k], unit[k], unit));
                stencil.half_faces.extend(half_face.map(|half_face| HalfFace {
                    weight: unit.map(|component| component / length(direction)),
                    ..half_face
                }));
            }
            let inverse = block::inverse(&normal);
            stencil.half_faces[first..]
                .iter_mut()
                .for_each(|half_face| half_face.weight = block::times(&inverse, &half_face.weight));
            stencil.starts.push(stencil.half_faces.len() as u32);
        }
        stencil
    }

    pub fn range(&self, row: usize) -> core::ops::Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    pub fn half_faces_of(&self, row: usize) -> &[HalfFace] {
        &self.half_faces[self.range(row)]
    }
}

/// Fills in each connection's `non_orthogonal_gain`.
pub(super) fn set_gains(problem: &mut Problem) {
    let Problem { stencil: Some(stencil), connections, case, .. } = problem else { return };
    let connection_of = |half_face: &HalfFace| {
        if let Across::Connection(connection) = half_face.across { Some(connection as usize) } else { None }
    };
    for row in 0..stencil.starts.len() - 1 {
        let held = |half_face: &&HalfFace| {
            connection_of(half_face)
                .is_some_and(|index| case.forcings[connections[index].forcing].held_pressure().is_some())
        };
        let gradient = stencil
            .half_faces_of(row)
            .iter()
            .filter(held)
            .fold([0.0; 3], |sum, half_face| minus(sum, half_face.weight));
        stencil.half_faces_of(row).iter().for_each(|half_face| {
            connection_of(half_face)
                .into_iter()
                .for_each(|connection| connections[connection].non_orthogonal_gain = dot(gradient, half_face.shifts[0]))
        });
    }
}

/// Whether any face of any rank needs its centres shifted.
pub(super) fn is_skewed(problem: &Problem) -> bool {
    let skewed = |cell: usize| {
        problem
            .mesh
            .sides(cell)
            .any(|side| length(shift(problem, cell, side.area, side.offset)) > NEGLIGIBLE_SHIFT * length(side.offset))
    };
    (problem.mesh.polyhedra().is_some() || problem.rock.off_diagonal(0).is_some())
        && problem.parallel.any(problem.cell_of.iter().any(|&cell| skewed(cell as usize)))
}

/// The move of a cell's centre, parallel to a face, after which the line to the face's centre runs along `K·n`.
fn shift(problem: &Problem, cell: usize, area: [f64; 3], offset: [f64; 3]) -> [f64; 3] {
    let along = conormal(&problem.rock, cell, area);
    if dot(along, area) > 0.0 { plus_scaled(offset, -dot(offset, area) / dot(along, area), along) } else { [0.0; 3] }
}

/// A side's half-face if it is open, and the vector along which its rise in potential is the gradient.
fn half_face(problem: &Problem, row: usize, cell: usize, side: &Side) -> (Option<HalfFace>, [f64; 3]) {
    let transmissibility = transmissibility(&problem.rock, cell, side);
    let own = shift(problem, cell, side.area, side.offset);
    let half_face = |across, other, to_beyond| {
        Some(HalfFace {
            across,
            transmissibility,
            weight: [0.0; 3],
            shifts: [own, other],
            to_face: side.offset,
            to_beyond,
        })
    };
    let closed = (None, conormal(&problem.rock, cell, side.area));
    match side.beyond {
        _ if transmissibility == 0.0 => closed,
        Beyond::Cell(other, _) if problem.row_of[other] == INACTIVE => closed,
        Beyond::Cell(other, offset) => {
            // Where permeability jumps, the gradient refracts. This keeps the fit exact (Agélas et al. 2009).
            let [here, there] = [cell, other].map(|cell| conormal(&problem.rock, cell, side.area));
            let to_beyond = minus(side.offset, offset);
            let direction = plus_scaled(to_beyond, -dot(offset, side.area) / dot(there, side.area), minus(here, there));
            (
                half_face(Across::Row(problem.row_of[other]), shift(problem, other, side.area, offset), to_beyond),
                direction,
            )
        }
        Beyond::Boundary(face) => {
            let on_face = |connection: &&super::Connection| {
                connection.face == face && connection.offset == side.offset && problem.forcing_of(connection).is_patch()
            };
            let Some(connection) = problem.connections_of(row..row + 1).iter().find(on_face) else { return closed };
            // A given flux tells the rise from the shifted centre; a given pressure, that from the centre itself.
            let is_pressure = problem.holds_pressure(connection);
            (
                half_face(Across::Connection(connection.index as u32), [0.0; 3], side.offset),
                if is_pressure { side.offset } else { minus(side.offset, own) },
            )
        }
    }
}
