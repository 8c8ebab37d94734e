//! A sheet of an `.xlsx` workbook.

use std::collections::HashMap;
use std::io::{self, Cursor, Read};

use calamine::{DataRef, Reader, SheetVisible, Xlsx};
use permeate_core::loading::is_unit;
use permeate_core::{Choice, DataFile, Error};

use super::cell::{Cell, Mark, Quantity};
use super::sheet::{Dialect, Sheet};
use crate::{Result, excerpt, fault};

/// Blanks count, so that one far cell cannot ask for much memory.
const MAX_CELLS: usize = 8 << 20;
const MAX_UNPACKED_BYTES: u64 = 512 << 20;
/// Many cells may share one long text.
const MAX_CHARACTERS: usize = 200;
/// A little above the memory that a cell takes, and that a byte of XML does.
const BYTES_A_CELL: u64 = 120;
const BYTES_A_BYTE: u64 = 12;
const TOO_LARGE: &str = "it unpacks to more than its limit, or than fits in the memory";

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;
type Outcome<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Old `.xls` files count too, to be refused by name.
pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

/// The unit that a number's format shows beside it, and what the format multiplies the number by.
fn unit_of_format(code: &str) -> Option<(String, f64)> {
    // A duration is kept in days, and shown in the unit of its first part.
    let durations = [("[h]", "h", 24.0), ("[m]", "min", 1440.0), ("[s]", "s", 86_400.0)];
    let short = code.replace("hh", "h").replace("mm", "m").replace("ss", "s");
    if let Some((_, unit, per_day)) = durations.into_iter().find(|(start, ..)| short.starts_with(start)) {
        return Some((unit.into(), per_day));
    }
    let (mut literal, mut before) = (String::new(), String::new());
    let mut factor = 1.0;
    let mut characters = code.chars();
    while let Some(c) = characters.next() {
        match c {
            '"' => literal.extend(characters.by_ref().take_while(|&c| c != '"')),
            '\\' => literal.extend(characters.next()),
            '[' => {
                let inside: String = characters.by_ref().take_while(|&c| c != ']').collect();
                literal.extend(inside.strip_prefix('$').and_then(|currency| currency.split('-').next()));
            }
            '_' | '*' => _ = characters.next(),
            '%' => return Some(("%".into(), 100.0)),
            // A comma after the last digit shows thousands.
            ',' => factor /= 1e3,
            '0' | '#' | '?' => (before, factor) = (before + &std::mem::take(&mut literal), 1.0),
            ';' => break,
            _ => {}
        }
    }
    let after = Some(literal.trim()).filter(|text| text.contains(|c: char| c.is_alphabetic() || c == '%'));
    let before = Some(before.trim()).filter(|text| text.contains(char::is_alphabetic) && is_unit(text));
    Some((after.or(before)?.into(), factor))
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
    let of_text = |text: &str| Cell::of(&text[..text.floor_char_boundary(MAX_CHARACTERS)]);
    match value {
        DataRef::Empty => Cell::Blank,
        DataRef::Int(value) => number(*value as f64),
        DataRef::Float(value) => number(*value),
        DataRef::String(text) => of_text(text),
        DataRef::SharedString(text) => of_text(text),
        DataRef::Error(error) => Cell::Text(error.to_string().into()),
        DataRef::Bool(flag) => Cell::Text(flag.to_string().into()),
        DataRef::DateTime(time) if time.is_duration() && format.is_some() => number(time.as_f64()),
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            // A time of day that has passed 24 hours is no date in 1900.
            let days = (time.as_f64() + 5e-9) as u32;
            let start = if days < 366 {
                (24 * days + u32::from(hour)).to_string()
            } else {
                format!("{year}-{month:02}-{day:02} {hour:02}")
            };
            Cell::Text(format!("{start}:{minute:02}:{second:02}.{milli:03}").trim_end_matches(".000").into())
        }
        DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => Cell::Text(text.as_str().into()),
    }
}

/// The formulas that have no result, by their row and column. A script that writes one leaves it empty, or 0.
fn uncalculated(workbook: &mut Workbook, sheet: &str) -> Outcome<HashMap<(u32, u32), String>> {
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

fn unreadable(name: &str, cause: impl std::fmt::Display) -> Error {
    let help =
        "save only the numbers that are needed, as .xlsx or CSV and without a password; an array as .npy, not .npz";
    fault(format!("{name} cannot be read as an .xlsx workbook: {cause}"), help)
}

/// The sizes that an archive declares may be missing or false, so it is unpacked once to count.
fn open(bytes: &[u8], memory: u64) -> Outcome<Workbook<'_>> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes))?;
    let mut room = MAX_UNPACKED_BYTES.min(memory / BYTES_A_BYTE);
    for index in 0..archive.len() {
        let size = io::copy(&mut archive.by_index(index)?.take(room + 1), &mut io::sink())?;
        room = room.checked_sub(size).ok_or(TOO_LARGE)?;
    }
    Ok(Xlsx::new(Cursor::new(bytes))?)
}

impl<'a> Sheet<'a> {
    /// The sheet that the case names, or else the first.
    pub fn of_workbook(file: &'a DataFile, bytes: &[u8], memory: u64) -> Result<Self> {
        let mut workbook = open(bytes, memory).map_err(|cause| unreadable(&file.path, cause))?;
        let names = workbook.sheet_names();
        let listed: Vec<String> = names.iter().take(20).map(|name| format!("`{}`", excerpt(name))).collect();
        let index = match file.sheet.as_ref().unwrap_or(&Choice::Number(1)) {
            Choice::Number(number) => Some(number.wrapping_sub(1)).filter(|&index| index < names.len()),
            Choice::Name(wanted) => {
                names.iter().position(|name| name.trim().to_lowercase() == wanted.trim().to_lowercase())
            }
        };
        let absent =
            || fault(format!("{} has no such sheet", file.path), &format!("its sheets are: {}", listed.join(", ")));
        let name = &names[index.ok_or_else(absent)?];
        let mut sheet = Self::new(file, Dialect::Cells);
        sheet.fill(&mut workbook, name, memory).map_err(|cause| unreadable(&file.path, cause))?;
        sheet.provenance.part = Some(format!("sheet `{}`", excerpt(name)));
        if file.sheet.is_none() && names.len() > 1 {
            let is_shown = workbook.sheets_metadata()[0].visible == SheetVisible::Visible;
            let (hidden, rest) = (if is_shown { "" } else { ", which is hidden" }, listed[1..].join(", "));
            sheet.provenance.notes.push(format!("no `sheet` is given, so the first is read{hidden}, and not {rest}"));
        }
        Ok(sheet)
    }

    /// Adds to an error that another sheet may have been meant.
    pub fn explain(&self, error: Error) -> Error {
        let help = |note| format!("{}; {note}", error.help().unwrap_or_default());
        self.provenance.notes.first().map_or(error.clone(), |note| error.clone().with_help(help(note)))
    }

    fn fill(&mut self, workbook: &mut Workbook, name: &str, memory: u64) -> Outcome<()> {
        let formulas = uncalculated(workbook, name)?;
        let mut cells = workbook.worksheet_cells_reader(name)?;
        let formats: Vec<_> =
            cells.styles().iter().map(|style| unit_of_format(&style.number_format.as_ref()?.format_code)).collect();
        let mut push = |index: usize, row: &mut Vec<Cell>| {
            let is_marked = row.first().and_then(Cell::text).is_some_and(|text| text.starts_with("# "));
            self.push(index.saturating_add(1), "", is_marked && !row.iter().any(Cell::is_number), row);
        };
        let (mut row, mut row_index, mut total, mut text_bytes) = (Vec::new(), 0, 0, 0);
        while let Some((placed, style)) = cells.next_cell_with_style_id()? {
            let value = cell(placed.get_value(), formats.get(style).and_then(Option::as_ref));
            let value =
                formulas.get(&placed.get_position()).map_or(value, |formula| Cell::Text(formula.as_str().into()));
            let (index, column) = (placed.get_position().0 as usize, placed.get_position().1 as usize);
            if value == Cell::Blank {
                continue;
            }
            if index != row_index {
                total += row.len();
                push(std::mem::replace(&mut row_index, index), &mut row);
            }
            text_bytes += value.text().map_or(0, |text| text.len() as u64);
            if column >= MAX_CELLS - total || (total + column) as u64 * BYTES_A_CELL + text_bytes > memory / 2 {
                return Err(TOO_LARGE.into());
            }
            row.resize(row.len().max(column + 1), Cell::Blank);
            row[column] = value;
        }
        push(row_index, &mut row);
        Ok(())
    }
}
