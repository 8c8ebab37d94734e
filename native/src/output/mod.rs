//! Everything that a run writes.

mod columns;
mod folder;
pub mod history;
mod vtk;

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use permeate_core::{Format, InputError, Simulation, Summary};

use crate::failure::cannot;
use crate::report::{self, Album};
use crate::world::World;
use history::HistoryFile;

pub struct Output<'a> {
    world: &'a World,
    folder: PathBuf,
    /// On the root. Its lock keeps a second run out of the folder.
    history: Option<HistoryFile>,
    report_times: Vec<f64>,
    album: Album,
    started: Instant,
}

impl<'a> Output<'a> {
    /// Takes a folder that is new, empty, or holds only an earlier run of which none of `inputs` is part.
    pub fn create(world: &'a World, folder: &Path, inputs: &[PathBuf], started: Instant) -> Result<Self, InputError> {
        let history = world.on_root(|| folder::claim(folder, inputs).map(HistoryFile::new))?;
        Ok(Self { world, folder: folder.into(), history, report_times: Vec::new(), album: Album::default(), started })
    }

    /// Adds the present state to the history, and writes its fields if it is a report.
    pub fn record(&mut self, simulation: &Simulation, is_report: bool) -> Result<(), InputError> {
        if self.report_times.is_empty() {
            // First of all, as it is what marks the folder as a run's.
            self.write_summary(simulation, None)?;
        }
        let path = self.folder.join(folder::HISTORY);
        let appended = self.history.as_mut().map_or(Ok(()), |history| history.append(simulation, is_report));
        self.world.agree(appended.map_err(cannot("write", &path)))?;
        if is_report { self.write_report(simulation) } else { Ok(()) }
    }

    /// Saves the last state, if the run ended between reports, then the summary and the report.
    pub fn finish(mut self, simulation: &Simulation, trouble: Option<&str>) -> Result<Summary, InputError> {
        let path = self.folder.join(folder::HISTORY);
        self.world.agree(self.history.as_mut().map_or(Ok(()), HistoryFile::flush).map_err(cannot("write", &path)))?;
        if self.report_times.last() != Some(&simulation.time()) {
            self.write_report(simulation)?;
        }
        self.album.add(self.world, simulation, true);
        let summary = self.write_summary(simulation, trouble)?;
        self.world.on_root(|| {
            let history = history::read(&path).map_err(cannot("read", &path))?;
            let page = report::page(simulation, &summary, &history, &self.album, trouble);
            write_file(&self.folder.join(folder::REPORT), |file| file.write_all(page.as_bytes()))
        })?;
        Ok(summary)
    }

    fn write_report(&mut self, simulation: &Simulation) -> Result<(), InputError> {
        let (world, number, formats) = (self.world, self.report_times.len(), simulation.case().formats());
        self.report_times.push(simulation.time());
        if formats.contains(&Format::Npy) {
            columns::write_npy(world, simulation, &self.subfolder(folder::FIELDS)?, number)?;
        }
        if formats.contains(&Format::Csv) {
            columns::write_csv(world, simulation, &self.subfolder(folder::FIELDS)?, number)?;
        }
        if formats.contains(&Format::Vtk) {
            vtk::write_report(world, simulation, &self.subfolder(folder::VTK)?, number)?;
            world
                .on_root(|| vtk::write_collection(world, &self.folder.join(folder::COLLECTION), &self.report_times))?;
        }
        self.album.add(world, simulation, false);
        self.write_summary(simulation, None).map(drop)
    }

    fn subfolder(&self, name: &str) -> Result<PathBuf, InputError> {
        let path = self.folder.join(name);
        self.world.on_root(|| fs::create_dir_all(&path).map_err(cannot("create", &path)))?;
        Ok(path)
    }

    fn write_summary(&self, simulation: &Simulation, trouble: Option<&str>) -> Result<Summary, InputError> {
        let mut summary = simulation.summary();
        summary.report_times.clone_from(&self.report_times);
        summary.wall_seconds = self.started.elapsed().as_secs_f64();
        self.world.on_root(|| {
            write_file(&self.folder.join(folder::SUMMARY), |file| {
                let mut json = serde_json::to_value(&summary)?;
                trouble.into_iter().for_each(|message| json["message"] = message.into());
                writeln!(file, "{json:#}")
            })
        })?;
        Ok(summary)
    }
}

/// Writes under another name first, so that no reader and no crash ever sees half a file.
pub fn write_file(path: &Path, fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<(), InputError> {
    let partial = folder::partial(path);
    let written = File::create(&partial).and_then(|file| {
        let mut file = BufWriter::with_capacity(1 << 16, file);
        fill(&mut file).and_then(|()| file.flush())
    });
    written.and_then(|()| fs::rename(&partial, path)).map_err(|cause| {
        let _ = fs::remove_file(&partial);
        cannot("write", path)(cause)
    })
}
