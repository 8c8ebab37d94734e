//! The laws of one cell, as functions of its whole state.

use core::ops::Range;

use super::{CurveValues, Curves, JointTable, ValueAndDerivative};
use crate::lanes::Lanes;

/// So many rows stay in the fastest cache from one short loop to the next.
pub(crate) const BATCH: usize = 128;

/// The laws of every row. A hot loop holds a copy, and need not look for each array again.
#[derive(Clone, Copy)]
pub(crate) struct RockLaws<'a, const P: usize> {
    /// Each row's; empty if there is only one.
    pub types: &'a [u32],
    /// Each type's.
    pub curves: &'a [[Curves; P]],
    pub critical_saturations: &'a [[f64; P]],
    /// Of the first few types, where they have one.
    pub joint_tables: &'a [Option<JointTable>],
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
            joint_table: self
                .joint_tables
                .get(self.type_of(row))
                .filter(|_| JointTable::serves(P))
                .and_then(Option::as_ref),
            leverett_scale: self.leverett_scales.get(row).copied().unwrap_or(1.0),
        }
    }

    /// Whether every row has the same.
    #[inline(always)]
    pub fn are_uniform(&self) -> bool {
        self.types.is_empty() && self.leverett_scales.is_empty()
    }

    #[inline(always)]
    pub fn critical_saturations(&self, row: usize) -> Lanes<P> {
        Lanes(self.critical_saturations[self.type_of(row)])
    }

    /// Cuts some rows into batches of one type, of at most [`BATCH`].
    #[inline(always)]
    pub fn batches(&self, mut rows: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        core::iter::from_fn(move || {
            let (first, most) = (rows.start, rows.len().min(BATCH));
            let alike = |types: &[u32]| types.iter().take_while(|&&each| each == types[0]).count();
            rows.start += self.types.get(first..first + most).map_or(most, alike);
            (most > 0).then_some(first..rows.start)
        })
    }
}

/// For `P` phases, of which the last is the reference.
#[derive(Clone, Copy)]
pub(crate) struct CellLaws<'a, const P: usize> {
    pub curves: &'a [Curves; P],
    pub joint_table: Option<&'a JointTable>,
    /// The rock's `√(φ/k)`, 1/m, for the capillary curves that Leverett's scaling applies to.
    pub leverett_scale: f64,
}

impl<const P: usize> CellLaws<'_, P> {
    /// All curves at once.
    #[inline(always)]
    pub fn at(&self, saturation: Lanes<P>) -> CurveValues<P> {
        match self.look_up(saturation) {
            Some(values) => values,
            None => CurveValues {
                relperm: self.mobility(&saturation, Lanes([1.0; P])),
                capillary: self.capillary(&saturation),
            },
        }
    }

    /// The same, where the joint table has them.
    #[inline(always)]
    pub fn look_up(&self, saturation: Lanes<P>) -> Option<CurveValues<P>> {
        let mut values = self.joint_table?.at(saturation)?;
        if let Some(factor) = self.curves[0].capillary.leverett {
            values.capillary = values.capillary.times(factor * self.leverett_scale);
        }
        Some(values)
    }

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
