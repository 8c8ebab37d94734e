//! The columns beside a field that say which cell each row is of.

use permeate_core::provenance::Coordinates;

use super::layout::Layout;
use super::name::likeness;
use crate::Result;

/// The headings of coordinates along x, y and z: lengths, and counts of cells.
const LENGTHS: [&str; 5] = ["x y z", "cx cy cz", "points:0 points:1 points:2", "easting northing depth", "x y depth"];
const COUNTS: [&str; 4] = ["i j k", "ix iy iz", "col row layer", "column row layer"];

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
        let axes = best.split(' ').map(|name| named(name).map_or(Vec::new(), values)).collect();
        Ok(Coordinates { axes, names: best.split(' ').collect(), are_lengths: LENGTHS.contains(&best), cell_numbers })
    }
}
