//! The residual of a step, and its Jacobian. For each cell and phase, in kg:
//!
//! ```text
//! R = (mass now − mass at the start) + Σ mass out across faces + Σ mass out through connections
//! ```

mod coupled_curves;
mod part;
mod rigid_pair;

use alloc::{vec, vec::Vec};

use super::attempt::{Attempt, Weights};
use super::bdf2;
use super::bounds::Bounds;
use super::cell_table::CellTable;
use super::conditions::Conditions;
use super::fluids::{Fluids, TableSlopes};
use super::van_leer;
use crate::lanes::Lanes;
use crate::linear::Matrix;
use crate::parallel::HaloBuffer;
use crate::problem::{Problem, State};
use part::PartAssembler;

/// A row's balance of each phase over the step, kg.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct CellBalance<const P: usize> {
    /// `R`, which is zero in the solution.
    pub residual: Lanes<P>,
    /// All that crossed its faces and connections, either way.
    pub throughput: Lanes<P>,
}

impl<const P: usize> CellBalance<P> {
    #[inline(always)]
    fn add_outflow(&mut self, mass: Lanes<P>) {
        self.residual += mass;
        self.throughput += mass.abs();
    }

    #[inline(always)]
    fn add_inflow(&mut self, mass: Lanes<P>) {
        self.residual = self.residual - mass;
        self.throughput += mass.abs();
    }
}

/// Holds all that is computed from one iterate, except the Jacobian.
pub(super) struct Assembler<const P: usize> {
    pub conditions: Conditions,
    pub cells: CellTable<P>,
    /// Whether those are of the state that the next step starts in.
    pub holds_next_start: bool,
    /// For each row and ghost, if a fluid has a table.
    table_slopes: Vec<TableSlopes<P>>,
    /// For each row.
    pub balances: Vec<CellBalance<P>>,
    /// What leaves each row whatever the step's end, kg: by the formula of second order, and by van Leer's correction.
    /// It is empty without those.
    pub explicit_outflows: Vec<Lanes<P>>,
    buffer: HaloBuffer,
}

impl<const P: usize> Assembler<P> {
    pub fn new(problem: &Problem) -> Self {
        Self {
            conditions: Conditions::default(),
            cells: CellTable::new(problem),
            balances: vec![CellBalance { residual: Lanes::ZERO, throughput: Lanes::ZERO }; problem.rows()],
            holds_next_start: false,
            table_slopes: Vec::new(),
            explicit_outflows: Vec::new(),
            buffer: HaloBuffer::default(),
        }
    }

    /// Sets up what holds throughout a step. If the caller `needs_cells`, they are then those of its start.
    pub fn begin(&mut self, attempt: &Attempt, needs_cells: bool) -> Weights {
        let problem = attempt.problem;
        // A centrifuge's geopotential changes with the controls.
        let holds_start = core::mem::take(&mut self.holds_next_start) && attempt.is_under_way;
        if !holds_start && (needs_cells || problem.skewed().is_some()) {
            self.cells.update(problem, attempt.start);
        }
        self.conditions.begin(problem, attempt.time, attempt.start, attempt.well_heads, Some(&self.cells));
        let weights = bdf2::carry(attempt, &mut self.explicit_outflows);
        // Until a step has been taken under the present rates, the start's pressure does not give their fluxes.
        if P > 1
            && problem.case.solver.van_leer
            && attempt.is_under_way
            && let Some(stencil) = &problem.stencil
        {
            self.conditions.correct(problem, &self.cells);
            self.explicit_outflows = van_leer::antidiffusion(attempt, stencil, &self.conditions);
        }
        weights
    }

    /// Brings the ghosts of an iterate, the conditions and the properties up to date with it.
    pub fn move_to(&mut self, problem: &Problem, state: &mut State) {
        problem.update_ghosts(state, &mut self.buffer);
        self.cells.update(problem, state);
        self.conditions.follow(problem, state, &self.cells);
    }

    /// The same for no more than the flows through connections need.
    pub fn refresh_connections(&mut self, problem: &Problem, state: &mut State) {
        if self.conditions.follows_state(problem) {
            problem.update_ghosts(state, &mut self.buffer);
            self.conditions.follow_at_connections::<P>(problem, state);
        }
    }

    /// Fills the balances from the properties, and the Jacobian too if one is given.
    pub fn assemble<const N: usize>(&mut self, attempt: &Attempt, state: &State, jacobian: Option<&mut Matrix<N>>) {
        let problem = attempt.problem;
        if problem.has_fluid_tables && jacobian.is_some() {
            self.table_slopes.clear();
            self.table_slopes
                .extend(state.pressure.iter().filter_map(|&pressure| Fluids::of(problem).table_slopes(pressure)));
        }
        let mut blocks = jacobian.map_or(&mut [][..], |jacobian| &mut jacobian.parts).iter_mut();
        let parts = problem.graph.split(&mut self.balances).enumerate().map(|part| (part, blocks.next()));
        problem.parallel.for_each(parts, |((index, balances), mut blocks)| {
            let part =
                PartAssembler::new(attempt, state, &self.conditions, &self.cells, &self.explicit_outflows, index);
            let part = part.with_table_slopes(&self.table_slopes);
            let is_rigid = Fluids::<P>::are_rigid_in(problem);
            match &mut blocks {
                None if const { P == 2 } && is_rigid => rigid_pair::balance_interior(&part, balances),
                None => part.balance_interior(balances),
                Some(blocks) if const { P == 2 && N == 2 } && is_rigid => {
                    rigid_pair::linearise_interior(&part, balances, blocks)
                }
                Some(blocks) => part.linearise_interior(balances, blocks),
            }
            part.add_exterior(balances, blocks.as_deref_mut());
            if let Some(blocks) = blocks.filter(|_| P > 2 && problem.has_coupled_curves) {
                coupled_curves::add_cross_derivatives(&part, blocks);
            }
        });
    }

    /// The memory of the balances, which nothing reads between the right side and the next assembly.
    pub fn spare_memory(&mut self) -> &mut [f64] {
        // SAFETY: a `CellBalance` is `repr(C)` over two `Lanes`, each a transparent `[f64; P]`. So it is that many
        // numbers, aligned and unpadded, and any values are valid for it. The slice keeps `self` borrowed.
        #[expect(unsafe_code, reason = "it saves 32 of 680 bytes a cell")]
        unsafe {
            core::slice::from_raw_parts_mut(self.balances.as_mut_ptr().cast(), 2 * P * self.balances.len())
        }
    }

    /// The limits on the saturations at the end of this step.
    #[inline(always)]
    pub fn bounds<'a>(&'a self, attempt: &'a Attempt<'a>, fluids: &Fluids<'a, P>) -> Bounds<'a, P> {
        Bounds {
            attempt,
            fluids: *fluids,
            explicit_outflows: &self.explicit_outflows,
            rocks: attempt.problem.rock_laws(),
        }
    }
}
