//! What a worker lends the core: its clock, its memory and perhaps threads.

use std::sync::atomic::{AtomicBool, Ordering};

use permeate_core::Host;
use permeate_core::parallel::Rayon;
use wasm_bindgen::prelude::*;
use web_sys::{Performance, WorkerGlobalScope};

/// Half of what the smallest tabs allow, which leaves room for the page's own frames.
const MEMORY: u64 = 500_000_000;

static HAS_POOL: AtomicBool = AtomicBool::new(false);

thread_local! {
    static CLOCK: Option<Performance> = js_sys::global().unchecked_into::<WorkerGlobalScope>().performance();
}

/// Starts so many threads, for all later runs. The engine's memory must be shared.
#[wasm_bindgen(js_name = startThreads)]
pub fn start_threads(threads: usize) -> js_sys::Promise {
    HAS_POOL.store(true, Ordering::Relaxed);
    wasm_bindgen_rayon::init_thread_pool(threads)
}

/// The host of a run in this worker.
pub fn host() -> Host {
    let mut host = Host::default();
    host.memory = Some(MEMORY);
    host.clock = Some(|| CLOCK.with(|clock| clock.as_ref().map_or(0.0, Performance::now) / 1e3));
    if HAS_POOL.load(Ordering::Relaxed) {
        host.parallelism = host.parallelism.with_executor(Rayon);
    }
    host
}

/// Runs `work` on a thread of the pool, if there is one, from where its loops start without a hand-over.
pub fn in_pool<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    if HAS_POOL.load(Ordering::Relaxed) { rayon::scope(|_| work()) } else { work() }
}
