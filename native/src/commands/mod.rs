//! One module for each subcommand.

pub mod check;
pub mod new;
pub mod run;
pub mod verify;
