//! A case on its way through time, advanced a step at a time by its caller.

mod accuracy;
mod attempts;
mod diagnosis;
mod fields;
mod frozen;
mod material_balance;
mod moment;
mod named;
mod results;
mod snapshot;
mod stepping;
mod strategy;
mod tracers;
mod validity;

use alloc::{boxed::Box, vec::Vec};
use core::cell::OnceCell;
use core::mem::replace;
use core::sync::atomic::AtomicBool;

pub use fields::FieldInfo;
pub use material_balance::MassBalance;
pub use moment::Moment;
pub use results::Summary;
pub use snapshot::Snapshot;

use crate::error::Cause;
use crate::problem::{CellIdentity, Problem, State, WellLayout};
use crate::solver::{
    Catalogue, Compiled, FixedEffort, Flows, HEURISTICS, MOST_SOLVER_ERROR, Outcome, Plume, Predictor, Stage,
    StepSolver, Stopwatch, Totals, Tuning,
};
use crate::{Case, Error, ErrorKind, Host, StepError, Timings};
use material_balance::MaterialBalance;
use stepping::{Feedback, StepControl, StepPlan};
use tracers::TracerBalance;
use validity::Violation;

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
    plan: StepPlan,
    /// The largest residual of a step over the volume that it moved, and the fastest flow of any step, m³/s.
    solver_error: f64,
    fastest_rate: f64,
    counts: Counts,
    material_balance: MaterialBalance,
    tracers: Vec<TracerBalance>,
    /// The heads of fluid in the wells, as [`Flows::well_heads`] gives them.
    well_heads: Vec<f64>,
    timings: Timings,
}

/// A running case. On several ranks, all of them make it and step it together.
pub struct Simulation {
    pub(crate) problem: Problem,
    tuning: Tuning,
    /// The functions for this case's number of phases, unless this build leaves them out.
    compiled: Option<Compiled>,
    /// Made at the first step, so that checking a case takes little memory.
    solver: Option<Box<dyn StepSolver>>,
    predictor: Predictor,
    step_control: StepControl,
    /// The flows of the last step, while the solver does not hold them.
    recalled_flows: Option<Box<dyn Flows>>,
    pub(crate) state: State,
    /// Each tracer's.
    plumes: Vec<Plume>,
    /// The state before the last step.
    earlier: State,
    /// The state before that, and the length of the step from it if that is a guide, s. The next attempt takes it.
    oldest: Option<(State, Option<f64>)>,
    /// The end of the last attempt, until that is accepted.
    trial: State,
    /// Found when a step's error is first estimated.
    zones: OnceCell<Vec<u32>>,
    /// The first iterate of the next attempt alone.
    replayed: Option<State>,
    progress: Progress,
    /// For each measured series with taps, the drop between them now, Pa.
    tap_drops: Vec<f64>,
    /// Found for the first snapshot.
    cell_identity: OnceCell<CellIdentity>,
    watch: Stopwatch,
    failure: Option<StepError>,
    warnings: Vec<Error>,
    has_warned_of_idle_well: bool,
}

impl Simulation {
    /// Sets a case up at time 0, on one thread and without data files.
    ///
    /// # Errors
    /// As [`Self::with_host`].
    #[cfg_attr(target_family = "wasm", inline)]
    pub fn new(case: &Case) -> Result<Self, Error> {
        Self::with_host(case, &Host::default())
    }

    /// Sets a case up at time 0.
    ///
    /// # Errors
    /// If the mesh is too large, a field does not fit it, or the boundaries cannot be met.
    // Inline there, so that this crate compiles no solver that the engines compile for themselves.
    #[cfg_attr(target_family = "wasm", inline)]
    pub fn with_host(case: &Case, host: &Host) -> Result<Self, Error> {
        Self::with_catalogue(case, host, Catalogue::default())
    }

    /// Sets a case up with other solvers than those of this crate's features.
    #[doc(hidden)]
    pub fn with_catalogue(case: &Case, host: &Host, catalogue: Catalogue) -> Result<Self, Error> {
        let problem = Problem::new(case, host)?;
        if let Some(Violation { location, phase, cause }) = validity::violation(&problem, &problem.initial) {
            let error = location.error(&problem, phase, [0.0; 2], cause).to_error();
            return Err(error.with_kind(ErrorKind::Input).at(&case.initial.pressure.place));
        }
        let compiled = catalogue.0(&problem.medium, strategy::block_size(&problem));
        let step_control = StepControl::new(&problem.case);
        let (plumes, tracers) = tracers::start(&problem);
        let mut simulation = Self {
            plumes,
            tuning: strategy::tuning(&problem),
            compiled,
            solver: None,
            predictor: Predictor::default(),
            recalled_flows: None,
            state: problem.initial.clone(),
            earlier: problem.initial.clone(),
            oldest: None,
            trial: problem.initial.clone(),
            zones: OnceCell::new(),
            progress: Progress {
                last: Step { is_report: true, ..Step::default() },
                solver_error: 0.0,
                fastest_rate: 0.0,
                plan: step_control.first_plan(),
                counts: Counts::default(),
                material_balance: MaterialBalance::new(case),
                tracers,
                well_heads: alloc::vec![0.0; problem.connections.wells.iter().map(WellLayout::carried_numbers).sum()],
                timings: Timings::default(),
            },
            step_control,
            watch: Stopwatch::new(host.clock),
            replayed: None,
            cell_identity: OnceCell::new(),
            tap_drops: Vec::new(),
            failure: None,
            warnings: case.warnings().to_vec(),
            has_warned_of_idle_well: false,
            problem,
        };
        let totals = simulation.totals();
        simulation.progress.material_balance.recount(totals);
        simulation.recall_flows();
        simulation.keep_rates();
        Ok(simulation)
    }

    /// Switches off one of the [heuristics](Self::heuristics), for a benchmark.
    #[doc(hidden)]
    pub fn switch_off(&mut self, heuristic: &str) {
        HEURISTICS.iter().filter(|(name, _)| *name == heuristic).for_each(|(_, switch)| switch(&mut self.tuning));
    }

    #[doc(hidden)]
    pub fn heuristics() -> impl Iterator<Item = &'static str> {
        HEURISTICS.iter().map(|(name, _)| *name)
    }

    /// The case that this runs.
    pub fn case(&self) -> &Case {
        &self.problem.case
    }

    /// The warnings so far: the case's own, then those about its cells, then those that steps have
    /// raised. The list only grows, and is the same on every rank.
    pub fn warnings(&self) -> &[Error] {
        &self.warnings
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
        if !self.can_step() {
            self.fail(&Outcome::default(), 0.0, Cause::LeftOutOfBuild);
        }
        if self.time() > 0.0 && self.step_control.is_at_change(self.time()) {
            let (time, change) = (self.time(), self.change_of_controls());
            self.step_control.restart_after(&mut self.progress.plan, time, change);
        }
        let mut step = Step::default();
        while self.failure.is_none() {
            step.time = self.step_control.propose(&self.progress.plan, self.time());
            step.dt = step.time - self.time();
            let feedback = self.attempt(step.dt, stop, None);
            let outcome = feedback.outcome;
            step.newton_iterations += outcome.iterations;
            step.linear_iterations += outcome.linear_iterations;
            if outcome.last.stopped {
                break;
            }
            let progress = self.step_control.watch_progress(&mut self.progress.plan, &feedback);
            let going_on = match (progress, self.step_control.shortening(&feedback)) {
                (Ok(()), None) if self.is_a_result(&feedback) => return Ok(Some(self.accept(step, &feedback))),
                (Ok(()), None) => Ok(()),
                (Err(stalled), _) => Err(stalled),
                _ if outcome.unstable && !self.step_control.is_adaptive() => Err(Cause::Unstable(outcome.coats_number)),
                (Ok(()), Some(factor)) => self.step_control.rejected(&mut self.progress.plan, &feedback, factor),
            };
            self.progress.counts.rejected_steps += 1;
            if let Err(cause) = going_on {
                self.fail(&outcome, step.dt, cause);
            }
        }
        self.recall_flows();
        self.failure.clone().map_or(Ok(None), Err)
    }

    /// Whether an attempt that has converged may stand. If not, it plans a shorter one, or else fails the run.
    fn is_a_result(&mut self, feedback: &Feedback) -> bool {
        let Feedback { time, dt, outcome, .. } = *feedback;
        let solver_error = self.solver_error(feedback);
        let violation = validity::violation(&self.problem, &self.trial);
        if solver_error <= MOST_SOLVER_ERROR && violation.is_none() {
            return true;
        }
        match violation {
            _ if self.step_control.approach(&mut self.progress.plan, feedback) => {}
            Some(Violation { location, phase, cause }) => {
                self.failure = Some(location.error(&self.problem, phase, [time, dt], cause));
            }
            None => self.fail(&outcome, dt, Cause::Unresolved(solver_error)),
        }
        false
    }

    /// The volume that an attempt has left out of place, over the volume that it moved.
    fn solver_error(&self, &Feedback { dt, outcome: Outcome { last, .. }, .. }: &Feedback) -> f64 {
        // Once all has come to rest, what still moves is itself rounding.
        let earlier = if last.is_rounding { self.progress.fastest_rate * dt } else { 0.0 };
        last.residual_volume / last.moved_volume.max(earlier).max(self.problem.stirring())
    }

    /// By what fraction the rates and the driving pressures change now. All ranks call it together.
    fn change_of_controls(&self) -> f64 {
        let Self { problem, state, progress, .. } = self;
        let gauged =
            progress.material_balance.rates.iter().enumerate().filter(|&(forcing, _)| problem.has_gauge(forcing));
        let gauged = gauged.map(|(_, rates)| rates.pressure);
        let [lowest, highest] = problem.parallel.range(state.pressure.iter().copied().chain(gauged));
        problem.change_of_controls([self.time() - 0.5 * progress.last.dt, self.time()], highest - lowest)
    }

    fn fail(&mut self, outcome: &Outcome, dt: f64, cause: Cause) {
        self.failure = Some(diagnosis::explain(&self.problem, &self.state, self.time(), dt, outcome, cause));
    }

    /// Whether this build has the case's solver. With the feature `full`, it always has.
    pub fn can_step(&self) -> bool {
        self.compiled.is_some()
    }

    /// Finds the flows of the last step again, where the solver has none or has gone on to an attempt that failed.
    fn recall_flows(&mut self) {
        let time = self.time() - 0.5 * self.progress.last.dt;
        self.problem.prepare_for(time);
        let (controls, stop) = (self.problem.controls(time, &self.state), AtomicBool::new(false));
        let attempt = self.plain_attempt(&controls, time, 1.0, &stop);
        self.recalled_flows = self.compiled.map(|compiled| (compiled.flows_at_start)(&attempt));
    }

    /// The flows of the last step, or of the last attempt while a step is being taken.
    fn flows(&self) -> Option<&dyn Flows> {
        self.recalled_flows.as_deref().or(self.solver.as_ref().map(|solver| solver.flows()))
    }

    /// All ranks call it together.
    fn totals(&self) -> Totals {
        self.compiled
            .map(|compiled| (compiled.totals)(&self.problem.domain, &self.problem.medium, &self.state))
            .unwrap_or_default()
    }

    /// Takes the present flows into the material balance, and measures the drops between taps.
    fn keep_rates(&mut self) {
        if let Some(rates) = self.flows().map(|flows| flows.rates().to_vec()) {
            self.progress.material_balance.rates = rates;
        }
        self.measure_taps();
    }

    fn measure_taps(&mut self) {
        let taps = self.problem.case.measured().iter().filter_map(|series| series.taps);
        self.tap_drops = taps.map(|taps| self.problem.drop_between(taps, &self.state)).collect();
    }

    /// For timing only: a step of so many Newton iterations, of so many linear ones, converged or not.
    #[doc(hidden)]
    pub fn step_with_fixed_effort(&mut self, dt: f64, [newton_iterations, linear_iterations_a_solve]: [u32; 2]) {
        self.watch.restart();
        let feedback = self.attempt(
            dt,
            &AtomicBool::new(false),
            Some(FixedEffort { newton_iterations, linear_iterations_a_solve }),
        );
        self.accept(Step { time: self.time() + dt, dt, ..Step::default() }, &feedback);
    }

    /// For timing only: one product with the last step's matrix, or its preconditioner. Gives the bytes moved.
    #[doc(hidden)]
    pub fn run_kernel(&mut self, preconditioner: bool) -> usize {
        self.solver.as_mut().map_or(0, |solver| solver.run_kernel(&self.problem.domain, preconditioner))
    }

    fn accept(&mut self, mut step: Step, feedback: &Feedback) -> Step {
        let Feedback { dt, outcome: Outcome { last, coats_number, .. }, .. } = *feedback;
        step.courant = last.courant;
        step.stability = coats_number;
        self.step_control.accepted(&mut self.progress.plan, step.time, feedback);
        self.progress.fastest_rate = self.progress.fastest_rate.max(last.moved_volume / dt);
        self.progress.solver_error = self.progress.solver_error.max(self.solver_error(feedback));

        self.solver.as_mut().expect("made by the attempt").accept();
        let oldest = replace(&mut self.earlier, replace(&mut self.state, core::mem::take(&mut self.trial)));
        self.oldest = Some((oldest, self.trend(dt).map(|_| self.progress.last.dt)));
        self.keep_rates();
        let Problem { medium, connections, .. } = &self.problem;
        self.progress.well_heads = self.flows().map(|flows| flows.well_heads(medium, connections)).unwrap_or_default();
        self.progress.plan.wanted = self.move_tracers(self.time(), dt).min(self.progress.plan.wanted);
        self.problem.medium.remember(&self.state);
        let totals = self.totals();
        self.progress.material_balance.add_step(totals, dt, feedback.outcome.weights);

        step.is_report = self.reports_until(step.time).len() > self.reports_until(self.time()).len();
        // Writing the fields would otherwise add to the peak of memory.
        self.solver.iter_mut().filter(|_| step.is_report).for_each(|solver| solver.shrink());
        self.progress.counts.steps += 1;
        self.progress.last = step;
        if !self.has_warned_of_idle_well {
            let warning = self.progress.material_balance.idle_well(&self.problem, step.time - 0.5 * dt);
            self.has_warned_of_idle_well = warning.is_some();
            self.warnings.extend(warning);
        }
        self.watch.lap(Stage::Updates);
        self.watch.move_into(&mut self.progress.timings);
        step
    }

    fn reports_until(&self, time: f64) -> &[f64] {
        let reports = &self.case().time.reports;
        &reports[..reports.partition_point(|&report| report <= time)]
    }
}
