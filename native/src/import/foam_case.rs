//! The folder of a coupledMatrixFoam case, and which of its files have been read.

use std::path::{Path, PathBuf};

use permeate_core::{Error, Polyhedra};
use permeate_formats::Source;
use permeate_formats::foam::{Dictionary, Field, read_mesh};

use super::{Result, refusal};
use crate::input::Folder;
use crate::world::memory::Limits;

const MAX_BYTES: u64 = 2 << 30;
/// Each adds physics.
const REFUSED_FILES: [&str; 5] = ["fvOptions", "fvModels", "MRFZones", "MRFProperties", "porousZones"];

pub struct FoamCase {
    path: PathBuf,
    folder: Folder,
    pub mesh: Polyhedra,
    pub controls: Dictionary,
    /// The time at which it starts, and that time's folder.
    pub start: (f64, String),
    /// What its pressures, gravity and inverse permeability were multiplied by.
    pub factor: f64,
}

fn names(folder: &Path) -> Vec<String> {
    let mut names: Vec<String> = std::fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.file_name().to_string_lossy().into())
        .collect();
    names.sort();
    names
}

fn bytes(folder: &Folder, path: &str) -> Result<Vec<u8>> {
    Source::open(folder, path)
        .map_err(|error| error.with_help("give the case's own folder, which holds constant and system"))?
        .bytes(MAX_BYTES)
}

impl FoamCase {
    pub fn open(path: &Path, factor: f64) -> Result<Self> {
        let folder = Folder::new(path, Limits::of_this_process().for_rank(1));
        let controls = Dictionary::parse("system/controlDict", &bytes(&folder, "system/controlDict")?)?.expanded(&[])?;
        if Source::open(&folder, "constant/polyMesh/points").is_err() {
            return Err(Error::new(format!("{} has no mesh in constant/polyMesh", path.display()))
                .with_help("run blockMesh, or unpack the mesh, first"));
        }
        let mesh = read_mesh(&folder, "constant/polyMesh")?;
        mesh.check().map_err(|fault| Error::new(format!("in constant/polyMesh, {fault}")))?;

        let mut times: Vec<(f64, String)> =
            names(path).into_iter().filter_map(|name| Some((name.parse().ok()?, name))).collect();
        times.sort_by(|a, b| a.0.total_cmp(&b.0));
        let start = match controls.word("startFrom").unwrap_or("startTime") {
            "latestTime" => times.pop(),
            "firstTime" => times.into_iter().next(),
            _ => times.into_iter().find(|(time, _)| *time == controls.number("startTime").unwrap_or(0.0)),
        };
        let untouched = path.join("0.orig").is_dir() && !path.join("system/setFieldsDict").exists();
        let missing = || {
            Error::new(format!("{} has no folder for its start time", path.display()))
                .with_help("copy 0.orig to 0 and run setFields, as its Allrun does")
        };
        let start = start.or(untouched.then(|| (0.0, "0.orig".into()))).ok_or_else(missing)?;
        Ok(Self { path: path.into(), folder, mesh, controls, start, factor })
    }

    pub fn bytes(&self, path: &str) -> Result<Vec<u8>> {
        bytes(&self.folder, path)
    }

    pub fn dictionary(&self, path: &str) -> Result<Dictionary> {
        Dictionary::parse(path, &self.bytes(path)?)?.expanded(&[])
    }

    /// A field at the start time.
    pub fn initial(&self, name: &str) -> Result<Dictionary> {
        self.dictionary(&format!("{}/{name}", self.start.1))
    }

    pub fn has(&self, path: &str) -> bool {
        self.path.join(path).exists() || self.path.join(format!("{path}.gz")).exists()
    }

    pub fn mesh_files(&self) -> Vec<PathBuf> {
        let mut files = self.folder.opened.borrow().clone();
        files.retain(|file| file.parent() == Some(&self.path.join("constant/polyMesh")));
        files.sort();
        files.dedup();
        files
    }

    /// A note on each file that nothing has read.
    pub fn unread(&self, filler: Option<&str>) -> Result<Vec<String>> {
        let all = [&self.start.1, "constant", "system"]
            .into_iter()
            .flat_map(|folder| names(&self.path.join(folder)).into_iter().map(move |name| (folder, name)));
        let mut notes = Vec::new();
        for (folder, name) in all {
            let path = format!("{folder}/{name}");
            let full = self.path.join(folder).join(&name);
            if full.is_dir() || self.folder.opened.borrow().contains(&full) {
                continue;
            }
            let moves = name == "dynamicMeshDict"
                && !self.dictionary(&path)?.word("dynamicFvMesh").is_ok_and(|kind| kind == "staticFvMesh");
            if moves
                || (REFUSED_FILES.contains(&name.as_str())
                    && !self.dictionary(&path).is_ok_and(|file| file.entries.is_empty()))
            {
                return Err(refusal(format!("the case has {path}")));
            }
            notes.push(format!(
                "{path}: {}",
                match name.as_str() {
                    "fvSchemes" | "fvSolution" =>
                        "permeate has its own numerics: backward Euler, upwind mobilities and Newton's method",
                    "setFieldsDict" =>
                        "not applied; the fields are taken as they stand, so run setFields first if they need it",
                    "decomposeParDict" => "permeate shares the mesh among ranks by itself",
                    _ if filler.is_some_and(|filler| name.strip_prefix("alpha.") == Some(filler)) =>
                        "the referencePhase fills what the other phases leave",
                    _ if folder == self.start.1 => "no phase's flow depends on this field",
                    _ => "not needed",
                }
            ));
        }
        Ok(notes)
    }
}

/// An entry's values, which must be so many, of so many numbers each.
pub fn sized(dictionary: &Dictionary, key: &str, count: usize, widths: &[usize]) -> Result<Field> {
    let field = dictionary.field(key)?;
    match field.count.filter(|&given| given != count as u64) {
        Some(given) => {
            Err(Error::new(format!("`{key}` in {} has {given} values, but the mesh needs {count}", dictionary.path)))
        }
        None if !widths.contains(&field.width) => {
            Err(dictionary.lacks(key, if widths[0] == 1 { "scalars" } else { "vectors" }))
        }
        None => Ok(field),
    }
}

pub fn scalars(dictionary: &Dictionary, key: &str, count: usize) -> Result<Vec<f64>> {
    sized(dictionary, key, count, &[1]).map(|field| (0..count).map(|index| field.at(index)[0]).collect())
}
