//! The fast form of a move, for two phases where nothing is compressible.
//!
//! It follows the same rules, in short loops without branches that the compiler runs on several cells at once.

use core::ops::Range;
use itertools::izip;

use super::continuation::Continuation;
use super::{LARGEST_CHANGE, NEGLIGIBLE_CHANGE, TRUSTED_CHANGE, TRUSTED_MOBILITY_SHARE};
use crate::laws::{BATCH, RockLaws};
use crate::linear::Matrix;
use crate::parallel::vectorised;
use crate::problem::{State, add_to_pressure};
use crate::solver::assembly::Assembler;
use crate::solver::attempt::Attempt;
use crate::solver::bounds::LEAST_SATURATION;
use crate::solver::equations::Correction;
use crate::solver::fluids::Fluids;
use crate::solver::local_sweeps::LEAST_QUEUEING_CHANGE;

/// What the linear model expects of a batch of cells. Saturations and capillary pressures are the first phase's.
struct Predictions {
    pressure_change: [f64; BATCH],
    saturation_change: [f64; BATCH],
    capillary: [f64; BATCH],
    /// What its capillary pressure drives out, as a share of what a rise of pressure does.
    share_of_flow: [f64; BATCH],
}

/// Those of a batch.
#[derive(Clone, Copy)]
struct Unknowns<'a, const P: usize> {
    pressures: &'a [f64],
    remainders: &'a [f64],
    saturations: &'a [[f64; P]],
}

impl<'a, const P: usize> Unknowns<'a, P> {
    #[inline(always)]
    fn of(state: &'a State, rows: Range<usize>) -> Self {
        let saturations = &state.saturation.as_chunks().0[rows.clone()];
        Self { pressures: &state.pressure[rows.clone()], remainders: &state.remainder[rows], saturations }
    }

    /// With lengths that the compiler knows to be equal.
    #[inline(always)]
    fn first(self, count: usize) -> Self {
        let Self { pressures, remainders, saturations } = self;
        Self { pressures: &pressures[..count], remainders: &remainders[..count], saturations: &saturations[..count] }
    }

    #[inline(always)]
    fn rise_from(self, other: Self, k: usize) -> f64 {
        (self.pressures[k] - other.pressures[k]) + (self.remainders[k] - other.remainders[k])
    }
}

#[inline(always)]
pub(super) fn serves<const P: usize>(attempt: &Attempt) -> bool {
    Fluids::<P>::are_rigid_in(attempt.problem) && !attempt.problem.case.solver.van_leer
}

pub(super) fn extrapolate<const P: usize>(
    attempt: &Attempt,
    continuation: Continuation,
    assembler: &Assembler<P>,
    state: &mut State,
    queued_cells: &mut [bool],
) {
    let (Attempt { problem, start, .. }, earlier) = (*attempt, continuation.earlier);
    move_state(attempt, assembler, Some(start), state, queued_cells, &|_, rows, held, predictions| {
        vectorised!({
            let count = rows.len().min(BATCH);
            let (now, then) = (Unknowns::of(start, rows.clone()), Unknowns::of(earlier, rows.clone()));
            let first = if continuation.is_curved() { held } else { then };
            let (now, then, first) = (now.first(count), then.first(count), first.first(count));
            for k in 0..count {
                predictions.pressure_change[k] = continuation.of(now.rise_from(then, k), then.rise_from(first, k));
            }
            for k in 0..count {
                let (now, then, first) = (now.saturations[k][0], then.saturations[k][0], first.saturations[k][0]);
                predictions.saturation_change[k] = continuation.of(now - then, then - first);
            }
            if problem.has_capillarity {
                let (rocks, mut at_first) = (problem.rock_laws(), [0.0; BATCH]);
                capillary_pressures(&rocks, rows.clone(), then.saturations, &mut predictions.capillary);
                if continuation.is_curved() {
                    capillary_pressures(&rocks, rows.clone(), first.saturations, &mut at_first);
                }
                let cells = &assembler.cells.entries(rows)[..count];
                for k in 0..count {
                    let (now, then, mobility) = (cells[k].capillary[0], predictions.capillary[k], cells[k].mobility);
                    predictions.capillary[k] = now + continuation.of(now - then, then - at_first[k]);
                    predictions.share_of_flow[k] = share(mobility[0], mobility[0] + mobility[P - 1]);
                }
            }
        })
    });
}

/// Gives this rank's sum of the squares of the changes of pressure.
pub(super) fn correct<const P: usize, const N: usize>(
    attempt: &Attempt,
    correction: &Correction,
    assembler: &Assembler<P>,
    jacobian: &Matrix<N>,
    state: &mut State,
    queued_cells: &mut [bool],
) -> f64 {
    move_state(attempt, assembler, None, state, queued_cells, &|part, rows, _, predictions| {
        vectorised!({
            let count = rows.len().min(BATCH);
            let changes = &correction.unknowns.as_chunks::<N>().0[rows.start..][..count];
            for k in 0..count {
                predictions.pressure_change[k] = changes[k][0];
                predictions.saturation_change[k] = changes[k][N - 1];
            }
            if attempt.problem.has_capillarity {
                let first = rows.start - jacobian.graph.parts[part].rows.start;
                let diagonals = &jacobian.parts[part].diagonal[first..][..count];
                let cells = &assembler.cells.entries(rows)[..count];
                for k in 0..count {
                    let slope = f64::from(cells[k].capillary_derivative[0]);
                    predictions.capillary[k] = cells[k].capillary[0] + slope * predictions.saturation_change[k];
                    let (own, other) = (greater(diagonals[k][0][N - 1], 0.0), greater(diagonals[k][0][0], 0.0));
                    let most = greater(diagonals[k][N - 1][N - 1], 0.0) / (slope.abs() + f64::MIN_POSITIVE);
                    predictions.share_of_flow[k] = share(lesser(own, most), own + other);
                }
            }
        })
    })
}

/// Is given a part's number, a batch of its rows, and what the state holds there.
type Predictor<'a, const P: usize> = dyn Fn(usize, Range<usize>, Unknowns<P>, &mut Predictions) + Sync + 'a;

/// Moves on from where it is, or `from` another state. Gives the sum of the squares of the predicted changes of pressure.
fn move_state<const P: usize>(
    attempt: &Attempt,
    assembler: &Assembler<P>,
    from: Option<&State>,
    state: &mut State,
    queued_cells: &mut [bool],
    predict: &Predictor<P>,
) -> f64 {
    let problem = attempt.problem;
    let parts = izip!(0.., state.split::<P>(&problem.graph), problem.graph.split(queued_cells));
    let squares = problem.parallel.map(parts, |(index, unknowns, queued_cells)| {
        let (part, rocks) = (&problem.graph.parts[index], problem.rock_laws::<P>());
        let zeros = [0.0; BATCH];
        let mut predictions =
            Predictions { pressure_change: zeros, saturation_change: zeros, capillary: zeros, share_of_flow: zeros };
        let (mut capillary, mut squares) = (zeros, zeros);
        for rows in rocks.batches(part.rows.clone()) {
            let own = rows.start - part.rows.start..rows.end - part.rows.start;
            let (pressures, remainders) = (&mut unknowns.pressure[own.clone()], &mut unknowns.remainder[own.clone()]);
            let (saturations, queued_cells) = (&mut unknowns.saturation[own.clone()], &mut queued_cells[own]);
            predict(index, rows.clone(), Unknowns { pressures, remainders, saturations }, &mut predictions);
            if let Some(from) = from {
                pressures.copy_from_slice(&from.pressure[rows.clone()]);
                remainders.copy_from_slice(&from.remainder[rows.clone()]);
                saturations.copy_from_slice(&from.saturation.as_chunks().0[rows.clone()]);
            }
            vectorised!({
                let Predictions { pressure_change, saturation_change: changes, .. } = &predictions;
                let at_start = &attempt.start.saturation.as_chunks::<P>().0[rows.clone()];
                move_saturations(saturations, changes, at_start, rocks.critical_saturations(rows.start).0);
                queue(assembler, rows.clone(), changes, queued_cells);
                if problem.has_capillarity {
                    capillary_pressures(&rocks, rows.clone(), saturations, &mut capillary);
                }
                let count = rows.len().min(BATCH);
                let (pressures, remainders) = (&mut pressures[..count], &mut remainders[..count]);
                for k in 0..count {
                    let unpredicted = predictions.share_of_flow[k] * (capillary[k] - predictions.capillary[k]);
                    let rise =
                        pressure_change[k] + if changes[k].abs() > NEGLIGIBLE_CHANGE { unpredicted } else { 0.0 };
                    add_to_pressure(&mut pressures[k], &mut remainders[k], rise);
                    squares[k] += pressure_change[k] * pressure_change[k];
                }
            });
        }
        squares.iter().sum::<f64>()
    });
    squares.iter().sum()
}

/// Within the chop and the [`Bounds`](crate::solver::bounds::Bounds).
#[inline(always)]
fn move_saturations<const P: usize>(
    saturations: &mut [[f64; P]],
    changes: &[f64],
    at_start: &[[f64; P]],
    critical: [f64; P],
) {
    for (saturation, &change, at_start) in izip!(saturations, changes, at_start) {
        let change = lesser(LARGEST_CHANGE, greater(-LARGEST_CHANGE, change));
        let [first_least, second_least] = [0, P - 1].map(|a| lesser(at_start[a], critical[a]));
        let is_room = first_least + second_least < 1.0;
        let [first_least, second_least] = [first_least, second_least].map(|least| if is_room { least } else { 0.0 });
        let [first, second] = [saturation[0] + change, saturation[P - 1] - change];
        let bounded = |own: f64, least: f64, other: f64, other_least: f64| {
            let own = if other < other_least { 1.0 - other_least } else { greater(least, own) };
            if own < LEAST_SATURATION { 0.0 } else { lesser(1.0, own) }
        };
        let [first, second] =
            [bounded(first, first_least, second, second_least), bounded(second, second_least, first, first_least)];
        let sum = if (first + second - 1.0).abs() <= f64::EPSILON { 1.0 } else { first + second };
        (saturation[0], saturation[P - 1]) = (first / sum, second / sum);
    }
}

#[inline(always)]
fn queue<const P: usize>(assembler: &Assembler<P>, rows: Range<usize>, changes: &[f64], queued_cells: &mut [bool]) {
    queued_cells.fill(false);
    if !changes[..rows.len()].iter().fold(false, |any, change| any | (change.abs() > LEAST_QUEUEING_CHANGE)) {
        return;
    }
    for (is_queued, change, cell) in izip!(queued_cells, changes, assembler.cells.entries(rows)) {
        let change = change.abs();
        let changes_mobility = |a: usize| {
            f64::from(cell.mobility_derivative[a].abs()) * change > cell.mobility[a] * TRUSTED_MOBILITY_SHARE
        };
        *is_queued = (change > TRUSTED_CHANGE)
            | (change > LEAST_QUEUEING_CHANGE) & (changes_mobility(0) | changes_mobility(P - 1));
    }
}

#[inline(always)]
fn capillary_pressures<const P: usize>(
    rocks: &RockLaws<P>,
    rows: Range<usize>,
    saturations: &[[f64; P]],
    values: &mut [f64],
) {
    let curve = &rocks.at(rows.start).curves[0].capillary;
    if matches!(curve.shape, crate::laws::Shape::None) {
        values.fill(0.0);
    }
    let scales = rocks.leverett_scales.get(rows).unwrap_or_default();
    curve.at_each(
        saturations,
        0,
        scales,
        values,
        #[inline(always)]
        |value, capillary| *value = capillary.value,
    );
}

#[inline(always)]
fn share(part: f64, whole: f64) -> f64 {
    part / (whole + f64::MIN_POSITIVE)
}

/// Each is one instruction. Where either number is none, it gives the second.
#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
