//! The iteration that solves one step.

use core::array::from_fn;
use itertools::izip;

use super::flux::storage;
use super::{Attempt, Outcome, Solver, Stopwatch, manifold, skew, van_leer};
use crate::FULL;

use crate::linear::Goal;
use crate::problem::{Problem, State};

/// A linear model is no better than this, so solving it more exactly is wasted.
const LINEAR_REDUCTION: f64 = 0.03;
/// After an iterate this near to the tolerance, the next is likely the last and needs no Jacobian.
const NEARLY_THERE: f64 = 30.0;

impl<const P: usize, const N: usize> Solver<P, N> {
    pub(super) fn iterate(&mut self, attempt: &Attempt, state: &mut State, watch: &mut Stopwatch) -> Outcome {
        let problem = attempt.problem;
        self.open_accounts(attempt);
        self.predict(attempt, state);
        watch.lap(|timings| &mut timings.updates);
        // A sharp front is better found than extrapolated. Capillarity smooths it, and makes sweeps slow.
        if attempt.trend.is_some() && !problem.has_capillarity {
            if !self.cells_are_current {
                self.evaluate(problem, attempt.start);
            }
            self.relax(attempt, state);
            watch.lap(|timings| &mut timings.local_solves);
        }
        self.cells_are_current = false;
        let (reduction, max_iterations) = attempt
            .fixed_effort
            .map_or((LINEAR_REDUCTION, self.strategy.max_linear_iterations), |[_, linear]| (0.0, linear));
        let goal = Goal { reduction, max_iterations, stop: attempt.stop };
        let mut outcome = Outcome::default();
        let (mut settled, mut hopeful) = (false, false);
        loop {
            problem.update_ghosts(state, &mut self.buffer);
            self.conditions.follow::<P>(problem, state);
            self.evaluate(problem, state);
            self.assemble(attempt, state, !hopeful);
            let verdict = self.judge(attempt, state);
            (outcome.courant, outcome.worst) = (verdict.courant, verdict.worst);
            outcome.stopped = verdict.stopped;
            outcome.converged = match attempt.fixed_effort {
                Some([iterations, _]) => outcome.iterations == iterations,
                None => settled && verdict.local <= 1.0 && verdict.global <= 1.0,
            };
            let spent = outcome.iterations == self.strategy.max_iterations || verdict.local.is_infinite();
            if outcome.converged || outcome.stopped || spent {
                watch.lap(|timings| &mut timings.assembly);
                break;
            }
            if hopeful {
                self.assemble(attempt, state, true);
            }
            self.pose(attempt, state);
            watch.lap(|timings| &mut timings.assembly);

            outcome.linear_iterations += self.solve_linear(problem, goal, watch);
            outcome.iterations += 1;

            let pressure = self.correct(problem, state, verdict.present);
            watch.lap(|timings| &mut timings.updates);
            self.relax(attempt, state);
            watch.lap(|timings| &mut timings.local_solves);
            if self.conditions.follows_state(problem) {
                problem.update_ghosts(state, &mut self.buffer);
                self.conditions.follow::<P>(problem, state);
            }
            self.rebalance(attempt, state, pressure.rms);
            watch.lap(|timings| &mut timings.updates);
            // A short step has a small residual whatever its pressure, so that must settle too.
            settled =
                outcome.iterations >= 3 || pressure.rms <= 0.3 * libm::sqrt(self.strategy.tolerance) * pressure.spread;
            hopeful = settled && verdict.local < NEARLY_THERE;
        }
        if !outcome.converged {
            self.linear.forget();
        }
        outcome
    }

    /// Solves the system that has been posed, into `change`. Gives the iterations taken.
    pub(super) fn solve_linear(&mut self, problem: &Problem, goal: Goal, watch: &mut Stopwatch) -> u32 {
        let Self { linear, matrix, right_side, change, intakes, arm_slopes, .. } = self;
        linear.prepare(&problem.parallel, matrix);
        watch.lap(|timings| &mut timings.linear_setup);
        let iterations =
            linear.solve(&problem.parallel, matrix, right_side, &mut change[..problem.rows()], goal, &mut |x, y| {
                if FULL {
                    manifold::add_product(problem, intakes, x, y);
                }
                if let Some(stencil) = problem.skewed() {
                    skew::add_product(problem, stencil, arm_slopes, x, y);
                }
            });
        watch.lap(|timings| &mut timings.linear_solves);
        iterations
    }

    /// What earlier steps left unbalanced is owed by this one, so that errors in mass never add up.
    pub(super) fn open_accounts(&mut self, attempt: &Attempt) {
        let Attempt { problem, start, debts, repayment, .. } = *attempt;
        let graph = &problem.graph;
        let open_part = |(part, accounts): (&crate::linear::Part, &mut [super::Account<P>])| {
            let mut owed = [0.0; P];
            let rows = izip!(
                part.rows.clone(),
                accounts,
                part.of(&start.pressure),
                part.of(start.saturation.as_chunks().0),
                part.of(debts.as_chunks::<P>().0)
            );
            for (row, account, &pressure, saturation, debt) in rows {
                let (mass, _) = storage::<P>(problem, row, pressure, saturation);
                account.opening = from_fn(|a| mass[a] - repayment * debt[a]);
                owed = from_fn(|a| owed[a] + debt[a]);
            }
            owed
        };
        let owed = problem.parallel.sum_over(graph.parts.iter().zip(graph.split(&mut self.accounts)), open_part);
        self.deferred = owed.map(|owed| (1.0 - repayment) * owed);
        // Until a step has been taken under the present rates, the start's pressure does not give their fluxes.
        if let Some(stencil) =
            problem.stencil.as_ref().filter(|_| FULL && P > 1 && problem.case.solver.van_leer && attempt.is_under_way)
        {
            van_leer::sharpen(attempt, stencil, &self.conditions, &mut self.accounts);
        }
    }

    pub(super) fn close_accounts(&mut self, problem: &Problem, debts: &mut [f64], repayment: f64) {
        let graph = &problem.graph;
        problem.parallel.for_each(
            graph.parts.iter().zip(graph.split(debts.as_chunks_mut::<P>().0)),
            |(part, debts)| {
                for (debt, account) in debts.iter_mut().zip(part.of(&self.accounts)) {
                    *debt = from_fn(|a| (1.0 - repayment) * debt[a] + account.residual[a]);
                }
            },
        );
        self.cells_are_current = true;
    }
}
