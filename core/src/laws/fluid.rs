//! Density and viscosity, as functions of a phase's own pressure.

use alloc::sync::Arc;

use super::out_of_line;
use crate::ad::{Duals, Real};
use crate::lanes::Lanes;

/// Suction can take the pressure of an absent phase under that at which its density is zero. So no density falls below
/// this fraction of its value at the problem's offset.
const LEAST_DENSITY: f64 = 1e-6;

/// A function of the pressure that is linear between rows, and goes on along its first and last slopes.
#[derive(Clone, Debug)]
pub(crate) struct PressureTable {
    rows: Arc<[Row]>,
    /// Whether a result may rest on what lies beyond the rows. An iterate always may.
    pub may_extrapolate: bool,
}

#[derive(Clone, Copy, Debug)]
struct Row {
    pressure: f64,
    value: f64,
    /// Towards the next row.
    slope: f64,
}

impl PressureTable {
    /// `rows` are a pressure and a value: at least two, with the pressures rising.
    pub fn new(rows: &[[f64; 2]]) -> Self {
        let row = |(k, &[pressure, value]): (usize, &[f64; 2])| {
            let slope = rows.get(k + 1).map_or(0.0, |next| (next[1] - value) / (next[0] - pressure));
            Row { pressure, value, slope }
        };
        Self { rows: rows.iter().enumerate().map(row).collect(), may_extrapolate: false }
    }

    pub fn extrapolating(self, may_extrapolate: bool) -> Self {
        Self { may_extrapolate, ..self }
    }

    pub fn rows(&self) -> impl Iterator<Item = [f64; 2]> {
        self.rows.iter().map(|row| [row.pressure, row.value])
    }

    /// The pressures of the first row and the last.
    #[inline]
    pub fn span(&self) -> [f64; 2] {
        [self.rows[0].pressure, self.rows[self.rows.len() - 1].pressure]
    }

    #[inline]
    pub fn at<T: Real>(&self, pressure: T) -> T {
        let row = self.rows[self.rows[1..self.rows.len() - 1].partition_point(|row| row.pressure <= pressure.value())];
        (pressure - row.pressure) * row.slope + row.value
    }

    fn measured_from(&self, offset: f64) -> Self {
        Self { rows: self.rows.iter().map(|&row| Row { pressure: row.pressure - offset, ..row }).collect(), ..*self }
    }
}

/// `rho0 + psi · p`, or a table. In kg/m³.
#[derive(Clone, Debug)]
pub(crate) struct Density {
    /// At a pressure of 0, with a table too.
    pub rho0: f64,
    /// Zero with a table.
    pub psi: f64,
    pub table: Option<PressureTable>,
}

impl Density {
    pub fn linear(rho0: f64, psi: f64) -> Self {
        Self { rho0, psi, table: None }
    }

    pub fn tabulated(table: PressureTable) -> Self {
        Self { rho0: table.at(0.0), psi: 0.0, table: Some(table) }
    }

    #[inline(always)]
    pub fn at<T: Real>(&self, pressure: T) -> T {
        self.table.as_ref().map_or(pressure * self.psi + self.rho0, |table| table.at(pressure))
    }

    /// The density, but no less than [`LEAST_DENSITY`] allows. Pressures must be measured from the problem's offset.
    pub fn positive_at(&self, pressure: f64) -> f64 {
        self.at(pressure).max(LEAST_DENSITY * self.rho0)
    }

    /// The pressure in a column of it, so far in geopotential below where it has the pressure at its `top`.
    pub fn pressure_below(&self, top: f64, depth: f64) -> f64 {
        const STEPS: u32 = 16;
        let step = depth / f64::from(STEPS);
        (0..STEPS).fold(top, |pressure, _| pressure + step * self.at(pressure + 0.5 * step * self.at(pressure)))
    }

    pub fn is_compressible(&self) -> bool {
        self.psi > 0.0 || self.table.is_some()
    }

    /// The pressure at which it would be zero.
    pub fn zero_pressure(&self) -> f64 {
        let first = self.table.as_ref().map(|table| table.rows[0]);
        first.map_or(-self.rho0 / self.psi, |row| row.pressure - row.value / row.slope)
    }

    /// This law, for pressures measured from `offset`.
    pub fn measured_from(&self, offset: f64) -> Self {
        Self {
            rho0: self.at(offset),
            psi: self.psi,
            table: self.table.as_ref().map(|table| table.measured_from(offset)),
        }
    }
}

/// A viscosity or a solubility: a constant, or a table of the pressure that is constant beyond its rows.
#[derive(Clone, Debug)]
pub(crate) enum Property {
    Constant(f64),
    Table(PressureTable),
}

impl Property {
    pub fn at<T: Real>(&self, pressure: T) -> T {
        match self {
            &Self::Constant(value) => value.into(),
            Self::Table(table) => {
                let [low, high] = table.span();
                table.at(if pressure.value() < high { pressure.at_least(low) } else { high.into() })
            }
        }
    }

    pub fn table(&self) -> Option<&PressureTable> {
        if let Self::Table(table) = self { Some(table) } else { None }
    }

    /// This law, for pressures measured from `offset`.
    pub fn measured_from(&self, offset: f64) -> Self {
        self.table().map_or(self.clone(), |table| Self::Table(table.measured_from(offset)))
    }
}

/// A phase's fluid. Pressures are measured from the problem's offset.
#[derive(Clone)]
pub(crate) struct Fluid {
    pub density: Density,
    pub viscosity: Property,
    /// One over the viscosity at that offset, 1/(Pa s).
    pub fluidity: f64,
}

impl Fluid {
    pub fn new(density: &Density, viscosity: &Property, offset: f64) -> Self {
        Self {
            density: density.measured_from(offset),
            fluidity: 1.0 / viscosity.at(offset),
            viscosity: viscosity.measured_from(offset),
        }
    }

    pub fn has_table(&self) -> bool {
        self.density.table.is_some() || self.viscosity.table().is_some()
    }
}

/// The fluids of all phases, evaluated side by side.
#[derive(Clone, Copy)]
pub(crate) struct Fluids<'a, const P: usize> {
    /// The values at the problem's offset, kg/m³ and Pa s.
    pub density_at_offset: Lanes<P>,
    viscosity_at_offset: Lanes<P>,
    /// In kg/(m³ Pa); none where the compiler is to see that it is zero.
    psi: Option<Lanes<P>>,
    /// The pressure at which each density would be zero, Pa.
    pub zero_pressure: Lanes<P>,
    /// All of them, if any has a table.
    tabulated: Option<&'a [Fluid]>,
}

impl<'a, const P: usize> Fluids<'a, P> {
    pub fn new(fluids: &'a [Fluid]) -> Self {
        Self {
            density_at_offset: Lanes::of(|a| fluids[a].density.rho0),
            viscosity_at_offset: Lanes::of(|a| fluids[a].viscosity.at(0.0)),
            psi: Some(Lanes::of(|a| fluids[a].density.psi)),
            zero_pressure: Lanes::of(|a| fluids[a].density.zero_pressure()),
            tabulated: fluids.iter().any(Fluid::has_table).then_some(fluids),
        }
    }

    #[inline(always)]
    pub(super) fn incompressible(self) -> Self {
        Self { psi: None, tabulated: None, ..self }
    }

    #[inline(always)]
    pub fn may_compress(&self) -> bool {
        self.psi.is_some()
    }

    /// In kg/m³, at each phase's own pressure.
    #[inline(always)]
    pub fn density<const D: usize>(&self, pressure: Duals<P, D>) -> Duals<P, D> {
        let density = match (self.tabulated, self.psi) {
            (Some(fluids), _) => out_of_line(|| Duals::of(|a| fluids[a].density.at(pressure.lane(a)))),
            (None, Some(psi)) => pressure * psi + self.density_at_offset,
            (None, None) => return Duals::constant(self.density_at_offset),
        };
        let least = self.density_at_offset * LEAST_DENSITY;
        Duals::constant(least).when(least.exceeds(density.value), density)
    }

    /// In Pa s, at each phase's own pressure.
    #[inline(always)]
    pub fn viscosity<const D: usize>(&self, pressure: Duals<P, D>) -> Duals<P, D> {
        let Some(fluids) = self.tabulated else { return Duals::constant(self.viscosity_at_offset) };
        out_of_line(|| Duals::of(|a| fluids[a].viscosity.at(pressure.lane(a))))
    }
}
