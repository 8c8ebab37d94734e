//! One rank's block of a generated mesh. No rank ever holds more than its own and a layer round it.

use alloc::{vec, vec::Vec};
use core::array::from_fn;

use super::grid::{Block, Grid, Voxel};
use super::{Beyond, Mesh, Side, Subdomain, partition};
use crate::Parallelism;
use crate::parallel::{Halo, Reduction};

/// An inactive cell costs a little memory and output, and no solving.
const INACTIVE_WEIGHT: f64 = 1.0 / 32.0;

pub(super) struct VoxelSubdomain {
    pub grid: Grid,
    /// The owned cells' voxels, then the ghosts'.
    pub voxels: Vec<Voxel>,
    /// The owned block with one more layer all round, and the cell at each of its voxels.
    surroundings: Block,
    cell_at: Vec<u32>,
}

impl VoxelSubdomain {
    /// Gives nothing if a rank would be left without cells.
    pub fn mesh(grid: Grid, split: Option<[u32; 3]>, parallel: &Parallelism) -> Option<Mesh> {
        let blocks = match split {
            _ if parallel.ranks() == 1 => vec![grid.whole()],
            Some(split) => partition::along_axes(&grid, split),
            None => partition::balanced(&|block, axis| grid.layers(block, axis), grid.whole(), parallel.ranks()),
        };
        Self::of_blocks(grid, &blocks, parallel)
    }

    pub fn rebalanced(&self, owned: usize, parallel: &Parallelism, active: &dyn Fn(usize) -> bool) -> Option<Mesh> {
        let weigh = |block: &Block, axis: usize| {
            let mut layers = vec![0.0; block[axis].len()];
            for (cell, voxel) in self.voxels[..owned].iter().enumerate() {
                if (0..3).all(|k| block[k].contains(&voxel[k])) {
                    layers[(voxel[axis] - block[axis].start) as usize] +=
                        if active(cell) { 1.0 } else { INACTIVE_WEIGHT };
                }
            }
            parallel.communicator().all_reduce(&mut layers, Reduction::Sum);
            layers
        };
        Self::of_blocks(self.grid.clone(), &partition::balanced(&weigh, self.grid.whole(), parallel.ranks()), parallel)
    }

    fn of_blocks(grid: Grid, blocks: &[Block], parallel: &Parallelism) -> Option<Mesh> {
        if blocks.iter().any(|block| grid.count_in(block) == 0) {
            return None;
        }
        let mine = &blocks[parallel.communicator().rank()];
        let mut voxels = Vec::with_capacity(grid.count_in(mine) as usize);
        voxels.extend(grid.voxels_in(mine.clone()));
        let surroundings: Block =
            from_fn(|axis| mine[axis].start.saturating_sub(1)..grid.voxels.counts[axis].min(mine[axis].end + 1));
        let cell_at = vec![u32::MAX; surroundings.iter().map(ExactSizeIterator::len).product()];
        let owned = voxels.len();
        let total = grid.cells();
        let mut halo = Halo::default();
        let mut subdomain = Self { grid, voxels, surroundings, cell_at };
        subdomain.index_from(0);
        for (rank, theirs) in blocks.iter().enumerate() {
            if let (Some(sent), Some(received)) = (layer_facing(mine, theirs), layer_facing(theirs, mine)) {
                let sent: Vec<u32> =
                    subdomain.grid.voxels_in(sent).map(|voxel| subdomain.cell_at[subdomain.slot(voxel)]).collect();
                halo.add(rank, &sent, subdomain.grid.count_in(&received) as usize);
                subdomain.voxels.extend(subdomain.grid.voxels_in(received));
            }
        }
        subdomain.index_from(owned);
        Some(Mesh { subdomain: Subdomain::Voxels(subdomain), owned, total, halo })
    }

    /// Mesh order, but that each pair of lines along x is interleaved, the second a cell behind. The incomplete factors
    /// stay the same, and a sweep no longer waits at each row for the one before.
    pub fn two_lines_at_a_time(&self, owned: usize) -> Vec<u32> {
        let mut order = Vec::with_capacity(owned);
        let mut lines = self.voxels[..owned].chunk_by(|a, b| a[1..] == b[1..]).map(<[Voxel]>::len);
        while let Some(length) = lines.next() {
            let mut first = order.len()..order.len() + length;
            let mut second = first.end..first.end + lines.next().unwrap_or(0);
            while !(first.is_empty() && second.is_empty()) {
                let is_behind = || self.voxels[second.start][0] + 1 < self.voxels[first.start][0];
                let line =
                    if first.is_empty() || (!second.is_empty() && is_behind()) { &mut second } else { &mut first };
                order.extend(line.next().map(|cell| cell as u32));
            }
        }
        order
    }

    fn index_from(&mut self, first: usize) {
        for cell in first..self.voxels.len() {
            let slot = self.slot(self.voxels[cell]);
            self.cell_at[slot] = cell as u32;
        }
    }

    fn slot(&self, voxel: Voxel) -> usize {
        let block = &self.surroundings;
        (0..3).rev().fold(0, |slot, axis| slot * block[axis].len() + (voxel[axis] - block[axis].start) as usize)
    }

    /// The cell across a side of one whose slot is known.
    #[inline(always)]
    fn beside(&self, voxel: Voxel, slot: usize, axis: usize, high: bool) -> Option<usize> {
        let range = &self.surroundings[axis];
        let stride: usize = self.surroundings[..axis].iter().map(ExactSizeIterator::len).product();
        let slot = match high {
            true => (voxel[axis] + 1 < range.end).then(|| slot + stride),
            false => (voxel[axis] > range.start).then(|| slot - stride),
        };
        slot.map(|slot| self.cell_at[slot]).filter(|&cell| cell != u32::MAX).map(|cell| cell as usize)
    }

    pub fn is_on_boundary(&self, cell: usize) -> bool {
        let (voxel, slot) = (self.voxels[cell], self.slot(self.voxels[cell]));
        (0..3).any(|axis| self.beside(voxel, slot, axis, false).and(self.beside(voxel, slot, axis, true)).is_none())
    }

    /// Higher owned neighbours come in rising order. A boundary face is known by its patch.
    pub fn sides(&self, cell: usize) -> impl Iterator<Item = Side> {
        let voxel = self.voxels[cell];
        let (widths, slot) = (self.grid.widths(voxel), self.slot(voxel));
        (0..6).map(move |side| {
            let axis = side / 2;
            let high = side % 2 == 1;
            let along = |length: f64| {
                from_fn(|k| {
                    if k != axis {
                        0.0
                    } else if high {
                        length
                    } else {
                        -length
                    }
                })
            };
            let patch = if self.grid.is_cylinder() { side.checked_sub(4).unwrap_or(2) } else { side };
            let beyond = self.beside(voxel, slot, axis, high).map_or(Beyond::Boundary(patch), |other| {
                Beyond::Cell(other, along(-0.5 * self.grid.width(axis, self.voxels[other][axis])))
            });
            Side {
                area: along(widths[(axis + 1) % 3] * widths[(axis + 2) % 3] * self.grid.area_scale),
                offset: along(0.5 * widths[axis]),
                beyond,
            }
        })
    }
}

/// The layer of `block` that shares faces with `other`.
fn layer_facing(block: &Block, other: &Block) -> Option<Block> {
    let mut layer: Block =
        from_fn(|axis| block[axis].start.max(other[axis].start)..block[axis].end.min(other[axis].end));
    let axis = (0..3).find(|&axis| layer[axis].start == layer[axis].end)?;
    let plane = layer[axis].start;
    layer[axis] = if plane == block[axis].end { plane - 1..plane } else { plane..plane + 1 };
    layer.iter().all(|range| !range.is_empty()).then_some(layer)
}
