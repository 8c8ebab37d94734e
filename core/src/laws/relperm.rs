//! Relative permeability as a function of a cell's saturations.

use alloc::sync::Arc;
use core::fmt;

use super::{MobileRange, Table, power::Power};
use crate::Figure;
use crate::ad::Real;

/// An exponent under one has no finite slope at zero, so a chord replaces it below this.
const CHORD_BELOW: f64 = 1e-4;
/// Near the connate saturations, the weights of a three-phase curve's parts are made up to this. Parts whose ends
/// disagree would otherwise make it jump there.
const LEAST_WEIGHT: f64 = 3e-3;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Relperm {
    /// `max · Se^exponent`, holding the power one lower, which gives value and slope alike.
    BrooksCorey {
        lowered: Power,
        max: f64,
        range: MobileRange,
    },
    Table(Table),
    /// The mean of two-phase curves, each weighted by how far the phase that it is paired with is above its
    /// connate saturation (Baker 1988). This is Eclipse's default for oil.
    ThreePhase(Arc<[Pairing]>),
}

/// A phase's curve where only one other phase moves.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pairing {
    pub other: usize,
    pub connate: f64,
    /// Whether that is only the other phase's residual, which its table may raise.
    pub is_default: bool,
    pub curve: Relperm,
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

#[inline(never)]
fn three_phase<T: Real>(pairings: &[Pairing], saturations: &[T], phase: usize) -> T {
    let above_connate = |pairing: &Pairing| saturations[pairing.other] - pairing.connate;
    // The phase counts for less by what the others lack of their connate saturations. A residual is no connate
    // saturation: gas is usually below its own.
    let lacking = pairings.iter().filter(|pairing| !pairing.is_default && above_connate(pairing).value() < 0.0);
    let effective = lacking.fold(saturations[phase], |sum, pairing| sum + above_connate(pairing));
    // The curve against water, which has the largest connate saturation, makes up the weights.
    let against_water =
        pairings.iter().reduce(|a, b| if b.connate > a.connate { b } else { a }).unwrap_or(&pairings[0]);
    let [mut weights, mut sum, mut of_water] = [T::from(0.0); 3];
    for pairing in pairings {
        let (weight, relperm) = (above_connate(pairing).at_least(0.0), pairing.curve.at(&[effective], 0));
        (weights, sum) = (weights + weight, sum + weight * relperm);
        if core::ptr::eq(pairing, against_water) {
            of_water = relperm;
        }
    }
    let total = weights.at_least(LEAST_WEIGHT);
    (sum + (total - weights) * of_water) / total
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
            Self::ThreePhase(pairings) => {
                pairings.iter().map(|pairing| pairing.curve.critical_saturation()).fold(1.0, f64::min)
            }
        }
    }

    /// Raises each default connate saturation to the first row of that phase's table.
    pub fn start_at(&mut self, first_rows: &[f64]) {
        if let Self::ThreePhase(pairings) = self {
            for pairing in Arc::make_mut(pairings).iter_mut().filter(|pairing| pairing.is_default) {
                pairing.connate = pairing.connate.max(first_rows[pairing.other]);
            }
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
            Self::ThreePhase(pairings) => three_phase(pairings, saturations, phase),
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
            Self::ThreePhase(pairings) => {
                f.write_str("a weighted mean of")?;
                pairings.iter().try_for_each(|Pairing { curve, .. }| write!(f, " ({curve})"))
            }
        }
    }
}
