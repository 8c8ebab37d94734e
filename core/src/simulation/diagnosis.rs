//! Finds where a step fails, and the likely reason.

use alloc::vec::Vec;

use crate::StepError;
use crate::ad::Dual;
use crate::error::{Cause, Reason};
use crate::problem::{Problem, State};
use crate::solver::{Outcome, WorstCell};

/// A curve is steep where a change of saturation this small changes it by its own size.
const STEEP_WITHIN: f64 = 0.01;

/// Where a row is, for a message.
#[derive(Clone, Copy)]
pub(super) struct Location {
    pub cell: u64,
    pub centre: [f64; 3],
    /// Absolute, Pa.
    pub pressure: f64,
    /// Whatever its rank had to say of it.
    pub detail: [u64; 2],
}

/// Of the row that each rank may name, the one with the highest score, which must not be negative. Its pressure is
/// that of `phase`.
pub(super) fn highest_scoring(
    problem: &Problem,
    state: &State,
    phase: usize,
    mine: Option<(f64, usize, [u64; 2])>,
) -> Option<Location> {
    let mine = mine.map(|(score, row, [first, second])| {
        let cell = problem.cell_of[row] as usize;
        let [x, y, z] = problem.mesh.centre(cell).map(f64::to_bits);
        let pressure = (problem.medium.pressure_offset + problem.medium.phase_pressure(state, row, phase)).to_bits();
        [score.to_bits(), problem.mesh.number(cell), pressure, first, second, x, y, z]
    });
    let all = problem.parallel.communicator().all_gather(mine.as_slice().as_flattened());
    // Numbers that are not negative sort as their bits do.
    let [_, cell, pressure, first, second, centre @ ..] = all.as_chunks::<8>().0.iter().copied().max()?;
    Some(Location {
        cell,
        centre: centre.map(f64::from_bits),
        pressure: f64::from_bits(pressure),
        detail: [first, second],
    })
}

/// A step of `dt` from `state` at `time` has failed. Names the worst cell of all ranks.
pub(super) fn explain(
    problem: &Problem,
    state: &State,
    time: f64,
    dt: f64,
    outcome: &Outcome,
    cause: Cause,
) -> StepError {
    let WorstCell { error, row, substance: phase } = outcome.last.worst_cell;
    // A cell that cannot give or take what is asked of it spoils its neighbours' balances too.
    let (score, row, reason) = match problem.impossible_rate(state, time) {
        Some((row, reason)) => (f64::INFINITY, row, reason),
        None if row < problem.rows() => (error.min(f64::MAX), row, reason_in(problem, state, row, outcome)),
        None => (0.0, row, Reason::Unknown),
    };
    let mine = (row < problem.rows()).then_some((score, row, [phase as u64, reason as u64]));
    let location @ Location { detail: [phase, reason], .. } =
        highest_scoring(problem, state, problem.phases() - 1, mine).expect("some rank has a row");
    StepError { reason: Reason::ALL[reason as usize], ..location.error(problem, phase as usize, [time, dt], cause) }
}

impl Location {
    /// Of a step of `dt` from `time`.
    pub fn error(self, problem: &Problem, phase: usize, [time, dt]: [f64; 2], cause: Cause) -> StepError {
        let (Self { cell, centre, pressure, .. }, phase) = (self, problem.case.phases[phase].name.clone());
        StepError { time, dt, cell, centre, pressure, phase, cause, reason: Reason::Unknown }
    }
}

fn reason_in(problem: &Problem, state: &State, row: usize, outcome: &Outcome) -> Reason {
    let is_steep = |a: usize| {
        let shape = &problem.medium.rocks.curves(row)[a].capillary.shape;
        [-STEEP_WITHIN, 0.0, STEEP_WITHIN].into_iter().any(|offset| {
            let mut saturations: Vec<Dual<1>> = state.saturations(row).iter().map(|&each| each.into()).collect();
            saturations[a] = Dual::variable((saturations[a].value + offset).clamp(0.0, 1.0), 0);
            let (relperm, capillary) =
                (problem.medium.rocks.present(row).relperm(a, &saturations), shape.at(saturations[a]));
            let typical = capillary.value.abs().max(shape.at(0.5_f64).abs());
            STEEP_WITHIN * relperm.derivatives[0] > 1.0 || STEEP_WITHIN * capillary.derivatives[0].abs() > typical
        })
    };
    let solver = &problem.case.solver;
    if solver.max_iterations.is_some_and(|limit| limit < 10) || solver.tolerance.is_some_and(|limit| limit < 1e-10) {
        Reason::Settings
    } else if !problem.medium.can_flow(state, row) {
        Reason::NothingFlows
    } else if outcome.linear_solve_failed {
        Reason::LinearSolver
    } else if (0..problem.phases()).any(is_steep) {
        Reason::SteepCurve
    } else if problem.medium.pore_volume[row] < 1e-5 * problem.medium.total_pore_volume / problem.domain.total_rows {
        Reason::TinyPores
    } else {
        Reason::Unknown
    }
}
