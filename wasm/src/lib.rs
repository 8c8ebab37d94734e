//! A thin binding for the worker in `web/src/engine`: of the core, or with `files` of the readers alone.

#[cfg(feature = "files")]
mod files;
mod problem;
#[cfg(not(feature = "files"))]
mod run;
#[cfg(not(feature = "files"))]
mod setup;
#[cfg(not(feature = "files"))]
mod threads;
