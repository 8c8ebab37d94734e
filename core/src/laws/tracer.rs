//! A substance so dilute that it changes nothing of the flow.

use super::Spreading;

/// Where a case gives no bulk density, its grains are of quartz, kg/m³.
const GRAIN_DENSITY: f64 = 2650.0;

#[derive(Clone, Copy)]
pub(crate) struct Tracer {
    /// The one that carries it.
    pub phase: usize,
    pub spreading: Spreading,
    /// What there is of it in all, over what is in that phase, besides the sorption that follows.
    pub retardation: f64,
    /// `K_d`, m³/kg, and the rock's dry bulk density, kg/m³, if the case gives that.
    pub distribution_coefficient: f64,
    pub bulk_density: Option<f64>,
    /// `ln 2` over its half-life, 1/s.
    pub decay_rate: f64,
}

impl Tracer {
    /// The volume of its phase that holds as much of it as a cubic metre of rock has sorbed.
    pub fn sorbed_volume(&self, porosity: f64) -> f64 {
        self.distribution_coefficient * self.bulk_density.unwrap_or((1.0 - porosity) * GRAIN_DENSITY)
    }
}
