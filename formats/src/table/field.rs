//! A value for each cell of a mesh: one column of a sheet, or all its numbers in reading order.

use permeate_core::provenance::{ColumnSource, Order, Standing, StatedUnit};
use permeate_core::{Choice, FieldValues};

use super::cell::Cell;
use super::dialect::Need;
use super::layout::Layout;
use super::name::{self, likeness};
use super::sheet::{Dialect, Sheet};
use super::values::Skipped;
use crate::{Result, excerpt, fault};

/// Whether the headings only count the columns, as `V1, V2`, `0, 1` and `A, B` do.
fn only_count(names: &[&str]) -> bool {
    let stem = |name: &str| name.replace(|c: char| c.is_ascii_digit() || c == '.', "");
    let are_letters = names.iter().zip('A'..).all(|(name, letter)| name.starts_with(letter) && name.len() == 1);
    are_letters || names.iter().all(|name| stem(name) == stem(names[0]))
}

/// Where columns of coordinates first run against mesh order.
fn contrary_coordinates(layout: &Layout, read: usize) -> Option<String> {
    let named = |axis: &str| {
        layout
            .shape
            .numeric
            .iter()
            .copied()
            .find(|&column| column != read && likeness(layout.name(column), axis).is_some())
    };
    let axes = [["z", "y", "x"], ["k", "j", "i"]].into_iter().find(|[_, _, fastest]| named(fastest).is_some())?;
    // A lone `k` is more often a permeability.
    let columns: Vec<usize> =
        axes.into_iter().filter(|axis| *axis != "k" || named("j").is_some()).filter_map(named).collect();
    let sheet = layout.sheet;
    let place =
        |row: usize| columns.iter().map(move |&column| sheet.cell(row, column).number().map(|(value, _)| value));
    let rows = layout.block.data(sheet);
    let (_, row) = rows.clone().zip(rows.skip(1)).find(|&(before, row)| place(before).gt(place(row)))?;
    let names: Vec<&str> = columns.iter().rev().map(|&column| layout.name(column)).collect();
    // With one of several axes, the others' order is unknown.
    (columns.len() > 1).then(|| format!("({}) on {}", excerpt(&names.join(", ")), sheet.place(row)))
}

/// The cells of a row that a grid or a list reads. Labels before them and remarks after them are left.
fn run<'a>(layout: &Layout<'a>, row: usize, first: usize) -> &'a [Cell] {
    let cells = layout.sheet.cells(row);
    let end = cells.iter().rposition(|cell| *cell != Cell::Blank && !cell.is_word()).map_or(0, |last| last + 1);
    cells.get(first..end).unwrap_or_default()
}

pub fn read(sheet: &Sheet, choice: Option<&Choice>, cells: u64) -> Result<FieldValues> {
    let mut layout = Layout::find(sheet, &[choice.cloned()], Need::Field(cells))?;
    let body = layout.block.body.clone();
    let numeric = &layout.shape.numeric;
    let candidates = &numeric[usize::from(numeric.first().is_some_and(|&first| layout.is_index(first)))..];
    let row_count = layout.block.data(sheet).count() as u64;
    let names: Vec<&str> = candidates.iter().map(|&column| layout.name(column)).collect();
    let is_named = names.iter().all(|name| !name.is_empty())
        && !layout.heading_row().is_some_and(|row| sheet.rows[row].is_comment);
    // The words of a title may happen to be as many as a grid's columns.
    let is_title = sheet.dialect == Dialect::Spaced && names.len() > 2;
    let column = match (choice, candidates) {
        (Some(choice), _) => Some(layout.column(choice)?),
        (None, &[only]) => Some(only),
        (None, _) if row_count == cells || (is_named && !is_title && !only_count(&names)) => {
            let is_bare =
                sheet.dialect == Dialect::Delimited(b',') && !layout.shape.has_points && candidates.len() == 2;
            let or_decimals =
                if is_bare && !is_named { "; if the commas mark decimals, write points in their place" } else { "" };
            let message = format!("{} has {} columns, so `column` must name one", sheet.name, candidates.len());
            return Err(fault(message, &format!("{}{or_decimals}", layout.listing())));
        }
        (None, _) => None,
    };
    let first = candidates.first().copied().unwrap_or(0);
    let taken = |row: usize| {
        column.map_or_else(|| run(&layout, row, first), |column| std::slice::from_ref(sheet.cell(row, column)))
    };
    if column.is_some() {
        layout.check_rows_against_heading()?;
    }

    let is_remark = |&row: &usize| {
        sheet.rows[row].is_comment
            || (!sheet.has_numbers(row)
                && sheet.starts_with_word(row)
                && taken(row).iter().all(|cell| cell.is_word() || *cell == Cell::Blank))
    };
    let (remarks, used): (Vec<usize>, Vec<usize>) = body.clone().partition(is_remark);
    let all = used.iter().flat_map(|&row| taken(row).iter().map(move |cell| (row, cell)));
    if let Some((index, (row, cell))) = all.clone().enumerate().find(|(_, (_, cell))| !cell.is_number()) {
        return Err(match cell.text() {
            Some(_) => sheet.not_a_number(row, cell),
            None => sheet.fault(
                row,
                &format!("the value of cell {index} is missing"),
                "give every cell a value; a porosity or a permeability of 0 makes it inactive",
            ),
        });
    }

    let mut source = layout.source(column.unwrap_or(first));
    let mut shape = vec![all.clone().count() as u64];
    let mut order = Order::Unknown;
    match column {
        Some(column) => order = contrary_coordinates(&layout, column).map_or(order, Order::Contrary),
        None => {
            let width = taken(used[0]).len();
            if used.iter().all(|&row| taken(row).len() == width) {
                shape = vec![used.len() as u64, width as u64];
                order = Order::Lines;
            }
            source = ColumnSource {
                label: Some("every number in reading order".into()),
                units: units_of_grid(&layout, source.units, first),
            };
        }
    }
    let gap =
        used.iter().skip(1).find(|&&row| sheet.rows[row].follows_gap).filter(|_| column.is_some() && shape[0] < cells);
    let gap = gap.map(|&row| format!("a blank above {} gives no value", sheet.place(row)));
    let values = layout.values(all, &mut source)?;
    layout.note_skipped(Skipped { remarks, ..Skipped::default() });
    let mut field = FieldValues::new(shape, values.into_iter().map(Ok));
    field.provenance = layout.provenance;
    field.provenance.columns[0] = source;
    field.provenance.order = order;
    field.provenance.notes.extend(gap);
    Ok(field)
}

/// A grid has one quantity, so a unit in its title, or in the label of its only row, is its own.
fn units_of_grid(layout: &Layout, mut units: Vec<StatedUnit>, first: usize) -> Vec<StatedUnit> {
    let sheet = layout.sheet;
    let start = layout.block.body.start;
    let title = start.checked_sub(1).map(|row| (row, sheet.cells(row)));
    let label = (start, &sheet.cells(start)[..first.min(sheet.cells(start).len())]);
    for (row, cells) in title.into_iter().chain([label]) {
        let text = name::plain(&cells.iter().map(Cell::shown).collect::<Vec<_>>().join(" "));
        let place = format!("`{}` on {}", excerpt(&text), sheet.place(row));
        let stated = |(text, standing): (String, Standing)| StatedUnit {
            text,
            standing: standing.max(Standing::Word),
            place: place.clone(),
            is_in_cells: false,
        };
        units.extend(name::units(&text).into_iter().map(stated));
    }
    units
}
