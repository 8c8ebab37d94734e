//! A mesh that is given as cells and the transmissibilities between them, as pore networks and faulted grids are.
//!
//! Each cell is a cube of its volume about its centre. That is what wells, regions and pictures see of it, but nothing
//! flows through its faces.

use alloc::{vec, vec::Vec};

use super::{Polyhedra, dot};

/// Two cells by their numbers in the whole mesh, and what conducts between them, m³.
#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub cells: [u32; 2],
    pub transmissibility: f64,
}

/// Anticlockwise from outside. The bits of a corner's number are its ends along x, y and z.
const CUBE: [[u32; 4]; 6] = [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]];

/// `cells` gives each one's centre, m, and its volume, m³.
pub(super) fn cubes(cells: &[([f64; 3], f64)]) -> Polyhedra {
    let mut cubes = Polyhedra::default();
    for (cell, &(centre, volume)) in (0..).zip(cells) {
        let half = 0.5 * libm::cbrt(volume);
        let corner = |number: usize| core::array::from_fn(|axis| centre[axis] + [-half, half][number >> axis & 1]);
        cubes.points.extend((0..8).map(corner));
        for face in CUBE {
            cubes.corners.extend(face.map(|corner| 8 * cell + corner));
            cubes.face_ends.push(cubes.corners.len() as u32);
            cubes.owners.push(cell);
        }
    }
    cubes
}

/// The square of the distance from a point to the nearest centre of the [`cubes`] that hold it, m².
pub(super) fn least_square_distance(cubes: &Polyhedra, point: [f64; 3]) -> f64 {
    let distances = cubes.points.chunks(8).filter_map(|corners| {
        let (low, high) = (corners[0], corners[7]);
        let way: [f64; 3] = core::array::from_fn(|k| point[k] - low[k].midpoint(high[k]));
        (0..3).all(|k| way[k].abs() <= 0.5 * (1.0 + 1e-9) * (high[k] - low[k])).then(|| dot(way, way))
    });
    distances.fold(f64::MAX, f64::min)
}

/// The edges of each cell that a rank owns.
pub(super) struct Adjacency {
    starts: Vec<u32>,
    /// Among the owned cells and the ghosts.
    neighbours: Vec<u32>,
    transmissibilities: Vec<f64>,
}

impl Adjacency {
    /// `numbers` are those of the `owned` cells, then of the ghosts, in a mesh of so many `cells`.
    pub fn new(edges: &[Edge], numbers: &[u32], owned: usize, cells: usize) -> Self {
        let mut places = vec![u32::MAX; cells];
        (0..).zip(numbers).for_each(|(place, &number)| places[number as usize] = place);
        let both_ways = edges.iter().flat_map(|&Edge { cells, transmissibility }| {
            let [first, second] = cells.map(|number| places[number as usize]);
            [(first, second, transmissibility), (second, first, transmissibility)]
        });
        let mut own: Vec<_> = both_ways.filter(|edge| (edge.0 as usize) < owned).collect();
        own.sort_unstable_by_key(|edge| (edge.0, edge.1));
        Self {
            starts: (0..=owned as u32).map(|cell| own.partition_point(|edge| edge.0 < cell) as u32).collect(),
            neighbours: own.iter().map(|edge| edge.1).collect(),
            transmissibilities: own.iter().map(|edge| edge.2).collect(),
        }
    }

    /// A cell's neighbours, and the transmissibility to each.
    pub fn of(&self, cell: usize) -> (&[u32], &[f64]) {
        let range = self.starts[cell] as usize..self.starts[cell + 1] as usize;
        (&self.neighbours[range.clone()], &self.transmissibilities[range])
    }
}
