//! Constitutive laws: small pure functions that know nothing of meshes.

mod capillary;
mod cell;
mod fluid;
pub(crate) mod formulas;
mod power;
mod relperm;
mod table;
#[cfg(test)]
mod tests;

pub(crate) use capillary::{Capillary, Shape};
pub(crate) use cell::{CellLaws, RockLaws};
pub(crate) use fluid::{Density, Fluid, PressureTable, Viscosity};
pub(crate) use relperm::{Pairing, Relperm};
pub(crate) use table::Table;

/// A law's value at a state, and its derivative by the phase's own saturation.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct ValueAndDerivative<T = f64> {
    pub value: T,
    pub derivative: T,
}

impl ValueAndDerivative {
    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        Self { value: factor * self.value, derivative: factor * self.derivative }
    }
}

/// The map from a phase's saturation to its effective saturation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct MobileRange {
    pub residual: f64,
    /// `1 / (1 − Σ residuals)`, over all phases.
    pub stretch: f64,
}

impl MobileRange {
    #[inline(always)]
    fn effective(self, saturation: f64) -> f64 {
        (saturation - self.residual) * self.stretch
    }
}

/// One phase's saturation functions in one kind of rock.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Curves {
    pub relperm: Relperm,
    pub capillary: Capillary,
    /// The residual saturation that the case gives.
    pub residual: f64,
}
