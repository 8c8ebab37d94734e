//! How far an update may go.

use crate::lanes::Lanes;
use crate::laws::Laws;
use crate::parallel::rarely;
use crate::problem::Unknowns;

/// Any less counts as none, so that its powers stay in range.
pub(in crate::solver) const LEAST_SATURATION: f64 = 1e-100;

/// The fraction of these changes of saturation that changes none by more than `most`: Appleyard's chop.
#[inline(always)]
pub(in crate::solver) fn chop<const P: usize>(changes: Lanes<P>, most: f64) -> f64 {
    if changes.abs().exceeds(most.into()).any() { most / changes.abs().largest() } else { 1.0 }
}

/// A change of pressure. A fall goes at most 0.9 of the way down to where the pores would close or a density would be zero.
#[inline(always)]
pub(super) fn limited_pressure_change<const P: usize>(
    laws: &Laws<P>,
    row: usize,
    x: &Unknowns<P, 0>,
    capillary: Lanes<P>,
    rise: f64,
) -> f64 {
    if rise >= 0.0 || !laws.fluids.may_compress() {
        return rise;
    }
    // Suction lowers the pressure of a phase only where it is there.
    let capillary = capillary.when(x.saturation.value.exceeds(Lanes::ZERO), capillary.min(Lanes::ZERO));
    let to_zero = laws.fluids.zero_pressure + capillary - x.pressure.value;
    let to_closed = laws.pores.closing_pressure(row) - x.pressure.value;
    let least = 0.9 * to_zero.iter().fold(to_closed, |most, &each| if each < 0.0 && each > most { each } else { most });
    if rise < least { least } else { rise }
}

/// A phase cannot leave a cell below its critical saturation. So it ends a step at least there, or else with the
/// saturation that it would have `kept` if nothing flowed. These bounds never add up to more than one.
#[inline(always)]
pub(in crate::solver) fn least_saturations<const P: usize>(critical: Lanes<P>, kept: Lanes<P>) -> Lanes<P> {
    let least = kept.max(Lanes::ZERO).min(critical);
    if least.sum() < 1.0 { least } else { Lanes::ZERO }
}

/// What there is of each phase above its critical saturation.
#[inline(always)]
pub(super) fn mobile<const P: usize>(saturation: Lanes<P>, critical: Lanes<P>) -> Lanes<P> {
    (saturation - critical).max(Lanes::ZERO)
}

/// The part of each phase's `mass` that can flow.
#[inline(always)]
pub(super) fn mobile_mass<const P: usize>(mass: Lanes<P>, saturation: Lanes<P>, critical: Lanes<P>) -> Lanes<P> {
    (mass * (saturation - critical) / saturation).when(saturation.exceeds(critical), Lanes::ZERO)
}

/// The nearest saturations that are no less than `least`, and still add up to one.
#[inline(always)]
pub(super) fn project<const P: usize>(saturation: Lanes<P>, least: Lanes<P>) -> Lanes<P> {
    if !least.exceeds(saturation).any() {
        return saturation;
    }
    let spare = (saturation - least).max(Lanes::ZERO);
    least + spare * ((1.0 - least.sum()) / spare.sum())
}

/// From zero to one, and adding up to one within rounding.
#[inline(always)]
pub(in crate::solver) fn normalised<const P: usize>(saturation: Lanes<P>) -> Lanes<P> {
    let [least, most] = [Lanes([LEAST_SATURATION; P]), Lanes([1.0; P])];
    let saturation = Lanes::ZERO.when(least.exceeds(saturation), most.min(saturation));
    let sum = saturation.sum();
    if (sum - 1.0).abs() <= f64::EPSILON {
        return saturation;
    }
    rarely();
    saturation / sum
}

#[test]
fn rounding_never_leaves_a_saturation_above_one() {
    assert_eq!(normalised(Lanes([1.0 + f64::EPSILON, 0.0])).0, [1.0, 0.0]);
}
