//! Density and viscosity, as functions of the pressure.

use alloc::sync::Arc;

use super::ValueAndDerivative;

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
    fn segment(&self, pressure: f64) -> usize {
        self.rows[1..self.rows.len() - 1].partition_point(|row| row.pressure <= pressure)
    }

    #[inline]
    pub fn at(&self, pressure: f64) -> ValueAndDerivative {
        let row = self.rows[self.segment(pressure)];
        ValueAndDerivative { value: row.value + row.slope * (pressure - row.pressure), derivative: row.slope }
    }

    /// The mean slope between two pressures. A difference of the values would lose it where they are close.
    #[inline]
    fn chord(&self, from: f64, to: f64) -> f64 {
        let (low, high) = if from < to { (from, to) } else { (to, from) };
        let first = self.segment(low);
        let next = self.rows[first + 1];
        if high <= next.pressure || first + 2 == self.rows.len() {
            return self.rows[first].slope;
        }
        let last = self.rows[self.segment(high)];
        (self.rows[first].slope * (next.pressure - low)
            + (last.value - next.value)
            + last.slope * (high - last.pressure))
            / (high - low)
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
        Self { rho0: table.at(0.0).value, psi: 0.0, table: Some(table) }
    }

    #[inline(always)]
    fn table(&self) -> Option<&PressureTable> {
        self.table.as_ref()
    }

    #[inline(always)]
    pub fn at(&self, pressure: f64) -> f64 {
        self.table().map_or(self.rho0 + self.psi * pressure, |table| table.at(pressure).value)
    }

    #[inline(always)]
    pub fn derivative(&self, pressure: f64) -> f64 {
        self.table().map_or(self.psi, |table| table.at(pressure).derivative)
    }

    /// The mean derivative between two pressures.
    pub fn chord(&self, from: f64, to: f64) -> f64 {
        self.table().map_or(self.psi, |table| table.chord(from, to))
    }

    pub fn is_compressible(&self) -> bool {
        self.psi > 0.0 || self.table().is_some()
    }

    /// The pressure at which it would be zero.
    pub fn zero_pressure(&self) -> f64 {
        self.table()
            .map_or(-self.rho0 / self.psi, |table| table.rows[0].pressure - table.rows[0].value / table.rows[0].slope)
    }

    /// The same law, for pressures measured from `offset`.
    pub fn measured_from(&self, offset: f64) -> Self {
        Self { rho0: self.at(offset), psi: self.psi, table: self.table().map(|table| table.measured_from(offset)) }
    }
}

/// A constant, or a table that is constant beyond its rows. In Pa s.
#[derive(Clone, Debug)]
pub(crate) enum Viscosity {
    Constant(f64),
    Table(PressureTable),
}

impl Viscosity {
    pub fn at(&self, pressure: f64) -> ValueAndDerivative {
        match self {
            &Self::Constant(value) => ValueAndDerivative { value, derivative: 0.0 },
            Self::Table(table) => {
                let [low, high] = table.span();
                let ValueAndDerivative { value, derivative } = table.at(pressure.max(low).min(high));
                ValueAndDerivative { value, derivative: if (low..high).contains(&pressure) { derivative } else { 0.0 } }
            }
        }
    }

    pub fn table(&self) -> Option<&PressureTable> {
        if let Self::Table(table) = self { Some(table) } else { None }
    }
}

/// What the solver needs of a phase besides its curves. Pressures are measured from the problem's offset.
#[derive(Clone)]
pub(crate) struct Fluid {
    pub density: Density,
    /// One over the viscosity at that offset, 1/(Pa s).
    pub fluidity: f64,
    viscosity: Viscosity,
}

impl Fluid {
    pub fn new(density: &Density, viscosity: &Viscosity, offset: f64) -> Self {
        Self {
            density: density.measured_from(offset),
            fluidity: 1.0 / viscosity.at(offset).value,
            viscosity: viscosity
                .table()
                .map_or(viscosity.clone(), |table| Viscosity::Table(table.measured_from(offset))),
        }
    }

    pub fn has_table(&self) -> bool {
        self.density.table().is_some() || self.viscosity.table().is_some()
    }

    #[inline(always)]
    pub fn fluidity_at(&self, pressure: f64) -> f64 {
        self.viscosity.table().map_or(self.fluidity, |_| 1.0 / self.viscosity.at(pressure).value)
    }

    /// The derivative of the fluidity's logarithm, 1/Pa.
    pub fn fluidity_growth(&self, pressure: f64) -> f64 {
        let ValueAndDerivative { value, derivative } = self.viscosity.at(pressure);
        -derivative / value
    }
}
