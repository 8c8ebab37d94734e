//! Everything that a run writes, and the folders that commands write in.

mod checkpoint;
pub mod columns;
mod file;
pub mod fit_folder;
pub mod folder;
pub mod history;
pub mod layout;
pub mod manifest;
mod names;
mod run_folder;
mod vtk;

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use permeate_core::{Error, Format, Simulation, Summary};

use crate::failure::cannot;
use crate::input::Loaded;
use crate::report::{self, ReportFrames};
use crate::world::{World, traffic};
use checkpoint::Written;
use file::write_file;
use history::HistoryFile;
use run_folder::RunFolder;
use vtk::Report;

/// The summary and the collection list every report, so writing them for each would cost the square of their number.
/// They wait until the reports have grown by one in so many, or for so many seconds for each report that they list.
const INDEX_GROWTH: usize = 16;
const INDEX_LAG: f64 = 1e-3;

pub struct Output<'a> {
    world: &'a World,
    folder: PathBuf,
    /// These two are on the root.
    hold: Option<RunFolder>,
    history: Option<HistoryFile>,
    reports: Vec<Report>,
    report_frames: ReportFrames,
    started: Instant,
    /// Spent before the run was resumed.
    earlier_seconds: f64,
    checkpointed: Instant,
    /// How many reports the summary and the collection list, and when they were written.
    indexed: (usize, Instant),
}

impl<'a> Output<'a> {
    /// As [`Self::resume`] if `resume` is set, and otherwise as [`Self::create`].
    pub fn open(
        world: &'a World,
        folder: &Path,
        loaded: &mut Loaded,
        resume: bool,
        started: Instant,
    ) -> Result<Self, Error> {
        match resume {
            true => Self::resume(world, folder, &mut loaded.simulation, started),
            false => Self::create(world, folder, &loaded.simulation, &loaded.files, started),
        }
    }

    /// Takes a folder, and removes an earlier run from it unless one of `inputs` is part of that.
    pub fn create(
        world: &'a World,
        folder: &Path,
        simulation: &Simulation,
        inputs: &[PathBuf],
        started: Instant,
    ) -> Result<Self, Error> {
        let held = world.on_root(|| {
            let mut hold = RunFolder::open(folder, simulation, world.communicator().size(), &[])?;
            hold.clear(inputs).map(|history| (hold, history))
        })?;
        Ok(Self::new(world, folder, simulation, held, started))
    }

    /// Takes the simulation, and the folder, to where the folder's checkpoint was written.
    fn resume(world: &'a World, folder: &Path, simulation: &mut Simulation, started: Instant) -> Result<Self, Error> {
        let path = folder.join(names::CHECKPOINT);
        let missing = Error::new(format!("there is no checkpoint in {} to resume from", folder.display()));
        let help = "give the earlier run's folder with --out, or start afresh without --resume";
        // These two are checked before either is changed.
        let open =
            || RunFolder::open(folder, simulation, world.communicator().size(), &[names::CHECKPOINT, names::HISTORY]);
        let hold = world.on_root(|| if path.exists() { open() } else { Err(missing.with_help(help)) })?;
        let Written { history_bytes, reports, wall_seconds, frames } = checkpoint::read(world, &path, simulation)?;
        let columns = world.on_root(|| history::columns_of(&folder.join(names::HISTORY), simulation))?;
        let rewind = |mut hold: RunFolder| hold.rewind(reports.len(), history_bytes).map(|history| (hold, history));
        let held = world.agree(hold.map(rewind).transpose())?;
        let mut output =
            Self { reports, earlier_seconds: wall_seconds, ..Self::new(world, folder, simulation, held, started) };
        output.report_frames.restore(simulation, frames.into_owned());
        if let Some((history, columns)) = output.history.as_mut().zip(columns) {
            history.keep(columns);
        }
        Ok(output)
    }

    fn new(
        world: &'a World,
        folder: &Path,
        simulation: &Simulation,
        held: Option<(RunFolder, File)>,
        started: Instant,
    ) -> Self {
        let (hold, history) = held.unzip();
        Self {
            world,
            folder: folder.into(),
            hold,
            history: history.map(|file| HistoryFile::new(file, simulation)),
            reports: Vec::new(),
            report_frames: ReportFrames::new(world, simulation),
            started,
            earlier_seconds: 0.0,
            checkpointed: started,
            indexed: (0, started),
        }
    }

    /// Writes the initial state, unless the run is resumed.
    pub fn begin(&mut self, simulation: &Simulation) -> Result<(), Error> {
        let layout = |file: &mut BufWriter<File>| writeln!(file, "{}", layout::layout(simulation));
        self.world.on_root(|| write_file(&self.folder.join(names::LAYOUT), layout))?;
        self.write_index(simulation, None)?;
        if !self.reports.is_empty() {
            return Ok(());
        }
        self.record(simulation, true)?;
        self.write_checkpoint(simulation)
    }

    /// Adds the present state to the history, and writes its fields if it is a report.
    pub fn record(&mut self, simulation: &Simulation, is_report: bool) -> Result<(), Error> {
        let appended = self.history.as_mut().map_or(Ok(()), |history| history.append(simulation, is_report));
        self.world.agree(appended.map_err(|cause| cannot("write", &self.folder.join(names::HISTORY))(cause)))?;
        if is_report {
            self.write_report(simulation)?;
        }
        // A run is not completed until its last checkpoint has been written.
        let (listed, when) = self.indexed;
        if self.reports.len() > listed && !simulation.is_finished() {
            let is_stale = when.elapsed().as_secs_f64() > INDEX_LAG * listed as f64;
            if self.reports.len() > listed + listed / INDEX_GROWTH || self.world.as_on_root(is_stale) {
                self.write_index(simulation, None)?;
            }
        }
        let due = self.checkpointed.elapsed().as_secs_f64() >= simulation.case().checkpoint_interval();
        if self.world.as_on_root(due) { self.write_checkpoint(simulation) } else { Ok(()) }
    }

    /// Writes a checkpoint, the last state if the run ended between reports, the summary and the report.
    pub fn finish(mut self, simulation: &Simulation, trouble: Option<&str>) -> Result<Summary, Error> {
        // First, as a scheduler's kill may be close behind its warning.
        self.write_checkpoint(simulation)?;
        if self.reports.last().is_none_or(|report| report.time < simulation.time()) {
            self.write_report(simulation)?;
        }
        self.report_frames.add(self.world, simulation, true);
        let summary = self.write_index(simulation, trouble)?;
        let path = self.folder.join(names::HISTORY);
        self.world.on_root(|| {
            let history = history::read(&path).map_err(cannot("read", &path))?;
            let sections = report::sections(simulation, &history, &self.report_frames);
            let figures = permeate_report::to_json(&sections);
            write_file(&self.folder.join(names::FIGURES), |file| file.write_all(figures.as_bytes()))?;
            let page = report::page(simulation, &summary, &history, &self.report_frames, &sections, trouble);
            write_file(&self.folder.join(names::REPORT), |file| file.write_all(page.as_bytes()))
        })?;
        Ok(summary)
    }

    fn seconds(&self) -> f64 {
        self.earlier_seconds + self.started.elapsed().as_secs_f64()
    }

    fn write_checkpoint(&mut self, simulation: &Simulation) -> Result<(), Error> {
        let secured = self.history.as_mut().map_or(Ok(0), HistoryFile::secure);
        let history_bytes = self.world.agree(secured.map_err(cannot("write", &self.folder.join(names::HISTORY))))?;
        self.world.agree(self.hold.iter_mut().try_for_each(RunFolder::finish_sync))?;
        let written = Written {
            history_bytes,
            reports: self.reports.clone(),
            wall_seconds: self.seconds(),
            frames: self.report_frames.frames.as_slice().into(),
        };
        checkpoint::write(self.world, &self.folder.join(names::CHECKPOINT), simulation, &written)?;
        self.hold.iter().for_each(|_| run_folder::sync_names(&self.folder));
        self.checkpointed = Instant::now();
        Ok(())
    }

    fn write_report(&mut self, simulation: &Simulation) -> Result<(), Error> {
        let world = self.world;
        let number = self.reports.len();
        let formats = simulation.case().formats();
        let pieces = if formats.contains(&Format::Vtk) { world.communicator().size() } else { 0 };
        let files = || names::of_report(simulation, world.communicator().size(), number);
        world.agree(self.hold.iter_mut().try_for_each(|hold| hold.reserve(files())))?;
        if formats.contains(&Format::Npy) {
            columns::write_npy(world, simulation, &self.folder, number)?;
        }
        if formats.contains(&Format::Csv) {
            columns::write_csv(world, simulation, &self.folder, number)?;
        }
        if pieces > 0 {
            vtk::write_report(world, simulation, &self.folder, number)?;
        }
        self.reports.push(Report { time: simulation.time(), pieces });
        world.agree(self.hold.iter_mut().try_for_each(RunFolder::start_sync))?;
        self.report_frames.add(world, simulation, false);
        Ok(())
    }

    /// Writes the collection and the summary.
    fn write_index(&mut self, simulation: &Simulation, trouble: Option<&str>) -> Result<Summary, Error> {
        if self.reports.iter().any(|report| report.pieces > 0) {
            self.world.on_root(|| vtk::write_collection(&self.folder.join(names::COLLECTION), &self.reports))?;
        }
        self.indexed = (self.reports.len(), Instant::now());
        let mut summary = simulation.summary();
        summary.report_times = self.reports.iter().map(|report| report.time).collect();
        summary.wall_seconds = self.seconds();
        let peak_memory: u64 = self.world.communicator().gather(&[traffic::peak_memory()]).iter().sum();
        let json = |file: &mut BufWriter<File>| writeln!(file, "{:#}", summary_json(&summary, peak_memory, trouble));
        self.world.on_root(|| write_file(&self.folder.join(names::SUMMARY), json))?;
        Ok(summary)
    }
}

/// What `summary.json` holds. `peak_memory` is 0 where it is not known.
pub fn summary_json(summary: &Summary, peak_memory: u64, trouble: Option<&str>) -> serde_json::Value {
    let mut json = serde_json::json!(summary);
    json["peak_memory_bytes"] = (peak_memory > 0).then_some(peak_memory).into();
    trouble.into_iter().for_each(|message| json["message"] = message.into());
    json
}
