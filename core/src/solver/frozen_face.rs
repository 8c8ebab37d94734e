//! A face or connection as a local solve sees it: its total flow, and all that lies beyond it, are fixed.

use crate::lanes::Lanes;

pub(super) struct FrozenFace<const P: usize> {
    /// `Δt · T`, times the density on the face over that in the cell, m³ s.
    pub conductance: Lanes<P>,
    /// The volume of all phases that leaves, over the conductance: `Σ λ ΔΦ`, 1/s.
    pub total_flow: f64,
    /// In 1/(Pa s).
    pub mobility_beyond: Lanes<P>,
    /// What gravity and the capillary pressure beyond add to each phase's drop in potential, Pa.
    pub fixed_drop: Lanes<P>,
    /// One where the cell's own capillary pressure counts against that, else zero.
    pub capillary_weight: Lanes<P>,
}
