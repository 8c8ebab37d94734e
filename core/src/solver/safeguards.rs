//! The decisions of Newton's loop: when to stop, how exactly to solve, and when to damp.

use super::attempt::Attempt;
use super::convergence::Convergence;
use super::strategy::Strategy;
use crate::linear::StoppingRule;

/// A linear solve leaves at most the first share of its residual, and is never asked for less than the second.
const LOOSEST_REDUCTION: f64 = 0.1;
const TIGHTEST_REDUCTION: f64 = 1e-6;
/// But that of a prediction that is already within the tolerance need go no further than this share of it, and the most that it may keep.
const AMPLE_MARGIN: f64 = 0.03;
const LOOSEST_WITHIN_TOLERANCE: f64 = 0.25;
/// After an iterate within this many tolerances, the next is likely the last.
const LIKELY_LAST: f64 = 10.0;
/// From this many, it may be.
const NEARLY_CONVERGED: f64 = 30.0;
/// Once an iteration fails to halve the residual, the rest are cautious: their updates follow the curves,
/// and they solve this well, since a loose solve misses the small volumes that steep curves magnify.
const CAUTIOUS_REDUCTION: f64 = 1e-3;
/// A linear solve aims at this share of the tolerance, so that its own error is not what fails the next check.
const TOLERANCE_MARGIN: f64 = 0.3;
/// It goes no further than this times the square of the last iteration's contraction, as far as Newton's own error allows.
const CONTRACTION_FACTOR: f64 = 4.0;
/// A run that follows a guess gives only a derivative, for which this many tolerances are close enough.
const GUESS_ALLOWANCE: f64 = 100.0;
/// A residual this many times its least shows that the correction of the total mass has done harm.
const BACKFIRED_GROWTH: f64 = 2.0;
/// Before this iteration, a residual that recurs is chance.
const FIRST_DAMPED_ITERATION: u32 = 4;

/// Follows the iterates of one attempt. Each method is told how many iterations have been done.
pub(super) struct Safeguards<'a> {
    attempt: &'a Attempt<'a>,
    strategy: Strategy,
    is_cautious: bool,
    expects_convergence: bool,
    lags_injectivity: bool,
    has_corrected_total_mass: bool,
    /// That correction assumes that no boundary opens or closes, and is given up once it has raised the residual.
    trusts_total_mass: bool,
}

/// How one iteration is to be done.
pub(super) struct IterationPlan<'a> {
    pub stopping_rule: StoppingRule<'a>,
    /// Two iterates that lead to each other have the solution between them.
    pub halves_correction: bool,
    pub is_cautious: bool,
    pub corrects_total_mass: bool,
}

impl<'a> Safeguards<'a> {
    pub fn new(attempt: &'a Attempt<'a>, strategy: Strategy) -> Self {
        Self {
            attempt,
            strategy,
            is_cautious: false,
            expects_convergence: false,
            lags_injectivity: false,
            has_corrected_total_mass: false,
            trusts_total_mass: true,
        }
    }

    pub fn expects_convergence(&self) -> bool {
        self.expects_convergence
    }

    /// What a well injects may make its cell more mobile, which draws in more. Far from the solution that feedback
    /// can turn the correction round, so that Newton drains a cell that it should fill.
    pub fn lags_injectivity(&self) -> bool {
        self.lags_injectivity
    }

    /// The prediction alone is never the solution.
    pub fn accepts(&self, convergence: &Convergence, iterations: u32) -> bool {
        match self.attempt.fixed_effort {
            Some(effort) => iterations == effort.newton_iterations,
            None => {
                iterations > 0
                    && (convergence.is_met()
                        || (self.attempt.guess.is_some()
                            && convergence.is_settled
                            && convergence.excess() < GUESS_ALLOWANCE))
            }
        }
    }

    pub fn gives_up(&self, convergence: &Convergence, iterations: u32) -> bool {
        let abandons_divergence = self.strategy.abandons_divergence && self.attempt.fixed_effort.is_none();
        convergence.diagnostics.stopped
            || iterations == self.strategy.max_iterations
            || convergence.cnv.is_infinite()
            || (convergence.diverges && abandons_divergence)
    }

    pub fn plan(&mut self, convergence: &Convergence, iterations: u32) -> IterationPlan<'a> {
        self.is_cautious |= iterations > 0 && convergence.contraction > 0.5;
        self.expects_convergence = convergence.excess() < LIKELY_LAST || self.attempt.guess.is_some();
        self.lags_injectivity = self.is_cautious && convergence.excess() > NEARLY_CONVERGED;
        self.trusts_total_mass &= !(self.has_corrected_total_mass && convergence.growth > BACKFIRED_GROWTH);
        self.has_corrected_total_mass =
            self.trusts_total_mass && convergence.excess() * convergence.contraction < NEARLY_CONVERGED;
        let stop = self.attempt.stop;
        IterationPlan {
            stopping_rule: match self.attempt.fixed_effort {
                Some(effort) => StoppingRule { reduction: 0.0, max_iterations: effort.linear_iterations, stop },
                None => StoppingRule {
                    reduction: self.linear_reduction(convergence, iterations),
                    max_iterations: self.strategy.max_linear_iterations,
                    stop,
                },
            },
            halves_correction: convergence.oscillates && iterations + 1 >= FIRST_DAMPED_ITERATION,
            is_cautious: self.is_cautious,
            corrects_total_mass: self.has_corrected_total_mass,
        }
    }

    /// The share of its residual that a linear solve may leave.
    fn linear_reduction(&self, convergence: &Convergence, iterations: u32) -> f64 {
        if self.is_cautious {
            // After an overshoot, the way back must be found as exactly as if there had been none.
            return (CAUTIOUS_REDUCTION / convergence.growth).max(TIGHTEST_REDUCTION);
        }
        // Eisenstat and Walker's (1996) second choice: more exactly as the linear model proves itself,
        // but no further than the tolerance needs.
        let needed = TOLERANCE_MARGIN / convergence.excess().max(convergence.readings);
        let useful = CONTRACTION_FACTOR * convergence.contraction * convergence.contraction;
        let ample = if iterations == 0 { AMPLE_MARGIN / convergence.excess() } else { 0.0 };
        let loosest = ample.clamp(LOOSEST_REDUCTION, LOOSEST_WITHIN_TOLERANCE);
        useful.max(needed).max(TIGHTEST_REDUCTION).min(loosest)
    }
}
