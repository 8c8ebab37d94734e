//! The output folder of a fit.

use std::path::{MAIN_SEPARATOR, Path, PathBuf};
use std::time::Duration;

use permeate_core::fit::{Answer, Fit};
use permeate_core::{Error, Simulation};
use permeate_formats::draft::quoted;
use permeate_report::fit::{file_names, files};

use super::folder::{Folder, text_file};
use super::manifest;
use crate::failure::cannot;

pub struct FitFolder {
    folder: Folder,
    /// For each case, the keys that name its files, and the way to each from this folder.
    paths: Vec<Vec<(String, String)>>,
}

impl FitFolder {
    /// Refuses one that could not take the results, before the work. `first` is of the first case.
    pub fn open(path: &Path, cases: &[PathBuf], fit: &Fit, first: &Simulation) -> Result<Self, Error> {
        let mut folder = Folder::open(path, Some(manifest::OF_FIT))?;
        // A fitted case that has been edited since is the user's.
        let changed = |name: &str| path.join(name).metadata().and_then(|file| file.modified()).ok();
        let written = changed("fit.json").map(|time| time + Duration::from_secs(2));
        folder.listed.retain(|name| !name.ends_with(".toml") || written.is_none() || changed(name) <= written);
        file_names(cases.len(), first).iter().try_for_each(|name| folder.check_free(name))?;
        let here = path.canonicalize().map_err(cannot("read", path))?;
        let mut paths = fit.paths();
        for (case, named) in cases.iter().zip(&mut paths) {
            for (_, name) in named {
                let given = case.parent().unwrap_or(Path::new("")).join(name.replace('\\', "/"));
                folder.check_unread(std::slice::from_ref(&given))?;
                if Path::new(name).is_relative() {
                    let within = given.parent().filter(|within| *within != Path::new("")).unwrap_or(Path::new("."));
                    let file = within
                        .canonicalize()
                        .map_err(cannot("read", within))?
                        .join(given.file_name().unwrap_or_default());
                    let relative = pathdiff::diff_paths(&file, &here).filter(|path| path.is_relative());
                    let way =
                        relative.map_or_else(|| std::path::absolute(&given), Ok).map_err(cannot("read", &given))?;
                    *name = way.to_string_lossy().replace(MAIN_SEPARATOR, "/");
                }
            }
        }
        Ok(Self { folder, paths })
    }

    pub fn write(&mut self, answer: &mut Answer) -> Result<(), Error> {
        for ((_, assignments), paths) in answer.cases.iter_mut().zip(&self.paths) {
            assignments.extend(paths.iter().map(|(key, path)| format!("{key}={}", quoted(path))));
        }
        self.folder.publish(files(answer)?.into_iter().map(|(name, text)| text_file(name, text)).collect(), |_| true)
    }
}
