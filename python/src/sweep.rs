//! Many cases at once, each on its own share of the cores.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use pyo3::prelude::*;

use crate::errors::raised;
use crate::input::Input;
use crate::record::Record;
use crate::run::{Ending, Run, finish};
use crate::threads::{Watch, cannot_start, guarded, in_pool, watched};

#[derive(IntoPyObject)]
pub enum Outcome {
    Ran(Run, Ending),
    Failed(Py<PyAny>),
}

fn run_one(input: Input, threads: usize, watch: &Watch) -> PyResult<(Run, Ending)> {
    let mut record = guarded(|| Record::start(input, threads).map_err(raised))?;
    let ending = in_pool(record.past.threads, || finish(&mut record, watch).map_err(raised))?;
    Ok((record.into(), ending))
}

#[pyfunction]
pub fn sweep(py: Python, inputs: Vec<Input>, threads: usize, show: Option<Py<PyAny>>) -> PyResult<Vec<Outcome>> {
    let (count, workers) = (inputs.len(), threads.min(inputs.len()));
    let (queue, done) = (Mutex::new(inputs.into_iter().enumerate()), AtomicUsize::new(0));
    let mut outcomes = watched(py, 1, show, |watch| {
        let next = || queue.lock().ok()?.next().filter(|_| !watch.stop.load(Ordering::Relaxed));
        let run = |(index, mut input): (usize, Input)| {
            input.files.memory = input.files.memory.map(|bytes| bytes / workers as u64);
            let outcome = run_one(input, threads / workers, &watch.of_part());
            let done = done.fetch_add(1, Ordering::Relaxed) + 1;
            watch.report(done as f64 / count as f64, done as f64);
            (index, outcome)
        };
        thread::scope(|scope| {
            let work = || std::iter::from_fn(next).map(run).collect::<Vec<_>>();
            let start = |_| thread::Builder::new().spawn_scoped(scope, work).map_err(cannot_start).map_err(raised);
            let others = (1..workers).map(start).collect::<PyResult<Vec<_>>>()?;
            let own = work();
            Ok(others
                .into_iter()
                .flat_map(|other| other.join().expect("a run's panic is caught"))
                .chain(own)
                .collect::<Vec<_>>())
        })
    })?;
    outcomes.sort_by_key(|(index, _)| *index);
    let outcome = |(_, outcome): (usize, PyResult<_>)| {
        outcome.map_or_else(
            |error| Outcome::Failed(error.into_value(py).into_any()),
            |(run, ending)| Outcome::Ran(run, ending),
        )
    };
    Ok(outcomes.into_iter().map(outcome).collect())
}
