//! The boundaries' and sources' part of a problem's identity. It never changes for an existing case.

use super::{Connection, outside};
use crate::MAX_PHASES;
use crate::case::{Condition, Forcing, Schedule, Well};
use crate::fingerprint::{Hash, Layout};
use crate::lanes::Lanes;
use crate::problem::Problem;
use crate::problem::cell_hash::{on_grid, row_hash, sum_over_ranks};

/// What a schedule plans from `until` on is still free to change.
pub(in crate::problem) fn fingerprint(problem: &Problem, until: f64, layout: Layout) -> Hash {
    let site = |connection: &Connection| site(problem, connection);
    let over_connections =
        |hash: &dyn Fn(&Connection) -> Hash| sum_over_ranks(problem, &mut problem.connections.iter().map(hash));
    let mut hash = over_connections(&|connection| site(connection).values(as_written(problem, connection)));
    for forcing in &problem.case.forcings {
        hash = add_control(hash, problem, forcing, until, layout);
    }
    if layout == Layout::First {
        return hash;
    }
    let faces = over_connections(&|connection| {
        site(connection).word(connection.outside.is_outlet.into()).values(on_grid(&problem.mesh)(connection.offset))
    });
    // Single precision would miss pascals on top of a reservoir's pressure.
    let pressures = problem.case.forcings.iter().filter_map(Forcing::held_pressure).flat_map(|held| held.until(until));
    pressures.fold(hash.word(faces.0), |hash, (_, pressure)| hash.word(libm::round(1e3 * pressure).to_bits()))
}

/// What the defaults have made of the connections, where that differs from a bare reading of the case. It is 0 if
/// nothing does. All ranks call it together.
pub(in crate::problem) fn fingerprint_of_defaults(problem: &Problem) -> Hash {
    let of_connection = |connection: &Connection| {
        let (forcing, outside) = (problem.forcing_of(connection), connection.outside);
        let is_plated = problem.connections.has_end_plate[connection.forcing] && forcing.end_plate.is_none();
        let Condition::Pressure { phase, capillary, surface: None, .. } = &forcing.condition else {
            return is_plated.then(|| site(problem, connection));
        };
        let resolved = [problem.head_at_rest(connection)].into_iter().chain(mobilities(problem, outside.relperm));
        let is_inferred = phase.is_none()
            && (outside.entry_pressure > 0.0
                || !problem.medium.rocks.curves(connection.row)[outside.phase].capillary.is_none());
        let is_opened = capillary.is_none() && outside.capillary.iter().any(Option::is_some);
        let hash = Hash(is_opened.into()).word(is_inferred.into()).values(resolved);
        let bare = Hash(0).word(0).values(as_written(problem, connection));
        (hash != bare).then(|| site(problem, connection).word(hash.0))
    };
    sum_over_ranks(problem, &mut problem.connections.iter().filter_map(of_connection))
}

fn site(problem: &Problem, connection: &Connection) -> Hash {
    row_hash(problem, connection.row).word(connection.forcing as u64)
}

/// A connection's head and the mobilities of what enters, by the case's own keys or else by its cell.
fn as_written(problem: &Problem, connection: &Connection) -> impl Iterator<Item = f64> {
    let (forcing, row) = (problem.forcing_of(connection), connection.row);
    let head = forcing.hydrostatic().map_or(0.0, |_| problem.head_at_rest(connection));
    let initial = problem.initial.saturations(row);
    let saturations = forcing.inflow().unwrap_or(&initial);
    let mobilities = forcing.held_pressure().map(|_| mobilities(problem, outside::relperms(problem, row, saturations)));
    [head].into_iter().chain(mobilities.unwrap_or_default())
}

fn mobilities(problem: &Problem, relperms: [f64; MAX_PHASES]) -> [f64; MAX_PHASES] {
    core::array::from_fn(|a| problem.medium.fluids.get(a).map_or(0.0, |fluid| relperms[a] * fluid.fluidity))
}

fn add_control(hash: Hash, problem: &Problem, forcing: &Forcing, until: f64, layout: Layout) -> Hash {
    let add_past =
        |hash: Hash, schedule: &Schedule| hash.values(schedule.until(until).flat_map(|(start, value)| [start, value]));
    let hash = hash.text(&forcing.name).word((forcing.end_plate == Some(true)).into());
    // Like a phase, what has yet to enter may be given any future.
    let has_entered = |schedule: &&Schedule| schedule.until(until).any(|(_, value)| value != 0.0);
    let entered =
        forcing.concentrations.iter().zip(0..).filter_map(|(each, k)| each.as_ref().filter(has_entered).zip(Some(k)));
    let hash = entered.fold(hash, |hash, (schedule, k)| add_past(hash.word(k), schedule));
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
        Condition::Well(well) => add_well(hash, problem, forcing, well, until, layout),
        Condition::Withdrawal(rate) => add_past(hash, rate),
        Condition::Pressure { pressure, phase, capillary, surface, .. } => {
            let hash = surface.as_ref().map_or(hash, |surface| add_past(hash, surface.schedule()));
            let named = phase.filter(|&phase| phase != problem.case.phases.reference());
            let hash = named.map_or(hash, |phase| hash.word(phase as u64));
            let given = |phase: usize| capillary.as_ref().and_then(|given| given[phase]).unwrap_or(f64::INFINITY);
            add_past(hash, pressure).values((0..problem.phases()).map(given))
        }
    }
}

/// Its control counts by its values at each change, so it does not matter how the schedule is written.
fn add_well(mut hash: Hash, problem: &Problem, forcing: &Forcing, well: &Well, until: f64, layout: Layout) -> Hash {
    let laid_out =
        problem.connections.wells.iter().find(|each| problem.case.forcings[each.forcing].name == forcing.name);
    for perforation in laid_out.iter().flat_map(|each| &each.perforations) {
        hash = hash
            .values(perforation.index.until(until).flat_map(|(start, index)| [start, index]))
            .values([perforation.depth]);
    }
    let of_time = |time: f64| {
        let control = problem.well_control(well, time, Lanes::ZERO);
        let limits = control.limits.iter().map(|limit| Hash(0).values(limit.weights.0).values([limit.target]).0);
        let written = control.pressure.filter(|_| well.stage_after(time).pressure.is_some());
        let pressure = written.map(|pressure| libm::round(1e3 * (pressure + problem.medium.pressure_offset)).to_bits());
        let injected = control.injected.filter(|_| !control.is_shut()).map_or(u64::MAX, |phase| phase as u64);
        Hash(injected)
            .word(pressure.unwrap_or(1))
            .word(limits.fold(0, u64::wrapping_add))
            .values([time].into_iter().chain(control.datum))
            .0
    };
    let past = [0.0].into_iter().chain(well.changes().into_iter().filter(|&time| time < until));
    let surface = problem.case.phases.iter().filter_map(|phase| phase.surface_density);
    let is_inferred = layout == Layout::Third && well.phase.is_none();
    hash.word(past.map(of_time).fold(0, u64::wrapping_add))
        .word(if is_inferred { u64::MAX } else { well.phase.unwrap_or(problem.case.phases.reference()) as u64 })
        .word(well.allows_crossflow.into())
        .values(surface)
}

/// Whether some stage of a well's schedule keeps keys of the stage before it.
pub(in crate::problem) fn has_inheriting_stage(problem: &Problem) -> bool {
    problem.case.forcings.iter().filter_map(Forcing::well).flat_map(|well| &well.stages).any(|stage| stage.inherits)
}
