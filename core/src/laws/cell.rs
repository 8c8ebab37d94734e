//! The laws and parameters of every cell.

use core::ops::Range;

use super::{CurveValues, Curves, Fluids, JointTable, Pores};
use crate::ad::{Dual, Duals};
use crate::lanes::Lanes;

/// All that a model may read of a row besides its unknowns. A hot loop holds a copy, and need not look for each array again.
#[derive(Clone, Copy)]
pub(crate) struct Laws<'a, const P: usize> {
    pub fluids: Fluids<'a, P>,
    pub pores: Pores<'a>,
    /// Each row's `−g·x`, m²/s².
    pub geopotential: &'a [f64],
    /// Each row's rock type; empty if there is only one.
    pub rock_types: &'a [u32],
    /// Each rock type's curves.
    pub curves: &'a [[Curves; P]],
    pub critical_saturations: &'a [[f64; P]],
    /// The joint tables of the first few rock types, where they have one.
    pub joint_tables: &'a [Option<JointTable>],
    /// Each row's; empty if no curve needs it.
    pub leverett_scales: &'a [f64],
    /// What each row remembers of its history: an array for each name that the model gives.
    #[cfg_attr(not(test), expect(dead_code, reason = "immiscible fluids remember nothing"))]
    pub memory: &'a [alloc::vec::Vec<f64>],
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
            critical_saturations: &self.critical_saturations[kind..=kind],
            joint_tables: self.joint_tables.get(kind..=kind).unwrap_or(&[None]),
            ..self
        };
        (laws, types.iter().position(|&other| other as usize != kind).unwrap_or(rows.len()))
    }

    #[inline(always)]
    fn rock_type(&self, row: usize) -> usize {
        self.rock_types.get(row).map_or(0, |&number| number as usize)
    }

    #[inline(always)]
    pub fn curves(&self, row: usize) -> CellCurves<'a, P> {
        let joint_table = self.joint_tables.get(self.rock_type(row)).filter(|_| JointTable::serves(P));
        CellCurves {
            curves: &self.curves[self.rock_type(row)],
            joint_table: joint_table.and_then(Option::as_ref),
            leverett_scale: self.leverett_scales.get(row).copied().unwrap_or(1.0),
        }
    }

    /// The saturation up to which each phase cannot flow in a row.
    #[inline(always)]
    pub fn critical_saturations(&self, row: usize) -> Lanes<P> {
        Lanes(self.critical_saturations[self.rock_type(row)])
    }
}

/// The saturation functions of one cell, for `P` phases of which the last is the reference.
#[derive(Clone, Copy)]
pub(crate) struct CellCurves<'a, const P: usize> {
    pub curves: &'a [Curves; P],
    pub joint_table: Option<&'a JointTable>,
    /// The rock's `√(φ/k)`, 1/m, for the capillary curves that Leverett's scaling applies to.
    pub leverett_scale: f64,
}

impl<const P: usize> CellCurves<'_, P> {
    #[inline(always)]
    pub fn at<const D: usize>(&self, saturation: Duals<P, D>) -> CurveValues<P, D> {
        if let Some(table) = self.joint_table
            && let Some(mut values) = table.at(saturation)
        {
            if let Some(factor) = self.curves[0].capillary.leverett {
                values.capillary = values.capillary * (factor * self.leverett_scale);
            }
            return values;
        }
        let mut saturations = [Dual::constant(0.0); P];
        (0..P).for_each(|a| saturations[a] = saturation.lane(a));
        let mut relperm = [Dual::constant(0.0); P];
        let mut capillary = relperm;
        for a in 0..P {
            relperm[a] = self.curves[a].relperm.at(&saturations, a);
        }
        for a in 0..P - 1 {
            capillary[a] = self.curves[a].capillary.at(&saturations, a, self.leverett_scale);
        }
        CurveValues { relperm: Duals::of(|a| relperm[a]), capillary: Duals::of(|a| capillary[a]) }
    }
}
