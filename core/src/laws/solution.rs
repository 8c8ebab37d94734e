//! One phase's substance, dissolved in another phase at equilibrium.
//!
//! Where the solute's own phase is present, the solution is saturated. Where that phase has vanished, its saturation goes
//! on below zero, and tells how far the solution is from saturated:
//!
//! ```text
//! X = X_saturated (1 + s),     −1 ≤ s < 0
//! ```
//!
//! The solvent's saturation is higher by as much, so that they still add up to one. With these *extended saturations*
//! no cell has to change its variables when a phase appears or vanishes.

use super::{Property, Spreading};
use crate::ad::Real;

/// A table may reach zero, but the extended saturations are fractions of the solubility.
const LEAST_SOLUBILITY: f64 = 1e-12;

#[derive(Clone)]
pub(crate) struct Solution {
    pub solvent: usize,
    pub solute: usize,
    /// The lighter of the two. Its pressure sets the solubility, as in Henry's law.
    pub gas: usize,
    /// The mass fraction of solute in the saturated solution.
    pub solubility: Property,
    pub density: MixingRule,
    /// The rise of the viscosity's logarithm with the mass fraction.
    pub viscosity_exponent: f64,
    pub spreading: Spreading,
}

/// How a solute changes the density.
#[derive(Clone, Copy)]
pub(crate) enum MixingRule {
    /// `ρ + slope · X`, in kg/m³.
    Slope(f64),
    /// The volumes add up, with the solute at this density, kg/m³.
    Apparent(f64),
}

impl Solution {
    /// At the pressure of its `gas`.
    #[inline(always)]
    pub fn solubility_at<T: Real>(&self, pressure: T) -> T {
        self.solubility.at(pressure).at_least(LEAST_SOLUBILITY)
    }

    /// The mass fraction of solute over the solubility, by the solute's extended saturation.
    #[inline(always)]
    pub fn fullness<T: Real>(extended: T) -> T {
        if extended.value() < 0.0 { extended + 1.0 } else { 1.0.into() }
    }

    /// In kg/m³, with this mass fraction of solute in a solvent of the `pure` density.
    #[inline(always)]
    pub fn density<T: Real>(&self, pure: T, dissolved: T) -> T {
        match self.density {
            MixingRule::Slope(slope) => pure + dissolved * slope,
            MixingRule::Apparent(apparent) => pure / (dissolved * (pure * (1.0 / apparent) - 1.0) + 1.0),
        }
    }

    /// The solvent's viscosity over the solution's (Arrhenius 1887).
    #[inline(always)]
    pub fn relative_fluidity<T: Real>(&self, dissolved: T) -> T {
        let value = libm::exp(-self.viscosity_exponent * dissolved.value());
        dissolved.chain(value, -self.viscosity_exponent * value)
    }

    /// The mass of solute that saturates a kilogram of solvent.
    pub fn uptake<T: Real>(solubility: T) -> T {
        solubility / (T::from(1.0) - solubility)
    }

    /// This law, for pressures measured from `offset`.
    pub fn measured_from(&self, offset: f64) -> Self {
        Self { solubility: self.solubility.measured_from(offset), ..self.clone() }
    }
}

/// Turns a cell's extended saturations into its true ones, where these two phases mix.
#[inline(always)]
pub(crate) fn unextend<T: Real>(saturations: &mut [T], [first, second]: [usize; 2]) {
    for [absent, other] in [[first, second], [second, first]] {
        if saturations[absent].value() < 0.0 {
            saturations[other] = saturations[other] + saturations[absent];
            saturations[absent] = 0.0.into();
        }
    }
}

/// Extends a cell's saturations, for a solution of this [fullness](Solution::fullness). It is saturated, whatever that
/// says, beside its solute's phase; and without solvent, where no equation would tell its fullness.
#[inline(always)]
pub(crate) fn extend(saturations: &mut [f64], solution: &Solution, fullness: f64) {
    /// Less solvent than this counts as none.
    const TRACE: f64 = 1e-10;
    let extended = fullness.max(0.0) - 1.0;
    if saturations[solution.solute] == 0.0 && saturations[solution.solvent] > TRACE && extended < -f64::EPSILON {
        saturations[solution.solute] = extended;
        saturations[solution.solvent] -= extended;
    }
}
