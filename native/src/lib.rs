//! The `permeate` command as a library: cases from files, and runs into output folders.
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # let out = folder.path();
//! let summary = permeate::run("buckley-leverett", &["time.end=10 min"], out)?;
//! assert_eq!(summary.status, "completed");
//! let summary = permeate::resume("buckley-leverett", &["time.end=20 min"], out)?;
//! assert_eq!(summary.end_time, 1200.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A `case` is the path of a file or the name of a built-in case, and `overrides` are as for `--set`.
//! Only [`main`] prints, handles signals or joins MPI. The others work in this process alone, on the
//! threads of rayon's current pool.

// The hidden modules are for the Python package, and may change with any release.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[doc(hidden)]
pub mod allocator;
mod cli;
mod commands;
#[doc(hidden)]
pub mod console;
mod driver;
mod failure;
mod import;
#[doc(hidden)]
pub mod input;
#[doc(hidden)]
pub mod output;
#[doc(hidden)]
pub mod report;
mod study;
#[doc(hidden)]
pub mod world;

use std::path::Path;
use std::time::Instant;

pub use commands::main;
#[doc(hidden)]
pub use commands::with_arguments;
pub use permeate_core::{Error, ErrorKind, Simulation, Summary};

use output::Output;
use world::World;

/// A simulation at time 0, for the caller to step.
///
/// # Errors
/// If the case or one of its files is unsound, or too large for the machine.
pub fn load(case: impl AsRef<Path>, overrides: &[&str]) -> Result<Simulation, Error> {
    let world = World::alone();
    Ok(input::load(&world, case.as_ref(), overrides, world.pooled_host())?.simulation)
}

/// Runs a case to its end, as `permeate run` does.
///
/// # Errors
/// As [`load`], or if the folder cannot be written, or a step fails. What was computed is then on disk.
pub fn run(case: impl AsRef<Path>, overrides: &[&str], out: impl AsRef<Path>) -> Result<Summary, Error> {
    run_quietly(case.as_ref(), overrides, out.as_ref(), false)
}

/// Goes on from the checkpoint in `out`, as `permeate run --resume` does.
///
/// # Errors
/// As [`run`], or if the checkpoint is missing, damaged or of another case.
pub fn resume(case: impl AsRef<Path>, overrides: &[&str], out: impl AsRef<Path>) -> Result<Summary, Error> {
    run_quietly(case.as_ref(), overrides, out.as_ref(), true)
}

fn run_quietly(case: &Path, overrides: &[&str], out: &Path, resume: bool) -> Result<Summary, Error> {
    let started = Instant::now();
    let world = World::alone();
    let mut loaded = input::load(&world, case, overrides, world.pooled_host())?;
    let output = Output::open(&world, out, &mut loaded, resume, started)?;
    let ending = driver::drive(&mut loaded.simulation, output, &false.into(), &mut |_, _| ())?;
    ending.trouble.map_or(Ok(ending.summary), Err)
}
