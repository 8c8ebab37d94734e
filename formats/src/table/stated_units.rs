//! All that a sheet says of a column's unit: in its heading, under it, beside its numbers, and in notes.

use permeate_core::provenance::{ColumnSource, Standing, StatedUnit};

use super::cell::Cell;
use super::heading::{declares_unit, holds_only_units};
use super::layout::Layout;
use super::name;
use super::sheet::Dialect;
use crate::{Result, excerpt};

/// Notes are looked for in so many rows above a table, and below it.
const MOST_NOTES: usize = 200;
const MOST_UNITS: usize = 8;

type Units = Vec<(String, Standing)>;

/// No surer than `surest`.
fn capped(units: Units, surest: Standing) -> Units {
    units.into_iter().map(|(text, standing)| (text, standing.max(surest))).collect()
}

impl Layout<'_> {
    fn stated(&self, units: Units, row: usize, cell: &str) -> Vec<StatedUnit> {
        let place = format!("`{}` on {}", excerpt(cell), self.sheet.place(row));
        units.into_iter().map(|(text, standing)| StatedUnit::new(&text, standing, place.clone())).collect()
    }

    fn text_of(&self, row: usize) -> String {
        self.sheet.cells(row).iter().take(100).map(Cell::shown).collect::<Vec<_>>().join(" ").trim().into()
    }

    fn units_in_heading(&self, column: usize) -> Vec<StatedUnit> {
        let Self { sheet, head, named_in, .. } = self;
        let mut found = Vec::new();
        for (index, (row, names)) in head.fitted.iter().enumerate() {
            let text = names.get(column).map_or("", String::as_str);
            let is_own = named_in.is_some_and(|own| index <= own) && head.unclear.is_none_or(|unclear| unclear < *row);
            let is_named_here = *named_in == Some(index);
            let is_unit = head.is_row_of_units(sheet, index)
                && (!is_named_here || (holds_only_units(names) && text.chars().count() > 1));
            let units = match name::units(text) {
                units if index < head.samples => {
                    if index == 0 {
                        capped(units, Standing::Word)
                    } else {
                        Vec::new()
                    }
                }
                _ if is_own && is_unit => vec![(name::in_row_of_units(text), Standing::Declared)],
                // In prose, brackets hold all sorts of things.
                units if is_own && sheet.rows[*row].is_comment && text.split(' ').count() > 4 => {
                    capped(units, Standing::Word)
                }
                units if is_own && (is_named_here || declares_unit(names)) => units,
                _ if sheet.has_numbers(*row) => Vec::new(),
                units => capped(units, Standing::Guess),
            };
            found.extend(self.stated(units, *row, text));
            // A merged cell keeps its text in its first column.
            let merged = names.iter().take(column).rfind(|name| !name.is_empty()).filter(|_| text.is_empty());
            // A name of several words may have been cut, and its unit left over a column of remarks.
            let cut = names.iter().skip(self.shape.usual).filter(|_| sheet.dialect == Dialect::Spaced);
            for text in merged.into_iter().chain(cut) {
                let units = [name::units(text), vec![(name::in_row_of_units(text), Standing::Guess)]].concat();
                found.extend(self.stated(capped(units, Standing::Guess), *row, text));
            }
        }
        found
    }

    fn units_in_notes(&self) -> Vec<StatedUnit> {
        let body = &self.block.body;
        let is_heading = |row: usize| {
            self.head.fitted.iter().take(self.named_in.map_or(0, |own| own + 1)).any(|(fitted, _)| *fitted == row)
        };
        let above = (0..body.start).rev().take(MOST_NOTES);
        let below = (body.end..self.sheet.rows.len()).take(MOST_NOTES).take_while(|&row| !self.sheet.has_numbers(row));
        let of_row = |row: usize| {
            let text = self.text_of(row);
            let cells = self.sheet.cells(row).iter().filter_map(Cell::text);
            // Brackets are as likely to head another table.
            let is_plain = |unit: &str| !text.contains(&format!("{unit})")) && !text.contains(&format!("{unit}]"));
            let standing = |unit: &str| if is_plain(unit) { Standing::Nearby } else { Standing::Guess };
            let units: Units = if self.head.unclear == Some(row) {
                let stated = name::units(&text).into_iter().filter(|(_, standing)| *standing != Standing::Guess);
                capped(stated.collect(), Standing::Guess)
            } else if (row >= body.end || self.sheet.rows[row].is_comment)
                && cells.clone().all(|text| name::is_bare_unit(&name::plain(text)))
            {
                cells.map(|text| (name::in_row_of_units(text), Standing::Nearby)).collect()
            } else {
                name::units_in_note(&text).into_iter().map(|unit| (unit.clone(), standing(&unit))).collect()
            };
            self.stated(units, row, &text)
        };
        above.filter(|&row| !is_heading(row)).chain(below).flat_map(of_row).collect()
    }

    /// The units in a column of units that follows the column of numbers.
    fn units_beside(&self, column: usize) -> Vec<StatedUnit> {
        let beside =
            || self.block.data(self.sheet).filter_map(|row| Some((row, self.sheet.cell(row, column + 1).text()?)));
        let is_headed = self.name(column + 1).split([' ', '_']).any(name::is_label_of_units);
        let mut found: Vec<StatedUnit> = Vec::new();
        for (row, text) in beside() {
            if found.len() < MOST_UNITS && found.iter().all(|unit| unit.text != text) {
                if !is_headed && (text.chars().count() < 2 || !name::is_bare_unit(text)) {
                    return Vec::new();
                }
                found.extend(self.stated(vec![(text.into(), Standing::Declared)], row, text));
            }
        }
        found
    }

    /// A row of factors under the units, as Eclipse's summaries have. Which column each is for cannot always be told.
    fn factor_under_heading(&self, column: usize) -> Option<Vec<StatedUnit>> {
        let sheet = self.sheet;
        let is_scale = |cell: &Cell| cell.text().is_some_and(name::is_scale);
        let has_scale = |&row: &usize| {
            if sheet.dialect == Dialect::Spaced {
                sheet.cells(row).iter().any(is_scale)
            } else {
                is_scale(sheet.cell(row, column))
            }
        };
        let row = (self.heading_row()? + 1..self.block.body.start).find(has_scale)?;
        Some(self.stated(vec![(self.text_of(row), Standing::Declared)], row, &self.text_of(row)))
    }

    pub fn source(&self, column: usize) -> Result<ColumnSource> {
        let heading = self.name(column);
        if let Some(row) = self.heading_row().filter(|_| name::is_logarithm(heading)) {
            let complaint = format!("`{}` is a logarithm, and those are not read", excerpt(heading));
            let help = "give the values themselves; or if it is none, head the column otherwise";
            return Err(self.sheet.fault(row, &complaint, help));
        }
        let all = || [self.units_in_heading(column), self.units_beside(column), self.units_in_notes()].concat();
        let name = if heading.is_empty() { String::new() } else { format!(" `{}`", excerpt(heading)) };
        Ok(ColumnSource {
            label: Some(format!("column {}{name}", column + 1)),
            has_heading: self.block.body.start > 0,
            units: self.factor_under_heading(column).unwrap_or_else(all),
        })
    }

    /// A grid has one quantity, so a unit in its title, or in the label of its first row, is its own.
    pub fn source_of_grid(&self, first_column: usize) -> Result<ColumnSource> {
        let mut source = self.source(first_column)?;
        source.label = Some("every number in reading order".into());
        let start = self.block.body.start;
        let label: String = self.sheet.cells(start).iter().take(first_column).map(Cell::shown).collect();
        for (row, text) in start.checked_sub(1).map(|row| (row, self.text_of(row))).into_iter().chain([(start, label)])
        {
            let text = name::plain(&text);
            source.units.extend(self.stated(capped(name::units(&text), Standing::Word), row, &text));
        }
        Ok(source)
    }
}
