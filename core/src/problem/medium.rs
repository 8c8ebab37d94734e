//! The porous medium and its fluids: the laws, and each row's parameters and memory. This is all that a model knows.

use alloc::vec::Vec;

use super::State;
use super::rock_types::RockTypes;
use crate::MAX_PHASES;
use crate::lanes::Lanes;
use crate::laws::{Fluid, Fluids, Laws, Pores, Solution, Tracer};

pub(crate) struct Medium {
    pub fluids: Vec<Fluid>,
    pub solutions: Vec<Solution>,
    pub tracers: Vec<Tracer>,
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
}

/// How the pores yield to the pressure; see [`Pores`].
#[derive(Default)]
pub(crate) struct Compression {
    pub compressibility: f64,
    pub reference_pressure: Option<f64>,
    pub initial_pressures: Vec<f64>,
}

impl Medium {
    #[inline(always)]
    pub fn laws<const P: usize>(&self) -> Laws<'_, P> {
        let (critical_saturations, critical_places) = self.rocks.critical_saturations();
        Laws {
            fluids: Fluids::new(&self.fluids),
            solutions: &self.solutions,
            pores: self.pores(),
            geopotential: &self.geopotential,
            rock_types: &self.rocks.of_row,
            curves: self.rocks.curves.as_chunks().0,
            critical_saturations: critical_saturations.as_chunks().0,
            critical_places,
            joint_tables: &self.rocks.joint_tables,
            leverett_scales: &self.rocks.leverett_scales,
            parameters: self.rocks.parameters.as_ref(),
            is_taylor: self.is_taylor,
        }
    }

    #[inline(always)]
    pub fn pores(&self) -> Pores<'_> {
        let Compression { compressibility, reference_pressure, ref initial_pressures } = self.compression;
        Pores { volumes: &self.pore_volume, initial_pressures, compressibility, reference_pressure }
    }

    /// Has the curves remember a state that the rows have reached.
    pub fn remember(&mut self, state: &State) {
        self.rocks.remember(state);
    }

    /// How far a phase's pressure in a row is below the reference phase's, Pa.
    pub fn capillary(&self, state: &State, row: usize, phase: usize) -> f64 {
        self.rocks.present(row).capillary(phase, &state.saturations(row))
    }

    /// A phase's own pressure in a row, above the offset, Pa.
    pub fn phase_pressure(&self, state: &State, row: usize, phase: usize) -> f64 {
        state.pressure[row] - self.capillary(state, row, phase)
    }

    /// A solution's solubility in a row, as a mass fraction.
    pub fn solubility(&self, state: &State, row: usize, solution: &Solution) -> f64 {
        solution.solubility_at(self.phase_pressure(state, row, solution.gas))
    }

    /// The mass fraction of solute in a row's solvent.
    pub fn dissolved(&self, state: &State, row: usize, solution: &Solution) -> f64 {
        self.solubility(state, row, solution) * Solution::fullness(state.extended_saturations(row)[solution.solute])
    }

    /// The solution that a phase is the solvent of.
    pub fn solution_in(&self, phase: usize) -> Option<&Solution> {
        self.solutions.iter().find(|solution| solution.solvent == phase)
    }

    /// A phase's density in a row, kg/m³.
    pub fn density(&self, state: &State, row: usize, phase: usize) -> f64 {
        let pure = self.fluids[phase].density.positive_at(self.phase_pressure(state, row, phase));
        self.solution_in(phase).map_or(pure, |solution| solution.density(pure, self.dissolved(state, row, solution)))
    }

    /// The volume that these masses of the substances take up at one pressure, m³, if the phases have these `pure` densities.
    pub fn volume(&self, masses: Lanes<MAX_PHASES>, pressure: f64, pure: impl Fn(usize) -> f64) -> f64 {
        let mut volume: f64 = (0..self.fluids.len()).map(|a| masses[a] / pure(a)).sum();
        for solution @ &Solution { solvent, solute, .. } in &self.solutions {
            let taken = masses[solute].min(masses[solvent] * Solution::uptake(solution.solubility_at(pressure)));
            let whole = (masses[solvent] + taken).max(f64::MIN_POSITIVE);
            let apart = masses[solvent] / pure(solvent) + taken / pure(solute);
            volume += whole / solution.density(pure(solvent), taken / whole) - apart;
        }
        volume
    }

    /// Tells a pressure tap which phases flow, 1/(Pa s). It has the viscosity at the offset, and the model has the true one.
    pub fn nominal_mobility(&self, row: usize, phase: usize, saturations: &[f64]) -> f64 {
        self.rocks.present(row).relperm(phase, saturations) * self.fluids[phase].fluidity
    }

    pub fn can_flow(&self, state: &State, row: usize) -> bool {
        (0..self.fluids.len()).any(|phase| self.rocks.present(row).relperm(phase, &state.saturations(row)) > 0.0)
    }

    /// In Pa.
    pub fn last_digit_of_pressure(&self) -> f64 {
        f64::EPSILON * self.pressure_offset.abs().max(1.0)
    }

    /// Whether a rise of pressure makes room in a row.
    pub fn stores(&self, state: &State, row: usize) -> bool {
        let saturations = state.saturations(row);
        let mut held = self.fluids.iter().zip(&*saturations);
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
