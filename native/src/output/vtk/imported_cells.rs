//! A rank's imported cells, as VTK wants them: its own solids where they fit, and general polyhedra elsewhere.
//!
//! Prisms are polyhedra too, since VTK's releases differ on the order of a wedge's corners.

use std::collections::HashMap;

use permeate_core::{Mesh, Polyhedra};

const POLYHEDRON: u8 = 42;

#[derive(Default)]
pub struct ImportedCells {
    pub points: Vec<[f64; 3]>,
    pub connectivity: Vec<i64>,
    pub offsets: Vec<i64>,
    pub types: Vec<u8>,
    /// For each polyhedron: its number of faces, then each face's number of corners and the corners.
    pub faces: Vec<i64>,
    /// Where each cell's part of `faces` ends, or −1.
    pub face_offsets: Vec<i64>,
}

impl ImportedCells {
    pub fn of(mesh: &Mesh, polyhedra: &Polyhedra) -> Self {
        let mut shapes = Self::default();
        let mut numbers = HashMap::new();
        for cell in 0..mesh.cells() {
            let mut local = |&corner: &u32| {
                *numbers.entry(corner).or_insert_with(|| {
                    shapes.points.push(polyhedra.points[corner as usize]);
                    shapes.points.len() as i64 - 1
                })
            };
            let outward = |&face: &u32| {
                let mut corners: Vec<i64> = polyhedra.face(face as usize).iter().map(&mut local).collect();
                if u64::from(polyhedra.owners[face as usize]) != mesh.number(cell) {
                    corners.reverse();
                }
                corners
            };
            let faces: Vec<Vec<i64>> = mesh.faces(cell).iter().map(outward).collect();
            let mut corners = faces.concat();
            corners.sort_unstable();
            corners.dedup();
            let (kind, corners) = solid(&faces, &corners).unwrap_or((POLYHEDRON, corners));
            if kind == POLYHEDRON {
                shapes.faces.push(faces.len() as i64);
                shapes
                    .faces
                    .extend(faces.iter().flat_map(|face| [face.len() as i64].into_iter().chain(face.iter().copied())));
            }
            shapes.face_offsets.push(if kind == POLYHEDRON { shapes.faces.len() as i64 } else { -1 });
            shapes.connectivity.extend(corners);
            shapes.offsets.push(shapes.connectivity.len() as i64);
            shapes.types.push(kind);
        }
        shapes
    }
}

/// VTK's type and order of corners: a base, then its apex or the corner above each of its own.
fn solid(faces: &[Vec<i64>], corners: &[i64]) -> Option<(u8, Vec<i64>)> {
    let with = |sides: usize| faces.iter().filter(move |face| face.len() == sides);
    let (kind, base_sides) = match (corners.len(), faces.len(), with(3).count(), with(4).count()) {
        (4, 4, 4, 0) => (10, 3),
        (8, 6, 0, 6) => (12, 4),
        (5, 5, 4, 1) => (14, 4),
        _ => return None,
    };
    let mut base = with(base_sides).next()?.clone();
    // VTK's volumes are positive when the base faces inwards.
    base.reverse();
    let edges = || faces.iter().flat_map(|face| face.iter().zip(face.iter().cycle().skip(1)));
    let above = |corner: &i64| edges().find(|(from, to)| *from == corner && !base.contains(to)).map(|(_, to)| *to);
    let top: Vec<i64> = base.iter().take(corners.len() - base.len()).map(above).collect::<Option<_>>()?;
    Some((kind, [base, top].concat()))
}
