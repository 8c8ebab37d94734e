//! Every face of each row of a part. The graph lists a face only with its lower row.

use alloc::{vec, vec::Vec};
use core::mem::replace;

use crate::linear::Part;
use crate::problem::Connections;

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
    /// A lower row, whose own faces are few enough to search; or the number of rows, plus a link.
    entries: Vec<u32>,
    /// Whether each row has a connection.
    pub is_connected: Vec<bool>,
}

impl Adjacency {
    pub fn new(connections: &Connections, part: &Part) -> Self {
        let all = || {
            let links = part.links.iter().zip(part.rows.len()..).map(|(link, entry)| (link.row as usize, entry));
            part.faces().map(|(i, j)| (j, i)).chain(links)
        };
        let mut starts = vec![0; part.rows.len() + 1];
        all().for_each(|(row, _)| starts[row] += 1);
        (0..part.rows.len()).for_each(|row| starts[row + 1] += starts[row]);
        let mut entries = vec![0; starts[part.rows.len()] as usize];
        for (row, entry) in all() {
            starts[row] -= 1;
            entries[starts[row] as usize] = entry as u32;
        }
        let mut is_connected = vec![false; part.rows.len()];
        connections
            .of_rows(part.rows.clone())
            .iter()
            .for_each(|connection| is_connected[connection.row - part.rows.start] = true);
        Self { starts, entries, is_connected }
    }

    fn lower(&self, row: usize) -> &[u32] {
        &self.entries[self.starts[row] as usize..self.starts[row + 1] as usize]
    }

    /// Within the part.
    pub fn neighbours<'a>(&'a self, part: &'a Part, row: usize) -> impl Iterator<Item = usize> + 'a {
        let all = self.lower(row).iter().chain(&part.neighbours()[part.faces_of(row)]);
        all.map(|&other| other as usize).filter(|&other| other < part.rows.len())
    }

    #[inline(always)]
    pub fn of<'a>(&'a self, part: &'a Part, row: usize) -> impl Iterator<Item = Adjacent> + 'a {
        let (mut last, mut face) = (LINK, 0);
        let lower = self.lower(row).iter().map(move |&entry| match entry.checked_sub(part.rows.len() as u32) {
            Some(index) => Adjacent { neighbour: LINK, index },
            None => {
                // Two cells may share several faces, whose entries then follow one another.
                face = if replace(&mut last, entry) == entry { face + 1 } else { part.faces_of(entry as usize).start };
                while part.neighbours()[face] as usize != row {
                    face += 1;
                }
                Adjacent { neighbour: entry, index: face as u32 }
            }
        });
        lower.chain(part.faces_of(row).map(|face| Adjacent { neighbour: part.neighbours()[face], index: face as u32 }))
    }
}
