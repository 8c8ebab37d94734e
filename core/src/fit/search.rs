//! One descent from one start. It asks for runs and is told their outcomes, so that its caller can share them out.
//!
//! Adaptive steps make the misfit rough, so derivatives are differences on frozen steps. The descent first finds its
//! valley on a few of those alone. Then it polishes: each point is judged on the case's own steps.

use alloc::{vec, vec::Vec};

use super::matrix::{Matrix, dot};
use super::noise::independent_points;
use super::space::Space;
use super::step::Model;
use super::study::{Job, Outcome, Steps};

/// How many steps are frozen: to find the valley, to polish, and if that stalls.
const THINNED: [usize; 3] = [40, 120, 2000];
/// A search has stalled if it ends while its model still expects so many negligible gains.
const STALLED: f64 = 20.0;
/// Of the way between a parameter's bounds.
const DIFFERENCE: f64 = 1e-3;
const FIRST_RADIUS: f64 = 0.25;
const RESTART_RADIUS: f64 = 0.1;
const LEAST_RADIUS: f64 = 1e-4;
/// A gain under this fraction of what one independent point adds to the misfit is not worth a step.
const NEGLIGIBLE: f64 = 0.05;
/// Nor is one under this fraction of the misfit.
const LEAST_GAIN: f64 = 1e-3;
const MOST_ITERATIONS: usize = 100;
/// A search is given up at this many times the misfit of one that has ended, or within the second factor and this near to it.
const HOPELESS: f64 = 2.0;
const NEARLY: f64 = 1.05;
const SAME_PLACE: f64 = 0.02;

pub(super) struct Search {
    pub point: Vec<f64>,
    /// Of the point. It has no residuals until the start has been run, or if that failed.
    pub outcome: Outcome,
    /// The last that was found, with a row for each parameter.
    pub jacobian: Matrix,
    /// How often the cells and steps of its jobs are refined.
    pub refinement: u32,
    /// An index into [`THINNED`].
    level: usize,
    /// The start, and its misfit on the case's own steps.
    origin: Ending,
    stage: Stage,
    iterations: usize,
    radius: f64,
    /// Steps in a row that gained little.
    idle: usize,
}

enum Stage {
    /// The point itself is to be run on the case's own steps, to begin this level.
    Start(usize),
    Derivatives,
    /// A point to try, the length of the step to it, and the gain that the model expects.
    Step(Vec<f64>, f64, f64),
    Done,
}

/// Where a search has ended, and its misfit.
pub(super) type Ending = (Vec<f64>, f64);

impl Search {
    pub fn new(point: Vec<f64>) -> Self {
        let (outcome, jacobian, stage) = (Outcome::default(), Matrix::new(), Stage::Start(0));
        Self {
            origin: (point.clone(), f64::INFINITY),
            point,
            outcome,
            jacobian,
            refinement: 1,
            level: 0,
            stage,
            iterations: 0,
            radius: FIRST_RADIUS,
            idle: 0,
        }
    }

    /// Polishes again, on cells and steps of half the size.
    pub fn refine(&mut self) {
        (self.stage, self.origin.1, self.iterations) = (Stage::Start(1), f64::INFINITY, 0);
        self.refinement *= 2;
    }

    pub fn is_done(&self) -> bool {
        matches!(self.stage, Stage::Done)
    }

    /// Whether its outcome is of the case's own steps.
    pub fn is_polishing(&self) -> bool {
        self.level > 0
    }

    pub fn misfit(&self) -> f64 {
        self.outcome.misfit()
    }

    fn difference(&self, parameter: usize) -> f64 {
        DIFFERENCE * if self.point[parameter] > 0.5 { -1.0 } else { 1.0 }
    }

    pub fn jobs(&self) -> Vec<Job<'_>> {
        let job = |point: &[f64], steps| vec![Job { point: point.into(), refinement: self.refinement, steps }];
        let own = |to_beat: f64, level: usize| Steps::Own { to_beat, thinned: THINNED[level] };
        let beside = |parameter: usize| {
            let mut point = self.point.clone();
            point[parameter] += self.difference(parameter);
            Job { point, refinement: self.refinement, steps: Steps::Replaying(&self.outcome.courses) }
        };
        match &self.stage {
            Stage::Start(level) => job(&self.point, own(f64::INFINITY, *level)),
            Stage::Derivatives => (0..self.point.len()).map(beside).collect(),
            Stage::Step(point, ..) if self.is_polishing() => job(point, own(self.misfit(), self.level)),
            Stage::Step(point, ..) => job(point, Steps::Frozen(&self.outcome.courses)),
            Stage::Done => Vec::new(),
        }
    }

    /// Takes the outcomes of [`Self::jobs`].
    pub fn tell(&mut self, mut outcomes: Vec<Outcome>, space: &Space, endings: &[Ending]) {
        self.stage = match core::mem::replace(&mut self.stage, Stage::Done) {
            Stage::Start(level) => self.begin(outcomes.remove(0), level),
            Stage::Derivatives => {
                self.jacobian = outcomes
                    .iter()
                    .enumerate()
                    .map(|(parameter, beside)| self.derivatives(parameter, beside))
                    .collect();
                self.iterations += 1;
                if self.is_polishing() && self.is_outdone(endings) { Stage::Done } else { self.next_step(space) }
            }
            Stage::Step(point, length, expected) => self.judge(point, length, expected, outcomes.remove(0), space),
            Stage::Done => Stage::Done,
        };
        if self.is_done() {
            self.outcome.courses = Vec::new();
        }
    }

    fn begin(&mut self, outcome: Outcome, level: usize) -> Stage {
        // A few steps are a poor guide near the optimum, and may have led away from a good start.
        if level == 1 && outcome.misfit() > self.origin.1 {
            self.point = core::mem::replace(&mut self.origin, (Vec::new(), f64::INFINITY)).0;
            return Stage::Start(1);
        }
        (self.outcome, self.level, self.idle) = (outcome, level, 0);
        if level == 0 {
            self.origin.1 = self.misfit();
            self.outcome.residuals = self.outcome.frozen_residuals.clone();
        }
        if self.misfit().is_infinite() {
            return Stage::Done;
        }
        self.radius = self.radius.max(RESTART_RADIUS);
        Stage::Derivatives
    }

    /// Whether it has come to where another has ended, or not even its own model has it come near that one's misfit.
    fn is_outdone(&self, endings: &[Ending]) -> bool {
        let model = Model::new(&self.jacobian, &self.outcome.residuals);
        let hope = self.misfit() - model.gain(&model.step(&self.point, FIRST_RADIUS));
        let is_at = |point: &[f64]| point.iter().zip(&self.point).all(|(a, b)| (a - b).abs() < SAME_PLACE);
        endings
            .iter()
            .any(|(point, misfit)| hope > HOPELESS * misfit || (is_at(point) && self.misfit() < NEARLY * misfit))
    }

    /// A parameter whose run failed is held still for this step.
    fn derivatives(&self, parameter: usize, beside: &Outcome) -> Vec<f64> {
        let here = &self.outcome.frozen_residuals;
        let there = if beside.misfit().is_finite() { &beside.residuals } else { here };
        there.iter().zip(here).map(|(there, here)| (there - here) / self.difference(parameter)).collect()
    }

    fn negligible(&self) -> f64 {
        let fraction = LEAST_GAIN.min(NEGLIGIBLE / independent_points(&self.outcome.residuals));
        self.misfit() * if self.is_polishing() { fraction } else { LEAST_GAIN }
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
            let has_stalled = || {
                self.outcome.steps > THINNED[1]
                    && model.gain(&model.step(&self.point, RESTART_RADIUS)) > STALLED * self.negligible()
            };
            return if self.level == 0 || (self.level == 1 && has_stalled()) {
                Stage::Start(self.level + 1)
            } else {
                Stage::Done
            };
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

    fn judge(&mut self, point: Vec<f64>, length: f64, expected: f64, outcome: Outcome, space: &Space) -> Stage {
        let gain = self.misfit() - outcome.misfit();
        match gain / expected {
            ..0.25 => self.radius = 0.4 * length,
            0.6.. => self.radius = self.radius.max(2.0 * length).min(1.0),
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
