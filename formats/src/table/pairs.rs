//! Two columns of a sheet, as a curve or a measured series.

use permeate_core::{DataFile, Error, TableRows};

use super::cell::{Cell, Mark, is_sentinel, may_hold_sentinels};
use super::clock;
use super::dialect::Need;
use super::layout::Layout;
use super::name::likeness;
use super::sheet::Sheet;
use crate::{Result, fault};

/// The usual headings of a first column, by its key in the case.
const USUAL_NAMES: [(&str, &str); 3] =
    [("saturation", "saturation sw so sg sl sat"), ("time", "time t"), ("position", "position x distance")];

/// Those that the case leaves out are the first and the last of the columns of numbers.
fn columns(layout: &Layout, file: &DataFile) -> Result<[usize; 2]> {
    let name = &file.path;
    let key = if file.first_key.is_empty() { "the first column" } else { file.first_key };
    let [x, y] = [0, 1].map(|k| file.columns[k].as_ref().map(|choice| layout.column(choice)).transpose());
    let (x, y) = (x?, y?);
    let mut numeric = &layout.shape.numeric[..];
    let has_index = numeric.len() > 2 && layout.is_index(numeric[0]);
    let is_usual = |column: &usize| {
        let usual = USUAL_NAMES.iter().filter(|(known, _)| *known == key).flat_map(|(_, names)| names.split(' '));
        let heading = layout.name(*column);
        heading.to_lowercase().contains(key) || usual.into_iter().any(|name| likeness(heading, name).is_some())
    };
    // A clock gives the times, unless the numbers hold some too.
    let is_alone = key == "time" && !numeric.iter().any(is_usual);
    let x = x.or((0..layout.shape.widest).find(|&column| is_alone && layout.is_clock(column)));
    let has_clock = x.is_some_and(|x| layout.is_clock(x));
    let must_name =
        |key: &str, cause: &str| fault(format!("{name} {cause}, so `{key}` must name one"), &layout.listing());
    if has_index && x.is_none() && y.is_some() && numeric.len() > 3 {
        return Err(must_name(key, "starts with a column that may only number its rows"));
    }
    numeric = &numeric[usize::from(has_index && x != numeric.first().copied())..];
    let y = match (y, numeric) {
        (Some(y), _) => y,
        (None, &[only]) if has_clock => only,
        (None, &[first, second]) if x == Some(second) => first,
        (None, &[first, second]) if !has_clock || layout.is_index(first) => second,
        (None, [_] | []) => {
            let model = layout.shape.model;
            if let Some(cell) = layout.sheet.cells(model).iter().find(|cell| cell.is_mistyped()) {
                return Err(layout.sheet.not_a_number(model, cell));
            }
            let help = "part two columns with commas, semicolons, tabs or spaces; with decimal commas, use semicolons";
            return Err(layout.sheet.fault(layout.shape.model, "the table has only one column of numbers", help));
        }
        _ => return Err(must_name("values", &format!("has {} columns of numbers", numeric.len()))),
    };
    let first = numeric.first().copied().unwrap_or(0);
    match (x, numeric.iter().copied().find(is_usual)) {
        (None, Some(usual)) if usual != first && (usual != y || numeric.len() == 2) => {
            Err(must_name(key, &format!("has `{}` in column {}, and not first", layout.name(usual), usual + 1)))
        }
        (None, _) if first == y => Err(must_name(key, "has its values in the first column")),
        _ => Ok([x.unwrap_or(first), y]),
    }
}

/// pandas heads unnamed columns with their numbers, which look like a row of the table.
fn numbered_heading(layout: &Layout) -> Option<Error> {
    let sheet = layout.sheet;
    let is_whole = |cell: &Cell| matches!(cell, Cell::Number(_, Mark::Neither));
    // It writes every other number with a point, which a workbook does not show.
    let stands_out = !sheet.has_lines() || !(1..sheet.rows.len()).any(|row| sheet.cells(row).iter().any(is_whole));
    let complaint = "this row may be data, or may only number the columns, as pandas does";
    let help = "give header_row = 0 if it is data, or else its line's number";
    (sheet.numbers_its_columns() && is_whole(sheet.cell(0, 0)) && stands_out).then(|| sheet.fault(0, complaint, help))
}

/// Where a remark or a new label stands, and the first column then goes over the same range again.
fn several_series(layout: &Layout, used: &[usize], x: usize) -> Option<Error> {
    let sheet = layout.sheet;
    let label = |row: usize| sheet.cells(row).iter().take(x).find_map(Cell::text);
    let is_one = |&a: &usize, &b: &usize| {
        (label(b).is_none() || label(a) == label(b))
            && (a + 1..b).all(|row| sheet.has_numbers(row) || !sheet.starts_with_word(row))
    };
    let range = |rows: &[usize]| {
        let values = || rows.iter().filter_map(|&row| sheet.value(row, x));
        [values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max)]
    };
    let series = used.chunk_by(is_one);
    let overlap = |(a, b): &(&[usize], &[usize])| {
        a.len() > 1 && b.len() > 1 && range(a)[0].max(range(b)[0]) < range(a)[1].min(range(b)[1])
    };
    let (_, second) = series.clone().zip(series.skip(1)).find(overlap).filter(|_| !sheet.file.ignores("series"))?;
    let help = "give each a file or a sheet of its own; or to read them as one, give ignore = [\"series\"]";
    Some(sheet.fault(second[0], "a second series seems to start here", help))
}

/// A row that lacks either number was not measured for this curve.
pub fn read(sheet: &Sheet, file: &DataFile) -> Result<TableRows> {
    let mut layout = Layout::find(sheet, &file.columns, Need::TwoColumns)?;
    layout.check_rows_against_heading()?;
    let columns = columns(&layout, file)?;
    let has_clock = file.first_key == "time" && layout.is_clock(columns[0]);
    let has_sentinels =
        columns.map(|column| may_hold_sentinels(layout.block.body.clone().filter_map(|row| sheet.value(row, column))));
    let is_taken = |row: usize, k: usize| {
        sheet.value(row, columns[k]).is_some_and(|value| !has_sentinels[k] || !is_sentinel(value))
    };
    let has_time = |row: usize| {
        has_clock && !sheet.rows[row].is_comment && sheet.cell(row, columns[0]).text().is_some_and(clock::is_clock)
    };

    let (mut used, mut missing, mut remarks) = (Vec::new(), Vec::new(), Vec::new());
    for row in layout.block.body.clone() {
        let (cells, is_comment) = (columns.map(|column| sheet.cell(row, column)), sheet.rows[row].is_comment);
        let is_fault =
            |cell: &&Cell| cell.text().is_some() && (!cell.is_word() || cells.iter().any(|cell| cell.is_number()));
        match cells.into_iter().skip(has_time(row).into()).find(is_fault).filter(|_| !is_comment) {
            Some(cell) => return Err(sheet.not_a_number(row, cell)),
            None if (has_time(row) || is_taken(row, 0)) && is_taken(row, 1) => used.push(row),
            None if is_comment || cells.iter().any(|cell| cell.is_word()) => remarks.push(row),
            None => missing.push(row),
        }
    }
    layout.note_skipped(missing, remarks);
    numbered_heading(&layout).or_else(|| several_series(&layout, &used, columns[0])).map_or(Ok(()), Err)?;
    let mut sources = [layout.source(columns[0])?, layout.source(columns[1])?];
    let [mut x, y] =
        [0, 1].map(|k| layout.values(used.iter().map(|&row| (row, sheet.cell(row, columns[k]))), &mut sources[k]));
    if has_clock && !used.is_empty() {
        let first = layout.block.body.clone().find(|&row| has_time(row)).filter(|&first| first < used[0]);
        let rows: Vec<usize> = first.into_iter().chain(used.iter().copied()).collect();
        x = Ok(layout.clock_times(&rows, columns[0], &mut sources[0])?.split_off(rows.len() - used.len()));
    } else if file.time_zero.is_some() {
        let help = "give `time_offset` in its place";
        return Err(fault(format!("{} has no clock times for `time_zero`", file.path), help));
    }
    let mut table = TableRows::default();
    table.rows =
        used.iter().zip(x?.into_iter().zip(y?)).map(|(&row, (x, y))| (sheet.rows[row].number, [x, y])).collect();
    table.provenance = layout.provenance;
    table.provenance.start = layout.block.body.find_map(|row| sheet.value(row, columns[0]));
    table.provenance.columns = sources;
    Ok(table)
}
