//! The constitutive laws, evaluated in one cell.

use crate::case::Linearization;
use crate::lanes::Lanes;
use crate::laws::Fluid;
use crate::problem::{Problem, State};

/// Each derivative is by the phase's own saturation.
#[derive(Clone, Copy)]
pub(super) struct CellProperties<const P: usize> {
    /// The reference phase's, and what rounding dropped from it, as [`State`] has them. In Pa.
    pub pressure: f64,
    pub remainder: f64,
    /// `−g·x`, m²/s².
    pub geopotential: f64,
    /// `λ = kr / μ`, 1/(Pa s).
    pub mobility: Lanes<P>,
    pub mobility_derivative: Lanes<P>,
    /// `pc = p_reference − p_phase`, Pa.
    pub capillary: Lanes<P>,
    pub capillary_derivative: Lanes<P>,
    /// `ρ`, kg/m³, and `1 / ρ`.
    pub density: Lanes<P>,
    pub specific_volume: Lanes<P>,
}

impl<const P: usize> CellProperties<P> {
    pub const ZERO: Self = Self {
        pressure: 0.0,
        remainder: 0.0,
        geopotential: 0.0,
        mobility: Lanes::ZERO,
        mobility_derivative: Lanes::ZERO,
        capillary: Lanes::ZERO,
        capillary_derivative: Lanes::ZERO,
        density: Lanes::ZERO,
        specific_volume: Lanes::ZERO,
    };

    /// For hot loops.
    #[inline(always)]
    pub fn inlined(problem: &Problem, state: &State, row: usize) -> Self {
        let pressure = state.pressure[row];
        let saturation = state.saturations::<P>(row);
        let laws = problem.laws::<P>(row, pressure);
        let density = densities::<P>(problem).at(pressure);
        let mut mobility = laws.mobility(&saturation);
        let capillary = laws.capillary(&saturation);
        if problem.case.solver.linearization == Linearization::Taylor {
            for a in 0..P {
                if saturation[a] > 1e-100 {
                    mobility.derivative[a] = mobility.value[a] / saturation[a];
                }
            }
        }
        Self {
            pressure,
            remainder: state.remainder[row],
            geopotential: problem.geopotential[row],
            mobility: mobility.value,
            mobility_derivative: mobility.derivative,
            capillary: capillary.value,
            capillary_derivative: capillary.derivative,
            density,
            specific_volume: Lanes([1.0; P]) / density,
        }
    }

    /// The same cell, but that its derivatives are those of the other phases' mobilities by the saturation of `by`.
    pub fn crossed(&self, problem: &Problem, state: &State, row: usize, by: usize) -> Self {
        let mobility_derivative =
            problem.laws(row, self.pressure).mobility_cross_derivative(&state.saturations(row), by);
        Self { mobility_derivative, capillary_derivative: Lanes::ZERO, ..*self }
    }

    #[inline(never)]
    pub fn new(problem: &Problem, state: &State, row: usize) -> Self {
        Self::inlined(problem, state, row)
    }
}

/// Each phase's density, kg/m³. Without tables it is `rho0 + psi · p`, which needs no look at the fluids.
#[derive(Clone, Copy)]
pub(super) struct Densities<'a, const P: usize> {
    rho0: Lanes<P>,
    /// Zero for a phase with a table, whose derivative is in [`TableSlopes`].
    pub psi: Lanes<P>,
    /// If any has a table.
    tabulated: Option<&'a [Fluid]>,
}

/// What tables of the pressure add to a cell's derivatives by it.
#[derive(Clone, Copy)]
pub(super) struct TableSlopes<const P: usize> {
    /// In kg/(m³ Pa).
    pub density: Lanes<P>,
    /// Of the mobility's logarithm, 1/Pa.
    pub mobility: Lanes<P>,
}

impl<const P: usize> Densities<'_, P> {
    #[inline(always)]
    pub fn at(&self, pressure: f64) -> Lanes<P> {
        let Some(fluids) = self.tabulated else { return self.rho0 + self.psi * pressure };
        look_up(fluids, |fluid| fluid.density.at(pressure))
    }

    #[inline(always)]
    pub fn derivative(&self, pressure: f64) -> Lanes<P> {
        self.tabulated.map_or(self.psi, |fluids| look_up(fluids, |fluid| fluid.density.derivative(pressure)))
    }

    /// The mean derivative between two pressures.
    #[inline(always)]
    pub fn chord(&self, from: f64, to: f64) -> Lanes<P> {
        self.tabulated.map_or(self.psi, |fluids| look_up(fluids, |fluid| fluid.density.chord(from, to)))
    }

    pub fn table_slopes(&self, pressure: f64) -> Option<TableSlopes<P>> {
        let mobility = self.mobility_growth(pressure);
        self.tabulated.map(|_| TableSlopes { density: self.derivative(pressure) - self.psi, mobility })
    }

    /// The derivative of each mobility's logarithm by the pressure, 1/Pa.
    pub fn mobility_growth(&self, pressure: f64) -> Lanes<P> {
        self.tabulated.map_or(Lanes::ZERO, |fluids| look_up(fluids, |fluid| fluid.fluidity_growth(pressure)))
    }
}

/// Out of line, so that it costs the loops of other cases no registers.
#[inline(never)]
fn look_up<const P: usize>(fluids: &[Fluid], law: impl Fn(&Fluid) -> f64) -> Lanes<P> {
    Lanes::of(|a| law(&fluids[a]))
}

#[inline(always)]
pub(super) fn densities<const P: usize>(problem: &Problem) -> Densities<'_, P> {
    let fluids = &problem.fluids[..P];
    Densities {
        rho0: Lanes::of(|a| fluids[a].density.rho0),
        psi: Lanes::of(|a| fluids[a].density.psi),
        tabulated: problem.has_fluid_tables().then_some(fluids),
    }
}
