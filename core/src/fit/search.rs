//! One descent from one start. It asks for runs and is told their outcomes, so that its caller can share them out.
//!
//! Adaptive steps make the misfit rough. So each point is judged on the case's own steps, and its derivatives are
//! differences on a few of those steps, frozen.

use alloc::{vec, vec::Vec};

use super::matrix::{Matrix, dot};
use super::noise::independent_points;
use super::space::Space;
use super::step::Model;
use super::study::{Job, Outcome, Steps};

/// The steps of the runs that give derivatives: at first, and once those have led as far as they can.
const THINNED: [usize; 2] = [40, 160];
/// Of the way between a parameter's bounds.
const DIFFERENCE: f64 = 2e-3;
const FIRST_RADIUS: f64 = 0.25;
const LEAST_RADIUS: f64 = 1e-4;
/// A gain under this share of what one independent point adds to the misfit is not worth a step.
const NEGLIGIBLE: f64 = 0.05;
/// Nor is one under this share of the misfit.
const LEAST_GAIN: f64 = 1e-3;
const MOST_ITERATIONS: usize = 100;

pub(super) struct Search {
    pub point: Vec<f64>,
    /// Of the point. It has no residuals until the start has been run, or if that failed.
    pub outcome: Outcome,
    /// The last that was found, with a row for each parameter.
    pub jacobian: Matrix,
    pub iterations: usize,
    stage: Stage,
    radius: f64,
    /// An index into [`THINNED`].
    level: usize,
    /// Steps in a row that gained little or nothing.
    idle: usize,
}

enum Stage {
    /// The point itself is to be run.
    Start,
    Derivatives,
    /// A point to try, the length of the step to it, and the gain that the model expects.
    Step(Vec<f64>, f64, f64),
    Done,
}

impl Search {
    pub fn new(point: Vec<f64>) -> Self {
        let (outcome, jacobian) = (Outcome::default(), Matrix::new());
        Self { point, outcome, jacobian, iterations: 0, stage: Stage::Start, radius: FIRST_RADIUS, level: 0, idle: 0 }
    }

    pub fn is_done(&self) -> bool {
        matches!(self.stage, Stage::Done)
    }

    pub fn misfit(&self) -> f64 {
        self.outcome.misfit()
    }

    fn difference(&self, parameter: usize) -> f64 {
        if self.point[parameter] > 0.5 { -DIFFERENCE } else { DIFFERENCE }
    }

    pub fn jobs(&self) -> Vec<Job<'_>> {
        let own = |point: &[f64], to_beat: f64| Job {
            point: point.into(),
            steps: Steps::Own { to_beat, thinned: THINNED[self.level] },
        };
        let beside = |parameter: usize| {
            let mut point = self.point.clone();
            point[parameter] += self.difference(parameter);
            Job { point, steps: Steps::Frozen(&self.outcome.frozen_steps) }
        };
        match &self.stage {
            Stage::Start => vec![own(&self.point, f64::INFINITY)],
            Stage::Derivatives => (0..self.point.len()).map(beside).collect(),
            Stage::Step(point, ..) => vec![own(point, self.misfit())],
            Stage::Done => Vec::new(),
        }
    }

    /// Takes the outcomes of [`Self::jobs`].
    pub fn tell(&mut self, mut outcomes: Vec<Outcome>, space: &Space) {
        self.stage = match core::mem::replace(&mut self.stage, Stage::Done) {
            Stage::Start if outcomes[0].misfit().is_finite() => {
                self.outcome = outcomes.remove(0);
                Stage::Derivatives
            }
            Stage::Derivatives => {
                self.jacobian = outcomes
                    .iter()
                    .enumerate()
                    .map(|(parameter, beside)| self.derivatives(parameter, beside))
                    .collect();
                self.iterations += 1;
                self.next_step(space)
            }
            Stage::Step(point, length, expected) => self.judge(point, length, expected, outcomes.remove(0), space),
            Stage::Start | Stage::Done => Stage::Done,
        };
    }

    /// A parameter whose run failed is held still for this step.
    fn derivatives(&self, parameter: usize, beside: &Outcome) -> Vec<f64> {
        let here = &self.outcome.frozen_residuals;
        let there = if beside.misfit().is_finite() { &beside.residuals } else { here };
        there.iter().zip(here).map(|(there, here)| (there - here) / self.difference(parameter)).collect()
    }

    fn negligible(&self) -> f64 {
        self.misfit() * LEAST_GAIN.min(NEGLIGIBLE / independent_points(&self.outcome.residuals))
    }

    fn next_step(&mut self, space: &Space) -> Stage {
        let model = Model::new(&self.jacobian, &self.outcome.residuals);
        let step = model.step(&self.point, self.radius);
        let expected = model.gain(&step);
        if expected <= self.negligible()
            || self.idle >= 3
            || self.radius < LEAST_RADIUS
            || self.iterations >= MOST_ITERATIONS
        {
            return self.refine();
        }
        // Rounding must not leave a parameter just short of its bound.
        let moved = |(at, by): (&f64, &f64)| {
            Some(at + by).filter(|to| (1e-9..1.0 - 1e-9).contains(to)).unwrap_or(libm::round(at + by))
        };
        Stage::Step(
            space.ordered(self.point.iter().zip(&step).map(moved).collect()),
            libm::sqrt(dot(&step, &step)),
            expected,
        )
    }

    /// Goes on with better derivatives, if there are any.
    fn refine(&mut self) -> Stage {
        let is_thinned = self.outcome.steps > THINNED[self.level];
        if self.level + 1 == THINNED.len() || !is_thinned || self.iterations >= MOST_ITERATIONS {
            return Stage::Done;
        }
        (self.level, self.idle, self.radius) = (self.level + 1, 0, self.radius.max(0.2 * FIRST_RADIUS));
        Stage::Start
    }

    fn judge(&mut self, point: Vec<f64>, length: f64, expected: f64, outcome: Outcome, space: &Space) -> Stage {
        let gain = self.misfit() - outcome.misfit();
        match gain / expected {
            ..0.25 => self.radius = 0.4 * length,
            0.7.. => self.radius = self.radius.max(2.0 * length).min(1.0),
            _ => {}
        }
        if gain <= 0.0 {
            return self.next_step(space);
        }
        self.idle = if gain < self.negligible() { self.idle + 1 } else { 0 };
        (self.point, self.outcome) = (point, outcome);
        Stage::Derivatives
    }
}
