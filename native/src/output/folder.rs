//! A command's hold on an output folder. One command writes there at a time, and it replaces only what it wrote itself.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use permeate_core::{Error, ErrorKind};
use same_file::Handle;

use super::file::{ignore_missing, write_partial};
use super::manifest::Manifest;
use super::names::partial;
use crate::failure::cannot;

/// Nothing else opens it, since on Windows a lock keeps out readers too.
pub const LOCK: &str = ".permeate.lock";

/// A file's name in the folder, and what writes its content.
pub type NewFile<'a> = (String, Box<dyn FnOnce(&mut BufWriter<File>) -> io::Result<()> + 'a>);

pub fn text_file(name: String, text: String) -> NewFile<'static> {
    (name, Box::new(move |file| file.write_all(text.as_bytes())))
}

pub struct Folder {
    pub path: PathBuf,
    /// The command's own files.
    pub listed: BTreeSet<String>,
    /// A command that never replaces a file has none.
    manifest: Option<Manifest>,
    lock: Option<Handle>,
    /// The folders that were made for it, the deepest first. They go again if they stay empty.
    created: Vec<PathBuf>,
}

impl Folder {
    pub fn open(path: &Path, manifest: Option<Manifest>) -> Result<Self, Error> {
        let created = path.ancestors().take_while(|path| !path.exists()).map(PathBuf::from).collect();
        let mut folder = Self { path: path.into(), listed: BTreeSet::new(), manifest, lock: None, created };
        fs::create_dir_all(path).map_err(cannot("create the folder", path))?;
        folder.lock = Some(lock(path)?);
        if let Some(manifest) = manifest {
            folder.listed = manifest.read(path)?;
            folder.check_free(manifest.name)?;
        }
        Ok(folder)
    }

    /// What a subfolder holds, as names in this one.
    pub fn entries(&self, within: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path.join(within)).into_iter().flatten().flatten();
        let name =
            |entry: fs::DirEntry| format!("{within}/{}", entry.file_name().display()).trim_start_matches('/').into();
        entries.map(name).filter(|name| name != LOCK).collect()
    }

    /// Refuses a name that someone else's file has.
    pub fn check_free(&self, name: &str) -> Result<(), Error> {
        if self.listed.contains(name) || fs::symlink_metadata(self.path.join(name)).is_err() {
            return Ok(());
        }
        let message = format!(
            "{} holds {name}, which this command would replace and did not write or last change",
            self.path.display()
        );
        Err(Error::new(message).with_help("move that file, or choose another folder with --out"))
    }

    /// Refuses to go on if one of its own files is among `inputs`.
    pub fn check_unread(&self, inputs: &[PathBuf]) -> Result<(), Error> {
        let inputs: Vec<PathBuf> = inputs.iter().filter_map(|path| path.canonicalize().ok()).collect();
        let mut files = self.listed.iter().map(|name| self.path.join(name));
        let Some(input) = files.find(|file| file.canonicalize().is_ok_and(|path| inputs.contains(&path))) else {
            return Ok(());
        };
        let error = Error::new(format!("the case reads {}, which this command would replace", input.display()));
        Err(error.with_help("choose another folder with --out"))
    }

    /// Lists files that are about to be written, and makes their subfolders. Gives those that are new.
    pub fn list(&mut self, mut names: Vec<String>) -> Result<Vec<String>, Error> {
        self.prepare(&names)?;
        names.retain(|name| !self.listed.contains(name));
        self.manifest.iter().try_for_each(|manifest| manifest.append(&self.path, &names))?;
        self.listed.extend(names.iter().cloned());
        Ok(names)
    }

    fn prepare(&mut self, names: &[String]) -> Result<(), Error> {
        for name in names {
            self.check_free(name)?;
            let within = name.rsplit_once('/').map(|(within, _)| self.path.join(within));
            if let Some(path) = within.filter(|path| !path.exists()) {
                fs::create_dir_all(&path).map_err(cannot("create", &path))?;
                self.created.insert(0, path);
            }
        }
        Ok(())
    }

    /// Puts in all these files or none, and then removes its earlier ones that are stale.
    pub fn publish(&mut self, files: Vec<NewFile>, is_stale: impl Fn(&str) -> bool) -> Result<(), Error> {
        let names: Vec<String> = files.iter().map(|(name, _)| name.clone()).collect();
        let paths: Vec<PathBuf> = names.iter().map(|name| self.path.join(name)).collect();
        self.prepare(&names)?;
        let rename = |path: &PathBuf| fs::rename(partial(path), path).map_err(cannot("write", path));
        let outcome = (files.into_iter().zip(&paths))
            .try_for_each(|((_, fill), path)| write_partial(path, fill))
            .and_then(|()| self.relist(|listed| listed.extend(names.iter().cloned())))
            .and_then(|()| paths.iter().try_for_each(rename));
        paths.iter().for_each(|path| _ = fs::remove_file(partial(path)));
        outcome?;
        self.remove(|name| is_stale(name) && !names.iter().any(|new| new == name))
    }

    /// Deletes some of its own files, and takes them off the manifest.
    pub fn remove(&mut self, is_chosen: impl Fn(&str) -> bool) -> Result<(), Error> {
        let is_chosen = |name: &str| is_chosen(name) && self.manifest.is_none_or(|manifest| manifest.name != name);
        let chosen: BTreeSet<String> = self.listed.iter().filter(|name| is_chosen(name)).cloned().collect();
        for path in chosen.iter().map(|name| self.path.join(name)) {
            for file in [partial(&path), path] {
                ignore_missing(fs::remove_file(&file)).map_err(cannot("remove", &file))?;
            }
        }
        self.relist(|listed| listed.retain(|name| !chosen.contains(name)))
    }

    /// Changes the manifest.
    pub fn relist(&mut self, change: impl FnOnce(&mut BTreeSet<String>)) -> Result<(), Error> {
        change(&mut self.listed);
        self.manifest.iter().try_for_each(|manifest| manifest.write(&self.path, &self.listed))
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        if let Some(held) = self.lock.take() {
            let _ = fs::remove_file(self.path.join(LOCK));
            drop(held);
        }
        self.created.iter().for_each(|path| _ = fs::remove_dir(path));
    }
}

fn lock(folder: &Path) -> Result<Handle, Error> {
    let path = folder.join(LOCK);
    let file = File::options().read(true).write(true).create(true).truncate(false).open(&path);
    let held = file.and_then(Handle::from_file).map_err(cannot("write to", folder))?;
    // Some cluster file systems have no locks. And the last holder may have removed the file since it was opened.
    let is_taken = matches!(held.as_file().try_lock(), Err(TryLockError::WouldBlock));
    if is_taken || Handle::from_path(&path).ok().is_none_or(|named| named != held) {
        let error = Error::new(format!("another command is writing to {}", folder.display()));
        return Err(error.with_help("choose another folder with --out").with_kind(ErrorKind::System));
    }
    Ok(held)
}
