//! A case as Python hands it over: its text, its overrides, and its arrays as files in memory.

use std::collections::HashMap;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex};

use permeate::input::Folder;
use permeate::world::World;
use permeate_core::{BUILTIN_CASES, Case, Error, Host, builtin_lesson};
use permeate_formats::{Files, Open, deck};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyByteArray;

use crate::errors::raised;
use crate::threads::{guarded, locked, parallelism};

/// Asking the system for its limits would take a good part of a small run.
static MACHINE: LazyLock<Machine> = LazyLock::new(|| {
    let Host { memory, clock, .. } = World::alone().host();
    Machine { memory, clock }
});

struct Machine {
    memory: Option<u64>,
    clock: Option<fn() -> f64>,
}

/// The content of `.npy` files, by their names.
pub type Arrays = HashMap<String, PyBackedBytes>;

#[pyclass(frozen, from_py_object, module = "permeate._native")]
#[derive(Clone)]
pub struct Input {
    /// What messages call it.
    pub name: String,
    pub text: Arc<str>,
    pub overrides: Vec<String>,
    pub files: CaseFiles,
}

#[pymethods]
impl Input {
    #[new]
    fn new(name: String, text: &str, folder: PathBuf, arrays: Arrays) -> Self {
        let files = CaseFiles { folder, memory: MACHINE.memory, ..CaseFiles::default() };
        Self { name, text: text.into(), overrides: Vec::new(), files: files.with(arrays) }
    }

    fn overridden(&self, overrides: Vec<String>, arrays: Arrays) -> Self {
        Self { overrides, files: self.files.with(arrays), ..self.clone() }
    }
}

impl Input {
    pub fn overrides(&self) -> Vec<&str> {
        self.overrides.iter().map(String::as_str).collect()
    }

    pub fn case(&self) -> Result<Case, Error> {
        Case::parse_with_files(&self.name, &self.text, &self.overrides(), &Files(self.files.clone()))
    }
}

#[derive(Clone, Default)]
pub struct CaseFiles {
    /// Where paths start.
    pub folder: PathBuf,
    pub memory: Option<u64>,
    /// Whether a file is held once it has been read, so that a case can be set up again whatever becomes of that file.
    pub holds_all: bool,
    held: Arc<Mutex<HashMap<String, Arc<[u8]>>>>,
    opened: Arc<Mutex<Vec<PathBuf>>>,
}

impl CaseFiles {
    /// A copy that has these arrays too.
    pub fn with(&self, arrays: Arrays) -> Self {
        let mut held = locked(&self.held).clone();
        held.extend(arrays.into_iter().map(|(name, bytes)| (name, Arc::from(&*bytes))));
        Self { held: Arc::new(held.into()), opened: Arc::default(), ..self.clone() }
    }

    /// Those on the disk that have been read.
    pub fn opened(&self) -> Vec<PathBuf> {
        locked(&self.opened).clone()
    }

    pub fn host(&self, threads: usize) -> Host {
        let mut host = Host::default();
        (host.parallelism, host.memory, host.clock) = (parallelism(threads), self.memory, MACHINE.clock);
        host.files = Some(Box::new(Files(self.clone())));
        host
    }
}

impl Open for CaseFiles {
    fn open(&self, path: &str) -> io::Result<Box<dyn Read>> {
        if let Some(bytes) = locked(&self.held).get(path) {
            return Ok(Box::new(Cursor::new(bytes.clone())));
        }
        let mut file = Folder::new(&self.folder, self.memory).open(path)?;
        let mut opened = locked(&self.opened);
        if !opened.contains(&self.folder.join(path)) {
            opened.push(self.folder.join(path));
        }
        if !self.holds_all {
            return Ok(file);
        }
        let (mut bytes, room) = (Vec::new(), self.memory.unwrap_or(u64::MAX) / 4);
        if file.by_ref().take(room).read_to_end(&mut bytes)? as u64 == room {
            return Err(io::Error::other("it would take a quarter of the memory that there is"));
        }
        let bytes: Arc<[u8]> = bytes.into();
        locked(&self.held).insert(path.into(), bytes.clone());
        Ok(Box::new(Cursor::new(bytes)))
    }

    fn memory(&self) -> Option<u64> {
        self.memory
    }
}

/// The bytes of some numbers, in the machine's order.
pub fn to_bytes<'py>(py: Python<'py>, values: &[f64]) -> PyResult<Bound<'py, PyByteArray>> {
    PyByteArray::new_with(py, size_of_val(values), |bytes| {
        bytes.as_chunks_mut().0.iter_mut().zip(values).for_each(|(bytes, value)| *bytes = value.to_ne_bytes());
        Ok(())
    })
}

/// Named columns of numbers.
pub type Columns<'py> = Vec<(String, Bound<'py, PyByteArray>)>;

pub fn to_columns(py: Python<'_>, columns: Vec<(String, Vec<f64>)>) -> PyResult<Columns<'_>> {
    columns.into_iter().map(|(name, values)| Ok((name, to_bytes(py, &values)?))).collect()
}

#[pyfunction]
pub fn builtin_cases() -> Vec<(&'static str, &'static str)> {
    BUILTIN_CASES.iter().map(|&(name, _)| (name, builtin_lesson(name).unwrap_or_default())).collect()
}

#[pyfunction]
pub fn case_text(path: PathBuf) -> PyResult<String> {
    guarded(|| permeate::input::case_text(&path).map_err(raised))
}

#[pyfunction]
pub fn import_deck(py: Python<'_>, path: PathBuf) -> PyResult<(String, Columns<'_>, Vec<String>)> {
    let translate = || {
        let folder = Folder::new(path.parent().unwrap_or(Path::new("")), MACHINE.memory);
        deck::translate(&folder, &path.file_name().unwrap_or_default().to_string_lossy()).map_err(raised)
    };
    let draft = py.detach(|| guarded(translate))?;
    Ok((draft.text, to_columns(py, draft.fields)?, draft.notes))
}

#[pyfunction]
pub fn takes_field(key: Vec<String>) -> bool {
    Case::takes_field(&key.iter().map(String::as_str).collect::<Vec<_>>())
}

#[pyfunction]
pub fn seconds(text: &str) -> PyResult<f64> {
    Case::seconds(text).map_err(raised)
}
