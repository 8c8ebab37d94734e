//! The boundaries' and sources' part of a problem's identity. It never changes for an existing case.

use super::Connection;
use crate::case::{Condition, Forcing, Schedule, Well};
use crate::fingerprint::{Hash, Layout};
use crate::problem::Problem;
use crate::problem::cell_hash::{on_grid, row_hash, sum_over_ranks};

/// What a schedule plans from `until` on is still free to change.
pub(in crate::problem) fn fingerprint(problem: &Problem, until: f64, layout: Layout) -> Hash {
    let site = |connection: &Connection| row_hash(problem, connection.row).word(connection.forcing as u64);
    let over_connections =
        |hash: &dyn Fn(&Connection) -> Hash| sum_over_ranks(problem, &mut problem.connections.iter().map(hash));
    let mut hash = over_connections(&|connection| {
        site(connection).values([problem.head_at_rest(connection)]).values(connection.inflow_mobility)
    });
    for forcing in &problem.case.forcings {
        hash = add_control(hash, problem, forcing, until, layout);
    }
    if layout == Layout::First {
        return hash;
    }
    let faces = over_connections(&|connection| {
        site(connection).word(connection.is_outlet.into()).values(on_grid(&problem.mesh)(connection.offset))
    });
    // Single precision would miss pascals on top of a reservoir's pressure.
    let pressures = problem.case.forcings.iter().filter_map(Forcing::held_pressure).flat_map(|held| held.until(until));
    pressures.fold(hash.word(faces.0), |hash, (_, pressure)| hash.word(libm::round(1e3 * pressure).to_bits()))
}

fn add_control(hash: Hash, problem: &Problem, forcing: &Forcing, until: f64, layout: Layout) -> Hash {
    let add_past =
        |hash: Hash, schedule: &Schedule| hash.values(schedule.until(until).flat_map(|(start, value)| [start, value]));
    let hash = hash.text(&forcing.name).word(forcing.shares_pressure.into());
    match &forcing.condition {
        Condition::Injection(rates) => rates.iter().fold(hash, |hash, rate| match rate {
            // A phase that has yet to be injected may be given any future.
            Some((measure, schedule))
                if layout == Layout::First || schedule.until(until).any(|(_, rate)| rate != 0.0) =>
            {
                add_past(hash.word(*measure as u64), schedule)
            }
            _ => hash.word(u64::MAX),
        }),
        Condition::Well(well) => add_well(hash, problem, forcing, well, until),
        Condition::Withdrawal(rate) => add_past(hash, rate),
        Condition::Pressure { pressure, phase, capillary, .. } => {
            let named = phase.filter(|&phase| phase != problem.case.phases.reference());
            let hash = named.map_or(hash, |phase| hash.word(phase as u64));
            add_past(hash, pressure).values(capillary.iter().map(|pc| pc.unwrap_or(f64::INFINITY)))
        }
    }
}

/// Its control counts by its values at each change, so it does not matter how the schedule is written.
fn add_well(mut hash: Hash, problem: &Problem, forcing: &Forcing, well: &Well, until: f64) -> Hash {
    let layout = problem.wells.iter().find(|layout| problem.case.forcings[layout.forcing].name == forcing.name);
    for perforation in layout.iter().flat_map(|layout| &layout.perforations) {
        hash = hash
            .values(perforation.index.until(until).flat_map(|(start, index)| [start, index]))
            .values([perforation.depth]);
    }
    let of_time = |time: f64| {
        let control = problem.well_control(well, time, 0.0);
        let limits = control.limits.iter().map(|limit| Hash(0).values(limit.weights.0).values([limit.target]).0);
        let pressure =
            control.pressure.map(|pressure| libm::round(1e3 * (pressure + problem.pressure_offset)).to_bits());
        let injected = control.injected.filter(|_| !control.is_shut()).map_or(u64::MAX, |phase| phase as u64);
        Hash(injected).word(pressure.unwrap_or(1)).word(limits.fold(0, u64::wrapping_add)).values([time]).0
    };
    let past = [0.0].into_iter().chain(well.changes().into_iter().filter(|&time| time < until));
    let surface = problem.case.phases.iter().filter_map(|phase| phase.surface_density);
    hash.word(past.map(of_time).fold(0, u64::wrapping_add))
        .word(well.phase.unwrap_or(problem.case.phases.reference()) as u64)
        .word(well.allows_crossflow.into())
        .values(surface)
}
