//! A [`Record`] as an object of Python's.

use std::path::PathBuf;
use std::sync::Mutex;

use permeate::console::plain_text;
use permeate::output::layout::layout;
use permeate_core::{Error, ErrorKind, Moment};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::errors::{InternalError, raised};
use crate::input::{Arrays, Columns, Input, to_bytes, to_columns};
use crate::record::{Goal, Past, Record};
use crate::threads::{Watch, guarded, in_pool, watched};

#[pyclass(frozen, module = "permeate._native")]
pub struct Run(Mutex<Option<Box<Record>>>);

#[pyclass(frozen, module = "permeate._native")]
pub struct Saved(Past, Moment);

/// What `summary.json` would hold, and the text of the failure of a step.
pub type Ending = (String, Option<String>);

impl From<Record> for Run {
    fn from(record: Record) -> Self {
        Self(Mutex::new(Some(Box::new(record))))
    }
}

fn lost() -> PyErr {
    InternalError::new_err("this simulation was lost in an earlier fault")
}

/// Runs to the end, or to a step that fails.
pub fn finish(record: &mut Record, watch: &Watch) -> Result<Ending, Error> {
    record.check_room()?;
    let trouble = match record.advance(Goal::End, watch, &mut |_, _| Ok(())) {
        Err(error) if error.kind() == ErrorKind::Solver => Some(error),
        ended => ended.map(|()| None)?,
    };
    Ok((record.conclude(trouble.as_ref()), trouble.as_ref().map(plain_text)))
}

impl Run {
    /// The GIL must not be held, since another thread's work may be waiting for it.
    fn with_record<T>(&self, work: impl FnOnce(&mut Record) -> Result<T, Error>) -> PyResult<T> {
        work(self.0.lock().map_err(|_| lost())?.as_mut().ok_or_else(lost)?).map_err(raised)
    }

    /// For work that is soon done.
    fn briefly<T: Send>(&self, py: Python, work: impl FnOnce(&mut Record) -> Result<T, Error> + Send) -> PyResult<T> {
        py.detach(|| guarded(|| self.with_record(work)))
    }

    /// Before the first step, a change may be of anything that is then read.
    fn read<T: Send>(&self, py: Python, look: impl FnOnce(&mut Record) -> T + Send) -> PyResult<T> {
        self.briefly(py, |record| {
            if record.simulation.time() == 0.0 {
                record.settle()?;
            }
            Ok(look(record))
        })
    }

    fn threads(&self, py: Python) -> PyResult<usize> {
        self.briefly(py, |record| Ok(record.past.threads))
    }
}

#[pymethods]
impl Run {
    #[new]
    fn new(py: Python, mut input: Input, threads: usize, is_steered: bool) -> PyResult<Self> {
        input.files.holds_all = is_steered;
        let start = || {
            let record = Record::start(input, threads)?;
            if is_steered { record.check_room().map(|()| record) } else { Ok(record) }
        };
        py.detach(|| guarded(|| start().map(Self::from).map_err(raised)))
    }

    #[staticmethod]
    fn resumed(py: Python, saved: &Saved) -> PyResult<Self> {
        py.detach(|| in_pool(saved.0.threads, || Record::resumed(&saved.0, &saved.1).map(Self::from).map_err(raised)))
    }

    fn finish(&self, py: Python, show: Option<Py<PyAny>>) -> PyResult<Ending> {
        watched(py, self.threads(py)?, show, |watch| self.with_record(|record| finish(record, watch)))
    }

    /// Gives whether it holds the reports too.
    fn write(&self, py: Python, folder: PathBuf, resume: bool, show: Option<Py<PyAny>>) -> PyResult<(Ending, bool)> {
        watched(py, self.threads(py)?, show, |watch| {
            let mut held = self.0.lock().map_err(|_| lost())?;
            let (record, trouble) = held.take().ok_or_else(lost)?.write(&folder, resume, watch).map_err(raised)?;
            let record = held.insert(Box::new(record));
            Ok(((record.conclude(trouble.as_ref()), trouble.as_ref().map(plain_text)), record.has_reports()))
        })
    }

    fn advance(&self, py: Python, until: Option<f64>, show: Option<Py<PyAny>>) -> PyResult<()> {
        let goal = until.map_or(Goal::OneStep, Goal::Time);
        watched(py, self.threads(py)?, show, |watch| {
            self.with_record(|record| record.advance(goal, watch, &mut |_, _| Ok(())))
        })
    }

    fn conclude(&self, py: Python) -> PyResult<String> {
        self.briefly(py, |record| Ok(record.conclude(None)))
    }

    fn set(&self, py: Python, assignment: &str, arrays: Arrays) -> PyResult<Option<String>> {
        self.briefly(py, |record| Ok(record.set(assignment, arrays)?.as_ref().map(plain_text)))
    }

    fn save(&self, py: Python) -> PyResult<Saved> {
        self.briefly(py, |record| record.save().map(|(past, moment)| Saved(past, moment)))
    }

    fn restore(&self, py: Python, saved: &Saved) -> PyResult<()> {
        self.briefly(py, |record| record.restore(&saved.0, &saved.1))
    }

    /// The time reached, and the end.
    fn times(&self, py: Python) -> PyResult<(f64, f64)> {
        self.briefly(py, |record| Ok((record.simulation.time(), record.past.end_time())))
    }

    /// The notes on what was read from files, and the warnings.
    fn warnings(&self, py: Python) -> PyResult<Vec<String>> {
        self.briefly(py, |Record { simulation, .. }| {
            let notes = simulation.accounts().iter().filter_map(|account| account.notes_in_one_line());
            Ok(notes.chain(simulation.warnings().iter().map(plain_text)).collect())
        })
    }

    fn layout(&self, py: Python) -> PyResult<String> {
        self.read(py, |record| layout(&record.simulation).to_string())
    }

    fn history<'py>(&self, py: Python<'py>) -> PyResult<Columns<'py>> {
        let columns = |Record { simulation, past, .. }: &mut Record| {
            let column = |name: String| (name.clone(), past.history.column(&name).to_vec());
            simulation.history_columns().into_iter().map(column).collect()
        };
        to_columns(py, self.read(py, columns)?)
    }

    /// At a report of a run that has been concluded, or else now.
    fn field<'py>(&self, py: Python<'py>, name: &str, report: Option<usize>) -> PyResult<Bound<'py, PyByteArray>> {
        let values = self.read(py, |record| {
            report.into_iter().for_each(|report| record.go_to_report(report));
            record.simulation.vector_field(name).map(Vec::into_flattened).or_else(|| record.simulation.field(name))
        })?;
        to_bytes(py, &values.unwrap_or_default())
    }

    fn figures(&self, py: Python) -> PyResult<String> {
        self.briefly(py, |record| Ok(record.figures()))
    }
}
