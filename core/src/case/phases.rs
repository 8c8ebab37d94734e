//! The phases of a case, and tables that have a value for each.

use alloc::{format, string::String, vec::Vec};

use super::field::Field;
use super::named_fluid::{NamedFluid, Substance};
use super::reader::{Item, Result, is_plain_name};
use crate::Place;
use crate::laws::{Curves, Density, MobileRange, Property, Solution, Tracer};
use crate::units::ATMOSPHERE;

#[derive(Clone)]
pub(crate) struct Phase {
    pub name: String,
    pub place: Place,
    /// What gives the next three, if the case names it.
    pub fluid: Option<NamedFluid>,
    pub density: Density,
    pub density_place: Place,
    /// In kg/m³, if it is known.
    pub surface_density: Option<f64>,
    pub viscosity: Property,
    pub range: MobileRange,
    pub curves: Curves,
    /// The end points, where they vary by cell.
    pub residuals: Option<Field>,
    pub max_relperms: Option<Field>,
}

impl Phase {
    /// At depth it is as dense as a liquid, so only its name tells.
    pub fn is_co2(&self) -> bool {
        self.fluid.map_or(self.name.eq_ignore_ascii_case("co2"), |fluid| fluid.substance == Substance::Co2)
    }

    fn is_water(&self) -> bool {
        let is_so_named = ["water", "brine"].iter().any(|name| self.name.eq_ignore_ascii_case(name));
        self.fluid.map_or(is_so_named, |fluid| matches!(fluid.substance, Substance::Water(_)))
    }

    /// At the atmosphere's pressure, or at the first row of its table, kg/m³.
    pub fn least_density(&self) -> f64 {
        self.density.at(self.density.table.as_ref().map_or(ATMOSPHERE, |table| table.span()[0].max(ATMOSPHERE)))
    }

    /// Whether it is lighter at the surface than any liquid.
    pub fn is_gas(&self) -> bool {
        /// In kg/m³.
        const LIGHTEST_LIQUID: f64 = 25.0;
        self.surface_density.is_some_and(|density| density < LIGHTEST_LIQUID)
    }
}

/// The phases in the solver's order, which moves the reference phase to the end.
#[derive(Clone)]
pub(crate) struct Phases {
    phases: Vec<Phase>,
    /// Where the reference phase stands in the case.
    listed_at: usize,
    /// None, one, or one each way between two phases.
    pub solutions: Vec<Solution>,
    /// With their names.
    pub tracers: Vec<(String, Tracer)>,
}

impl core::ops::Deref for Phases {
    type Target = [Phase];

    fn deref(&self) -> &[Phase] {
        &self.phases
    }
}

impl core::ops::DerefMut for Phases {
    fn deref_mut(&mut self) -> &mut [Phase] {
        &mut self.phases
    }
}

impl Phases {
    /// From phases in the order of the case.
    pub(super) fn new(mut phases: Vec<Phase>, reference: usize) -> Self {
        phases[reference..].rotate_left(1);
        Self { phases, listed_at: reference, solutions: Vec::new(), tracers: Vec::new() }
    }

    pub fn reference(&self) -> usize {
        self.len() - 1
    }

    /// The solver's index of each phase, in the order of the case.
    pub fn as_listed(&self) -> impl Iterator<Item = usize> + Clone + use<> {
        (0..self.listed_at).chain([self.reference()]).chain(self.listed_at..self.reference())
    }

    /// The phase that a water cut is of, if there is one beside it: the one so named, or else the densest.
    pub fn water(&self) -> Option<usize> {
        let densest = (1..self.len())
            .fold(0, |best, a| if self[a].surface_density > self[best].surface_density { a } else { best });
        (self.len() > 1).then(|| self.iter().position(Phase::is_water).unwrap_or(densest))
    }

    /// The names of what the phases carry, in the order of every list of concentrations: each solute, then each tracer.
    pub fn carried(&self) -> impl Iterator<Item = &str> {
        self.solutions
            .iter()
            .map(|solution| self[solution.solute].name.as_str())
            .chain(self.tracers.iter().map(|(name, _)| name.as_str()))
    }

    /// The phase that carries each of those.
    pub fn carriers(&self) -> impl Iterator<Item = usize> {
        self.solutions
            .iter()
            .map(|solution| solution.solvent)
            .chain(self.tracers.iter().map(|(_, tracer)| tracer.phase))
    }

    /// The only phase, or the one that is known to be water.
    pub(super) fn lone_or_water(&self) -> Option<usize> {
        if self.len() == 1 { Some(0) } else { self.iter().position(Phase::is_water) }
    }

    /// Whether there is a tracer, or a solute that diffuses or disperses.
    pub fn spreads(&self) -> bool {
        !self.tracers.is_empty() || self.solutions.iter().any(|solution| !solution.spreading.is_none())
    }

    fn names(&self) -> Vec<&str> {
        self.iter().map(|phase| phase.name.as_str()).collect()
    }

    /// Reads a table that has a value for some of the phases.
    pub(super) fn each<'a, T>(
        &self,
        item: &Item<'a>,
        read: impl Fn(usize, &Item<'a>) -> Result<T>,
    ) -> Result<Vec<Option<T>>> {
        if !item.is_table() {
            let error = item.error("must name the phase that each value is for");
            return Err(error.with_help(format!("write it as {{ {} = … }}", self[0].name)));
        }
        let section = item.keyed_by("phase", "phases", &self.names())?;
        (0..self.len()).map(|phase| section.optional(&self[phase].name, |item| read(phase, item))).collect()
    }

    /// The phase that an item names.
    pub(super) fn named_by(&self, item: &Item) -> Result<usize> {
        item.index_among(&self.names())
    }

    pub(super) fn refuse_capillary_of_reference(&self, item: &Item, phase: usize) -> Result<()> {
        if phase != self.reference() {
            return Ok(());
        }
        let error = item.error("is given for the reference phase, from which capillary pressures are measured");
        Err(error.with_help("give it for the other phase, or set `reference = true` on another phase"))
    }
}

/// Names become parts of file names and column headers, on file systems that may ignore case.
pub(super) fn read_name<'a>(item: &Item, mut taken: impl Iterator<Item = &'a String>) -> Result<String> {
    let name = item.text()?;
    if !is_plain_name(name) {
        let error = item.error("must be 1 to 40 letters, digits, `_` or `-`, since it goes into the names of files");
        return Err(error.with_help("for example, \"light_oil\""));
    }
    if taken.any(|other| other.to_lowercase() == name.to_lowercase()) {
        return Err(item
            .error(format!("repeats \"{name}\""))
            .with_help("give each phase and tracer its own name, by more than letter case"));
    }
    Ok(name.into())
}
