//! The binding of the core for the worker in `web/src/engine`. `engine`, `engine-full` and `fitter` add their choice of solvers.

mod grid;
mod recorder;
mod run;
mod setup;
mod text;
mod to_js;
mod worker;

pub use run::Run;
#[doc(hidden)]
pub use {to_js::fault, to_js::to_js, worker::host, worker::in_pool};
