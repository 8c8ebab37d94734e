//! What unknowns that many rows share leave in a matrix once they are eliminated: a Schur complement of low rank.
//!
//! Each is the sum of its terms' `derivative · x`, and adds itself times `effect` to each term's row. What a term adds
//! to its own row is kept in the diagonal, where the incomplete factors see it. Multigrid sees the rest by its row
//! sums, which is exact if all the rows are in one aggregate. Rows that nothing else joins are summed apart, as
//! *groups*: their levels would otherwise hang on nothing.

use alloc::{vec, vec::Vec};

use super::block::{Block, Vector};
use crate::Parallelism;
use crate::lanes::Lanes;
use crate::parallel::Reduction;

#[derive(Default)]
pub(crate) struct Eliminated<const N: usize> {
    /// These two counts are the same on every rank.
    pub unknowns: usize,
    pub groups: usize,
    pub terms: Vec<SchurRow<N>>,
}

/// One row's part in one eliminated unknown.
pub(crate) struct SchurRow<const N: usize> {
    pub row: usize,
    pub unknown: usize,
    pub group: usize,
    pub effect: Vector<N>,
    pub derivative: Vector<N>,
}

impl<const N: usize> SchurRow<N> {
    fn response(&self, x: &[Vector<N>]) -> f64 {
        (Lanes(self.derivative) * Lanes(x[self.row])).sum()
    }
}

impl<const N: usize> Eliminated<N> {
    /// Leaves it without terms.
    pub fn reset(&mut self, unknowns: usize, groups: usize) {
        self.terms.clear();
        (self.unknowns, self.groups) = (unknowns, groups);
    }

    /// The value of each, for a solution `x`. All ranks call it together.
    fn values(&self, parallel: &Parallelism, x: &[Vector<N>]) -> Vec<f64> {
        let mut values = vec![0.0; self.unknowns];
        self.terms.iter().for_each(|term| values[term.unknown] += term.response(x));
        if self.unknowns > 0 {
            parallel.communicator().all_reduce(&mut values, Reduction::Sum);
        }
        values
    }

    /// Adds `sign` times its product with `x` to `y`.
    pub(super) fn add_product(&self, parallel: &Parallelism, sign: f64, x: &[Vector<N>], y: &mut [Vector<N>]) {
        let values = self.values(parallel, x);
        for term in &self.terms {
            y[term.row] =
                (Lanes(y[term.row]) + Lanes(term.effect) * (sign * (values[term.unknown] - term.response(x)))).0;
        }
    }

    /// Each term's sum over the columns of its group's other rows. All ranks call it together.
    pub(super) fn row_sums(&self, parallel: &Parallelism) -> Vec<Block<N>> {
        let mut sums = vec![[0.0; N]; self.groups];
        self.terms.iter().for_each(|term| super::block::add(&mut sums[term.group], &term.derivative));
        if self.unknowns > 0 {
            parallel.communicator().all_reduce(sums.as_flattened_mut(), Reduction::Sum);
        }
        let of_term = |term: &SchurRow<N>| {
            (Lanes(sums[term.group]) - Lanes(term.derivative)).0.map(|derivative| (Lanes(term.effect) * derivative).0)
        };
        self.terms.iter().map(of_term).collect()
    }
}
