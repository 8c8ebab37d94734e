//! Parts the rock among the forcings, so that each flood's accuracy can be judged apart from the others'.
//!
//! A row belongs to the forcing that it reaches through the least resistance, which Dijkstra's method finds.

use alloc::{collections::BinaryHeap, vec, vec::Vec};
use core::cmp::Reverse;

use super::Problem;
use crate::parallel::HaloBuffer;

/// The resistance of the way to a forcing, 1/m³, and that forcing's number. Ties go to the lower number.
type Way = [f64; 2];

/// Each row's forcing, or their count if it reaches none. Empty if there are too few for two floods.
/// All ranks call it together.
pub(crate) fn zones(problem: &Problem) -> Vec<u32> {
    let (rows, count) = (problem.rows(), problem.case.forcings.len());
    if count < 3 {
        return Vec::new();
    }
    let mut search =
        Search { ways: vec![[f64::INFINITY, count as f64]; problem.domain.rows_with_ghosts()], ..Search::default() };
    problem.connections.iter().for_each(|connection| search.offer(connection.row, [0.0, connection.forcing as f64]));
    let mut buffer = HaloBuffer::default();
    // Each round carries the ways through one more rank.
    while problem.parallel.any(!search.queue.is_empty()) {
        while let Some(Reverse((resistance, row))) = search.queue.pop() {
            let way = search.ways[row];
            for face in problem.half_faces(row).filter(|_| resistance == way[0].to_bits()) {
                if face.other < rows {
                    search.offer(face.other, [way[0] + 1.0 / face.transmissibility, way[1]]);
                }
            }
        }
        problem.domain.graph.halo.update(&problem.parallel, 2, search.ways.as_flattened_mut(), &mut buffer);
        for (part, values) in problem.domain.graph.parts.iter().zip(&problem.domain.transmissibilities) {
            for (link, transmissibility) in part.links.iter().zip(&values.links) {
                let [resistance, forcing] = search.ways[link.column as usize];
                search.offer(part.rows.start + link.row as usize, [resistance + 1.0 / transmissibility, forcing]);
            }
        }
    }
    search.ways[..rows].iter().map(|way| way[1] as u32).collect()
}

#[derive(Default)]
struct Search {
    ways: Vec<Way>,
    /// Rows whose way has yet to be passed on. Resistances are not negative, so their bits sort as they do.
    queue: BinaryHeap<Reverse<(u64, usize)>>,
}

impl Search {
    fn offer(&mut self, row: usize, way: Way) {
        if way < self.ways[row] {
            self.ways[row] = way;
            self.queue.push(Reverse((way[0].to_bits(), row)));
        }
    }
}
