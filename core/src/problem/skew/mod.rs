//! The geometry of the non-orthogonal correction.
//!
//! A two-point flux is right only where the line from a cell's centre to a face runs along `K·n`.
//! Elsewhere it is the potential at a shifted centre that drives the flux, and a gradient gives that.
//!
//! The shifts are parallel to the face, and that part of a gradient is the same on both sides of it. So one mean of the
//! two cells' gradients serves for both shifts, which largely cancel. With each cell's own, a drop across a thin cell could
//! drive flow against itself.
//!
//! Among unlike rocks, the directions in which a cell's gradient is known can fall into a plane, and the gradient across
//! that plane is noise. So each gradient counts in the mean by the *spread* of its directions, and is kept times that spread.
//!
//! A *crossing* is a face, a link or a connection. They are numbered part by part, and in each part in that order.

mod fit;

use alloc::{vec, vec::Vec};
use core::ops::Range;

use super::transmissibility::conormal;
use super::{Connection, HalfFace, Problem};
use crate::lanes::Lanes;
use crate::linear::Graph;
use crate::mesh::{dot, length, plus_scaled};

/// Shifts under this fraction of the way to a face are what rounding leaves in a mesh's file.
const NEGLIGIBLE_SHIFT: f64 = 1e-3;

/// A vector for the row at each end of a crossing. Single precision halves the memory traffic, and is as if the
/// mesh's file had seven digits.
#[derive(Clone, Copy, Default)]
pub(crate) struct Ends {
    /// A connection has its row at both, and no vector at the second.
    pub rows: [u32; 2],
    pub vectors: [[f32; 3]; 2],
}

/// A crossing's drop gains the product of `vector` with the sum of its rows' gradients.
#[derive(Clone, Copy, Default)]
pub(crate) struct Shift {
    pub rows: [u32; 2],
    /// The first centre's shift less the second's, over the sum of the rows' spreads, m.
    pub vector: [f32; 3],
}

impl Shift {
    /// What a connection's one gradient is multiplied by, m.
    pub fn of_connection(&self) -> Lanes<3> {
        Lanes::widened(&self.vector) * 2.0
    }
}

#[derive(Clone)]
pub(crate) struct Crossings {
    pub faces: Range<usize>,
    pub links: Range<usize>,
    pub connections: Range<usize>,
}

impl Crossings {
    pub fn all(&self) -> Range<usize> {
        self.faces.start..self.connections.end
    }
}

#[derive(Default)]
pub(crate) struct Skew {
    pub parts: Vec<Crossings>,
    /// What each end's gradient gains from a unit rise of potential, away from that end.
    pub weights: Vec<Ends>,
    pub shifts: Vec<Shift>,
    /// For the limiter: at each end, the root of the other's spread over its own. They are 0 where nothing is limited.
    pub deviation_scales: Vec<[f32; 2]>,
    /// Each row that has a connection, with each of its faces and links; sorted.
    beside_connections: Vec<[u32; 2]>,
}

impl Skew {
    /// None if no face of any rank needs its centres shifted. It also completes the connections. All ranks call it together.
    pub fn new(problem: &mut Problem) -> Option<Self> {
        if !is_skewed(problem) {
            return None;
        }
        let mut skew = Self::default();
        let mut count = 0;
        for part in &problem.domain.graph.parts {
            let own = problem.connections.all.iter_mut().filter(|connection| part.rows.contains(&connection.row));
            let faces = count..count + part.neighbours().len();
            let links = faces.end..faces.end + part.links.len();
            count = own.fold(links.end, |crossing, connection| {
                connection.crossing = crossing;
                crossing + 1
            });
            skew.parts.push(Crossings { connections: links.end..count, faces, links });
        }
        skew.weights = vec![Ends::default(); count];
        problem.connections.iter().for_each(|each| skew.weights[each.crossing].rows = [each.row as u32; 2]);
        skew.shifts = skew.weights.iter().map(|ends| Shift { rows: ends.rows, ..Shift::default() }).collect();
        fit::fit(problem, &mut skew);
        skew.list_beside_connections(problem);

        let gain = |connection: &Connection| {
            let held = problem
                .connections
                .of_rows(connection.row..connection.row + 1)
                .iter()
                .filter(|each| each.holds_pressure);
            let shift = skew.shifts[connection.crossing].of_connection().0;
            -held.map(|held| dot(skew.weights[held.crossing].vectors[0].map(f64::from), shift)).sum::<f64>()
        };
        let gains: Vec<f64> = problem.connections.iter().map(gain).collect();
        problem
            .connections
            .all
            .iter_mut()
            .zip(gains)
            .for_each(|(connection, gain)| connection.non_orthogonal_gain = gain);
        Some(skew)
    }

    fn list_beside_connections(&mut self, problem: &Problem) {
        let mut is_connected = vec![false; problem.rows()];
        problem.connections.iter().for_each(|connection| is_connected[connection.row] = true);
        for Crossings { faces, links, .. } in &self.parts {
            // A link's second row has its own copy.
            for (end, crossings) in [(0, faces.start..links.end), (1, faces.clone())] {
                let all = crossings.map(|crossing| [self.shifts[crossing].rows[end], crossing as u32]);
                self.beside_connections.extend(all.filter(|&[row, _]| is_connected[row as usize]));
            }
        }
        self.beside_connections.sort_unstable();
    }

    /// The faces and links of a row that has a connection.
    pub fn crossings_of_connected(&self, row: usize) -> impl Iterator<Item = usize> {
        let from = &self.beside_connections[self.beside_connections.partition_point(|each| (each[0] as usize) < row)..];
        from.iter().take_while(move |each| each[0] as usize == row).map(|each| each[1] as usize)
    }

    /// The crossing of a row's half-face, and which of its ends the row is.
    pub fn locate(&self, graph: &Graph, row: usize, &HalfFace { other, repeats, .. }: &HalfFace) -> (usize, usize) {
        let index = graph.parts.partition_point(|part| part.rows.end <= row);
        let (part, crossings) = (&graph.parts[index], &self.parts[index]);
        let local = |row: usize| (row - part.rows.start) as u32;
        let found = if part.rows.contains(&other) {
            let mut faces = part
                .faces_of(local(row.min(other)) as usize)
                .filter(|&face| part.neighbours()[face] == local(row.max(other)));
            faces.nth(repeats).map(|face| (crossings.faces.start + face, usize::from(other < row)))
        } else {
            let own = part.links.partition_point(|link| link.row < local(row))..part.links.len();
            own.filter(|&link| part.links[link].column as usize == other)
                .nth(repeats)
                .map(|link| (crossings.links.start + link, 0))
        };
        found.expect("the graph has every half-face")
    }
}

fn is_skewed(problem: &Problem) -> bool {
    let skewed = |cell: usize| {
        problem.mesh.sides(cell).any(|side| {
            length(shift(conormal(&problem.rock, cell, side.area), side.area, side.offset))
                > NEGLIGIBLE_SHIFT * length(side.offset)
        })
    };
    (problem.mesh.polyhedra().is_some() || problem.rock.off_diagonal(0).is_some())
        && !problem.mesh.is_network()
        && problem.parallel.any(problem.cell_of.iter().any(|&cell| skewed(cell as usize)))
}

/// The move of a cell's centre, parallel to a face, after which the line to the face's centre runs along `K·n`.
#[inline(always)]
fn shift(along: [f64; 3], area: [f64; 3], offset: [f64; 3]) -> [f64; 3] {
    if dot(along, area) > 0.0 { plus_scaled(offset, -dot(offset, area) / dot(along, area), along) } else { [0.0; 3] }
}
