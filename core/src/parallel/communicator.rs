//! Messages between ranks.

use alloc::vec::Vec;

/// How the ranks' values combine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reduction {
    /// Their sum.
    Sum,
    /// The largest.
    Max,
}

/// One rank's part in an exchange, counted in cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Neighbour {
    /// The other rank.
    pub rank: usize,
    /// Cells that go to it.
    pub sent: usize,
    /// Cells that come from it.
    pub received: usize,
}

/// The ranks of a distributed run. All ranks make the same calls in the same order.
pub trait Communicator: Send + Sync {
    /// This rank's number, from 0.
    fn rank(&self) -> usize;

    /// The number of ranks.
    fn size(&self) -> usize;

    /// Combines `values` element by element. Every rank must get the same bits.
    fn all_reduce(&self, values: &mut [f64], reduction: Reduction);

    /// Joins every rank's `values`, of any length, in the order of the ranks.
    fn all_gather(&self, values: &[u64]) -> Vec<u64>;

    /// As [`Self::all_gather`], but only rank 0 needs the result.
    fn gather(&self, values: &[u64]) -> Vec<u64> {
        self.all_gather(values)
    }

    /// Swaps `width` numbers a cell with each neighbour, and calls `meanwhile` once while they
    /// travel. Both buffers hold the neighbours' cells in the order of `neighbours`.
    fn exchange(
        &self,
        neighbours: &[Neighbour],
        width: usize,
        sent: &[f64],
        received: &mut [f64],
        meanwhile: &mut dyn FnMut(),
    );
}

pub(super) struct Single;

impl Communicator for Single {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn all_reduce(&self, _: &mut [f64], _: Reduction) {}

    fn all_gather(&self, values: &[u64]) -> Vec<u64> {
        values.to_vec()
    }

    fn exchange(&self, _: &[Neighbour], _: usize, _: &[f64], _: &mut [f64], meanwhile: &mut dyn FnMut()) {
        meanwhile();
    }
}
