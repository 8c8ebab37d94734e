//! The residual of backward Euler, and its Jacobian. For each cell and phase, in kg:
//!
//! ```text
//! R = (mass now − mass at the start) + Σ mass out across faces + Σ mass out through connections
//! ```

mod coupled_curves;
mod part;

use alloc::{vec, vec::Vec};

use super::attempt::Attempt;
use super::bounds::Bounds;
use super::conditions::Conditions;
use super::fluids::{Fluids, TableSlopes, with_fluids};
use super::properties::CellProperties;
use super::van_leer;
use crate::lanes::Lanes;
use crate::linear::Matrix;
use crate::parallel::HaloBuffer;
use crate::problem::{Problem, State};
use part::PartAssembler;

/// A row's balance of each phase over the step, kg.
#[derive(Clone, Copy)]
pub(super) struct CellBalance<const P: usize> {
    /// `R`, which is zero in the solution.
    pub residual: Lanes<P>,
    /// All that crossed its faces and connections, either way.
    pub throughput: Lanes<P>,
}

impl<const P: usize> CellBalance<P> {
    #[inline(always)]
    fn add_outflow(&mut self, sign: f64, mass: Lanes<P>) {
        self.residual += mass * sign;
        self.throughput += mass.abs();
    }
}

/// Holds all that is computed from one iterate, except the Jacobian.
pub(super) struct Assembler<const P: usize> {
    pub conditions: Conditions,
    /// For each row and ghost.
    pub cells: Vec<CellProperties<P>>,
    /// Likewise, if a fluid has a table.
    table_slopes: Vec<TableSlopes<P>>,
    /// For each row.
    pub balances: Vec<CellBalance<P>>,
    /// What van Leer's correction takes from each row in this step, kg; empty without it.
    antidiffusion: Vec<Lanes<P>>,
    buffer: HaloBuffer,
}

impl<const P: usize> Assembler<P> {
    pub fn new(problem: &Problem) -> Self {
        Self {
            conditions: Conditions::default(),
            cells: vec![CellProperties::ZERO; problem.rows_with_ghosts()],
            balances: vec![CellBalance { residual: Lanes::ZERO, throughput: Lanes::ZERO }; problem.rows()],
            table_slopes: Vec::new(),
            antidiffusion: Vec::new(),
            buffer: HaloBuffer::default(),
        }
    }

    /// Sets up what holds throughout a step.
    pub fn begin(&mut self, attempt: &Attempt) {
        let problem = attempt.problem;
        self.conditions.begin::<P>(problem, attempt.time, attempt.start, attempt.well_heads);
        self.antidiffusion.clear();
        // Until a step has been taken under the present rates, the start's pressure does not give their fluxes.
        if P > 1
            && problem.case.solver.van_leer
            && attempt.is_under_way
            && let Some(stencil) = &problem.stencil
        {
            self.antidiffusion = van_leer::antidiffusion(attempt, stencil, &self.conditions);
        }
    }

    /// Brings the ghosts of an iterate, the conditions and the properties up to date with it.
    pub fn move_to(&mut self, problem: &Problem, state: &mut State) {
        problem.update_ghosts(state, &mut self.buffer);
        self.conditions.follow::<P>(problem, state);
        self.conditions.forcings.keep_modes();
        self.update_properties(problem, state);
    }

    /// The same for the conditions alone.
    pub fn refresh_conditions(&mut self, problem: &Problem, state: &mut State) {
        if self.conditions.follows_state(problem) {
            problem.update_ghosts(state, &mut self.buffer);
            self.conditions.follow::<P>(problem, state);
        }
    }

    /// The same for the properties alone.
    pub fn update_properties(&mut self, problem: &Problem, state: &State) {
        let graph = &problem.graph;
        problem.parallel.for_each(graph.parts.iter().zip(graph.split(&mut self.cells)), |(part, cells)| {
            evaluate_laws(problem, state, part.rows.start, cells)
        });
        evaluate_laws(problem, state, graph.rows(), &mut self.cells[graph.rows()..]);
    }

    /// Fills the balances from the properties, and the Jacobian too if one is given.
    pub fn assemble<const N: usize>(&mut self, attempt: &Attempt, state: &State, jacobian: Option<&mut Matrix<N>>) {
        let problem = attempt.problem;
        if problem.has_fluid_tables() && jacobian.is_some() {
            self.table_slopes.clear();
            self.table_slopes
                .extend(self.cells.iter().filter_map(|cell| Fluids::of(problem).table_slopes(cell.pressure)));
        }
        let mut blocks = jacobian.map_or(&mut [][..], |jacobian| &mut jacobian.parts).iter_mut();
        let parts = problem.graph.split(&mut self.balances).enumerate().map(|part| (part, blocks.next()));
        problem.parallel.for_each(parts, |((index, balances), blocks)| {
            let part = PartAssembler::new(attempt, state, &self.conditions, &self.cells, &self.antidiffusion, index);
            let part = part.with_table_slopes(&self.table_slopes);
            let Some(blocks) = blocks else { return part.residual(balances) };
            part.residual_and_jacobian(balances, blocks);
            if P > 2 && problem.has_coupled_curves {
                coupled_curves::add_cross_derivatives(&part, blocks);
            }
        });
    }

    /// The limits on the saturations at the end of this step.
    #[inline(always)]
    pub fn bounds<'a>(&'a self, attempt: &'a Attempt<'a>, fluids: &Fluids<'a, P>) -> Bounds<'a, P> {
        Bounds { attempt, fluids: *fluids, antidiffusion: &self.antidiffusion }
    }
}

fn evaluate_laws<const P: usize>(problem: &Problem, state: &State, first_row: usize, cells: &mut [CellProperties<P>]) {
    with_fluids!(problem, |fluids| {
        for (cell, row) in cells.iter_mut().zip(first_row..) {
            *cell = CellProperties::inlined(problem, fluids, state, row);
        }
    })
}
