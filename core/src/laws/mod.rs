//! Constitutive laws: small pure functions that know nothing of meshes.

mod capillary;
pub(crate) mod formulas;
mod power;
mod relperm;
mod table;
#[cfg(test)]
mod tests;

pub(crate) use capillary::{Capillary, Shape};
pub(crate) use relperm::Relperm;
pub(crate) use table::Table;

/// A function's value and derivative at one point.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Sloped {
    pub value: f64,
    pub slope: f64,
}

/// The map from a phase's saturation to its effective saturation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct MobileRange {
    pub residual: f64,
    /// One over the share of the pore space that all residuals leave.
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

    /// The same law, for pressures measured from `datum`.
    pub fn measured_from(self, datum: f64) -> Self {
        Self { rho0: self.at(datum), psi: self.psi }
    }
}

/// One phase's saturation functions in one kind of rock.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Curves {
    pub relperm: Relperm,
    pub capillary: Capillary,
}
