//! A deck's mesh and rock.

use std::ops::RangeInclusive;

use super::arrays::{Array, Arrays};
use crate::Result;
use crate::draft::{Draft, list, quantity};
use crate::eclipse::{Deck, Units};

/// Sizes that differ by less than this share were meant to be equal.
const ROUNDING: f64 = 1e-5;
/// Too little for any flow that counts, mD.
const LEAST_PERMEABILITY: f64 = 1e-6;

/// Lengths are in the deck's unit, and permeabilities in millidarcies.
pub struct Grid<'a> {
    pub arrays: &'a Arrays,
    pub units: &'static Units,
    pub widths: [Vec<f64>; 3],
    /// The depth of the grid's top.
    pub top: f64,
    /// The depth of each layer's centres.
    pub depths: Vec<f64>,
    /// As in Flow: whether a cell has pores. A case also leaves out those that pass nothing.
    pub is_active: Vec<bool>,
    /// These are 0 in inactive cells, and have no net-to-gross ratio in them.
    pub permeability: [Vec<f64>; 3],
    porosity: Vec<f64>,
    pub net_to_gross: Vec<f64>,
}

impl<'a> Grid<'a> {
    pub fn new(deck: &Deck, arrays: &'a Arrays) -> Result<Self> {
        let required = |name: &str, help: &str| arrays.get(name).ok_or_else(|| deck.lacks(name, help));
        let [x, y, z] = [(0, "DX"), (1, "DY"), (2, "DZ")]
            .map(|(axis, name)| widths(arrays, required(name, "give the cells' sizes")?, axis));
        let widths = [x?, y?, z?];
        let top = top(arrays, required("TOPS", "give the depth of the top layer")?, &widths[2])?;
        let depths = widths[2]
            .iter()
            .scan(top, |depth, width| Some(std::mem::replace(depth, *depth + width) + 0.5 * width))
            .collect();
        let (units, is_active) = (deck.units, vec![true; arrays.cells()]);
        let (permeability, porosity, net_to_gross) = Default::default();
        let mut grid = Self { arrays, units, widths, top, depths, is_active, permeability, porosity, net_to_gross };
        required("PORO", "give the porosity")?;
        let mut switch_off_by = |name: &str| {
            let values = grid.optional(name, 0.0..=1.0)?;
            grid.is_active.iter_mut().zip(&values).for_each(|(is, &value)| *is &= value > 0.0);
            Result::Ok(values)
        };
        switch_off_by("ACTNUM")?;
        (grid.porosity, grid.net_to_gross) = (switch_off_by("PORO")?, switch_off_by("NTG")?);
        for (axis, name) in ["PERMX", "PERMY", "PERMZ"].into_iter().enumerate() {
            let array = required(name, "give it, or copy it from another with COPY")?;
            grid.permeability[axis] = grid.values(array, 0.0..=1e9)?;
        }
        if !grid.is_active.contains(&true) {
            return Err(deck.lacks("active cell", "check ACTNUM, PORO and NTG"));
        }
        for array in ["PVTNUM", "EQLNUM"].into_iter().filter_map(|name| arrays.get(name)) {
            if let Some(cell) = (0..arrays.cells()).find(|&cell| grid.is_active[cell] && array.values[cell] != 1.0) {
                let help = "import each region as a deck of its own";
                return Err(arrays.fault(array, cell, "but only one such region is supported", help));
            }
        }
        Ok(grid)
    }

    /// An array's values, which must be in a range in the active cells. The others are 0.
    pub fn values(&self, array: &Array, range: RangeInclusive<f64>) -> Result<Vec<f64>> {
        let complaint = || format!("but must be from {} to {}", range.start(), range.end());
        let value = |(cell, &value): (usize, &f64)| match self.is_active[cell] {
            true if !range.contains(&value) => Err(self.arrays.fault(array, cell, &complaint(), "mend it")),
            is_active => Ok(if is_active { value } else { 0.0 }),
        };
        array.values.iter().enumerate().map(value).collect()
    }

    /// The [values](Self::values) of an array that is 1 by default.
    pub fn optional(&self, name: &str, range: RangeInclusive<f64>) -> Result<Vec<f64>> {
        self.arrays.get(name).map_or_else(|| Ok(vec![1.0; self.arrays.cells()]), |array| self.values(array, range))
    }

    /// Gives the inactive cells an active one's value, so that a uniform field stays so.
    pub fn filled(&self, mut values: Vec<f64>) -> Vec<f64> {
        let usual = self.is_active.iter().position(|&is| is).map_or(0.0, |cell| values[cell]);
        values.iter_mut().zip(&self.is_active).filter(|(_, is)| !**is).for_each(|(value, _)| *value = usual);
        values
    }

    /// As [`Draft::field`], from values with the top layer first.
    pub fn field(&self, draft: &mut Draft, name: &str, values: Vec<f64>, unit: &str) -> String {
        let layers = values.chunks(self.arrays.counts[0] * self.arrays.counts[1]);
        draft.field(name, layers.rev().flatten().copied().collect(), unit)
    }

    /// Of a cell that counts from 1.
    pub fn number(&self, [i, j, k]: [usize; 3]) -> usize {
        ((k - 1) * self.arrays.counts[1] + j - 1) * self.arrays.counts[0] + i - 1
    }

    /// Keeps a cell of no permeability in the case, since a well draws on its pores.
    pub fn keep(&mut self, cell: [usize; 3]) {
        let number = self.number(cell);
        if self.permeability.iter().all(|along| along[number] == 0.0) {
            self.permeability.iter_mut().for_each(|along| along[number] = LEAST_PERMEABILITY);
        }
    }

    pub fn thickness(&self) -> f64 {
        self.widths[2].iter().sum()
    }

    /// A point at a depth, as a case gives it.
    pub fn point_at(&self, depth: f64) -> String {
        format!("[0, 0, {}]", quantity(self.top + self.thickness() - depth, self.units.length.name))
    }

    /// Says that these depths are meant, if any is so far from the grid that the case would be refused.
    pub fn vouch_for(&self, depths: impl IntoIterator<Item = f64>, draft: &mut Draft) {
        /// In m.
        const NEAR: f64 = 499.0;
        let distance =
            |depth: f64| (self.top - depth).max(depth - self.top - self.thickness()) * self.units.length.size;
        if depths.into_iter().any(|depth| distance(depth) > NEAR) {
            draft.line("distant_datum = true");
        }
    }

    pub fn write(&self, deck: &Deck, facies: &[f64], draft: &mut Draft) -> Result<()> {
        let length = |value: f64| quantity(value, self.units.length.name);
        let bottom = length(self.top + self.thickness()).replace('"', "");
        draft.line(format!("\n# The bottom is at a depth of {bottom}.\n[mesh]\ntype = \"box\""));
        if self.widths.iter().all(|widths| widths.iter().all(|width| *width == widths[0])) {
            let size = list(self.widths.iter().map(|widths| length(widths[0] * widths.len() as f64)));
            draft.line(format!("size = {size}\ncells = {:?}", self.arrays.counts));
        } else {
            let mut axes = self.widths.clone();
            axes[2].reverse();
            let axes = axes.iter().map(|widths| format!("    {},\n", list(widths.iter().copied().map(length))));
            draft.line(format!("widths = [\n{}]", axes.collect::<String>()));
        }

        let net = |values: &[f64]| {
            values.iter().zip(&self.net_to_gross).map(|(value, share)| value * share).collect::<Vec<_>>()
        };
        let [x, y, z] = [net(&self.permeability[0]), net(&self.permeability[1]), self.permeability[2].clone()]
            .map(|values| self.filled(values));
        let permeability = if x == y && x == z {
            self.field(draft, "permeability", x, "mD")
        } else {
            let along_y = (x != y).then(|| self.field(draft, "ky", y, "mD"));
            let along_x = self.field(draft, "kx", x, "mD");
            list([along_x.clone(), along_y.unwrap_or(along_x), self.field(draft, "kz", z, "mD")])
        };
        let porosity =
            net(&self.porosity).iter().zip(&self.is_active).map(|(value, &is)| value * f64::from(is)).collect();
        let porosity = self.field(draft, "porosity", porosity, "");
        draft.line(format!("\n[rock]\nporosity = {porosity}\npermeability = {permeability}"));
        if self.net_to_gross.iter().zip(&self.is_active).any(|(&share, &is)| is && share != 1.0) {
            draft.notes.push("NTG is multiplied into the porosity, and the permeability along x and y".into());
        }
        if facies.iter().any(|number| *number != facies[0]) {
            let facies = self.field(draft, "facies", facies.to_vec(), "");
            draft.line(format!("facies = {facies}"));
        }
        let Some(rock) = deck.only("ROCK")? else { return Ok(()) };
        let (items, pressure) = (rock.records[0].items(2)?, self.units.pressure);
        match items.number(2)?.unwrap_or(0.0) {
            0.0 => {}
            ..0.0 => return Err(items.fault(2, "but must not be negative", "mend it")),
            compressibility => {
                let reference = items.number(1)?.unwrap_or(101_320.0 / pressure.size);
                draft.line(format!("compressibility = {}", quantity(compressibility, &format!("1/{}", pressure.name))));
                draft.line(format!("reference_pressure = {}", quantity(reference, pressure.name)));
            }
        }
        Ok(())
    }
}

/// The cells' sizes along an axis, which must not change along the others.
fn widths(arrays: &Arrays, array: &Array, axis: usize) -> Result<Vec<f64>> {
    let (count, stride) = (arrays.counts[axis], arrays.counts[..axis].iter().product::<usize>());
    let layer = arrays.counts[0] * arrays.counts[1];
    let mut widths: Vec<f64> = Vec::new();
    for (cell, &width) in array.values.iter().enumerate() {
        let index = cell / stride % count;
        let width = if width.is_nan() && cell >= layer { widths[index.min(widths.len() - 1)] } else { width };
        if !(1e-6..=1e7).contains(&width) {
            return Err(arrays.fault(array, cell, "which is no cell's size", "give one above 0"));
        }
        widths.extend((index == widths.len()).then_some(width));
        if (width - widths[index]).abs() > ROUNDING * width {
            let complaint =
                format!("and {} in others of its row or layer, so the grid is not Cartesian", widths[index]);
            return Err(arrays.fault(array, cell, &complaint, "DX may change only with I, DY with J, and DZ with K"));
        }
    }
    Ok(widths)
}

fn top(arrays: &Arrays, tops: &Array, thicknesses: &[f64]) -> Result<f64> {
    let layer = arrays.counts[0] * arrays.counts[1];
    let mut depth = tops.values[0];
    for (k, thickness) in thicknesses.iter().enumerate() {
        let slack = 1e-3 * thickness + 1e-6 * depth.abs();
        let is_level = |given: f64| (given - depth).abs() <= slack || (k > 0 && given.is_nan());
        if let Some(cell) = (k * layer..(k + 1) * layer).find(|&cell| !is_level(tops.values[cell])) {
            let complaint = format!("where a level grid without gaps has {}", permeate_core::Figure(depth));
            return Err(arrays.fault(tops, cell, &complaint, "dipping and faulted grids are not supported"));
        }
        depth += thickness;
    }
    Ok(tops.values[0])
}
