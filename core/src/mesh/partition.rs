//! Cuts a grid into one block for each rank.

use alloc::{vec, vec::Vec};

use super::grid::{Block, Grid};

/// So many slabs along each axis, each with an equal share of its parent's cells. Ranks count x fastest.
pub(super) fn along_axes(grid: &Grid, split: [u32; 3]) -> Vec<Block> {
    (0..3).rev().fold(vec![grid.whole()], |blocks, axis| {
        let mut slabs = Vec::new();
        for mut rest in blocks {
            for left in (1..=split[axis]).rev() {
                let slab;
                (slab, rest) = cut(grid, &rest, axis, 1.0 / f64::from(left));
                slabs.push(slab);
            }
        }
        slabs
    })
}

/// Recursive bisection, for any number of ranks.
pub(super) fn balanced(grid: &Grid, block: Block, ranks: usize) -> Vec<Block> {
    if ranks == 1 {
        return vec![block];
    }
    // The longest axis gives the smallest cut and the finest choice of where to make it.
    let axis = (0..3).max_by_key(|&axis| block[axis].len()).unwrap_or(2);
    let (low, high) = cut(grid, &block, axis, (ranks / 2) as f64 / ranks as f64);
    [balanced(grid, low, ranks / 2), balanced(grid, high, ranks - ranks / 2)].concat()
}

/// Cuts at the plane that leaves nearest to `share` of the cells below it.
fn cut(grid: &Grid, block: &Block, axis: usize, share: f64) -> (Block, Block) {
    let halves = |plane: u32| {
        let (mut low, mut high) = (block.clone(), block.clone());
        (low[axis].end, high[axis].start) = (plane, plane);
        (low, high)
    };
    let wanted = share * grid.count_in(block) as f64;
    let excess = |plane: u32| grid.count_in(&halves(plane).0) as f64 - wanted;
    let (mut below, mut above) = (block[axis].start, block[axis].end);
    while above - below > 1 {
        let middle = below.midpoint(above);
        *(if excess(middle) < 0.0 { &mut below } else { &mut above }) = middle;
    }
    halves(if -excess(below) < excess(above) { below } else { above })
}
