//! End-to-end tests: cases in, answers and files out.

mod boundaries;
mod campaign;
mod command;
mod convergence;
mod effort;
mod exercises;
mod files;
mod folder;
mod hard_physics;
mod harness;
mod import;
mod laboratory;
mod layers;
mod lessons;
mod library;
mod meshes;
#[cfg(feature = "mpi")]
mod mpi;
mod outputs;
mod physics;
mod random_cases;
mod refusals;
mod restart;
mod schemes;
mod step_control;
mod stored;
