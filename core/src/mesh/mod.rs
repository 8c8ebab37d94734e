//! One rank's share of the mesh, seen as cells and their faces.

mod grid;
mod partition;

use alloc::{format, vec, vec::Vec};
use core::array::from_fn;

pub use grid::Voxels;
use grid::{Block, Grid, Voxel};

use crate::case::MeshSpec;
use crate::parallel::{Halo, Reduction};
use crate::{InputError, Parallelism};

/// An inactive cell costs a little memory and output, and no solving.
const INACTIVE_WEIGHT: f64 = 1.0 / 32.0;

/// The cells that this rank owns, numbered from 0 in mesh order. A serial run owns them all.
pub struct Mesh {
    grid: Grid,
    /// The owned cells' voxels, then the ghosts'.
    voxels: Vec<Voxel>,
    owned: usize,
    /// The owned block with one more layer all round, and the cell at each of its voxels.
    surroundings: Block,
    cell_at: Vec<u32>,
    pub(crate) halo: Halo,
}

/// A face, as one of its cells sees it.
pub(crate) struct Side {
    /// The outward normal times the area.
    pub area: [f64; 3],
    /// From the cell's centre to the face's.
    pub offset: [f64; 3],
    pub beyond: Beyond,
}

pub(crate) enum Beyond {
    /// The other cell, and the way from its centre to the face's.
    Cell(usize, [f64; 3]),
    /// An index into the mesh's patch names.
    Patch(usize),
}

impl Mesh {
    pub(crate) fn new(spec: &MeshSpec, parallel: &Parallelism) -> Result<Self, InputError> {
        let grid = Grid::new(spec.size, spec.cells, spec.cylinder);
        let blocks = share_out(&grid, spec, parallel.ranks())?;
        Ok(Self::of_blocks(grid, &blocks, parallel))
    }

    /// A new share of the mesh, if the `active` cells are so unevenly spread that it would pay.
    pub(crate) fn rebalanced(
        &self,
        spec: &MeshSpec,
        parallel: &Parallelism,
        active: &dyn Fn(usize) -> bool,
    ) -> Option<Self> {
        let mine = (0..self.owned).filter(|&cell| active(cell)).count() as f64;
        let ([total], [most]) = (parallel.sum([mine]), parallel.max([mine]));
        if spec.split.is_some() || total == self.total_cells() as f64 || most * parallel.ranks() as f64 <= 1.05 * total
        {
            return None;
        }
        let weigh = |block: &Block, axis: usize| {
            let mut layers = vec![0.0; block[axis].len()];
            for (cell, voxel) in self.voxels[..self.owned].iter().enumerate() {
                if (0..3).all(|k| block[k].contains(&voxel[k])) {
                    layers[(voxel[axis] - block[axis].start) as usize] +=
                        if active(cell) { 1.0 } else { INACTIVE_WEIGHT };
                }
            }
            parallel.communicator().all_reduce(&mut layers, Reduction::Sum);
            layers
        };
        let blocks = partition::balanced(&weigh, self.grid.whole(), parallel.ranks());
        let all_have_cells = blocks.iter().all(|block| self.grid.count_in(block) > 0);
        all_have_cells.then(|| Self::of_blocks(Grid::new(spec.size, spec.cells, spec.cylinder), &blocks, parallel))
    }

    fn of_blocks(grid: Grid, blocks: &[Block], parallel: &Parallelism) -> Self {
        let mine = &blocks[parallel.communicator().rank()];
        let mut voxels = Vec::with_capacity(grid.count_in(mine) as usize);
        voxels.extend(grid.voxels_in(mine.clone()));
        let surroundings: Block =
            from_fn(|axis| mine[axis].start.saturating_sub(1)..grid.voxels.counts[axis].min(mine[axis].end + 1));
        let cell_at = vec![u32::MAX; surroundings.iter().map(ExactSizeIterator::len).product()];
        let mut mesh = Self { grid, owned: voxels.len(), voxels, surroundings, cell_at, halo: Halo::default() };
        mesh.index_from(0);
        for (rank, theirs) in blocks.iter().enumerate() {
            if let (Some(sent), Some(received)) = (layer_facing(mine, theirs), layer_facing(theirs, mine)) {
                let sent: Vec<u32> = mesh.grid.voxels_in(sent).map(|voxel| mesh.cell_at[mesh.slot(voxel)]).collect();
                mesh.halo.add(rank, &sent, mesh.grid.count_in(&received) as usize);
                mesh.voxels.extend(mesh.grid.voxels_in(received));
            }
        }
        mesh.index_from(mesh.owned);
        mesh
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

    /// The number of cells on this rank.
    pub fn cells(&self) -> usize {
        self.owned
    }

    /// The number of cells on all ranks.
    pub fn total_cells(&self) -> u64 {
        self.grid.cells()
    }

    /// A cell's number in the whole mesh: x fastest, then y, then z.
    pub fn number(&self, cell: usize) -> u64 {
        self.grid.number(self.voxels[cell])
    }

    /// A cell's centre, in metres.
    pub fn centre(&self, cell: usize) -> [f64; 3] {
        self.grid.centre(self.voxels[cell])
    }

    /// A cell's volume, in cubic metres.
    pub fn volume(&self, _cell: usize) -> f64 {
        self.grid.voxels.spacing.iter().product()
    }

    /// For a mesh of voxels, their box and each owned cell's place in it.
    pub fn voxels(&self) -> Option<(Voxels, &[[u32; 3]])> {
        Some((self.grid.voxels, &self.voxels[..self.owned]))
    }

    /// The axis along which the cells lie, if they form a single line.
    pub fn line_axis(&self) -> Option<usize> {
        (0..3).find(|&axis| u64::from(self.grid.voxels.counts[axis]) == self.total_cells())
    }

    pub(crate) fn box_number(&self, cell: usize) -> u64 {
        self.grid.box_number(self.voxels[cell])
    }

    /// The lowest and highest corners.
    pub(crate) fn bounds(&self) -> [[f64; 3]; 2] {
        let Voxels { counts, origin, spacing } = self.grid.voxels;
        [origin, from_fn(|axis| origin[axis] + f64::from(counts[axis]) * spacing[axis])]
    }

    /// The owned cell that holds a point. One on a face belongs to the higher cell.
    pub(crate) fn cell_holding(&self, point: [f64; 3]) -> Option<usize> {
        let Voxels { counts, origin, spacing } = self.grid.voxels;
        let mut voxel = [0; 3];
        for axis in 0..3 {
            let position = (point[axis] - origin[axis]) / spacing[axis] + 1e-9;
            if !(0.0..f64::from(counts[axis]) + 2e-9).contains(&position) {
                return None;
            }
            voxel[axis] = (position as u32).min(counts[axis] - 1);
        }
        self.find(voxel).filter(|&cell| cell < self.owned)
    }

    fn find(&self, voxel: Voxel) -> Option<usize> {
        let near = (0..3).all(|axis| self.surroundings[axis].contains(&voxel[axis]));
        near.then(|| self.cell_at[self.slot(voxel)]).filter(|&cell| cell != u32::MAX).map(|cell| cell as usize)
    }

    /// The faces of an owned cell. Higher owned neighbours come in rising order.
    pub(crate) fn sides(&self, cell: usize) -> impl Iterator<Item = Side> {
        let spacing = self.grid.voxels.spacing;
        (0..6).map(move |side| {
            let (axis, high) = (side / 2, side % 2 == 1);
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
            let mut voxel = self.voxels[cell];
            voxel[axis] = voxel[axis].wrapping_add_signed(if high { 1 } else { -1 });
            let patch = if self.grid.is_cylinder() { side.checked_sub(4).unwrap_or(2) } else { side };
            let beyond =
                self.find(voxel).map_or(Beyond::Patch(patch), |other| Beyond::Cell(other, along(-0.5 * spacing[axis])));
            Side {
                area: along(spacing[(axis + 1) % 3] * spacing[(axis + 2) % 3]),
                offset: along(0.5 * spacing[axis]),
                beyond,
            }
        })
    }
}

fn share_out(grid: &Grid, spec: &MeshSpec, ranks: usize) -> Result<Vec<Block>, InputError> {
    let (blocks, place) = match &spec.split {
        Some((split, place)) if ranks > 1 => {
            let pieces: u128 = split.iter().map(|&count| u128::from(count)).product();
            if pieces != ranks as u128 {
                let error =
                    place.error(format!("`parallel.split` makes {pieces} pieces, but the run has {ranks} ranks"));
                return Err(error.with_help("match the two, or remove `split` for an automatic one"));
            }
            (partition::along_axes(grid, *split), place)
        }
        _ => (partition::balanced(&|block, axis| grid.layers(block, axis), grid.whole(), ranks), &spec.cells_place),
    };
    if blocks.iter().any(|block| grid.count_in(block) == 0) {
        let error =
            place.error(format!("sharing these {} cells among {ranks} ranks leaves a rank with none", grid.cells()));
        return Err(error.with_help("use fewer ranks or more cells"));
    }
    Ok(blocks)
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

pub(crate) fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}
