//! Relative permeability as a function of a cell's saturations.

mod three_phase;

use alloc::sync::Arc;
use core::fmt;

pub(crate) use three_phase::{Interpolation, Pairing, ThreePhase};

use super::{MobileRange, Table, power::Power};
use crate::Figure;
use crate::ad::Real;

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
    ThreePhase(Arc<ThreePhase>),
}

#[inline(always)]
fn brooks_corey<T: Real>(lowered: &Power, max: f64, effective: T) -> T {
    match effective.value() {
        ..0.0 => 0.0.into(),
        beyond if beyond > 1.0 => max.into(),
        ..CHORD_BELOW if lowered.exponent < 0.0 => effective * (max * lowered.of(CHORD_BELOW)),
        _ => lowered.times_base(effective) * max,
    }
}

impl Relperm {
    pub fn brooks_corey(exponent: f64, max: f64, range: MobileRange) -> Self {
        Self::BrooksCorey { lowered: Power::new(exponent - 1.0), max, range }
    }

    /// The saturation up to which the phase cannot flow.
    pub fn critical_saturation(&self) -> f64 {
        match self {
            Self::BrooksCorey { range, .. } => range.residual,
            Self::Table(table) => table.zero_until,
            Self::ThreePhase(law) => law.critical_saturation(),
        }
    }

    /// The least and the greatest saturation that a user's table lists, or else 0 and 1.
    pub fn span(&self) -> [f64; 2] {
        if let Self::Table(table) = self { table.span } else { [0.0, 1.0] }
    }

    /// A phase's relative permeability, in a cell with these saturations.
    #[inline(always)]
    pub fn at<T: Real>(&self, saturations: &[T], phase: usize) -> T {
        match self {
            Self::BrooksCorey { lowered, max, range } => {
                brooks_corey(lowered, *max, range.effective(saturations[phase]))
            }
            Self::Table(table) => table.at(saturations[phase]),
            Self::ThreePhase(law) => law.at(saturations, phase),
        }
    }
}

impl fmt::Display for Relperm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BrooksCorey { lowered, max, .. } => {
                write!(f, "{} Se^{}", Figure(*max), Figure(lowered.exponent + 1.0))
            }
            Self::Table(table) => write!(f, "from {}, up to {}", table.label, Figure(table.at(1.0))),
            Self::ThreePhase(law) => law.fmt(f),
        }
    }
}
