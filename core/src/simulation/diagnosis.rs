//! Finds where a step fails, and the likely reason.

use crate::error::{Cause, Reason};
use crate::problem::{Control, Problem, State};
use crate::solver::{Outcome, WorstCell};
use crate::{Figure, InputError, StepError};

/// No rock holds a pressure like this, Pa.
const BURSTING_PRESSURE: f64 = 1e10;
/// A curve is steep where a change of saturation this small changes it by its own size.
const STEEP_WITHIN: f64 = 0.01;

/// Where a row is, for a message.
#[derive(Clone, Copy)]
pub(super) struct Spot {
    pub cell: u64,
    pub centre: [f64; 3],
    /// Absolute, Pa.
    pub pressure: f64,
    /// Whatever its rank had to say of it.
    pub detail: [u64; 2],
}

/// Of the row that each rank may name, the one with the highest score, which must not be negative.
pub(super) fn highest_scoring(problem: &Problem, state: &State, mine: Option<(f64, usize, [u64; 2])>) -> Option<Spot> {
    let mine = mine.map(|(score, row, [first, second])| {
        let cell = problem.cell_of[row] as usize;
        let [x, y, z] = problem.mesh.centre(cell).map(f64::to_bits);
        let pressure = (problem.datum + state.pressure[row]).to_bits();
        [score.to_bits(), problem.mesh.number(cell), pressure, first, second, x, y, z]
    });
    let all = problem.parallel.communicator().all_gather(mine.as_slice().as_flattened());
    // Numbers that are not negative sort as their bits do.
    let [_, cell, pressure, first, second, centre @ ..] = all.as_chunks::<8>().0.iter().copied().max()?;
    Some(Spot { cell, centre: centre.map(f64::from_bits), pressure: f64::from_bits(pressure), detail: [first, second] })
}

/// A step of `dt` from `state` at `time` has failed. Names the worst cell of all ranks.
pub(super) fn explain(
    problem: &Problem,
    state: &State,
    [time, dt]: [f64; 2],
    outcome: &Outcome,
    cause: Cause,
) -> StepError {
    let WorstCell { error, row, phase } = outcome.worst;
    // A cell that cannot give or take what is asked of it spoils its neighbours' balances too.
    let (score, row, reason) = match overtaxed(problem, state, time) {
        Some((row, reason)) => (f64::INFINITY, row, reason),
        None if row < problem.rows() => (error.min(f64::MAX), row, reason_in(problem, state, row, outcome)),
        None => (0.0, row, Reason::Unknown),
    };
    let mine = (row < problem.rows()).then_some((score, row, [phase as u64, reason as u64]));
    let Spot { cell, centre, pressure, detail: [phase, reason] } =
        highest_scoring(problem, state, mine).expect("some rank has a row");
    let phase = problem.case.phases[phase as usize].name.clone();
    let reason = Reason::ALL[reason as usize];
    StepError { time, dt, cell, centre, pressure, phase, cause, reason }
}

fn can_flow(problem: &Problem, state: &State, row: usize) -> bool {
    let saturations = &state.saturation[row * problem.phases()..];
    (0..problem.phases()).any(|a| problem.curves_of(row, a).relperm.at(saturations[a]).value > 0.0)
}

fn overtaxed(problem: &Problem, state: &State, time: f64) -> Option<(usize, Reason)> {
    let controls: alloc::vec::Vec<Control> = problem.controls_after(time).collect();
    problem.connections.iter().find_map(|connection| {
        let row = connection.row;
        let pressure = state.pressure[connection.row];
        let floor = problem.vacuum().max(problem.collapse(row));
        let is_empty = floor > f64::MIN && pressure - floor < 0.01 * (problem.initial.pressure[row] - floor);
        match controls[connection.forcing] {
            Control::Withdrawal(rate) if rate > 0.0 && is_empty => Some((row, Reason::Emptied)),
            Control::Withdrawal(rate) if rate > 0.0 && !can_flow(problem, state, row) => {
                Some((row, Reason::NothingFlows))
            }
            Control::Withdrawal(_) if pressure < -BURSTING_PRESSURE => Some((row, Reason::Emptied)),
            Control::Injection(_) if pressure > BURSTING_PRESSURE => Some((row, Reason::Overfilled)),
            _ => None,
        }
    })
}

fn reason_in(problem: &Problem, state: &State, row: usize, outcome: &Outcome) -> Reason {
    let is_steep = |a: usize| {
        let curves = problem.curves_of(row, a);
        let saturation = state.saturation[row * problem.phases() + a];
        [-STEEP_WITHIN, 0.0, STEEP_WITHIN].map(|offset| (saturation + offset).clamp(0.0, 1.0)).into_iter().any(|at| {
            let relperm = curves.relperm.at(at);
            let capillary = curves.capillary.shape.at(at);
            let typical = capillary.value.abs().max(curves.capillary.shape.at(0.5).value.abs());
            STEEP_WITHIN * relperm.slope > 1.0 || STEEP_WITHIN * capillary.slope.abs() > typical
        })
    };
    let solver = &problem.case.solver;
    if solver.max_iterations.is_some_and(|limit| limit < 10) || solver.tolerance.is_some_and(|limit| limit < 1e-10) {
        Reason::Settings
    } else if !can_flow(problem, state, row) {
        Reason::NothingFlows
    } else if outcome.linear_solve_failed {
        Reason::LinearSolver
    } else if (0..problem.phases()).any(is_steep) {
        Reason::SteepCurve
    } else if problem.pore_volume[row] < 1e-5 * problem.total_pore_volume / problem.total_rows {
        Reason::TinyPores
    } else {
        Reason::Unknown
    }
}

/// A warning if every phase's pressure is below zero in some cell.
pub(super) fn negative_pressure(problem: &Problem, state: &State, time: f64) -> Option<InputError> {
    /// Less than this below zero is rounding about an outlet at 0, Pa.
    const SLACK: f64 = 1e-3;
    let depth = |row: usize| {
        let capillary =
            |a: usize| problem.capillary(problem.curves_of(row, a), row, state.saturation[row * problem.phases() + a]);
        (0..problem.phases()).map(|a| capillary(a).value).fold(0.0, f64::min) - problem.datum - state.pressure[row]
    };
    let below = (0..problem.rows()).filter(|&row| problem.datum + state.pressure[row] < -SLACK);
    let mine =
        below.map(|row| (depth(row), row, [0; 2])).filter(|found| found.0 > SLACK).max_by(|a, b| a.0.total_cmp(&b.0));
    if !problem.parallel.any(mine.is_some()) {
        return None;
    }
    let Spot { cell, centre, pressure, .. } = highest_scoring(problem, state, mine)?;
    let [x, y, z] = centre.map(Figure);
    let message = alloc::format!(
        "the pressure is below zero at t = {} s: {} Pa in cell {cell}, at ({x}, {y}, {z}) m",
        Figure(time),
        Figure(pressure)
    );
    Some(InputError::new(message).with_help(
        "a real fluid would boil or stop flowing there; withdraw less, open a pressure boundary, or raise the \
         pressures. If yours are gauge pressures, this matters only from -1 atm",
    ))
}
