//! The phases of a case, and tables that have a value for each.

use alloc::{format, string::String, vec::Vec};

use super::field::Field;
use super::reader::{Item, Result};
use crate::Place;
use crate::laws::{Curves, Density, MobileRange, Viscosity};

#[derive(Clone)]
pub(crate) struct Phase {
    pub name: String,
    pub place: Place,
    pub density: Density,
    pub density_place: Place,
    /// In kg/m³, if it is known.
    pub surface_density: Option<f64>,
    pub viscosity: Viscosity,
    pub range: MobileRange,
    pub curves: Curves,
    /// The end points, where they vary by cell.
    pub residuals: Option<Field>,
    pub max_relperms: Option<Field>,
}

impl Phase {
    /// At depth it is as dense as a liquid, so only its name tells.
    pub fn is_co2(&self) -> bool {
        self.name.eq_ignore_ascii_case("co2")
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
        Self { phases, listed_at: reference }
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
        let is_named = |phase: &Phase| ["water", "brine"].iter().any(|name| phase.name.eq_ignore_ascii_case(name));
        let densest = (1..self.len())
            .fold(0, |best, a| if self[a].surface_density > self[best].surface_density { a } else { best });
        (self.len() > 1).then(|| self.iter().position(is_named).unwrap_or(densest))
    }

    fn names(&self) -> Vec<&str> {
        self.iter().map(|phase| phase.name.as_str()).collect()
    }

    /// Reads a table that has a value for some of the phases.
    pub(super) fn each<T>(&self, item: &Item, read: impl Fn(usize, &Item) -> Result<T>) -> Result<Vec<Option<T>>> {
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
