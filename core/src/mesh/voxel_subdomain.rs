//! One rank's block of a generated mesh. No rank ever holds more than its own and a layer round it.

use alloc::{collections::BTreeMap, vec, vec::Vec};
use core::{array::from_fn, f64::consts::TAU, ops::Range};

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
    /// The voxels of this rank.
    block: Block,
    /// For each of its lines along x: the voxels that are cells, and the first of those cells.
    lines: Vec<(Range<u32>, u32)>,
    ghosts: BTreeMap<Voxel, u32>,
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
        let (owned, total, mut halo) = (voxels.len(), grid.cells(), Halo::default());
        let mut lines = vec![(0..0, 0); mine[1].len() * mine[2].len()];
        let mut first = 0;
        for line in voxels.chunk_by(|a, b| a[1..] == b[1..]) {
            lines[line_in(mine, line[0])] = (line[0][0]..line[0][0] + line.len() as u32, first);
            first += line.len() as u32;
        }
        let mut subdomain = Self { grid, voxels, block: mine.clone(), lines, ghosts: BTreeMap::new() };
        for (rank, theirs) in blocks.iter().enumerate() {
            if let (Some(sent), Some(received)) = (layer_facing(mine, theirs), layer_facing(theirs, mine)) {
                let sent: Vec<u32> =
                    subdomain.grid.voxels_in(sent).filter_map(|voxel| subdomain.cell_at(voxel)).collect();
                halo.add(rank, &sent, subdomain.grid.count_in(&received) as usize);
                subdomain.voxels.extend(subdomain.grid.voxels_in(received));
            }
        }
        subdomain.ghosts = subdomain.voxels[owned..].iter().copied().zip(owned as u32..).collect();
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

    /// The owned cell or the ghost at a voxel.
    #[inline(always)]
    fn cell_at(&self, voxel: Voxel) -> Option<u32> {
        if !(0..3).all(|axis| self.block[axis].contains(&voxel[axis])) {
            return self.ghosts.get(&voxel).copied();
        }
        let (cells, first) = &self.lines[line_in(&self.block, voxel)];
        cells.contains(&voxel[0]).then(|| first + (voxel[0] - cells.start))
    }

    /// The cell across a side of a voxel.
    #[inline(always)]
    fn beside(&self, mut voxel: Voxel, axis: usize, high: bool) -> Option<usize> {
        voxel[axis] = if high { voxel[axis] + 1 } else { voxel[axis].checked_sub(1)? };
        self.cell_at(voxel).map(|cell| cell as usize)
    }

    pub fn is_on_boundary(&self, cell: usize) -> bool {
        let voxel = self.voxels[cell];
        (0..3).any(|axis| self.beside(voxel, axis, false).and(self.beside(voxel, axis, true)).is_none())
    }

    /// Higher owned neighbours come in rising order. A boundary face is known by its patch.
    pub fn sides(&self, cell: usize) -> impl Iterator<Item = Side> {
        let voxel = self.voxels[cell];
        let (widths, extents) = (self.grid.widths(voxel), self.grid.extents(voxel));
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
            let patch = match (self.grid.is_cylinder(), self.grid.is_radial) {
                (true, _) => [2, 2, 2, 2, 0, 1][side],
                (_, true) => [0, 1, 4, 4, 2, 3][side],
                _ => side,
            };
            let beyond = self.beside(voxel, axis, high).map_or(Beyond::Boundary(patch), |other| {
                Beyond::Cell(other, along(-0.5 * self.grid.width(axis, self.voxels[other][axis])))
            });
            let (mut area, mut lengthening) =
                (extents[(axis + 1) % 3] * extents[(axis + 2) % 3] * self.grid.area_scale, [1.0; 2]);
            if self.grid.is_radial && axis == 0 {
                let own = self.grid.lengthening(voxel[0], high);
                let other =
                    self.beside(voxel, axis, high).map(|other| self.grid.lengthening(self.voxels[other][0], !high));
                // From the face's own radius, so that both its cells get the same bits.
                (area, lengthening) =
                    (TAU * self.grid.edge(0, voxel[0] + u32::from(high)) * widths[2], [own, other.unwrap_or(1.0)]);
            }
            Side { area: along(area), offset: along(0.5 * widths[axis]), beyond, lengthening }
        })
    }
}

/// The number of the line along x that holds a voxel of a block.
fn line_in([_, ys, zs]: &Block, [_, j, k]: Voxel) -> usize {
    (k - zs.start) as usize * ys.len() + (j - ys.start) as usize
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
