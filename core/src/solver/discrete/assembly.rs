//! The residual of a step, and its Jacobian. For each row and substance, in kg:
//!
//! ```text
//! R = (mass now − mass at the start) + Δt · (Σ flux out across faces + Σ flow out through connections) + E
//! ```
//!
//! `E` is an explicit outflow, by [`bdf2`] or [`van_leer`], and otherwise zero. Under BDF2, `Δt` is the implicit part of
//! the step's length.

use alloc::{vec, vec::Vec};

use super::accumulation::Accumulation;
use super::cell_table::CellTable;
use super::conditions::Conditions;
use super::kernel::{Kernel, Scales};
use super::part::{Balance, Gained, PartAssembler};
use super::{bdf2, van_leer};
use crate::lanes::Lanes;
use crate::linear::Matrix;
use crate::parallel::HaloBuffer;
use crate::problem::{Domain, State};
use crate::solver::attempt::{Attempt, StepWeights};

/// Holds all that is computed from one iterate, except the Jacobian.
pub(in crate::solver) struct Assembler<const P: usize, K: Kernel<P>> {
    pub cells: CellTable<P, K>,
    /// Whether those are of the state that the next step starts in.
    holds_next_start: bool,
    pub conditions: Conditions<P, K::Model>,
    pub accumulation: Accumulation<P>,
    /// For each row.
    pub balances: Vec<Balance<P>>,
    /// Summed over this rank's rows.
    pub gained: Gained<P>,
    buffer: HaloBuffer,
}

impl<const P: usize, K: Kernel<P>> Assembler<P, K> {
    pub fn new(domain: &Domain) -> Self {
        Self {
            cells: CellTable::new(),
            holds_next_start: false,
            conditions: Conditions::new(),
            accumulation: Accumulation::default(),
            balances: vec![Balance::of_gain(Lanes::ZERO); domain.rows()],
            gained: Gained::NONE,
            buffer: HaloBuffer::default(),
        }
    }

    /// Sets up what holds throughout a step, and leaves the cells as those of its start. `is_explicit` tells that the
    /// step is one of IMPES. All ranks call it together.
    pub fn begin(&mut self, attempt: &Attempt, is_explicit: bool) -> StepWeights {
        if !core::mem::take(&mut self.holds_next_start) {
            self.cells.update(attempt, attempt.start);
        }
        self.conditions.begin(attempt, &self.cells);
        self.accumulation.begin(attempt, &self.cells);
        let weights = bdf2::carry(attempt, &self.cells, &mut self.accumulation);
        // Until a step has been taken under the present rates, the start's pressure does not give their fluxes.
        if let Some(stencil) = attempt.domain.stencil.as_ref().filter(|_| P > 1 && attempt.is_under_way) {
            self.conditions.update(attempt, attempt.start, &self.cells);
            self.accumulation.explicit_outflows =
                van_leer::antidiffusion(attempt, stencil, &self.cells, &self.conditions, is_explicit);
        }
        weights
    }

    /// Notes that the last iterate has become the state, so that the next step need not evaluate its cells again.
    /// Hysteresis changes none of them, as each scanning curve starts where the cell is.
    pub fn accept(&mut self) {
        self.holds_next_start = true;
    }

    /// Evaluates the model and the forcings in an iterate. That refreshes its ghosts, and gives sealed rock its level
    /// of pressure. All ranks call it together.
    pub fn evaluate(&mut self, attempt: &Attempt, state: &mut State) {
        self.conditions.forcings.settle_levels(attempt, state);
        attempt.domain.update_ghosts(state, &mut self.buffer);
        self.cells.update(attempt, state);
        self.conditions.update(attempt, state, &self.cells);
    }

    /// Sums the balances of the iterate that has been evaluated, and its Jacobian too if one is given.
    pub fn assemble<const N: usize>(&mut self, attempt: &Attempt, state: &State, jacobian: Option<&mut Matrix<N>>) {
        let (cells, conditions, accumulation, domain) =
            (&self.cells, &self.conditions, &self.accumulation, attempt.domain);
        let scales = Scales { row: attempt.row_scale(), least_mobility: attempt.least_mobility() };
        let mut blocks = jacobian.map_or(&mut [][..], |jacobian| &mut jacobian.parts).iter_mut();
        let parts = domain.graph.split(&mut self.balances).enumerate().map(|part| (part, blocks.next()));
        let gained = domain.parallel.map(parts, |((index, balances), blocks)| {
            PartAssembler { attempt, state, cells, conditions, accumulation, index, scales }.assemble(balances, blocks)
        });
        self.gained = gained.into_iter().fold(Gained::NONE, Gained::plus);
    }
}
