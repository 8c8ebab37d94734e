//! What a solver is asked to do, and what it tells of how that went.

use core::sync::atomic::AtomicBool;

use crate::MAX_PHASES;
use crate::linear::StoppingRule;
use crate::problem::{Problem, State};

/// A time step to be tried.
#[derive(Clone, Copy)]
pub(crate) struct Attempt<'a> {
    pub problem: &'a Problem,
    /// When it starts, and its length, s.
    pub time: f64,
    pub dt: f64,
    /// Whether the step before it had the same controls.
    pub is_under_way: bool,
    pub start: &'a State,
    /// What the step before left in the wells.
    pub well_heads: &'a [f64],
    /// Where the step before is a guide to this one.
    pub trend: Option<Trend<'a>>,
    /// Whether it may use that step to be of second order.
    pub is_second_order: bool,
    /// As the [`Weights`] of that step gave it.
    pub earlier_gain_rate: f64,
    /// Where it should end, if a run with nearly the same numbers has shown that. It takes the place of the trend.
    pub guess: Option<&'a State>,
    /// For each phase, the mass against which its balance is measured, kg.
    pub mass_scale: [f64; MAX_PHASES],
    /// Raised on any rank, it abandons the attempt on all.
    pub stop: &'a AtomicBool,
    pub fixed_effort: Option<FixedEffort>,
}

/// The step before an attempt.
#[derive(Clone, Copy)]
pub(crate) struct Trend<'a> {
    /// The state that it started from.
    pub earlier: &'a State,
    /// The attempt's length over that step's.
    pub ratio: f64,
    /// The length of the step before that one, s, if the state that the attempt is to fill still holds its start.
    pub step_before: Option<f64>,
}

/// The two parts of a step. Backward Euler carries nothing.
#[derive(Clone, Copy)]
pub(crate) struct Weights {
    /// The share of the last step's change that is carried on.
    pub carried: f64,
    /// The share of its length over which the flows at its end count.
    pub implicit: f64,
    /// How fast the cells' contents changed in the last step, m³/s; or 0 if that was no guide.
    pub gain_rate: f64,
}

impl Default for Weights {
    fn default() -> Self {
        Self { carried: 0.0, implicit: 1.0, gain_rate: 0.0 }
    }
}

/// For timing: so many iterations, whatever the residual.
#[derive(Clone, Copy)]
pub(crate) struct FixedEffort {
    pub newton_iterations: u32,
    /// Of each solve.
    pub linear_iterations: u32,
}

#[cfg(test)]
impl<'a> Attempt<'a> {
    /// One with no step before it.
    pub(super) fn first(problem: &'a Problem, start: &'a State, dt: f64) -> Self {
        static NEVER: AtomicBool = AtomicBool::new(false);
        Self {
            problem,
            time: 0.0,
            is_under_way: false,
            dt,
            start,
            well_heads: &[],
            trend: None,
            is_second_order: false,
            earlier_gain_rate: 0.0,
            guess: None,
            mass_scale: [0.0; _],
            stop: &NEVER,
            fixed_effort: None,
        }
    }
}

impl Attempt<'_> {
    /// Scales all rows alike, so that the strongest coupling of two pressures is about 1e10. The
    /// single-precision blocks then have room for capillarity above it, and for the tightest rock below.
    pub(super) fn row_scale(&self) -> f64 {
        1e10 / (self.dt * self.problem.largest_conductance)
    }
}

/// This rank's largest error in a saturation, and where it is.
#[derive(Clone, Copy, Default)]
pub(crate) struct WorstCell {
    pub error: f64,
    pub row: usize,
    pub phase: usize,
}

/// What the convergence check measured of an iterate, beyond whether it passes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Diagnostics {
    /// `Σ |r|` beyond what rounding a saturation causes, m³.
    pub residual_volume: f64,
    /// The volume of fluid that the step moves, m³.
    pub moved_volume: f64,
    /// Whether rounding keeps the residual from getting any smaller.
    pub is_rounding: bool,
    pub courant: f64,
    pub worst_cell: WorstCell,
    /// Whether any rank was asked to stop.
    pub stopped: bool,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Outcome {
    pub converged: bool,
    pub weights: Weights,
    pub iterations: u32,
    pub linear_iterations: u32,
    /// Whether the last linear solve ran out of iterations.
    pub linear_solve_failed: bool,
    /// For IMPES: the step over the longest stable one.
    pub coats_number: f64,
    /// The step over the longest that is stable and changes no saturation by much.
    pub stability: f64,
    /// Whether it drove a saturation out of bounds.
    pub unstable: bool,
    /// Of the last iterate.
    pub last: Diagnostics,
}

impl Outcome {
    /// Counts an iteration, and those of its linear solve.
    pub(super) fn count(&mut self, linear_iterations: u32, rule: StoppingRule) {
        self.iterations += 1;
        self.linear_iterations += linear_iterations;
        self.linear_solve_failed = linear_iterations == rule.max_iterations;
    }
}
