//! Ways to reach the solution of a step sooner. Newton's method is right without any of them, and
//! [`Tuning`](crate::solver::Tuning) can switch each off.

mod local_sweeps;
mod predictor;
mod reuse;
mod total_mass;

pub(super) use local_sweeps::LocalSweeps;
pub(crate) use predictor::{Past, Predictor};
pub(super) use reuse::{JacobianPlan, Reuse};
pub(super) use total_mass::TotalMass;
