//! An output folder, and the rule that only a run's own files are ever replaced or removed.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};

use permeate_core::{Error, ErrorKind, Simulation};

use super::manifest;
use super::names::{self, ALWAYS, CHECKPOINT, HISTORY, MANIFEST, SUBFOLDERS, SUMMARY};
use crate::failure::cannot;

/// The root's hold on a folder.
pub struct Folder {
    path: PathBuf,
    /// What the manifest holds.
    listed: BTreeSet<String>,
    /// The files of the report that is being written.
    reserved: Vec<String>,
    /// Waits for the last report to reach the disk, while the run goes on.
    syncing: Option<JoinHandle<Result<(), Error>>>,
}

impl Folder {
    /// Also gives the history file, whose lock keeps a second run out. Refuses a folder in which
    /// someone else's file has a name that the run needs. `known` are files that are a run's, listed or not.
    pub fn open(path: &Path, simulation: &Simulation, ranks: usize, known: &[&str]) -> Result<(Self, File), Error> {
        fs::create_dir_all(path).map_err(cannot("create the folder", path))?;
        let mut folder = Self { path: path.into(), listed: manifest::read(path)?, reserved: Vec::new(), syncing: None };
        folder.listed.extend(known.iter().map(|&name| name.into()));
        // The first and the last state may be reports too.
        let reports = simulation.case().report_times().len() + 2;
        for within in [""].into_iter().chain(SUBFOLDERS) {
            for entry in fs::read_dir(path.join(within)).into_iter().flatten().flatten() {
                let name = Path::new(within).join(entry.file_name()).to_string_lossy().replace('\\', "/");
                let is_needed =
                    |report| report < reports && names::of_report(simulation, ranks, report).contains(&name);
                if !folder.listed.contains(&name)
                    && (ALWAYS.contains(&&*name) || is_needed(names::report_of(&name).unwrap_or(0)))
                {
                    folder.check_free(&name)?;
                }
            }
        }
        Ok((folder, lock(path)?))
    }

    /// Removes an earlier run, unless one of its files is among `inputs`.
    pub fn clear(&mut self, history: &File, inputs: &[PathBuf]) -> Result<(), Error> {
        let inputs: Vec<PathBuf> = inputs.iter().filter_map(|path| path.canonicalize().ok()).collect();
        let mut files = self.listed.iter().map(|name| self.path.join(name));
        if let Some(input) = files.find(|file| file.canonicalize().is_ok_and(|path| inputs.contains(&path))) {
            let error = Error::new(format!("the case reads {}, which this run would replace", input.display()));
            return Err(error.with_help("choose another folder with --out"));
        }
        // The checkpoint goes first, so that it never outlives the files that it continues.
        self.delete(|name| name == CHECKPOINT)?;
        self.remove(|name| ![SUMMARY, HISTORY, MANIFEST].contains(&name))?;
        for subfolder in SUBFOLDERS {
            let _ = fs::remove_dir(self.path.join(subfolder));
        }
        history.set_len(0).map_err(cannot("write", &self.path.join(HISTORY)))
    }

    /// Goes back to a checkpoint that had written so many reports and bytes of history.
    pub fn rewind(&mut self, history: &File, reports: usize, history_bytes: u64) -> Result<(), Error> {
        let path = self.path.join(HISTORY);
        if history.metadata().map_err(cannot("read", &path))?.len() < history_bytes {
            let error = Error::new(format!("{} is shorter than when the checkpoint was written", path.display()));
            return Err(error.with_help("put the run's own history back, or start again without --resume"));
        }
        history.set_len(history_bytes).map_err(cannot("write", &path))?;
        self.remove(|name| names::report_of(name) >= Some(reports))
    }

    /// Lists files that are about to be written, and makes their subfolders.
    pub fn reserve(&mut self, mut names: Vec<String>) -> Result<(), Error> {
        for subfolder in SUBFOLDERS.into_iter().filter(|&within| names.iter().any(|name| name.starts_with(within))) {
            let path = self.path.join(subfolder);
            fs::create_dir_all(&path).map_err(cannot("create", &path))?;
        }
        names.retain(|name| !self.listed.contains(name));
        names.iter().try_for_each(|name| self.check_free(name))?;
        manifest::append(&self.path, &names)?;
        self.listed.extend(names.iter().cloned());
        self.reserved = names.into_iter().chain([MANIFEST.into()]).collect();
        Ok(())
    }

    /// Starts the reserved files, which have been written, on their way to the disk.
    pub fn start_sync(&mut self) -> Result<(), Error> {
        self.finish_sync()?;
        let folder = self.path.clone();
        let names = std::mem::take(&mut self.reserved);
        let sync = move || {
            for path in names.iter().map(|name| folder.join(name)) {
                // The user may have moved a report away to make room.
                let synced = File::options().append(true).open(&path).and_then(|file| file.sync_data());
                ignore_missing(synced).map_err(cannot("write", &path))?;
            }
            SUBFOLDERS.into_iter().for_each(|subfolder| sync_names(&folder.join(subfolder)));
            Ok(())
        };
        self.syncing = Some(thread::Builder::new().spawn(sync).map_err(cannot("start a thread to write", &self.path))?);
        Ok(())
    }

    /// Waits until the reports so far are on the disk, as a checkpoint that counts them needs.
    pub fn finish_sync(&mut self) -> Result<(), Error> {
        self.syncing.take().and_then(|thread| thread.join().ok()).unwrap_or(Ok(()))
    }

    fn delete(&self, is_chosen: impl Fn(&str) -> bool) -> Result<(), Error> {
        for path in self.listed.iter().filter(|name| is_chosen(name)).map(|name| self.path.join(name)) {
            for file in [names::partial(&path), path] {
                ignore_missing(fs::remove_file(&file)).map_err(cannot("remove", &file))?;
            }
        }
        Ok(())
    }

    /// Deletes files, and takes them off the manifest.
    fn remove(&mut self, is_chosen: impl Fn(&str) -> bool) -> Result<(), Error> {
        self.delete(&is_chosen)?;
        self.listed.retain(|name| !is_chosen(name));
        self.listed.extend(ALWAYS.map(String::from));
        manifest::write(&self.path, &self.listed)
    }

    fn check_free(&self, name: &str) -> Result<(), Error> {
        // A run that was refused may have left its lock, which is an empty history.
        if !fs::symlink_metadata(self.path.join(name)).is_ok_and(|file| name != HISTORY || file.len() > 0) {
            return Ok(());
        }
        let message =
            format!("{} holds {name}, which this run would replace and no earlier run wrote", self.path.display());
        Err(Error::new(message).with_help("move that file, or choose another folder with --out"))
    }
}

/// Waits until a folder's entries are on the disk, on the systems that can.
pub fn sync_names(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}

fn ignore_missing(result: io::Result<()>) -> io::Result<()> {
    result.or_else(|cause| if cause.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(cause) })
}

fn lock(folder: &Path) -> Result<File, Error> {
    let path = folder.join(HISTORY);
    let file = File::options().create(true).append(true).open(&path).map_err(cannot("write", &path))?;
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => Err(Error::new(format!("another run is writing to {}", folder.display()))
            .with_help("choose another folder with --out")
            .with_kind(ErrorKind::System)),
        // Some cluster file systems have no locks.
        _ => Ok(file),
    }
}
