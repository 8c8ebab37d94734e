//! Many cases at once, each on its own share of the cores.

use std::sync::Mutex;
use std::sync::atomic::Ordering;
use std::thread;

use pyo3::prelude::*;

use crate::errors::raised;
use crate::input::Input;
use crate::record::Record;
use crate::run::{Ending, Run, finish};
use crate::threads::{Watch, cannot_start, guarded, in_pool, locked, watched, worker};

#[derive(IntoPyObject)]
pub enum Outcome {
    Ran(Run, Ending),
    Failed(PyErr),
}

fn run_one(input: Input, threads: usize, watch: &Watch) -> PyResult<(Run, Ending)> {
    let mut record = guarded(|| Record::start(input, threads).map_err(raised))?;
    let ending = in_pool(record.past.threads, || finish(&mut record, watch).map_err(raised))?;
    Ok((record.into(), ending))
}

/// Gives the outcomes of the runs that began, in order, and the exception that kept the rest from beginning.
#[pyfunction]
pub fn sweep(py: Python, inputs: Vec<Input>, threads: usize, show: Option<Py<PyAny>>) -> (Vec<Outcome>, Option<PyErr>) {
    let (count, workers) = (inputs.len(), threads.min(inputs.len()));
    let (queue, ended) = (Mutex::new(inputs.into_iter().enumerate()), Mutex::new(Vec::new()));
    let work = |watch: &Watch| {
        let next = || locked(&queue).next().filter(|_| !watch.stop.load(Ordering::Relaxed));
        for (index, mut input) in std::iter::from_fn(next) {
            input.files.memory = input.files.memory.map(|bytes| bytes / workers as u64);
            let outcome = run_one(input, threads / workers, &watch.of_part());
            let mut ended = locked(&ended);
            ended.push((index, outcome));
            watch.report(ended.len() as f64 / count as f64, ended.len() as f64);
        }
    };
    let whole = watched(py, 1, show, |watch| {
        thread::scope(|scope| {
            for _ in 0..workers {
                worker().spawn_scoped(scope, || work(watch)).map_err(cannot_start).map_err(raised)?;
            }
            Ok(())
        })
    });
    let mut ended = std::mem::take(&mut *locked(&ended));
    ended.sort_by_key(|(index, _)| *index);
    let outcome = |(_, outcome): (usize, PyResult<_>)| match outcome {
        Ok((run, ending)) => Outcome::Ran(run, ending),
        Err(error) => Outcome::Failed(error),
    };
    (ended.into_iter().map(outcome).collect(), whole.err())
}
