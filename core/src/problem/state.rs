//! The unknowns.

use alloc::vec::Vec;
use itertools::izip;

use crate::lanes::Lanes;
use crate::linear::Graph;

/// The unknowns of each row and ghost.
#[derive(Clone, Default)]
pub(crate) struct State {
    /// The reference phase's, above [`Problem::pressure_offset`](super::Problem::pressure_offset), Pa.
    pub pressure: Vec<f64>,
    /// What rounding has dropped from `pressure`, Pa. Beside a tight barrier, the drop between two
    /// cells can be less than the last digit of their pressures.
    pub remainder: Vec<f64>,
    /// Every phase's, row by row.
    pub saturation: Vec<f64>,
}

/// The unknowns of one thread's rows.
pub(crate) struct PartState<'a, const P: usize> {
    pub pressure: &'a mut [f64],
    pub remainder: &'a mut [f64],
    pub saturation: &'a mut [[f64; P]],
}

impl State {
    #[inline(always)]
    pub fn saturations<const P: usize>(&self, row: usize) -> Lanes<P> {
        Lanes(self.saturation.as_chunks().0[row])
    }

    pub fn split<'a, const P: usize>(&'a mut self, graph: &'a Graph) -> impl Iterator<Item = PartState<'a, P>> {
        let saturations = graph.split(self.saturation.as_chunks_mut().0);
        izip!(graph.split(&mut self.pressure), graph.split(&mut self.remainder), saturations)
            .map(|(pressure, remainder, saturation)| PartState { pressure, remainder, saturation })
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.pressure.copy_from_slice(&other.pressure);
        self.remainder.copy_from_slice(&other.remainder);
        self.saturation.copy_from_slice(&other.saturation);
    }

    /// A row's pressure, less that in another state.
    #[inline(always)]
    pub fn pressure_above(&self, other: &Self, row: usize) -> f64 {
        (self.pressure[row] - other.pressure[row]) + (self.remainder[row] - other.remainder[row])
    }
}

/// Knuth's two-sum, which keeps what the addition rounds off.
#[inline(always)]
pub(crate) fn add_to_pressure(pressure: &mut f64, remainder: &mut f64, rise: f64) {
    let old = *pressure;
    let rise = *remainder + rise;
    *pressure = old + rise;
    let taken = *pressure - old;
    *remainder = (old - (*pressure - taken)) + (rise - taken);
}
