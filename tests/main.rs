//! End-to-end tests: cases in, answers and files out.

mod command;
mod effort;
mod harness;
mod import;
mod laboratory;
mod meshes;
#[cfg(feature = "mpi")]
mod mpi;
mod outputs;
mod physics;
mod random_cases;
mod refusals;
mod restart;
mod schemes;
mod stored;
