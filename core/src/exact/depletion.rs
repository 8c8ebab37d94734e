//! One compressible phase, drained to the pressure of its boundary.

use super::{NotApplicable, require};
use crate::Simulation;

/// The kilograms that will have left once the pressure is the boundary's everywhere.
///
/// # Errors
/// If the case is not such a depletion.
pub fn produced_mass(simulation: &Simulation) -> Result<f64, NotApplicable> {
    let problem = &simulation.problem;
    require(problem.phases() == 1, "there is more than one phase")?;
    require(problem.medium.is_compressible(), "nothing is compressible")?;
    require(
        problem.case.gravity == [0.0; 3] && problem.case.centrifuge.is_none(),
        "gravity keeps the pressure from evening out",
    )?;
    require(problem.parallel.ranks() == 1, "the mesh is shared among ranks")?;
    require(problem.domain.total_rows == problem.mesh.total_cells() as f64, "some cells are inactive")?;
    let mut controls = problem.controls_after(problem.case.end_time());
    let held = controls.next().and_then(|control| Some(control.held_pressure()?.pressure));
    let (Some(pressure), None) = (held, controls.next()) else {
        return Err(NotApplicable("there is not exactly one opening, held at a pressure"));
    };
    let mass = |row: usize, pressure: f64| {
        problem.medium.pores().volume(row, pressure) * problem.medium.fluids[0].density.at(pressure)
    };
    Ok((0..problem.rows()).map(|row| mass(row, problem.initial.pressure[row]) - mass(row, pressure)).sum())
}
