//! A case on its way through time, advanced a step at a time by its caller.

mod accuracy;
mod ledger;
mod results;
mod snapshot;
mod stepping;

use alloc::{boxed::Box, vec, vec::Vec};
use core::sync::atomic::AtomicBool;

pub use results::{MassBalance, Summary};
pub use snapshot::Snapshot;

use crate::error::Cause;
use crate::problem::{Problem, State};
use crate::solver::{Attempt, Builder, Conditions, Outcome, StepSolver, Stopwatch, Strategy, conditions};
use crate::{Case, Host, InputError, StepError, Timings};
use ledger::Ledger;
use stepping::{Feedback, Pace, Stepper};

/// A step that has been taken.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Step {
    /// When it ended, in seconds.
    pub time: f64,
    /// Its length, in seconds.
    pub dt: f64,
    /// The largest `½·Δt·Σ|flux| / pore volume` over cells and phases.
    pub courant: f64,
    /// For IMPES, the step over the longest stable one; otherwise 0.
    pub stability: f64,
    /// Newton iterations, those of failed attempts included.
    pub newton_iterations: u32,
    /// Linear iterations, those of failed attempts included.
    pub linear_iterations: u32,
    /// Whether it ended on one of the case's report times.
    pub is_report: bool,
}

#[derive(Clone, Copy, Default)]
struct Counts {
    steps: u64,
    rejected_steps: u64,
    newton_iterations: u64,
    linear_iterations: u64,
}

/// All that a simulation carries from step to step, besides its cells. It is the same on every rank.
#[derive(Clone)]
struct Progress {
    last: Step,
    /// The time over which the debts are settled. Much less would show as a spike in the pressure.
    debt_term: f64,
    pace: Pace,
    counts: Counts,
    ledger: Ledger,
    timings: Timings,
}

/// A running case. On several ranks, all of them make it and step it together.
pub struct Simulation {
    pub(crate) problem: Problem,
    strategy: Strategy,
    builder: Option<Builder>,
    /// Made at the first step, so that checking a case takes little memory.
    solver: Option<Box<dyn StepSolver>>,
    stepper: Stepper,
    /// Those of the last step.
    conditions: Conditions,
    pub(crate) state: State,
    /// The state before the last step.
    earlier: State,
    trial: State,
    /// What each row holds beyond what has flowed into it: the leftover of loose tolerances.
    debts: Vec<f64>,
    progress: Progress,
    watch: Stopwatch,
    failure: Option<StepError>,
}

impl Simulation {
    /// Sets a case up at time 0, on one thread and without data files.
    ///
    /// # Errors
    /// As [`Self::with_host`].
    #[cfg_attr(solvers_in_caller, inline)]
    pub fn new(case: &Case) -> Result<Self, InputError> {
        Self::with_host(case, &Host::default())
    }

    /// Sets a case up at time 0.
    ///
    /// # Errors
    /// If the mesh is too large, a field does not fit it, or the boundaries cannot be met.
    #[cfg_attr(solvers_in_caller, inline)]
    pub fn with_host(case: &Case, host: &Host) -> Result<Self, InputError> {
        Self::with_solvers(case, host, Strategy::builder)
    }

    #[inline(never)]
    fn with_solvers(
        case: &Case,
        host: &Host,
        builder: fn(Strategy, &Problem) -> Option<Builder>,
    ) -> Result<Self, InputError> {
        let problem = Problem::new(case, host)?;
        let (strategy, stepper) = (Strategy::new(&problem), Stepper::new(case));
        let conditions = conditions(&problem, 0.0, &problem.initial);
        Ok(Self {
            strategy,
            builder: builder(strategy, &problem),
            solver: None,

            state: problem.initial.clone(),
            earlier: problem.initial.clone(),
            trial: problem.initial.clone(),
            debts: vec![0.0; problem.rows() * problem.phases()],
            progress: Progress {
                last: Step { is_report: true, ..Step::default() },
                debt_term: 0.0,
                pace: stepper.first_pace(),
                counts: Counts::default(),
                ledger: Ledger::open(&problem, &conditions),
                timings: Timings::default(),
            },
            stepper,
            watch: Stopwatch::new(host.clock),
            failure: None,
            conditions,
            problem,
        })
    }

    /// The case that this runs.
    pub fn case(&self) -> &Case {
        &self.problem.case
    }

    /// The time reached, in seconds.
    pub fn time(&self) -> f64 {
        self.progress.last.time
    }

    /// Whether the end time has been reached.
    pub fn is_finished(&self) -> bool {
        self.time() >= self.case().end_time()
    }

    /// Takes one step, shortening it until it converges. At the end, it repeats what the last one returned.
    ///
    /// # Errors
    /// If even a very short step fails. The state stays that of the last good step.
    pub fn step(&mut self) -> Result<Step, StepError> {
        Ok(self.step_unless(&AtomicBool::new(false))?.unwrap_or(self.progress.last))
    }

    /// As [`Self::step`], but soon after `stop` is raised on any rank, all give `None` and keep their state.
    ///
    /// # Errors
    /// As [`Self::step`].
    pub fn step_unless(&mut self, stop: &AtomicBool) -> Result<Option<Step>, StepError> {
        if self.is_finished() {
            return Ok(Some(self.progress.last));
        }
        self.watch.restart();
        let mut step = Step::default();
        if !self.can_step() {
            self.failure = Some(self.blame(&Outcome::default(), 0.0, Cause::LeftOutOfBuild));
        }
        while self.failure.is_none() {
            step.time = self.stepper.propose(&self.progress.pace, self.time());
            step.dt = step.time - self.time();
            let outcome = self.attempt(step.dt, stop, None);
            step.newton_iterations += outcome.iterations;
            step.linear_iterations += outcome.linear_iterations;
            (step.courant, step.stability) = (outcome.courant, outcome.stability);
            let shortening = match self.stepper.shortening(&outcome) {
                _ if outcome.stopped => break,
                None => return Ok(Some(self.accept(step, outcome.iterations))),
                Some(shortening) => shortening,
            };
            self.progress.counts.rejected_steps += 1;
            if outcome.unstable && !self.stepper.is_adaptive() {
                self.failure = Some(self.blame(&outcome, step.dt, Cause::Unstable(outcome.stability)));
            } else if !self.stepper.rejected(&mut self.progress.pace, self.progress.last.time, step.dt, shortening) {
                self.failure = Some(self.blame(&outcome, step.dt, Cause::NoConvergence));
            }
        }
        self.recall_conditions();
        self.failure.clone().map_or(Ok(None), Err)
    }

    /// Whether this build has the case's solver. With the feature `full`, it always has.
    pub fn can_step(&self) -> bool {
        self.builder.is_some()
    }

    /// Puts back the conditions of the last step, after an attempt that came to nothing.
    fn recall_conditions(&mut self) {
        self.conditions = conditions(&self.problem, self.time() - 0.5 * self.progress.last.dt, &self.state);
    }

    /// For timing only: a step of so many Newton iterations, of so many linear ones, converged or not.
    #[doc(hidden)]
    pub fn step_with_fixed_effort(&mut self, dt: f64, iterations: [u32; 2]) {
        self.watch.restart();
        let outcome = self.attempt(dt, &AtomicBool::new(false), Some(iterations));
        self.accept(Step { time: self.time() + dt, dt, ..Step::default() }, outcome.iterations);
    }

    /// For timing only: one product with the last step's matrix, or its preconditioner. Gives the bytes moved.
    #[doc(hidden)]
    pub fn run_kernel(&mut self, preconditioner: bool) -> usize {
        self.solver.as_mut().map_or(0, |solver| solver.run_kernel(&self.problem, preconditioner))
    }

    /// The next step's length over the last one's, if the last one is a guide to it.
    fn trend(&self, dt: f64) -> Option<f64> {
        // The first step under new rates holds their jump in pressure, which will not recur.
        let settled = self.time() - self.stepper.last_change(self.time()) > self.progress.last.dt * (1.0 + 1e-6);
        (settled && dt <= 10.0 * self.progress.last.dt).then(|| dt / self.progress.last.dt)
    }

    fn repayment(&self, dt: f64) -> f64 {
        dt / self.progress.debt_term.max(dt)
    }

    fn attempt(&mut self, dt: f64, stop: &AtomicBool, fixed_effort: Option<[u32; 2]>) -> Outcome {
        let attempt = Attempt {
            problem: &self.problem,
            time: self.time(),
            is_under_way: self.time() > self.stepper.last_change(self.time()) * (1.0 + 1e-12),
            dt,
            start: &self.state,
            trend: self.trend(dt).map(|ratio| (&self.earlier, ratio)),
            debts: &self.debts,
            repayment: self.repayment(dt),
            mass_scale: self.progress.ledger.mass_scale(),
            stop,
            fixed_effort,
        };
        let Some(builder) = self.builder else { return Outcome::default() };
        let solver = self.solver.get_or_insert_with(|| builder(&self.problem, self.strategy));
        let outcome = solver.attempt(&attempt, &mut self.conditions, &mut self.trial, &mut self.watch);
        self.progress.counts.newton_iterations += u64::from(outcome.iterations);
        self.progress.counts.linear_iterations += u64::from(outcome.linear_iterations);
        outcome
    }

    fn accept(&mut self, mut step: Step, iterations: u32) -> Step {
        let (problem, Step { dt, courant, stability, .. }) = (&self.problem, step);
        let tolerance = problem.case.time.tolerance.filter(|_| self.stepper.is_adaptive());
        let states = [&self.earlier, &self.state, &self.trial];
        let error = tolerance
            .zip(self.trend(dt))
            .map(|(tolerance, ratio)| accuracy::step_error(problem, states, ratio, tolerance));
        self.stepper.accepted(
            &mut self.progress.pace,
            step.time,
            &Feedback { dt, iterations, courant, stability, error },
        );

        let repayment = self.repayment(dt);
        let solver = self.solver.as_mut().expect("made by the attempt");
        solver.accept(problem, &mut self.debts, repayment);
        self.progress.debt_term = dt.max(self.progress.debt_term - dt);
        core::mem::swap(&mut self.earlier, &mut self.state);
        core::mem::swap(&mut self.state, &mut self.trial);
        self.progress.ledger.enter(
            problem,
            &self.conditions,
            [&self.state, solver.inflow_state().unwrap_or(&self.state)],
            dt,
        );

        step.is_report = self.reports_until(step.time).len() > self.reports_until(self.time()).len();
        self.progress.counts.steps += 1;
        self.progress.last = step;
        self.watch.lap(|timings| &mut timings.updates);
        self.watch.move_into(&mut self.progress.timings);
        step
    }

    fn reports_until(&self, time: f64) -> &[f64] {
        let reports = &self.case().time.reports;
        &reports[..reports.partition_point(|&report| report <= time)]
    }

    /// Finds the worst cell of all ranks.
    fn blame(&self, outcome: &Outcome, dt: f64, cause: Cause) -> StepError {
        let (problem, (error, row, phase)) = (&self.problem, outcome.worst);
        let mine = problem.cell_of.get(row).map(|&cell| {
            let [x, y, z] = problem.mesh.centre(cell as usize).map(f64::to_bits);
            let pressure = problem.datum + self.state.pressure[row];
            [error.to_bits(), problem.mesh.number(cell as usize), phase as u64, pressure.to_bits(), x, y, z]
        });
        let all = problem.parallel.communicator().all_gather(mine.as_slice().as_flattened());
        // Errors are not negative, so their bits sort as they do.
        let [_, cell, phase, pressure, centre @ ..] = all.as_chunks::<7>().0.iter().copied().max().unwrap_or_default();
        let (phase, pressure) = (problem.case.phases[phase as usize].name.clone(), f64::from_bits(pressure));
        StepError { time: self.time(), dt, cell, centre: centre.map(f64::from_bits), pressure, phase, cause }
    }
}
