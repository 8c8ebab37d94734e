//! Puts the rows of a file in mesh order, by their coordinates or their cells' numbers.

use alloc::{format, string::String, vec::Vec};

use super::order::{CellLayout, by};
use crate::Error;
use crate::provenance::Coordinates;

/// Coordinates that differ by less than these fractions of their range, and of the largest of all, are the same.
const ROUNDING: [f64; 2] = [3e-6, 1e-10];

pub(super) struct Placing {
    /// Of each row, among all in rising order of z, then y, then x.
    pub places: Vec<u64>,
    /// Whether the file runs against the slowest of those.
    pub is_reversed: bool,
    /// Whether that one counts downwards.
    pub is_depth: bool,
    /// The columns that were used.
    pub names: String,
}

impl Coordinates {
    /// The axes that have a column.
    pub fn given(&self) -> Vec<usize> {
        (0..self.axes.len()).filter(|&axis| !self.axes[axis].is_empty()).collect()
    }

    pub(crate) fn is_depth(&self, axis: usize) -> bool {
        // Depths that are all negative are heights.
        ["depth", "tvd", "tvdss", "layer"].contains(&self.names[axis])
            && self.axes[axis].iter().any(|&depth| depth > 0.0)
    }

    /// The error is a clause about the file.
    pub(crate) fn refusal(&self, complaint: &str) -> Error {
        let names: Vec<&str> = self.given().into_iter().map(|axis| self.names[axis]).collect();
        let help = format!(
            "give each cell one row, with columns headed x, y, and z or depth; or if the rows are in mesh order, give ignore = {names:?}"
        );
        Error::new(format!("whose columns of {} {complaint}", names.join(", "))).with_help(help)
    }
}

/// For each value, how many different ones lie below it.
fn ranks(values: &[f64], largest: f64) -> Vec<u64> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let tolerance = ROUNDING[0] * (sorted[sorted.len() - 1] - sorted[0]) + ROUNDING[1] * largest;
    sorted.dedup_by(|next, kept| *next - *kept <= tolerance);
    values.iter().map(|value| sorted.partition_point(|level| level <= value) as u64 - 1).collect()
}

/// Each key's place in rising order, and whether all differ. Equal ones keep their order.
fn sort(keys: &[u64]) -> (Vec<u64>, bool) {
    let mut rows: Vec<(u64, usize)> = keys.iter().copied().zip(0..).collect();
    rows.sort_unstable();
    let mut places = alloc::vec![0; keys.len()];
    rows.iter().zip(0..).for_each(|(&(_, row), place)| places[row] = place);
    (places, rows.windows(2).all(|pair| pair[0].0 < pair[1].0))
}

impl Placing {
    /// None if the file gives nothing to go by. The error is a clause about the file.
    pub fn of(coordinates: &Coordinates, layout: &CellLayout) -> Result<Option<Self>, Error> {
        if coordinates.axes.iter().flatten().any(|value| !value.is_finite()) {
            return Err(coordinates.refusal("lack a value in some row"));
        }
        match layout.counts.map(|_| Self::on_grid(coordinates, &layout.axes())).transpose()?.flatten() {
            None if !coordinates.cell_numbers.is_empty() => Self::by_number(&coordinates.cell_numbers).map(Some),
            found => Ok(found),
        }
    }

    fn by_number(numbers: &[f64]) -> Result<Self, Error> {
        let (places, differ) = sort(&numbers.iter().map(|&number| number as u64).collect::<Vec<_>>());
        if !differ {
            let help =
                "give each cell one row; or to take the rows in mesh order, give ignore = [\"cell\", \"cell id\"]";
            return Err(Error::new("in which a cell's number comes twice").with_help(help));
        }
        Ok(Self { is_reversed: places.first() > places.last(), places, is_depth: false, names: "cell".into() })
    }

    /// `wanted` are the mesh's cells along each axis that has several, the slowest first.
    fn on_grid(coordinates: &Coordinates, wanted: &[u64]) -> Result<Option<Self>, Error> {
        let largest = coordinates.axes.iter().flatten().fold(0.0, |largest, value| value.abs().max(largest));
        let ranked = coordinates.given().into_iter().rev().map(|axis| (axis, ranks(&coordinates.axes[axis], largest)));
        let count = |ranks: &[u64]| ranks.iter().max().map_or(0, |last| last + 1);
        let varying: Vec<(usize, Vec<u64>)> = ranked.filter(|(_, ranks)| count(ranks) > 1).collect();
        let counts: Vec<u64> = varying.iter().map(|(_, ranks)| count(ranks)).collect();
        let is_complete = counts == wanted;
        match varying[..] {
            [_, ..] if is_complete => {}
            // The height alone places the layers.
            [(2, _)] if wanted.starts_with(&counts) => {}
            [] | [_] => return Ok(None),
            _ => {
                return Err(coordinates.refusal(&format!(
                    "make a grid of {}, but the mesh is {}",
                    by(&counts),
                    by(wanted)
                )));
            }
        }
        let (slowest, layers) = &varying[0];
        let key = |row: usize| varying.iter().zip(&counts).fold(0, |key, ((_, ranks), count)| key * count + ranks[row]);
        let (places, differ) = sort(&(0..layers.len()).map(key).collect::<Vec<_>>());
        if is_complete && !differ {
            return Err(coordinates.refusal("give some cell two rows"));
        }
        let names: Vec<&str> = varying.iter().rev().map(|(axis, _)| coordinates.names[*axis]).collect();
        let (is_reversed, is_depth) = (layers.first() > layers.last(), coordinates.is_depth(*slowest));
        Ok(Some(Self { places, is_reversed, is_depth, names: names.join(", ") }))
    }
}
