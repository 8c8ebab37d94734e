//! What the warnings about a case ask of its initial state.

use alloc::format;

use super::Problem;
use crate::Error;

/// A phase with less relative permeability than this is as good as absent.
pub(super) const TRACE_RELPERM: f64 = 1e-6;

/// A row at time 0.
#[derive(Clone, Copy)]
pub(super) struct InitialRow<'a> {
    pub problem: &'a Problem,
    pub row: usize,
}

impl<'a> InitialRow<'a> {
    fn saturations(self) -> &'a [f64] {
        self.problem.saturations(&self.problem.initial, self.row)
    }

    pub fn saturation(self, phase: usize) -> f64 {
        self.saturations()[phase]
    }

    pub fn flows(self, phase: usize) -> bool {
        self.problem.relperm(self.row, phase, self.saturations()).value > TRACE_RELPERM
    }

    pub fn capillary(self, phase: usize) -> f64 {
        self.problem.capillary(self.row, phase, self.saturations()).value
    }

    /// Whether a phase flows here at a pressure of its own, without the reference phase.
    pub fn stands_in(self, phase: usize) -> bool {
        !self.flows(self.problem.phases() - 1) && self.flows(phase) && self.capillary(phase) != 0.0
    }
}

/// The first phase of which `holds` is true on any rank.
pub(super) fn find_phase(problem: &Problem, holds: impl Fn(usize) -> bool) -> Option<usize> {
    (0..problem.phases()).find(|&phase| problem.parallel.any(holds(phase)))
}

pub(super) fn whose_pressure(key: &str, absent: &str, present: &str) -> Error {
    Error::new(format!(
        "`{key}.pressure` is taken as that of {absent}, which is absent or cannot flow there; \
         that of {present} differs from it by the capillary pressure"
    ))
}
