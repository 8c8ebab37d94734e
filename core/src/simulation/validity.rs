//! Finds a state that converges but is no result, as its pressures lie outside what the model holds for.

use super::diagnosis::{Location, highest_scoring};
use crate::error::{Cause, Law};
use crate::problem::{Problem, State};

/// A pressure may pass its least by this share of the range in the rock, which covers the solver's own error, and Pa.
const SLACK_SHARE: f64 = 0.01;
const SLACK: f64 = 1e-3;
/// And a table by this share of its range.
const TABLE_SLACK: f64 = 0.02;
/// A phase with less saturation than this is not there to need its tables.
const TRACE: f64 = 1e-6;

pub(super) struct Violation {
    pub location: Location,
    pub phase: usize,
    pub cause: Cause,
}

/// All ranks call it together, and get the same answer.
pub(super) fn violation(problem: &Problem, state: &State) -> Option<Violation> {
    let range = problem.parallel.range(state.pressure[..problem.rows()].iter().copied());
    let range = range.map(|pressure| problem.pressure_offset + pressure);
    under_least_pressure(problem, state, range).or_else(|| beyond_table(problem, state, range))
}

/// A wetting phase may be under tension, while another phase is not.
fn under_least_pressure(problem: &Problem, state: &State, [lowest, highest]: [f64; 2]) -> Option<Violation> {
    let least = problem.case.solver.min_pressure;
    let limit = least - SLACK - SLACK_SHARE * (highest - lowest);
    if lowest >= limit {
        return None;
    }
    let shortfall = |row: usize| {
        let capillary = (0..problem.phases()).map(|a| problem.capillary(row, a, problem.saturations(state, row)).value);
        limit - (problem.pressure_offset + state.pressure[row] - capillary.fold(0.0, f64::min))
    };
    let location = worst(problem, state, shortfall)?;
    Some(Violation { location, phase: problem.phases() - 1, cause: Cause::UnderLeastPressure(least) })
}

fn beyond_table(problem: &Problem, state: &State, [lowest, highest]: [f64; 2]) -> Option<Violation> {
    problem.case.phases.iter().enumerate().filter(|_| problem.has_fluid_tables).find_map(|(phase, fluid)| {
        let tables = [(fluid.density.table.as_ref(), Law::Density), (fluid.viscosity.table(), Law::Viscosity)];
        tables.into_iter().find_map(|(table, law)| {
            let span @ [first, last] = table.filter(|table| !table.may_extrapolate)?.span();
            let excess = |pressure: f64| (pressure - last).max(first - pressure) - TABLE_SLACK * (last - first);
            let in_row = |row: usize| match problem.saturations(state, row)[phase] > TRACE {
                true => excess(problem.pressure_offset + state.pressure[row]),
                false => 0.0,
            };
            let location = (excess(lowest).max(excess(highest)) > 0.0).then(|| worst(problem, state, in_row))??;
            Some(Violation { location, phase, cause: Cause::BeyondTable(law, span) })
        })
    })
}

/// The row of all ranks with the largest excess, if any is above zero.
fn worst(problem: &Problem, state: &State, excess: impl Fn(usize) -> f64) -> Option<Location> {
    let rows = (0..problem.rows()).map(|row| (excess(row), row, [0; 2])).filter(|found| found.0 > 0.0);
    highest_scoring(problem, state, rows.max_by(|a, b| a.0.total_cmp(&b.0)))
}
