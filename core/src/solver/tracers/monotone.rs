//! One substep of the scheme that makes no new extreme. It is Crank and Nicolson's, but more implicit around each row
//! that would otherwise give more than it holds.

use alloc::{vec, vec::Vec};
use core::sync::atomic::AtomicBool;
use itertools::izip;

use super::Setting;
use super::exchange::Exchange;
use crate::linear::{FaceBlocks, LinearSolver, Matrix, Method, StoppingRule};
use crate::parallel::HaloBuffer;

/// The couplings have single precision, and the wells' mixing is left out of them. So the solve is repeated on what is
/// left, until that is this fraction of the concentrations.
const TOLERANCE: f64 = 1e-13;
const MOST_ROUNDS: usize = 100;

pub(super) struct Monotone<'a> {
    exchange: &'a Exchange<'a>,
    matrix: Matrix<1>,
    solver: LinearSolver<1>,
}

/// How much of a substep's decay to take at its end, so that decay alone is exact. `decay` is `λ Δt`.
fn implicit_decay(decay: f64) -> f64 {
    if decay < 1e-4 { 0.5 } else { 1.0 / -libm::expm1(-decay) - 1.0 / decay }
}

impl<'a> Monotone<'a> {
    pub fn new(exchange: &'a Exchange<'a>, method: Method) -> Self {
        Self {
            exchange,
            matrix: Matrix::zero(exchange.setting.domain.graph.clone()),
            solver: LinearSolver::new(method, false),
        }
    }

    /// Moves the concentrations on by `length`, while the capacities go from the first to the second. It adds to what
    /// has `entered` this rank through each forcing, and gives what has decayed there, kg. All ranks call it together.
    pub fn solve(
        &mut self,
        length: f64,
        [before, after]: [&[f64]; 2],
        concentration: &mut [f64],
        entered: &mut [f64],
    ) -> f64 {
        let (exchange, start) = (self.exchange, concentration.to_vec());
        let Setting { domain, connections, tracer, .. } = exchange.setting;
        let decay = tracer.decay_rate * length;
        let [early, late] = [decay * (1.0 - implicit_decay(decay)), decay * implicit_decay(decay)];
        let mut implicit: Vec<f64> = izip!(before, &exchange.rows)
            .map(|(capacity, sums)| {
                (1.0 - capacity * (1.0 - early) / (length * (sums.outflow + sums.conductance))).max(0.5)
            })
            .collect();
        domain.graph.halo.extend(&domain.parallel, 1, &mut implicit);
        let diagonal = self.assemble(length, after.iter().map(|capacity| capacity * (1.0 + late)).collect(), &implicit);

        let rule = StoppingRule { reduction: 1e-7, max_iterations: 2000, stop: &AtomicBool::new(false) };
        let (mut change, mut buffer, mut last_error) = (vec![[0.0]; domain.rows()], HaloBuffer::default(), f64::MAX);
        for round in 0.. {
            let at = |row: usize, other: usize| {
                start[row] + implicit[row].max(implicit[other]) * (concentration[row] - start[row])
            };
            let [outflows, through] = exchange.outflows(at);
            let lacking = |row: usize| {
                before[row] * (1.0 - early) * start[row]
                    - after[row] * (1.0 + late) * concentration[row]
                    - length * outflows[row]
            };
            let mut residual: Vec<[f64; 1]> = (0..domain.rows()).map(|row| [lacking(row) / diagonal[row]]).collect();
            let largest = |values: &[f64]| values.iter().fold(0.0, |most: f64, each| most.max(each.abs()));
            let [error, scale] = domain.parallel.max([largest(residual.as_flattened()), largest(concentration)]);
            if error <= TOLERANCE * scale || (error >= last_error && round > 2) || round == MOST_ROUNDS {
                connections.iter().zip(through).for_each(|(each, rate)| entered[each.forcing] -= length * rate);
                break;
            }
            last_error = error;
            // Far ahead of a front, the squares of the residuals would vanish.
            residual.iter_mut().for_each(|[each]| *each /= error);
            self.solver.solve(&domain.parallel, &self.matrix, &mut residual, &mut change, rule, &mut |_, _| ());
            concentration
                .iter_mut()
                .zip(&change)
                .for_each(|(value, [change])| *value = (*value + error * change).max(0.0));
            domain.exchange(1, concentration, &mut buffer);
        }
        izip!(before, &start, after, &*concentration)
            .map(|(before, start, after, end)| early * before * start + late * after * end)
            .sum()
    }

    /// Builds the matrix, with each row over its diagonal, and gives those. They come as the rows' own terms.
    fn assemble(&mut self, length: f64, mut diagonal: Vec<f64>, implicit: &[f64]) -> Vec<f64> {
        let Exchange { setting: Setting { domain, passages, connections, .. }, step, couplings, conductances, .. } =
            self.exchange;
        let out_of = |[part, number]: [usize; 2], end: usize| {
            let [first, second] = passages.of_parts[part][number].rows();
            length * implicit[first].max(implicit[second]) * couplings[part][number].out_of(end)
        };
        passages.add_to_rows(&domain.graph, &domain.parallel, &mut diagonal, |sum, passage, end| {
            *sum += out_of(passage, end)
        });
        for (connection, rate, conductance) in izip!(connections.iter(), &step.carrier.through, conductances) {
            diagonal[connection.row] += length * implicit[connection.row] * (rate.max(0.0) + conductance);
        }
        domain.parallel.for_each(self.matrix.parts.iter_mut().enumerate(), |(part, blocks)| {
            let entry = |number: usize, end: usize| {
                [[(-out_of([part, number], 1 - end) / diagonal[passages.of_parts[part][number].rows()[end]]) as f32]]
            };
            blocks.diagonal.fill([[1.0]]);
            blocks
                .faces
                .iter_mut()
                .zip(0..)
                .for_each(|(face, k)| *face = FaceBlocks { upper: entry(k, 0), lower: entry(k, 1) });
            blocks.links.iter_mut().zip(blocks.faces.len()..).for_each(|(link, k)| *link = entry(k, 0));
        });
        self.solver.prepare(&domain.parallel, &self.matrix);
        diagonal
    }
}
