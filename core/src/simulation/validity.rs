//! Finds a state that converges but is no result, as its pressures lie outside what the model holds for.

use super::diagnosis::{Location, highest_scoring};
use crate::error::{Cause, Law};
use crate::problem::{Problem, State};

/// A pressure may pass its least by this fraction of the range in the rock, which covers the solver's own error, and Pa.
const SLACK_FRACTION: f64 = 0.01;
const SLACK: f64 = 1e-3;
/// A pressure may pass the end of a table by this fraction of its range.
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
    let range = range.map(|pressure| problem.medium.pressure_offset + pressure);
    under_least_pressure(problem, state, range)
        .or_else(|| beyond_table(problem, state, range))
        .or_else(|| beyond_correlation(problem, state))
}

/// A wetting phase may be under tension, while another phase is not.
fn under_least_pressure(problem: &Problem, state: &State, [lowest, highest]: [f64; 2]) -> Option<Violation> {
    let least = problem.case.solver.min_pressure;
    let limit = least - SLACK - SLACK_FRACTION * (highest - lowest);
    if lowest >= limit {
        return None;
    }
    let shortfall = |row: usize| {
        let capillary = (0..problem.phases()).map(|a| problem.medium.capillary(state, row, a));
        limit - (problem.medium.pressure_offset + state.pressure[row] - capillary.fold(0.0, f64::min))
    };
    let location = worst(problem, state, shortfall, problem.phases() - 1)?;
    Some(Violation { location, phase: problem.phases() - 1, cause: Cause::UnderLeastPressure(least) })
}

fn beyond_table(problem: &Problem, state: &State, [lowest, highest]: [f64; 2]) -> Option<Violation> {
    let medium = &problem.medium;
    problem.case.phases.iter().enumerate().find_map(|(phase, fluid)| {
        let tables = [(fluid.density.table.as_ref(), Law::Density), (fluid.viscosity.table(), Law::Viscosity)];
        let solutions = problem.case.phases.solutions.iter().filter(|solution| solution.gas == phase);
        let mut tables =
            tables.into_iter().chain(solutions.map(|solution| (solution.solubility.table(), Law::Solubility)));
        tables.find_map(|(table, law)| {
            let span @ [first, last] = table.filter(|table| !table.may_extrapolate)?.span();
            let excess = |pressure: f64| (pressure - last).max(first - pressure) - TABLE_SLACK * (last - first);
            let own_pressure = |row: usize| medium.pressure_offset + medium.phase_pressure(state, row, phase);
            let in_row =
                |row: usize| if state.saturations(row)[phase] > TRACE { excess(own_pressure(row)) } else { 0.0 };
            let may_be_beyond = phase + 1 < problem.phases() || excess(lowest).max(excess(highest)) > 0.0;
            let location = may_be_beyond.then(|| worst(problem, state, in_row, phase))??;
            Some(Violation { location, phase, cause: Cause::BeyondTable(law, span) })
        })
    })
}

/// As with the least pressure, a wetting phase may be under its range while another phase is not.
fn beyond_correlation(problem: &Problem, state: &State) -> Option<Violation> {
    let own =
        |row: usize, phase: usize| problem.medium.pressure_offset + problem.medium.phase_pressure(state, row, phase);
    let heads = problem.case.heads;
    problem.case.phases.iter().enumerate().find_map(|(phase, each)| {
        let span @ [least, most] = each.fluid?.pressures();
        // In a soil the water is under suction, even where no air has reached yet.
        let is_in_soil = phase == heads.water && heads.air.is_some_and(|air| !problem.case.phases[air].is_co2());
        let excess = |row: usize| match own(row, phase) {
            _ if state.saturations(row)[phase] <= TRACE => 0.0,
            pressure if pressure > least => pressure - (1.0 + SLACK_FRACTION) * most,
            _ if is_in_soil => 0.0,
            pressure => {
                (1.0 - SLACK_FRACTION) * least - (0..problem.phases()).map(|a| own(row, a)).fold(pressure, f64::max)
            }
        };
        Some(Violation {
            location: worst(problem, state, excess, phase)?,
            phase,
            cause: Cause::BeyondCorrelation(span),
        })
    })
}

/// The row of all ranks with the largest excess, if any is above zero, and a phase's pressure there.
fn worst(problem: &Problem, state: &State, excess: impl Fn(usize) -> f64, phase: usize) -> Option<Location> {
    let rows = (0..problem.rows()).map(|row| (excess(row), row)).filter(|found| found.0 > 0.0);
    let mine = rows.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(excess, row)| (excess, row, [0; 2]));
    highest_scoring(problem, state, phase, mine)
}
