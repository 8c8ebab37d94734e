//! A phase's relative permeability among several others, from its curves against each of them alone.

use alloc::vec::Vec;
use core::fmt;

use super::Relperm;
use crate::ad::Real;

/// Near the connate saturations, the weights of Baker's parts are made up to this. Parts whose ends disagree would
/// otherwise make it jump there.
const LEAST_WEIGHT: f64 = 3e-3;
/// Stone's second model may let a phase flow where there is none, so it rises no faster than this from the residual.
const STEEPEST: f64 = 50.0;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ThreePhase {
    pub pairings: Vec<Pairing>,
    pub interpolation: Interpolation,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Interpolation {
    /// The mean of the curves, each weighted by how far the phase that it is paired with is above its connate
    /// saturation (Baker 1988). This is Eclipse's default for oil.
    Baker,
    /// Stone (1970), as Aziz and Settari (1979) normalised it.
    StoneOne,
    /// Stone (1973), likewise. It has the curves of the phases that it is paired with, once the rock's are known.
    StoneTwo(Vec<Relperm>),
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
    fn above_connate<T: Real>(&self, saturations: &[T]) -> T {
        saturations[self.other] - self.connate
    }
}

impl ThreePhase {
    pub fn critical_saturation(&self) -> f64 {
        self.pairings.iter().map(|pairing| pairing.curve.critical_saturation()).fold(1.0, f64::min)
    }

    /// Takes what it needs of every phase's curve in its rock.
    pub fn settle(&mut self, curves: &[Relperm]) {
        for pairing in self.pairings.iter_mut().filter(|pairing| pairing.is_default) {
            pairing.connate = pairing.connate.max(curves[pairing.other].span()[0]);
        }
        if let Interpolation::StoneTwo(others) = &mut self.interpolation {
            *others = self.pairings.iter().map(|pairing| curves[pairing.other].clone()).collect();
        }
    }

    #[inline(never)]
    pub fn at<T: Real>(&self, saturations: &[T], phase: usize) -> T {
        // The phase counts for less by what the others lack of their connate saturations. A residual is no connate
        // saturation: gas is usually below its own.
        let given = self.pairings.iter().filter(|pairing| !pairing.is_default);
        let lacking = given.map(|pairing| pairing.above_connate(saturations)).filter(|above| above.value() < 0.0);
        let own = lacking.fold(saturations[phase], |sum, above| sum + above);
        match &self.interpolation {
            Interpolation::Baker => self.baker(saturations, own),
            _ => self.stone(saturations, own),
        }
    }

    fn baker<T: Real>(&self, saturations: &[T], own: T) -> T {
        // The curve against water, which has the largest connate saturation, makes up the weights.
        let against_water = self.pairings.iter().reduce(|a, b| if b.connate > a.connate { b } else { a });
        let [mut weights, mut sum, mut of_water] = [T::from(0.0); 3];
        for pairing in &self.pairings {
            let (weight, relperm) = (pairing.above_connate(saturations).at_least(0.0), pairing.curve.at(&[own], 0));
            (weights, sum) = (weights + weight, sum + weight * relperm);
            if against_water.is_some_and(|water| core::ptr::eq(pairing, water)) {
                of_water = relperm;
            }
        }
        let total = weights.at_least(LEAST_WEIGHT);
        (sum + (total - weights) * of_water) / total
    }

    fn stone<T: Real>(&self, saturations: &[T], own: T) -> T {
        let mobile = own - self.critical_saturation();
        if mobile.value() <= 0.0 {
            return 0.0.into();
        }
        let others = [0, 1].map(|k| self.pairings[k].above_connate(saturations).at_least(0.0));
        // Each curve is read as if the third phase were this one.
        let [first, second] = [0, 1].map(|k| self.pairings[k].curve.at(&[own + others[1 - k]], 0));
        let end_point = self.pairings[0].curve.at(&[1.0], 0);
        let Interpolation::StoneTwo(curves) = &self.interpolation else {
            let whole = mobile + others[0] + others[1];
            return mobile * whole * first * second / ((mobile + others[0]) * (mobile + others[1]) * end_point);
        };
        let [a, b] = [0, 1].map(|k| curves[k].at(saturations, self.pairings[k].other));
        let relperm = ((first * (1.0 / end_point) + a) * (second * (1.0 / end_point) + b) - a - b).at_least(0.0);
        (if relperm.value() > STEEPEST * mobile.value() { mobile * STEEPEST } else { relperm }) * end_point
    }
}

impl fmt::Display for ThreePhase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.interpolation {
            Interpolation::Baker => "a weighted mean of",
            Interpolation::StoneOne => "Stone's first model of",
            Interpolation::StoneTwo(_) => "Stone's second model of",
        })?;
        self.pairings.iter().try_for_each(|Pairing { curve, .. }| write!(f, " ({curve})"))
    }
}
