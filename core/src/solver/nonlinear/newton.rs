//! Newton's method for one fully implicit step.
//!
//! The variables `x` are each cell's pressure and saturations. The residual `R(x)` is each substance's
//! mass balance over the step: what a cell has gained, plus what has flowed out of it. An iteration
//! solves `J δ = −R` with the Jacobian `J = ∂R/∂x`, and moves `x` by `δ`.

use super::accelerators::{JacobianPlan, LocalSweeps, Reuse, TotalMass};
use super::convergence::{Convergence, ConvergenceCheck};
use super::step_solver::StepSolver;
use super::system::LinearSystem;
use super::{safeguards, update};
use crate::problem::{Domain, State};
use crate::solver::attempt::{Attempt, Guess, Outcome};
use crate::solver::discrete::{Assembler, Flows, Kernel};
use crate::solver::equations::Correction;
use crate::solver::timing::{Stage, Stopwatch};
use crate::solver::tuning::Tuning;

pub(in crate::solver) struct Newton<const P: usize, const N: usize, K: Kernel<P>> {
    assembler: Assembler<P, K>,
    system: LinearSystem<N>,
    /// The last `δ`.
    correction: Correction,
    check: ConvergenceCheck,
    reuse: Reuse,
    local_sweeps: LocalSweeps,
    total_mass: TotalMass,
}

impl<const P: usize, const N: usize, K: Kernel<P>> Newton<P, N, K> {
    pub fn new(domain: &Domain, tuning: &Tuning) -> Self {
        Self {
            assembler: Assembler::new(domain),
            system: LinearSystem::new(domain, tuning),
            correction: Correction::zero(domain, N),
            check: ConvergenceCheck::default(),
            reuse: Reuse::default(),
            local_sweeps: LocalSweeps::default(),
            total_mass: TotalMass::default(),
        }
    }

    /// Iterates from `x` until it has converged, or the attempt is given up.
    fn iterate(&mut self, attempt: &Attempt, x: &mut State, watch: &mut Stopwatch) -> Outcome {
        let mut outcome = Outcome::default();
        let mut plan = self.reuse.first_plan(attempt, self.system.is_reusable(attempt));
        loop {
            // R(x), and J(x) with it unless the plan puts that off.
            self.assembler.evaluate(attempt, x);
            self.assembler.assemble(attempt, x, (plan == JacobianPlan::Now).then_some(&mut self.system.jacobian));
            let convergence =
                self.check.measure(attempt, x, &self.assembler, &self.system.jacobian, outcome.iterations);
            watch.lap(Stage::Assembly);
            let converged = safeguards::accepts(attempt, &convergence);
            if converged || safeguards::gives_up(attempt, &convergence) {
                self.reuse.note_end(attempt, converged, &convergence);
                return Outcome { converged, last: convergence.diagnostics, ..outcome };
            }

            // J δ = −R.
            self.build_system(attempt, x, plan, watch);
            let rule = safeguards::stopping_rule(attempt, &convergence);
            outcome.count(self.system.solve(attempt.domain, rule, &mut self.correction), rule);
            watch.lap(Stage::LinearSolves);

            // x ← x + δ, within limits.
            self.correction.scale(safeguards::damping(attempt, &convergence, &self.assembler, &self.correction));
            update::apply::<P, N, K>(attempt, &self.assembler, &self.correction, convergence.present, x);
            watch.lap(Stage::Updates);

            self.accelerate(attempt, &convergence, x, watch);
            plan = JacobianPlan::after(attempt, &convergence);
            self.assembler.conditions.forcings.lags_injectivity = safeguards::lags_injectivity(attempt, &convergence);
        }
    }

    fn build_system(&mut self, attempt: &Attempt, x: &State, plan: JacobianPlan, watch: &mut Stopwatch) {
        if plan == JacobianPlan::IfNeeded {
            self.assembler.assemble(attempt, x, Some(&mut self.system.jacobian));
        }
        self.system.set_right_side(attempt, &self.assembler);
        if plan != JacobianPlan::Reuse {
            self.system.complete(attempt, &mut self.assembler);
            watch.lap(Stage::Assembly);
            self.system.prepare(attempt.domain);
            self.reuse.note_new_system(attempt);
        }
        watch.lap(Stage::LinearSetup);
    }

    /// Improves an iterate that has just been updated. The solution is a fixed point of all this.
    fn accelerate(&mut self, attempt: &Attempt, before: &Convergence, x: &mut State, watch: &mut Stopwatch) {
        self.local_sweeps.after_update::<P, N, K>(
            attempt,
            &self.assembler,
            &mut self.correction,
            before.is_struggling,
            x,
        );
        watch.lap(Stage::LocalSolves);
        if self.total_mass.is_due(attempt, before) {
            self.total_mass.correct(attempt, &mut self.assembler, &self.system.jacobian, &self.correction, before, x);
        }
        watch.lap(Stage::Updates);
    }
}

impl<const P: usize, const N: usize, K: Kernel<P>> StepSolver for Newton<P, N, K> {
    fn attempt(&mut self, attempt: &Attempt, iterate: &mut State, watch: &mut Stopwatch) -> Outcome {
        // A step of BDF2 is solved as a shorter one of backward Euler.
        let weights = self.assembler.begin(attempt, false);
        let attempt = &Attempt { dt: weights.implicit * attempt.dt, ..*attempt };
        if attempt.guess == Guess::Extrapolated {
            update::limit_guess(attempt, &self.assembler, iterate);
            watch.lap(Stage::Updates);
            self.local_sweeps.after_prediction(attempt, &mut self.assembler, &mut self.correction, iterate);
            watch.lap(Stage::LocalSolves);
        }
        self.check.restart();
        let mut outcome = Outcome { weights, ..self.iterate(attempt, iterate, watch) };
        outcome.last.courant /= weights.implicit;
        outcome
    }

    fn flows(&self) -> &dyn Flows {
        &self.assembler.conditions
    }

    fn accept(&mut self) {
        self.assembler.accept();
    }

    fn shrink(&mut self) {
        self.system.shrink();
    }

    fn run_kernel(&mut self, domain: &Domain, preconditioner: bool) -> usize {
        self.system.run_kernel(domain, preconditioner)
    }
}
