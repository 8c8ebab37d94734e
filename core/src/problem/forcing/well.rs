//! Lays a well on the mesh, and reads its schedule.

use alloc::{format, vec::Vec};

use super::Connection;
use super::track::{Crossing, crossings};
use super::well_layout::{Perforation, RateLimit, WellControl, WellLayout};
use crate::case::{Forcing, Schedule, Well, WellMeasure};
use crate::lanes::Lanes;
use crate::mesh::dot;
use crate::problem::{Problem, anisotropy};
use crate::units::ATMOSPHERE;
use crate::{Error, Figure, MAX_PHASES};

/// Every rank solves every well, so their connections are counted together.
const MOST_CONNECTIONS: usize = 200_000;

impl Problem {
    /// A well's control during a step that starts at `time`. Reservoir volumes are at each phase's `mean_pressures`.
    pub fn well_control(&self, well: &Well, time: f64, mean_pressures: Lanes<MAX_PHASES>) -> WellControl {
        let stage = well.stage_after(time);
        let limits = stage.rates.iter().map(|rate| {
            let weight = |a: usize| match rate.measure {
                WellMeasure::Surface => 1.0 / self.case.phases[a].surface_density.unwrap_or(1.0),
                WellMeasure::Reservoir => 1.0 / self.medium.fluids[a].density.positive_at(mean_pressures[a]),
                WellMeasure::Mass => 1.0,
            };
            let mut weights = Lanes::of(|a| if a < self.phases() && rate.phases[a] { weight(a) } else { 0.0 });
            // What is injected in solution is measured with its solvent.
            if let Some(solution) = stage.injected.and_then(|phase| self.medium.solution_in(phase)) {
                weights[solution.solute] = weights[solution.solvent];
            }
            RateLimit { weights, target: rate.target.after(time) }
        });
        let limits: Vec<RateLimit> = limits.collect();
        let counts_all =
            |limit: &RateLimit| stage.injected.is_some() || limit.weights[..self.phases()].iter().all(|&w| w > 0.0);
        let least = (stage.injected.is_none() && !stage.is_shut()).then_some(ATMOSPHERE);
        let pressure = stage.pressure.as_ref().map(|pressure| pressure.after(time)).or(least);
        WellControl {
            injected: stage.injected,
            entering: stage.injected.map_or(Lanes::ZERO, Lanes::unit),
            pressure: pressure.map(|pressure| pressure - self.medium.pressure_offset),
            is_stopped: limits.iter().any(|limit| limit.target == 0.0 && counts_all(limit)),
            limits,
            datum: stage.datum.as_ref().map(|datum| dot(self.case.gravity, datum.point)),
            datum_moves: stage.datum_moves,
            allows_crossflow: well.allows_crossflow,
            phase: well.phase,
        }
    }

    /// A warning if a well that stands still at `time`, with its rock at `pressure`, is meant to flow.
    pub fn idle_well(&self, layout: &WellLayout, time: f64, pressure: f64, has_flowed: bool) -> Option<Error> {
        let forcing = &self.case.forcings[layout.forcing];
        let mut control = self.well_control(forcing.well()?, time, Lanes::ZERO);
        control.settle_zero_limits(|_| true);
        let is_open = layout.perforations.iter().any(|perforation| perforation.index.after(time) > 0.0);
        let limit = control.pressure.filter(|_| is_open && !control.is_idle())?;
        let [in_rock, limit] = [pressure, limit].map(|pressure| self.medium.pressure_offset + pressure);
        // A well that has drawn the rock down to its own pressure has done its work.
        if has_flowed && (in_rock - limit).abs() <= 1e-2 * limit.abs() {
            return None;
        }
        let (verb, help) = match control.injected {
            Some(_) => (
                "inject",
                "it starts again when it can; unless that is meant, raise its `pressure`, or give inject = false to produce",
            ),
            None => (
                "produce",
                "it starts again when it can; unless that is meant, lower its `pressure`, which is 1 atm by default, or put its \
                 `datum` at the pump; sealed rock yields nothing unless it or a fluid is compressible",
            ),
        };
        let [time, in_rock, limit] = [time, in_rock, limit].map(Figure);
        let message = format!(
            "`{}` stands still at t = {time} s: at {limit} Pa it cannot {verb}, as the rock is at {in_rock} Pa",
            forcing.key
        );
        Some(Error::new(message).with_help(help))
    }

    /// The least and the most volume that a well may bring in, m³/s, where nothing is compressible.
    pub(super) fn well_inflow_range(&self, well: &Well, time: f64) -> [f64; 2] {
        let control = self.well_control(well, time, Lanes::ZERO);
        if control.is_idle() {
            return [0.0; 2];
        }
        // A producer's volume depends on which phases come.
        let (mut least, mut most) = (f64::INFINITY, f64::INFINITY);
        for RateLimit { weights, target } in control.limits.iter().filter(|limit| limit.target > 0.0) {
            let phases = (0..self.phases()).filter(|&a| control.injected.is_none_or(|injected| injected == a));
            let volumes = phases.map(|a| target / (weights[a] * self.medium.fluids[a].density.rho0));
            least = volumes.clone().fold(least, f64::min);
            most = most.min(volumes.fold(0.0, f64::max));
        }
        let least = if control.pressure.is_some() { 0.0 } else { least };
        if control.injected.is_some() { [least, most] } else { [-most, -least] }
    }
}

/// This rank's connections of a well. All ranks call it together.
pub(super) fn lay_out(
    problem: &Problem,
    index: usize,
    well: &Well,
    layouts: &mut Vec<WellLayout>,
) -> Result<Vec<Connection>, Error> {
    let forcing: &Forcing = &problem.case.forcings[index];
    let own = crossings(problem, forcing, &well.completion)?;
    let bores = well.completion.bores();
    let draws_by_peaceman = |crossing: &&Crossing| bores[crossing.bore].schedule().is_none();
    anisotropy::check_well(
        problem,
        forcing,
        own.iter().filter(draws_by_peaceman).map(|each| (each.cell, each.passage.lengths)),
    )?;
    let gravity = problem.case.gravity;
    // Positions are not negative, so their bits sort as they do. Cells that share a stretch go by their numbers.
    let record = |crossing: &Crossing| {
        let [x, y, z] = problem.mesh.centre(crossing.cell).map(f64::to_bits);
        let position = libm::round(crossing.position * 1e8).to_bits();
        [position, problem.mesh.number(crossing.cell), crossing.bore as u64, crossing.index.to_bits(), x, y, z]
    };
    let mine: Vec<[u64; 7]> = own.iter().map(record).collect();
    let mut all = problem.parallel.communicator().all_gather(mine.as_flattened()).as_chunks::<7>().0.to_vec();
    if all.len() + layouts.iter().map(|layout| layout.perforations.len()).sum::<usize>() > MOST_CONNECTIONS {
        let error =
            forcing.place.error(format!("`{}` brings the wells to over {MOST_CONNECTIONS} connections", forcing.key));
        return Err(error.with_help("use fewer wells, or coarser cells along them"));
    }
    all.sort_unstable();

    let total: f64 = all.iter().map(|each| f64::from_bits(each[3])).sum();
    let centre_of = |&[.., x, y, z]: &[u64; 7]| [x, y, z].map(f64::from_bits);
    let highest = all.iter().map(|each| dot(gravity, centre_of(each))).fold(f64::MAX, f64::min);
    let datum = well.datum.as_ref().map_or(highest, |datum| dot(gravity, datum.point));
    let perforation = |each: &[u64; 7]| {
        let (index, centre) = (f64::from_bits(each[3]), centre_of(each));
        let fraction = if bores.len() == 1 { index / total } else { index };
        let steps = match bores[each[2] as usize].schedule() {
            Some(given) => given.0.iter().map(|&(time, whole)| (time, fraction * whole)).collect(),
            None => alloc::vec![(0.0, index)],
        };
        Perforation { index: Schedule(steps), centre, depth: dot(gravity, centre) - datum, compartment: None }
    };
    let perforations: Vec<Perforation> = all.iter().map(perforation).collect();
    let connection = |(crossing, words): (&Crossing, &[u64; 7])| {
        let face = all.partition_point(|each| each < words);
        let transmissibility = perforations[face].index.0.iter().map(|step| step.1).fold(0.0, f64::max);
        let row = problem.row_of[crossing.cell] as usize;
        Connection {
            row,
            face,
            fraction: 1.0,
            transmissibility,
            is_shared: crossing.passage.is_shared(),
            ..Connection::default()
        }
    };
    let connections = own.iter().zip(&mine).map(connection).collect();
    layouts.push(WellLayout { forcing: index, perforations, datum });
    Ok(connections)
}
