//! Closes each phase's total mass balance without another linear solve.
//!
//! A loose linear solve leaves a small imbalance. Interior fluxes cancel in the total, so one
//! Newton step on `P` numbers removes it: a uniform shift of the pressure, and for each other
//! phase an exchange with the reference phase wherever both can move. It only speeds the
//! iteration: convergence is checked afterwards, by sums in which nothing cancels.

use itertools::izip;

use super::accumulation::{Accumulation, accumulation_derivatives};
use super::assembly::Assembler;
use super::attempt::Attempt;
use super::cell_table::CellTable;
use super::equations::saturation_stiffness;
use super::fluids::{Fluids, with_fluids};
use crate::lanes::Lanes;
use crate::linear::block::{self, Block};
use crate::linear::{Matrix, MatrixPart, Part};
use crate::problem::{Problem, State, add_to_pressure};

/// At rest Newton's change of pressure is noise, and a shift of this share of the pressure is allowed besides.
const HARMLESS_SHIFT: f64 = 1e-9;

/// Does nothing if the pressure would move by more than `largest_shift`, Pa, or the exchanges would
/// cause a residual of more than `allowed_residual`, m³.
pub(super) fn correct_total_mass<const P: usize, const N: usize>(
    attempt: &Attempt,
    assembler: &Assembler<P>,
    jacobian: &Matrix<N>,
    state: &mut State,
    largest_shift: f64,
    allowed_residual: f64,
) {
    let problem = attempt.problem;
    let of_part = |(part, blocks)| Totals::of_part(attempt, assembler, state, part, blocks);
    let totals = Totals::of_all(problem, &problem.parallel.map(jacobian.parts(), of_part));
    let shifts = totals.solve(problem);
    let residual: f64 = izip!(&shifts[1..], totals.residual_by_exchange.0).map(|(shift, by)| shift.abs() * by).sum();
    if !(shifts[0].abs() <= largest_shift + HARMLESS_SHIFT * problem.pressure_offset.abs()
        && residual <= allowed_residual)
    {
        return;
    }
    problem.parallel.for_each(jacobian.parts().zip(state.split(&problem.graph)), |((part, blocks), unknowns)| {
        with_fluids!(problem, |fluids| {
            let bounds = assembler.bounds(attempt, fluids);
            let exchanges = Exchanges::new(attempt, assembler, part, blocks);
            for (i, pressure, remainder, saturation) in
                izip!(0..part.rows.len(), unknowns.pressure, unknowns.remainder, unknowns.saturation)
            {
                let row = part.rows.start + i;
                if !problem.is_sealed(row) {
                    add_to_pressure(pressure, remainder, -shifts[0]);
                }
                let shares = exchanges.at(fluids, i, saturation).shares;
                let mut shifted = Lanes(*saturation);
                for b in 0..P - 1 {
                    shifted[b] -= shifts[1 + b] * shares[b];
                    shifted[P - 1] += shifts[1 + b] * shares[b];
                }
                *saturation = bounds.project(row, *pressure, shifted).0;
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

    fn of_part<const N: usize>(
        attempt: &Attempt,
        assembler: &Assembler<P>,
        state: &State,
        part: &Part,
        blocks: &MatrixPart<N>,
    ) -> Self {
        let problem = attempt.problem;
        let saturations = state.saturation.as_chunks::<P>().0;
        let exchanges = Exchanges::new(attempt, assembler, part, blocks);
        let mut totals = with_fluids!(problem, |fluids| {
            let mut totals = Self::ZERO;
            let accumulation = Accumulation::new(attempt, state, part);
            for (i, &pressure, saturation) in izip!(0..part.rows.len(), part.of(&state.pressure), part.of(saturations))
            {
                let row = part.rows.start + i;
                let storage = accumulation_derivatives(problem, fluids, row, pressure, saturation);
                let Exchange { shares, stiffness } = exchanges.at(fluids, i, saturation);
                totals.residual_by_exchange += shares * stiffness;
                totals.imbalance += accumulation.at(fluids, i);
                totals.derivatives[0] += storage.pressure;
                for b in 0..P - 1 {
                    totals.derivatives[1 + b][b] += shares[b] * storage.saturation[b];
                    totals.derivatives[1 + b][P - 1] -= shares[b] * storage.saturation[P - 1];
                }
            }
            totals
        });
        for connection in problem.connections_of(part.rows.clone()) {
            let row = connection.row;
            let flow = assembler.conditions.flow_in_total::<P>(problem, connection, attempt.dt, state);
            let shares = exchanges.at(&Fluids::of(problem), row - part.rows.start, &saturations[row]).shares;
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

/// A cell's part in each phase's exchange with the reference phase.
struct Exchange<const P: usize> {
    shares: Lanes<P>,
    /// The residual that a unit change of its saturation causes, m³.
    stiffness: f64,
}

/// Finds those of one part's rows.
struct Exchanges<'a, const P: usize, const N: usize> {
    cells: &'a CellTable<P>,
    first_row: usize,
    pore_volumes: &'a [f64],
    diagonals: &'a [Block<N>],
    half_unscale: f64,
}

impl<'a, const P: usize, const N: usize> Exchanges<'a, P, N> {
    #[inline(always)]
    fn new(attempt: &Attempt<'a>, assembler: &'a Assembler<P>, part: &Part, blocks: &'a MatrixPart<N>) -> Self {
        let pore_volumes = part.of(&attempt.problem.pore_volume);
        Self {
            cells: &assembler.cells,
            first_row: part.rows.start,
            pore_volumes,
            diagonals: &blocks.diagonal[..pore_volumes.len()],
            half_unscale: 0.5 / attempt.row_scale(),
        }
    }

    /// A cell takes no part if the phase or the reference phase is immobile, and little where capillarity is stiff.
    #[inline(always)]
    fn at(&self, fluids: &Fluids<P>, i: usize, saturation: &[f64; P]) -> Exchange<P> {
        let cell = self.cells.inlined(fluids, self.first_row + i);
        let mobile = Lanes(*saturation).when(cell.mobility.exceeds(Lanes::ZERO), Lanes::ZERO);
        let volume = self.pore_volumes[i];
        let by_saturation = self.half_unscale * saturation_stiffness(&self.diagonals[i]);
        let stiffness = if by_saturation > volume { by_saturation } else { volume };
        Exchange { shares: mobile * (mobile[P - 1] * volume / stiffness), stiffness }
    }
}
