//! Moves the state: along its trend before a step, and by each Newton correction within it.
//!
//! A move is a linear forecast, which fails where a curve bends. So two unknowns are changed, cell
//! by cell. What takes its forecast value is the pressure of the phases that flow, which need not
//! include the reference phase. And once Newton struggles, a saturation follows whichever of itself
//! and its curves moves it less (after Brenner and Cancès 2017).

use itertools::izip;

use super::bounds::{Bounds, normalised};
use super::equations::{conductances, own_saturation_slopes, saturation_changes};
use super::flux::{Cell, mobility};
use super::{Attempt, Solver};
use crate::FULL;
use crate::lanes::Lanes;
use crate::linear::block::Block;
use crate::linear::{MatrixPart, Part};
use crate::parallel::vectorised;
use crate::problem::{Problem, State, add_to_pressure};

/// The most that one correction may change a saturation.
const SATURATION_CAP: f64 = 0.2;
/// A linear model is trusted for a change of saturation up to this.
const TRUSTED_CHANGE: f64 = 0.01;
/// No curve bends within a change of saturation this small.
const NEGLIGIBLE_CHANGE: f64 = 1e-9;
/// A move is shortened once the curves make it this much more than was forecast.
const OVERSHOOT: f64 = 1.02;
const MAX_SHORTENINGS: usize = 40;
/// The share of a derivative in the matrix that may be rounding.
const SINGLE_PRECISION: f64 = 1e-5;

/// What a linear model expects of one cell.
struct Forecast<const P: usize> {
    /// The changes of the reference pressure, Pa, of the saturations, and of the capillary pressures, Pa.
    rise: f64,
    saturation: Lanes<P>,
    capillary: Lanes<P>,
    /// The volume of each phase that leaves in the step for each pascal of its pressure, m³/Pa.
    conductance: Lanes<P>,
    /// The same for each unit of its mobility, m³·Pa·s, if the move is to follow the curves.
    drive: Option<Lanes<P>>,
}

impl<const P: usize, const N: usize> Solver<P, N> {
    /// Continues the last step's change from `cells`, if there is one to go by.
    pub(super) fn predict(&mut self, attempt: &Attempt, state: &mut State) {
        let problem = attempt.problem;
        let start = attempt.start;
        self.change.fill([0.0; N]);
        self.share_changes.fill(0.0);
        state.copy_from(start);
        let Some((earlier, ratio)) = attempt.trend else {
            return self.suspects.fill(false);
        };
        self.move_state(
            attempt,
            state,
            #[inline(always)]
            |row, cell, _| {
                let [now, before] = [start, earlier].map(|state| Lanes(state.saturation.as_chunks::<P>().0[row]));
                let capillary = if problem.has_capillarity { capillary(problem, row, before) } else { cell.capillary };
                Forecast {
                    rise: ratio * start.pressure_above(earlier, row),
                    saturation: (now - before) * ratio,
                    capillary: (cell.capillary - capillary) * ratio,
                    conductance: cell.mobility,
                    drive: None,
                }
            },
        );
    }

    /// Applies `change`, and gives its root mean square in pressure, Pa. A phase that is nowhere
    /// stays so, whatever noise the linear solver made. A cautious move follows the curves.
    pub(super) fn correct(
        &mut self,
        attempt: &Attempt,
        state: &mut State,
        present: [bool; P],
        is_cautious: bool,
    ) -> f64 {
        let change = core::mem::take(&mut self.change);
        let unscale = 1.0 / attempt.row_scale();
        let squares = self.move_state(
            attempt,
            state,
            #[inline(always)]
            |row, cell, diagonal| {
                let changes: [f64; P] = saturation_changes(&change[row]);
                let saturation = Lanes::of(|a| if present[a] { changes[a] } else { 0.0 });
                let conductance = conductances(diagonal) * unscale;
                let drive = is_cautious.then(|| {
                    let stored = conductance * cell.capillary_slope.abs() + attempt.problem.pore_volume[row];
                    let carried = own_saturation_slopes(diagonal) * unscale - stored * (1.0 + SINGLE_PRECISION);
                    let is_felt = cell.mobility_slope.exceeds(Lanes([1e-100; P]));
                    (carried.when(carried.exceeds(Lanes::ZERO), Lanes::ZERO) / cell.mobility_slope)
                        .when(is_felt, Lanes::ZERO)
                });
                Forecast {
                    rise: change[row][0],
                    saturation,
                    capillary: cell.capillary_slope * saturation,
                    conductance,
                    drive,
                }
            },
        );
        if FULL {
            self.share_changes.fill(0.0);
            self.schur_rows.share_changes(attempt.problem, &change, &mut self.share_changes);
        }
        self.change = change;
        libm::sqrt(attempt.problem.parallel.sum([squares])[0] / attempt.problem.total_rows)
    }

    /// Returns this rank's sum of the squares of the forecast rises.
    #[inline(always)]
    fn move_state(
        &mut self,
        attempt: &Attempt,
        state: &mut State,
        forecast: impl Fn(usize, &Cell<P>, &Block<N>) -> Forecast<P> + Sync,
    ) -> f64 {
        let problem = attempt.problem;
        let graph = &attempt.problem.graph;
        let cells = &self.cells;
        let bounds = Bounds { attempt, antidiffusion: &self.antidiffusion };
        let vacuum = problem.vacuum();
        let parts = izip!(
            self.matrix.parts(),
            graph.split(&mut state.pressure),
            graph.split(&mut state.remainder),
            graph.split(state.saturation.as_chunks_mut::<P>().0),
            graph.split(&mut self.suspects)
        );
        type Rows<'a, const P: usize, const N: usize> =
            ((&'a Part, &'a MatrixPart<N>), &'a mut [f64], &'a mut [f64], &'a mut [[f64; P]], &'a mut [bool]);
        let move_part = |((part, blocks), pressures, remainders, saturations, suspects): Rows<P, N>| {
            vectorised(
                #[inline(always)]
                || {
                    let mut squares = 0.0;
                    for (row, cell, diagonal, pressure, remainder, saturation, suspect) in izip!(
                        part.rows.clone(),
                        part.of(cells),
                        &blocks.diagonal,
                        pressures,
                        remainders,
                        saturations,
                        suspects
                    ) {
                        let forecast = forecast(row, cell, diagonal);
                        let old = Lanes(*saturation);
                        // Density and porosity must stay positive.
                        let least_rise = 0.9 * (vacuum.max(problem.collapse(row)) - *pressure);
                        let bounded = |rise: f64| if rise < least_rise { least_rise } else { rise };
                        let largest = forecast
                            .saturation
                            .iter()
                            .fold(0.0, |largest, change| if change.abs() > largest { change.abs() } else { largest });
                        let damping = if largest > SATURATION_CAP { SATURATION_CAP / largest } else { 1.0 };
                        let mut new = Lanes(bounds.project(
                            row,
                            *pressure + bounded(forecast.rise),
                            (old + forecast.saturation * damping).0,
                        ));
                        let mut rise = forecast.rise;
                        if P > 1 && largest > NEGLIGIBLE_CHANGE {
                            if let Some(drive) = forecast.drive {
                                new = forecast.shortened(problem, row, cell, drive, [old, new]);
                            }
                            if problem.has_capillarity {
                                let surprise = capillary(problem, row, new) - cell.capillary - forecast.capillary;
                                rise += (forecast.fractions() * surprise).sum();
                            }
                        }
                        add_to_pressure(pressure, remainder, bounded(rise));
                        *saturation = new.0;
                        *suspect = largest > TRUSTED_CHANGE;
                        squares += forecast.rise * forecast.rise;
                    }
                    squares
                },
            )
        };
        problem.parallel.fold(parts, 0.0, move_part, |a, b| a + b)
    }
}

#[inline(always)]
fn capillary<const P: usize>(problem: &Problem, row: usize, saturation: Lanes<P>) -> Lanes<P> {
    let curves = problem.curves::<P>(row);
    let mut values = Lanes::ZERO;
    for a in 0..P - 1 {
        values[a] = problem.capillary(&curves[a], row, saturation[a]).value;
    }
    values
}

impl<const P: usize> Forecast<P> {
    #[inline(always)]
    fn fractions(&self) -> Lanes<P> {
        self.conductance / self.conductance.sum().max(f64::MIN_POSITIVE)
    }

    /// Goes from `old` towards `new` until the curves have displaced as much fluid as was forecast.
    #[inline(never)]
    fn shortened(
        &self,
        problem: &Problem,
        row: usize,
        cell: &Cell<P>,
        drive: Lanes<P>,
        [old, new]: [Lanes<P>; 2],
    ) -> Lanes<P> {
        let displaced = |saturation: Lanes<P>, capillary: Lanes<P>, mobility: Lanes<P>| {
            // At a fixed total flow, a capillary pressure moves a phase only against the others.
            let against = capillary - (self.fractions() * capillary).sum();
            (saturation.abs() * problem.pore_volume[row] + self.conductance * against.abs() + drive * mobility.abs())
                .sum()
        };
        let forecast = displaced(self.saturation, self.capillary, cell.mobility_slope * self.saturation);
        let overshoot = |saturation: Lanes<P>| {
            let curves = problem.curves::<P>(row);
            let mobility = Lanes::of(|a| mobility(&curves[a], &problem.fluids[a], saturation[a]).value);
            displaced(saturation - old, capillary(problem, row, saturation) - cell.capillary, mobility - cell.mobility)
                / forecast
        };
        // Each end of the bracket is a share of the move, and its overshoot.
        let mut low = [0.0, 0.0];
        let mut high = [1.0, overshoot(new)];
        if high[1] <= OVERSHOOT || !high[1].is_finite() {
            return new;
        }
        // False position and bisection in turn, since a curve may have a kink or a wall.
        for round in 0..MAX_SHORTENINGS {
            let share = if round % 2 == 0 { (1.0 - low[1]) / (high[1] - low[1]) } else { 0.5 };
            let length = low[0] + share * (high[0] - low[0]);
            let ratio = overshoot(old + (new - old) * length);
            *(if ratio > 1.0 + 1e-9 { &mut high } else { &mut low }) = [length, ratio];
            if low[1] * OVERSHOOT >= 1.0 {
                break;
            }
        }
        Lanes(normalised((old + (new - old) * low[0]).0))
    }
}
