//! What a laboratory would measure of a run, in SI units. Reports and pages draw these, and compute none themselves.

mod curves;
mod history;
mod marks;

use alloc::vec::Vec;

pub use curves::{RockCurves, curves, curves_at};
pub use history::History;
pub use marks::{Mark, marks, well_paths};

use crate::Simulation;

/// Values against time or position, which rises.
pub type Series = Vec<[f64; 2]>;

/// A field's mean by pore volume over each of so many slabs along an axis, as a scanner's profile of a core
/// gives. Each stands at its slab's centre of pore volume. All ranks call it together.
pub fn cross_sections(simulation: &Simulation, field: &[f64], axis: usize, slabs: usize) -> Series {
    let problem = &simulation.problem;
    problem.section_means(axis, Some(slabs), &|_, cell| field[cell])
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
