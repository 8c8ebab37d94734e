//! Solves one implicit step for pressure and saturations together.
//!
//! Read it in this order. Each module uses only those above it.
//!
//! | Module | Gives |
//! |---|---|
//! | [`model`] | The physics: a cell's state, what it stores, and Darcy's law across a face |
//! | [`forcing`] | The flows through boundaries, sources and wells |
//! | [`discrete`] | Each cell's residual, and the Jacobian, summed from those |
//! | [`nonlinear`] | Newton's method and IMPES, which bring the residual to zero |
//! | [`tracers`] | What the phases carry, moved after each step on its flows |
//!
//! The formulas are written once, for the dual numbers of [`crate::ad`], which carry their derivatives along.
//! One kernel in [`discrete`] has a faster form of the storage and the flux, for two incompressible phases.
//!
//! - `P` is the number of phases, which `a` counts. They are in the case's order, but with the reference phase moved
//!   to the end. A cell has as many equations,
//!   one for each *substance*, and as many *variables*: its pressure, and each saturation but the reference phase's.
//! - `D` is the number of derivatives that a formula carries: `P` for the Jacobian, 1 along a direction, or 0.
//! - `N` is the size of a block of the matrix, which is `P` by default; see [`equations`].
//! - `Lanes<P>` holds a number for each phase or substance, and `Duals<P, D>` a dual number. Their arithmetic is lane
//!   by lane. `x.when(mask, y)` is `x` in the lanes where the mask holds, and `y` in the others.
//! - A *row* is an active cell. A *part* is the rows of one thread, a *face* joins two rows of a part, and a *link*
//!   is a face that leaves it. A *ghost* is a copy of another rank's row.
//! - A *forcing* is a boundary, a source or a well. A *connection* is where it meets a row.
//! - Pressures are measured from the problem's *offset*, a pressure of the case, so that their differences keep their digits.
//! - A `Correction` is Newton's `δ`. A face's *non-orthogonal correction* is an addition to its drop in potential.
//! - An *end plate* spreads an inlet's rate at one pressure. A *porous plate* passes one phase.
//! - A *conductance* is a flow for each pascal that drives it.

mod attempt;
mod carrier;
mod catalogue;
mod discrete;
mod equations;
mod forcing;
mod model;
mod nonlinear;
#[cfg(test)]
mod tests;
mod timing;
mod tracers;
mod tuning;

pub(crate) use attempt::{Attempt, FixedEffort, Guess, LastStep, Outcome, StepWeights, WorstCell};
pub use catalogue::Catalogue;
pub(crate) use catalogue::Compiled;
pub(crate) use discrete::{Flows, LONGEST_RATIO, Totals};
pub(crate) use forcing::ForcingRates;
pub(crate) use model::immiscible_mobilities;
pub(crate) use nonlinear::{Past, Predictor, StepSolver};
pub use timing::Timings;
pub(crate) use timing::{Stage, Stopwatch};
pub(crate) use tracers::{FlowStep, Passed, Plume, Setting};
pub(crate) use tuning::{HEURISTICS, MOST_SOLVER_ERROR, Tuning};
