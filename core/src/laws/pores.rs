//! The pore volume of compressible rock.

use crate::ad::Real;

/// The pores of each row. Pressures are measured from the problem's offset.
#[derive(Clone, Copy)]
pub(crate) struct Pores<'a> {
    /// At the initial pressure, m³.
    pub volumes: &'a [f64],
    /// In Pa; empty if the rock is incompressible.
    pub initial_pressures: &'a [f64],
    /// In 1/Pa.
    pub compressibility: f64,
    /// The pressure at which the porosity is given, if that is not the initial one, Pa.
    pub reference_pressure: Option<f64>,
}

/// The exponential of a strain to second order, as Eclipse has it.
#[inline(always)]
pub(crate) fn pore_growth<T: Real>(strain: T) -> T {
    strain * (strain * 0.5 + 1.0) + 1.0
}

impl Pores<'_> {
    /// A row's pore volume, m³. It is linear in the pressure, or of second order about a reference pressure.
    #[inline(always)]
    pub fn volume<T: Real>(&self, row: usize, pressure: T) -> T {
        let Some(&initial) = self.initial_pressures.get(row) else { return self.volumes[row].into() };
        match self.reference_pressure {
            None => ((pressure - initial) * self.compressibility + 1.0) * self.volumes[row],
            Some(reference) => {
                let at_reference = self.volumes[row] / pore_growth((initial - reference) * self.compressibility);
                pore_growth((pressure - reference) * self.compressibility) * at_reference
            }
        }
    }

    /// The pressure at which a row's pores close, or cease to shrink, Pa.
    #[inline(always)]
    pub fn closing_pressure(&self, row: usize) -> f64 {
        let closing = |&initial: &f64| self.reference_pressure.unwrap_or(initial) - 1.0 / self.compressibility;
        self.initial_pressures.get(row).map_or(f64::MIN, closing)
    }
}
