//! Finds where a step fails, and the likely reason.

use super::material_balance::MaterialBalance;
use crate::error::{Cause, Reason};
use crate::problem::{Problem, State};
use crate::solver::{Outcome, WorstCell};
use crate::{Error, Figure, StepError};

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

/// Of the row that each rank may name, the one with the highest score, which must not be negative.
pub(super) fn highest_scoring(
    problem: &Problem,
    state: &State,
    mine: Option<(f64, usize, [u64; 2])>,
) -> Option<Location> {
    let mine = mine.map(|(score, row, [first, second])| {
        let cell = problem.cell_of[row] as usize;
        let [x, y, z] = problem.mesh.centre(cell).map(f64::to_bits);
        let pressure = (problem.pressure_offset + state.pressure[row]).to_bits();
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
    let WorstCell { error, row, phase } = outcome.last.worst_cell;
    // A cell that cannot give or take what is asked of it spoils its neighbours' balances too.
    let (score, row, reason) = match problem.impossible_rate(state, time) {
        Some((row, reason)) => (f64::INFINITY, row, reason),
        None if row < problem.rows() => (error.min(f64::MAX), row, reason_in(problem, state, row, outcome)),
        None => (0.0, row, Reason::Unknown),
    };
    let mine = (row < problem.rows()).then_some((score, row, [phase as u64, reason as u64]));
    let location @ Location { detail: [phase, reason], .. } =
        highest_scoring(problem, state, mine).expect("some rank has a row");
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
        let shape = &problem.curves_of(row, a).capillary.shape;
        [-STEEP_WITHIN, 0.0, STEEP_WITHIN].into_iter().any(|offset| {
            let mut saturations = problem.saturations(state, row).to_vec();
            saturations[a] = (saturations[a] + offset).clamp(0.0, 1.0);
            let relperm = problem.relperm(row, a, &saturations);
            let capillary = shape.at(saturations[a]);
            let typical = capillary.value.abs().max(shape.at(0.5).value.abs());
            STEEP_WITHIN * relperm.derivative > 1.0 || STEEP_WITHIN * capillary.derivative.abs() > typical
        })
    };
    let solver = &problem.case.solver;
    if solver.max_iterations.is_some_and(|limit| limit < 10) || solver.tolerance.is_some_and(|limit| limit < 1e-10) {
        Reason::Settings
    } else if !problem.can_flow(state, row) {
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

/// A warning if a well that is meant to flow does not, in the step that holds `time`.
pub(super) fn idle_well(problem: &Problem, balance: &MaterialBalance, time: f64) -> Option<Error> {
    problem.wells().iter().find_map(|layout| {
        let (forcing, reading) = (&problem.case.forcings[layout.forcing], &balance.readings[layout.forcing]);
        let mut control = problem.well_control(forcing.well()?, time, 0.0);
        control.settle_zero_limits(|_| true);
        let is_open = layout.perforations.iter().any(|perforation| perforation.index.after(time) > 0.0);
        let is_still = reading.entering.iter().chain(&reading.leaving).all(|&rate| rate == 0.0);
        let limit = control.pressure.filter(|_| is_open && is_still && !control.is_idle())?;
        let [in_rock, limit] = [reading.pressure, limit].map(|pressure| problem.pressure_offset + pressure);
        // A well that has drawn the rock down to its own pressure has done its work.
        let has_flowed = balance.net_inflow[layout.forcing].iter().any(|&mass| mass != 0.0);
        if has_flowed && (in_rock - limit).abs() <= 1e-2 * limit.abs() {
            return None;
        }
        let (verb, help) = match control.injected {
            Some(_) => ("inject", "it starts again when it can; unless that is meant, raise its `pressure`, or give inject = false to produce"),
            None => (
                "produce",
                "it starts again when it can; unless that is meant, lower its `pressure`, which is 1 atm by default, or put its \
                 `datum` at the pump; sealed rock yields nothing unless it or a fluid is compressible",
            ),
        };
        let [time, in_rock, limit] = [time, in_rock, limit].map(Figure);
        let message = alloc::format!(
            "`{}` stands still at t = {time} s: at {limit} Pa it cannot {verb}, as the rock is at {in_rock} Pa",
            forcing.key
        );
        Some(Error::new(message).with_help(help))
    })
}
