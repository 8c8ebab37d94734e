//! What the columns beside a field say of the order of its rows.

use permeate_core::provenance::Order;

use super::layout::Layout;
use super::name::likeness;
use crate::excerpt;

/// The headings of coordinates along x, y and z. Those of the first `POSITIONS` are lengths, and the rest count cells.
const AXES: [[&str; 3]; 9] = [
    ["x", "y", "z"],
    ["cx", "cy", "cz"],
    ["points:0", "points:1", "points:2"],
    ["easting", "northing", "depth"],
    ["x", "y", "depth"],
    ["i", "j", "k"],
    ["ix", "iy", "iz"],
    ["col", "row", "layer"],
    ["column", "row", "layer"],
];
const POSITIONS: usize = 3;
const CELL_NUMBERS: [&str; 4] = ["cell", "cell id", "id", "index"];

#[derive(Default)]
pub struct Coordinates {
    pub order: Order,
    /// Slowest first, if the rows fill a box in mesh order.
    pub shape: Option<Vec<u64>>,
    pub positions: [Vec<f32>; 3],
}

/// `read` is the column of the field itself.
pub fn find(layout: &Layout, read: usize) -> Coordinates {
    let sheet = layout.sheet;
    let others = || layout.shape.numeric.iter().copied().filter(move |&column| column != read);
    let named = |wanted: &str| others().find(|&column| likeness(layout.name(column), wanted).is_some());
    let values = |column: usize| {
        layout.block.data(sheet).map(move |row| sheet.cell(row, column).number().map_or(0.0, |(value, _)| value))
    };
    let count = |axes: &[Option<usize>; 3]| axes.iter().flatten().count();
    // A lone `k` is more often a permeability.
    let candidates =
        AXES.iter().map(|names| names.map(named)).enumerate().filter(|(_, axes)| axes[0].is_some() && count(axes) > 1);
    let best = candidates
        .filter(|(kind, axes)| AXES[*kind][2] != "k" || axes[1].is_some())
        .min_by_key(|(_, axes)| 3 - count(axes));
    let numbering = others().find(|&column| layout.is_index(column)).or(CELL_NUMBERS.into_iter().find_map(named));
    let columns: Vec<usize> =
        best.map_or(numbering.into_iter().collect(), |(_, axes)| axes.into_iter().rev().flatten().collect());

    let place =
        |row: usize| columns.iter().map(move |&column| sheet.cell(row, column).number().map(|(value, _)| value));
    let rows = layout.block.data(sheet);
    // Mesh order starts at the bottom.
    let is_depth = best.is_some_and(|(kind, axes)| AXES[kind][2] == "depth" && axes[2].is_some());
    let deepens = |before: usize, row: usize| is_depth && place(before).next() != place(row).next();
    let contrary = rows
        .clone()
        .zip(rows.clone().skip(1))
        .find(|&(before, row)| place(before).gt(place(row)) || deepens(before, row));
    let names: Vec<&str> = columns.iter().rev().map(|&column| layout.name(column)).collect();
    let label = if names == [""] { "its index".into() } else { format!("({})", excerpt(&names.join(", "))) };
    let distinct = |&column: &usize| {
        let mut sorted: Vec<f64> = values(column).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        sorted.dedup();
        sorted.len() as u64
    };
    let shape: Vec<u64> = columns.iter().map(distinct).collect();
    let is_box = shape.iter().try_fold(1_u64, |cells, &length| cells.checked_mul(length)) == Some(rows.count() as u64);
    let lengths = best.filter(|(kind, _)| *kind < POSITIONS).map_or([None; 3], |(_, axes)| axes);
    // From the first, so that single precision holds a map's coordinates.
    let offsets = |column: usize| {
        let origin = values(column).next().unwrap_or(0.0);
        values(column).map(|value| (value - origin) as f32).collect()
    };
    Coordinates {
        order: contrary.map_or(Order::Unknown, |(_, row)| Order::Contrary(format!("{label} on {}", sheet.place(row)))),
        shape: (is_box && contrary.is_none() && columns.len() > 1).then_some(shape),
        positions: lengths.map(|column| column.map(offsets).unwrap_or_default()),
    }
}
