//! Gmsh's `.msh` files, of versions 2.2 and 4.1, in ascii or binary.

mod faces;
mod sections;

use std::collections::{BTreeMap, HashMap};

use permeate_core::Polyhedra;

use crate::Result;

/// A first-order element type.
struct Shape {
    code: i64,
    dimension: i64,
    nodes: usize,
    /// For a solid, each face's nodes, anticlockwise from outside.
    faces: &'static [&'static [usize]],
}

const SHAPES: [Shape; 8] = [
    Shape { code: 15, dimension: 0, nodes: 1, faces: &[] },
    Shape { code: 1, dimension: 1, nodes: 2, faces: &[] },
    Shape { code: 2, dimension: 2, nodes: 3, faces: &[] },
    Shape { code: 3, dimension: 2, nodes: 4, faces: &[] },
    Shape { code: 4, dimension: 3, nodes: 4, faces: &[&[0, 2, 1], &[0, 1, 3], &[0, 3, 2], &[1, 2, 3]] },
    Shape {
        code: 5,
        dimension: 3,
        nodes: 8,
        faces: &[&[0, 3, 2, 1], &[4, 5, 6, 7], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7]],
    },
    Shape {
        code: 6,
        dimension: 3,
        nodes: 6,
        faces: &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
    },
    Shape { code: 7, dimension: 3, nodes: 5, faces: &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]] },
];

struct Element {
    tag: i64,
    shape: &'static Shape,
    /// Indices into the points.
    nodes: [u32; 8],
    /// An index into the sets of physical groups.
    groups: usize,
}

impl Element {
    fn nodes(&self) -> &[u32] {
        &self.nodes[..self.shape.nodes]
    }
}

#[derive(Default)]
struct File {
    points: Vec<[f64; 3]>,
    point_of_tag: HashMap<i64, u32>,
    elements: Vec<Element>,
    group_sets: Vec<Vec<i64>>,
    /// By dimension and tag.
    group_names: BTreeMap<(i64, i64), String>,
}

pub fn read(name: &str, bytes: &[u8], thickness: f64) -> Result<Polyhedra> {
    faces::connect(name, sections::parse(name, bytes)?, thickness)
}
