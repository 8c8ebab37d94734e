//! Cuts a mesh by planes, into one piece for each rank.

use alloc::{vec, vec::Vec};

use super::grid::{Block, Grid};

/// Gives each of so many cells one of so many ranks, cutting few of the faces that join pairs of
/// cells. It must give every rank the same answer.
pub type Partitioner = fn(usize, &[[u32; 2]], usize) -> Vec<u32>;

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
    let plane = block[axis].start + below.count() as u32;
    let mut low = block.clone();
    let mut high = block.clone();
    low[axis].end = plane;
    high[axis].start = plane;
    (low, high)
}

pub(super) fn longest_axis([low, high]: [[f64; 3]; 2]) -> usize {
    (0..3).fold(0, |best, axis| if high[axis] - low[axis] > high[best] - low[best] { axis } else { best })
}

/// Each point's rank: in equal slabs along each axis if there is a `split`, or else by recursive bisection.
pub(super) fn of_points(points: &[[f64; 3]], split: Option<[u32; 3]>, ranks: usize) -> Vec<u32> {
    let mut homes = vec![0; points.len()];
    let mut cells = Vec::from_iter(0..points.len());
    let mut pending = vec![(&mut cells[..], 0..ranks)];
    while let Some((cells, ranks)) = pending.pop() {
        if ranks.len() == 1 || cells.is_empty() {
            cells.iter().for_each(|&cell| homes[cell] = ranks.start as u32);
            continue;
        }
        let extreme = |pick: fn(f64, f64) -> f64| {
            core::array::from_fn(|axis| cells.iter().map(|&cell| points[cell][axis]).reduce(pick).unwrap_or(0.0))
        };
        let (axis, lower) = match split.map(|counts| counts.map(|count| count as usize)) {
            Some([x, y, _]) => {
                [(2, x * y), (1, x), (0, 1)].into_iter().find(|&(_, slab)| slab < ranks.len()).unwrap_or((0, 1))
            }
            None => (longest_axis([extreme(f64::min), extreme(f64::max)]), ranks.len() / 2),
        };
        let middle = cells.len() * lower / ranks.len();
        cells.select_nth_unstable_by(middle, |&a, &b| points[a][axis].total_cmp(&points[b][axis]).then(a.cmp(&b)));
        let (low, high) = cells.split_at_mut(middle);
        pending.extend([(low, ranks.start..ranks.start + lower), (high, ranks.start + lower..ranks.end)]);
    }
    homes
}
