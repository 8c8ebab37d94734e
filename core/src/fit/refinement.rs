//! How far the size of the cells and the steps has moved a fit. It is found from one run on cells and steps of half the size.

use alloc::{format, string::String, vec::Vec};

use super::Means;
use super::matrix::times;
use super::search::Search;
use super::study::Study;
use super::trial::{Stepping, Trial};
use super::uncertainty::Uncertainty;
use crate::Simulation;
use crate::mesh::{Grading, MeshShape};

/// The error over the change that halving makes. It is 2 at first order, and a front converges more slowly than that.
const ERROR_OVER_CHANGE: f64 = 2.5;

pub(super) struct Refinement {
    /// What each residual would gain on infinitely fine cells and steps.
    pub residual_changes: Vec<f64>,
    /// Where the best point would then lie.
    pub point: Vec<f64>,
}

fn finer_steps(simulation: &Simulation) -> Vec<String> {
    let time = &simulation.case().time;
    // A step's error grows as its square.
    let each = [("step", time.step, 0.5), ("max_step", time.max_step, 0.5), ("tolerance", time.tolerance, 0.25)];
    each.into_iter().filter_map(|(key, value, by)| Some(format!("time.{key}={:e}", by * value?))).collect()
}

fn finer_cells(simulation: &Simulation) -> Option<String> {
    let axis = simulation.problem.sample_axis();
    let MeshShape::Voxels { cells, grading, .. } = &simulation.case().mesh.shape else { return None };
    Some(match grading {
        Grading::Widths(widths) => {
            let halves =
                widths[axis].iter().flat_map(|width| [format!("{:e}", 0.5 * width), format!("{:e}", 0.5 * width)]);
            format!("mesh.widths.{}=[{}]", axis + 1, halves.collect::<Vec<_>>().join(","))
        }
        _ => format!("mesh.cells.{}={}", axis + 1, 2 * cells[axis]),
    })
}

impl Refinement {
    /// There is none if a case's cells cannot be halved, as those of an imported mesh or of a field from a file cannot.
    pub fn new(
        study: &Study,
        best: &Search,
        trials: &[Trial],
        uncertainty: &Uncertainty,
        means: &Means,
    ) -> Option<Self> {
        let finer = |(case, trial): (usize, &Trial)| {
            let mut more = finer_steps(&trial.simulation);
            more.push(finer_cells(&trial.simulation)?);
            let simulation = study.simulation(case, &best.point, &more, means).ok()?;
            Trial::run(simulation, Stepping::Own, study.most_steps, &false.into()).ok()
        };
        let fine = study.residuals(&trials.iter().enumerate().map(finer).collect::<Option<Vec<_>>>()?);
        let residual_changes: Vec<f64> =
            fine.iter().zip(study.residuals(trials)).map(|(fine, own)| ERROR_OVER_CHANGE * (fine - own)).collect();
        let shifts = uncertainty.response(&times(&best.jacobian, &residual_changes));
        let point = best.point.iter().zip(shifts).map(|(at, shift)| (at - shift).clamp(0.0, 1.0)).collect();
        Some(Self { residual_changes, point })
    }
}
