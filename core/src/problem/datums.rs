//! Refuses a depth that is given where a point of the mesh belongs.

use alloc::format;

use super::Problem;
use super::fields::extent;
use super::flowing::flows;
use crate::case::{Datum, Equilibrium, FieldSource, Forcing};
use crate::mesh::{dot, length};
use crate::units::ATMOSPHERE;
use crate::{Error, Figure};

/// A point further above or below the mesh than this, and than the mesh is high, is taken for a depth. In m.
const NEAR: f64 = 500.0;

/// All ranks call it together.
pub(super) fn check(problem: &Problem) -> Result<(), Error> {
    let case = &problem.case;
    let uniform = if let FieldSource::Uniform(value) = case.initial.pressure.source { value } else { f64::MAX };
    let column = case.initial.hydrostatic.iter().filter(|column| column.density != 0.0);
    column.into_iter().try_for_each(|column| check_datum(problem, &column.datum, uniform))?;
    if let Some(equilibrium) = &case.initial.equilibrium {
        check_datum(problem, &equilibrium.datum, equilibrium.pressure)?;
        check_contacts(problem, equilibrium)?;
    }
    case.forcings
        .iter()
        .flat_map(Forcing::datums)
        .try_for_each(|(datum, pressure)| check_datum(problem, datum, pressure))
}

/// How far a point lies above the mesh, or below it if negative, if that is far. In m.
fn distance_above(problem: &Problem, point: [f64; 3]) -> Option<f64> {
    let gravity = problem.case.gravity;
    let [bottom, top] = problem.mesh.geopotentials(gravity).map(|level| level / length(gravity));
    let height = -dot(gravity, point) / length(gravity);
    Some(height - height.max(bottom).min(top)).filter(|distance| distance.abs() > NEAR.max(top - bottom))
}

fn check_datum(problem: &Problem, datum: &Datum, pressure: f64) -> Result<(), Error> {
    // The atmosphere's pressure holds at the ground, however far above that is.
    let is_ground = |distance: f64| distance > 0.0 && pressure < 2.0 * ATMOSPHERE;
    match distance_above(problem, datum.point).filter(|&distance| !datum.may_be_distant && !is_ground(distance)) {
        None => Ok(()),
        Some(distance) => {
            let side = if distance > 0.0 { "above" } else { "below" };
            let error = datum.place.error(format!("`{}` is {} m {side} the mesh", datum.key, Figure(distance.abs())));
            Err(error.with_help(format!(
                "it is a point in the mesh's coordinates, not a depth, and {}; if it is meant, add distant_datum = true",
                extent(&problem.mesh)
            )))
        }
    }
}

/// Contacts may leave none of the reference phase, but not by being depths or in the wrong order.
fn check_contacts(problem: &Problem, equilibrium: &Equilibrium) -> Result<(), Error> {
    let case = &problem.case;
    let reference = case.phases.reference();
    let is_left = |row: usize| flows(problem.medium.rocks.drainage(row), &problem.initial.saturations(row), reference);
    let is_named_away = case.initial.phase.is_some_and(|phase| phase != reference);
    if is_named_away || equilibrium.datum.may_be_distant || problem.parallel.any((0..problem.rows()).any(is_left)) {
        return Ok(());
    }
    let contacts = || (0..reference).filter_map(|phase| Some((phase, equilibrium.contacts[phase]?.0)));
    let density = |phase: usize| case.phases[phase].density.at(equilibrium.pressure);
    let is_inverted = |(light, under): (usize, [f64; 3])| {
        contacts()
            .any(|(dense, over)| density(dense) > density(light) && dot(case.gravity, under) > dot(case.gravity, over))
    };
    let cause = match contacts().find(|&(_, point)| distance_above(problem, point).is_some()) {
        Some((phase, _)) => format!("that of {} is far from the mesh, as a depth would be", case.phases[phase].name),
        None if contacts().any(is_inverted) => "the lighter phase's lies under the denser one's".into(),
        None => return Ok(()),
    };
    let error = equilibrium.place.error(format!("the contacts leave no {}: {cause}", case.phases[reference].name));
    Err(error.with_help(format!(
        "each is a point in the mesh's coordinates, not a depth, and {}; for rock that holds one phase alone, \
         give that `phase` and no `contact`",
        extent(&problem.mesh)
    )))
}
