//! Settles an equilibrium that columns of fluid cannot give exactly.
//!
//! Densities follow the reference pressure. Where the reference phase is absent, that holds the rock's entry pressure,
//! so a compressible phase weighs slightly more in one rock than in the next. No state is then quite hydrostatic, and
//! the start is the one that closed rock comes to.

use super::Simulation;
use crate::case::{Scheme, TimeSpec};
use crate::problem::{Problem, State, add_to_pressure};
use crate::solver::Catalogue;
use crate::{Case, Error, Host};

/// In s.
const FIRST_STEP: f64 = 1e5;
const DURATION: f64 = 1e11;
/// An equilibrium takes about six. One that takes more attempts than this stays as it is.
const MOST_ATTEMPTS: u64 = 30;

/// None if the initial state stands. All ranks call it together.
pub(super) fn settled_state(problem: &Problem, host: &Host, catalogue: Catalogue) -> Result<Option<State>, Error> {
    let case = &problem.case;
    let is_disturbed = case.regions.iter().any(|region| region.saturation.is_some() || region.pressure.is_some());
    if !problem.is_nearly_hydrostatic || is_disturbed || case.centrifuge.is_some() {
        return Ok(None);
    }
    let mut closed: Case = case.clone();
    closed.forcings.clear();
    (closed.solver.scheme, closed.solver.van_leer) = (Scheme::Implicit, false);
    closed.time = TimeSpec::unbounded(FIRST_STEP, DURATION);
    let closed = Problem::new(&closed, host)?;
    let start = closed.initial.clone();
    let mut simulation = Simulation::starting_in(closed, start, host, catalogue);
    while !simulation.is_finished() {
        let counts = simulation.progress.counts;
        if counts.steps + counts.rejected_steps > MOST_ATTEMPTS || simulation.step().is_err() {
            return Ok(None);
        }
    }
    let Simulation { mut state, problem: closed, .. } = simulation;
    for (pressure, remainder) in state.pressure.iter_mut().zip(&mut state.remainder) {
        add_to_pressure(pressure, remainder, closed.pressure_offset - problem.pressure_offset);
    }
    Ok(Some(state))
}
