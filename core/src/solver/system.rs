//! Newton's linear system `J δ = −R`, and its solver.
//!
//! The matrix holds the couplings of neighbours, and those through wells and end plates. The non-orthogonal
//! correction reaches further. It joins each product, but not the preconditioner.

use alloc::{vec, vec::Vec};
use itertools::izip;

use super::assembly::Assembler;
use super::attempt::Attempt;
use super::equations::{self, Correction, weights};
use super::fluids::{Fluids, with_fluids};
use super::forcing::{Elimination, ShareChanges};
use super::non_orthogonal::FarTerms;
use super::strategy::Strategy;
use crate::lanes::Lanes;
use crate::linear::block::{Vector, add};
use crate::linear::{LinearSolver, Matrix, StoppingRule, Vectors};
use crate::problem::{Problem, State};

pub(super) struct LinearSystem<const N: usize> {
    pub jacobian: Matrix<N>,
    pub far_terms: FarTerms<N>,
    share_changes: ShareChanges,
    right_side: Vec<Vector<N>>,
    solver: LinearSolver<N>,
}

impl<const N: usize> LinearSystem<N> {
    pub fn new(problem: &Problem, strategy: Strategy) -> Self {
        Self {
            jacobian: Matrix::zero(problem.graph.clone()),
            far_terms: FarTerms::default(),
            share_changes: ShareChanges::default(),
            right_side: vec![[0.0; N]; problem.rows()],
            solver: LinearSolver::new(strategy.method, problem.has_extreme_contrast),
        }
    }

    /// Completes the system of an iterate whose residual and matrix have been assembled.
    pub fn build_system<const P: usize>(&mut self, attempt: &Attempt, state: &State, assembler: &Assembler<P>) {
        self.linearise(attempt, state, assembler);
        self.anchor_pressure(attempt, assembler);
    }

    /// Sets the right side and the far terms. The Jacobian is then exact.
    pub fn linearise<const P: usize>(&mut self, attempt: &Attempt, state: &State, assembler: &Assembler<P>) {
        let Assembler { conditions, cells, .. } = assembler;
        self.far_terms.linearise(attempt, &conditions.non_orthogonal, &conditions.forcings, cells);
        self.set_right_side(attempt, assembler);
        let Self { jacobian, right_side, share_changes: shares, .. } = self;
        conditions.forcings.eliminate(attempt, state, cells, Elimination { jacobian, right_side, shares });
    }

    pub fn set_right_side<const P: usize>(&mut self, attempt: &Attempt, assembler: &Assembler<P>) {
        let Assembler { cells, balances, .. } = assembler;
        let Problem { graph, parallel, .. } = attempt.problem;
        let row_scale = attempt.row_scale();
        parallel.for_each(graph.parts.iter().zip(graph.split(&mut self.right_side)), |(part, right_side)| {
            with_fluids!(attempt.problem, |fluids| {
                for (side, row, balance) in izip!(right_side, part.rows.clone(), part.of(balances)) {
                    *side = equations::rows(weights(-row_scale, &cells.inlined(fluids, row)), balance.residual);
                }
            })
        });
    }

    /// Adds terms that hold the pressure's level where the exact Jacobian does not. They vanish in the solution.
    fn anchor_pressure<const P: usize>(&mut self, attempt: &Attempt, assembler: &Assembler<P>) {
        let problem = attempt.problem;
        let row_scale = attempt.row_scale();
        for (part, blocks) in problem.graph.parts.iter().zip(&mut self.jacobian.parts) {
            // Rock that is enclosed by far tighter rock would be singular within rounding.
            if problem.has_extreme_contrast {
                for diagonal in &mut blocks.diagonal {
                    diagonal[0] = (Lanes(diagonal[0]) * (1.0 + 8.0 * f64::EPSILON)).0;
                }
            }
            // The mass that a volume rate of gas injects falls with the pressure, so p = 0 is a false root of the
            // mass balance. Until the gas has room, the balance of volumes, which has no such root, gives the slope.
            for connection in problem.connections_of(part.rows.clone()).iter().filter(|_| problem.is_compressible()) {
                let cell = &assembler.cells.at(connection.row);
                let residual = assembler.balances[connection.row].residual;
                let by_pressure = assembler.conditions.flow(problem, connection, attempt.dt, cell).by_pressure;
                let expansion =
                    residual * Fluids::<P>::of(problem).density_derivative(cell.pressure) * cell.specific_volume;
                let storage = Lanes::of(|a| (-expansion[a].max(by_pressure[a])).max(0.0));
                let column: Vector<N> = equations::rows(weights(row_scale, cell), storage);
                add(&mut blocks.diagonal[connection.row - part.rows.start][0], &column);
            }
        }
        let Self { jacobian, right_side, share_changes: shares, .. } = self;
        let mut system = Elimination { jacobian, right_side, shares };
        assembler.conditions.forcings.pinned_rows(problem).into_iter().for_each(|row| system.pin(attempt, row));
    }

    /// Builds the preconditioner of the system that has been built.
    pub fn prepare(&mut self, problem: &Problem) {
        self.solver.prepare(&problem.parallel, &self.jacobian);
    }

    /// Whether it can be solved again with only a new right side. That of wells, end plates and pins belongs to their matrix.
    pub fn is_reusable(&self, problem: &Problem) -> bool {
        let is_plain = self.jacobian.eliminated.unknowns == 0 && problem.wells().is_empty();
        self.solver.is_prepared() && is_plain && problem.compartments.count() == 0
    }

    /// Gives the iterations taken. It may overwrite `spare`.
    pub fn solve(
        &mut self,
        problem: &Problem,
        rule: StoppingRule,
        correction: &mut Correction,
        spare: &mut [f64],
    ) -> u32 {
        let Self { jacobian, far_terms, right_side, solver, .. } = self;
        let solution = &mut correction.blocks_mut()[..problem.rows()];
        solver.solve(&problem.parallel, jacobian, Vectors { right_side, solution, spare }, rule, &mut |x, y| {
            far_terms.add_product(problem, x, y)
        })
    }

    /// For the line search, if there are wells: the rate that would balance each row's volumes, m³/s. A solve
    /// overwrites what this is read from.
    pub fn shortfalls(&self, attempt: &Attempt) -> Option<Vec<f64>> {
        let scale = attempt.row_scale() * attempt.dt;
        let has_wells = !attempt.problem.wells().is_empty();
        has_wells.then(|| self.right_side.iter().map(|&side| Lanes(side).sum() / scale).collect())
    }

    /// Fills in how a correction moves the rate among connections that share a pressure.
    pub fn find_share_changes(&self, problem: &Problem, correction: &mut Correction) {
        let Correction { unknowns, shares, .. } = correction;
        shares.fill(0.0);
        self.share_changes.add(problem, &self.jacobian.eliminated, unknowns.as_chunks().0, shares);
    }

    pub fn shrink(&mut self) {
        self.solver.shrink();
    }

    /// After a failure, which a stale hierarchy may have caused.
    pub fn reset_preconditioner(&mut self) {
        self.solver.reset();
    }

    pub fn run_kernel(&mut self, problem: &Problem, preconditioner: bool) -> usize {
        self.solver.run_kernel(&problem.parallel, &self.jacobian, &self.right_side, preconditioner)
    }
}
