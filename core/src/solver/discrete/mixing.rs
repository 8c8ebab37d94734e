//! The conductances to the solutes' diffusion and dispersion. They are those of a step's start, and hold throughout it.

use alloc::{vec, vec::Vec};
use itertools::izip;

use crate::laws::Solution;
use crate::problem::Passages;
use crate::solver::attempt::Attempt;
use crate::solver::carrier::{Carrier, less_upwinding};

/// Each conductance is for each solution, in kg/s. There are none if nothing spreads.
#[derive(Default)]
pub(in crate::solver) struct Mixing {
    of_parts: Vec<Vec<[f64; 2]>>,
    pub of_connections: Vec<[f64; 2]>,
}

impl Mixing {
    pub fn none(attempt: &Attempt, passages: &Passages) -> Self {
        Self {
            of_parts: passages.of_parts.iter().map(|part| vec![[0.0; 2]; part.len()]).collect(),
            of_connections: vec![[0.0; 2]; attempt.connections.len()],
        }
    }

    #[inline(always)]
    pub fn of_passage(&self, part: usize, number: usize) -> [f64; 2] {
        self.of_parts.get(part).map_or([0.0; 2], |passages| passages[number])
    }

    /// Sets those of the solution with this index, whose solvent flows as `carrier` tells.
    pub fn set(&mut self, attempt: &Attempt, passages: &Passages, index: usize, carrier: &Carrier) {
        let Attempt { domain, medium, connections, start, .. } = *attempt;
        let Solution { solvent, solute, ref spreading, .. } = medium.solutions[index];
        // Among its own phase a solute is at hand right up to a face, however little solvent there is.
        let content = |row: usize, most: f64| {
            let saturations = start.saturations(row);
            passages.porosity[row] * (saturations[solvent] + saturations[solute]).min(most)
        };
        domain.parallel.for_each(
            izip!(&mut self.of_parts, &passages.of_parts, &carrier.across),
            |(own, passages, rates)| {
                for (conductances, passage, &rate) in izip!(own, passages, rates) {
                    let [first, second] = passage.rows().map(|row| start.saturations(row)[solvent]);
                    let contents = passage.rows().map(|row| content(row, first.max(second)));
                    conductances[index] =
                        less_upwinding(carrier.spread(spreading, passage, rate, contents).conductance, passage, rate);
                }
            },
        );
        for (conductances, connection) in self.of_connections.iter_mut().zip(connections.iter()) {
            let content = content(connection.row, start.saturations(connection.row)[solvent]);
            conductances[index] = carrier.conductance_at(spreading, connection, content);
        }
    }
}
