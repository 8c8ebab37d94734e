//! What turns a hydrologist's heads and conductivities into pressures and permeabilities.

use super::phases::Phases;
use super::reader::{Item, Result};
use crate::mesh::length;
use crate::units::{ATMOSPHERE, STANDARD_GRAVITY};

#[derive(Clone, Copy)]
pub(crate) struct HeadScale {
    /// The phase that heads are of.
    pub water: usize,
    /// The lightest phase, if that is a gas beside it.
    pub air: Option<usize>,
    /// The size of gravity, m/s².
    pub gravity: f64,
    /// The pressure at a water table, Pa.
    pub atmosphere: f64,
}

impl HeadScale {
    /// A case that allows a `min_pressure` below zero counts its pressures from the atmosphere's.
    pub(super) fn new(phases: &Phases, gravity: [f64; 3], min_pressure: f64) -> Self {
        let water = phases.water().unwrap_or(0);
        let lightest =
            (0..phases.len()).min_by(|&a, &b| phases[a].least_density().total_cmp(&phases[b].least_density()));
        Self {
            water,
            air: lightest.filter(|&a| a != water && phases[a].is_gas()),
            gravity: Some(length(gravity)).filter(|&size| size > 0.0).unwrap_or(STANDARD_GRAVITY),
            atmosphere: if min_pressure < 0.0 { 0.0 } else { ATMOSPHERE },
        }
    }

    /// Refuses an item that needs a liquid, if the case has none.
    pub(super) fn require_water(&self, item: &Item, phases: &Phases) -> Result<()> {
        if phases[self.water].is_gas() {
            return Err(item.error("is of water, and the case has no liquid").with_help("add a phase named \"water\""));
        }
        Ok(())
    }

    /// The permeability of rock that has a conductivity of 1 m/s, m².
    pub(super) fn permeability(&self, phases: &Phases) -> f64 {
        phases[self.water].viscosity.at(ATMOSPHERE) / (phases[self.water].least_density() * self.gravity)
    }
}
