//! Brings a step's residual to zero. Start with [`newton`].

mod accelerators;
mod convergence;
mod impes;
mod newton;
mod safeguards;
mod step_solver;
mod system;
mod update;

pub(crate) use accelerators::{Past, Predictor};
pub(super) use impes::Impes;
pub(super) use newton::Newton;
pub(crate) use step_solver::StepSolver;
#[cfg(test)]
pub(super) use system::LinearSystem;
