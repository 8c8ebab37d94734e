//! The items of a long list go to the ranks in turn, as cards are dealt.

use permeate_core::Parallelism;

/// One rank's items.
#[derive(Clone, Copy)]
pub struct Hand {
    pub rank: usize,
    pub ranks: usize,
}

impl Hand {
    pub fn of(parallel: &Parallelism) -> Self {
        Self { rank: parallel.communicator().rank(), ranks: parallel.communicator().size() }
    }

    pub fn gets(self, item: usize) -> bool {
        self.ranks == 1 || item % self.ranks == self.rank
    }

    /// How many it gets of the first so many.
    pub fn count(self, items: usize) -> usize {
        (items + self.ranks - 1 - self.rank) / self.ranks
    }
}
