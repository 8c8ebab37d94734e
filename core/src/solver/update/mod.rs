//! Moves the state: along its trend before a step, and by each Newton correction within it.
//!
//! A move is a linear prediction, which fails where a curve bends. Two changes of variable make it hold further:
//!
//! - The prediction is applied to the mobility-weighted pressure, and the reference pressure follows from that
//!   and the new capillary pressures. The reference phase itself may be immobile.
//! - Once Newton struggles, a change of saturation is cut short where its curves have displaced as much fluid
//!   as was predicted (after Brenner and Cancès 2017).

mod continuation;
mod rigid_pair;

use continuation::Continuation;
pub(super) use continuation::Curvature;

use super::assembly::Assembler;
use super::attempt::Attempt;
use super::bounds::normalised;
use super::cell_table::CellTable;
use super::equations::{Correction, by_own_pressure, by_own_saturation, saturation_changes};
use super::fluids::{Fluids, with_fluids};
use super::local_sweeps::LEAST_QUEUEING_CHANGE;
use super::properties::CellProperties;
use crate::MAX_PHASES;
use crate::lanes::{Lanes, Mask};
use crate::linear::{Matrix, rows_of};
use crate::problem::{Problem, State, add_to_pressure};

/// The most that one move may change a saturation: Appleyard's chop.
const LARGEST_CHANGE: f64 = 0.2;
/// A cell is queued for the local sweeps if its saturation is predicted to change by more than this, or its mobility
/// by more than this share. At the tip of a front a small change is a large share, and Newton only halves the error.
const TRUSTED_CHANGE: f64 = 0.03;
const TRUSTED_MOBILITY_SHARE: f64 = 0.15;
/// No curve bends within a change of saturation this small.
const NEGLIGIBLE_CHANGE: f64 = 1e-9;
/// A move is shortened once the curves make it this much more than was predicted.
const OVERSHOOT: f64 = 1.02;
const MAX_SHORTENINGS: usize = 40;
/// The share of a derivative in the matrix that may be rounding.
const SINGLE_PRECISION: f64 = 1e-5;

/// What a linear model expects of one cell.
#[derive(Clone, Copy)]
struct Prediction<const P: usize> {
    /// The changes of the reference pressure, Pa, of the saturations, and of the capillary pressures, Pa.
    pressure: f64,
    saturation: Lanes<P>,
    capillary: Lanes<P>,
    /// The volume of each phase that leaves in the step for each pascal of its pressure, m³/Pa.
    outflow_by_pressure: Lanes<P>,
    /// The part of that which its capillary pressure drives too.
    outflow_by_capillary: Lanes<P>,
    /// The volume for each unit of its saturation, storage included, m³; if the move is to follow the curves.
    outflow_by_saturation: Option<Lanes<P>>,
}

/// What a row of the state holds before a move.
#[derive(Clone, Copy)]
struct Held<const P: usize> {
    pressure: f64,
    remainder: f64,
    saturation: Lanes<P>,
}

/// Moves on from the start, whose properties the assembler must have. If the continuation is curved, the state comes
/// as the start of the last step but one.
pub(super) fn extrapolate<const P: usize>(
    attempt: &Attempt,
    continuation: Continuation,
    assembler: &Assembler<P>,
    state: &mut State,
    queued_cells: &mut [bool],
) {
    let (Attempt { problem, start, .. }, earlier) = (*attempt, continuation.earlier);
    if const { P == 2 } && rigid_pair::serves::<P>(attempt) {
        return rigid_pair::extrapolate(attempt, continuation, assembler, state, queued_cells);
    }
    let rocks = problem.rock_laws();
    move_state(
        attempt,
        assembler,
        Some(start),
        state,
        queued_cells,
        #[inline(always)]
        |part| {
            let first_row = problem.graph.parts[part].rows.start;
            predictor(
                #[inline(always)]
                move |i, cell, held| {
                    let row = first_row + i;
                    let then = Held::of(earlier, row);
                    let first = if continuation.is_curved() { held } else { then };
                    let rise = (then.pressure - first.pressure) + (then.remainder - first.remainder);
                    let mut capillary = Lanes::ZERO;
                    if problem.has_capillarity {
                        let before = rocks.at(row).capillary(&then.saturation).value;
                        let mut change = Lanes::ZERO;
                        if continuation.is_curved() {
                            change = before - rocks.at(row).capillary(&first.saturation).value;
                        }
                        capillary = continuation.of(cell.capillary - before, change);
                    }
                    Prediction {
                        pressure: continuation.of(start.pressure_above(earlier, row), rise),
                        saturation: continuation
                            .of(start.saturations(row) - then.saturation, then.saturation - first.saturation),
                        capillary,
                        // Only the phases' shares of it matter here.
                        outflow_by_pressure: cell.mobility,
                        outflow_by_capillary: cell.mobility,
                        outflow_by_saturation: None,
                    }
                },
            )
        },
    );
}

impl<const P: usize> Held<P> {
    #[inline(always)]
    fn of(state: &State, row: usize) -> Self {
        Self { pressure: state.pressure[row], remainder: state.remainder[row], saturation: state.saturations(row) }
    }
}

/// It is given a row's place in its part, its properties and what it holds.
#[inline(always)]
fn predictor<const P: usize, F: Fn(usize, &CellProperties<P>, Held<P>) -> Prediction<P>>(predict: F) -> F {
    predict
}

/// The update by a Newton correction.
pub(super) struct NewtonUpdate<'a> {
    pub correction: &'a Correction,
    /// A phase that is nowhere stays so, whatever noise the linear solver made.
    pub present: [bool; MAX_PHASES],
    /// Whether saturations follow the curves.
    pub is_cautious: bool,
}

impl NewtonUpdate<'_> {
    /// Gives the root mean square of the correction to the pressure, Pa.
    pub fn apply<const P: usize, const N: usize>(
        &self,
        attempt: &Attempt,
        assembler: &Assembler<P>,
        jacobian: &Matrix<N>,
        state: &mut State,
        queued_cells: &mut [bool],
    ) -> f64 {
        let problem = attempt.problem;
        let unscale = 1.0 / attempt.row_scale();
        let (present, is_cautious) = (Mask::of(|a| self.present[a]), self.is_cautious);
        let root_mean = |squares: f64| libm::sqrt(problem.parallel.sum([squares])[0] / problem.total_rows);
        if const { P == 2 && N == 2 } && !is_cautious && present.all() && rigid_pair::serves::<P>(attempt) {
            return root_mean(rigid_pair::correct(attempt, self.correction, assembler, jacobian, state, queued_cells));
        }
        let squares = move_state(
            attempt,
            assembler,
            None,
            state,
            queued_cells,
            #[inline(always)]
            |part| {
                let changes = problem.graph.parts[part].of(self.correction.unknowns.as_chunks::<N>().0);
                let diagonals = &jacobian.parts[part].diagonal[..changes.len()];
                predictor(
                    #[inline(always)]
                    move |i, cell, _| {
                        let saturation = saturation_changes::<P>(&changes[i]).when(present, Lanes::ZERO);
                        let outflow_by_pressure = by_own_pressure(&diagonals[i]) * unscale;
                        let outflow_by_saturation = by_own_saturation(&diagonals[i]) * unscale;
                        // A well, or a patch that takes the cell's capillary pressure, does not feel that change.
                        let most = outflow_by_saturation / (cell.capillary_derivative.abs() + f64::MIN_POSITIVE);
                        Prediction {
                            pressure: changes[i][0],
                            saturation,
                            capillary: cell.capillary_derivative * saturation,
                            outflow_by_pressure,
                            outflow_by_capillary: outflow_by_pressure.min(most.max(Lanes::ZERO)),
                            outflow_by_saturation: is_cautious.then_some(outflow_by_saturation),
                        }
                    },
                )
            },
        );
        root_mean(squares)
    }
}

/// Moves on from where it is, or `from` another state. `predictor_of` gives each part's [`predictor`].
/// Returns this rank's sum of the squares of the predicted changes of pressure.
fn move_state<const P: usize, F: Fn(usize, &CellProperties<P>, Held<P>) -> Prediction<P>>(
    attempt: &Attempt,
    assembler: &Assembler<P>,
    from: Option<&State>,
    state: &mut State,
    queued_cells: &mut [bool],
    predictor_of: impl Fn(usize) -> F + Sync,
) -> f64 {
    let problem = attempt.problem;
    let (zero_density, follows_capillarity) = (problem.zero_density_pressure(), problem.has_capillarity);
    let parts = state.split::<P>(&problem.graph).zip(problem.graph.split(queued_cells)).enumerate();
    let squares = problem.parallel.map(parts, |(index, (unknowns, queued_cells))| {
        let part = &problem.graph.parts[index];
        with_fluids!(problem, |fluids| {
            let bounds = assembler.bounds(attempt, fluids);
            let predict = predictor_of(index);
            rows_of!(rows = part);
            let cells = assembler.cells.of_part(fluids, part, rows);
            let (mut pressures, mut remainders) =
                (rows.by_row_mut(unknowns.pressure), rows.by_row_mut(unknowns.remainder));
            let (mut saturations, mut queued_cells) =
                (rows.by_row_mut(unknowns.saturation), rows.by_row_mut(queued_cells));
            let mut squares = 0.0;
            for i in rows.iter() {
                let (row, cell) = (part.rows.start + i.index(), &cells.at(i));
                let held = Held { pressure: pressures[i], remainder: remainders[i], saturation: Lanes(saturations[i]) };
                let prediction = predict(i.index(), cell, held);
                let Held { mut pressure, mut remainder, saturation: old } =
                    from.map_or(held, |from| Held::of(from, row));
                // Density and porosity must stay positive.
                let least_rise = match fluids.are_rigid() {
                    true => f64::NEG_INFINITY,
                    false => 0.9 * (zero_density.max(problem.zero_porosity_pressure(row)) - pressure),
                };
                let bounded = |rise: f64| if rise < least_rise { least_rise } else { rise };

                let largest = prediction.largest_saturation_change();
                let chop = if largest > LARGEST_CHANGE { LARGEST_CHANGE / largest } else { 1.0 };
                let mut new =
                    bounds.project(row, pressure + bounded(prediction.pressure), old + prediction.saturation * chop);
                let mut rise = prediction.pressure;
                if P > 1 && largest > NEGLIGIBLE_CHANGE {
                    if prediction.outflow_by_saturation.is_some() {
                        new = prediction.shortened(problem, &assembler.cells, row, old, new);
                    }
                    if follows_capillarity {
                        let unpredicted =
                            bounds.rocks.at(row).capillary(&new).value - cell.capillary - prediction.capillary;
                        rise += prediction.mean_by_flow(unpredicted);
                    }
                }
                add_to_pressure(&mut pressure, &mut remainder, bounded(rise));
                (pressures[i], remainders[i], saturations[i]) = (pressure, remainder, new.0);
                queued_cells[i] =
                    largest > TRUSTED_CHANGE || (largest > LEAST_QUEUEING_CHANGE && prediction.changes_mobility(cell));
                squares += prediction.pressure * prediction.pressure;
            }
            squares
        })
    });
    squares.iter().sum()
}

/// A share of a move, and the volume that it displaces over the predicted one.
struct BracketEnd {
    length: f64,
    overshoot: f64,
}

impl<const P: usize> Prediction<P> {
    #[inline(always)]
    fn largest_saturation_change(&self) -> f64 {
        self.saturation.abs().iter().fold(0.0, |largest, &change| if change > largest { change } else { largest })
    }

    #[inline(always)]
    fn changes_mobility(&self, cell: &CellProperties<P>) -> bool {
        (cell.mobility_derivative * self.saturation).abs().exceeds(cell.mobility * TRUSTED_MOBILITY_SHARE).any()
    }

    #[inline(always)]
    fn mean_by_flow(&self, values: Lanes<P>) -> f64 {
        (self.outflow_by_capillary * values).sum() / (self.outflow_by_pressure.sum() + f64::MIN_POSITIVE)
    }

    /// Goes from `old` towards `new` until the curves have displaced as much fluid as was predicted.
    #[inline(never)]
    fn shortened(self, problem: &Problem, cells: &CellTable<P>, row: usize, old: Lanes<P>, new: Lanes<P>) -> Lanes<P> {
        let cell = cells.at(row);
        // What storage and capillarity leave of the derivative by the saturation is the mobility's, m³ Pa s.
        let known = self.outflow_by_pressure * cell.capillary_derivative.abs() + problem.pore_volume[row];
        let rest = self.outflow_by_saturation.unwrap_or(Lanes::ZERO) - known * (1.0 + SINGLE_PRECISION);
        let mobility_changes = cell.mobility_derivative.exceeds(Lanes([1e-100; P]));
        let outflow_by_mobility =
            (rest.max(Lanes::ZERO) / cell.mobility_derivative).when(mobility_changes, Lanes::ZERO);
        let displaced = |saturation: Lanes<P>, capillary: Lanes<P>, mobility: Lanes<P>| {
            // At a fixed total flow, a capillary pressure moves a phase only against the others.
            let against = capillary - self.mean_by_flow(capillary);
            let stored = saturation.abs() * problem.pore_volume[row];
            (stored + self.outflow_by_pressure * against.abs() + outflow_by_mobility * mobility.abs()).sum()
        };
        let predicted = displaced(self.saturation, self.capillary, cell.mobility_derivative * self.saturation);
        let laws = problem.laws(row);
        let fluidity = Fluids::of(problem).fluidity(cell.pressure);
        let overshoot = |saturation: Lanes<P>| {
            let capillary = laws.capillary(&saturation).value - cell.capillary;
            displaced(saturation - old, capillary, laws.mobility(&saturation, fluidity).value - cell.mobility)
                / predicted
        };
        let mut low = BracketEnd { length: 0.0, overshoot: 0.0 };
        let mut high = BracketEnd { length: 1.0, overshoot: overshoot(new) };
        if high.overshoot <= OVERSHOOT || !high.overshoot.is_finite() {
            return new;
        }
        // False position and bisection in turn, since a curve may have a kink or be vertical.
        for round in 0..MAX_SHORTENINGS {
            let share = if round % 2 == 0 { (1.0 - low.overshoot) / (high.overshoot - low.overshoot) } else { 0.5 };
            let length = low.length + share * (high.length - low.length);
            let end = BracketEnd { length, overshoot: overshoot(old + (new - old) * length) };
            if end.overshoot > 1.0 + 1e-9 {
                high = end;
            } else {
                low = end;
            }
            if low.overshoot * OVERSHOOT >= 1.0 {
                break;
            }
        }
        normalised(old + (new - old) * low.length)
    }
}
