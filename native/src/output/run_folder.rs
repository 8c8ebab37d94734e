//! The output folder of a run, which fills report by report.

use std::fs::{self, File};
use std::io::Seek;
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};

use permeate_core::{Error, Simulation};

use super::file::ignore_missing;
use super::folder::Folder;
use super::manifest;
use super::names::{self, ALWAYS, CHECKPOINT, COLLECTION, HISTORY, MANIFEST, SUBFOLDERS, SUMMARY};
use crate::failure::cannot;

/// The root's hold on it.
pub struct RunFolder {
    folder: Folder,
    /// The files of the report that is being written.
    reserved: Vec<String>,
    /// Waits for the last report to reach the disk, while the run goes on.
    syncing: Option<JoinHandle<Result<(), Error>>>,
}

impl RunFolder {
    /// Refuses one in which someone else's file has a name that the run needs. `known` are a run's, listed or not.
    pub fn open(path: &Path, simulation: &Simulation, ranks: usize, known: &[&str]) -> Result<Self, Error> {
        let mut folder = Folder::open(path, Some(manifest::OF_RUN))?;
        folder.listed.extend(known.iter().map(|&name| name.into()));
        // The first and the last state may be reports too.
        let reports = simulation.case().report_times().len() + 2;
        let entries = SUBFOLDERS.into_iter().flat_map(|within| folder.entries(within));
        let others = entries.filter(|name| !folder.listed.contains(name)).filter_map(|name| names::report_of(&name));
        for report in others.filter(|&report| report < reports).chain([0]) {
            names::of_report(simulation, ranks, report).iter().try_for_each(|name| folder.check_free(name))?;
        }
        ALWAYS.into_iter().try_for_each(|name| folder.check_free(name))?;
        Ok(Self { folder, reserved: Vec::new(), syncing: None })
    }

    /// Removes an earlier run, unless one of its files is among `inputs`. Gives the empty history.
    pub fn clear(&mut self, inputs: &[PathBuf]) -> Result<File, Error> {
        self.folder.check_unread(inputs)?;
        // The checkpoint goes first, so that it never outlives the files that it continues.
        self.folder.remove(|name| name == CHECKPOINT)?;
        self.folder.remove(|name| name != SUMMARY)?;
        SUBFOLDERS.into_iter().for_each(|subfolder| _ = fs::remove_dir(self.folder.path.join(subfolder)));
        self.history(0)
    }

    /// Goes back to a checkpoint that had written so many reports and bytes of history. Gives that history.
    pub fn rewind(&mut self, reports: usize, history_bytes: u64) -> Result<File, Error> {
        let path = self.folder.path.join(HISTORY);
        if fs::metadata(&path).map_or(0, |file| file.len()) < history_bytes {
            let error = Error::new(format!("{} is shorter than when the checkpoint was written", path.display()));
            return Err(error.with_help("put the run's own history back, or start again without --resume"));
        }
        self.folder.remove(|name| names::report_of(name) >= Some(reports))?;
        self.history(history_bytes)
    }

    /// Cut to a length, and open at its end. Windows cannot cut a file that is open only for appending.
    fn history(&mut self, length: u64) -> Result<File, Error> {
        self.folder.relist(|listed| listed.extend(ALWAYS.map(String::from)))?;
        let path = self.folder.path.join(HISTORY);
        let file = File::options().write(true).create(true).truncate(false).open(&path);
        let cut =
            |mut file: File| file.set_len(length).and_then(|()| file.seek(std::io::SeekFrom::End(0))).map(|_| file);
        file.and_then(cut).map_err(cannot("write", &path))
    }

    /// Lists the files of a report that is about to be written.
    pub fn reserve(&mut self, names: Vec<String>) -> Result<(), Error> {
        // Windows may not replace a file that is open, as those are that are being synced.
        self.finish_sync()?;
        let new = self.folder.list(names)?.into_iter().filter(|name| name != COLLECTION);
        self.reserved = new.chain([MANIFEST.into()]).collect();
        Ok(())
    }

    /// Starts the reserved files, which have been written, on their way to the disk.
    pub fn start_sync(&mut self) -> Result<(), Error> {
        let folder = self.folder.path.clone();
        let names = std::mem::take(&mut self.reserved);
        let sync = move || {
            for path in names.iter().map(|name| folder.join(name)) {
                // The user may have moved a report away to make room.
                let synced = File::options().write(true).open(&path).and_then(|file| file.sync_data());
                ignore_missing(synced).map_err(cannot("write", &path))?;
            }
            SUBFOLDERS.into_iter().for_each(|subfolder| sync_names(&folder.join(subfolder)));
            Ok(())
        };
        let thread = thread::Builder::new().spawn(sync);
        self.syncing = Some(thread.map_err(cannot("start a thread to write", &self.folder.path))?);
        Ok(())
    }

    /// Waits until the reports so far are on the disk, as a checkpoint that counts them needs.
    pub fn finish_sync(&mut self) -> Result<(), Error> {
        self.syncing.take().and_then(|thread| thread.join().ok()).unwrap_or(Ok(()))
    }
}

/// Waits until a folder's entries are on the disk, on the systems that can.
pub fn sync_names(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}
