//! Each row's faces with other rows, for what works cell by cell: van Leer's slopes, and velocities.

use alloc::vec::Vec;

use super::transmissibility::transmissibility;
use super::{INACTIVE, Problem};
use crate::mesh::{Beyond, minus};

/// A face that conducts between two rows, as one of them sees it.
pub(crate) struct HalfFace {
    /// A row or a ghost.
    pub other: usize,
    /// How many earlier faces of the row lead there too.
    pub repeats: usize,
    pub transmissibility: f64,
    /// From the row's centre to the face's, and to the centre beyond.
    pub to_face: [f64; 3],
    pub to_beyond: [f64; 3],
}

impl Problem {
    /// The faces through which a row conducts to other rows.
    pub fn half_faces(&self, row: usize) -> impl Iterator<Item = HalfFace> {
        let cell = self.cell_of[row] as usize;
        let mut earlier = Vec::new();
        let given = self.mesh.given_connections(cell).filter_map(move |(other, transmissibility)| {
            let (to_beyond, other) = (minus(self.mesh.centre(other), self.mesh.centre(cell)), self.row_of[other]);
            let to_face = to_beyond.map(|length| 0.5 * length);
            (other != INACTIVE && transmissibility > 0.0).then_some(HalfFace {
                other: other as usize,
                repeats: 0,
                transmissibility,
                to_face,
                to_beyond,
            })
        });
        given.chain(self.mesh.sides(cell).filter_map(move |side| {
            let Beyond::Cell(other, offset) = side.beyond else { return None };
            let other = self.row_of[other];
            let transmissibility = if other == INACTIVE { 0.0 } else { transmissibility(&self.rock, cell, &side) };
            (transmissibility > 0.0).then(|| {
                let repeats = earlier.iter().filter(|&&each| each == other).count();
                // Two voxels share one face at most.
                if self.mesh.polyhedra().is_some() {
                    earlier.push(other);
                }
                let to_beyond = minus(side.offset, offset);
                HalfFace { other: other as usize, repeats, transmissibility, to_face: side.offset, to_beyond }
            })
        }))
    }
}

pub(crate) struct Stencil {
    starts: Vec<u32>,
    pub half_faces: Vec<HalfFace>,
}

impl Stencil {
    pub fn new(problem: &Problem) -> Self {
        let mut stencil = Self { starts: alloc::vec![0], half_faces: Vec::new() };
        for row in 0..problem.rows() {
            stencil.half_faces.extend(problem.half_faces(row));
            stencil.starts.push(stencil.half_faces.len() as u32);
        }
        stencil.half_faces.shrink_to_fit();
        stencil
    }

    pub fn range(&self, row: usize) -> core::ops::Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    pub fn half_faces_of(&self, row: usize) -> &[HalfFace] {
        &self.half_faces[self.range(row)]
    }
}
