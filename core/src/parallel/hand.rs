//! The items of a long list go to the ranks in turn, as cards are dealt.

use super::Parallelism;

/// One rank's items.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Hand {
    rank: usize,
    pub ranks: usize,
}

impl Hand {
    pub const ALL: Self = Self { rank: 0, ranks: 1 };

    pub fn of(parallel: &Parallelism) -> Self {
        Self { rank: parallel.communicator().rank(), ranks: parallel.ranks() }
    }

    /// The rank that gets an item.
    #[inline]
    pub fn holder(self, item: usize) -> usize {
        if self.ranks == 1 { 0 } else { item % self.ranks }
    }

    #[inline]
    pub fn gets(self, item: usize) -> bool {
        self.holder(item) == self.rank
    }

    /// Where its holder has an item.
    #[inline]
    pub fn place(self, item: usize) -> usize {
        if self.ranks < 2 { item } else { item / self.ranks }
    }

    /// The item that this rank has in a place.
    #[inline]
    pub fn item(self, place: usize) -> usize {
        place * self.ranks + self.rank
    }

    /// How many it gets of the first so many.
    pub fn count(self, items: usize) -> usize {
        (items + self.ranks - 1 - self.rank) / self.ranks
    }
}
