//! Relative permeability as a function of a cell's saturations.
//!
//! Most laws read only their own phase's saturation, and the solver's main path assumes so. One that
//! reads others says so in `is_coupled`, and gives those derivatives in `cross_derivative`.

use core::fmt;

use super::{MobileRange, Table, ValueAndDerivative, power::Power};
use crate::Figure;

/// An exponent under one has no finite slope at zero, so a chord replaces it below this.
const CHORD_BELOW: f64 = 1e-4;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Relperm {
    /// `max · Se^exponent`, holding the power one lower, which gives value and slope alike.
    BrooksCorey {
        lowered: Power,
        max: f64,
        range: MobileRange,
    },
    Table(Table),
    /// `S_a · Π (1 − S_b)` over the other phases, in the manner of Stone's models.
    #[cfg(test)]
    Product,
}

impl Relperm {
    pub fn brooks_corey(exponent: f64, max: f64, range: MobileRange) -> Self {
        Self::BrooksCorey { lowered: Power::new(exponent - 1.0), max, range }
    }

    /// The saturation up to which the phase cannot flow.
    #[inline(always)]
    pub fn critical_saturation(&self) -> f64 {
        match self {
            Self::BrooksCorey { range, .. } => range.residual,
            Self::Table(table) => table.zero_until,
            #[cfg(test)]
            Self::Product => 0.0,
        }
    }

    /// Of a phase, in a cell with these saturations.
    #[inline(always)]
    pub fn at(&self, saturations: &[f64], phase: usize) -> ValueAndDerivative {
        let saturation = saturations[phase];
        match self {
            Self::BrooksCorey { lowered, max, range } => {
                let effective = range.effective(saturation);
                if !(0.0..=1.0).contains(&effective) {
                    return ValueAndDerivative { value: if effective > 1.0 { *max } else { 0.0 }, derivative: 0.0 };
                }
                let on_chord = lowered.exponent < 0.0 && effective < CHORD_BELOW;
                let (base, exponent) = if on_chord { (CHORD_BELOW, 1.0) } else { (effective, lowered.exponent + 1.0) };
                let chord = max * lowered.of(base);
                ValueAndDerivative { value: chord * effective, derivative: chord * exponent * range.stretch }
            }
            Self::Table(table) => table.at(saturation),
            #[cfg(test)]
            Self::Product => {
                let derivative = product_without(saturations, [phase; 2]);
                ValueAndDerivative { value: saturation * derivative, derivative }
            }
        }
    }

    /// Whether it reads the saturation of any other phase. With two phases it never needs to.
    pub fn is_coupled(&self) -> bool {
        !matches!(self, Self::BrooksCorey { .. } | Self::Table(_))
    }

    /// The derivative by the saturation of phase `by`, or zero if that is its own.
    #[cfg_attr(not(test), expect(unused_variables))]
    pub fn cross_derivative(&self, saturations: &[f64], phase: usize, by: usize) -> f64 {
        match self {
            Self::BrooksCorey { .. } | Self::Table(_) => 0.0,
            #[cfg(test)]
            Self::Product => -f64::from(by != phase) * saturations[phase] * product_without(saturations, [phase, by]),
        }
    }
}

impl fmt::Display for Relperm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BrooksCorey { lowered, max, .. } => {
                write!(f, "{} Se^{}", Figure(*max), Figure(lowered.exponent + 1.0))
            }
            Self::Table(table) => write!(f, "from {}, up to {}", table.label, Figure(table.at(1.0).value)),
            #[cfg(test)]
            Self::Product => f.write_str("a product"),
        }
    }
}

#[cfg(test)]
fn product_without(saturations: &[f64], phases: [usize; 2]) -> f64 {
    (0..saturations.len()).filter(|b| !phases.contains(b)).map(|b| 1.0 - saturations[b]).product()
}
