//! Molecular diffusion and mechanical dispersion of what a phase carries. With `m = ρ u` the phase's mass flux:
//!
//! ```text
//! J = −(φ S ρ D + α_T |m| + (α_L − α_T) m mᵀ / |m|) ∇X     (Scheidegger 1961)
//! ```

#[derive(Clone, Copy, Default)]
pub(crate) struct Spreading {
    /// `D`, m²/s.
    pub diffusion: f64,
    /// `α_L` and `α_T`, m.
    pub dispersivity: f64,
    pub transverse_dispersivity: f64,
}

impl Spreading {
    pub fn is_none(&self) -> bool {
        self.diffusion + self.dispersivity + self.transverse_dispersivity == 0.0
    }

    /// The tensor of mechanical dispersion in a mass flux, times a unit normal, kg/(m s).
    pub fn dispersion_along(&self, flux: [f64; 3], normal: [f64; 3]) -> [f64; 3] {
        let size = libm::sqrt(flux.iter().map(|each| each * each).sum());
        let cosine = (0..3).map(|k| flux[k] * normal[k]).sum::<f64>() / size.max(f64::MIN_POSITIVE);
        let excess = (self.dispersivity - self.transverse_dispersivity) * cosine;
        core::array::from_fn(|k| self.transverse_dispersivity * size * normal[k] + excess * flux[k])
    }
}
