//! Solves one implicit step for pressure and saturations together.
//!
//! Start with [`newton`], which is the loop, and [`flux`], which is Darcy's law. Throughout:
//!
//! - `P` is the number of phases, and `a` and `b` count them. The reference phase is the last.
//! - `N` is the size of a block of the Jacobian: `P`; `P + 1` if the reference saturation is kept
//!   among the unknowns; or 1 for IMPES. [`equations`] lays a block out.
//! - `Lanes<P>` holds a number for each phase, and its arithmetic is phase by phase. `x.when(mask, y)`
//!   is `x` in the phases where the mask holds, and `y` in the others.
//! - A *row* is an active cell, which is a row of blocks. A *part* is the rows of one thread, a *face* joins
//!   two rows of a part, and a *link* leaves it. A *ghost* is a copy of another rank's row.
//! - A *forcing* is a boundary, a source or a well. A *connection* is where it meets a row, and
//!   a *reading* is the rates and pressure that instruments there would show; see [`forcing`].
//! - The *correction* is Newton's `δ`. A *conductance* is a flow for each pascal that drives it.

mod accumulation;
mod assembly;
mod attempt;
mod bdf2;
mod bounds;
mod catalogue;
mod cell_table;
mod conditions;
mod convergence;
mod equations;
mod fluids;
mod flux;
mod forcing;
mod frozen_face;
mod impes;
mod local_sweeps;
mod newton;
mod non_orthogonal;
mod observe;
mod properties;
mod reuse;
mod safeguards;
mod strategy;
mod system;
#[cfg(test)]
mod tests;
mod timing;
mod total_mass;
mod update;
mod van_leer;

pub(crate) use attempt::{Attempt, FixedEffort, Outcome, Trend, Weights, WorstCell};
pub(crate) use bdf2::LONGEST_RATIO;
pub use catalogue::Catalogue;
pub(crate) use catalogue::Compiled;
pub(crate) use conditions::Conditions;
pub(crate) use convergence::MOST_SOLVER_ERROR;
pub(crate) use forcing::Reading;
pub(crate) use strategy::Strategy;
pub use timing::Timings;
pub(crate) use timing::{Stage, Stopwatch};

use crate::problem::{Problem, State};

/// Newton's method or IMPES, for any number of phases.
pub(crate) trait StepSolver: Send {
    /// Tries a step. It leaves its last iterate in `end`, ghosts included.
    fn attempt(&mut self, attempt: &Attempt, end: &mut State, watch: &mut Stopwatch) -> Outcome;

    /// Takes the last attempt as the step.
    fn accept(&mut self) {}

    /// Frees scratch memory until the next attempt.
    fn shrink(&mut self) {}

    /// The boundaries' controls and the non-orthogonal terms of the last attempt's fluxes.
    fn conditions(&self) -> &Conditions;

    /// The state that drove those fluxes, if that is not the one it ended in.
    fn flowing_state(&self) -> Option<&State> {
        None
    }

    /// See [`LinearSolver::run_kernel`](crate::linear::LinearSolver::run_kernel).
    fn run_kernel(&mut self, _problem: &Problem, _preconditioner: bool) -> usize {
        0
    }
}
