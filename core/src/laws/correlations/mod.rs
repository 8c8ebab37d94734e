//! Published properties of the fluids that a case can name. Temperatures are in K and pressures in Pa.

pub(crate) mod co2;
pub(crate) mod co2_brine;
pub(crate) mod water;

use crate::units::FREEZING;

/// In J/(mol K).
const GAS_CONSTANT: f64 = 8.314_462_618;

/// Dry air as an ideal gas: its density for each pascal, kg/(m³ Pa); and its viscosity by Sutherland's law, Pa s.
pub(crate) fn air(temperature: f64) -> [f64; 2] {
    let viscosity = 1.458e-6 * libm::pow(temperature, 1.5) / (temperature + 110.4);
    [0.028_964_4 / (GAS_CONSTANT * temperature), viscosity]
}

/// `Σ coefficients[k] xᵏ`.
fn polynomial(coefficients: &[f64], x: f64) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * x + coefficient)
}

fn celsius(temperature: f64) -> f64 {
    temperature - FREEZING
}

fn power(base: f64, exponent: i32) -> f64 {
    libm::pow(base, exponent.into())
}
