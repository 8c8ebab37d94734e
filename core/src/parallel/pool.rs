//! Loops on a rayon thread pool.

use alloc::vec::Vec;
use core::sync::atomic::{AtomicUsize, Ordering};
use std::sync::Mutex;

use super::Executor;

/// A few hundred microseconds' worth.
const SPINS: u32 = 8000;
/// WebAssembly has no instruction to pause, so its looks at a counter take next to no time.
const COUNTER_SPINS: u32 = if cfg!(target_family = "wasm") { 100 * SPINS } else { SPINS };

/// Runs loops on the current rayon thread pool. It is fastest when called from within that pool.
pub struct Rayon;

impl Executor for Rayon {
    fn threads(&self) -> usize {
        rayon::current_num_threads()
    }

    /// Each job goes to the same thread every time, whose cache holds its rows. A loop is often
    /// shorter than a thread takes to wake, so threads spin a while before rayon lets them sleep.
    fn run(&self, jobs: &mut [&mut (dyn FnMut() + Send)]) {
        let jobs: Vec<_> = jobs.iter_mut().map(Mutex::new).collect();
        let caller = rayon::current_thread_index();
        let busy = AtomicUsize::new(self.threads());
        rayon::broadcast(|thread| {
            for job in jobs.iter().skip(thread.index()).step_by(thread.num_threads()) {
                job.lock().expect("only this thread takes it")();
            }
            busy.fetch_sub(1, Ordering::Relaxed);
            spin_until(COUNTER_SPINS, || busy.load(Ordering::Relaxed) == 0);
        });
        rayon::spawn_broadcast(move |thread| {
            if Some(thread.index()) != caller {
                spin_until(SPINS, || rayon::yield_now() == Some(rayon::Yield::Executed));
            }
        });
    }
}

fn spin_until(spins: u32, done: impl Fn() -> bool) {
    for round in 1..spins {
        if done() {
            return;
        }
        // With more threads than cores, the one that is waited for needs this core.
        if round % 64 == 0 { std::thread::yield_now() } else { core::hint::spin_loop() }
    }
}
