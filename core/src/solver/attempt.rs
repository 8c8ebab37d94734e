//! What a solver is asked to do, and what it tells of how that went.

use core::sync::atomic::AtomicBool;

use super::tuning::Tuning;
use crate::MAX_PHASES;
use crate::linear::StoppingRule;
use crate::problem::{Connections, Controls, Domain, Medium, State};

/// A time step to be tried.
#[derive(Clone, Copy)]
pub(crate) struct Attempt<'a> {
    pub domain: &'a Domain,
    pub medium: &'a Medium,
    pub connections: &'a Connections,
    pub controls: &'a Controls,
    pub tuning: &'a Tuning,
    /// When it starts, and its length, s.
    pub time: f64,
    pub dt: f64,
    pub start: &'a State,
    /// Whether the step before it had the same controls.
    pub is_under_way: bool,
    /// The heads of fluid that the step before left in the wells.
    pub well_heads: &'a [f64],
    /// The step before, if this one may use it to be of second order.
    pub last_step: Option<LastStep<'a>>,
    pub guess: Guess,
    /// For each substance, the mass against which its balance is measured, kg.
    pub mass_scale: [f64; MAX_PHASES],
    /// Raised on any rank, it abandons the attempt on all.
    pub stop: &'a AtomicBool,
    pub fixed_effort: Option<FixedEffort>,
}

/// Where the first iterate comes from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Guess {
    /// It is the start of the step.
    Start,
    /// It continues the last steps' changes, and may lie out of bounds.
    Extrapolated,
    /// It repeats the change that a run with nearly the same numbers made. A fit takes its derivatives from such runs.
    Replayed,
}

#[derive(Clone, Copy)]
pub(crate) struct LastStep<'a> {
    pub start: &'a State,
    /// The attempt's length over this step's.
    pub ratio: f64,
    /// The [`StepWeights::gain_rate`] that it gave.
    pub gain_rate: f64,
}

/// The two parts of a step of BDF2. Backward Euler carries nothing.
#[derive(Clone, Copy)]
pub(crate) struct StepWeights {
    /// The fraction of the last step's change that is carried on.
    pub carried: f64,
    /// The fraction of the step's length over which the flows at its end count.
    pub implicit: f64,
    /// How fast the cells' contents changed in the last step, m³/s; or 0 if that was no guide.
    pub gain_rate: f64,
}

impl Default for StepWeights {
    fn default() -> Self {
        Self { carried: 0.0, implicit: 1.0, gain_rate: 0.0 }
    }
}

/// For timing: so many iterations, whatever the residual.
#[derive(Clone, Copy)]
pub(crate) struct FixedEffort {
    pub newton_iterations: u32,
    pub linear_iterations_a_solve: u32,
}

impl Attempt<'_> {
    /// Scales all rows alike, so that the strongest coupling of two pressures is about 1e10. The
    /// single-precision blocks then have room for capillarity above it, and for the tightest rock below.
    pub(super) fn row_scale(&self) -> f64 {
        1e10 / (self.dt * self.domain.scales.largest_conductance)
    }

    /// The least mobility that the Jacobian sees, 1/(Pa s).
    pub(super) fn least_mobility(&self) -> f64 {
        self.tuning.least_relperm * self.medium.fluids.iter().map(|fluid| fluid.fluidity).fold(f64::MAX, f64::min)
    }
}

/// This rank's largest error in a saturation, and where it is.
#[derive(Clone, Copy, Default)]
pub(crate) struct WorstCell {
    pub error: f64,
    pub row: usize,
    pub substance: usize,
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
    pub weights: StepWeights,
    pub iterations: u32,
    pub linear_iterations: u32,
    /// Whether the last linear solve ran out of iterations.
    pub linear_solve_failed: bool,
    /// For IMPES: the step over the longest stable one.
    pub coats_number: f64,
    /// For IMPES: the step over the longest that is stable and changes no saturation by much.
    pub stability: f64,
    /// For IMPES: whether the step drove a saturation out of bounds.
    pub unstable: bool,
    /// The diagnostics of the last iterate.
    pub last: Diagnostics,
}

impl Outcome {
    /// Counts an iteration, and the iterations of its linear solve.
    pub(super) fn count(&mut self, linear_iterations: u32, rule: StoppingRule) {
        self.iterations += 1;
        self.linear_iterations += linear_iterations;
        self.linear_solve_failed = linear_iterations == rule.max_iterations;
    }
}
