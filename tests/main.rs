//! End-to-end tests: cases in, answers and files out.

mod boundaries;
mod campaign;
mod command;
mod compartments;
mod convergence;
mod data_files;
mod deck_meanings;
mod decks;
mod effort;
mod exercises;
mod families;
mod fields;
mod files;
mod fit;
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
#[cfg(feature = "mpi")]
mod mpi_meshes;
mod networks;
mod open_sides;
mod outputs;
mod own_pressure;
mod physics;
mod plain_cases;
mod random_cases;
mod refusals;
mod report;
mod reservoir;
mod restart;
mod rigs;
mod schemes;
mod step_control;
mod stored;
mod well_controls;
mod wells;
