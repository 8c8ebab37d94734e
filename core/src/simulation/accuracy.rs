//! Estimates a step's error from how far it ended from the straight line through the two before.
//!
//! Errors are volumes of fluid, and are measured against volumes that have moved. Rock in which
//! nothing happens adds to neither.

use crate::problem::{Problem, State};

/// Before much has moved, errors are measured against this change of saturation in the rock that has changed.
const LEAST_MOVEMENT: f64 = 0.02;
/// Errors in pressure add up from step to step where those at a front do not, so they get this share of the tolerance.
const PRESSURE_SHARE: f64 = 0.25;
/// An error in stored volume is also one in the step's rates. Its allowance is kept between these multiples of
/// the tolerance times the step's flow.
const FLOW_TOLERANCES: [f64; 2] = [3.0, 50.0];
/// A decay is followed until it is this share of all that has changed.
const LEAST_DECAY: f64 = 1e-3;

/// The three states that the line goes through, oldest first.
pub(super) struct LastSteps<'a> {
    pub states: [&'a State; 3],
    /// The step's length over that of the one before.
    pub ratio: f64,
    /// The volume that moved in the step, m³.
    pub moved_volume: f64,
}

/// The error over what `tolerance` allows.
pub(super) fn step_error(problem: &Problem, steps: &LastSteps, tolerance: f64) -> f64 {
    let mut error = saturation_error(problem, steps);
    // Without storage, pressure follows the saturations at once and has no error of its own.
    if problem.is_compressible() {
        error = error.max(storage_error(problem, steps));
    }
    error * steps.ratio / (1.0 + steps.ratio) / tolerance
}

fn saturation_error(problem: &Problem, &LastSteps { states: [earlier, start, end], ratio, .. }: &LastSteps) -> f64 {
    let phases = problem.phases();
    let [bent, changed, squared] = problem.parallel.sum_over(problem.graph.parts.iter(), |part| {
        let mut sums = [0.0; 3];
        for (row, volume) in part.rows.clone().zip(part.of(&problem.pore_volume)) {
            let mut bend = 0.0;
            let mut change = 0.0;
            for k in row * phases..(row + 1) * phases {
                let before = start.saturation[k] - earlier.saturation[k];
                let last = end.saturation[k] - start.saturation[k];
                bend += 0.5 * (last - ratio * before).abs();
                change += 0.5 * (end.saturation[k] - problem.initial.saturation[k]).abs();
            }
            sums = [sums[0] + volume * bend, sums[1] + volume * change, sums[2] + volume * change * change];
        }
        sums
    });
    // `changed² / squared` is the pore volume over which the change is spread.
    if squared > 0.0 {
        bent / (changed + LEAST_MOVEMENT * changed * changed / squared + problem.stirring() / LEAST_DECAY)
    } else {
        0.0
    }
}

/// Pressure counts by the volume that it stores, since elsewhere it follows its neighbours at once.
fn storage_error(
    problem: &Problem,
    &LastSteps { states: [earlier, start, end], ratio, moved_volume }: &LastSteps,
) -> f64 {
    let phases = problem.phases();
    let rock = problem.case.rock.compressibility;
    let rounding = 1e-11 * problem.pressure_offset.abs();
    let [bent, stored] = problem.parallel.sum_over(problem.graph.parts.iter(), |part| {
        let mut sums = [0.0; 2];
        for (row, volume) in part.rows.clone().zip(part.of(&problem.pore_volume)) {
            let bend = (end.pressure_above(start, row) - ratio * start.pressure_above(earlier, row)).abs();
            let change = end.pressure_above(&problem.initial, row).abs() + rounding;
            for (fluid, saturation) in problem.fluids.iter().zip(&end.saturation[row * phases..]) {
                let compressibility =
                    rock + fluid.density.derivative(end.pressure[row]) / fluid.density.at(end.pressure[row]);
                sums[0] += volume * saturation * compressibility * bend;
                // A depleted gas is measured by what is left of it.
                sums[1] += volume * saturation * (compressibility * change).min(1.0);
            }
        }
        sums
    });
    let [least, most] = FLOW_TOLERANCES.map(|tolerances| tolerances * moved_volume);
    bent / (least + problem.stirring() + (PRESSURE_SHARE * stored).min(most + LEAST_DECAY * stored))
}
