//! Chooses the length of each step.

use alloc::vec::Vec;

use super::accuracy::SECOND_ORDER_ALLOWANCE;
use crate::case::{Case, Scheme, TimeSpec};
use crate::error::Cause;
use crate::solver::{LONGEST_RATIO, Outcome};
use crate::units::TIME_ROUNDING;

/// With more Newton iterations than this the step stops growing, and with twice as many it shrinks.
const EASY_ITERATIONS: u32 = 8;
/// The bound is strict, so aim a little under it.
const COURANT_MARGIN: f64 = 0.98;
/// The limit of IMPES flickers as a front crosses each cell.
const STABILITY_MARGIN: f64 = 0.9;
/// A Courant number that is rising is expected to rise again, by up to this factor.
const MOST_COURANT_RISE: f64 = 1.1;
/// A step under this fraction of the time is lost in its rounding.
const SHORTEST_FRACTION: f64 = 1e-13;
/// The fraction of the step that would just meet the tolerance.
const SAFETY: f64 = 0.9;
/// A step is repeated if its estimated error is this many times the tolerance.
const REJECTED_ERROR: f64 = 10.0;
/// A rate or a driving pressure that changes by more than this fraction starts a transient worth following.
const LARGE_CHANGE: f64 = 0.25;
/// Noise in that estimate cannot hold a step under the first of these fractions of the time since the last change of schedule,
/// nor under the second of the time to the next stop.
const LEAST_STEP_FRACTIONS: [f64; 2] = [1e-4, 1e-10];
/// The time at which a run leaves its model's range is found to this fraction.
const CLOSE_ENOUGH: f64 = 1e-3;
/// A run has stalled if so many failed or laborious attempts gain less than these fractions of the time
/// since the last change of schedule, and of the time to the next.
const MAX_HARD_ATTEMPTS: u32 = 200;
const STALLED_FRACTION_BEHIND: f64 = 0.1;
const STALLED_FRACTION_AHEAD: f64 = 1e-4;

/// How an attempt went.
#[derive(Clone, Copy)]
pub(super) struct Feedback {
    /// When it started.
    pub time: f64,
    pub dt: f64,
    pub outcome: Outcome,
    /// The estimated error over what is allowed, where there is an estimate.
    pub error: Option<f64>,
}

pub(super) struct StepControl {
    spec: TimeSpec,
    /// Reports and changes of schedule, which steps land on.
    stops: Vec<f64>,
    changes: Vec<f64>,
    /// Whether each step goes to the next stop.
    is_frozen: bool,
    /// Whether a fixed step of IMPES is taken whole beyond its limit.
    allows_unstable: bool,
    /// IMPES, van Leer's correction and the tracers are made for steps of first order.
    allows_second_order: bool,
    /// The first step after a change, as a fraction of the time to the next stop.
    fresh_fraction: f64,
}

/// All that step control carries from one step to the next.
#[derive(Clone, Copy, Default)]
pub(super) struct StepPlan {
    /// The next step, unless a stop is in the way.
    pub wanted: f64,
    /// The last step's Courant number per second.
    pub courant_rate: f64,
    /// The longest step that backward Euler would take with half the tolerance.
    pub first_order_step: f64,
    /// Attempts that failed or took many iterations.
    pub hard_attempts: u32,
    /// When the count of those began, and the attempts since.
    pub counted_since: f64,
    pub attempts: u32,
}

impl StepControl {
    pub fn new(case: &Case) -> Self {
        let changes = case.changes();
        let mut stops = [&changes[..], &case.time.reports].concat();
        stops.sort_unstable_by(f64::total_cmp);
        // A well test is read on a logarithmic scale of the time since the change.
        let fresh_fraction = if case.wells().next().is_some() { 1e-5 } else { 1e-3 };
        Self {
            spec: case.time.clone(),
            stops,
            changes,
            is_frozen: false,
            allows_unstable: case.solver.allows_unstable,
            allows_second_order: case.solver.scheme == Scheme::Implicit
                && !case.solver.van_leer
                && case.phases.tracers.is_empty(),
            fresh_fraction,
        }
    }

    pub fn freeze(&mut self, times: &[f64]) {
        self.stops.extend(times);
        self.stops.sort_unstable_by(f64::total_cmp);
        self.spec = TimeSpec { step: None, max_step: None, max_courant: None, tolerance: None, ..self.spec.clone() };
        self.is_frozen = true;
    }

    /// Has a step end at a time, or at a stop that differs from it only by rounding. Gives the one that it is.
    pub fn add_stop(&mut self, time: f64) -> f64 {
        let just_before = time * (1.0 - TIME_ROUNDING);
        let place = self.stops.partition_point(|&stop| stop <= just_before);
        if self.stops.get(place).is_none_or(|&stop| stop > time * (1.0 + TIME_ROUNDING)) {
            self.stops.insert(place, time);
        }
        self.next_stop(just_before)
    }

    pub fn first_plan(&self) -> StepPlan {
        StepPlan {
            wanted: self.spec.step.or(self.spec.initial_step).unwrap_or(1e-5 * self.stops[0]),
            ..StepPlan::default()
        }
    }

    /// The first stop after `time`. Stops that differ only by rounding count as one, at the later of them.
    pub fn next_stop(&self, time: f64) -> f64 {
        let ahead = &self.stops[self.stops.partition_point(|&stop| stop <= time)..];
        ahead
            .iter()
            .copied()
            .take_while(|&stop| stop <= ahead[0] * (1.0 + TIME_ROUNDING))
            .last()
            .unwrap_or(self.spec.end)
    }

    /// When the rates and pressures that hold after `time` began.
    pub fn last_change(&self, time: f64) -> f64 {
        self.changes[..self.changes.partition_point(|&change| change <= time)].last().copied().unwrap_or(0.0)
    }

    /// When the next step ends.
    pub fn propose(&self, plan: &StepPlan, time: f64) -> f64 {
        let mut stop = self.next_stop(time);
        if let Some(step) = self.spec.step {
            // Counted from 0, so that rounding does not drift and a report does not shift the rest.
            let tick = (libm::floor(time / step + 1e-6) + 1.0) * step;
            stop = if tick < stop - 1e-6 * step { tick } else { stop };
        }
        let left = stop - time;
        // The plan aims under the tolerance, and that margin can spare a step before a stop.
        let has_margin = self.is_second_order() && self.spec.max_courant.is_none() && SAFETY * left <= plan.wanted;
        let wanted = if has_margin { plan.wanted.max(left) } else { plan.wanted };
        let wanted = wanted.min(self.spec.max_step.filter(|_| self.is_adaptive()).unwrap_or(f64::MAX));
        match left / wanted {
            steps if steps <= 1.0 + if self.is_adaptive() { TIME_ROUNDING } else { 3e-6 } => stop,
            // Two even steps are better than a long one and a sliver.
            steps if steps < 2.0 => time + 0.5 * left,
            _ => (time + wanted).max(time.next_up()),
        }
    }

    pub fn is_frozen(&self) -> bool {
        self.is_frozen
    }

    pub fn is_adaptive(&self) -> bool {
        self.spec.step.is_none()
    }

    /// The error that a step may add, if steps are chosen by that.
    pub fn tolerance(&self) -> Option<f64> {
        self.spec.tolerance.filter(|_| self.is_adaptive())
    }

    /// Steps that the case fixes, or leaves to its caps, are the paper's backward Euler.
    pub fn is_second_order(&self) -> bool {
        self.allows_second_order && self.tolerance().is_some()
    }

    /// By how much to shorten an attempt, unless it stands.
    pub fn shortening(&self, feedback: &Feedback) -> Option<f64> {
        let Feedback { outcome, error, .. } = feedback;
        let excess = (outcome.last.courant / self.spec.max_courant.unwrap_or(f64::INFINITY)).max(outcome.stability);
        match (outcome.converged, self.is_adaptive()) {
            (true, true) if excess > 1.0 => Some(0.9 / excess),
            (true, true) if *error > Some(REJECTED_ERROR) => {
                Some(self.accuracy_factor(feedback, 0.1)).filter(|&factor| factor < 0.5)
            }
            (true, false) if outcome.coats_number > 1.0 && !self.allows_unstable => Some(0.9 / outcome.coats_number),
            (true, _) => None,
            (false, true) => Some((0.9 / outcome.stability).min(0.25)),
            (false, false) => Some(0.5),
        }
    }

    /// The factor on the step that would bring its error to the tolerance, but at least `least`.
    fn accuracy_factor(&self, &Feedback { time, dt, error, .. }: &Feedback, least: f64) -> f64 {
        let [behind, ahead] = LEAST_STEP_FRACTIONS;
        let shortest = (behind * (time - self.last_change(time))).max(ahead * (self.next_stop(time) - time));
        let mut factor = error.map_or(f64::INFINITY, |error| SAFETY / libm::sqrt(error));
        if self.is_second_order() && !self.is_at_change(time) {
            // A step that grows faster is of first order, and must be accurate as that.
            factor = factor.min(0.99 * LONGEST_RATIO).max(factor / libm::sqrt(SECOND_ORDER_ALLOWANCE));
        }
        factor.max(least).max(shortest / dt)
    }

    /// Plans the step that follows one that ended at `end`.
    pub fn accepted(&self, plan: &mut StepPlan, end: f64, feedback: &Feedback) {
        let Feedback { dt, outcome: Outcome { iterations, stability, last, .. }, .. } = *feedback;
        let courant = last.courant;
        if self.is_frozen {
            plan.wanted =
                if self.stops.binary_search_by(|stop| stop.total_cmp(&end)).is_ok() { f64::MAX } else { 2.0 * dt };
            return;
        }
        if let Some(step) = self.spec.step {
            let stable =
                if self.allows_unstable { step } else { STABILITY_MARGIN * dt / feedback.outcome.coats_number };
            plan.wanted = step.min(2.0 * plan.wanted).min(stable);
            return;
        }
        let mut factor = self.spec.max_growth;
        if iterations > EASY_ITERATIONS {
            factor = if iterations > 2 * EASY_ITERATIONS { 0.7 } else { 1.0 };
        }
        // Of the very first step, all the change counts as error, so that is no guide to the next.
        let accurate = if feedback.time > 0.0 { self.accuracy_factor(feedback, 0.5) } else { f64::INFINITY };
        factor = factor.min(accurate).min(STABILITY_MARGIN / stability);
        plan.first_order_step =
            feedback.error.map_or(0.0, |error| dt / libm::sqrt(2.0 * SECOND_ORDER_ALLOWANCE * error));
        let rate = courant / dt;
        if let Some(bound) = self.spec.max_courant {
            let trend = (rate / plan.courant_rate).clamp(1.0, MOST_COURANT_RISE);
            factor = factor.min(COURANT_MARGIN * bound / (courant * trend));
        }
        plan.wanted = factor * dt;
        plan.courant_rate = rate;
    }

    /// Whether a step that starts at `time` is the first under new rates or pressures.
    pub fn is_at_change(&self, time: f64) -> bool {
        time - self.last_change(time) <= TIME_ROUNDING * time
    }

    /// Starts small again, if a control changes at `time` by a large fraction.
    pub fn restart_after(&self, plan: &mut StepPlan, time: f64, change: f64) {
        if self.is_adaptive() && !self.is_frozen && change > LARGE_CHANGE {
            let fresh = self.spec.initial_step.unwrap_or(self.fresh_fraction * (self.next_stop(time) - time));
            plan.wanted = plan.wanted.min(fresh);
        }
    }

    /// Fits a stored plan to this case.
    pub fn resumed(&self, plan: &mut StepPlan, time: f64) {
        if time == 0.0 {
            *plan = self.first_plan();
        }
        plan.counted_since = time;
    }

    /// Shortens the step by `factor`, unless it has become vanishingly short.
    pub fn rejected(
        &self,
        plan: &mut StepPlan,
        &Feedback { time, dt, .. }: &Feedback,
        factor: f64,
    ) -> Result<(), Cause> {
        plan.wanted = factor * dt;
        let first = self.stops[0].min(self.spec.step.or(self.spec.initial_step).unwrap_or(f64::MAX));
        // At time 0 that sets no limit, so a small fraction of the first step stands in for the time.
        if plan.wanted > SHORTEST_FRACTION * time.max(1e-6 * first) { Ok(()) } else { Err(Cause::NoConvergence) }
    }

    /// Halves a step that ends in a state which is no result. False once the time at which that happens is known
    /// closely enough, or if even the shortest steps end so.
    pub fn approach(&self, plan: &mut StepPlan, &Feedback { time, dt, .. }: &Feedback) -> bool {
        plan.wanted = 0.5 * dt;
        self.is_adaptive() && dt > CLOSE_ENOUGH * time.max(1e-6 * self.stops[0])
    }

    /// Counts an attempt, and tells whether the run has stalled.
    pub fn watch_progress(&self, plan: &mut StepPlan, &Feedback { time, outcome, .. }: &Feedback) -> Result<(), Cause> {
        plan.attempts = plan.attempts.saturating_add(1);
        plan.hard_attempts +=
            u32::from(!outcome.converged || (self.is_adaptive() && outcome.iterations > EASY_ITERATIONS));
        if plan.hard_attempts < MAX_HARD_ATTEMPTS {
            return Ok(());
        }
        let gain = time - plan.counted_since;
        let attempts = f64::from(plan.attempts);
        plan.hard_attempts = 0;
        plan.counted_since = time;
        plan.attempts = 0;
        let next_change = self.changes.iter().copied().find(|&change| change > time).unwrap_or(self.spec.end);
        let behind = time - self.last_change(time);
        let ahead = next_change - time;
        if gain > STALLED_FRACTION_BEHIND * behind || gain > STALLED_FRACTION_AHEAD * ahead {
            Ok(())
        } else {
            Err(if gain > 0.0 { Cause::Stalled(attempts * ahead / gain) } else { Cause::NoConvergence })
        }
    }
}
