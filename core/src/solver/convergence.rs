//! Judges a residual.

use crate::parallel::vectorised;
use core::array::from_fn;
use core::sync::atomic::Ordering;
use itertools::izip;

use super::assembly::row_scale;

use super::{Attempt, Solver};
use crate::linear::{MatrixPart, Part};
use crate::parallel::Reduction;
use crate::problem::State;

/// The mean error in saturation may be this share of the tolerance for the worst cell.
const MEAN_SHARE: f64 = 0.1;
/// The mass of a phase that may be unaccounted for, relative to all of it.
const MASS_TOLERANCE: f64 = 1e-8;
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// Each error is relative to what it may be, so a state has converged when none is above one.
pub(super) struct Verdict<const P: usize> {
    pub local: f64,
    pub global: f64,
    /// This rank's worst error, its row and its phase.
    pub worst: (f64, usize, usize),
    pub courant: f64,
    /// Whether there is any of each phase, in place or entering.
    pub present: [bool; P],
    /// Whether any rank was asked to stop.
    pub stopped: bool,
}

#[derive(Clone, Copy)]
struct Tally<const P: usize> {
    worst: (f64, usize, usize),
    courant: f64,
    sums: [Sums; P],
}

/// Over all rows, for one phase. An array, so that the ranks add it up in one message.
type Sums = [f64; 6];
/// The volume that is out of place.
const MISPLACED: usize = 0;
const IMBALANCE: usize = 1;
/// What rows gave out without having it: no later step can put that right.
const OVERDRAWN: usize = 2;
const HELD: usize = 3;
const ENTERING: usize = 4;
/// The imbalance that rounding alone can cause.
const NOISE: usize = 5;

impl<const P: usize> Tally<P> {
    const EMPTY: Self = Self { worst: (0.0, 0, 0), courant: 0.0, sums: [[0.0; 6]; P] };

    fn merge(self, other: Self) -> Self {
        Self {
            worst: if other.worst.0 > self.worst.0 { other.worst } else { self.worst },
            courant: self.courant.max(other.courant),
            sums: from_fn(|a| from_fn(|k| self.sums[a][k] + other.sums[a][k])),
        }
    }
}

impl<const P: usize, const N: usize> Solver<P, N> {
    pub(super) fn judge(&self, attempt: &Attempt, state: &State) -> Verdict<P> {
        let (problem, parallel) = (attempt.problem, &attempt.problem.parallel);
        let tally_part = |(part, blocks)| self.tally(attempt, state, part, blocks);
        let Tally { worst, courant, mut sums } =
            parallel.fold(self.matrix.parts(), Tally::EMPTY, tally_part, Tally::merge);
        parallel.communicator().all_reduce(sums.as_flattened_mut(), Reduction::Sum);
        let [largest, courant, stops] =
            parallel.max([worst.0, courant, f64::from(attempt.stop.load(Ordering::Relaxed))]);

        let (mut local, mut global) = (largest / self.strategy.tolerance, 0.0_f64);
        for (a, sums) in sums.iter().enumerate() {
            local = local.max(sums[MISPLACED] / (MEAN_SHARE * self.strategy.tolerance * problem.total_pore_volume));
            let allowed = MASS_TOLERANCE * attempt.mass_scale[a].max(sums[HELD]).max(sums[ENTERING]) + sums[NOISE];
            global = global.max((sums[IMBALANCE] + self.deferred[a]).abs().max(sums[OVERDRAWN]) / allowed);
        }
        Verdict {
            stopped: stops > 0.0,
            local,
            global,
            worst,
            courant,
            present: from_fn(|a| sums[a][ENTERING] > 0.0 || attempt.mass_scale[a] > 0.0),
        }
    }

    fn tally(&self, attempt: &Attempt, state: &State, part: &Part, blocks: &MatrixPart<N>) -> Tally<P> {
        vectorised(
            #[inline(always)]
            || {
                let (problem, mut tally) = (attempt.problem, Tally::<P>::EMPTY);
                let (rounding, heaviest) =
                    (ROUNDING / row_scale(problem), problem.fluids.iter().map(|f| f.density.rho0).fold(0.0, f64::max));
                let saturations = part.of(state.saturation.as_chunks::<P>().0);
                for (row, cell, account, saturation, diagonal) in izip!(
                    part.rows.clone(),
                    part.of(&self.cells),
                    part.of(&self.accounts),
                    saturations,
                    &blocks.diagonal
                ) {
                    let pores = problem.pores(row, cell.pressure);
                    let passing: [f64; P] = from_fn(|a| 0.5 * account.traffic[a] * cell.specific_volume[a]);
                    // An error is diluted by all the fluid that the cell sees in the step.
                    let dilution = pores + passing.iter().sum::<f64>();
                    // The smallest possible change of the unknowns moves this volume.
                    let level = cell.pressure.abs() + heaviest * cell.height.abs() + cell.capillary[0].abs();
                    let noise = rounding
                        * diagonal[1..].iter().fold(level * diagonal[0][0].abs(), |sum, column| sum + column[0].abs());
                    for a in 0..P {
                        let (residual, sums) = (account.residual[a], &mut tally.sums[a]);
                        let misplaced = residual.abs() * cell.specific_volume[a] - noise;
                        if misplaced > tally.worst.0 * dilution || misplaced.is_nan() {
                            tally.worst =
                                (if misplaced.is_nan() { f64::INFINITY } else { misplaced / dilution }, row, a);
                        }
                        if passing[a] > tally.courant * pores {
                            tally.courant = passing[a] / pores;
                        }
                        let full = pores * problem.fluids[a].density.at(cell.pressure);
                        sums[MISPLACED] += positive_part(misplaced);
                        sums[IMBALANCE] += residual;
                        sums[OVERDRAWN] += positive_part(residual - full * saturation[a]);
                        sums[HELD] += full * saturation[a];
                        sums[NOISE] += ROUNDING * (full + account.traffic[a]);
                    }
                }
                for port in problem.ports_of(part.rows.clone()) {
                    let cell = &self.cells[port.row];
                    let flux = self.conditions.port_flux(problem, port, attempt.dt, cell);
                    for a in 0..P {
                        let level = cell.pressure.abs() + heaviest * cell.height.abs();
                        tally.sums[a][ENTERING] += positive_part(-flux.mass[a]);
                        tally.sums[a][NOISE] +=
                            ROUNDING * (level * flux.by_pressure[a].abs() + flux.by_saturation[a][a].abs());
                    }
                }
                tally
            },
        )
    }
}

#[inline(always)]
fn positive_part(x: f64) -> f64 {
    if x > 0.0 { x } else { 0.0 }
}
