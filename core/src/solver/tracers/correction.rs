//! What a scheme of third order carries across each face beyond the monotone one, with the whole tensor of dispersion.
//! Zalesak's (1979) limiter takes as much of that as keeps each row between its neighbours.

use alloc::{vec, vec::Vec};

use super::Setting;
use super::exchange::{Coupling, Exchange};
use crate::linear::block;
use crate::mesh::{dot, plus_scaled};
use crate::parallel::HaloBuffer;
use crate::problem::Passage;
use crate::solver::carrier::outwards;

pub(super) struct Correction<'a> {
    exchange: &'a Exchange<'a>,
    /// For each row, the inverse of the matrix that gives its gradient by least squares.
    inverses: Vec<[[f64; 3]; 3]>,
    /// Whether each row and ghost holds any of the phase. Without it, a concentration means nothing.
    is_wet: Vec<bool>,
}

/// The way between a passage's centres, over its square.
fn reciprocal_way(passage: &Passage) -> [f64; 3] {
    let way = passage.way();
    way.map(|component| component / dot(way, way).max(f64::MIN_POSITIVE))
}

/// The rate from the first row to the second that the monotone scheme lacks, kg/s.
fn lacking(passage: &Passage, coupling: &Coupling, values: [f64; 2], gradients: [[f64; 3]; 2]) -> f64 {
    let (&Coupling { rate, conductance, spread }, rise) = (coupling, values[1] - values[0]);
    // On a line this is the difference across the face behind (Darwish and Moukalled 2003).
    let behind = 2.0 * dot(gradients[usize::from(rate < 0.0)], passage.way()) - rise;
    let carried = rate.abs() * passage.reach(rate) * (2.0 * rise + behind) / 3.0;
    carried
        - (spread.conductance - conductance) * rise
        - 0.5 * dot(spread.oblique, plus_scaled(gradients[0], 1.0, gradients[1]))
}

impl<'a> Correction<'a> {
    pub fn new(exchange: &'a Exchange<'a>) -> Self {
        let Setting { domain, passages, tracer, .. } = exchange.setting;
        // Along an axis with no neighbours, the gradient is zero.
        let mut matrices = vec![[0, 1, 2].map(|j| [0, 1, 2].map(|k| 1e-9 * f64::from(j == k))); domain.rows()];
        passages.add_to_rows(&domain.graph, &domain.parallel, &mut matrices, |matrix, [part, number], _| {
            let passage = &passages.of_parts[part][number];
            matrix
                .iter_mut()
                .zip(reciprocal_way(passage))
                .for_each(|(column, by)| *column = plus_scaled(*column, by, passage.way()));
        });
        let is_wet = (0..domain.rows_with_ghosts()).map(|row| exchange.step.end.saturations(row)[tracer.phase] > 0.0);
        Self { exchange, inverses: matrices.iter().map(block::inverse).collect(), is_wet: is_wet.collect() }
    }

    /// Sums what each passage between wet rows gives them. The ghosts have room among the sums.
    fn sums<const N: usize>(
        &self,
        first: [f64; N],
        add: impl Fn(&mut [f64; N], &Passage, [usize; 2], usize) + Sync,
    ) -> Vec<[f64; N]> {
        let Setting { domain, passages, .. } = self.exchange.setting;
        let mut sums = vec![first; domain.rows_with_ghosts()];
        passages.add_to_rows(&domain.graph, &domain.parallel, &mut sums, |sum, [part, number], end| {
            let passage = &passages.of_parts[part][number];
            if passage.rows().iter().all(|&row| self.is_wet[row]) {
                add(sum, passage, [part, number], end);
            }
        });
        sums
    }

    /// Corrects the concentrations that the monotone scheme has given after a substep from `start`, for rows of these
    /// `capacities`. All ranks call it together.
    pub fn apply(&self, length: f64, capacities: &[f64], start: &[f64], concentration: &mut [f64]) {
        let (Setting { domain, passages, .. }, buffer) = (self.exchange.setting, &mut HaloBuffer::default());
        let middle = |row: usize| start[row].midpoint(concentration[row]);
        let mut gradients = self.sums([0.0; 3], |sum, passage, _, _| {
            let [first, second] = passage.rows().map(middle);
            *sum = plus_scaled(*sum, second - first, reciprocal_way(passage));
        });
        gradients.iter_mut().zip(&self.inverses).for_each(|(sum, inverse)| *sum = block::times(inverse, sum));
        domain.exchange(3, gradients.as_flattened_mut(), buffer);
        let transfers: Vec<Vec<f64>> =
            domain.parallel.map(passages.of_parts.iter().zip(&self.exchange.couplings), |(own, couplings)| {
                let transfer = |(passage, coupling): (&Passage, &Coupling)| {
                    length
                        * lacking(
                            passage,
                            coupling,
                            passage.rows().map(middle),
                            passage.rows().map(|row| gradients[row]),
                        )
                };
                own.iter().zip(couplings).map(transfer).collect()
            });

        // How far each row may rise and fall, and the masses that it is asked to gain and to lose.
        let demands = self.sums([0.0; 4], |[rise, fall, gains, losses], passage, [part, number], end| {
            let [own, other] = [end, 1 - end].map(|end| concentration[passage.rows()[end]]);
            let outflow = outwards(transfers[part][number], end);
            (*rise, *fall) = (rise.max(other - own), fall.max(own - other));
            *(if outflow > 0.0 { losses } else { gains }) += outflow.abs();
        });
        let mut limits = vec![[0.0; 2]; domain.rows_with_ghosts()];
        for (limits, ([rise, fall, gains, losses], capacity)) in
            limits.iter_mut().zip(demands.into_iter().zip(capacities))
        {
            *limits = [(rise * capacity / gains).min(1.0), (fall * capacity / losses).min(1.0)];
        }
        domain.exchange(2, limits.as_flattened_mut(), buffer);
        let taken = self.sums([0.0], |[sum], passage, [part, number], end| {
            let (transfer, [first, second]) = (transfers[part][number], passage.rows());
            let loses = usize::from(transfer > 0.0);
            *sum += outwards(transfer * limits[first][loses].min(limits[second][1 - loses]), end);
        });
        for (value, ([taken], capacity)) in concentration.iter_mut().zip(taken.into_iter().zip(capacities)) {
            *value = (*value - taken / capacity).max(0.0);
        }
        domain.exchange(1, concentration, buffer);
    }
}
