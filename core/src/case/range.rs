//! The values that a quantity may take, and the likely slip when it does not.

use alloc::{format, string::String};

use crate::Figure;
use crate::units::{self, Kind};

/// Beyond these sizes, in SI units, products of inputs would overflow or vanish.
const SIZES: core::ops::RangeInclusive<f64> = 1e-30..=1e30;
/// A larger number with no unit was meant in another unit than SI's. Gravel has 1e-7 m², soft clay 1e-6 1/Pa and
/// olive oil 0.1 Pa s.
const LARGEST_PLAIN: [(Kind, f64); 13] = [
    (units::SPECIFIC_VOLUME, 0.0),
    (units::INVERSE_LENGTH, 0.0),
    (units::CONDUCTIVITY, 0.01),
    (units::RAINFALL, 1e-4),
    (units::DIFFUSIVITY, 1e-3),
    (units::PERMEABILITY, 1e-6),
    (units::COMPRESSIBILITY, 1e-6),
    (units::VISCOSITY, 0.2),
    (units::DENSITY_PER_PRESSURE, 1e-3),
    (units::VELOCITY, 0.05),
    (units::TENSION, 1.0),
    (units::WELL_INDEX, 1e-6),
    (units::TRANSMISSIBILITY, 1e-6),
];

#[derive(Clone, Copy)]
pub(crate) enum Range {
    Any,
    NotNegative,
    Positive,
    /// From 0 to 1.
    Fraction,
    Between(f64, f64),
}

pub(crate) struct Fault {
    /// Continues a sentence that starts with the key.
    pub complaint: String,
    pub help: String,
}

impl Fault {
    pub fn of_missing_unit(value: f64, kind: Kind) -> Self {
        let (shown, si) = (Figure(value), kind.units[0]);
        Self {
            complaint: format!("has no unit, so it is {shown} {si}, which is unlikely to be meant"),
            help: format!(
                "give its unit, in quotes or as `unit`, even if it is \"{shown} {si}\"; {}",
                units::example(kind)
            ),
        }
    }
}

impl Range {
    pub fn check(self, value: f64, kind: Kind, has_unit: bool) -> Result<f64, Fault> {
        let shown = Figure(value);
        let fault = |rule: &str, help: &str| {
            let unit = if kind.units[0].is_empty() || !value.is_finite() {
                String::new()
            } else {
                format!(" {}", kind.units[0])
            };
            Err(Fault { complaint: format!("is {shown}{unit}, but {rule}"), help: help.into() })
        };
        match self {
            _ if !value.is_finite() => fault("must be a finite number", &format!("put {} in its place", kind.name)),
            Self::Positive if value <= 0.0 => fault("must be positive", "give a value above 0"),
            Self::NotNegative | Self::Fraction if value < 0.0 => {
                fault("must not be negative", "give a value of 0 or more")
            }
            Self::Fraction if value > 1.0 && value <= 100.0 && !has_unit => fault(
                "must be from 0 to 1",
                &format!("if it is a percentage, write {} or give the unit \"%\"", Figure(value / 100.0)),
            ),
            Self::Fraction if value > 1.0 => fault("must be from 0 to 1", "give a fraction"),
            Self::Between(_, high) if kind == units::MASS_FRACTION && value > high && !has_unit => fault(
                &format!("must be a mass fraction of at most {}", Figure(high)),
                "if it is a percentage or in ppm, give it that unit",
            ),
            Self::Between(low, high) if !(low..=high).contains(&value) => {
                fault(&format!("must be from {} to {}", Figure(low), Figure(high)), "give a value in that range")
            }
            Self::Positive if value < *SIZES.start() => {
                fault("is too small to compute with", "check its exponent and unit")
            }
            _ if value.abs() > *SIZES.end() => fault("is too large to compute with", "check its exponent and unit"),
            _ if !has_unit && LARGEST_PLAIN.iter().any(|&(of, most)| of == kind && value.abs() > most) => {
                Err(Fault::of_missing_unit(value, kind))
            }
            _ => Ok(value),
        }
    }
}
