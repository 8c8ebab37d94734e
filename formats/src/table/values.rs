//! From the cells that were chosen to numbers: their decimal marks, the units that they carry, and the rows left out.

use permeate_core::provenance::{ColumnSource, Standing, StatedUnit};

use super::cell::{Cell, Mark, ONE_WAY};
use super::layout::Layout;
use super::sheet::Dialect;
use crate::{Result, excerpt};

impl Layout<'_> {
    /// Of rows within the table that give no value.
    pub fn note_skipped(&mut self, missing: Vec<usize>, remarks: Vec<usize>) {
        let causes = [(missing, "a reading is missing"), (remarks, "remarks, or the heading again")];
        for (rows, cause) in causes.into_iter().filter(|(rows, _)| !rows.is_empty()) {
            self.provenance.notes.push(format!("skipped {}: {cause}", self.sheet.places(rows)));
        }
    }

    /// Refuses a number whose point or comma could mark thousands, unless the table's other numbers settle it.
    fn check_marks<'c>(&self, cells: impl Iterator<Item = (usize, &'c Cell)> + Clone) -> Result<()> {
        let sheet = self.sheet;
        let has = |cell: &Cell, marks: &[Mark]| cell.number().is_some_and(|(_, mark)| marks.contains(&mark));
        let anywhere = |marks: &[Mark]| {
            self.block.body.clone().find_map(|row| Some((row, sheet.cells(row).iter().find(|cell| has(cell, marks))?)))
        };
        let Some((row, cell)) =
            cells.clone().find(|(_, cell)| has(cell, &[Mark::PointOrThousands, Mark::CommaOrThousands]))
        else {
            return Ok(());
        };
        let points = anywhere(&[Mark::Point, Mark::PointOrThousands]);
        let commas = anywhere(&[Mark::Comma, Mark::CommaOrThousands]);
        let is_comma = has(cell, &[Mark::CommaOrThousands]);
        let mark = if is_comma { "comma" } else { "point" };
        if let Some((other_row, other)) = if is_comma { points } else { commas } {
            let complaint = format!(
                "the {mark} in `{}` may mark thousands, since {} has `{}`",
                cell.shown(),
                sheet.place(other_row),
                other.shown()
            );
            return Err(sheet.fault(row, &complaint, ONE_WAY));
        }
        // `1.500` beside `120` is not how a program writes decimals.
        let is_large_and_whole =
            |(_, cell): (usize, &Cell)| matches!(cell.number(), Some((value, Mark::Neither)) if value >= 10.0);
        let is_suspect = || {
            (sheet.dialect == Dialect::Delimited(b';') || cell.shown().ends_with('0'))
                && cells.clone().any(is_large_and_whole)
        };
        if (is_comma || is_suspect()) && anywhere(&[Mark::Point, Mark::Comma]).is_none() {
            return Err(sheet.fault(
                row,
                &format!("the {mark} in `{}` could mark decimals or thousands", cell.shown()),
                ONE_WAY,
            ));
        }
        Ok(())
    }

    /// The values of cells that all hold numbers, each with its row. Units that they carry join those of `source`.
    pub fn values<'c>(
        &self,
        cells: impl Iterator<Item = (usize, &'c Cell)> + Clone,
        source: &mut ColumnSource,
    ) -> Result<Vec<f64>> {
        const MOST_UNITS: usize = 8;
        self.check_marks(cells.clone())?;
        let is_percent = |cell: &Cell| matches!(cell, Cell::Quantity(quantity) if &*quantity.unit == "%");
        let plain = || {
            cells.clone().filter_map(|(_, cell)| if let Cell::Number(value, _) = cell { Some(*value) } else { None })
        };
        // Among `20%` and `0.5`, the plain numbers are fractions.
        let is_mixed = plain().any(|value| value != 0.0)
            && plain().all(|value| value <= 1.0)
            && !source.units.iter().any(|unit| unit.text.contains('%'));
        let mut carried: Vec<&str> = Vec::new();
        for (row, cell) in cells.clone() {
            if let Cell::Quantity(quantity) = cell
                && carried.len() < MOST_UNITS
                && !carried.contains(&&*quantity.unit)
            {
                carried.push(&quantity.unit);
                let text = if is_mixed && is_percent(cell) { "fraction" } else { &quantity.unit };
                let beside = if text == "fraction" { ", among plain fractions," } else { "" };
                let place = format!("`{}` on {}{beside}", excerpt(&quantity.text), self.sheet.place(row));
                source.units.push(StatedUnit { is_in_cells: true, ..StatedUnit::new(text, Standing::Declared, place) });
            }
        }
        let value =
            |(_, cell): (usize, &Cell)| Some(cell.number()?.0 / if is_mixed && is_percent(cell) { 100.0 } else { 1.0 });
        Ok(cells.filter_map(value).collect())
    }
}
