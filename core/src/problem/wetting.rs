//! The order in which the phases wet a kind of rock, and what follows from it for their curves.

use alloc::{format, sync::Arc, vec::Vec};

use crate::case::Case;
use crate::laws::{Curves, Relperm, Scanning};
use crate::{Error, Figure};

/// The curve between two phases may rise by this fraction of the outer one's, which tables that are read off a plot do.
const RISE_ALLOWED: f64 = 0.02;

/// Completes the curves of one rock type, unless they contradict each other.
pub(super) fn arrange(case: &Case, curves: &mut [Curves]) -> Result<(), Error> {
    // The mean of a capillary curve over the middle of its phase's mobile range, Pa.
    let mobile = 1.0 - curves.iter().map(|each| each.residual).sum::<f64>();
    let at = |a: usize, effective: f64| curves[a].capillary.at(curves[a].residual + effective * mobile, 1.0);
    let levels: Vec<f64> = (0..curves.len()).map(|a| (1..10).map(|k| at(a, 0.1 * f64::from(k))).sum()).collect();
    let rank = |a: usize| (levels[a], case.phases.water() == Some(a), case.phases[a].surface_density);
    let mut order: Vec<usize> = (0..curves.len()).collect();
    order.sort_by(|&a, &b| rank(b).partial_cmp(&rank(a)).unwrap_or(core::cmp::Ordering::Equal));

    let wetter: Vec<usize> = order.iter().copied().filter(|&a| levels[a] > 0.0).collect();
    let drier: Vec<usize> = order.iter().rev().copied().filter(|&a| levels[a] < 0.0).collect();
    let pairs = wetter.windows(2).chain(drier.windows(2)).filter(|_| case.rock.pairs_by_wetting);
    let pairs: Vec<[usize; 2]> = pairs.map(|pair| [pair[0], pair[1]]).collect();
    pairs.iter().try_for_each(|&pair| check_pair(case, curves, pair, &at))?;
    for [outer, inner] in pairs {
        (curves[outer].nesting.inner, curves[inner].nesting.outer) = (Some(inner), Some(outer));
    }
    for (place, &a) in order.iter().enumerate() {
        check_hysteresis(case, curves, a)?;
        if let Some(law) = &mut curves[a].hysteresis {
            Arc::make_mut(law).trapped_in = order[if place > 0 { place - 1 } else { 1 }];
        }
    }
    Ok(())
}

/// The difference of two curves is that between their phases, which like any other must not rise.
fn check_pair(
    case: &Case,
    curves: &[Curves],
    [outer, inner]: [usize; 2],
    at: &dyn Fn(usize, f64) -> f64,
) -> Result<(), Error> {
    let [first, second] = [outer, inner].map(|a| &case.phases[a].name);
    let refusal = |fault: &str, mend: &str| {
        let error = case.phases[inner].place.error(format!("the capillary curves of {first} and {second} {fault}"));
        Err(error
            .with_help(format!("{mend}; or for the paper's form, give rock.capillary_pairing = \"own-saturation\"")))
    };
    if curves[outer].capillary.leverett.is_some() != curves[inner].capillary.leverett.is_some() {
        return refusal("are paired, but only one has `leverett`", "scale them alike");
    }
    let mut least = f64::MAX;
    for effective in (1..=50).map(|k| 0.02 * f64::from(k)) {
        let between = at(outer, effective) - at(inner, effective);
        if between - least > RISE_ALLOWED * at(outer, 0.5).abs() {
            let fault =
                format!("differ by a curve that rises with the saturation of {first}, at Se = {}", Figure(effective));
            return refusal(&fault, "give both one shape, each scaled by its interfacial tension");
        }
        least = least.min(between);
    }
    Ok(())
}

/// A region may change a drainage curve from under its imbibition curve.
fn check_hysteresis(case: &Case, curves: &[Curves], phase: usize) -> Result<(), Error> {
    let Some(law) = &curves[phase].hysteresis else { return Ok(()) };
    let (name, place) = (&case.phases[phase].name, &case.phases[phase].place);
    if matches!(curves[phase].relperm, Relperm::ThreePhase(_)) && !matches!(law.scanning, Scanning::Land(_)) {
        let error = place.error(format!("{name} has an imbibition curve, but a relative permeability of three phases"));
        return Err(error.with_help("give its `hysteresis` as { model = \"land\", max_residual = … }"));
    }
    let is_scaled = |a: usize| curves[a].capillary.leverett.is_some();
    if law.capillary.as_ref().is_some_and(|own| own.curve.leverett.is_some() != is_scaled(own.phase)) {
        let error =
            place.error(format!("only one of the capillary curves for {name} to drain and imbibe has `leverett`"));
        return Err(error.with_help("scale them alike"));
    }
    Ok(())
}
