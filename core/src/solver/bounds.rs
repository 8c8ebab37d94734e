//! The range in which a step's saturations must end.

use super::accumulation::mass_in_place;
use super::attempt::Attempt;
use super::fluids::Fluids;
use crate::lanes::Lanes;
use crate::laws::RockLaws;

/// Any less counts as none, so that its powers stay in range.
pub(super) const LEAST_SATURATION: f64 = 1e-100;

/// A phase cannot leave a cell below its critical saturation. So it ends at least there, or else
/// with all the mass that it had. Every iterate is kept within these bounds, which stops an update
/// at the kink where a phase ceases to flow.
#[derive(Clone, Copy)]
pub(super) struct Bounds<'a, const P: usize> {
    pub attempt: &'a Attempt<'a>,
    pub fluids: Fluids<'a, P>,
    /// What leaves each row whatever the step's end, kg; empty if nothing does.
    pub explicit_outflows: &'a [Lanes<P>],
    pub rocks: RockLaws<'a, P>,
}

impl<const P: usize> Bounds<'_, P> {
    /// The volumes that a row would hold at a pressure if nothing flowed, m³.
    #[inline(always)]
    pub fn volume_at_start(&self, row: usize, pressure: f64) -> Lanes<P> {
        let mass = mass_in_place(self.attempt.problem, &self.fluids, row, self.attempt.start);
        let mass = self.explicit_outflows.get(row).map_or(mass, |&taken| mass - taken);
        mass * self.fluids.densities(pressure).specific_volume
    }

    /// The least saturation of each phase. They never add up to more than one.
    #[inline(always)]
    pub fn least(&self, row: usize, pressure: f64) -> Lanes<P> {
        let problem = self.attempt.problem;
        let kept = self.volume_at_start(row, pressure) / self.fluids.pore_volume(problem, row, pressure);
        let critical = self.rocks.critical_saturations(row);
        let least = kept.max(Lanes::ZERO).min(critical);
        if least.sum() < 1.0 { least } else { Lanes::ZERO }
    }

    /// The nearest saturations that are within bounds and add up to one.
    #[inline(always)]
    pub fn project(&self, row: usize, pressure: f64, saturation: Lanes<P>) -> Lanes<P> {
        if !self.rocks.critical_saturations(row).exceeds(saturation).any() {
            return normalised(saturation);
        }
        let least = self.least(row, pressure);
        if !least.exceeds(saturation).any() {
            return normalised(saturation);
        }
        let spare = (saturation - least).max(Lanes::ZERO);
        normalised(least + spare * ((1.0 - least.sum()) / spare.sum()))
    }
}

/// From zero to one, and adding up to one within rounding.
#[inline(always)]
pub(super) fn normalised<const P: usize>(saturation: Lanes<P>) -> Lanes<P> {
    let [least, most] = [Lanes([LEAST_SATURATION; P]), Lanes([1.0; P])];
    let saturation = Lanes::ZERO.when(least.exceeds(saturation), most.min(saturation));
    let sum = saturation.sum();
    if (sum - 1.0).abs() <= f64::EPSILON { saturation } else { saturation / sum }
}

#[test]
fn rounding_never_leaves_a_saturation_above_one() {
    assert_eq!(normalised(Lanes([1.0 + f64::EPSILON, 0.0])).0, [1.0, 0.0]);
}
