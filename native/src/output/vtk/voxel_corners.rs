//! The corners of a rank's voxels, numbered without holding their coordinates.

use permeate_core::Mesh;

/// In VTK's order for a hexahedron.
const STEPS: [[u32; 3]; 8] = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]];
const UNUSED: u32 = u32::MAX;

pub struct VoxelCorners<'a> {
    pub count: usize,
    edges: [Vec<f64>; 3],
    voxels: &'a [[u32; 3]],
    low: [u32; 3],
    counts: [usize; 3],
    /// The number of each corner of the voxels' bounding box.
    numbers: Vec<u32>,
}

impl<'a> VoxelCorners<'a> {
    pub fn of(mesh: &'a Mesh) -> Option<Self> {
        let (_, voxels) = mesh.voxels()?;
        let edges = [mesh.edges(0)?, mesh.edges(1)?, mesh.edges(2)?];
        let extreme = |pick: fn(u32, u32) -> u32| {
            [0, 1, 2].map(|axis| voxels.iter().map(|voxel| voxel[axis]).reduce(pick).unwrap_or(0))
        };
        let low = extreme(u32::min);
        let high = extreme(u32::max);
        let counts = [0, 1, 2].map(|axis| (high[axis] - low[axis]) as usize + 2);
        let mut corners = Self { count: 0, edges, voxels, low, counts, numbers: vec![UNUSED; counts.iter().product()] };
        for voxel in voxels {
            corners.slots(voxel).into_iter().for_each(|slot| corners.numbers[slot] = 0);
        }
        for number in corners.numbers.iter_mut().filter(|number| **number != UNUSED) {
            *number = corners.count as u32;
            corners.count += 1;
        }
        Some(corners)
    }

    fn slots(&self, voxel: &[u32; 3]) -> [usize; 8] {
        STEPS.map(|step| {
            (0..3)
                .rev()
                .fold(0, |slot, axis| slot * self.counts[axis] + (voxel[axis] + step[axis] - self.low[axis]) as usize)
        })
    }

    pub fn points(&self) -> impl Iterator<Item = [f64; 3]> {
        let [nx, ny, _] = self.counts;
        (0..self.numbers.len()).filter(|&slot| self.numbers[slot] != UNUSED).map(move |slot| {
            let index = [slot % nx, slot / nx % ny, slot / nx / ny];
            [0, 1, 2].map(|axis| self.edges[axis][self.low[axis] as usize + index[axis]])
        })
    }

    pub fn connectivity(&self) -> impl Iterator<Item = [u32; 8]> {
        self.voxels.iter().map(|voxel| self.slots(voxel).map(|slot| self.numbers[slot]))
    }
}
