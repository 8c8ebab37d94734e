//! A simulation, with its history and its reports so far in memory.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use permeate::input::Loaded;
use permeate::output::{Output, summary_json};
use permeate::report::{self, ReportFrames};
use permeate::world::World;
use permeate_core::observations::History;
use permeate_core::{Case, Error, ErrorKind, Figure, Moment, Simulation, SteeredCase};
use permeate_formats::Files;

use crate::input::{Arrays, Input};
use crate::threads::Watch;

/// The solver gives no thread fewer cells.
const CELLS_A_THREAD: f64 = 2000.0;

/// All that has happened, but for the present state. A copy shares the reports.
#[derive(Clone)]
pub struct Past {
    input: Input,
    /// As it was last changed, and the document of that.
    case: Arc<Case>,
    steered: Option<SteeredCase>,
    pub threads: usize,
    pub history: History,
    reports: Vec<Arc<Moment>>,
    /// Spent so far.
    seconds: f64,
}

impl Past {
    pub fn end_time(&self) -> f64 {
        self.case.end_time()
    }
}

pub struct Record {
    pub past: Past,
    pub simulation: Simulation,
    /// That of the simulation. After a change it is set up again only when it is needed, as two rates may have to
    /// change together.
    set_up_case: Arc<Case>,
}

/// How far to go.
#[derive(Clone, Copy)]
pub enum Goal {
    End,
    Time(f64),
    OneStep,
}

impl Record {
    /// On up to so many threads.
    pub fn start(input: Input, threads: usize) -> Result<Self, Error> {
        let started = Instant::now();
        let case = Arc::new(input.case()?);
        let threads = ((case.estimated_cells() / CELLS_A_THREAD) as usize).clamp(1, threads);
        let simulation = Simulation::with_host(&case, &input.files.host(threads))?;
        let (history, reports, seconds) = (History::new([]), Vec::new(), started.elapsed().as_secs_f64());
        let past = Past { input, case: case.clone(), steered: None, threads, history, reports, seconds };
        let mut record = Self { past, simulation, set_up_case: case };
        record.begin();
        Ok(record)
    }

    pub fn resumed(past: &Past, moment: &Moment) -> Result<Self, Error> {
        let mut simulation = Simulation::with_host(&past.case, &past.input.files.host(past.threads))?;
        simulation.go_to(moment);
        Ok(Self { past: past.clone(), simulation, set_up_case: past.case.clone() })
    }

    fn begin(&mut self) {
        self.past.history = History::new(self.simulation.history_columns());
        self.past.history.push(self.simulation.history_row());
        self.past.reports = vec![Arc::new(self.simulation.moment())];
    }

    /// Refuses a case whose reports would not fit into the memory beside the run.
    pub fn check_room(&self) -> Result<(), Error> {
        let reports = self.past.case.report_times().len() + 1;
        let needed = reports as f64 * self.past.reports[0].bytes() as f64;
        if self.past.input.files.memory.is_none_or(|memory| needed < 0.5 * memory as f64) {
            return Ok(());
        }
        let message = format!("{reports} reports need {:.2} GB, which is over half the memory", Figure(needed / 1e9));
        let help = "report less often, or give `permeate.run` a folder as `out`";
        Err(Error::new(message).with_help(help).with_kind(ErrorKind::System))
    }

    /// Gives any warning.
    pub fn set(&mut self, assignment: &str, arrays: Arrays) -> Result<Option<Error>, Error> {
        let Past { input, steered, case, .. } = &mut self.past;
        let steered = match steered {
            Some(steered) => steered,
            None => steered.insert(SteeredCase::new(&input.name, &input.text, &input.overrides())?),
        };
        let files = input.files.with(arrays);
        let (changed, warning) = steered.set(self.simulation.time(), assignment, &Files(files.clone()))?;
        (*case, input.files) = (Arc::new(changed), files);
        Ok(warning)
    }

    /// Brings the simulation up to date with the changes to its case.
    pub fn settle(&mut self) -> Result<(), Error> {
        if Arc::ptr_eq(&self.past.case, &self.set_up_case) {
            return Ok(());
        }
        self.simulation.release_solver();
        let mut simulation = Simulation::with_host(&self.past.case, &self.past.input.files.host(self.past.threads))?;
        if self.simulation.time() > 0.0 {
            simulation.go_to(&self.simulation.save());
        }
        (self.simulation, self.set_up_case) = (simulation, self.past.case.clone());
        if self.simulation.time() == 0.0 {
            self.begin();
        }
        self.check_room()
    }

    /// The simulation then goes on exactly as a copy would.
    pub fn save(&mut self) -> Result<(Past, Moment), Error> {
        self.settle()?;
        let moment = self.simulation.save();
        self.simulation.go_to(&moment);
        Ok((self.past.clone(), moment))
    }

    pub fn restore(&mut self, past: &Past, moment: &Moment) -> Result<(), Error> {
        if Arc::ptr_eq(&past.case, &self.set_up_case) {
            self.simulation.go_to(moment);
            self.past = past.clone();
        } else {
            self.simulation.release_solver();
            *self = Self::resumed(past, moment)?;
        }
        Ok(())
    }

    /// Steps until the goal, a failure or a stop, and calls `after_step` with each step's being a report.
    pub fn advance(
        &mut self,
        goal: Goal,
        watch: &Watch,
        after_step: &mut dyn FnMut(&Simulation, bool) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.settle()?;
        let Self { past, simulation, .. } = self;
        let (started, earlier_seconds, from) = (Instant::now(), past.seconds, simulation.time());
        let until = if let Goal::Time(time) = goal { simulation.pause_at(time)? } else { past.case.end_time() };
        while simulation.time() < until {
            let step = simulation.step_unless(&watch.stop).map_err(|error| error.to_error())?;
            let stopped = || Error::new(format!("interrupted at t = {} s", Figure(simulation.time())));
            let step = step.ok_or_else(|| stopped().with_kind(ErrorKind::Interrupted))?;
            past.history.push(simulation.history_row());
            if step.is_report && !past.reports.is_empty() {
                past.reports.push(Arc::new(simulation.moment()));
            }
            past.seconds = earlier_seconds + started.elapsed().as_secs_f64();
            after_step(simulation, step.is_report)?;
            watch.report((step.time - from) / (until - from), step.time);
            if matches!(goal, Goal::OneStep) {
                break;
            }
        }
        Ok(())
    }

    /// Runs to the end, and writes what the command would. Gives the failure of a step, or an interruption.
    /// If the run is resumed, or its reports are too large, only the folder has them.
    pub fn write(mut self, folder: &Path, resume: bool, watch: &Watch) -> Result<(Self, Option<Error>), Error> {
        if resume || self.check_room().is_err() {
            self.past.reports.clear();
        }
        let world = World::alone();
        let files = [self.past.input.files.opened(), vec![self.past.input.name.clone().into()]].concat();
        let mut loaded = Loaded { simulation: self.simulation, files };
        let mut output = Output::open(&world, folder, &mut loaded, resume, Instant::now())?;
        self.simulation = loaded.simulation;
        output.begin(&self.simulation)?;
        let trouble =
            match self.advance(Goal::End, watch, &mut |simulation, is_report| output.record(simulation, is_report)) {
                Err(error) if matches!(error.kind(), ErrorKind::Solver | ErrorKind::Interrupted) => Some(error),
                written => written.map(|()| None)?,
            };
        output.finish(&self.simulation, trouble.as_ref().map(Error::sentence).as_deref())?;
        Ok((self, trouble))
    }

    pub fn has_reports(&self) -> bool {
        !self.past.reports.is_empty()
    }

    /// Ends the run with its present state as the last report. Gives what `summary.json` would hold.
    pub fn conclude(&mut self, trouble: Option<&Error>) -> String {
        let Self { past, simulation, .. } = self;
        if past.reports.last().is_some_and(|report| report.time() < simulation.time()) {
            past.reports.push(Arc::new(simulation.moment()));
        }
        let mut summary = simulation.summary();
        summary.report_times = past.reports.iter().map(|report| report.time()).collect();
        summary.wall_seconds = past.seconds;
        simulation.release_solver();
        summary_json(&summary, 0, trouble.map(Error::sentence).as_deref()).to_string()
    }

    /// Of a run that has been concluded.
    pub fn go_to_report(&mut self, report: usize) {
        self.simulation.go_to(&self.past.reports[report]);
    }

    /// What `figures.json` would hold, of a run that has been concluded.
    pub fn figures(&mut self) -> String {
        let (world, last) = (World::alone(), self.past.reports.len() - 1);
        self.go_to_report(0);
        let mut frames = ReportFrames::new(&world, &self.simulation);
        for report in 0..=last {
            self.go_to_report(report);
            frames.add(&world, &self.simulation, report == last);
        }
        permeate_report::to_json(&report::sections(&self.simulation, &self.past.history, &frames))
    }
}
