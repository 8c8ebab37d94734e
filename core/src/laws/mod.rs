//! Constitutive laws: small pure functions that know nothing of meshes. Each takes any [`Real`] number, so none has
//! a derivative written out.

mod capillary;
mod cell;
mod fluid;
pub(crate) mod formulas;
mod joint_table;
mod pores;
mod power;
mod relperm;
mod table;
#[cfg(test)]
mod tests;

use crate::ad::{Duals, Real};
pub(crate) use capillary::{Capillary, Shape};
pub(crate) use cell::Laws;
pub(crate) use fluid::{Density, Fluid, Fluids, PressureTable, Viscosity};
pub(crate) use joint_table::JointTable;
pub(crate) use pores::{Pores, pore_growth};
pub(crate) use relperm::{Pairing, Relperm};
pub(crate) use table::Table;

/// Every phase's saturation functions, evaluated in one cell.
#[derive(Clone, Copy)]
pub(crate) struct CurveValues<const P: usize, const D: usize> {
    pub relperm: Duals<P, D>,
    /// `pc = p_reference − p_phase`, Pa.
    pub capillary: Duals<P, D>,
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
    fn effective<T: Real>(self, saturation: T) -> T {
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

/// A gauge or a tap reads the pressure of a phase that has at least this fraction of a cell's mobility.
pub(crate) const TRACE_OF_MOBILITY: f64 = 1e-4;
