//! The weights of a cell's equations.

use core::ops::Mul;

use crate::lanes::Lanes;

/// A linear map from a mass of each substance to the volume by which that would change each saturation, m³/kg.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Weights<const P: usize> {
    /// Of each substance, in the equation of its own phase.
    pub own: Lanes<P>,
    /// For two phases that mix: which they are, and the weight in each one's equation of the other's substance.
    pub cross: Option<([usize; 2], Lanes<P>)>,
}

impl<const P: usize> From<Lanes<P>> for Weights<P> {
    #[inline(always)]
    fn from(own: Lanes<P>) -> Self {
        Self { own, cross: None }
    }
}

impl<const P: usize> Mul<Lanes<P>> for Weights<P> {
    type Output = Lanes<P>;

    #[inline(always)]
    fn mul(self, masses: Lanes<P>) -> Lanes<P> {
        match self.cross {
            None => self.own * masses,
            Some((pair, cross)) => self.own * masses + cross * masses.swapped(pair),
        }
    }
}

impl<const P: usize> Mul<f64> for Weights<P> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        Self { own: self.own * factor, cross: self.cross.map(|(pair, cross)| (pair, cross * factor)) }
    }
}
