//! The binding of the core for the worker in `web/src/engine`. `engine` and `engine-full` add their choice of solvers.

mod recorder;
mod run;
mod setup;
mod text;
mod to_js;
mod worker;

pub use run::Run;
