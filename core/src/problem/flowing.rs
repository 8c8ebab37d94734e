//! Which phase is there to flow. A pressure is that phase's, unless the case names another.

use crate::laws::Curves;

/// A phase with less relative permeability than this is as good as absent.
const TRACE_RELPERM: f64 = 1e-6;

/// `curves` has each phase's.
pub(super) fn flows(curves: &[Curves], saturations: &[f64], phase: usize) -> bool {
    curves[phase].relperm.at(saturations, phase) > TRACE_RELPERM
}

/// The reference phase if it flows, and otherwise the one with the highest relative permeability.
pub(super) fn flowing_phase(curves: &[Curves], saturations: &[f64]) -> usize {
    let reference = curves.len() - 1;
    if flows(curves, saturations, reference) {
        return reference;
    }
    let relperm = |phase: usize| curves[phase].relperm.at(saturations, phase);
    (0..reference).fold(reference, |best, phase| if relperm(phase) > relperm(best) { phase } else { best })
}
