//! The one difference between the two builds.

use permeate_core::Parallelism;
#[cfg(feature = "threads")]
#[expect(unused_imports, reason = "linking it exports it")]
pub use wasm_bindgen_rayon::init_thread_pool;

/// Runs `work` on a thread of the pool, from where its loops start without a hand-over.
#[cfg(feature = "threads")]
pub fn in_pool<T: Send>(work: impl FnOnce(Parallelism) -> T + Send) -> T {
    rayon::scope(|_| work(Parallelism::default().with_executor(permeate_core::parallel::Rayon)))
}

#[cfg(not(feature = "threads"))]
pub fn in_pool<T>(work: impl FnOnce(Parallelism) -> T) -> T {
    work(Parallelism::default())
}
