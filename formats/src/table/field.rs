//! A value for each cell of a mesh: one column of a sheet, or all its numbers in reading order.

use permeate_core::FieldValues;
use permeate_core::provenance::{Order, Provenance};

use super::cell::{Cell, is_sentinel, may_hold_sentinels};
use super::dialect::Need;
use super::layout::Layout;
use super::sheet::{Dialect, Sheet};
use crate::{Result, fault};

const EVERY_CELL: &str = "give every cell a value; a porosity or a permeability of 0 makes it inactive";

/// Whether the headings only count the columns, as `V1, V2`, `0, 1` and `A, B` do.
fn only_count(names: &[&str]) -> bool {
    let stem = |name: &str| name.replace(|c: char| c.is_ascii_digit() || c == '.', "");
    let are_letters = names.iter().zip('A'..).all(|(name, letter)| name.starts_with(letter) && name.len() == 1);
    are_letters || names.iter().all(|name| stem(name) == stem(names[0]))
}

/// The cells of a row that a grid or a list reads. Labels before them and remarks after them are left.
fn run<'a>(layout: &Layout<'a>, row: usize, first: usize) -> &'a [Cell] {
    let cells = layout.sheet.cells(row);
    let end = cells.iter().rposition(|cell| *cell != Cell::Blank && !cell.is_word()).map_or(0, |last| last + 1);
    cells.get(first..end).unwrap_or_default()
}

pub fn read(sheet: &Sheet, cells: u64) -> Result<FieldValues> {
    let choice = sheet.file.columns[0].as_ref();
    let mut layout = Layout::find(sheet, &[choice.cloned()], Need::Field(cells))?;
    // A row that numbers the columns is one more than the mesh needs.
    let width = |row: usize| if choice.is_some() { 1 } else { sheet.numbers(row) as u64 };
    if sheet.numbers_its_columns()
        && layout.block.body.start == 0
        && layout.block.data(sheet).skip(1).map(width).sum::<u64>() == cells
    {
        layout.block.body.start += 1;
        layout.provenance.extent = Some(sheet.places(layout.block.body.clone()));
        layout.provenance.notes.push(format!("skipped {}: it numbers the columns", sheet.place(0)));
    }
    let body = layout.block.body.clone();
    let numeric = &layout.shape.numeric;
    let candidates = &numeric[usize::from(numeric.first().is_some_and(|&first| layout.is_index(first)))..];
    let row_count = layout.block.data(sheet).count() as u64;
    let names: Vec<&str> = candidates.iter().map(|&column| layout.name(column)).collect();
    let is_named = names.iter().all(|name| !name.is_empty())
        && !layout.heading_row().is_some_and(|row| sheet.rows[row].is_comment);
    // The words of a title may happen to be as many as a grid's columns.
    let is_title = sheet.dialect == Dialect::Spaced && names.len() > 2;
    let is_bare =
        sheet.dialect == Dialect::Delimited(b',') && !layout.shape.has_points && layout.shape.widest == 2 && !is_named;
    let column = match (choice, candidates) {
        (Some(choice), _) => Some(layout.column(choice)?),
        (None, &[only]) => Some(only),
        (None, _) if row_count == cells || (is_named && !is_title && !only_count(&names)) => {
            let or_decimals = if is_bare { "; if the commas mark decimals, give delimiter = \";\"" } else { "" };
            let message = format!("{} has {} columns, so `column` must name one", sheet.file.path, candidates.len());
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
            None => sheet.fault(row, &format!("the value of cell {index} is missing"), EVERY_CELL),
        });
    }

    let is_plausible = may_hold_sentinels(all.clone().filter_map(|(_, cell)| Some(cell.number()?.0)));
    let sentinel =
        all.clone().find(|(_, cell)| is_plausible && cell.number().is_some_and(|(value, _)| is_sentinel(value)));
    if let Some((row, cell)) = sentinel {
        return Err(sheet.fault(row, &format!("{} marks a missing reading", cell.shown()), EVERY_CELL));
    }

    let mut source = column.map_or_else(|| layout.source_of_grid(first), |column| layout.source(column))?;
    let values = layout.values(all, &mut source)?;
    let count = values.len() as u64;
    let width = taken(used[0]).len();
    let is_grid = column.is_none() && used.iter().all(|&row| taken(row).len() == width);
    let (order, shape) =
        if is_grid { (Order::Lines, vec![used.len() as u64, width as u64]) } else { (Order::Unknown, vec![count]) };
    let coordinates = column.map(|column| layout.coordinates(column, &used)).transpose()?.unwrap_or_default();
    let gap =
        used.iter().skip(1).find(|&&row| sheet.rows[row].follows_gap).filter(|_| column.is_some() && count < cells);
    layout.provenance.notes.extend(gap.map(|&row| format!("a blank above {} gives no value", sheet.place(row))));
    if is_bare && column == Some(0) && sheet.file.delimiter.is_none() {
        let help = "give delimiter = \",\" for two columns, or \";\" for decimals";
        return Err(sheet.fault(used[0], "the comma may part two columns, or mark decimals", help));
    }
    layout.note_skipped(Vec::new(), remarks);
    let mut field = FieldValues::new(shape, values.into_iter().map(Ok));
    field.provenance = Provenance { order, coordinates, ..layout.provenance };
    field.provenance.columns[0] = source;
    Ok(field)
}
