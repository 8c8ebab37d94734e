//! The laws of one cell, as functions of its whole state.

use super::{Curves, ValueAndDerivative};
use crate::lanes::Lanes;

/// For `P` phases, of which the last is the reference.
#[derive(Clone, Copy)]
pub(crate) struct CellLaws<'a, const P: usize> {
    pub curves: &'a [Curves; P],
    /// The rock's `√(φ/k)`, 1/m, for the capillary curves that Leverett's scaling applies to.
    pub leverett_scale: f64,
}

impl<const P: usize> CellLaws<'_, P> {
    /// Each phase's `λ = kr / μ`, from its fluidity `1 / μ`. Both are in 1/(Pa s).
    #[inline(always)]
    pub fn mobility(&self, saturation: &[f64; P], fluidity: Lanes<P>) -> ValueAndDerivative<Lanes<P>> {
        let mut mobility = ValueAndDerivative { value: Lanes::ZERO, derivative: Lanes::ZERO };
        for a in 0..P {
            let relperm = self.curves[a].relperm.at(saturation, a);
            mobility.value[a] = relperm.value * fluidity[a];
            mobility.derivative[a] = relperm.derivative * fluidity[a];
        }
        mobility
    }

    /// The derivative of every other phase's mobility by the saturation of phase `by`.
    pub fn mobility_cross_derivative(&self, saturation: &[f64; P], fluidity: Lanes<P>, by: usize) -> Lanes<P> {
        Lanes::of(|a| self.curves[a].relperm.cross_derivative(saturation, a, by) * fluidity[a])
    }

    /// Each phase's `pc = p_reference − p_phase`, Pa.
    #[inline(always)]
    pub fn capillary(&self, saturation: &[f64; P]) -> ValueAndDerivative<Lanes<P>> {
        let mut capillary = ValueAndDerivative { value: Lanes::ZERO, derivative: Lanes::ZERO };
        for a in 0..P {
            let pressure = self.curves[a].capillary.at(saturation, a, self.leverett_scale);
            capillary.value[a] = pressure.value;
            capillary.derivative[a] = pressure.derivative;
        }
        capillary
    }
}
