//! A sheet of an `.xlsx` workbook.

use std::io::Cursor;

use calamine::{DataRef, Reader, Xlsx};
use permeate_core::Choice;

use super::delimited::number;
use super::sheet::{Cell, Sheet};
use crate::{Result, fault};

/// Blanks count, so that one far cell cannot ask for much memory.
const MAX_CELLS: usize = 8 << 20;
const MAX_UNPACKED_BYTES: u128 = 512 << 20;

/// Old `.xls` files count too, to be refused by name.
pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

impl<'a> Sheet<'a> {
    pub fn of_workbook(name: &'a str, bytes: &[u8], choice: Option<&Choice>) -> Result<Self> {
        let unreadable = |cause: &dyn std::fmt::Display| {
            fault(
                format!("{name} cannot be read as an .xlsx workbook: {cause}"),
                "save it as .xlsx or CSV; an array as .npy, not .npz",
            )
        };
        let archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(|cause| unreadable(&cause))?;
        if archive.decompressed_size().is_some_and(|size| size > MAX_UNPACKED_BYTES) {
            return Err(unreadable(&format!("it unpacks to more than {} MiB", MAX_UNPACKED_BYTES >> 20)));
        }
        let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(|cause| unreadable(&cause))?;
        let names = workbook.sheet_names();
        let chosen = match choice.unwrap_or(&Choice::Number(1)) {
            Choice::Number(number) => names.get(number.wrapping_sub(1)),
            Choice::Name(wanted) => names.iter().find(|name| name.to_lowercase() == wanted.to_lowercase()),
        };
        let chosen = chosen.ok_or_else(|| {
            fault(format!("{name} has no such sheet"), &format!("its sheets are: {}", names.join(", ")))
        })?;
        let mut cells = workbook.worksheet_cells_reader(chosen).map_err(|cause| unreadable(&cause))?;
        let mut sheet = Self::new(name);
        let mut row = Vec::new();
        let mut row_index = 0;
        let mut total = 0;
        while let Some(cell) = cells.next_cell().map_err(|cause| unreadable(&cause))? {
            let of_text = |text: &str| match text.trim() {
                "" => Cell::Blank,
                text => number(text).map_or_else(|| Cell::Text(text.into()), Cell::Number),
            };
            let value = match cell.get_value() {
                DataRef::Empty => continue,
                DataRef::Int(value) => Cell::Number(*value as f64),
                DataRef::Float(value) => Cell::Number(*value),
                DataRef::String(text) => of_text(text),
                DataRef::SharedString(text) => of_text(text),
                DataRef::Error(error) => Cell::Text(error.to_string().into()),
                _ => Cell::Text("a date, a time or a truth value".into()),
            };
            let index = cell.get_position().0 as usize;
            let column = cell.get_position().1 as usize;
            if index != row_index {
                total += row.len();
                sheet.push(std::mem::replace(&mut row_index, index).saturating_add(1), row.drain(..));
            }
            if column >= MAX_CELLS - total {
                return Err(unreadable(&format!("its sheet has more than {MAX_CELLS} cells")));
            }
            row.resize(row.len().max(column + 1), Cell::Blank);
            row[column] = value;
        }
        sheet.push(row_index.saturating_add(1), row);
        Ok(sheet)
    }
}
