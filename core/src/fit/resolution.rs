//! The keys that make a case's cells and steps finer.

use alloc::{format, string::String, vec::Vec};

use crate::Simulation;
use crate::mesh::MeshShape;

/// What sets the size of a case's cells and steps.
pub(super) struct Resolution {
    /// The sample's axis and the case's own `mesh.subdivide`, unless the mesh is imported.
    cuts: Option<(usize, [u32; 3])>,
    /// Keys of `[time]`, and their values.
    steps: Vec<(&'static str, f64)>,
    pub cells: u64,
}

impl Resolution {
    pub fn of(simulation: &Simulation) -> Self {
        let (mesh, time) = (&simulation.case().mesh, &simulation.case().time);
        let keys = match time.step {
            Some(_) => [("step", time.step)].to_vec(),
            None => [("initial_step", time.initial_step), ("max_step", time.max_step), ("tolerance", time.tolerance)]
                .to_vec(),
        };
        Self {
            cuts: matches!(mesh.shape, MeshShape::Voxels { .. })
                .then(|| (simulation.problem.sample_axis(), mesh.parts)),
            steps: keys.into_iter().filter_map(|(key, value)| Some((key, value?))).collect(),
            cells: simulation.mesh().total_cells(),
        }
    }

    pub fn can_cut_cells(&self) -> bool {
        self.cuts.is_some()
    }

    /// The assignments that make cells and steps this many times finer.
    pub fn finer(&self, refinement: u32) -> Vec<String> {
        let cells = self.cuts.map(|(axis, mut parts)| {
            parts[axis] *= refinement;
            format!("mesh.subdivide={parts:?}")
        });
        let steps = self.steps.iter().map(|(key, value)| format!("time.{key}={:e}", value / f64::from(refinement)));
        cells.into_iter().chain(steps).filter(|_| refinement > 1).collect()
    }
}
