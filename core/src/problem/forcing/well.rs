//! A well as every rank knows it: all its connections in order, and its control at a time.

use alloc::{format, string::String, vec::Vec};

use super::Connection;
use super::track::{Crossing, crossings};
use crate::case::{Forcing, Schedule, Well, WellMeasure};
use crate::lanes::Lanes;
use crate::mesh::dot;
use crate::problem::{Problem, anisotropy};
use crate::units::ATMOSPHERE;
use crate::{Error, Figure, MAX_PHASES};

/// Every rank solves every well, so their connections are counted together.
const MOST_CONNECTIONS: usize = 200_000;

pub(crate) struct WellLayout {
    pub forcing: usize,
    /// From the heel, on all ranks. A connection's `face` is its place among them.
    pub perforations: Vec<Perforation>,
    /// Gravity times the well's own datum, m²/s².
    datum: f64,
}

pub(crate) struct Perforation {
    /// The well index, m³.
    pub index: Schedule,
    /// Of its cell, m.
    pub centre: [f64; 3],
    /// The geopotential of the well's datum less that of the cell's centre, m²/s².
    pub depth: f64,
    /// That of its cell, unless that has a level of pressure without the wells.
    pub compartment: Option<usize>,
}

/// What holds a well during a step.
#[derive(Clone, Default)]
pub(crate) struct WellControl {
    /// None for a producer.
    pub injected: Option<usize>,
    /// Above the problem's offset, Pa.
    pub pressure: Option<f64>,
    pub limits: Vec<RateLimit>,
    /// Whether a limit of 0 keeps all that flows from passing its head.
    pub is_stopped: bool,
    /// Gravity times its datum, if a stage has moved that, m²/s².
    pub datum: Option<f64>,
    pub datum_moves: usize,
}

/// The well's mass rates, each times its weight, may add up to the target.
#[derive(Clone)]
pub(crate) struct RateLimit {
    pub weights: Lanes<MAX_PHASES>,
    pub target: f64,
}

impl WellLayout {
    /// The geopotential of a control's datum less that of the well's own, m²/s².
    pub fn datum_rise(&self, control: &WellControl) -> f64 {
        control.datum.map_or(0.0, |datum| self.datum - datum)
    }

    /// How many one step hands to the next: what the well does, and three for the fluid above each connection.
    pub fn carried_numbers(&self) -> usize {
        1 + 3 * self.perforations.len()
    }
}

impl WellControl {
    pub fn is_shut(&self) -> bool {
        self.pressure.is_none() && self.limits.is_empty()
    }

    /// Whether nothing is to pass its head.
    pub fn is_idle(&self) -> bool {
        self.is_shut() || self.is_stopped
    }

    /// A limit of 0 stops the well if it counts a phase that `flows`, and otherwise does not bind.
    pub fn settle_zero_limits(&mut self, flows: impl Fn(usize) -> bool) {
        let binds =
            |limit: &RateLimit| limit.target == 0.0 && (0..MAX_PHASES).any(|a| limit.weights[a] > 0.0 && flows(a));
        self.is_stopped |= self.limits.iter().any(binds);
        if !self.is_stopped {
            self.limits.retain(|limit| limit.target > 0.0);
        }
    }
}

impl Problem {
    /// The last of the forcings, in their order.
    #[inline(always)]
    pub fn wells(&self) -> &[WellLayout] {
        &self.wells
    }

    /// Where a well has turned out to be open, in words.
    pub fn describe_well(&self, layout: &WellLayout) -> String {
        let index: f64 = layout.perforations.iter().map(|each| each.index.after(0.0)).sum();
        let ends =
            [layout.perforations.first(), layout.perforations.last()].map(|end| end.map_or([0.0; 3], |end| end.centre));
        let [[x0, y0, z0], [x1, y1, z1]] = ends.map(|centre| centre.map(Figure));
        let count = layout.perforations.len();
        format!(
            "open to {count} cells, from that at ({x0}, {y0}, {z0}) to that at ({x1}, {y1}, {z1}) m; their indices add up to {} m3",
            Figure(index)
        )
    }

    /// That of a step that starts at `time`. Reservoir volumes are at `mean_pressure`.
    pub fn well_control(&self, well: &Well, time: f64, mean_pressure: f64) -> WellControl {
        let stage = well.stage_after(time);
        let limits = stage.rates.iter().map(|rate| {
            let weight = |a: usize| match rate.measure {
                WellMeasure::Surface => 1.0 / self.case.phases[a].surface_density.unwrap_or(1.0),
                WellMeasure::Reservoir => 1.0 / self.fluids[a].density.at(mean_pressure),
                WellMeasure::Mass => 1.0,
            };
            let weights = Lanes::of(|a| if a < self.phases() && rate.phases[a] { weight(a) } else { 0.0 });
            RateLimit { weights, target: rate.target.after(time) }
        });
        let limits: Vec<RateLimit> = limits.collect();
        let counts_all =
            |limit: &RateLimit| stage.injected.is_some() || limit.weights[..self.phases()].iter().all(|&w| w > 0.0);
        let least = (stage.injected.is_none() && !stage.is_shut()).then_some(ATMOSPHERE);
        let pressure = stage.pressure.as_ref().map(|pressure| pressure.after(time)).or(least);
        WellControl {
            injected: stage.injected,
            pressure: pressure.map(|pressure| pressure - self.pressure_offset),
            is_stopped: limits.iter().any(|limit| limit.target == 0.0 && counts_all(limit)),
            limits,
            datum: stage.datum.as_ref().map(|datum| dot(self.case.gravity, datum.point)),
            datum_moves: stage.datum_moves,
        }
    }

    /// The least and the most volume that a well may bring in, m³/s, where nothing is compressible.
    pub(super) fn well_inflow_range(&self, well: &Well, time: f64) -> [f64; 2] {
        let control = self.well_control(well, time, 0.0);
        if control.is_idle() {
            return [0.0; 2];
        }
        // A producer's volume depends on which phases come.
        let (mut least, mut most) = (f64::INFINITY, f64::INFINITY);
        for RateLimit { weights, target } in control.limits.iter().filter(|limit| limit.target > 0.0) {
            let phases = (0..self.phases()).filter(|&a| control.injected.is_none_or(|injected| injected == a));
            let volumes = phases.map(|a| target / (weights[a] * self.fluids[a].density.rho0));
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
        let share = if bores.len() == 1 { index / total } else { index };
        let steps = match bores[each[2] as usize].schedule() {
            Some(given) => given.0.iter().map(|&(time, whole)| (time, share * whole)).collect(),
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
            share: 1.0,
            transmissibility,
            is_shared: crossing.passage.is_shared(),
            ..Connection::default()
        }
    };
    let connections = own.iter().zip(&mine).map(connection).collect();
    layouts.push(WellLayout { forcing: index, perforations, datum });
    Ok(connections)
}
