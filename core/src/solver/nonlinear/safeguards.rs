//! The decisions of Newton's loop: when to stop, how exactly to solve, and when to damp.

use super::convergence::Convergence;
use crate::linear::StoppingRule;
use crate::solver::attempt::{Attempt, Guess};
use crate::solver::discrete::{Assembler, Kernel};
use crate::solver::equations::Correction;
use crate::solver::model::Model;
use crate::solver::tuning::Tuning;

/// Whether an iterate is the solution. The first guess alone never is.
pub(super) fn accepts(attempt: &Attempt, convergence: &Convergence) -> bool {
    if let Some(effort) = attempt.fixed_effort {
        return convergence.iterations == effort.newton_iterations;
    }
    let is_near = convergence.is_settled && convergence.excess() < attempt.tuning.replay_tolerances;
    convergence.iterations > 0 && (convergence.is_met() || (attempt.guess == Guess::Replayed && is_near))
}

pub(super) fn gives_up(attempt: &Attempt, convergence: &Convergence) -> bool {
    convergence.diagnostics.stopped
        || convergence.iterations >= attempt.tuning.max_iterations
        || convergence.cnv.is_infinite()
        || (convergence.diverges && attempt.fixed_effort.is_none())
}

/// When the linear solve from an iterate ends.
pub(super) fn stopping_rule<'a>(
    &Attempt { tuning, stop, fixed_effort, .. }: &Attempt<'a>,
    convergence: &Convergence,
) -> StoppingRule<'a> {
    match fixed_effort {
        Some(effort) => StoppingRule { reduction: 0.0, max_iterations: effort.linear_iterations_a_solve, stop },
        None => StoppingRule {
            reduction: linear_reduction(tuning, convergence),
            max_iterations: tuning.max_linear_iterations,
            stop,
        },
    }
}

/// The fraction of its residual that a linear solve may leave.
fn linear_reduction(tuning: &Tuning, convergence: &Convergence) -> f64 {
    if let Some(reduction) = tuning.struggling_reduction.filter(|_| convergence.is_struggling) {
        // After an overshoot, the way back must be found as exactly as if there had been none.
        return (reduction / convergence.growth).max(tuning.tightest_reduction);
    }
    // More exactly as the linear model proves itself, but no further than the tolerance needs.
    let needed = tuning.linear_target / convergence.excess().max(convergence.rates);
    let useful = tuning.contraction_factor * convergence.contraction * convergence.contraction;
    useful.max(needed).max(tuning.tightest_reduction).min(tuning.loosest_reduction)
}

/// Whether the next Jacobian is to hold the mobility of cells fixed where wells inject into them.
pub(super) fn lags_injectivity(attempt: &Attempt, convergence: &Convergence) -> bool {
    convergence.is_struggling && convergence.excess() > attempt.tuning.lagged_injectivity_beyond
}

/// The fraction of a correction to take. All ranks call it together.
pub(super) fn damping<const P: usize, K: Kernel<P>>(
    attempt: &Attempt,
    convergence: &Convergence,
    assembler: &Assembler<P, K>,
    correction: &Correction,
) -> f64 {
    let length = if convergence.is_struggling { line_search(attempt, assembler, correction) } else { 1.0 };
    // Two iterates that lead to each other have the solution between them.
    let oscillates = convergence.oscillates && convergence.iterations >= attempt.tuning.first_damped_iteration;
    if length == 1.0 && oscillates { 0.5 } else { length }
}

/// The fraction of a correction that carries no well past a change of control. All ranks call it together.
pub(super) fn line_search<const P: usize, K: Kernel<P>>(
    attempt: &Attempt,
    assembler: &Assembler<P, K>,
    correction: &Correction,
) -> f64 {
    let laws = &K::laws(attempt.medium);
    let volume =
        |row: usize| (K::Model::weights(&assembler.cells.at(laws, row)) * assembler.balances[row].residual).sum();
    assembler.conditions.forcings.step_length(attempt, correction, &|row| volume(row) / attempt.dt)
}
