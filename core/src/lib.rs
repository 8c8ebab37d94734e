//! Fully implicit, block-coupled simulation of multiphase flow in porous rock.
//!
//! This crate goes from the text of a case to its answer. It is `no_std`: files, threads, ranks
//! and the clock come from a [`Host`].
//!
//! ```
//! use permeate_core::{Case, Simulation, builtin_case};
//!
//! let text = builtin_case("buckley-leverett").unwrap();
//! let case = Case::parse_with("flood.toml", text, &["time.end=10 min"])?;
//! let mut simulation = Simulation::new(&case)?;
//! while !simulation.is_finished() {
//!     simulation.step()?;
//! }
//! let water = simulation.field("saturation_water").unwrap();
//! assert!(water[0] > 0.9 && water[499] < 1e-9);
//! assert!(simulation.summary().mass_error.iter().all(|(_phase, error)| *error < 1e-8));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![no_std]

extern crate alloc;
#[cfg(any(test, feature = "rayon"))]
extern crate std;

mod ad;
mod case;
mod error;
pub mod exact;
mod figure;
mod files;
mod fingerprint;
#[doc(hidden)]
pub mod fit;
mod host;
mod lanes;
mod laws;
mod linear;
#[doc(hidden)]
pub mod loading;
mod mesh;
#[doc(hidden)]
pub mod observations;
pub mod parallel;
mod problem;
#[doc(hidden)]
pub mod provenance;
mod simulation;
mod solver;
mod units;

#[doc(hidden)]
pub use case::SteeredCase;
pub use case::{Case, Format, Measured, Quantity};
pub use error::{Error, ErrorKind, Place, StepError};
pub use figure::Figure;
pub use files::{Choice, DataFile, DataFiles, FieldValues, MeshFormat, TableRows};
pub use host::Host;
#[doc(hidden)]
pub use mesh::DealtMesh;
pub use mesh::{Mesh, Polyhedra, Voxels};
pub use parallel::Parallelism;
#[doc(hidden)]
pub use simulation::Moment;
pub use simulation::{FieldInfo, MassBalance, Simulation, Snapshot, Step, Summary};
#[doc(hidden)]
pub use solver::Catalogue;
pub use solver::Timings;

/// The most moving phases that a case may have.
pub(crate) const MAX_PHASES: usize = 5;

/// The name and text of each built-in case, without its lesson.
pub const BUILTIN_CASES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/cases.rs"));

/// The text of a built-in case.
pub fn builtin_case(name: &str) -> Option<&'static str> {
    BUILTIN_CASES.iter().find(|(known, _)| *known == name).map(|(_, text)| *text)
}

/// The `[lesson]` that follows that text in the case's file. It may be empty.
#[doc(hidden)]
pub fn builtin_lesson(name: &str) -> Option<&'static str> {
    const LESSONS: &[&str] = include!(concat!(env!("OUT_DIR"), "/lessons.rs"));
    Some(LESSONS[BUILTIN_CASES.iter().position(|(known, _)| *known == name)?])
}

/// This clashes with the standard library's handler, should any dependency link that library.
#[cfg(prove_no_std)]
#[panic_handler]
fn halt(_: &core::panic::PanicInfo) -> ! {
    loop {}
}

/// Property tests draw the same cases on every run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
