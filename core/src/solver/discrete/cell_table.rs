//! The state of every row and ghost in one iterate.

use alloc::{vec, vec::Vec};
use core::ops::Range;

use super::kernel::{Kernel, is_common};
use crate::laws::Laws;
use crate::linear::{Part, Row, Rows};
use crate::parallel::{fetch_ahead, vectorised};
use crate::problem::{Medium, State};
use crate::solver::attempt::Attempt;
use crate::solver::model::{Cell, Model};

/// How far ahead a loop in no order asks for its rows.
pub(super) const ROWS_AHEAD: isize = 96;

pub(in crate::solver) struct CellTable<const P: usize, K: Kernel<P>>(Vec<K::Entry>);

impl<const P: usize, K: Kernel<P>> CellTable<P, K> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    /// Evaluates the model in each row and ghost of a state.
    pub fn update(&mut self, &Attempt { domain, medium, .. }: &Attempt, state: &State) {
        if self.0.is_empty() && domain.rows() > 0 {
            self.0 = vec![K::pack(&K::Model::cell_in(&medium.laws(), state, 0)); domain.rows_with_ghosts()];
        }
        let parts = domain.graph.parts.iter().zip(domain.graph.split(&mut self.0));
        domain.parallel.for_each(parts, |(part, entries)| evaluate::<P, K>(medium, state, part.rows.start, entries));
        evaluate::<P, K>(medium, state, domain.rows(), &mut self.0[domain.rows()..]);
    }

    #[inline(always)]
    pub fn at(&self, laws: &Laws<P>, row: usize) -> Cell<P, P> {
        K::unpack(laws, &self.0[row], laws.geopotential[row])
    }

    /// Gives the cells of some rows, counted from the first of them, to a loop that takes them in no order.
    #[inline(always)]
    pub fn of_rows<'a>(&'a self, laws: &'a Laws<P>, rows: Range<usize>) -> impl Fn(usize) -> Cell<P, P> + 'a {
        let (entries, geopotential) = (&self.0[rows.clone()], &laws.geopotential[rows]);
        #[inline(always)]
        move |i| {
            fetch_ahead(&entries[i], ROWS_AHEAD);
            K::unpack(laws, &entries[i], geopotential[i])
        }
    }

    /// Gives the cells of a part's rows.
    #[inline(always)]
    pub fn of_part<'a, 'id>(
        &'a self,
        laws: &'a Laws<P>,
        part: &Part,
        rows: Rows<'_, 'id>,
    ) -> impl Fn(Row<'id>) -> Cell<P, P> + use<'a, 'id, P, K> {
        let (entries, geopotential) = (rows.by_row(part.of(&self.0)), rows.by_row(part.of(laws.geopotential)));
        #[inline(always)]
        move |i| K::unpack(laws, &entries[i], geopotential[i])
    }
}

fn evaluate<const P: usize, K: Kernel<P>>(medium: &Medium, state: &State, first: usize, entries: &mut [K::Entry]) {
    vectorised!(if is_common(P, P), {
        let (laws, mut rest, mut first) = (K::laws(medium), &mut entries[..], first);
        while !rest.is_empty() {
            let (laws, count) = laws.of_run(first..first + rest.len());
            let entries = &mut rest.split_off_mut(..count).unwrap_or_default()[..count];
            let unknowns = state.rows(first..first + count);
            for i in 0..count {
                entries[i] = K::pack(&K::Model::evaluate(&laws, first + i, &unknowns.at(i).variables()));
            }
            first += count;
        }
    })
}
