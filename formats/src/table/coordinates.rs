//! The columns beside a field that say which cell each row is of.

use std::collections::HashSet;

use permeate_core::provenance::Coordinates;

use super::layout::Layout;
use super::name::likeness;
use crate::Result;

/// The headings of coordinates along x, y and z: lengths, and counts of cells.
const LENGTHS: [&str; 7] =
    ["x y z", "cx cy cz", "points:0 points:1 points:2", "easting northing depth", "x y depth", "x y tvd", "x y tvdss"];
const COUNTS: [&str; 5] = ["i j k", "i j layer", "ix iy iz", "col row layer", "column row layer"];

/// Whether some columns give each point of a grid once, but not with the first rising fastest.
fn is_shuffled_grid(columns: impl Iterator<Item = Vec<f64>>) -> bool {
    let columns: Vec<Vec<f64>> = columns.collect();
    let levels = |values: &Vec<f64>| values.iter().map(|value| value.to_bits()).collect::<HashSet<_>>().len();
    let key = |row: usize| columns.iter().rev().map(|values| values[row]).collect::<Vec<_>>();
    let (rows, counts) = (columns[0].len(), columns.iter().map(levels));
    counts.clone().fold(1, usize::saturating_mul) == rows
        && counts.max() < Some(rows)
        && !(0..rows).map(key).is_sorted()
}

impl Layout<'_> {
    /// Of each of these rows. `read` is the column of the field itself.
    pub fn coordinates(&self, read: usize, rows: &[usize]) -> Result<Coordinates> {
        let (file, others) = (self.sheet.file, || self.shape.numeric.iter().copied().filter(|&column| column != read));
        let values = |column: usize| -> Vec<f64> {
            rows.iter().map(|&row| self.sheet.value(row, column).unwrap_or(f64::NAN)).collect()
        };
        let named =
            |name: &str| others().find(|&column| likeness(self.name(column), name).is_some() && !file.ignores(name));
        let count = |names: &str| names.split(' ').filter_map(named).count();
        // A lone `k` is more often a permeability.
        let counts = COUNTS.into_iter().filter(|names| names.split(' ').take(2).all(|name| named(name).is_some()));
        let best = LENGTHS.into_iter().chain(counts).rev().max_by_key(|names| count(names)).unwrap_or_default();
        let cell_numbers = named("cell").or(named("cell id")).map_or(Vec::new(), values);
        let index = others().find(|&column| self.is_index(column) && count(best) == 0 && !file.ignores("index"));
        if index.is_some_and(|column| !values(column).is_sorted()) {
            let help = "head it `cell` if it numbers the cells; or to keep the rows' order, give ignore = [\"index\"]";
            return Err(self.sheet.fault(rows[0], "the index in the first column does not rise", help));
        }
        let strangers = others().filter(|&column| !self.is_index(column) && !file.ignores(self.name(column)));
        let strangers: Vec<usize> =
            strangers.take(if count(best) == 0 && cell_numbers.is_empty() { 3 } else { 0 }).collect();
        if (2..=strangers.len()).any(|axes| is_shuffled_grid(strangers[..axes].iter().map(|&column| values(column)))) {
            let help = format!("head them x, y and z, or depth; or give ignore = [{:?}]", self.name(strangers[0]));
            return Err(self.sheet.fault(
                rows[0],
                "the first columns seem to be coordinates, out of mesh order",
                &help,
            ));
        }
        let axes = best.split(' ').map(|name| named(name).map_or(Vec::new(), values)).collect();
        Ok(Coordinates { axes, names: best.split(' ').collect(), are_lengths: LENGTHS.contains(&best), cell_numbers })
    }
}
