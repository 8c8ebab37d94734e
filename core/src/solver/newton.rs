//! Newton's method for one fully implicit step.
//!
//! The unknowns `x` are each cell's pressure and saturations. The residual `R(x)` is each phase's
//! mass balance over the step: what a cell has gained, plus what has flowed out of it. An iteration
//! solves `J δ = −R` with the Jacobian `J = ∂R/∂x`, and moves `x` by `δ`.

use super::StepSolver;
use super::assembly::Assembler;
use super::attempt::{Attempt, Outcome};
use super::conditions::Conditions;
use super::convergence::ConvergenceCheck;
use super::equations::Correction;
use super::local_sweeps::LocalSweeps;
use super::reuse::Reuse;
use super::safeguards::Safeguards;
use super::strategy::Strategy;
use super::system::LinearSystem;
use super::timing::{Stage, Stopwatch};
use super::total_mass::correct_total_mass;
use super::update::{self, Curvature, NewtonUpdate};
use crate::problem::{Problem, State};

pub(super) struct Newton<const P: usize, const N: usize> {
    strategy: Strategy,
    assembler: Assembler<P>,
    system: LinearSystem<N>,
    reuse: Reuse,
    curvature: Curvature,
    convergence: ConvergenceCheck,
    /// The last `δ`.
    correction: Correction,
    local_sweeps: LocalSweeps<P>,
}

impl<const P: usize, const N: usize> Newton<P, N> {
    pub fn new(problem: &Problem, strategy: Strategy) -> Self {
        Self {
            strategy,
            assembler: Assembler::new(problem),
            system: LinearSystem::new(problem, strategy),
            reuse: Reuse::default(),
            curvature: Curvature::default(),
            convergence: ConvergenceCheck::new(strategy.tolerance),
            correction: Correction::zero(problem, N),
            local_sweeps: LocalSweeps::new(problem),
        }
    }

    /// The first iterate is the guess, or continues the last steps' changes, or else is the start.
    /// `attempt` is the implicit part of the `whole` step.
    fn predict(&mut self, attempt: &Attempt, whole: &Attempt, state: &mut State, watch: &mut Stopwatch) {
        let Self { assembler, correction, local_sweeps, .. } = self;
        let Some(trend) = attempt.trend.filter(|_| attempt.guess.is_none()) else {
            state.copy_from(attempt.guess.unwrap_or(attempt.start));
            return watch.lap(Stage::Updates);
        };
        let continuation = self.curvature.continuation(whole, trend, state);
        update::extrapolate(attempt, continuation, assembler, state, &mut local_sweeps.queued_cells);
        watch.lap(Stage::Updates);
        // A sharp front is better found than extrapolated. Capillarity smooths it, and makes sweeps slow.
        if !attempt.problem.has_capillarity {
            correction.clear();
            assembler.conditions.correct(attempt.problem, &assembler.cells);
            local_sweeps.run(attempt, assembler, correction, state, false);
            watch.lap(Stage::LocalSolves);
        }
    }
}

impl<const P: usize, const N: usize> StepSolver for Newton<P, N> {
    fn attempt(&mut self, attempt: &Attempt, state: &mut State, watch: &mut Stopwatch) -> Outcome {
        let (whole, weights) =
            (attempt, self.assembler.begin(attempt, attempt.trend.is_some() && attempt.guess.is_none()));
        let attempt = &Attempt { dt: weights.implicit * whole.dt, ..*whole };
        self.convergence.restart();
        let mut reuses_system = self.reuse.allows(attempt) && self.system.is_reusable(attempt.problem);
        self.predict(attempt, whole, state, watch);

        let Self { assembler, system, correction, local_sweeps, .. } = self;
        let mut safeguards = Safeguards::new(attempt, self.strategy);
        let mut outcome = Outcome { weights, ..Outcome::default() };
        loop {
            // The residual, and with it the Jacobian unless this iterate is likely the last, or an earlier one serves.
            reuses_system &= outcome.iterations == 0;
            let skips_jacobian = reuses_system || safeguards.expects_convergence();
            assembler.conditions.forcings.lag_injectivity(safeguards.lags_injectivity());
            assembler.conditions.forcings.settle_levels::<P>(attempt, state);
            assembler.move_to(attempt.problem, state);
            assembler.assemble(attempt, state, (!skips_jacobian).then_some(&mut system.jacobian));

            let convergence = self.convergence.check_convergence(attempt, state, assembler, &system.jacobian);
            outcome.last = convergence.diagnostics;
            outcome.converged = safeguards.accepts(&convergence, outcome.iterations);
            if outcome.converged || safeguards.gives_up(&convergence, outcome.iterations) {
                self.reuse.note_end(&outcome, &convergence);
                watch.lap(Stage::Assembly);
                break;
            }

            // J δ = −R.
            let plan = safeguards.plan(&convergence, outcome.iterations);
            if reuses_system {
                system.set_right_side(attempt, assembler);
                watch.lap(Stage::Assembly);
            } else {
                if skips_jacobian {
                    assembler.assemble(attempt, state, Some(&mut system.jacobian));
                }
                system.build_system(attempt, state, assembler);
                self.reuse.note_new_system(attempt);
                watch.lap(Stage::Assembly);
                system.prepare(attempt.problem);
                watch.lap(Stage::LinearSetup);
            }
            let shortfalls = plan.is_cautious.then(|| system.shortfalls(attempt)).flatten();
            let iterations = system.solve(attempt.problem, plan.stopping_rule, correction, assembler.spare_memory());
            outcome.count(iterations, plan.stopping_rule);
            watch.lap(Stage::LinearSolves);

            // x ← x + δ, within limits.
            let forcings = &assembler.conditions.forcings;
            let length = shortfalls.map_or(1.0, |each| forcings.step_length(attempt.problem, &each, correction));
            if length < 1.0 {
                correction.scale(length);
            } else if plan.halves_correction {
                correction.scale(0.5);
            }
            // The pressures of wells and end plates were eliminated, so their changes follow from δ.
            system.find_share_changes(attempt.problem, correction);
            let update = NewtonUpdate { correction, present: convergence.present, is_cautious: plan.is_cautious };
            let pressure_change =
                update.apply(attempt, assembler, &system.jacobian, state, &mut local_sweeps.queued_cells);
            watch.lap(Stage::Updates);

            // Two accelerators. The solution is a fixed point of both, so they change only how soon it is reached.
            local_sweeps.run(attempt, assembler, correction, state, plan.is_cautious);
            watch.lap(Stage::LocalSolves);
            if plan.corrects_total_mass {
                correct_total_mass(attempt, assembler, &system.jacobian, state, pressure_change, convergence.allowed);
            }
            watch.lap(Stage::Updates);
        }
        if !outcome.converged {
            system.reset_preconditioner();
        }
        outcome.last.courant /= weights.implicit;
        outcome
    }

    fn accept(&mut self) {
        self.assembler.holds_next_start = true;
    }

    fn shrink(&mut self) {
        self.system.shrink();
    }

    fn conditions(&self) -> &Conditions {
        &self.assembler.conditions
    }

    fn run_kernel(&mut self, problem: &Problem, preconditioner: bool) -> usize {
        self.system.run_kernel(problem, preconditioner)
    }
}
