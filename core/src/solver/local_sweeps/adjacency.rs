//! Every face of each row of a part. The graph lists a face only with its lower row.

use alloc::{vec, vec::Vec};

use crate::linear::Part;
use crate::problem::Problem;

/// Stands for the neighbour across a link.
pub(super) const LINK: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct Adjacent {
    /// Counted from the start of the part, or [`LINK`].
    pub neighbour: u32,
    /// Among the part's faces, or its links.
    pub index: u32,
}

/// For each row, its faces with lower rows and its links.
pub(super) struct Adjacency {
    starts: Vec<u32>,
    entries: Vec<Adjacent>,
    /// Whether each row has a connection.
    pub is_connected: Vec<bool>,
}

impl Adjacency {
    pub fn new(problem: &Problem, part: &Part) -> Self {
        let all = || {
            let faces = part.faces().zip(0..).map(|((i, j), index)| (j, Adjacent { neighbour: i as u32, index }));
            let links = part.links.iter().zip(0..);
            faces.chain(links.map(|(link, index)| (link.row as usize, Adjacent { neighbour: LINK, index })))
        };
        let mut starts = vec![0; part.rows.len() + 1];
        all().for_each(|(row, _)| starts[row] += 1);
        (0..part.rows.len()).for_each(|row| starts[row + 1] += starts[row]);
        let mut entries = vec![Adjacent { neighbour: 0, index: 0 }; starts[part.rows.len()] as usize];
        for (row, entry) in all() {
            starts[row] -= 1;
            entries[starts[row] as usize] = entry;
        }
        let mut is_connected = vec![false; part.rows.len()];
        problem
            .connections_of(part.rows.clone())
            .iter()
            .for_each(|connection| is_connected[connection.row - part.rows.start] = true);
        Self { starts, entries, is_connected }
    }

    #[inline(always)]
    pub fn of<'a>(&'a self, part: &'a Part, row: usize) -> impl Iterator<Item = Adjacent> + 'a {
        let higher = part.faces_of(row).map(|face| Adjacent { neighbour: part.neighbours()[face], index: face as u32 });
        self.entries[self.starts[row] as usize..self.starts[row + 1] as usize].iter().copied().chain(higher)
    }
}
