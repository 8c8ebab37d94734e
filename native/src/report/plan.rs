//! A field model seen from above: each pixel is the mean of the cells beneath it, by pore volume.

use std::ops::Range;

use permeate_core::Simulation;
use permeate_core::parallel::Reduction;

use super::slice::{Picture, View};
use crate::world::World;

/// Along each axis, unless the pixels can be the cells.
const PIXELS: u32 = 200;
const MOST_CELLS: u32 = 400;
/// Without wells, a model is a field's if it reaches so far along two axes and has gravity, m.
const LEAST_WIDTH: f64 = 10.0;

pub struct Plan {
    pub view: View,
    /// Along each of its two axes, the pixels of each layer of voxels, or else of each of this rank's cells.
    covered: [Vec<Range<u16>>; 2],
}

/// Whether it is of a reservoir or an aquifer, and not of a sample.
pub fn is_field(simulation: &Simulation) -> bool {
    let (case, [low, high]) = (simulation.case(), simulation.mesh().bounds());
    let wide_axes = (0..3).filter(|&axis| high[axis] - low[axis] >= LEAST_WIDTH).count();
    case.wells().next().is_some() || (wide_axes > 1 && case.gravity() != [0.0; 3])
}

impl Plan {
    pub fn of(simulation: &Simulation) -> Self {
        let (mesh, gravity) = (simulation.mesh(), simulation.case().gravity().map(f64::abs));
        let down = (0..2).fold(2, |best, axis| if gravity[axis] > gravity[best] { axis } else { best });
        let axes = [[1, 2, 0], [0, 2, 1], [0, 1, 2]][down];
        let counts = mesh.voxels().map(|(grid, _)| grid.counts).filter(|_| !mesh.is_graded());
        let size = [0, 1].map(|k| counts.map_or(PIXELS, |counts| counts[axes[k]].min(MOST_CELLS)));
        let view = View { axes, size, bounds: mesh.bounds() };
        let boxes = mesh.boxes();
        let covered = [0, 1].map(|k| {
            // A cell covers the pixels whose middles lie within it.
            let scale = f64::from(size[k]) / view.extent(k);
            let pixel = |at: f64| ((at - view.bounds[0][axes[k]]) * scale).round().min(size[k].into()) as u16;
            match mesh.edges(axes[k]) {
                Some(edges) => edges.windows(2).map(|ends| pixel(ends[0])..pixel(ends[1])).collect(),
                None => {
                    boxes.iter().map(|[low, high]| pixel(low[axes[k]].into())..pixel(high[axes[k]].into())).collect()
                }
            }
        });
        Self { view, covered }
    }

    /// It is empty on all ranks but the root.
    pub fn picture(&self, world: &World, simulation: &Simulation, values: &[f64]) -> Picture {
        let (View { axes, size, .. }, voxels) = (self.view, simulation.mesh().voxels());
        let pore_volumes = simulation.field("pore_volume").unwrap_or_default();
        let mut sums = vec![[0.0; 2]; (size[0] * size[1]) as usize];
        for (cell, &pores) in pore_volumes.iter().enumerate().filter(|(_, pores)| **pores > 0.0) {
            let [across, up] =
                [0, 1].map(|k| self.covered[k][voxels.map_or(cell, |(_, all)| all[cell][axes[k]] as usize)].clone());
            let weight = pores / (across.len() * up.len()) as f64;
            for j in up {
                for [sum, whole] in
                    &mut sums[usize::from(j) * size[0] as usize..][across.start.into()..across.end.into()]
                {
                    (*sum, *whole) = (*sum + weight * values[cell], *whole + weight);
                }
            }
        }
        world.communicator().all_reduce(sums.as_flattened_mut(), Reduction::Sum);
        sums.iter().filter(|_| world.is_root()).map(|[sum, whole]| sum / whole).collect()
    }
}
