//! The laws of one cell, as functions of its whole state.

use super::{Curves, ValueAndDerivative};
use crate::lanes::Lanes;

/// The laws of every row. A hot loop holds a copy, and need not look for each array again.
#[derive(Clone, Copy)]
pub(crate) struct RockLaws<'a, const P: usize> {
    /// Each row's; empty if there is only one.
    pub types: &'a [u32],
    /// Each type's.
    pub curves: &'a [[Curves; P]],
    pub critical_saturations: &'a [[f64; P]],
    /// Each row's; empty if no curve needs it.
    pub leverett_scales: &'a [f64],
}

impl<'a, const P: usize> RockLaws<'a, P> {
    #[inline(always)]
    fn type_of(&self, row: usize) -> usize {
        self.types.get(row).map_or(0, |&number| number as usize)
    }

    #[inline(always)]
    pub fn at(&self, row: usize) -> CellLaws<'a, P> {
        CellLaws {
            curves: &self.curves[self.type_of(row)],
            leverett_scale: self.leverett_scales.get(row).copied().unwrap_or(1.0),
        }
    }

    #[inline(always)]
    pub fn critical_saturations(&self, row: usize) -> Lanes<P> {
        Lanes(self.critical_saturations[self.type_of(row)])
    }

    /// How many rows from `first` on are of its type, up to `most`.
    #[inline(always)]
    pub fn alike_from(&self, first: usize, most: usize) -> usize {
        self.types
            .get(first..first + most)
            .map_or(most, |types| types.iter().take_while(|&&each| each == types[0]).count())
    }
}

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
        for a in 0..P - 1 {
            let pressure = self.curves[a].capillary.at(saturation, a, self.leverett_scale);
            capillary.value[a] = pressure.value;
            capillary.derivative[a] = pressure.derivative;
        }
        capillary
    }
}
