//! Constitutive laws: small pure functions that know nothing of meshes. Each takes any [`Real`] number, so none has
//! a derivative written out.

mod capillary;
mod cell;
mod cell_curves;
pub(crate) mod correlations;
mod fluid;
pub(crate) mod formulas;
mod hysteresis;
mod joint_table;
mod pores;
mod power;
mod relperm;
mod solution;
mod spreading;
mod stretch;
mod table;
#[cfg(test)]
mod tests;
mod tracer;

use alloc::sync::Arc;

use crate::ad::{Duals, Real};
pub(crate) use capillary::{Capillary, Shape};
pub(crate) use cell::Laws;
pub(crate) use cell_curves::{CellCurves, RowParameters};
pub(crate) use fluid::{Density, Fluid, Fluids, PressureTable, Property};
pub(crate) use hysteresis::{Hysteresis, ImbibitionCapillary, Scanning};
pub(crate) use joint_table::JointTable;
pub(crate) use pores::{Pores, pore_growth};
pub(crate) use relperm::{Interpolation, Pairing, Relperm, ThreePhase};
pub(crate) use solution::{MixingRule, Solution, extend, unextend};
pub(crate) use spreading::Spreading;
pub(crate) use stretch::Stretch;
pub(crate) use table::Table;
pub(crate) use tracer::Tracer;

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
    pub fn between(residual: f64, fullest: f64) -> Self {
        Self { residual, stretch: 1.0 / (fullest - residual) }
    }

    /// The saturation at which the others are at their residuals.
    pub fn fullest(self) -> f64 {
        self.residual + 1.0 / self.stretch
    }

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
    pub hysteresis: Option<Arc<Hysteresis>>,
    pub nesting: Nesting,
}

impl Curves {
    pub fn new(relperm: Relperm, capillary: Capillary, residual: f64) -> Self {
        Self { relperm, capillary, residual, hysteresis: None, nesting: Nesting::default() }
    }

    /// Whether capillary pressure can drive flow within one kind of rock.
    pub fn has_capillarity(&self) -> bool {
        !self.capillary.shape.is_constant() || self.hysteresis.as_ref().is_some_and(|law| law.capillary.is_some())
    }
}

/// A phase's neighbours in the order of wetting, among those with a capillary curve on its side of the reference phase.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Nesting {
    /// The next one away from the reference phase, and the next one towards it.
    pub outer: Option<usize>,
    pub inner: Option<usize>,
}

/// Narrows a range to where something that holds at its low end ceases to.
pub(crate) fn bracket(mut low: f64, mut high: f64, holds: impl Fn(f64) -> bool) -> [f64; 2] {
    for _ in 0..56 {
        let middle = low.midpoint(high);
        *(if holds(middle) { &mut low } else { &mut high }) = middle;
    }
    [low, high]
}

/// A gauge or a tap reads the pressure of a phase that has at least this fraction of a cell's mobility.
pub(crate) const TRACE_OF_MOBILITY: f64 = 1e-4;

/// Keeps a rare or a long piece of work out of the many loops that it would be compiled into.
#[inline(never)]
fn out_of_line<R>(work: impl FnOnce() -> R) -> R {
    work()
}
