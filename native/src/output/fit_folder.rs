//! The output folder of a fit. Its `fit.json` shows that the files of a fit's names are a fit's, and may be replaced.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use permeate_core::fit::Answer;
use permeate_core::{Case, Error};
use permeate_report::fit::{files, is_own};

use super::file::write_file;
use crate::failure::cannot;

pub struct FitFolder {
    path: PathBuf,
    /// For each case, the keys that name its files, and the way to each from this folder.
    paths: Vec<Vec<(String, String)>>,
    /// Of the earlier fit.
    earlier: Vec<PathBuf>,
}

impl FitFolder {
    /// `named` is each case's keys that name files, with those names.
    pub fn open(path: &Path, cases: &[PathBuf], named: Vec<Vec<(String, String)>>) -> Result<Self, Error> {
        fs::create_dir_all(path).map_err(cannot("create", path))?;
        let folder = path.canonicalize().map_err(cannot("read", path))?;
        let names = fs::read_dir(path).map_err(cannot("read", path))?.flatten().map(|entry| entry.file_name());
        let earlier: Vec<PathBuf> =
            names.filter(|name| name.to_str().is_some_and(is_own)).map(|name| folder.join(name)).collect();
        let in_the_way = |file: &Path| {
            let error = Error::new(format!(
                "the fit would replace {}, which is not an earlier fit's to give up",
                file.display()
            ));
            Err(error.with_help("name another folder with --out"))
        };
        if let Some(file) = earlier.first().filter(|_| !folder.join("fit.json").exists()) {
            return in_the_way(file);
        }
        let mut paths = Vec::new();
        for (case, named) in cases.iter().zip(named) {
            let mut of_case = Vec::new();
            for (key, name) in named {
                let given = case.parent().unwrap_or(Path::new("")).join(&name);
                let file = given.canonicalize().map_err(cannot("read", &given))?;
                if earlier.contains(&file) {
                    return in_the_way(&file);
                }
                let relative = pathdiff::diff_paths(&file, &folder).filter(|_| Path::new(&name).is_relative());
                of_case.push((key, relative.unwrap_or(file).to_string_lossy().into()));
            }
            paths.push(of_case);
        }
        // A folder that cannot be written should say so before the work, and not after it.
        let probe = folder.join("fit.json.probe");
        write_file(&probe, |_| Ok(())).and_then(|()| fs::remove_file(&probe).map_err(cannot("remove", &probe)))?;
        Ok(Self { path: folder, paths, earlier })
    }

    pub fn write(&self, answer: &mut Answer) -> Result<(), Error> {
        for (text, paths) in answer.cases.iter_mut().zip(&self.paths) {
            for (key, path) in paths {
                *text = Case::edit(text, key, &serde_json::json!(path).to_string())?;
            }
        }
        let files: Vec<(PathBuf, String)> =
            files(answer).into_iter().map(|(name, text)| (self.path.join(name), text)).collect();
        for (path, text) in &files {
            write_file(path, |file| file.write_all(text.as_bytes()))?;
        }
        let mut stale = self.earlier.iter().filter(|old| files.iter().all(|(new, _)| new != *old));
        stale.try_for_each(|old| fs::remove_file(old).map_err(cannot("remove", old)))
    }
}
