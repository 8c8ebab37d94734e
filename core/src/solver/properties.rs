//! The constitutive laws, evaluated in one cell.

use super::fluids::{Densities, Fluids};
use crate::case::Linearization;
use crate::lanes::Lanes;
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
    #[inline(never)]
    pub fn new(problem: &Problem, state: &State, row: usize) -> Self {
        let fluids = Fluids::of(problem);
        let pressure = state.pressure[row];
        let saturation = state.saturations::<P>(row);
        let laws = problem.laws(row);
        let Densities { density, specific_volume } = fluids.densities(pressure);
        let mut mobility = laws.mobility(&saturation, fluids.fluidity(pressure));
        let capillary = laws.capillary(&saturation);
        if problem.case.solver.linearization == Linearization::Taylor {
            mobility.derivative = taylor_slope(mobility.value, mobility.derivative, saturation);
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
            specific_volume,
        }
    }

    /// The same cell, but that its derivatives are those of the other phases' mobilities by the saturation of `by`.
    pub fn crossed(&self, problem: &Problem, state: &State, row: usize, by: usize) -> Self {
        let fluidity = Fluids::of(problem).fluidity(self.pressure);
        let mobility_derivative = problem.laws(row).mobility_cross_derivative(&state.saturations(row), fluidity, by);
        Self { mobility_derivative, capillary_derivative: Lanes::ZERO, ..*self }
    }
}

/// The paper's linearisation holds `λ / S` fixed. An absent phase keeps its `derivative`.
#[inline(always)]
pub(super) fn taylor_slope<const P: usize>(mobility: Lanes<P>, derivative: Lanes<P>, saturation: Lanes<P>) -> Lanes<P> {
    (mobility / saturation).when(saturation.exceeds(Lanes([1e-100; P])), derivative)
}
