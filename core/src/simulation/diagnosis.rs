//! Finds where a step fails, and the likely reason.

use crate::error::{Cause, Reason};
use crate::problem::{Problem, State};
use crate::solver::{Outcome, Reading, WorstCell};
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
    let Location { cell, centre, pressure, detail: [phase, reason] } =
        highest_scoring(problem, state, mine).expect("some rank has a row");
    let phase = problem.case.phases[phase as usize].name.clone();
    let reason = Reason::ALL[reason as usize];
    StepError { time, dt, cell, centre, pressure, phase, cause, reason }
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

/// A warning if every phase's pressure is below zero in some cell.
pub(super) fn negative_pressure(problem: &Problem, state: &State, time: f64) -> Option<Error> {
    /// Less than this below zero is rounding about an outlet at 0, Pa.
    const SLACK: f64 = 1e-3;
    let depth = |row: usize| {
        let capillary = |a: usize| problem.capillary(row, a, problem.saturations(state, row));
        (0..problem.phases()).map(|a| capillary(a).value).fold(0.0, f64::min)
            - problem.pressure_offset
            - state.pressure[row]
    };
    let below = (0..problem.rows()).filter(|&row| problem.pressure_offset + state.pressure[row] < -SLACK);
    let mine =
        below.map(|row| (depth(row), row, [0; 2])).filter(|found| found.0 > SLACK).max_by(|a, b| a.0.total_cmp(&b.0));
    if !problem.parallel.any(mine.is_some()) {
        return None;
    }
    let Location { cell, centre, pressure, .. } = highest_scoring(problem, state, mine)?;
    let [x, y, z] = centre.map(Figure);
    let message = alloc::format!(
        "the pressure is below zero at t = {} s: {} Pa in cell {cell}, at ({x}, {y}, {z}) m",
        Figure(time),
        Figure(pressure)
    );
    Some(Error::new(message).with_help(
        "a real fluid would boil or stop flowing there; withdraw less, open a pressure boundary, or raise the \
         pressures. If yours are gauge pressures, this matters only from -1 atm",
    ))
}

/// A warning if a well that is meant to flow does not, in the step that holds `time`.
pub(super) fn idle_well(problem: &Problem, readings: &[Reading], time: f64) -> Option<Error> {
    problem.wells().iter().find_map(|layout| {
        let (forcing, reading) = (&problem.case.forcings[layout.forcing], &readings[layout.forcing]);
        let control = problem.well_control(forcing.well()?, time, 0.0);
        let is_open = layout.perforations.iter().any(|perforation| perforation.index.after(time) > 0.0);
        let is_still = reading.entering.iter().chain(&reading.leaving).all(|&rate| rate == 0.0);
        let limit = control.pressure.filter(|_| is_open && is_still && !control.is_idle())?;
        let [in_rock, limit] = [reading.pressure, limit].map(|pressure| problem.pressure_offset + pressure);
        // A well that has drawn the rock down to its own pressure has done its work.
        if (in_rock - limit).abs() <= 1e-2 * limit.abs() {
            return None;
        }
        let (verb, help) = match control.injected {
            Some(_) => ("inject", "it starts again when it can; unless that is meant, raise its `pressure`"),
            None => (
                "produce",
                "it starts again when it can; unless that is meant, lower its `pressure`, or give it `inject`",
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

/// A warning if a well's rate takes a pressure below zero.
pub(super) fn well_suction(problem: &Problem, readings: &[Reading], time: f64) -> Option<Error> {
    let pressure = |forcing: usize| problem.pressure_offset + readings[forcing].pressure;
    let forcing = problem.wells().iter().map(|layout| layout.forcing).find(|&forcing| pressure(forcing) < -1e-3)?;
    let key = &problem.case.forcings[forcing].key;
    let message = alloc::format!(
        "the pressure in `{key}` is below zero at t = {} s: {} Pa",
        Figure(time),
        Figure(pressure(forcing))
    );
    Some(Error::new(message).with_help("no pump could draw that; give the well a `pressure` as a limit"))
}

/// A warning if a phase is at a pressure that its tables do not reach.
pub(super) fn beyond_table(problem: &Problem, state: &State, time: f64) -> Option<Error> {
    /// Of a table's range.
    const SLACK: f64 = 0.02;
    problem.case.phases.iter().enumerate().filter(|_| problem.has_fluid_tables()).find_map(|(a, phase)| {
        let holding = (0..problem.rows()).filter(|&row| problem.saturations(state, row)[a] > 1e-6);
        let pressures = holding.map(|row| problem.pressure_offset + state.pressure[row]);
        let [negated, highest] = problem.parallel.max(pressures.fold([f64::MIN; 2], |[x, y], at| [x.max(-at), y.max(at)]));
        let tables = [(phase.density.table.as_ref(), "density", "extrapolated"), (phase.viscosity.table(), "viscosity", "held at its last value")];
        tables.into_iter().find_map(|(table, law, fate)| {
            let [low, high] = table?.span();
            let slack = SLACK * (high - low);
            let beyond = if highest > high + slack { highest } else { Some(-negated).filter(|&at| at < low - slack)? };
            let [time, beyond, low, high] = [time, beyond, low, high].map(Figure);
            let message = alloc::format!(
                "at t = {time} s {} is at {beyond} Pa, but the table of its {law} goes from {low} to {high} Pa, so that is {fate}",
                phase.name
            );
            Some(Error::new(message).with_help("add rows to the table, and check the unit of its pressures"))
        })
    })
}
