//! End-to-end tests: cases in, answers and files out.

mod command;
mod effort;
mod harness;
#[cfg(feature = "mpi")]
mod mpi;
mod outputs;
mod physics;
mod random_cases;
mod refusals;
mod restart;
mod stored;
