//! A sheet of an `.xlsx` workbook.

use std::collections::HashMap;
use std::io::Cursor;

use calamine::{DataRef, Reader, SheetVisible, Xlsx, XlsxError};
use permeate_core::provenance::Provenance;
use permeate_core::{Choice, Error};

use super::cell::{Cell, Mark, Quantity};
use super::sheet::{Dialect, Sheet};
use crate::{Result, excerpt, fault};

/// Blanks count, so that one far cell cannot ask for much memory.
const MAX_CELLS: usize = 8 << 20;
const MAX_UNPACKED_BYTES: u128 = 512 << 20;

/// Old `.xls` files count too, to be refused by name.
pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

/// The unit that a number's format shows after it, and what the format multiplies the number by.
fn unit_of_format(code: &str) -> Option<(String, f64)> {
    // A duration is kept in days, and shown in the unit of its first part.
    let durations = [("[h]", "h", 24.0), ("[m]", "min", 1440.0), ("[s]", "s", 86_400.0)];
    let short = code.replace("hh", "h").replace("mm", "m").replace("ss", "s");
    if let Some((_, unit, per_day)) = durations.into_iter().find(|(start, ..)| short.starts_with(start)) {
        return Some((unit.into(), per_day));
    }
    let mut literal = String::new();
    let mut factor = 1.0;
    let mut characters = code.chars();
    while let Some(c) = characters.next() {
        match c {
            '"' => literal.extend(characters.by_ref().take_while(|&c| c != '"')),
            '\\' => literal.extend(characters.next()),
            '[' => _ = characters.find(|&c| c == ']'),
            '_' | '*' => _ = characters.next(),
            '%' => return Some(("%".into(), 100.0)),
            // A comma after the last digit shows thousands.
            ',' => factor /= 1e3,
            '0' | '#' | '?' => (literal, factor) = (String::new(), 1.0),
            ';' => break,
            _ => {}
        }
    }
    literal.contains(|c: char| c.is_alphabetic() || c == '%').then(|| (literal.trim().into(), factor))
}

fn quantity(value: f64, unit: &str) -> Cell {
    let text = format!("{value} {unit}").into();
    Cell::Quantity(Box::new(Quantity { value, mark: Mark::Neither, unit: unit.into(), text }))
}

fn cell(value: &DataRef, format: Option<&(String, f64)>) -> Cell {
    let number = |value: f64| match format {
        // A workbook keeps 15 digits, and the product may have more.
        Some((unit, factor)) => quantity(format!("{:.14e}", value * factor).parse().unwrap_or(value), unit),
        None => Cell::Number(value, Mark::Neither),
    };
    match value {
        DataRef::Empty => Cell::Blank,
        DataRef::Int(value) => number(*value as f64),
        DataRef::Float(value) => number(*value),
        DataRef::String(text) => Cell::of(text),
        DataRef::SharedString(text) => Cell::of(text),
        DataRef::Error(error) => Cell::Text(error.to_string().into()),
        DataRef::Bool(flag) => Cell::Text(flag.to_string().into()),
        DataRef::DateTime(time) if time.is_duration() && format.is_some() => number(time.as_f64()),
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            let date = if time.as_f64() < 1.0 { String::new() } else { format!("{year}-{month:02}-{day:02} ") };
            Cell::Text(format!("{date}{hour:02}:{minute:02}:{second:02}").into())
        }
        DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => Cell::Text(text.as_str().into()),
    }
}

/// The formulas that have no result, by their row and column. A script that writes one leaves it empty, or 0.
fn uncalculated(
    workbook: &mut Xlsx<Cursor<&[u8]>>,
    sheet: &str,
) -> std::result::Result<HashMap<(u32, u32), String>, XlsxError> {
    let mut cells = workbook.worksheet_cells_reader(sheet)?;
    let [mut empty, mut zero] = [(); 2].map(|()| HashMap::new());
    let mut has_results = false;
    while let Some(cell) = cells.next_cell_with_formula()?.filter(|_| empty.len() + zero.len() < MAX_CELLS) {
        match (cell.formula.map(|formula| format!("={}", excerpt(&formula))), cell.value) {
            (Some(formula), DataRef::Empty) => _ = empty.insert(cell.pos, formula),
            (Some(formula), DataRef::Float(0.0) | DataRef::Int(0)) => _ = zero.insert(cell.pos, formula),
            (formula, _) => has_results |= formula.is_some(),
        }
    }
    empty.extend(if has_results || zero.len() < 2 { HashMap::new() } else { zero });
    Ok(empty)
}

/// Which sheet of a workbook was read.
pub struct ChosenSheet {
    name: String,
    /// The others, if the case did not choose.
    others: Vec<String>,
    is_hidden: bool,
}

impl ChosenSheet {
    pub fn add_to(&self, provenance: &mut Provenance) {
        provenance.part = Some(format!("sheet `{}`", excerpt(&self.name)));
        if !self.others.is_empty() {
            let hidden = if self.is_hidden { ", which is hidden" } else { "" };
            provenance
                .notes
                .push(format!("no `sheet` is given, so the first is read{hidden}, and not {}", self.others.join(", ")));
        }
    }

    pub fn explain(&self, error: Error) -> Error {
        let help = error.help().unwrap_or_default().to_owned();
        match self.others.is_empty() {
            true => error,
            false => error.with_help(format!(
                "{help}. This is the sheet `{}`; `sheet` may name {}",
                self.name,
                self.others.join(", ")
            )),
        }
    }
}

pub fn read<'a>(name: &'a str, bytes: &[u8], choice: Option<&Choice>) -> Result<(Sheet<'a>, ChosenSheet)> {
    let unreadable = |cause: &dyn std::fmt::Display| {
        fault(
            format!("{name} cannot be read as an .xlsx workbook: {cause}"),
            "save it as .xlsx or CSV, without a password; an array as .npy, not .npz",
        )
    };
    let archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(|cause| unreadable(&cause))?;
    if archive.decompressed_size().is_some_and(|size| size > MAX_UNPACKED_BYTES) {
        return Err(unreadable(&format!("it unpacks to more than {} MiB", MAX_UNPACKED_BYTES >> 20)));
    }
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(|cause| unreadable(&cause))?;
    let names = workbook.sheet_names();
    let index = match choice.unwrap_or(&Choice::Number(1)) {
        Choice::Number(number) => Some(number.wrapping_sub(1)).filter(|&index| index < names.len()),
        Choice::Name(wanted) => {
            names.iter().position(|name| name.trim().to_lowercase() == wanted.trim().to_lowercase())
        }
    };
    let index = index
        .ok_or_else(|| fault(format!("{name} has no such sheet"), &format!("its sheets are: {}", names.join(", "))))?;
    let chosen = ChosenSheet {
        name: names[index].clone(),
        others: names
            .iter()
            .skip(1)
            .take(20)
            .filter(|_| choice.is_none())
            .map(|name| format!("`{}`", excerpt(name)))
            .collect(),
        is_hidden: workbook.sheets_metadata()[index].visible != SheetVisible::Visible,
    };
    let formulas = uncalculated(&mut workbook, &chosen.name).map_err(|cause| unreadable(&cause))?;
    let mut cells = workbook.worksheet_cells_reader(&chosen.name).map_err(|cause| unreadable(&cause))?;
    let formats: Vec<_> =
        cells.styles().iter().map(|style| unit_of_format(&style.number_format.as_ref()?.format_code)).collect();
    let mut sheet = Sheet::new(name, Dialect::Cells);
    let mut row = Vec::new();
    let mut push = |index: usize, row: &mut Vec<Cell>| {
        let is_comment = row.iter().all(|cell| !cell.is_number())
            && row.first().and_then(Cell::text).is_some_and(|text| text.starts_with("# "));
        sheet.push(index.saturating_add(1), "", is_comment, row);
    };
    let mut row_index = 0;
    let mut total = 0;
    while let Some((placed, style)) = cells.next_cell_with_style_id().map_err(|cause| unreadable(&cause))? {
        let value = cell(placed.get_value(), formats.get(style).and_then(Option::as_ref));
        let value = formulas.get(&placed.get_position()).map_or(value, |formula| Cell::Text(formula.as_str().into()));
        if value == Cell::Blank {
            continue;
        }
        let index = placed.get_position().0 as usize;
        let column = placed.get_position().1 as usize;
        if index != row_index {
            total += row.len();
            push(std::mem::replace(&mut row_index, index), &mut row);
        }
        if column >= MAX_CELLS - total {
            return Err(unreadable(&format!("its sheet has more than {MAX_CELLS} cells")));
        }
        row.resize(row.len().max(column + 1), Cell::Blank);
        row[column] = value;
    }
    push(row_index, &mut row);
    Ok((sheet, chosen))
}
