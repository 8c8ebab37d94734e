//! Closes each phase's total mass balance without another linear solve.
//!
//! A loose linear solve leaves a small imbalance. Interior fluxes cancel in the total, so one
//! Newton step on `P` numbers removes it: a uniform shift of the pressure, and for each other
//! phase an exchange with the reference phase wherever both can move.

use core::array::from_fn;
use itertools::izip;

use super::flux::{Cell, storage};
use super::update::normalised;
use super::{Attempt, Solver, equations};
use crate::linear::{Part, block};
use crate::parallel::Reduction;
use crate::problem::State;

/// Each phase's imbalance, and its slope along each of the `P` directions.
#[derive(Clone, Copy)]
struct Totals<const P: usize> {
    imbalance: [f64; P],
    slopes: [[f64; P]; P],
}

impl<const P: usize, const N: usize> Solver<P, N> {
    /// Does nothing if the pressure would move by more than `reach`, or a saturation noticeably.
    pub(super) fn rebalance(&self, attempt: &Attempt, state: &mut State, reach: f64) {
        let (problem, graph) = (attempt.problem, &attempt.problem.graph);
        let empty = Totals { imbalance: [0.0; P], slopes: [[0.0; P]; P] };
        let merge = |x: Totals<P>, y: Totals<P>| Totals {
            imbalance: from_fn(|a| x.imbalance[a] + y.imbalance[a]),
            slopes: from_fn(|k| from_fn(|a| x.slopes[k][a] + y.slopes[k][a])),
        };
        let totals =
            problem.parallel.fold(graph.parts.iter(), empty, |part| self.totals(attempt, state, part, empty), merge);
        let mut message: [[f64; P]; crate::MAX_PHASES + 1] =
            from_fn(|k| *totals.slopes.get(k).unwrap_or(&totals.imbalance));
        problem.parallel.communicator().all_reduce(message[..=P].as_flattened_mut(), Reduction::Sum);

        // Rows as in the block, so that a direction with no effect drops out with its own equation.
        let weights: [f64; P] = from_fn(|a| 1.0 / problem.fluids[a].density.at(0.0).abs().max(1e-6));
        let (mut matrix, mut right_side): ([[f64; P]; P], [f64; P]) =
            (from_fn(|k| equations::rows(&weights, &message[k])), equations::rows(&weights, &message[P]));
        for k in 0..P {
            if matrix[k][k] <= 0.0 {
                matrix.iter_mut().for_each(|column| column[k] = 0.0);
                (matrix[k][k], right_side[k]) = (1.0, 0.0);
            }
        }
        let shifts = block::times(&block::inverse(&matrix), &right_side);
        if !(shifts[0].abs() <= reach && shifts[1..].iter().all(|shift| shift.abs() <= self.strategy.tolerance)) {
            return;
        }
        let parts =
            izip!(&graph.parts, graph.split(&mut state.pressure), graph.split(state.saturation.as_chunks_mut::<P>().0));
        problem.parallel.for_each(parts, |(part, pressures, saturations)| {
            for (cell, pressure, saturation) in izip!(part.of(&self.cells), pressures, saturations) {
                *pressure -= shifts[0];
                let (shares, mut shifted) = (exchangeable(cell, saturation), *saturation);
                for b in 0..P - 1 {
                    shifted[b] -= shifts[1 + b] * shares[b];
                    shifted[P - 1] += shifts[1 + b] * shares[b];
                }
                *saturation = normalised(shifted);
            }
        });
    }

    fn totals(&self, attempt: &Attempt, state: &State, part: &Part, mut totals: Totals<P>) -> Totals<P> {
        let (problem, saturations) = (attempt.problem, state.saturation.as_chunks::<P>().0);
        let rows = izip!(
            part.rows.clone(),
            part.of(&self.cells),
            part.of(&self.accounts),
            part.of(&state.pressure),
            part.of(saturations)
        );
        for (row, cell, account, &pressure, saturation) in rows {
            let ((mass, slopes), shares) =
                (storage(problem, row, pressure, saturation), exchangeable(cell, saturation));
            totals.imbalance = from_fn(|a| totals.imbalance[a] + (mass[a] - account.opening[a]));
            block::add(&mut totals.slopes[0], &slopes.pressure.0);
            for b in 0..P - 1 {
                totals.slopes[1 + b][b] += shares[b] * slopes.saturation[b];
                totals.slopes[1 + b][P - 1] -= shares[b] * slopes.saturation[P - 1];
            }
        }
        for port in problem.ports_of(part.rows.clone()) {
            let cell = Cell::<P>::new(problem, state, port.row);
            let flux = self.conditions.port_flux(problem, port, attempt.dt, &cell);
            let shares = exchangeable(&self.cells[port.row], &saturations[port.row]);
            block::add(&mut totals.imbalance, &flux.mass);
            block::add(&mut totals.slopes[0], &flux.by_pressure.map(|slope| slope * (1.0 + port.skew_gain)));
            for b in 0..P - 1 {
                let slope: [f64; P] =
                    from_fn(|a| shares[b] * (flux.by_saturation[b][a] - flux.by_saturation[P - 1][a]));
                block::add(&mut totals.slopes[1 + b], &slope);
            }
        }
        totals
    }
}

/// How much of a shift each phase takes in a cell: none if it or the reference phase is stuck.
#[inline(always)]
fn exchangeable<const P: usize>(cell: &Cell<P>, saturation: &[f64; P]) -> [f64; P] {
    let mobile: [f64; P] = from_fn(|a| if cell.mobility[a] > 0.0 { saturation[a] } else { 0.0 });
    from_fn(|a| mobile[a] * mobile[P - 1])
}
