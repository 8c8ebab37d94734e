//! Decides when the Jacobian of an iterate is assembled, and when that of an earlier step serves.
//!
//! Late in a flood, equal steps change the Jacobian very little. The residual is always the step's own, so this
//! changes how a step is solved, and not what it must meet.

use crate::solver::attempt::{Attempt, Guess};
use crate::solver::nonlinear::convergence::Convergence;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::solver::nonlinear) enum JacobianPlan {
    /// It is assembled together with the residual.
    Now,
    /// The iterate is likely the last, so it is assembled only if the residual fails its check.
    IfNeeded,
    /// The last one serves, with its preconditioner.
    Reuse,
}

impl JacobianPlan {
    /// The plan for the iterate after this one.
    pub fn after(attempt: &Attempt, convergence: &Convergence) -> Self {
        let is_likely_last = convergence.excess() < attempt.tuning.likely_last || attempt.guess == Guess::Replayed;
        if is_likely_last { Self::IfNeeded } else { Self::Now }
    }
}

#[derive(Default)]
pub(in crate::solver::nonlinear) struct Reuse {
    /// The length of the step that the system was built for, s, and the attempts that it has served.
    dt: f64,
    steps: u32,
    serves_well: bool,
}

impl Reuse {
    /// The plan for the first iterate of an attempt, where the last system `is_reusable` or not.
    pub fn first_plan(
        &self,
        &Attempt { tuning, dt, guess, fixed_effort, .. }: &Attempt,
        is_reusable: bool,
    ) -> JacobianPlan {
        let is_steady = guess == Guess::Extrapolated && fixed_effort.is_none();
        let is_alike = self.steps <= tuning.reused_steps && (dt - self.dt).abs() < tuning.reuse_length_change * self.dt;
        if is_reusable && self.serves_well && is_steady && is_alike { JacobianPlan::Reuse } else { JacobianPlan::Now }
    }

    pub fn note_new_system(&mut self, attempt: &Attempt) {
        (self.dt, self.steps) = (attempt.dt, 0);
    }

    pub fn note_end(&mut self, attempt: &Attempt, converged: bool, last: &Convergence) {
        self.steps += 1;
        self.serves_well = converged && last.iterations == 1 && last.excess() < attempt.tuning.reuse_margin;
    }
}
