//! Nonlinear Gauss-Seidel on the saturations, where a linear model of them cannot be trusted.
//!
//! Newton moves a front into dry rock by one cell an iteration. With the total flows frozen, the
//! cells can instead be solved one at a time, each queueing its neighbours. The converged answer is
//! a fixed point of this, so it changes only how soon Newton gets there.

mod adjacency;
mod cell;
mod part;

use alloc::{vec, vec::Vec};
use itertools::izip;

use crate::lanes::Lanes;
use crate::laws::Laws;
use crate::linear::Part;
use crate::parallel::{HaloBuffer, vectorised};
use crate::problem::{State, saturation_changes};
use crate::solver::attempt::Attempt;
use crate::solver::discrete::{Assembler, Kernel, is_common};
use crate::solver::equations::Correction;
use crate::solver::model::Model;
use crate::solver::model::bounds::chop;
use adjacency::Adjacency;
use part::PartSweeps;

#[derive(Default)]
pub(in crate::solver::nonlinear) struct LocalSweeps {
    /// For each part, the rows that have moved further than the linear model can be trusted, counted from its start.
    seeds: Vec<Vec<usize>>,
    /// For each part; made for the first sweeps.
    adjacency: Vec<Adjacency>,
    buffer: HaloBuffer,
}

impl LocalSweeps {
    /// Sweeps an iterate that has been moved from the assembler's by a correction, with the total flows that the
    /// correction predicts. All ranks call it together.
    pub fn after_update<const P: usize, const N: usize, K: Kernel<P>>(
        &mut self,
        attempt: &Attempt,
        assembler: &Assembler<P, K>,
        correction: &mut Correction,
        is_struggling: bool,
        state: &mut State,
    ) {
        if self.find_seeds(attempt, assembler, correction.by_row::<P, N>()) {
            self.run(attempt, assembler, correction, is_struggling && attempt.domain.can_overturn, state);
        }
    }

    /// Sweeps an extrapolated guess with the total flows of the start, as a sharp front is better found than
    /// extrapolated. Capillarity smooths it, and makes sweeps slow. All ranks call it together.
    pub fn after_prediction<const P: usize, K: Kernel<P>>(
        &mut self,
        attempt: &Attempt,
        assembler: &mut Assembler<P, K>,
        correction: &mut Correction,
        guess: &mut State,
    ) {
        let is_wanted = attempt.tuning.sweeps_prediction && !attempt.medium.has_capillarity;
        if is_wanted && self.find_seeds(attempt, assembler, |row| guess.at(row).change_since(attempt.start.at(row))) {
            correction.values.fill(0.0);
            assembler.conditions.update(attempt, attempt.start, &assembler.cells);
            self.run(attempt, assembler, correction, false, guess);
        }
    }

    /// Finds the rows whose `change` of variables is large, and tells whether any rank has one.
    fn find_seeds<const P: usize, K: Kernel<P>>(
        &mut self,
        &Attempt { domain, medium, tuning, .. }: &Attempt,
        assembler: &Assembler<P, K>,
        change: impl Fn(usize) -> [f64; P] + Sync + Copy,
    ) -> bool {
        if P == 1 || !K::Model::IS_IMMISCIBLE || tuning.max_sweeps == 0 {
            return false;
        }
        self.seeds = domain.parallel.map(domain.graph.parts.iter(), |part| {
            vectorised!(if is_common(P, P), {
                let (laws, least, change) = (&K::laws(medium), Lanes([tuning.queueing_limits[0]; P]), change);
                let is_large = |row: usize, change: [f64; P]| {
                    let mobility = assembler.cells.at(laws, row).mobility;
                    saturation_changes(&change).abs().largest() > tuning.trusted_change
                        || mobility.change_for(&change).abs().exceeds(mobility.value * tuning.trusted_mobility_change).any()
                };
                let mut seeds = Vec::new();
                for row in part.rows.clone() {
                    if saturation_changes(&change(row)).abs().exceeds(least).any() && is_large(row, change(row)) {
                        seeds.push(row - part.rows.start);
                    }
                }
                seeds
            })
        });
        domain.parallel.any(self.seeds.iter().any(|seeds| !seeds.is_empty()))
    }

    fn run<const P: usize, K: Kernel<P>>(
        &mut self,
        attempt: &Attempt,
        assembler: &Assembler<P, K>,
        correction: &mut Correction,
        is_restrained: bool,
        state: &mut State,
    ) {
        let (domain, graph, forcings) = (attempt.domain, &attempt.domain.graph, &assembler.conditions.forcings);
        if self.adjacency.is_empty() {
            self.adjacency = graph.parts.iter().map(|part| Adjacency::new(attempt.connections, part)).collect();
        }
        domain.exchange(correction.block_size, &mut correction.values, &mut self.buffer);
        domain.exchange(P, &mut state.saturation, &mut self.buffer);
        let connection_flows = &forcings.shared.predict(attempt, &forcings.flows, correction);
        let saturations = state.saturation.as_chunks_mut::<P>().0;
        let beyond_links = |part: &Part| part.links.iter().map(|link| saturations[link.column as usize]).collect();
        let beyond_links: Vec<Vec<[f64; P]>> = graph.parts.iter().map(beyond_links).collect();
        let parts = izip!(0.., graph.split(saturations), &self.adjacency, &beyond_links, &self.seeds);
        domain.parallel.for_each(parts, |(index, saturations, adjacency, beyond_links, seeds)| {
            let mut sweeps = PartSweeps {
                attempt,
                assembler,
                correction,
                connection_flows,
                laws: Laws { is_taylor: false, ..attempt.medium.laws() },
                part: &graph.parts[index],
                transmissibilities: &domain.transmissibilities[index],
                corrections: assembler.conditions.non_orthogonal.of_part(domain, index),
                is_queued: vec![false; saturations.len()],
                adjacency,
                beyond_links,
                saturations,
            };
            let before = is_restrained.then(|| sweeps.saturations.to_vec());
            sweeps.run(seeds);
            for (now, &before) in sweeps.saturations.iter_mut().zip(before.iter().flatten()) {
                let change = Lanes(*now) - Lanes(before);
                *now = (Lanes(before) + change * chop(change, attempt.tuning.restrained_change)).0;
            }
        });
    }
}
