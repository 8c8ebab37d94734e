//! Cells and steps smear a front, and a fit bends the curves to make up for it. So a fit halves them until that error
//! is small beside its intervals, and widens those by what is left.

use alloc::vec::Vec;

use super::matrix::times;
use super::search::Search;
use super::uncertainty::Uncertainty;

/// The error over the change that halving makes. It is 2 at first order, and a front converges more slowly than that.
const ERROR_OVER_CHANGE: f64 = 2.5;
/// An error is small if it moves no parameter by more than this fraction of its interval's half-width.
const SMALL: f64 = 0.5;
/// Nor does a move by this fraction of the way between its bounds matter, however good the data.
const NEGLIGIBLE: f64 = 1e-3;

/// What infinitely fine cells and steps would change.
pub(super) struct DiscretisationError {
    pub residuals: Vec<f64>,
    /// Of the best point.
    pub shift: Vec<f64>,
}

impl DiscretisationError {
    /// By Richardson's extrapolation from `finer`, the best point's residuals on cells and steps of half the size.
    pub fn new(best: &Search, finer: &[f64], uncertainty: &Uncertainty) -> Self {
        let changes = finer.iter().zip(&best.outcome.residuals);
        let residuals: Vec<f64> = changes.map(|(finer, own)| ERROR_OVER_CHANGE * (finer - own)).collect();
        let responses = uncertainty.response(&times(&best.jacobian, &residuals));
        let shift = best.point.iter().zip(responses).map(|(at, by)| (at - by).clamp(0.0, 1.0) - at).collect();
        Self { residuals, shift }
    }

    /// The parameters that it moves by more than a little.
    pub fn moved(&self, uncertainty: &Uncertainty) -> Vec<usize> {
        let limit = |parameter: usize| NEGLIGIBLE.max(SMALL * uncertainty.optima[0].half_width(parameter));
        (0..self.shift.len()).filter(|&parameter| self.shift[parameter].abs() > limit(parameter)).collect()
    }
}
