//! Darcy's law across a face, with each phase's mobility from upstream:
//!
//! ```text
//! ΔΦ = (p₁ − pc₁) − (p₂ − pc₂) + ρ (Γ₁ − Γ₂)     the drop in potential, Pa; Γ is the geopotential
//! q  = T · λ_upstream · ΔΦ                       the volume rate from cell 1 to cell 2, m³/s
//! ```

use super::{Cell, Face};
use crate::ad::Duals;
use crate::lanes::{Lanes, Mask};

/// The flow of each phase across a face, from its first cell to its second.
pub(in crate::solver) struct Flow<const P: usize, const D: usize> {
    /// `ρ`: the mean of the two cells' densities, kg/m³.
    pub density: Duals<P, D>,
    /// `ΔΦ`, Pa.
    pub potential_drop: Duals<P, D>,
    pub is_from_first: Mask<P>,
    /// `λ_upstream`, 1/(Pa s).
    pub mobility: Duals<P, D>,
    /// `q`, m³/s.
    pub volume: Duals<P, D>,
}

#[inline(always)]
pub(in crate::solver) fn flow<const P: usize, const D: usize>(
    face: Face<D>,
    first: &Cell<P, D>,
    second: &Cell<P, D>,
) -> Flow<P, D> {
    let density = (first.density + second.density) * 0.5;
    let gravity = density * (first.geopotential - second.geopotential);
    // The large terms cancel first, so that the small ones survive.
    let large = (second.capillary - first.capillary) + (first.pressure - second.pressure) + gravity;
    let potential_drop = large + (face.correction + (first.remainder - second.remainder));
    let is_from_first = potential_drop.value.exceeds(Lanes::ZERO);
    let mobility = first.mobility.when(is_from_first, second.mobility);
    Flow { density, potential_drop, is_from_first, mobility, volume: mobility * face.transmissibility * potential_drop }
}
