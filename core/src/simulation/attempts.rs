//! Tries one step: makes its first guess, has the solver iterate, and estimates its error.

use core::sync::atomic::AtomicBool;

use super::accuracy::TrialStep;
use super::stepping::Feedback;
use super::{Progress, Simulation};
use crate::problem::{Controls, Problem, State, zones};
use crate::solver::{Attempt, FixedEffort, Flows, Guess, LONGEST_RATIO, LastStep, Outcome, Past};

impl Simulation {
    /// An attempt from the present state with no step before it.
    pub(super) fn plain_attempt<'a>(
        &'a self,
        controls: &'a Controls,
        time: f64,
        dt: f64,
        stop: &'a AtomicBool,
    ) -> Attempt<'a> {
        let Problem { domain, medium, connections, .. } = &self.problem;
        Attempt {
            domain,
            medium,
            connections,
            controls,
            tuning: &self.tuning,
            time,
            dt,
            start: &self.state,
            is_under_way: false,
            well_heads: &[],
            last_step: None,
            guess: Guess::Start,
            mass_scale: self.progress.material_balance.mass_scale(),
            stop,
            fixed_effort: None,
        }
    }

    /// How many steps have been taken since the last change of schedule, up to 2.
    fn steps_since_change(&self) -> u32 {
        let elapsed = self.time() - self.step_control.last_change(self.time());
        match self.step_control.is_at_change(self.time()) {
            true => 0,
            false => 1 + u32::from(elapsed > self.progress.last.dt * (1.0 + 1e-6)),
        }
    }

    /// The next step's length over the last one's, if the last one is a guide to it.
    pub(super) fn trend(&self, dt: f64) -> Option<f64> {
        // The first step under new rates holds their jump in pressure, which will not recur.
        (self.steps_since_change() > 1 && dt <= 10.0 * self.progress.last.dt).then(|| dt / self.progress.last.dt)
    }

    /// The first iterate of a step of `dt`. All ranks call it together.
    fn guess(&mut self, dt: f64) -> (State, Guess) {
        let (mut oldest, step_before) = self.oldest.take().unwrap_or_else(|| (core::mem::take(&mut self.trial), None));
        if let Some(replayed) = self.replayed.take() {
            return (replayed, Guess::Replayed);
        }
        if self.trend(dt).is_none() || !self.tuning.predicts {
            oldest.copy_from(&self.state);
            return (oldest, Guess::Start);
        }
        let past =
            Past { earlier: &self.earlier, start: &self.state, last_step: self.progress.last.dt, oldest, step_before };
        (self.predictor.predict(&self.problem.domain, &self.tuning, past, dt), Guess::Extrapolated)
    }

    pub(super) fn attempt(&mut self, dt: f64, stop: &AtomicBool, fixed_effort: Option<FixedEffort>) -> Feedback {
        self.problem.mesh.shrink();
        self.problem.prepare_for(self.time());
        self.recalled_flows = None;
        let (mut iterate, guess) = self.guess(dt);
        let (mut solver, mut watch) = (self.solver.take(), self.watch.clone());
        let Progress { plan, material_balance, well_heads, .. } = &self.progress;
        let is_second_order =
            self.step_control.is_second_order() && dt > plan.first_order_step && material_balance.knows_last_step;
        let last_step = |ratio: f64| LastStep { start: &self.earlier, ratio, gain_rate: material_balance.gain_rate };
        // Where steps are chosen for accuracy, a reservoir volume is that at the step's predicted end.
        let foresees =
            self.step_control.tolerance().is_some() && self.trend(dt).is_some_and(|ratio| ratio <= LONGEST_RATIO);
        let controls = self.problem.controls(self.time(), if foresees { &iterate } else { &self.state });
        let attempt = Attempt {
            is_under_way: !self.step_control.is_at_change(self.time()),
            well_heads,
            last_step: self.trend(dt).filter(|_| is_second_order).map(last_step),
            guess,
            fixed_effort,
            ..self.plain_attempt(&controls, self.time(), dt, stop)
        };
        let outcome = self.compiled.map_or(Outcome::default(), |compiled| {
            let solver = solver.get_or_insert_with(|| (compiled.new_solver)(attempt.domain, attempt.tuning));
            solver.attempt(&attempt, &mut iterate, &mut watch)
        });
        (self.solver, self.watch, self.trial) = (solver, watch, iterate);
        self.progress.counts.newton_iterations += u64::from(outcome.iterations);
        self.progress.counts.linear_iterations += u64::from(outcome.linear_iterations);
        let tolerance = self.step_control.tolerance().filter(|_| outcome.converged);
        let error = tolerance.map(|tolerance| self.trial_step(dt, &outcome).error(tolerance));
        Feedback { time: self.time(), dt, outcome, error }
    }

    fn trial_step(&self, dt: f64, outcome: &Outcome) -> TrialStep<'_> {
        let Self { problem, progress, .. } = self;
        TrialStep {
            problem,
            states: [&self.earlier, &self.state, &self.trial],
            is_second_order: self.step_control.is_second_order(),
            dt,
            ratio: if self.time() > 0.0 { dt / progress.last.dt } else { 1.0 },
            steps_to_stop: (self.step_control.next_stop(self.time()) - self.time()) / dt,
            steps_since_change: self.steps_since_change(),
            moved_volume: outcome.last.moved_volume,
            balance: &progress.material_balance,
            rates: self.flows().map(Flows::rates).unwrap_or_default(),
            zones: self.zones.get_or_init(|| zones(problem)),
        }
    }
}
