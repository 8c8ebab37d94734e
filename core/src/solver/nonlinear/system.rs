//! Newton's linear system `J δ = −R`, and its solver.
//!
//! The matrix holds the couplings of neighbours, and those through wells and end plates. The non-orthogonal
//! correction reaches further. It joins each product, but not the preconditioner.
//!
//! `J` is `∂R/∂x`, with these exceptions. None is in the residual, so none changes the answer.
//!
//! - The floors `least_relperm` and `least_saturation` of [`Tuning`], and the terms of [`LinearSystem::anchor_pressure`].
//! - A well's lagged injectivity, while Newton struggles; and the case's own choice of Taylor's linearisation.
//! - An end plate's fluid has a fixed density, and its faces divide the rate without the non-orthogonal correction.

use alloc::{vec, vec::Vec};

use crate::lanes::Lanes;
use crate::linear::block::{Vector, add, add_block};
use crate::linear::{LinearSolver, Matrix, SchurRow, StoppingRule, rows_of};
use crate::parallel::vectorised;
use crate::problem::Domain;
use crate::solver::attempt::Attempt;
use crate::solver::discrete::{Assembler, FarTerms, Kernel, is_common};
use crate::solver::equations::{self, Correction};
use crate::solver::forcing::{self, Forcings};
use crate::solver::model::Model;
use crate::solver::tuning::Tuning;

pub(in crate::solver) struct LinearSystem<const N: usize> {
    pub jacobian: Matrix<N>,
    pub far_terms: FarTerms<N>,
    /// `−R − J δ`, which a solve brings towards zero from `δ = 0`.
    linear_residual: Vec<Vector<N>>,
    solver: LinearSolver<N>,
}

impl<const N: usize> LinearSystem<N> {
    pub fn new(domain: &Domain, tuning: &Tuning) -> Self {
        Self {
            jacobian: Matrix::zero(domain.graph.clone()),
            far_terms: FarTerms::default(),
            linear_residual: vec![[0.0; N]; domain.rows()],
            solver: LinearSolver::new(tuning.linear_method, domain.scales.has_extreme_contrast),
        }
    }

    /// Sets it to `−R`, from the assembler's balances.
    pub fn set_right_side<const P: usize, K: Kernel<P>>(&mut self, attempt: &Attempt, assembler: &Assembler<P, K>) {
        let (Domain { graph, parallel, .. }, row_scale) = (attempt.domain, attempt.row_scale());
        parallel.for_each(graph.parts.iter().zip(graph.split(&mut self.linear_residual)), |(part, right_side)| {
            vectorised!(if is_common(P, N), {
                let (laws, scale) = (&K::laws(attempt.medium), -row_scale);
                rows_of!(rows = part);
                let (cell_in, balances) = (assembler.cells.of_part(laws, part, rows), rows.by_row(part.of(&assembler.balances)));
                let mut right_side = rows.by_row_mut(right_side);
                for i in rows.iter() {
                    right_side[i] = equations::rows(K::Model::weights(&cell_in(i)) * scale, balances[i].residual);
                }
            })
        });
    }

    /// Completes a system whose matrix has been assembled, and whose right side is set. All ranks call it together.
    pub fn complete<const P: usize, K: Kernel<P>>(&mut self, attempt: &Attempt, assembler: &mut Assembler<P, K>) {
        self.add_distant_terms(attempt, assembler);
        self.anchor_pressure(attempt, assembler);
    }

    /// Adds what couples rows that are not neighbours. All ranks call it together.
    pub fn add_distant_terms<const P: usize, K: Kernel<P>>(
        &mut self,
        attempt: &Attempt,
        assembler: &mut Assembler<P, K>,
    ) {
        let Assembler { conditions, cells, .. } = assembler;
        self.far_terms.linearise(attempt, &conditions.non_orthogonal, &conditions.forcings, cells);
        conditions.forcings.linearise(attempt);
        self.eliminate(attempt, &conditions.forcings);
    }

    /// Adds the Schur complement of the unknowns that the connections of wells and end plates share.
    fn eliminate<const P: usize, M: Model<P>>(&mut self, attempt: &Attempt, forcings: &Forcings<P, M>) {
        self.jacobian.eliminated.reset(forcings.shared.count, forcings.shared.groups);
        for term in &forcings.shared.terms {
            let weights = M::weights(&forcings.cells[term.connection]) * (attempt.row_scale() * attempt.dt);
            let (row, derivative) = (attempt.connections[term.connection].row, equations::columns(term.derivative));
            let by_own = Lanes::<N>(equations::rows(weights, term.by_own + term.by_unknown));
            add_block(self.jacobian.diagonal_mut(row), &derivative.map(|derivative| (by_own * derivative).0));
            add(&mut self.linear_residual[row], &equations::rows(weights, -term.offset));
            let effect = equations::rows(weights, term.by_unknown);
            self.jacobian.eliminated.terms.push(SchurRow {
                row,
                unknown: term.unknown,
                group: term.group,
                effect,
                derivative,
            });
        }
    }

    /// Adds terms that hold the pressure's level where the exact Jacobian does not. They vanish in the solution.
    fn anchor_pressure<const P: usize, K: Kernel<P>>(&mut self, attempt: &Attempt, assembler: &Assembler<P, K>) {
        let (forcings, row_scale) = (&assembler.conditions.forcings, attempt.row_scale());
        // Rock that is enclosed by far tighter rock would be singular within rounding.
        if attempt.domain.scales.has_extreme_contrast {
            for diagonal in self.jacobian.parts.iter_mut().flat_map(|blocks| &mut blocks.diagonal) {
                diagonal[0] = (Lanes(diagonal[0]) * (1.0 + 8.0 * f64::EPSILON)).0;
            }
        }
        // The mass that a volume rate of gas injects falls with the pressure, so p = 0 is a false root of the
        // mass balance. Until the gas has room, the balance of volumes, which has no such root, gives the slope.
        for connection in attempt.connections.iter().filter(|_| !K::IS_INCOMPRESSIBLE && attempt.tuning.anchors_gas) {
            let (cell, flow) = (&forcings.cells[connection.index], forcings.flows[connection.index] * attempt.dt);
            let expansion =
                assembler.balances[connection.row].residual * cell.density.derivatives[0] / cell.density.value;
            let storage = (-expansion.max(flow.derivatives[0])).max(Lanes::ZERO);
            add(
                &mut self.jacobian.diagonal_mut(connection.row)[0],
                &equations::rows(K::Model::weights(cell) * row_scale, storage),
            );
        }
        // A penalty holds one row of rock that has no other level. Its volumes balance, so nothing flows through that.
        for row in forcings.pinned_rows(attempt) {
            let by_pressure = &mut self.jacobian.diagonal_mut(row)[0];
            let of_pores =
                equations::rows(Lanes::<P>::unit(P - 1).into(), (row_scale * attempt.medium.pore_volume[row]).into());
            let penalty = if Lanes(*by_pressure).sum() > 0.0 { *by_pressure } else { of_pores };
            add(by_pressure, &penalty);
        }
    }

    /// Builds the preconditioner of the system that has been completed.
    pub fn prepare(&mut self, domain: &Domain) {
        self.solver.prepare(&domain.parallel, &self.jacobian);
    }

    /// Whether it can be solved again with only a new right side. Eliminated unknowns add to the right side too.
    pub fn is_reusable(&self, attempt: &Attempt) -> bool {
        self.solver.is_prepared() && self.jacobian.eliminated.unknowns == 0 && !forcing::may_switch(attempt)
    }

    /// Gives the iterations taken. All ranks call it together.
    pub fn solve(&mut self, domain: &Domain, rule: StoppingRule, correction: &mut Correction) -> u32 {
        let Self { jacobian, far_terms, linear_residual, solver } = self;
        let solution = &mut correction.values.as_chunks_mut().0[..domain.rows()];
        solver.solve(&domain.parallel, jacobian, linear_residual, solution, rule, &mut |x, y| {
            far_terms.add_product(domain, x, y)
        })
    }

    pub fn shrink(&mut self) {
        self.solver.shrink();
    }

    pub fn run_kernel(&mut self, domain: &Domain, preconditioner: bool) -> usize {
        self.solver.run_kernel(&domain.parallel, &self.jacobian, &self.linear_residual, preconditioner)
    }
}
