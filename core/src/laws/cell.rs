//! The laws and parameters of every cell.

use core::ops::Range;

use super::{CellCurves, CurveValues, Curves, Fluids, JointTable, Pores, RowParameters, Solution, out_of_line};
use crate::ad::{Dual, Duals};
use crate::lanes::Lanes;

/// All that a model may read of a row besides its unknowns. A hot loop holds a copy, and need not look for each array again.
#[derive(Clone, Copy)]
pub(crate) struct Laws<'a, const P: usize> {
    pub fluids: Fluids<'a, P>,
    /// None, one, or one each way between two phases.
    pub solutions: &'a [Solution],
    pub pores: Pores<'a>,
    /// Each row's `−g·x`, m²/s².
    pub geopotential: &'a [f64],
    /// Each row's rock type; empty if there is only one.
    pub rock_types: &'a [u32],
    /// Each rock type's curves.
    pub curves: &'a [[Curves; P]],
    /// The critical saturations of each rock type or of each row, and each row's place among them.
    pub critical_saturations: &'a [[f64; P]],
    pub critical_places: &'a [u32],
    /// The joint tables of the first few rock types, where they have one.
    pub joint_tables: &'a [Option<JointTable>],
    /// Each row's; empty if no curve needs it.
    pub leverett_scales: &'a [f64],
    /// None where each curve is simply a function of the saturations.
    pub parameters: Option<&'a RowParameters>,
    /// Whether relative permeabilities have the slopes of the paper's linearisation.
    pub is_taylor: bool,
}

impl<'a, const P: usize> Laws<'a, P> {
    /// These laws, in a form that shows the compiler that nothing depends on the pressure, which must be so.
    #[inline(always)]
    pub fn incompressible(self) -> Self {
        Self { fluids: self.fluids.incompressible(), pores: Pores { initial_pressures: &[], ..self.pores }, ..self }
    }

    /// How many of some rows have the rock type of the first, and laws for those alone, which need not look it up.
    #[inline(always)]
    pub fn of_run(self, rows: Range<usize>) -> (Self, usize) {
        let (kind, types) = (self.rock_type(rows.start), self.rock_types.get(rows.clone()).unwrap_or_default());
        let laws = Self {
            rock_types: &[],
            curves: &self.curves[kind..=kind],
            joint_tables: self.joint_tables.get(kind..=kind).unwrap_or(&[None]),
            ..self
        };
        (laws, types.iter().position(|&other| other as usize != kind).unwrap_or(rows.len()))
    }

    /// The solvent and the solute of the first solution, which there must be.
    #[inline(always)]
    pub fn pair(&self) -> [usize; 2] {
        [self.solutions[0].solvent, self.solutions[0].solute]
    }

    #[inline(always)]
    fn rock_type(&self, row: usize) -> usize {
        self.rock_types.get(row).map_or(0, |&number| number as usize)
    }

    /// A row's saturation functions, at these saturations.
    #[inline(always)]
    pub fn curve_values<const D: usize>(&self, row: usize, saturation: Duals<P, D>) -> CurveValues<P, D> {
        let (curves, leverett_scale) =
            (&self.curves[self.rock_type(row)], self.leverett_scales.get(row).copied().unwrap_or(1.0));
        if let Some(Some(table)) = self.joint_tables.get(self.rock_type(row)).filter(|_| JointTable::serves(P))
            && let Some(mut values) = table.at(saturation)
        {
            if let Some(factor) = curves[0].capillary.leverett {
                values.capillary = values.capillary * (factor * leverett_scale);
            }
            return values;
        }
        let cell = CellCurves { curves, leverett_scale, parameters: self.parameters, row, remembers: true };
        if self.parameters.is_some() {
            return out_of_line(move || cell.values(saturation));
        }
        cell.values(saturation)
    }

    /// The saturation up to which each phase cannot flow in a row.
    #[inline(always)]
    pub fn critical_saturations(&self, row: usize) -> Lanes<P> {
        Lanes(self.critical_saturations[self.critical_places.get(row).map_or(0, |&place| place as usize)])
    }
}

impl CellCurves<'_> {
    /// For `P` phases, of which the last is the reference.
    #[inline(always)]
    pub(super) fn values<const P: usize, const D: usize>(&self, saturation: Duals<P, D>) -> CurveValues<P, D> {
        let mut saturations = [Dual::constant(0.0); P];
        (0..P).for_each(|a| saturations[a] = saturation.lane(a));
        let mut relperm = [Dual::constant(0.0); P];
        let mut capillary = relperm;
        for a in 0..P {
            relperm[a] = self.relperm(a, &saturations);
        }
        for a in 0..P - 1 {
            capillary[a] = self.capillary(a, &saturations);
        }
        CurveValues { relperm: Duals::of(|a| relperm[a]), capillary: Duals::of(|a| capillary[a]) }
    }
}
