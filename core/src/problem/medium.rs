//! The porous medium and its fluids: the laws, and each row's parameters and memory. This is all that a model knows.

use alloc::vec::Vec;

use super::State;
use crate::ad::Real;
use crate::laws::{Curves, Fluid, Fluids, JointTable, Laws, Pores};

/// More would crowd one another out of the cache.
const MOST_JOINT_TABLES: usize = 32;

pub(crate) struct Medium {
    pub fluids: Vec<Fluid>,
    /// Pressures are stored less this, Pa, as neighbours may differ by pascals on top of 100 MPa.
    pub pressure_offset: f64,
    /// Each row's and ghost's `−g·x` from the middle of the mesh, and what a centrifuge adds, m²/s².
    pub geopotential: Vec<f64>,
    /// Each row's pore volume at the initial pressure, m³, and their sum over all ranks.
    pub pore_volume: Vec<f64>,
    pub total_pore_volume: f64,
    pub compression: Compression,
    pub rocks: RockTypes,
    /// Whether capillary pressure can drive flow, on any rank.
    pub has_capillarity: bool,
    /// Whether the case asks for the paper's linearisation of the relative permeabilities.
    pub is_taylor: bool,
    /// What each row and ghost remembers of its history, as an array for each name that the model gives. It changes
    /// between steps, and never within one.
    pub memory: Vec<Vec<f64>>,
}

/// How the pores yield to the pressure; see [`Pores`].
#[derive(Default)]
pub(crate) struct Compression {
    pub compressibility: f64,
    pub reference_pressure: Option<f64>,
    pub initial_pressures: Vec<f64>,
}

/// The saturation functions of each row and ghost.
pub(crate) struct RockTypes {
    phases: usize,
    /// Empty if there is only one type.
    of_row: Vec<u32>,
    /// Each phase's curves, type by type.
    pub(super) curves: Vec<Curves>,
    critical_saturations: Vec<f64>,
    joint_tables: Vec<Option<JointTable>>,
    /// Each row's `√(φ/k)`, where Leverett's scaling needs it, times the case's `capillary_scale`.
    pub(super) leverett_scales: Vec<f64>,
}

impl RockTypes {
    pub(super) fn new(phases: usize, of_row: Vec<u32>, curves: Vec<Curves>, leverett_scales: Vec<f64>) -> Self {
        Self {
            phases,
            of_row: if curves.len() > phases { of_row } else { Vec::new() },
            critical_saturations: curves.iter().map(|curves| curves.relperm.critical_saturation()).collect(),
            joint_tables: curves.chunks(phases).take(MOST_JOINT_TABLES).map(JointTable::new).collect(),
            curves,
            leverett_scales,
        }
    }

    pub fn type_of(&self, row: usize) -> usize {
        self.of_row.get(row).map_or(0, |&number| number as usize)
    }

    /// Each phase's curves in a row.
    pub fn curves(&self, row: usize) -> &[Curves] {
        &self.curves[self.type_of(row) * self.phases..][..self.phases]
    }

    pub fn leverett_scale(&self, row: usize) -> f64 {
        self.leverett_scales.get(row).copied().unwrap_or(1.0)
    }

    pub fn relperm<T: Real>(&self, row: usize, phase: usize, saturations: &[T]) -> T {
        self.curves(row)[phase].relperm.at(saturations, phase)
    }

    /// In Pa.
    pub fn capillary(&self, row: usize, phase: usize, saturations: &[f64]) -> f64 {
        self.curves(row)[phase].capillary.at(saturations, phase, self.leverett_scale(row))
    }

    /// For each of the first types that these many rows have, the row whose `√(φ/k)` is nearest to their geometric mean.
    pub fn typical_rows(&self, rows: usize, most: usize) -> Vec<usize> {
        let logarithm = |row: usize| libm::log(self.leverett_scale(row));
        let typical = |kind: usize| {
            let rows = (0..rows).filter(|&row| self.type_of(row) == kind);
            let mean = rows.clone().map(logarithm).sum::<f64>() / rows.clone().count() as f64;
            rows.min_by(|&a, &b| (logarithm(a) - mean).abs().total_cmp(&(logarithm(b) - mean).abs()))
        };
        (0..self.curves.len() / self.phases).filter_map(typical).take(most).collect()
    }
}

impl Medium {
    #[inline(always)]
    pub fn laws<const P: usize>(&self) -> Laws<'_, P> {
        Laws {
            fluids: Fluids::new(&self.fluids),
            pores: self.pores(),
            geopotential: &self.geopotential,
            rock_types: &self.rocks.of_row,
            curves: self.rocks.curves.as_chunks().0,
            critical_saturations: self.rocks.critical_saturations.as_chunks().0,
            joint_tables: &self.rocks.joint_tables,
            leverett_scales: &self.rocks.leverett_scales,
            memory: &self.memory,
            is_taylor: self.is_taylor,
        }
    }

    #[inline(always)]
    pub fn pores(&self) -> Pores<'_> {
        let Compression { compressibility, reference_pressure, ref initial_pressures } = self.compression;
        Pores { volumes: &self.pore_volume, initial_pressures, compressibility, reference_pressure }
    }

    /// How far a phase's pressure in a row is below the reference phase's, Pa.
    pub fn capillary(&self, state: &State, row: usize, phase: usize) -> f64 {
        self.rocks.capillary(row, phase, state.saturations(row))
    }

    /// A phase's own pressure in a row, above the offset, Pa.
    pub fn phase_pressure(&self, state: &State, row: usize, phase: usize) -> f64 {
        state.pressure[row] - self.capillary(state, row, phase)
    }

    /// Tells a pressure tap which phases flow, 1/(Pa s). It has the viscosity at the offset, and the model has the true one.
    pub fn nominal_mobility(&self, row: usize, phase: usize, saturations: &[f64]) -> f64 {
        self.rocks.relperm(row, phase, saturations) * self.fluids[phase].fluidity
    }

    pub fn can_flow(&self, state: &State, row: usize) -> bool {
        (0..self.fluids.len()).any(|phase| self.rocks.relperm(row, phase, state.saturations(row)) > 0.0)
    }

    /// In Pa.
    pub fn last_digit_of_pressure(&self) -> f64 {
        f64::EPSILON * self.pressure_offset.abs().max(1.0)
    }

    /// Whether a rise of pressure makes room in a row.
    pub fn stores(&self, state: &State, row: usize) -> bool {
        let mut held = self.fluids.iter().zip(state.saturations(row));
        self.compression.compressibility > 0.0
            || held.any(|(fluid, &saturation)| saturation > 0.0 && fluid.density.is_compressible())
    }

    pub fn is_compressible(&self) -> bool {
        self.compression.compressibility > 0.0 || self.fluids.iter().any(|fluid| fluid.density.is_compressible())
    }

    /// Whether a density or a viscosity is a table of the pressure.
    pub fn has_fluid_tables(&self) -> bool {
        self.fluids.iter().any(Fluid::has_table)
    }

    /// Whether any density, viscosity or pore volume depends on the pressure.
    pub fn depends_on_pressure(&self) -> bool {
        self.is_compressible() || self.has_fluid_tables()
    }
}
