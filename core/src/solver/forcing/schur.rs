//! Eliminates what the connections of a well or an end plate share from Newton's system.

use alloc::vec::Vec;

use crate::lanes::Lanes;
use crate::linear::block::{Block, Vector, add, add_block};
use crate::linear::{Eliminated, Matrix, SchurRow};
use crate::problem::Problem;
use crate::solver::attempt::Attempt;

/// How a solution of the system moves what a local solve needs to know of one connection: its share of an end
/// plate's rate, or its well's pressure. It is `constant + by_own · its own response + by_all · the unknown`.
#[derive(Clone, Copy, Default)]
pub(super) struct ShareChange {
    pub connection: usize,
    pub constant: f64,
    pub by_own: f64,
    pub by_all: f64,
}

/// A system while its shared unknowns are being eliminated.
pub(in crate::solver) struct Elimination<'a, const N: usize> {
    pub jacobian: &'a mut Matrix<N>,
    pub right_side: &'a mut [Vector<N>],
    pub shares: &'a mut ShareChanges,
}

impl<const N: usize> Elimination<'_, N> {
    /// Gives its number, and that of the first of its groups of rows. All ranks call it together.
    pub(super) fn new_unknown(&mut self, groups: usize) -> (usize, usize) {
        let eliminated = &mut self.jacobian.eliminated;
        let numbers = (eliminated.unknowns, eliminated.groups);
        (eliminated.unknowns, eliminated.groups) = (numbers.0 + 1, numbers.1 + groups);
        numbers
    }

    pub(super) fn add_term(&mut self, term: SchurRow<N>, share: ShareChange) {
        self.add_to_row(term.row, &term.own_block(), &[0.0; N]);
        self.jacobian.eliminated.terms.push(term);
        self.shares.0.push(share);
    }

    /// Holds a row's pressure, with a penalty. Its rock has no other level and its volumes balance, so no
    /// fluid goes through that in the end.
    pub fn pin(&mut self, attempt: &Attempt, row: usize) {
        let Matrix { graph, parts, .. } = &self.jacobian;
        let part = graph.parts.partition_point(|part| part.rows.end <= row);
        let mut penalty = [[0.0; N]; N];
        penalty[0] = parts[part].diagonal[row - graph.parts[part].rows.start][0];
        if Lanes(penalty[0]).sum() <= 0.0 {
            penalty[0][0] = attempt.row_scale() * attempt.problem.pore_volume[row];
        }
        self.add_to_row(row, &penalty, &[0.0; N]);
    }

    pub(super) fn add_to_row(&mut self, row: usize, diagonal: &Block<N>, right_side: &Vector<N>) {
        let Matrix { graph, parts, .. } = self.jacobian;
        let part = graph.parts.partition_point(|part| part.rows.end <= row);
        add_block(&mut parts[part].diagonal[row - graph.parts[part].rows.start], diagonal);
        add(&mut self.right_side[row], right_side);
    }
}

/// One for each term of the last system.
#[derive(Default)]
pub(in crate::solver) struct ShareChanges(pub(super) Vec<ShareChange>);

impl ShareChanges {
    /// Adds what a solution of the system does to each connection's share.
    pub fn add<const N: usize>(
        &self,
        problem: &Problem,
        eliminated: &Eliminated<N>,
        x: &[Vector<N>],
        shares: &mut [f64],
    ) {
        let values = eliminated.values(&problem.parallel, x);
        for (term, ShareChange { connection, constant, by_own, by_all }) in eliminated.terms.iter().zip(&self.0) {
            shares[*connection] += constant + by_own * term.response(x) + by_all * values[term.unknown];
        }
    }
}
