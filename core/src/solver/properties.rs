//! The constitutive laws, evaluated in one cell.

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
    /// `1 / ρ`, m³/kg.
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
        specific_volume: Lanes::ZERO,
    };

    /// For hot loops.
    #[inline(always)]
    pub fn inlined(problem: &Problem, state: &State, row: usize) -> Self {
        let pressure = state.pressure[row];
        let saturation = state.saturations::<P>(row);
        let laws = problem.laws::<P>(row);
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
            specific_volume: Lanes([1.0; P]) / densities::<P>(problem).at(pressure),
        }
    }

    #[inline(never)]
    pub fn new(problem: &Problem, state: &State, row: usize) -> Self {
        Self::inlined(problem, state, row)
    }
}

/// Each phase's `ρ = rho0 + psi · p`, kg/m³.
#[derive(Clone, Copy)]
pub(super) struct Densities<const P: usize> {
    rho0: Lanes<P>,
    pub psi: Lanes<P>,
}

impl<const P: usize> Densities<P> {
    #[inline(always)]
    pub fn at(&self, pressure: f64) -> Lanes<P> {
        self.rho0 + self.psi * pressure
    }
}

#[inline(always)]
pub(super) fn densities<const P: usize>(problem: &Problem) -> Densities<P> {
    let fluids = &problem.fluids[..P];
    Densities { rho0: Lanes::of(|a| fluids[a].density.rho0), psi: Lanes::of(|a| fluids[a].density.psi) }
}
