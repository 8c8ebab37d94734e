//! The saturation functions that a run uses, as points to draw.

use alloc::{vec, vec::Vec};

use serde::Serialize;

use crate::Simulation;

const INTERVALS: u32 = 200;

/// The curves of one kind of rock.
#[derive(Serialize)]
pub struct RockCurves {
    /// The last `[[region]]` that gives it a curve, from 1; or 0 for the phases' own.
    pub region: usize,
    /// For each phase as listed: its saturation, relative permeability and capillary pressure in Pa, at even steps
    /// from 0 to 1. The reference phase, or for that one the first, fills what the others' residuals leave.
    pub phases: Vec<Vec<[f64; 3]>>,
}

/// For the first `most` kinds of rock on this rank. Leverett's scaling is that of a cell in the middle of its range.
pub fn curves(simulation: &Simulation, most: usize) -> Vec<RockCurves> {
    curves_at(simulation, most, &(0..=INTERVALS).map(|k| f64::from(k) / f64::from(INTERVALS)).collect::<Vec<_>>())
}

/// The curves of the first kinds of rock, with each phase at these saturations of its own.
pub fn curves_at(simulation: &Simulation, most: usize, own_saturations: &[f64]) -> Vec<RockCurves> {
    let problem = &simulation.problem;
    let phases = &problem.case.phases;
    let of_row = |row: usize| {
        let of_phase = |phase: usize| {
            let partner = if phase == phases.reference() { 0 } else { phases.reference() };
            let point = |saturation: f64| {
                let mut saturations = vec![0.0; phases.len()];
                let mut left = 1.0 - saturation;
                for other in (0..phases.len()).filter(|&other| other != phase && other != partner) {
                    saturations[other] = phases[other].range.residual.min(left);
                    left -= saturations[other];
                }
                (saturations[partner], saturations[phase]) = (left, saturation);
                let relperm = problem.medium.rocks.drainage(row).relperm(phase, &saturations);
                [saturation, relperm, problem.medium.rocks.drainage(row).capillary(phase, &saturations)]
            };
            own_saturations.iter().copied().map(point).collect()
        };
        let holds = |region: &crate::case::Region| {
            region.gives_curves() && problem.selects(&region.cells, problem.cell_of[row] as usize)
        };
        RockCurves {
            region: problem.case.regions.iter().rposition(holds).map_or(0, |index| index + 1),
            phases: phases.as_listed().map(of_phase).collect(),
        }
    };
    problem.medium.rocks.typical_rows(problem.rows(), most).into_iter().map(of_row).collect()
}
