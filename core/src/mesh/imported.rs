//! An imported mesh as a case holds it: whole, or the piece of one rank.

use alloc::{vec, vec::Vec};

use super::geometry::{face, incidences};
use super::{Edge, Polyhedra, minus, network, partition, plus_scaled};
use crate::Parallelism;

pub(crate) struct ImportedMesh {
    /// In metres. A piece has only the faces and points of its own cells, but knows cells by their numbers in the whole.
    pub polyhedra: Polyhedra,
    /// In the whole.
    pub cells: usize,
    /// For a network, which is always whole.
    pub edges: Option<Vec<Edge>>,
    /// For a piece.
    pub placement: Option<Placement>,
}

/// Which cells are a rank's.
#[derive(Clone)]
pub(crate) struct Placement {
    pub ranks: usize,
    /// In rising order.
    pub owned: Vec<u32>,
    /// For each face with another rank's cell: that rank, the own cell, and the other.
    pub crossings: Vec<[u32; 3]>,
}

impl ImportedMesh {
    pub fn whole(polyhedra: Polyhedra) -> Self {
        Self { cells: polyhedra.cells(), polyhedra, edges: None, placement: None }
    }

    /// `cells` gives each one's centre, m, and its volume, m³.
    pub fn network(cells: &[([f64; 3], f64)], edges: Vec<Edge>) -> Self {
        Self { edges: Some(edges), ..Self::whole(network::cubes(cells)) }
    }

    pub fn faces_a_cell(&self) -> f64 {
        let cells = self.placement.as_ref().map_or(self.cells, |placement| placement.owned.len());
        self.polyhedra.owners.len() as f64 / cells.max(1) as f64
    }

    /// For a mesh that every rank has whole. Each finds the same partition.
    pub(super) fn place(&self, split: Option<[u32; 3]>, parallel: &Parallelism) -> Placement {
        let (rank, ranks) = (parallel.communicator().rank() as u32, parallel.ranks());
        if ranks == 1 {
            return Placement { ranks, owned: (0..self.cells as u32).collect(), crossings: Vec::new() };
        }
        let polyhedra = &self.polyhedra;
        let faces = polyhedra.owners.iter().zip(&polyhedra.neighbours).map(|(&a, &b)| [a, b]);
        let joins = faces.chain(self.edges.iter().flatten().map(|edge| edge.cells));
        let origin = lowest_corner(&Parallelism::default(), &polyhedra.points);
        let mut middles = Middles::new(self.cells);
        incidences(polyhedra)
            .for_each(|(index, cell, _)| middles.add(cell, minus(face(polyhedra, index).centre, origin)));
        let homes = partition::of_points(&Parallelism::default(), &middles.means(), &|cell| cell, split, ranks);
        let home = |cell: u32| homes[cell as usize];
        let both_ways = joins.flat_map(|[a, b]| [[a, b], [b, a]]);
        let leaving = both_ways.filter(|&[own, other]| home(own) == rank && home(other) != rank);
        Placement {
            ranks,
            owned: (0..self.cells as u32).filter(|&cell| home(cell) == rank).collect(),
            crossings: leaving.map(|[own, other]| [home(other), own, other]).collect(),
        }
    }
}

/// Of the points of all ranks.
pub(super) fn lowest_corner(parallel: &Parallelism, points: &[[f64; 3]]) -> [f64; 3] {
    super::geometry::least_of_all(parallel, super::geometry::box_around(points.iter().copied())[0])
}

/// For each cell, the sum of its faces' places and their number. The mean places it well enough to choose its rank.
pub(super) struct Middles(Vec<([f64; 3], f64)>);

impl Middles {
    pub fn new(cells: usize) -> Self {
        Self(vec![([0.0; 3], 0.0); cells])
    }

    pub fn add(&mut self, cell: usize, place: [f64; 3]) {
        let (sum, count) = self.0[cell];
        self.0[cell] = (plus_scaled(sum, 1.0, place), count + 1.0);
    }

    pub fn means(self) -> Vec<[f32; 3]> {
        self.0.iter().map(|(sum, count)| sum.map(|sum| (sum / count.max(1.0)) as f32)).collect()
    }
}
