//! Closes each phase's total mass balance without another linear solve.
//!
//! A loose linear solve leaves a small imbalance. Interior fluxes cancel in the total, so one
//! Newton step on `P` numbers removes it: a uniform shift of the pressure, and for each other
//! phase an exchange with the reference phase wherever both can move. It only speeds the
//! iteration: convergence is checked afterwards, by sums in which nothing cancels.

use itertools::izip;

use super::accumulation::Accumulation;
use super::assembly::{Assembler, CellBalance};
use super::attempt::Attempt;
use super::bounds::normalised;
use super::equations::saturation_stiffness;
use super::fluids::with_fluids;
use crate::lanes::Lanes;
use crate::linear::block;
use crate::linear::{Matrix, MatrixPart, Part, rows_of};
use crate::problem::{Problem, State, add_to_pressure};

/// At rest Newton's change of pressure is noise, and a shift of this share of the pressure is allowed besides.
const HARMLESS_SHIFT: f64 = 1e-9;

/// Does nothing if the pressure would move by more than `largest_shift`, Pa, or the exchanges would
/// cause a residual of more than `allowed_residual`, m³.
pub(super) fn correct_total_mass<const P: usize, const N: usize>(
    attempt: &Attempt,
    assembler: &mut Assembler<P>,
    jacobian: &Matrix<N>,
    state: &mut State,
    largest_shift: f64,
    allowed_residual: f64,
) {
    let problem = attempt.problem;
    assembler.refresh_connections(problem, state);
    // Nothing reads the balances until the next assembly, so they hold each row's shares of the exchanges.
    let mut scratch = core::mem::take(&mut assembler.balances);
    let of_part = |((part, blocks), shares)| Totals::of_part(attempt, assembler, state, part, blocks, shares);
    let parts = problem.parallel.map(jacobian.parts().zip(problem.graph.split(&mut scratch)), of_part);
    assembler.balances = scratch;
    let (assembler, totals) = (&*assembler, Totals::of_all(problem, &parts));
    let shifts = totals.solve(problem);
    let residual: f64 = izip!(&shifts[1..], totals.residual_by_exchange.0).map(|(shift, by)| shift.abs() * by).sum();
    if !(shifts[0].abs() <= largest_shift + HARMLESS_SHIFT * problem.pressure_offset.abs()
        && residual <= allowed_residual)
    {
        return;
    }
    problem.parallel.for_each(problem.graph.parts.iter().zip(state.split(&problem.graph)), |(part, unknowns)| {
        with_fluids!(problem, |fluids| {
            for (row, pressure, remainder) in izip!(part.rows.clone(), &mut *unknowns.pressure, unknowns.remainder) {
                add_to_pressure(
                    pressure,
                    remainder,
                    if problem.compartments.of_row(row).is_some() { 0.0 } else { -shifts[0] },
                );
            }
            let bounds = assembler.bounds(attempt, fluids);
            for rows in bounds.rocks.batches(part.rows.clone()) {
                let own = rows.start - part.rows.start..rows.end - part.rows.start;
                let critical = bounds.rocks.critical_saturations(rows.start);
                let cells = unknowns.saturation[own.clone()].iter_mut().zip(&unknowns.pressure[own]);
                for (row, CellBalance { residual: shares, .. }, (saturation, &pressure)) in
                    izip!(rows.clone(), &assembler.balances[rows], cells)
                {
                    let mut changes = Lanes::<P>::of(|b| if b + 1 < P { -shifts[1 + b] * shares[b] } else { 0.0 });
                    changes[P - 1] = -changes[..P - 1].iter().sum::<f64>();
                    let shifted = Lanes(*saturation) + changes;
                    let is_bounded = critical.exceeds(shifted).any();
                    *saturation =
                        if is_bounded { bounds.project(row, pressure, shifted) } else { normalised(shifted) }.0;
                }
            }
        })
    });
}

/// Sums over cells.
struct Totals<const P: usize> {
    /// Each phase's residual, kg.
    imbalance: Lanes<P>,
    /// Its derivatives: by the shift of pressure, then by each exchange.
    derivatives: [Lanes<P>; P],
    /// The size of the cells' residuals that a unit of each exchange would cause, m³.
    residual_by_exchange: Lanes<P>,
}

impl<const P: usize> Totals<P> {
    const ZERO: Self =
        Self { imbalance: Lanes::ZERO, derivatives: [Lanes::ZERO; P], residual_by_exchange: Lanes::ZERO };

    /// Leaves each row's shares of the exchanges in `shares`.
    fn of_part<const N: usize>(
        attempt: &Attempt,
        assembler: &Assembler<P>,
        state: &State,
        part: &Part,
        blocks: &MatrixPart<N>,
        shares: &mut [CellBalance<P>],
    ) -> Self {
        let problem = attempt.problem;
        let half_unscale = 0.5 / attempt.row_scale();
        let mut totals = with_fluids!(problem, |fluids| {
            let mut totals = Self::ZERO;
            rows_of!(rows = part);
            let accumulation = Accumulation::new(attempt, state, part);
            let cells = assembler.cells.of_part(fluids, part, rows);
            let (pressures, saturations) =
                (rows.by_row(part.of(&state.pressure)), rows.by_row(part.of(state.saturation.as_chunks::<P>().0)));
            let (volumes, diagonals) = (rows.by_row(part.of(&problem.pore_volume)), rows.by_row(&blocks.diagonal));
            let mut kept_shares = rows.by_row_mut(shares);
            for i in rows.iter() {
                let storage = accumulation.derivatives(fluids, i.index(), pressures[i], &saturations[i]);
                // A cell takes no part if the phase or the reference phase is immobile, and little where capillarity is stiff.
                let mobile = Lanes(saturations[i]).when(cells.at(i).mobility.exceeds(Lanes::ZERO), Lanes::ZERO);
                let by_saturation = half_unscale * saturation_stiffness(&diagonals[i]);
                let stiffness = if by_saturation > volumes[i] { by_saturation } else { volumes[i] };
                let shares = mobile * (mobile[P - 1] * volumes[i] / stiffness);
                kept_shares[i].residual = shares;
                totals.residual_by_exchange += shares * stiffness;
                totals.imbalance += accumulation.at(fluids, i.index());
                totals.derivatives[0] += storage.pressure;
                for b in 0..P - 1 {
                    totals.derivatives[1 + b][b] += shares[b] * storage.saturation[b];
                    totals.derivatives[1 + b][P - 1] -= shares[b] * storage.saturation[P - 1];
                }
            }
            totals
        });
        assembler
            .explicit_outflows
            .get(part.rows.clone())
            .into_iter()
            .flatten()
            .for_each(|&mass| totals.imbalance += mass);
        for connection in problem.connections_of(part.rows.clone()) {
            let row = connection.row;
            let flow = assembler.conditions.flow_in_total::<P>(problem, connection, attempt.dt, state);
            let shares = shares[row - part.rows.start].residual;
            totals.imbalance += flow.mass;
            totals.derivatives[0] += flow.by_pressure + flow.by_drop * connection.non_orthogonal_gain;
            for b in 0..P - 1 {
                totals.derivatives[1 + b] += (flow.by_saturation[b] - flow.by_saturation[P - 1]) * shares[b];
            }
        }
        totals
    }

    /// Over this rank's parts, and all other ranks.
    fn of_all(problem: &Problem, parts: &[Self]) -> Self {
        let mut totals = Self::ZERO;
        for part in parts {
            totals.imbalance += part.imbalance;
            totals.residual_by_exchange += part.residual_by_exchange;
            (0..P).for_each(|k| totals.derivatives[k] += part.derivatives[k]);
        }
        let all = totals.derivatives.iter_mut().chain([&mut totals.imbalance, &mut totals.residual_by_exchange]);
        problem.parallel.sum_in_place(&mut all.flat_map(|lanes| &mut lanes.0));
        totals
    }

    /// The fall of pressure, then the size of each exchange, that would close every balance.
    fn solve(&self, problem: &Problem) -> [f64; P] {
        // Equation 0 is the pressure equation, and equation k the balance of the phase that exchange k moves.
        // An unknown with no effect can then be dropped together with the equation of its own number.
        let weights = Lanes::<P>::of(|a| 1.0 / problem.fluids[a].density.at(0.0).abs().max(1e-6));
        let rows = |masses: Lanes<P>| {
            let volumes = weights * masses;
            Lanes::<P>::of(|k| if k == 0 { volumes.sum() } else { volumes[k - 1] }).0
        };
        let mut matrix = self.derivatives.map(rows);
        let mut right_side = rows(self.imbalance);
        for k in 0..P {
            if matrix[k][k] <= 0.0 {
                matrix.iter_mut().for_each(|column| column[k] = 0.0);
                matrix[k][k] = 1.0;
                right_side[k] = 0.0;
            }
        }
        block::times(&block::inverse(&matrix), &right_side)
    }
}
