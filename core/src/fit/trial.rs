//! One run of one case, and what it gives for each measured series.

use alloc::vec::Vec;
use core::sync::atomic::AtomicBool;

use crate::observations::{History, Series};
use crate::problem::interpolate;
use crate::{Error, ErrorKind, Quantity, Simulation};

pub(super) struct Trial {
    pub simulation: Simulation,
    pub history: History,
    /// For each measured series, against time or position.
    pub counterparts: Vec<Series>,
    /// For each phase as listed, its least and greatest saturation in any cell at any time.
    pub reached: Vec<[f64; 2]>,
}

impl Trial {
    pub fn run(mut simulation: Simulation, most_steps: usize, stop: &AtomicBool) -> Result<Self, Error> {
        let mut history = History::new(simulation.history_columns());
        let mut counterparts = alloc::vec![Series::new(); simulation.case().measured().len()];
        let mut reached = alloc::vec![[1.0_f64, 0.0_f64]; simulation.problem.phases()];
        let mut is_report = true;
        for steps in 0.. {
            history.push(simulation.history_row());
            let (problem, state) = (&simulation.problem, &simulation.state);
            for ([least, most], phase) in reached.iter_mut().zip(problem.case.phases.as_listed()) {
                for &saturation in state.saturation[phase..].iter().step_by(problem.phases()) {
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
                    *counterpart = problem
                        .section_means(problem.sample_axis(), None, &|row| problem.saturations(state, row)[phase]);
                }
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
        Ok(Self { simulation, history, counterparts, reached })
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

    /// When its steps ended.
    pub fn steps(&self) -> &[f64] {
        &self.history.column("time")[1..]
    }
}
