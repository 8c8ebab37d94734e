//! Cuts a mesh by planes, into one piece for each rank.

use alloc::{vec, vec::Vec};

use super::grid::{Block, Grid};
use crate::Parallelism;
use crate::parallel::Reduction;
use core::ops::Range;
use itertools::izip;

/// The weight of each of a block's layers along an axis.
pub(super) type Scales<'a> = dyn Fn(&Block, usize) -> Vec<f64> + 'a;

/// So many slabs along each axis, each with an equal fraction of its parent's cells. Ranks count x fastest.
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
fn cut(weigh: &Scales, block: &Block, axis: usize, fraction: f64) -> (Block, Block) {
    let layers = weigh(block, axis);
    let mut excess = -fraction * layers.iter().sum::<f64>();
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

/// Some ranks, and the points that they are to share.
struct Group {
    ranks: Range<usize>,
    points: Vec<u32>,
}

/// Each point's rank among so many: in equal slabs along each axis if there is a `split`, or else by recursive
/// bisection. The points may be spread over the ranks of `parallel`, which call it together. `number` breaks ties.
pub(super) fn of_points(
    parallel: &Parallelism,
    points: &[[f32; 3]],
    number: &dyn Fn(u32) -> u32,
    split: Option<[u32; 3]>,
    ranks: usize,
) -> Vec<u32> {
    let reduce = |mut values: Vec<f64>, reduction| {
        parallel.communicator().all_reduce(&mut values, reduction);
        values
    };
    let mut homes = vec![0; points.len()];
    let mut groups = vec![Group { ranks: 0..ranks, points: (0..points.len() as u32).collect() }];
    loop {
        for done in groups.extract_if(.., |group| group.ranks.len() == 1) {
            done.points.iter().for_each(|&point| homes[point as usize] = done.ranks.start as u32);
        }
        if groups.is_empty() {
            return homes;
        }
        // Each group's count, and its sums of coordinates and of their squares.
        let moments = |group: &Group| {
            group.points.iter().fold([0.0; 7], |sums, &point| {
                let [x, y, z] = points[point as usize].map(f64::from);
                let terms = [1.0, x, y, z, x * x, y * y, z * z];
                core::array::from_fn(|k| sums[k] + terms[k])
            })
        };
        let moments = reduce(groups.iter().flat_map(moments).collect(), Reduction::Sum);
        let plan = |(group, sums): (&Group, &[f64])| {
            let spread = [1, 2, 3].map(|k| sums[3 + k] - sums[k] * sums[k] / sums[0].max(1.0));
            let (axis, lower_ranks) = match split.map(|counts| counts.map(|count| count as usize)) {
                Some([x, y, _]) => {
                    [(2, x * y), (1, x)].into_iter().find(|&(_, slab)| slab < group.ranks.len()).unwrap_or((0, 1))
                }
                None => (longest_axis([[0.0; 3], spread]), group.ranks.len() / 2),
            };
            (axis, lower_ranks, (sums[0] as u64 * lower_ranks as u64 / group.ranks.len() as u64) as f64)
        };
        let plans: Vec<(usize, usize, f64)> = groups.iter().zip(moments.chunks(7)).map(plan).collect();
        // Coordinates are not negative, so their bits are in their order.
        let key = |point: u32, axis: usize| {
            u64::from(points[point as usize][axis].abs().to_bits()) << 32 | u64::from(number(point))
        };
        let sorted = |(group, &(axis, ..)): (&Group, &(usize, usize, f64))| {
            let mut keys: Vec<u64> = group.points.iter().map(|&point| key(point, axis)).collect();
            keys.sort_unstable();
            keys
        };
        let keys: Vec<Vec<u64>> = groups.iter().zip(&plans).map(sorted).collect();
        // Bit by bit, the highest key that has no more points below it than the lower ranks are to have.
        let mut cuts = vec![0_u64; groups.len()];
        for bit in (0..63).rev().map(|place| 1 << place) {
            let below = keys.iter().zip(&cuts).map(|(keys, cut)| keys.partition_point(|&key| key < cut | bit) as f64);
            for (below, cut, &(.., wanted)) in izip!(reduce(below.collect(), Reduction::Sum), &mut cuts, &plans) {
                *cut |= if below <= wanted { bit } else { 0 };
            }
        }
        let halves = |(Group { ranks, points }, (axis, lower_ranks, _), cut): (Group, (usize, usize, f64), u64)| {
            let (low, high) = points.into_iter().partition(|&point| key(point, axis) < cut);
            let middle = ranks.start + lower_ranks;
            [Group { ranks: ranks.start..middle, points: low }, Group { ranks: middle..ranks.end, points: high }]
        };
        groups = izip!(groups, plans, cuts).flat_map(halves).collect();
    }
}
