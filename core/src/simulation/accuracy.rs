//! Estimates a step's error from how far it ended from the straight line through the two before.

use crate::problem::{Problem, State};

/// Before much has moved, errors are judged against this mean change of saturation.
const LEAST_MOVEMENT: f64 = 0.02;

/// The error over what `tolerance` allows. `ratio` is the step's length over the one before.
pub(super) fn step_error(problem: &Problem, [earlier, start, end]: [&State; 3], ratio: f64, tolerance: f64) -> f64 {
    let phases = problem.phases();
    let bend = |earlier: f64, start: f64, end: f64| (end - start - ratio * (start - earlier)).abs();
    let sums = problem.parallel.sum_over(problem.graph.parts.iter(), |part| {
        let mut sums = [0.0; 4];
        for row in part.rows.clone() {
            let volume = problem.pore_volume[row];
            for k in row * phases..(row + 1) * phases {
                sums[0] += 0.5 * volume * bend(earlier.saturation[k], start.saturation[k], end.saturation[k]);
                sums[1] += 0.5 * volume * (end.saturation[k] - problem.initial.saturation[k]).abs();
            }
            sums[2] += volume * bend(earlier.pressure[row], start.pressure[row], end.pressure[row]);
            sums[3] += volume * (end.pressure[row] - problem.initial.pressure[row]).abs();
        }
        sums
    });
    let [saturation_bend, moved, pressure_bend, pressure_moved] = sums.map(|sum| sum / problem.total_pore_volume);
    let mut error = saturation_bend / (moved + LEAST_MOVEMENT);
    // Without storage, pressure follows the saturations at once and has no error of its own.
    if problem.is_compressible() {
        error = error.max(pressure_bend / (pressure_moved + 0.01 + 1e-7 * problem.datum.abs()));
    }
    error * ratio / (1.0 + ratio) / tolerance
}
