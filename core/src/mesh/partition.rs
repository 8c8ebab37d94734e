//! Cuts a grid into one block for each rank.

use alloc::{vec, vec::Vec};

use super::grid::{Block, Grid};

/// The weight of each of a block's layers along an axis.
pub(super) type Scales<'a> = dyn Fn(&Block, usize) -> Vec<f64> + 'a;

/// So many slabs along each axis, each with an equal share of its parent's cells. Ranks count x fastest.
pub(super) fn along_axes(grid: &Grid, split: [u32; 3]) -> Vec<Block> {
    (0..3).rev().fold(vec![grid.whole()], |blocks, axis| {
        let mut slabs = Vec::new();
        for mut rest in blocks {
            for left in (1..=split[axis]).rev() {
                let slab;
                (slab, rest) = cut(&|block, axis| grid.layers(block, axis), &rest, axis, 1.0 / f64::from(left));
                slabs.push(slab);
            }
        }
        slabs
    })
}

/// Recursive bisection, for any number of ranks.
pub(super) fn balanced(weigh: &Scales, block: Block, ranks: usize) -> Vec<Block> {
    if ranks == 1 {
        return vec![block];
    }
    // The longest axis gives the smallest cut and the finest choice of where to make it.
    let axis = (0..3).max_by_key(|&axis| block[axis].len()).unwrap_or(2);
    let (low, high) = cut(weigh, &block, axis, (ranks / 2) as f64 / ranks as f64);
    [balanced(weigh, low, ranks / 2), balanced(weigh, high, ranks - ranks / 2)].concat()
}

/// Cuts at the plane that leaves nearest to `share` of the weight below it.
fn cut(weigh: &Scales, block: &Block, axis: usize, share: f64) -> (Block, Block) {
    let layers = weigh(block, axis);
    let mut excess = -share * layers.iter().sum::<f64>();
    let below = layers.iter().take_while(|&&layer| {
        excess += layer;
        excess < 0.5 * layer
    });
    let (plane, mut low, mut high) = (block[axis].start + below.count() as u32, block.clone(), block.clone());
    (low[axis].end, high[axis].start) = (plane, plane);
    (low, high)
}
