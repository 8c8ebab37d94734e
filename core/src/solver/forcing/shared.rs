//! The unknowns that the connections of a well or an end plate share, such as its pressure.
//!
//! Each is solved for exactly in every iterate, so it is a function of those connections' cells. Newton's system then
//! needs only its derivatives by them, which add a term of rank one to the Jacobian: a Schur complement.

use alloc::{vec, vec::Vec};

use crate::ad::Duals;
use crate::lanes::Lanes;
use crate::parallel::Reduction;
use crate::solver::attempt::Attempt;
use crate::solver::equations::Correction;

#[derive(Default)]
pub(in crate::solver) struct SharedUnknowns<const P: usize> {
    /// How many there are, and how many [groups](crate::linear::Eliminated) of rows they have, on every rank.
    pub count: usize,
    pub groups: usize,
    pub terms: Vec<SharedTerm<P>>,
}

/// One connection's part in one shared unknown.
///
/// With `s = derivative · δ` for the correction `δ` of its cell, the unknown changes by the sum of all its terms' `s`.
/// The connection's flow then gains `offset + by_own · s + by_unknown · that sum`, kg/s.
pub(in crate::solver) struct SharedTerm<const P: usize> {
    pub connection: usize,
    pub unknown: usize,
    pub group: usize,
    pub derivative: [f64; P],
    pub offset: Lanes<P>,
    pub by_own: Lanes<P>,
    pub by_unknown: Lanes<P>,
}

impl<const P: usize> SharedUnknowns<P> {
    /// Adds an unknown. Gives its number, and that of the first of its groups. All ranks call it together.
    pub(super) fn add(&mut self, groups: usize) -> (usize, usize) {
        (self.count, self.groups) = (self.count + 1, self.groups + groups);
        (self.count - 1, self.groups - groups)
    }

    /// What the linear model expects of these flows of the connections after a correction, kg/s.
    /// All ranks call it together.
    pub fn predict(&self, attempt: &Attempt, flows: &[Duals<P, P>], correction: &Correction) -> Vec<Lanes<P>> {
        let change = |connection: usize| correction.of_row::<P>(attempt.connections[connection].row);
        let own = |term: &SharedTerm<P>| (Lanes(term.derivative) * Lanes(change(term.connection))).sum();
        let mut unknowns = vec![0.0; self.count];
        self.terms.iter().for_each(|term| unknowns[term.unknown] += own(term));
        if self.count > 0 {
            attempt.domain.parallel.communicator().all_reduce(&mut unknowns, Reduction::Sum);
        }
        let mut predicted: Vec<_> =
            flows.iter().zip(0..).map(|(flow, k)| flow.value + flow.change_for(&change(k))).collect();
        for term in &self.terms {
            predicted[term.connection] +=
                term.offset + term.by_own * own(term) + term.by_unknown * unknowns[term.unknown];
        }
        predicted
    }
}
