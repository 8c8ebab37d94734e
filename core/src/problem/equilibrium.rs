//! The state in which no phase flows: gravity against capillarity.
//!
//! Each phase stands in a column of its own, with `dp = −ρ dΓ`. The columns differ by the capillary pressures,
//! and those give the saturations. A column is summed by the trapezoid rule over the layers of cells, as the
//! fluxes are, so the state is at rest on the mesh and not only in the limit.

use alloc::{vec, vec::Vec};

use super::State;
use super::fields::Sampler;
use super::flowing::flowing_phase;
use super::rock_types::RockTypes;
use crate::case::{Case, Equilibrium};
use crate::laws::{CellCurves, Curves, RowParameters, bracket};
use crate::mesh::{Mesh, dot};
use crate::{Error, MAX_PHASES, Parallelism};

/// Where the cells lie in no layers.
const LEVELS: u32 = 2000;
/// On each side, from the cells to a datum or a contact beyond them.
const OUTER_LEVELS: u32 = 32;
const MAX_ROUNDS: usize = 200;

type ByPhase = [f64; MAX_PHASES];

/// What an initial state tells beyond its cells.
#[derive(Clone, Copy, Default)]
pub(super) struct Start {
    /// Each phase's pressure at an equilibrium's datum, Pa.
    pub datum_pressures: ByPhase,
    /// Whether the pressure has been taken for another phase's than the reference, though the case does not say so.
    pub has_inferred_phase: bool,
}

/// Sets each row's absolute pressure and its saturations. `dissolved` has the mass fractions that the case gives each
/// solution, by row. All ranks call it together.
pub(super) fn fill(
    case: &Case,
    equilibrium: &Equilibrium,
    sampler: &Sampler,
    cell_of: &[u32],
    rocks: &RockTypes,
    dissolved: &[Vec<f64>],
    State { pressure, saturation, .. }: &mut State,
) -> Result<Start, Error> {
    let (mesh, phases) = (sampler.mesh, case.phases.len());
    let [scale] = sampler.host.parallelism.max([rocks.leverett_scales.iter().copied().fold(0.0, f64::max)]);
    let (curves, parameters) = (&rocks.curves[..phases], Some(&RowParameters::default()));
    let usual = CellCurves { curves, leverett_scale: scale, parameters, row: 0, remembers: false };
    let usual = RockAtRest::new(case, equilibrium, usual);
    let datum = -dot(case.gravity, equilibrium.datum.point);
    let mut given = case.initial.phase.unwrap_or(equilibrium.resident);
    let levels = levels(case, equilibrium, mesh);
    let heights = || cell_of.iter().map(|&cell| -dot(case.gravity, mesh.centre(cell as usize)));
    let dissolved: Vec<Vec<f64>> =
        dissolved.iter().map(|by_row| by_level(&levels, heights().zip(by_row), &sampler.host.parallelism)).collect();
    let densities = |level: usize, pressures: &ByPhase| {
        let mut densities = [0.0; MAX_PHASES];
        (0..phases).for_each(|a| densities[a] = case.phases[a].density.at(pressures[a]).max(0.0));
        for (solution, given) in case.phases.solutions.iter().zip(&dissolved) {
            let is_saturated = usual.state(pressures).1[solution.solute] > 0.0;
            let fraction = if is_saturated { solution.solubility_at(pressures[solution.gas]) } else { given[level] };
            densities[solution.solvent] = solution.density(densities[solution.solvent], fraction);
        }
        densities
    };
    let mut columns = Columns::new(case, equilibrium, &levels, &densities, given)?;
    let flowing = flowing_phase(usual.cell, &usual.state(&columns.at(datum)).1[..phases]);
    if case.initial.phase.is_none() && flowing != given && equilibrium.contacts[flowing].is_some() {
        given = flowing;
        columns = Columns::new(case, equilibrium, &levels, &densities, given)?;
    }
    let slices = f64::from(equilibrium.slices);
    for (row, (pressure, saturation)) in pressure.iter_mut().zip(saturation.chunks_mut(phases)).enumerate() {
        let cell = cell_of[row] as usize;
        let rock = RockAtRest::new(case, equilibrium, rocks.drainage(row));
        let reach = mesh.vertical_reach(cell, case.gravity);
        saturation.fill(0.0);
        for slice in 0..equilibrium.slices {
            let level = reach * ((2.0 * f64::from(slice) + 1.0) / slices - 1.0) - dot(case.gravity, mesh.centre(cell));
            let (reference, saturations) = rock.state(&columns.at(level));
            *pressure += reference / slices;
            saturation.iter_mut().zip(saturations).for_each(|(sum, more)| *sum += more / slices);
        }
    }
    Ok(Start {
        datum_pressures: columns.at(datum),
        has_inferred_phase: case.initial.phase.is_none() && given != case.phases.reference(),
    })
}

/// Each phase's pressure and density at rising values of the geopotential.
struct Columns {
    levels: Vec<f64>,
    pressures: Vec<ByPhase>,
    densities: Vec<ByPhase>,
}

impl Columns {
    /// Densities depend on the pressures, which depend on the densities, so the two are found in turn.
    /// The datum's pressure is that of the phase `given`.
    fn new(
        case: &Case,
        equilibrium: &Equilibrium,
        levels: &[f64],
        densities: &dyn Fn(usize, &ByPhase) -> ByPhase,
        given: usize,
    ) -> Result<Self, Error> {
        let pressures = vec![[equilibrium.pressure; MAX_PHASES]; levels.len()];
        let mut columns = Self { pressures, densities: vec![[0.0; MAX_PHASES]; levels.len()], levels: levels.into() };
        for _ in 0..MAX_ROUNDS {
            let before = columns.pressures.clone();
            columns.densities = before.iter().enumerate().map(|(level, at)| densities(level, at)).collect();
            columns.integrate(case, equilibrium, given);
            let pairs = columns.pressures.as_flattened().iter().zip(before.as_flattened());
            let change: f64 = pairs.clone().map(|(new, old)| (new - old).abs()).sum();
            let size: f64 = pairs.map(|(new, _)| new.abs()).sum();
            if change <= 1e-13 * size && size.is_finite() {
                return Ok(columns);
            }
        }
        let error =
            equilibrium.place.error("`initial.equilibrium` has no pressures that carry the weight of the fluids");
        Err(error.with_help("bring the datum and the contacts nearer to the mesh, and check the densities' units"))
    }

    fn integrate(&mut self, case: &Case, equilibrium: &Equilibrium, given: usize) {
        self.pressures[0] = [0.0; _];
        for k in 1..self.levels.len() {
            self.pressures[k] = self.above(k - 1, self.levels[k]);
        }
        let reference = case.phases.reference();
        let at = |point: [f64; 3]| self.at(-dot(case.gravity, point));
        let mut shifts = [0.0; MAX_PHASES];
        for (a, contact) in equilibrium.contacts.iter().enumerate() {
            shifts[a] = contact.map_or(0.0, |(point, capillary)| at(point)[reference] - capillary - at(point)[a]);
        }
        // A phase that meets no other has no level of its own, and takes the datum's.
        let at_datum = at(equilibrium.datum.point);
        for a in (0..reference).filter(|&a| equilibrium.contacts[a].is_none()) {
            shifts[a] = at_datum[reference] - at_datum[a];
        }
        let common = equilibrium.pressure - at_datum[given] - shifts[given];
        for pressures in &mut self.pressures {
            pressures.iter_mut().zip(shifts).for_each(|(pressure, shift)| *pressure += shift + common);
        }
    }

    fn at(&self, level: f64) -> ByPhase {
        self.above(self.levels[1..self.levels.len() - 1].partition_point(|&known| known <= level), level)
    }

    /// The pressures at a level between the `k`th and the next.
    fn above(&self, k: usize, level: f64) -> ByPhase {
        let rise = level - self.levels[k];
        let fraction = 0.5 * rise / (self.levels[k + 1] - self.levels[k]);
        let [low, high] = [self.densities[k], self.densities[k + 1]];
        core::array::from_fn(|a| self.pressures[k][a] - rise * (low[a] + fraction * (high[a] - low[a])))
    }
}

/// The geopotentials of the layers of cells, and more to either side.
fn levels(case: &Case, equilibrium: &Equilibrium, mesh: &Mesh) -> Vec<f64> {
    let gravity = case.gravity;
    let between =
        |from: f64, to: f64, count: u32| (1..=count).map(move |k| from + (to - from) * f64::from(k) / f64::from(count));
    let vertical = (0..3).find(|&axis| (0..3).all(|other| other == axis || gravity[other] == 0.0));
    let [low, high] = mesh.geopotentials(gravity);
    let mut levels: Vec<f64> = match vertical.and_then(|axis| Some((axis, mesh.edges(axis)?))) {
        Some((axis, edges)) => edges.windows(2).map(|pair| -gravity[axis] * pair[0].midpoint(pair[1])).collect(),
        None => between(low, high, LEVELS).collect(),
    };
    levels.sort_unstable_by(f64::total_cmp);
    let given = equilibrium.contacts.iter().flatten().map(|&(point, _)| point).chain([equilibrium.datum.point]);
    let [low, high] =
        given.map(|point| -dot(gravity, point)).fold([low, high], |[low, high], at| [low.min(at), high.max(at)]);
    let [first, last] = [levels[0], levels[levels.len() - 1]];
    levels.extend(between(first, low, OUTER_LEVELS).chain(between(last, high, OUTER_LEVELS)));
    levels.sort_unstable_by(f64::total_cmp);
    levels.dedup();
    levels
}

/// The mean of the values whose geopotentials are nearest to each level. A level with none takes that of the level below,
/// or else above. All ranks call it together.
fn by_level<'a>(levels: &[f64], values: impl Iterator<Item = (f64, &'a f64)>, parallel: &Parallelism) -> Vec<f64> {
    let between: Vec<f64> = levels.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect();
    let mut sums = vec![[0.0; 2]; levels.len()];
    for (level, value) in values {
        let [sum, count] = &mut sums[between.partition_point(|&boundary| boundary < level)];
        (*sum, *count) = (*sum + value, *count + 1.0);
    }
    parallel.sum_in_place(&mut sums.as_flattened_mut().iter_mut());
    let mean = |&[sum, count]: &[f64; 2]| (count > 0.0).then(|| sum / count);
    let mut last = sums.iter().find_map(mean).unwrap_or(0.0);
    let of_level = |sums: &[f64; 2]| {
        last = mean(sums).unwrap_or(last);
        last
    };
    sums.iter().map(of_level).collect()
}

/// A kind of rock, and the range of each phase's saturation in it.
struct RockAtRest<'a> {
    cell: CellCurves<'a>,
    resident: usize,
    least: ByPhase,
    most: ByPhase,
}

impl<'a> RockAtRest<'a> {
    /// As after primary drainage, only the phase that wets most is left at its residual. A table's own range holds too.
    fn new(case: &Case, equilibrium: &Equilibrium, cell: CellCurves<'a>) -> Self {
        let (curves, reference) = (cell.curves, cell.curves.len() - 1);
        let mut rock = Self { cell, resident: equilibrium.resident, least: [0.0; _], most: [0.0; _] };
        let rank = |a: usize| {
            (curves[a].capillary.at(0.0, cell.leverett_scale), case.phases[a].density.at(equilibrium.pressure))
        };
        let wetting = (0..reference).fold(reference, |best, a| if rank(a) > rank(best) { a } else { best });
        for (a, Curves { relperm, residual, .. }) in curves.iter().enumerate() {
            let listed = if a == reference && a != wetting { 0.0 } else { relperm.span()[0] };
            rock.least[a] = match a == wetting {
                true => cell.stretch(a).inverse().at(listed.max(*residual).min(relperm.critical_saturation())).max(0.0),
                false => listed.min(cell.critical_saturation(a, 0.0)),
            };
        }
        let spare = (1.0 - rock.least.iter().sum::<f64>()).max(0.0);
        for a in 0..reference {
            let (fullest, listed) = (rock.least[a] + spare, curves[a].relperm.span()[1]);
            let listed = if listed < 1.0 { cell.stretch(a).inverse().at(listed) } else { listed };
            let left = rock.least[reference] + fullest - listed;
            let is_trapped = left <= cell.critical_saturation(reference, 0.0) + 1e-9;
            rock.most[a] = match equilibrium.contacts[a].is_some() || a == equilibrium.resident {
                false => rock.least[a],
                true if is_trapped => fullest.min(listed),
                true => fullest,
            };
        }
        rock
    }

    /// These saturations with a phase raised from its least. It takes that room from the phases whose curves count it.
    fn raised(&self, mut all: ByPhase, phase: usize, saturation: f64) -> ByPhase {
        let mut taken = saturation - core::mem::replace(&mut all[phase], saturation);
        for a in self.inner_phases(phase) {
            let given = taken.min(all[a] - self.least[a]);
            (all[a], taken) = (all[a] - given, taken - given);
        }
        all
    }

    /// Those between a phase and the reference phase in the order of wetting.
    fn inner_phases(&self, phase: usize) -> impl Iterator<Item = usize> {
        core::iter::successors(Some(phase), |&a| self.cell.curves[a].nesting.inner).skip(1)
    }

    /// The reference pressure and the saturations, where the phases' columns have these pressures.
    fn state(&self, columns: &ByPhase) -> (f64, ByPhase) {
        let reference = self.cell.curves.len() - 1;
        let at_depth = |depth: usize| (0..reference).filter(move |&a| self.inner_phases(a).count() == depth);
        let free = || (0..reference).flat_map(at_depth).filter(|&a| self.most[a] > self.least[a]);
        let beside = |all: ByPhase, a: usize, own: f64| columns[a] + self.cell.capillary(a, &self.raised(all, a, own));
        let reference_at = |a: usize, saturation: f64| beside(self.least, a, saturation);
        let saturations = |pressure: f64| {
            free().fold(self.least, |all, a| {
                let saturation = match (self.least[a], self.most[a]) {
                    (_, most) if beside(all, a, most) >= pressure => most,
                    (least, _) if beside(all, a, least) <= pressure => least,
                    (least, most) => bracket(least, most, |saturation| beside(all, a, saturation) >= pressure)[0],
                };
                self.raised(all, a, saturation)
            })
        };
        let excess = |all: &ByPhase| all.iter().sum::<f64>() - 1.0;
        // Where the reference phase cannot flow, its pressure is not its column's but what another phase gives it.
        let of_resident = reference_at(self.resident, self.most[self.resident]);
        let mut pressure = free().map(|a| reference_at(a, self.most[a])).fold(of_resident, f64::max);
        let mut all = saturations(pressure);
        if excess(&all) > 4.0 * f64::EPSILON {
            // Two phases meet without the reference phase between them. A curve may be flat, so saturations jump.
            let highest = free().map(|a| reference_at(a, self.least[a])).fold(pressure, f64::max);
            let [low, high] =
                bracket(pressure, highest + 1.0, |pressure| excess(&saturations(pressure)) > 4.0 * f64::EPSILON);
            let [fuller, emptier] = [low, high].map(saturations);
            let fraction = (excess(&fuller) / (excess(&fuller) - excess(&emptier))).min(1.0);
            all = core::array::from_fn(|a| fuller[a] + fraction * (emptier[a] - fuller[a]));
            pressure = low;
        }
        let rest = 1.0 - all[..reference].iter().sum::<f64>();
        all[reference] = if rest > 4.0 * f64::EPSILON { rest } else { 0.0 };
        (pressure, all)
    }
}
