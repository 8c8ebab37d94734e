//! Closes each phase's total mass balance without another linear solve.
//!
//! A loose linear solve leaves a small imbalance. Interior fluxes cancel in the total, so one
//! Newton step on `P` numbers removes it: a uniform shift of the pressure, and for each other
//! phase an exchange with the reference phase wherever both can move. It only speeds the
//! iteration: convergence is checked afterwards, by sums in which nothing cancels.

use core::array::from_fn;
use itertools::izip;

use super::bounds::Bounds;
use super::flux::{Cell, accumulation, storage_slopes};
use super::{Attempt, Solver, equations};
use crate::lanes::Lanes;
use crate::linear::block::{self, Block};
use crate::linear::{MatrixPart, Part};
use crate::parallel::Reduction;
use crate::problem::{State, add_to_pressure};

/// At rest Newton's change of pressure is noise, and a shift of this share of the pressure is allowed besides.
const HARMLESS_SHIFT: f64 = 1e-9;

/// Each phase's imbalance, and its slope along each of the `P` directions.
#[derive(Clone, Copy)]
struct Totals<const P: usize> {
    imbalance: [f64; P],
    slopes: [[f64; P]; P],
    /// The residual that a unit of each exchange would stir up, m³.
    stirred: [f64; P],
}

impl<const P: usize, const N: usize> Solver<P, N> {
    /// Does nothing if the pressure would move by more than `reach`, or the exchanges would stir up a
    /// residual of more than `slack`, m³.
    pub(super) fn correct_total_mass(&self, attempt: &Attempt, state: &mut State, reach: f64, slack: f64) {
        let problem = attempt.problem;
        let graph = &attempt.problem.graph;
        let empty = Totals { imbalance: [0.0; P], slopes: [[0.0; P]; P], stirred: [0.0; P] };
        let merge = |x: Totals<P>, y: Totals<P>| Totals {
            imbalance: from_fn(|a| x.imbalance[a] + y.imbalance[a]),
            slopes: from_fn(|k| from_fn(|a| x.slopes[k][a] + y.slopes[k][a])),
            stirred: from_fn(|b| x.stirred[b] + y.stirred[b]),
        };
        let of_part = |(part, blocks)| self.totals(attempt, state, part, blocks, empty);
        let totals = problem.parallel.fold(self.matrix.parts(), empty, of_part, merge);
        let mut message: [[f64; P]; crate::MAX_PHASES + 2] =
            from_fn(|k| *totals.slopes.get(k).unwrap_or(if k == P { &totals.imbalance } else { &totals.stirred }));
        problem.parallel.communicator().all_reduce(message[..P + 2].as_flattened_mut(), Reduction::Sum);

        // The pressure equation, then each exchange's phase, so that a direction with no effect drops out with its own.
        let weights = Lanes::<P>::of(|a| 1.0 / problem.fluids[a].density.at(0.0).abs().max(1e-6));
        let rows = |masses: [f64; P]| {
            let volumes = weights * Lanes(masses);
            from_fn(|k| if k == 0 { volumes.sum() } else { volumes[k - 1] })
        };
        let mut matrix: [[f64; P]; P] = from_fn(|k| rows(message[k]));
        let mut right_side: [f64; P] = rows(message[P]);
        for k in 0..P {
            if matrix[k][k] <= 0.0 {
                matrix.iter_mut().for_each(|column| column[k] = 0.0);
                matrix[k][k] = 1.0;
                right_side[k] = 0.0;
            }
        }
        let shifts = block::times(&block::inverse(&matrix), &right_side);
        let stirred: f64 = izip!(&shifts[1..], message[P + 1]).map(|(shift, stirred)| shift.abs() * stirred).sum();
        if !(shifts[0].abs() <= reach + HARMLESS_SHIFT * problem.datum.abs() && stirred <= slack) {
            return;
        }
        let bounds = Bounds { attempt, antidiffusion: &self.antidiffusion };
        let parts = izip!(
            self.matrix.parts(),
            graph.split(&mut state.pressure),
            graph.split(&mut state.remainder),
            graph.split(state.saturation.as_chunks_mut::<P>().0)
        );
        problem.parallel.for_each(parts, |((part, blocks), pressures, remainders, saturations)| {
            for (row, diagonal, pressure, remainder, saturation) in
                izip!(part.rows.clone(), &blocks.diagonal, pressures, remainders, saturations)
            {
                if !problem.is_sealed(row) {
                    add_to_pressure(pressure, remainder, -shifts[0]);
                }
                let shares = self.exchange(attempt, row, diagonal, saturation).shares;
                let mut shifted = *saturation;
                for b in 0..P - 1 {
                    shifted[b] -= shifts[1 + b] * shares[b];
                    shifted[P - 1] += shifts[1 + b] * shares[b];
                }
                *saturation = bounds.project(row, *pressure, shifted);
            }
        });
    }

    fn totals(
        &self,
        attempt: &Attempt,
        state: &State,
        part: &Part,
        blocks: &MatrixPart<N>,
        mut totals: Totals<P>,
    ) -> Totals<P> {
        let problem = attempt.problem;
        let saturations = state.saturation.as_chunks::<P>().0;
        let rows = izip!(part.rows.clone(), &blocks.diagonal, part.of(&state.pressure), part.of(saturations));
        for (row, diagonal, &pressure, saturation) in rows {
            let slopes = storage_slopes(problem, row, pressure, saturation);
            let Exchange { shares, stiffness } = self.exchange(attempt, row, diagonal, saturation);
            block::add(&mut totals.stirred, &(shares * stiffness).0);
            block::add(&mut totals.imbalance, &accumulation::<P>(problem, row, state, attempt.start));
            block::add(&mut totals.slopes[0], &slopes.pressure.0);
            for b in 0..P - 1 {
                totals.slopes[1 + b][b] += shares[b] * slopes.saturation[b];
                totals.slopes[1 + b][P - 1] -= shares[b] * slopes.saturation[P - 1];
            }
        }
        for connection in problem.connections_of(part.rows.clone()) {
            let cell = Cell::<P>::new(problem, state, connection.row);
            let flux = self.conditions.flow(problem, connection, attempt.dt, &cell);
            let diagonal = &blocks.diagonal[connection.row - part.rows.start];
            let shares = self.exchange(attempt, connection.row, diagonal, &saturations[connection.row]).shares;
            block::add(&mut totals.imbalance, &flux.mass);
            block::add(&mut totals.slopes[0], &(flux.by_pressure + flux.by_drop * connection.skew_gain));
            for b in 0..P - 1 {
                let slope: [f64; P] =
                    from_fn(|a| shares[b] * (flux.by_saturation[b][a] - flux.by_saturation[P - 1][a]));
                block::add(&mut totals.slopes[1 + b], &slope);
            }
        }
        totals
    }

    /// A cell takes no part if the phase or the reference phase is stuck, and little where capillarity is stiff.
    #[inline(always)]
    fn exchange(&self, attempt: &Attempt, row: usize, diagonal: &Block<N>, saturation: &[f64; P]) -> Exchange<P> {
        let cell = &self.cells[row];
        let mobile = Lanes(*saturation).when(cell.mobility.exceeds(Lanes::ZERO), Lanes::ZERO);
        let room = attempt.problem.pore_volume[row] + (Lanes(self.balances[row].traffic) * cell.specific_volume).sum();
        let stiffness = room.max(0.5 * equations::saturation_stiffness(diagonal) / attempt.row_scale());
        Exchange { shares: mobile * (mobile[P - 1] * room / stiffness), stiffness }
    }
}

/// A cell's part in each phase's exchange, and the residual that a change of its saturation causes, m³.
struct Exchange<const P: usize> {
    shares: Lanes<P>,
    stiffness: f64,
}
