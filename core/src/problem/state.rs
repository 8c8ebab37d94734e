//! The unknowns.

use alloc::vec::Vec;

/// The unknowns of each row and ghost.
#[derive(Clone, Default)]
pub(crate) struct State {
    /// The reference phase's, above [`Problem::datum`](super::Problem::datum), Pa.
    pub pressure: Vec<f64>,
    /// What rounding has dropped from `pressure`, Pa. Beside a tight barrier, the drop between two
    /// cells can be less than the last digit of their pressures.
    pub remainder: Vec<f64>,
    /// Every phase's, row by row.
    pub saturation: Vec<f64>,
}

impl State {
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
