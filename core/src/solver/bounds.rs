//! The range in which a step's saturations must end.

use core::array::from_fn;

use super::Attempt;
use super::flux::{densities, mass_at_start};
use crate::lanes::Lanes;

/// A phase cannot leave a cell below its critical saturation. So it ends at least there, or else
/// with all the mass that it had. Every iterate is kept within these bounds, which stops an update
/// at the kink where a phase ceases to flow.
#[derive(Clone, Copy)]
pub(super) struct Bounds<'a, const P: usize> {
    pub attempt: &'a Attempt<'a>,
    /// What van Leer's correction takes from each row, kg; empty without it.
    pub antidiffusion: &'a [Lanes<P>],
}

impl<const P: usize> Bounds<'_, P> {
    /// What a row would hold at a pressure if nothing flowed, as volumes, m³.
    #[inline(always)]
    pub fn supply(&self, row: usize, pressure: f64) -> Lanes<P> {
        let mass = mass_at_start::<P>(self.attempt.problem, row, self.attempt.start);
        let mass = self.antidiffusion.get(row).map_or(mass, |&taken| mass - taken);
        mass / densities::<P>(self.attempt.problem).at(pressure)
    }

    /// The least saturation of each phase. They never add up to more than one.
    #[inline(always)]
    pub fn least(&self, row: usize, pressure: f64) -> [f64; P] {
        let problem = self.attempt.problem;
        let kept = self.supply(row, pressure) / problem.pores(row, pressure);
        let curves = problem.curves::<P>(row);
        let least: [f64; P] = from_fn(|a| kept[a].max(0.0).min(curves[a].relperm.critical_saturation()));
        if least.iter().sum::<f64>() < 1.0 { least } else { [0.0; P] }
    }

    /// The nearest saturations that are within bounds and add up to one.
    #[inline(always)]
    pub fn project(&self, row: usize, pressure: f64, saturation: [f64; P]) -> [f64; P] {
        let curves = self.attempt.problem.curves::<P>(row);
        if (0..P).all(|a| saturation[a] >= curves[a].relperm.critical_saturation()) {
            return normalised(saturation);
        }
        let least = self.least(row, pressure);
        if (0..P).all(|a| saturation[a] >= least[a]) {
            return normalised(saturation);
        }
        let spare: [f64; P] = from_fn(|a| (saturation[a] - least[a]).max(0.0));
        let share = (1.0 - least.iter().sum::<f64>()) / spare.iter().sum::<f64>();
        normalised(from_fn(|a| least[a] + share * spare[a]))
    }
}

/// From zero to one, and adding up to one within rounding.
#[inline(always)]
pub(super) fn normalised<const P: usize>(saturation: [f64; P]) -> [f64; P] {
    let kept: [f64; P] = from_fn(|a| {
        if saturation[a] < 1e-100 {
            0.0
        } else if saturation[a] > 1.0 {
            1.0
        } else {
            saturation[a]
        }
    });
    let sum: f64 = kept.iter().sum();
    if (sum - 1.0).abs() <= f64::EPSILON { kept } else { from_fn(|a| kept[a] / sum) }
}

#[test]
fn rounding_never_leaves_a_saturation_above_one() {
    assert_eq!(normalised([1.0 + f64::EPSILON, 0.0]), [1.0, 0.0]);
}
