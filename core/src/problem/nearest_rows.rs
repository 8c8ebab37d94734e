//! Finds each cell of an imported mesh among the rows of a file, by their coordinates.

use alloc::{format, vec::Vec};

use super::name_cell;
use crate::Error;
use crate::mesh::Mesh;
use crate::provenance::Coordinates;

/// A row is of a cell if it lies within this fraction of the cell's size from its centre.
const NEAR: f64 = 0.25;

/// `ranges` are those of the whole mesh's centres along each axis. The file's are stretched to them, so that its unit
/// and origin do not matter. The error is a clause about the file.
pub(super) fn find(
    mesh: &Mesh,
    ranges: [[f64; 2]; 3],
    coordinates: &Coordinates,
    cells: &[u32],
) -> Result<Vec<u64>, Error> {
    let size = ranges.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
    let varying: Vec<usize> = (0..3).filter(|&axis| ranges[axis][1] - ranges[axis][0] > 1e-6 * size).collect();
    let stretched = |axis: usize| {
        let sign = if coordinates.is_depth(axis) { -1.0 } else { 1.0 };
        let values = || coordinates.axes[axis].iter().map(move |value| sign * value);
        let ([low, high], least, most) =
            (ranges[axis], values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max));
        (most > least)
            .then(|| (axis, values().map(|value| low + (high - low) * (value - least) / (most - least)).collect()))
    };
    let axes: Vec<(usize, Vec<f64>)> = varying.iter().copied().filter_map(stretched).collect();
    // Without every axis a row cannot be searched for, but can be checked.
    let along = axes.first().filter(|_| axes.len() == varying.len());
    let mut sorted: Vec<(f64, usize)> = along.iter().flat_map(|(_, values)| values.iter().copied().zip(0..)).collect();
    sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let row_of = |&cell: &u32| {
        let (centre, reach) = (mesh.centre(cell as usize), NEAR * libm::cbrt(mesh.volume(cell as usize)));
        let gap =
            |row: usize| axes.iter().map(|(axis, values)| (values[row] - centre[*axis]).abs()).fold(0.0, f64::max);
        let searched = || {
            let at = centre[along?.0];
            let [start, end] = [at - reach, at + reach].map(|edge| sorted.partition_point(|row| row.0 < edge));
            sorted[start..end]
                .iter()
                .map(|row| row.1)
                .filter(|&row| gap(row) <= reach)
                .min_by(|&a, &b| gap(a).total_cmp(&gap(b)))
        };
        let own = mesh.number(cell as usize) as usize;
        let found = Some(own)
            .filter(|&own| gap(own) <= 0.01 * reach)
            .or_else(searched)
            .or(Some(own).filter(|&own| gap(own) <= reach));
        let absent =
            || coordinates.refusal(&format!("have no row at the centre of {}", name_cell(mesh, cell as usize)));
        found.map(|row| row as u64).ok_or_else(absent)
    };
    cells.iter().map(row_of).collect()
}
