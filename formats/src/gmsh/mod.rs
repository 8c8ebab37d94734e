//! Gmsh's `.msh` files, of versions 2.2 and 4.1, in ascii or binary.

mod elements;
mod faces;
mod sections;

use std::collections::{BTreeMap, BTreeSet};

use permeate_core::{DealtMesh, Parallelism};

use crate::Result;
use crate::source::{Open, Source};
use permeate_core::parallel::Hand;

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

/// One of those that a rank keeps.
struct Element {
    tag: i64,
    shape: &'static Shape,
    /// Its place among all the file's elements of its dimension.
    number: u32,
    /// An index into the sets of physical groups.
    groups: u32,
    /// Indices into all the points, once they have been looked up.
    nodes: [u32; 8],
}

impl Element {
    fn nodes(&self) -> &[u32] {
        &self.nodes[..self.shape.nodes]
    }
}

/// What one rank keeps of a file. Every rank reads all of it.
#[derive(Default)]
struct File {
    /// This rank's, dealt round-robin, and the number of all.
    points: Vec<[f64; 3]>,
    all_points: usize,
    /// The points whose tags this rank answers for.
    point_of_tag: Vec<(i64, u32)>,
    /// Any that have the same nodes are on one rank.
    elements: Vec<Element>,
    /// The tags of each element's nodes in turn.
    node_tags: Vec<i64>,
    group_sets: Vec<Vec<i64>>,
    /// By dimension, the sets that the elements of any rank are in.
    used_sets: [BTreeSet<u32>; 4],
    /// By dimension and tag.
    group_names: BTreeMap<(i64, i64), String>,
}

/// A key that is alike for any order of the nodes.
fn key<const N: usize>(nodes: &[u32]) -> [u32; N] {
    let mut key = std::array::from_fn(|k| nodes.get(k).copied().unwrap_or(u32::MAX));
    key.sort_unstable();
    key
}

/// All ranks call it together.
pub fn read(files: &dyn Open, name: &str, thickness: f64, parallel: &Parallelism) -> Result<DealtMesh> {
    let hand = Hand::of(parallel);
    let parse = |source: Source| sections::parse(name, source.mesh_stream(hand.ranks), hand);
    let mut file = parallel.agree(Source::open(files, name).and_then(parse))?;
    let dimension = elements::make_solid(name, &mut file, thickness, parallel)?;
    faces::connect(name, file, dimension, parallel)
}
