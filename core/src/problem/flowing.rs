//! Which phase is there to flow. A pressure is that phase's, unless the case names another.

use crate::laws::CellCurves;

/// A phase with less relative permeability than this is as good as absent.
const TRACE_RELPERM: f64 = 1e-6;

pub(super) fn flows(cell: CellCurves, saturations: &[f64], phase: usize) -> bool {
    cell.relperm(phase, saturations) > TRACE_RELPERM
}

/// The reference phase if it flows, and otherwise the one with the highest relative permeability.
pub(super) fn flowing_phase(cell: CellCurves, saturations: &[f64]) -> usize {
    let reference = cell.curves.len() - 1;
    if flows(cell, saturations, reference) {
        return reference;
    }
    let relperm = |phase: usize| cell.relperm(phase, saturations);
    (0..reference).fold(reference, |best, phase| if relperm(phase) > relperm(best) { phase } else { best })
}
