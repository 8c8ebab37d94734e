//! Relative permeability as a function of a cell's saturations.
//!
//! Most laws read only their own phase's saturation, and the solver's main path assumes so. One that
//! reads others says so in `is_coupled`, and gives those derivatives in `cross_derivative`.

use alloc::sync::Arc;
use core::fmt;

use super::{MobileRange, Table, ValueAndDerivative, power::Power};
use crate::Figure;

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

impl Pairing {
    /// A residual is no connate saturation: gas is usually below its own.
    fn lack(&self, saturations: &[f64]) -> f64 {
        if self.is_default { 0.0 } else { (self.connate - saturations[self.other]).max(0.0) }
    }

    fn weight(&self, saturations: &[f64]) -> f64 {
        (saturations[self.other] - self.connate).max(0.0)
    }
}

#[inline(always)]
fn brooks_corey(lowered: &Power, max: f64, range: MobileRange, saturation: f64) -> ValueAndDerivative {
    let effective = range.effective(saturation);
    if !(0.0..=1.0).contains(&effective) {
        return ValueAndDerivative { value: if effective > 1.0 { max } else { 0.0 }, derivative: 0.0 };
    }
    let on_chord = lowered.exponent < 0.0 && effective < CHORD_BELOW;
    let (base, exponent) = if on_chord { (CHORD_BELOW, 1.0) } else { (effective, lowered.exponent + 1.0) };
    let chord = max * lowered.of(base);
    ValueAndDerivative { value: chord * effective, derivative: chord * exponent * range.stretch }
}

/// A three-phase curve in one cell.
struct Blend<'a> {
    pairings: &'a [Pairing],
    saturations: &'a [f64],
    /// The phase's own, less whatever the others lack of their connate saturations.
    effective: f64,
    total_weight: f64,
}

impl<'a> Blend<'a> {
    fn new(pairings: &'a [Pairing], saturations: &'a [f64], phase: usize) -> Self {
        let lack: f64 = pairings.iter().map(|pairing| pairing.lack(saturations)).sum();
        let total_weight = pairings.iter().map(|pairing| pairing.weight(saturations)).sum();
        Self { pairings, saturations, effective: saturations[phase] - lack, total_weight }
    }

    fn curve(&self, pairing: &Pairing) -> ValueAndDerivative {
        pairing.curve.at(&[self.effective], 0)
    }

    /// The pairing that makes up the weights: that with the water, which has the largest connate saturation.
    fn fallback(&self) -> &Pairing {
        self.pairings.iter().reduce(|a, b| if b.connate > a.connate { b } else { a }).unwrap_or(&self.pairings[0])
    }

    #[cold]
    #[inline(never)]
    fn mean(&self) -> ValueAndDerivative {
        let total = self.total_weight.max(LEAST_WEIGHT);
        let weighted = self.pairings.iter().map(|pairing| (pairing, pairing.weight(self.saturations)));
        let mut mean = ValueAndDerivative::default();
        for (pairing, weight) in weighted.chain([(self.fallback(), total - self.total_weight)]) {
            if weight > 0.0 {
                let ValueAndDerivative { value, derivative } = self.curve(pairing);
                mean.value += weight / total * value;
                mean.derivative += weight / total * derivative;
            }
        }
        mean
    }

    /// By the saturation of a pairing's other phase.
    fn cross_derivative(&self, pairing: &Pairing) -> f64 {
        if self.saturations[pairing.other] < pairing.connate {
            return if pairing.is_default { 0.0 } else { self.mean().derivative };
        }
        let displaced = if self.total_weight < LEAST_WEIGHT { self.curve(self.fallback()) } else { self.mean() };
        (self.curve(pairing).value - displaced.value) / self.total_weight.max(LEAST_WEIGHT)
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

    /// Of a phase, in a cell with these saturations.
    #[inline(always)]
    pub fn at(&self, saturations: &[f64], phase: usize) -> ValueAndDerivative {
        match self {
            Self::BrooksCorey { lowered, max, range } => brooks_corey(lowered, *max, *range, saturations[phase]),
            Self::Table(table) => table.at(saturations[phase]),
            Self::ThreePhase(pairings) => Blend::new(pairings, saturations, phase).mean(),
        }
    }

    /// The same for many cells, with the kind of law looked at only once. Each result goes to `keep`, with its cell's `place`.
    #[inline(always)]
    pub fn at_each<T, const P: usize>(
        &self,
        cells: &[[f64; P]],
        phase: usize,
        places: &mut [T],
        keep: impl Fn(&mut T, ValueAndDerivative),
    ) {
        let cells = cells.iter().zip(places);
        match self {
            &Self::BrooksCorey { ref lowered, max, range } => {
                for (saturations, place) in cells {
                    keep(place, brooks_corey(lowered, max, range, saturations[phase]));
                }
            }
            Self::Table(table) => {
                let table = table.borrowed();
                for (saturations, place) in cells {
                    keep(place, table.at(saturations[phase]));
                }
            }
            Self::ThreePhase(pairings) => {
                for (saturations, place) in cells {
                    keep(place, Blend::new(pairings, saturations, phase).mean());
                }
            }
        }
    }

    /// Whether it reads the saturation of any other phase. With two phases it never needs to.
    pub fn is_coupled(&self) -> bool {
        matches!(self, Self::ThreePhase(_))
    }

    /// The derivative by the saturation of phase `by`, or zero if that is its own.
    pub fn cross_derivative(&self, saturations: &[f64], phase: usize, by: usize) -> f64 {
        let Self::ThreePhase(pairings) = self else { return 0.0 };
        let pairing = pairings.iter().find(|pairing| pairing.other == by);
        pairing.map_or(0.0, |pairing| Blend::new(pairings, saturations, phase).cross_derivative(pairing))
    }
}

impl fmt::Display for Relperm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BrooksCorey { lowered, max, .. } => {
                write!(f, "{} Se^{}", Figure(*max), Figure(lowered.exponent + 1.0))
            }
            Self::Table(table) => write!(f, "from {}, up to {}", table.label, Figure(table.at(1.0).value)),
            Self::ThreePhase(pairings) => {
                f.write_str("a weighted mean of")?;
                pairings.iter().try_for_each(|Pairing { curve, .. }| write!(f, " ({curve})"))
            }
        }
    }
}
