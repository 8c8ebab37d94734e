//! What a simulation needs of Newton's method or IMPES, whatever the model and the number of phases.

use crate::problem::{Domain, State};
use crate::solver::attempt::{Attempt, Outcome};
use crate::solver::discrete::Flows;
use crate::solver::timing::Stopwatch;

pub(crate) trait StepSolver: Send {
    /// Tries a step. `iterate` comes as the first guess of its end, and leaves as the last, ghosts included.
    /// All ranks call it together.
    fn attempt(&mut self, attempt: &Attempt, iterate: &mut State, watch: &mut Stopwatch) -> Outcome;

    /// The flows of the last attempt.
    fn flows(&self) -> &dyn Flows;

    /// Takes the last attempt as the step.
    fn accept(&mut self) {}

    /// Frees scratch memory until the next attempt.
    fn shrink(&mut self) {}

    /// See [`LinearSolver::run_kernel`](crate::linear::LinearSolver::run_kernel).
    fn run_kernel(&mut self, _domain: &Domain, _preconditioner: bool) -> usize {
        0
    }
}
