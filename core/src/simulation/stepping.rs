//! Chooses the length of each step.

use alloc::vec::Vec;

use crate::case::{Case, TimeSpec};
use crate::solver::Outcome;

/// With more Newton iterations than this the step stops growing, and with twice as many it shrinks.
const EASY_ITERATIONS: u32 = 8;
/// The bound is strict, so aim a little under it.
const COURANT_MARGIN: f64 = 0.98;
/// The limit of IMPES flickers as a front crosses each cell.
const STABILITY_MARGIN: f64 = 0.9;
/// A run that loses this many steps without getting on has stalled.
const MAX_SETBACKS: u32 = 200;

/// How an accepted step went.
pub(super) struct Feedback {
    pub dt: f64,
    pub iterations: u32,
    pub courant: f64,
    pub stability: f64,
    /// The estimated error over what is allowed, where there is an estimate.
    pub error: Option<f64>,
}

pub(super) struct Stepper {
    spec: TimeSpec,
    /// Reports and changes of schedule, which steps land on.
    stops: Vec<f64>,
    changes: Vec<f64>,
}

/// All that the stepper carries from one step to the next.
#[derive(Clone, Copy, Default)]
pub(super) struct Pace {
    /// The next step, unless a stop is in the way.
    pub wanted: f64,
    /// The last step's Courant number per second.
    pub courant_rate: f64,
    pub setbacks: u32,
    /// When the count of setbacks began.
    pub setbacks_since: f64,
}

impl Stepper {
    pub fn new(case: &Case) -> Self {
        let changes = case.changes();
        let mut stops = [&changes[..], &case.time.reports].concat();
        stops.sort_unstable_by(f64::total_cmp);
        Self { spec: case.time.clone(), stops, changes }
    }

    pub fn first_pace(&self) -> Pace {
        Pace { wanted: self.spec.step.or(self.spec.initial_step).unwrap_or(1e-5 * self.stops[0]), ..Pace::default() }
    }

    /// The first stop after `time`. Stops that differ only by rounding, such as "0.1 h" and
    /// "6 min" may, count as one, at the later of them.
    fn next_stop(&self, time: f64) -> f64 {
        let ahead = &self.stops[self.stops.partition_point(|&stop| stop <= time)..];
        ahead.iter().copied().take_while(|&stop| stop <= ahead[0] * (1.0 + 1e-12)).last().unwrap_or(self.spec.end)
    }

    /// When the rates and pressures that hold after `time` began.
    pub fn last_change(&self, time: f64) -> f64 {
        self.changes[..self.changes.partition_point(|&change| change <= time)].last().copied().unwrap_or(0.0)
    }

    /// When the next step ends.
    pub fn propose(&self, pace: &Pace, time: f64) -> f64 {
        let mut stop = self.next_stop(time);
        if let Some(step) = self.spec.step {
            // Counted from 0, so that rounding does not drift and a report does not shift the rest.
            let tick = (libm::floor(time / step + 1e-6) + 1.0) * step;
            stop = if tick < stop - 1e-6 * step { tick } else { stop };
        }
        let (left, wanted) =
            (stop - time, pace.wanted.min(self.spec.max_step.filter(|_| self.is_adaptive()).unwrap_or(f64::MAX)));
        match left / wanted {
            steps if steps <= 1.0 + if self.is_adaptive() { 1e-12 } else { 3e-6 } => stop,
            // Two even steps are better than a long one and a sliver.
            steps if steps < 2.0 => time + 0.5 * left,
            _ => (time + wanted).max(time.next_up()),
        }
    }

    pub fn is_adaptive(&self) -> bool {
        self.spec.step.is_none()
    }

    /// By how much to shorten an attempt, unless it stands.
    pub fn shortening(&self, outcome: &Outcome) -> Option<f64> {
        let excess = (outcome.courant / self.spec.max_courant.unwrap_or(f64::INFINITY)).max(outcome.stability);
        match (outcome.converged, self.is_adaptive()) {
            (true, adaptive) => (adaptive && excess > 1.0).then_some(0.9 / excess),
            (false, true) => Some((0.9 / outcome.stability).min(0.25)),
            (false, false) => Some(0.5),
        }
    }

    /// Plans the step that follows one that ended at `time`.
    pub fn accepted(&self, pace: &mut Pace, time: f64, feedback: &Feedback) {
        let Feedback { dt, iterations, courant, stability, error } = *feedback;
        if let Some(step) = self.spec.step {
            pace.wanted = step.min(2.0 * pace.wanted);
            return;
        }
        let mut factor = self.spec.max_growth;
        if iterations > EASY_ITERATIONS {
            factor = if iterations > 2 * EASY_ITERATIONS { 0.7 } else { 1.0 };
        }
        let since_change = time - self.last_change(time);
        if let Some(error) = error {
            // The floor keeps noise in the estimate from halting the run.
            factor = factor.min((0.9 / libm::sqrt(error)).max(0.5).max(1e-5 * since_change / dt));
        }
        factor = factor.min(STABILITY_MARGIN / stability);
        let rate = courant / dt;
        if let Some(bound) = self.spec.max_courant {
            let trend = (rate / pace.courant_rate).clamp(1.0, 1.1);
            factor = factor.min(COURANT_MARGIN * bound / (courant * trend));
        }
        (pace.wanted, pace.courant_rate) = (factor * dt, rate);
        if since_change <= 1e-12 * time {
            let fresh = self.spec.initial_step.unwrap_or(1e-3 * (self.next_stop(time) - time));
            pace.wanted = pace.wanted.min(fresh);
        }
    }

    /// Shortens the step by `factor`. Returns false when it is time to give up.
    pub fn rejected(&self, pace: &mut Pace, time: f64, dt: f64, factor: f64) -> bool {
        if time - pace.setbacks_since > 1e-4 * time {
            (pace.setbacks, pace.setbacks_since) = (0, time);
        }
        pace.setbacks += 1;
        pace.wanted = factor * dt;
        let scale = if time > 0.0 {
            time
        } else {
            1e-6 * self.stops[0].min(self.spec.step.or(self.spec.initial_step).unwrap_or(f64::MAX))
        };
        pace.setbacks < MAX_SETBACKS && pace.wanted > 1e-11 * scale
    }
}
