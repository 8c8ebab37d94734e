//! Two phases at rest, with capillarity holding the weight of their difference.

use alloc::vec::Vec;

use super::{NotApplicable, Profile, bisect, require, two_phase_line};
use crate::Simulation;
use crate::problem::Connection;

/// The profile that a column tends to, holding as much of the non-reference phase as at the start.
///
/// # Errors
/// If the case is not such a column, or that phase can leave it.
pub fn capillary_equilibrium(simulation: &Simulation) -> Result<Profile, NotApplicable> {
    let problem = &simulation.problem;
    let (axis, [curves, other]) = two_phase_line(problem)?;
    let excess_density = problem.medium.fluids[0].density.rho0 - problem.medium.fluids[1].density.rho0;
    require(
        problem.case.gravity[axis] * excess_density != 0.0,
        "nothing is injected, and gravity does not sort the phases",
    )?;
    require(!curves.capillary.shape.is_constant(), "there is no capillary pressure to hold a transition zone")?;
    let trapped = curves.relperm.at(&[1e-3, 0.999], 0) == 0.0 || other.relperm.at(&[0.999, 1e-3], 1) == 0.0;
    require(!trapped, "residual saturations trap a phase short of equilibrium")?;
    let vented = |connection: &Connection| {
        let follows = connection.holds_pressure && connection.outside.capillary[0].is_none();
        follows && connection.offset[axis] != 0.0 && connection.outside.relperm[0] == 0.0
    };
    require(
        problem.connections.len() <= 1 && problem.connections.iter().all(vented),
        "fluid can pass through the column",
    )?;

    let saturations = |level: f64| -> Vec<f64> {
        let at = |geopotential: &f64| {
            bisect(0.0, 1.0, |s| level + excess_density * geopotential - curves.capillary.shape.at(s))
        };
        problem.medium.geopotential.iter().map(at).collect()
    };
    let volume = |saturations: &mut dyn Iterator<Item = &f64>| {
        saturations.zip(&problem.medium.pore_volume).map(|(s, v)| s * v).sum::<f64>()
    };
    let held = volume(&mut problem.initial.saturation.iter().step_by(2));
    let reach = (excess_density * problem.medium.geopotential[0]).abs();
    let lowest = curves.capillary.shape.at(1.0) - reach;
    let highest = curves.capillary.shape.at(0.0) + reach;
    let level = bisect(lowest, highest, |level| held - volume(&mut saturations(level).iter()));
    Ok(Profile::new("capillary-gravity equilibrium", problem, 0, saturations(level)))
}
