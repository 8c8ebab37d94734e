//! The iteration that solves one step.

use super::convergence::{Convergence, Iterate};
use super::forcing::SchurRows;
use super::{Attempt, Outcome, Solver, Stopwatch, skew};
use crate::FULL;
use crate::linear::Goal;
use crate::linear::block::Vector;
use crate::problem::{Problem, State};

/// A linear solve reduces its residual by at least the first, and by at most the second.
const LOOSEST_REDUCTION: f64 = 0.06;
const TIGHTEST_REDUCTION: f64 = 1e-6;
/// After an iterate this near to the tolerance, the next is likely the last and needs no Jacobian.
const NEARLY_THERE: f64 = 30.0;
/// Once an iteration fails to halve the residual, the rest are cautious: they follow the curves, and
/// solve this well, since a loose solve misses the small volumes that steep curves magnify.
const CAUTIOUS_REDUCTION: f64 = 1e-3;
/// Before this iteration, a residual that recurs is chance.
const FIRST_DAMPED_ITERATION: u32 = 4;

/// The share of its residual that a linear solve may leave.
fn linear_reduction<const P: usize>(convergence: &Convergence<P>, is_cautious: bool) -> f64 {
    if is_cautious {
        // After an overshoot, the way back must be found as exactly as if there had been none.
        return (CAUTIOUS_REDUCTION / convergence.setback).max(TIGHTEST_REDUCTION);
    }
    // Eisenstat and Walker's (1996) second choice: more exactly as the linear model proves itself,
    // but no further than the tolerance needs.
    let needed = 0.3 / convergence.excess().max(convergence.readings);
    (4.0 * convergence.contraction * convergence.contraction).max(needed).clamp(TIGHTEST_REDUCTION, LOOSEST_REDUCTION)
}

impl<const P: usize, const N: usize> Solver<P, N> {
    pub(super) fn iterate(&mut self, attempt: &Attempt, state: &mut State, watch: &mut Stopwatch) -> Outcome {
        let problem = attempt.problem;
        self.begin(attempt);
        if attempt.trend.is_some() && !self.cells_are_current {
            self.evaluate(problem, attempt.start);
        }
        self.predict(attempt, state);
        watch.lap(|timings| &mut timings.updates);
        // A sharp front is better found than extrapolated. Capillarity smooths it, and makes sweeps slow.
        if attempt.trend.is_some() && !problem.has_capillarity {
            self.relax(attempt, state);
            watch.lap(|timings| &mut timings.local_solves);
        }
        self.cells_are_current = false;
        let mut outcome = Outcome::default();
        let mut hopeful = false;
        let mut is_cautious = false;
        loop {
            problem.update_ghosts(state, &mut self.buffer);
            self.conditions.follow::<P>(problem, state);
            self.evaluate(problem, state);
            self.assemble(attempt, state, !hopeful);
            let convergence = self.check_convergence(attempt, state);
            outcome.record(&convergence);
            outcome.converged = match attempt.fixed_effort {
                Some([iterations, _]) => outcome.iterations == iterations,
                None => outcome.iterations > 0 && convergence.is_met(),
            };
            // A fixed step is worth every iteration that it may have.
            let is_lost = convergence.cnv.is_infinite()
                || (convergence.diverges && problem.case.time.step.is_none() && attempt.fixed_effort.is_none());
            let spent = outcome.iterations == self.strategy.max_iterations || is_lost;
            if outcome.converged || outcome.stopped || spent {
                watch.lap(|timings| &mut timings.assembly);
                break;
            }
            if hopeful {
                self.assemble(attempt, state, true);
            }
            self.build_system(attempt);
            self.anchor_pressure(attempt, state);
            watch.lap(|timings| &mut timings.assembly);

            let excess = convergence.excess();
            is_cautious |= outcome.iterations > 0 && convergence.contraction > 0.5;
            let (reduction, max_iterations) = match attempt.fixed_effort {
                Some([_, linear]) => (0.0, linear),
                None => (linear_reduction(&convergence, is_cautious), self.strategy.max_linear_iterations),
            };
            let goal = Goal { reduction, max_iterations, stop: attempt.stop };
            outcome.count(self.solve_linear(problem, goal, watch), goal);
            // Two iterates that lead to each other have the solution between them.
            if convergence.oscillates && outcome.iterations >= FIRST_DAMPED_ITERATION {
                self.change.as_flattened_mut().iter_mut().for_each(|change| *change *= 0.5);
            }

            let pressure_change = self.correct(attempt, state, convergence.present, is_cautious);
            watch.lap(|timings| &mut timings.updates);
            self.relax(attempt, state);
            watch.lap(|timings| &mut timings.local_solves);
            if self.conditions.follows_state(problem) {
                problem.update_ghosts(state, &mut self.buffer);
                self.conditions.follow::<P>(problem, state);
            }
            if excess * convergence.contraction < NEARLY_THERE {
                self.correct_total_mass(attempt, state, pressure_change, convergence.allowed);
            }
            watch.lap(|timings| &mut timings.updates);
            hopeful = excess < NEARLY_THERE;
        }
        if !outcome.converged {
            self.linear.forget();
        }
        outcome
    }

    /// Starts an attempt, whose conditions have been set up.
    pub(super) fn begin(&mut self, attempt: &Attempt) {
        let problem = attempt.problem;
        self.convergence.restart();
        self.antidiffusion.clear();
        // Until a step has been taken under the present rates, the start's pressure does not give their fluxes.
        let is_sharpened = FULL && P > 1 && problem.case.solver.van_leer && attempt.is_under_way;
        if let Some(stencil) = problem.stencil.as_ref().filter(|_| is_sharpened) {
            self.antidiffusion = super::van_leer::antidiffusion(attempt, stencil, &self.conditions);
        }
    }

    pub(super) fn check_convergence(&mut self, attempt: &Attempt, state: &State) -> Convergence<P> {
        let Self { convergence, conditions, cells, balances, matrix, .. } = self;
        convergence.check(attempt, &Iterate { state, conditions, cells, balances, matrix })
    }

    /// Solves the system that has been built, into `change`. Gives the iterations taken.
    pub(super) fn solve_linear(&mut self, problem: &Problem, goal: Goal, watch: &mut Stopwatch) -> u32 {
        let Self { linear, matrix, right_side, change, schur_rows, arm_slopes, .. } = self;
        linear.prepare(&problem.parallel, matrix);
        watch.lap(|timings| &mut timings.linear_setup);
        let iterations =
            linear.solve(&problem.parallel, matrix, right_side, &mut change[..problem.rows()], goal, &mut |x, y| {
                add_far_terms(problem, schur_rows, arm_slopes, x, y)
            });
        watch.lap(|timings| &mut timings.linear_solves);
        iterations
    }
}

/// Adds to `y` the product of `x` with the parts of the Jacobian that the matrix does not hold.
pub(super) fn add_far_terms<const N: usize>(
    problem: &Problem,
    schur_rows: &SchurRows<N>,
    arm_slopes: &[skew::ArmSlopes<N>],
    x: &[Vector<N>],
    y: &mut [Vector<N>],
) {
    if FULL {
        schur_rows.add_product(problem, x, y);
    }
    if let Some(stencil) = problem.skewed() {
        skew::add_product(problem, stencil, arm_slopes, x, y);
    }
}
