//! Does work without the GIL, on threads of its own.
//!
//! Each piece of work has a new pool. One that outlived it would hang in a process that is forked later.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use permeate_core::parallel::{Executor, Rayon};
use permeate_core::{Error, ErrorKind, Parallelism};
use pyo3::prelude::*;

use crate::errors::{of_panic, raised};

/// How often the caller's thread looks for Ctrl-C and shows the progress.
const PAUSE: Duration = Duration::from_millis(50);
const STACK_BYTES: usize = 8 << 20;

/// What the work and the caller's thread tell one another.
#[derive(Default)]
pub struct Watch {
    pub stop: Arc<AtomicBool>,
    /// The fraction that is done, and a number that tells more.
    progress: Mutex<[f64; 2]>,
}

impl Watch {
    /// One that stops with this, and whose progress is not shown.
    pub fn of_part(&self) -> Self {
        Self { stop: self.stop.clone(), ..Self::default() }
    }

    pub fn report(&self, fraction: f64, detail: f64) {
        *locked(&self.progress) = [fraction, detail];
    }

    fn look(&self, show: Option<&Py<PyAny>>) -> PyResult<()> {
        let [fraction, detail] = *locked(&self.progress);
        Python::attach(|py| {
            py.check_signals()?;
            show.iter().try_for_each(|show| show.call1(py, (fraction, detail)).map(drop))
        })
    }
}

/// So many threads within a pool. Outside one, as when a field is read, their jobs are done in turn.
struct Pooled(usize);

impl Executor for Pooled {
    fn threads(&self) -> usize {
        self.0
    }

    fn run(&self, jobs: &mut [&mut (dyn FnMut() + Send)]) {
        match rayon::current_thread_index() {
            Some(_) => Rayon.run(jobs),
            None => jobs.iter_mut().for_each(|job| job()),
        }
    }
}

pub fn parallelism(threads: usize) -> Parallelism {
    Parallelism::default().with_executor(Pooled(threads))
}

/// For values that a panic cannot leave half changed.
pub fn locked<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn worker() -> thread::Builder {
    thread::Builder::new().stack_size(STACK_BYTES)
}

pub fn cannot_start(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot start a thread: {cause}")).with_help("lower `threads`").with_kind(ErrorKind::System)
}

/// Gives a panic as an exception.
pub fn guarded<T>(work: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
    catch_unwind(AssertUnwindSafe(work)).map_err(of_panic)?
}

pub fn in_pool<T: Send>(threads: usize, work: impl FnOnce() -> PyResult<T> + Send) -> PyResult<T> {
    if threads == 1 {
        return guarded(work);
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build();
    guarded(|| pool.map_err(cannot_start).map_err(raised)?.install(work))
}

/// For long work. An exception from a signal or from `show` raises `stop`, and is given once the work has ended.
pub fn watched<T: Send>(
    py: Python,
    threads: usize,
    show: Option<Py<PyAny>>,
    work: impl FnOnce(&Watch) -> PyResult<T> + Send,
) -> PyResult<T> {
    let (watch, show) = (&Watch::default(), show.as_ref());
    py.detach(|| {
        thread::scope(|scope| {
            let (sender, outcome) = channel();
            let send = move || _ = sender.send(in_pool(threads, || work(watch)));
            worker().spawn_scoped(scope, send).map_err(cannot_start).map_err(raised)?;
            let mut interruption = None;
            loop {
                match outcome.recv_timeout(PAUSE) {
                    Err(RecvTimeoutError::Timeout) if interruption.is_none() => {
                        interruption = watch.look(show).err();
                        watch.stop.store(interruption.is_some(), Ordering::Relaxed);
                    }
                    Err(RecvTimeoutError::Timeout) => {}
                    ended => return interruption.map_or_else(|| ended.expect("the worker sends its outcome"), Err),
                }
            }
        })
    })
}

/// Those that this process may use. Asking the system would take a good part of a small run.
#[pyfunction]
pub fn cores() -> usize {
    static CORES: LazyLock<usize> = LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));
    *CORES
}
