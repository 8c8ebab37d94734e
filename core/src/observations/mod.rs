//! What a laboratory would measure of a run, in SI units. Reports and pages draw these, and compute none themselves.

mod curves;
mod history;
mod marks;

use alloc::{vec, vec::Vec};

pub use curves::{RockCurves, curves};
pub use history::History;
pub use marks::{Mark, marks};

use crate::Simulation;
use crate::parallel::Reduction;

/// Values against time or position, which rises.
pub type Series = Vec<[f64; 2]>;

/// A field's mean by pore volume over each of so many slabs along an axis, as a scanner's profile of a core
/// gives. Each stands at its slab's centre of pore volume. All ranks call it together.
pub fn cross_sections(simulation: &Simulation, field: &[f64], axis: usize, slabs: usize) -> Series {
    let mesh = simulation.mesh();
    let [low, high] = mesh.bounds().map(|corner| corner[axis]);
    let pore_volumes = simulation.field("pore_volume").unwrap_or_default();
    let mut sums = vec![[0.0; 3]; slabs];
    for (cell, &volume) in pore_volumes.iter().enumerate().filter(|&(_, &volume)| volume > 0.0) {
        let position = mesh.centre(cell)[axis];
        let slab = (((position - low) / (high - low) * slabs as f64) as usize).min(slabs - 1);
        let [pores, positions, values] = &mut sums[slab];
        *pores += volume;
        *positions += volume * position;
        *values += volume * field[cell];
    }
    simulation.communicator().all_reduce(sums.as_flattened_mut(), Reduction::Sum);
    let filled = sums.into_iter().filter(|[pores, ..]| *pores > 0.0);
    filled.map(|[pores, positions, values]| [positions / pores, values / pores]).collect()
}

/// Simulated less measured, for each measured point that lies within the simulated series, which is linear between its own.
pub fn residuals(simulated: &[[f64; 2]], measured: &[[f64; 2]]) -> Vec<f64> {
    let at = |x: f64| {
        let next = simulated.partition_point(|point| point[0] < x);
        let [x1, y1] = *simulated.get(next)?;
        if x1 == x {
            return Some(y1);
        }
        let [x0, y0] = simulated[next.checked_sub(1)?];
        Some(y0 + (y1 - y0) * (x - x0) / (x1 - x0))
    };
    measured.iter().filter_map(|&[x, value]| Some(at(x)? - value)).collect()
}

/// The root mean square of some [`residuals`].
pub fn misfit(residuals: &[f64]) -> Option<f64> {
    let squares: f64 = residuals.iter().map(|residual| residual * residual).sum();
    (!residuals.is_empty()).then(|| libm::sqrt(squares / residuals.len() as f64))
}
