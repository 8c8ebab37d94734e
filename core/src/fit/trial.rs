//! One run of one case, and what it gives for each measured series.

use alloc::vec::Vec;
use core::sync::atomic::AtomicBool;

use crate::observations::{History, Series};
use crate::problem::interpolate;
use crate::{Error, ErrorKind, Quantity, Simulation};

/// A path is kept only this far. From there on, the runs that would follow it find their own way.
const MOST_PATH_VALUES: usize = 1 << 20;

/// The steps of a run.
#[derive(Clone, Default)]
pub(super) struct Course {
    /// When they ended.
    pub times: Vec<f64>,
    /// The state at the start and after each, if that was kept.
    pub path: Vec<f64>,
}

impl Course {
    /// About so many of its steps, and half as many again for each change of rate. The short one after a change stays,
    /// as it holds the jump in pressure.
    pub fn thinned(&self, count: usize) -> Self {
        let times = &self.times;
        let follows_change = |k: usize| k >= 2 && times[k] - times[k - 1] < 0.1 * (times[k - 1] - times[k - 2]);
        let changes = (0..times.len()).filter(|&k| follows_change(k)).count();
        let stride = times.len().div_ceil(count + count * changes / 2);
        let kept = (0..times.len()).filter(|&k| k % stride == 0 || follows_change(k));
        Self { times: kept.map(|k| times[k]).collect(), path: Vec::new() }
    }
}

/// How a run is to step.
#[derive(Clone, Copy)]
pub(super) enum Stepping<'a> {
    Own,
    /// At these times, keeping its path.
    Frozen(&'a [f64]),
    /// As a run with nearly the same numbers did, which takes about one Newton iteration a step.
    Replaying(&'a Course),
}

pub(super) struct Trial {
    pub course: Course,
    pub simulation: Simulation,
    pub history: History,
    /// For each measured series, against time or position.
    pub counterparts: Vec<Series>,
    /// For each phase as listed, its least and greatest saturation in any cell at any time.
    pub reached: Vec<[f64; 2]>,
}

impl Trial {
    pub fn run(
        mut simulation: Simulation,
        stepping: Stepping,
        most_steps: usize,
        stop: &AtomicBool,
    ) -> Result<Self, Error> {
        match stepping {
            Stepping::Own => {}
            Stepping::Frozen(times) => simulation.freeze_steps(times),
            Stepping::Replaying(course) => simulation.freeze_steps(&course.times),
        }
        let mut path = Vec::new();
        let mut history = History::new(simulation.history_columns());
        let mut counterparts = alloc::vec![Series::new(); simulation.case().measured().len()];
        let mut reached = alloc::vec![[1.0_f64, 0.0_f64]; simulation.problem.phases()];
        let mut is_report = true;
        for steps in 0.. {
            history.push(simulation.history_row());
            let (problem, state) = (&simulation.problem, &simulation.state);
            for ([least, most], phase) in reached.iter_mut().zip(problem.case.phases.as_listed()) {
                for saturation in (0..problem.rows()).map(|row| state.saturations(row)[phase]) {
                    (*least, *most) = (least.min(saturation), most.max(saturation));
                }
            }
            for (series, counterpart) in problem.case.measured().iter().zip(&mut counterparts).filter(|_| is_report) {
                // A scan just past the end has the last state.
                let is_due = series
                    .quantity
                    .scanned_at()
                    .is_some_and(|at| at <= simulation.time() * (1.0 + 1e-9) || simulation.is_finished());
                if is_due && counterpart.is_empty() {
                    let phase = problem.case.phases.iter().position(|phase| phase.name == series.phase).unwrap_or(0);
                    *counterpart =
                        problem.section_means(problem.sample_axis(), None, &|row, _| state.saturations(row)[phase]);
                }
            }
            match stepping {
                Stepping::Frozen(_) if path.len() < MOST_PATH_VALUES => simulation.record_state(&mut path),
                Stepping::Replaying(Course { times, path }) => {
                    let step = times.partition_point(|&time| time <= simulation.time());
                    if step.checked_sub(1).map_or(0.0, |last| times[last]) == simulation.time() {
                        simulation.replay(path, step);
                    }
                }
                _ => {}
            }
            if simulation.is_finished() {
                break;
            }
            if steps == most_steps {
                return Err(Error::new("it takes far more steps than the other trials").with_kind(ErrorKind::Solver));
            }
            let step = simulation.step_unless(stop).map_err(|error| error.to_error())?;
            is_report = step.ok_or_else(|| Error::new("interrupted").with_kind(ErrorKind::Interrupted))?.is_report;
        }
        for (series, counterpart) in simulation.case().measured().iter().zip(&mut counterparts) {
            if series.quantity.scanned_at().is_none() {
                *counterpart = history.counterpart(&simulation, series);
            }
        }
        let course = Course { times: history.column("time")[1..].into(), path };
        Ok(Self { course, simulation, history, counterparts, reached })
    }

    /// Simulated less measured, over `sigmas`, for all points of all series in turn.
    pub fn residuals(&self, sigmas: &[f64]) -> impl Iterator<Item = f64> {
        let series = self.simulation.case().measured().iter().zip(&self.counterparts).zip(sigmas);
        series.flat_map(|((series, counterpart), sigma)| {
            let is_before_flow = move |time: f64| series.quantity == Quantity::PressureDrop && time <= 0.0;
            series.points.iter().map(move |&[at, value]| {
                (if is_before_flow(at) { 0.0 } else { interpolate(counterpart, at) } - value) / sigma
            })
        })
    }
}
