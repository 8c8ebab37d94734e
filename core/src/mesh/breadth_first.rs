//! An order of an imported mesh's cells for the solver, as a mesher's own may be anything.

use alloc::{vec, vec::Vec};

use crate::parallel::fetch_ahead;

/// So many consecutive cells may change places. More would outrun the loops' requests for memory.
const WINDOW: usize = 48;
const CELLS_AHEAD: usize = 16;
const UNSEEN: u32 = u32::MAX;

/// Where a cell goes in its window. Each round takes its cells by their number of later neighbours.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Turn {
    round: u16,
    later_neighbours: u16,
}

impl Turn {
    /// The earliest turn for such a cell, if it must follow one whose turn is `other`.
    fn not_before(other: Self, later_neighbours: u16) -> Self {
        Self { round: other.round + u16::from(later_neighbours < other.later_neighbours), later_neighbours }
    }
}

/// Breadth first from a cell, which keeps neighbours close. `neighbours` may name any number past the `cells`.
///
/// Nearby cells with equally many later neighbours are then put together, so that the processor can foresee the length
/// of each row's loop. No two neighbours change their order by that, so the incomplete factors stay as good.
pub(super) fn order<'a>(cells: usize, first: usize, neighbours: impl Fn(usize) -> &'a [u32]) -> Vec<u32> {
    let (mut order, mut places) = (Vec::with_capacity(cells), vec![UNSEEN; cells]);
    let mut starts = [first].into_iter().chain(0..cells);
    let mut window: Vec<(Turn, u32, u32)> = Vec::with_capacity(WINDOW);
    for place in 0..cells {
        if place == order.len()
            && let Some(start) = starts.find(|&cell| places[cell] == UNSEEN)
        {
            places[start] = place as u32;
            order.push(start as u32);
        }
        order.get(place + CELLS_AHEAD).inspect(|&&later| fetch_ahead(neighbours(later as usize).as_ptr(), 0));
        let (cell, opening) = (order[place], place - window.len());
        let (mut later, mut latest_turn) = (0_u16, Turn::default());
        for &other in neighbours(cell as usize) {
            let Some(other_place) = places.get_mut(other as usize) else { continue };
            if *other_place == UNSEEN {
                *other_place = order.len() as u32;
                order.push(other);
            }
            later = later.saturating_add((*other_place as usize > place).into());
            if let Some(&(turn, ..)) = window.get((*other_place as usize).wrapping_sub(opening)) {
                latest_turn = latest_turn.max(turn);
            }
        }
        window.push((Turn::not_before(latest_turn, later), place as u32, cell));
        if window.len() == WINDOW || place + 1 == cells {
            window.sort_unstable();
            order[opening..].iter_mut().zip(window.drain(..)).for_each(|(slot, (.., cell))| *slot = cell);
        }
    }
    order
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn neighbours(cells: usize, joins: &[[u32; 2]]) -> Vec<Vec<u32>> {
        let mut lists = vec![vec![u32::MAX]; cells];
        for &[a, b] in joins.iter().filter(|[a, b]| a != b) {
            lists[a as usize].push(b);
            lists[b as usize].push(a);
        }
        lists
    }

    fn plain_order(lists: &[Vec<u32>], first: u32) -> Vec<u32> {
        let mut order = Vec::new();
        for start in [first].into_iter().chain(0..lists.len() as u32) {
            let mut queue = alloc::collections::VecDeque::from([start]);
            while let Some(cell) = queue.pop_front() {
                if cell != u32::MAX && !order.contains(&cell) {
                    order.push(cell);
                    queue.extend(&lists[cell as usize]);
                }
            }
        }
        order
    }

    fn places(order: &[u32]) -> Vec<usize> {
        (0..order.len() as u32).map(|cell| order.iter().position(|&each| each == cell).unwrap()).collect()
    }

    proptest! {
        #![proptest_config(crate::seeded(24))]

        #[test]
        fn neighbours_keep_their_order_and_like_cells_come_together(
            joins in prop::collection::vec([0..500_u32, 0..500_u32], 600..1000),
            first in 0..500_u32,
        ) {
            let lists = neighbours(500, &joins);
            let orders = [order(500, first as usize, |cell| &lists[cell]), plain_order(&lists, first)];
            let [grouped, plain] = orders.each_ref().map(|order| places(order));
            for [a, b] in joins.iter().map(|join| join.map(|cell| cell as usize)) {
                prop_assert_eq!(grouped[a] < grouped[b], plain[a] < plain[b]);
            }
            prop_assert!(grouped.iter().zip(&plain).all(|(a, b)| a / WINDOW == b / WINDOW));
            let later = |&cell: &u32| {
                lists[cell as usize].iter().filter(|&&other| plain.get(other as usize) > Some(&plain[cell as usize])).count()
            };
            let [grouped, plain] = orders.map(|order| order.chunk_by(|a, b| later(a) == later(b)).count());
            prop_assert!(2 * grouped < plain, "{} runs, from {}", grouped, plain);
        }
    }
}
