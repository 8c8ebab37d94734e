//! Pausing a simulation, and taking it back to where it was.
//!
//! A [`Moment`] stays in memory, and so needs none of a [`Snapshot`](super::Snapshot)'s names and fingerprints.

use alloc::{format, vec::Vec};

use super::stepping::StepControl;
use super::{Progress, Simulation};
use crate::problem::State;
use crate::solver::{Plume, Predictor};
use crate::units::TIME_ROUNDING;
use crate::{Error, Figure};

/// A simulation between two steps, without its case.
#[derive(Clone)]
pub struct Moment {
    state: State,
    earlier: Option<State>,
    greatest_saturations: Vec<f64>,
    plumes: Vec<Plume>,
    progress: Progress,
    /// The warnings that its steps have raised.
    warnings: Vec<Error>,
    has_warned_of_idle_well: bool,
}

impl Moment {
    /// In seconds.
    pub fn time(&self) -> f64 {
        self.progress.last.time
    }

    /// What its cells take.
    pub fn bytes(&self) -> usize {
        let numbers = |state: &State| state.pressure.len() + state.remainder.len() + state.saturation.len();
        let memory = self.greatest_saturations.len() + 2 * self.plumes.len() * self.state.pressure.len();
        size_of::<f64>() * (numbers(&self.state) + self.earlier.as_ref().map_or(0, numbers) + memory)
    }
}

impl Simulation {
    /// The present, to be looked at later. To step on from it, [`Self::save`] it.
    #[doc(hidden)]
    pub fn moment(&self) -> Moment {
        Moment {
            state: self.state.clone(),
            earlier: None,
            greatest_saturations: self.problem.medium.rocks.greatest().into(),
            plumes: self.plumes.clone(),
            progress: self.progress.clone(),
            warnings: self.warnings[self.case().warnings().len()..].to_vec(),
            has_warned_of_idle_well: self.has_warned_of_idle_well,
        }
    }

    /// The present, with all that the next step needs.
    #[doc(hidden)]
    pub fn save(&self) -> Moment {
        Moment { earlier: Some(self.earlier.clone()), ..self.moment() }
    }

    /// Goes to a moment of this case, or of one that differs only in its settings and the future of its controls.
    /// Steps from there depend on nothing else, so they repeat exactly.
    #[doc(hidden)]
    pub fn go_to(&mut self, moment: &Moment) {
        self.state.copy_from(&moment.state);
        self.earlier.copy_from(moment.earlier.as_ref().unwrap_or(&moment.state));
        self.problem.medium.rocks.recall(moment.greatest_saturations.clone());
        self.plumes.clone_from(&moment.plumes);
        self.progress.clone_from(&moment.progress);
        self.warnings = [self.case().warnings(), &moment.warnings].concat();
        self.has_warned_of_idle_well = moment.has_warned_of_idle_well;
        self.step_control = StepControl::new(&self.problem.case);
        self.start_afresh();
        self.measure_taps();
    }

    /// Forgets all that the solver has learnt from the steps so far.
    pub(super) fn start_afresh(&mut self) {
        let time = self.time();
        self.step_control.resumed(&mut self.progress.plan, time);
        self.oldest.iter_mut().for_each(|(_, step_before)| *step_before = None);
        (self.solver, self.predictor, self.failure) = (None, Predictor::default(), None);
        self.recall_flows();
    }

    /// Frees the solver's memory, which is most of all. The next step takes it again.
    #[doc(hidden)]
    pub fn release_solver(&mut self) {
        if self.solver.take().is_some() {
            self.recall_flows();
        }
    }

    /// Has a step end at a time, as at a report. Gives the time at which it will end, which differs only by rounding.
    ///
    /// # Errors
    /// If that time has passed, or lies after the end.
    #[doc(hidden)]
    pub fn pause_at(&mut self, time: f64) -> Result<f64, Error> {
        let (now, end) = (self.time(), self.case().end_time());
        if (time - now).abs() <= TIME_ROUNDING * now {
            return Ok(now);
        }
        if !(now..=end * (1.0 + TIME_ROUNDING)).contains(&time) {
            let (bound, help) = match time > end {
                true => (format!("`time.end` is {} s", Figure(end)), "set a later `time.end` first"),
                false => (format!("it is already at {} s", Figure(now)), "times count from the start of the run"),
            };
            return Err(Error::new(format!("the run cannot go to t = {} s, as {bound}", Figure(time))).with_help(help));
        }
        let pause = self.step_control.add_stop(time);
        if now == 0.0 {
            self.progress.plan = self.step_control.first_plan();
        }
        Ok(pause)
    }
}
