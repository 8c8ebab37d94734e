//! Constitutive laws: small pure functions that know nothing of meshes.

mod capillary;
mod cell;
pub(crate) mod formulas;
mod power;
mod relperm;
mod table;
#[cfg(test)]
mod tests;

pub(crate) use capillary::{Capillary, Shape};
pub(crate) use cell::CellLaws;
pub(crate) use relperm::Relperm;
pub(crate) use table::Table;

/// A law's value at a state, and its derivative by the phase's own saturation.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct ValueAndDerivative<T = f64> {
    pub value: T,
    pub derivative: T,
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

/// `rho0 + psi · p`, in kg/m³.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Density {
    pub rho0: f64,
    pub psi: f64,
}

impl Density {
    #[inline(always)]
    pub fn at(self, pressure: f64) -> f64 {
        self.rho0 + self.psi * pressure
    }

    /// The same law, for pressures measured from `offset`.
    pub fn measured_from(self, offset: f64) -> Self {
        Self { rho0: self.at(offset), psi: self.psi }
    }
}

/// What the solver needs of a phase besides its curves.
#[derive(Clone, Copy)]
pub(crate) struct Fluid {
    /// For pressures measured from the problem's pressure offset.
    pub density: Density,
    /// One over the viscosity, 1/(Pa s).
    pub fluidity: f64,
}

/// One phase's saturation functions in one kind of rock.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Curves {
    pub relperm: Relperm,
    pub capillary: Capillary,
}
