//! Tells a data file's kind from its content, and hands it to that reader.

use permeate_core::{Choice, DataFile, FieldValues, TableRows};

use crate::eclipse::{self, saturation_functions};
use crate::source::{Source, damaged, decode};
use crate::table::{self, Need, Sheet};
use crate::{Result, fault, foam, npy};

const TABLE_BYTES: u64 = 32 << 20;
const MAX_ROWS: usize = 200_000;
/// Of a field: room for a small mesh to be told the count of a large file, and for a wide row a cell.
const BASE_BYTES: u64 = 256 << 20;
const BYTES_A_CELL: u64 = 400;

enum Content {
    Array(Source),
    Foam(Vec<u8>),
    Eclipse(String),
    Text(String),
    /// With the memory that it may take.
    Workbook(Vec<u8>, u64),
}

impl Content {
    /// Refuses keys that such a file has no use for.
    fn of(mut source: Source, file: &DataFile, limit: u64) -> Result<Self> {
        let (name, memory) = (&file.path, source.memory);
        let is_array = source.reader.fill_buf().map_err(damaged(name))?.starts_with(npy::MAGIC);
        let (content, kind, keys) = match if is_array { Err(source) } else { Ok(source.bytes(limit)?) } {
            Err(source) => (Self::Array(source), "a NumPy array", ""),
            Ok(bytes) if table::is_workbook(&bytes) => {
                (Self::Workbook(bytes, memory), "a workbook", "column sheet header_row")
            }
            Ok(bytes) if foam::is_foam(&bytes) => (Self::Foam(bytes), "an OpenFOAM field", "column"),
            Ok(bytes) => match decode(name, &bytes)? {
                text if file.keyword.is_some() || eclipse::is_eclipse(&text) => {
                    (Self::Eclipse(text), "an Eclipse file", "keyword table")
                }
                text => (Self::Text(text), "a plain table", "column header_row delimiter"),
            },
        };
        let column = file.first_key.is_empty() && file.columns[0].is_some() && file.columns[1].is_none();
        let parts = [("column", column), ("sheet", file.sheet.is_some()), ("keyword", file.keyword.is_some())];
        let more = [
            ("table", file.table.is_some()),
            ("header_row", file.header_row.is_some()),
            ("delimiter", file.delimiter.is_some()),
        ];
        match parts.iter().chain(&more).find(|(key, is_given)| *is_given && !keys.contains(key)) {
            Some((key, _)) => Err(fault(format!("{name} is {kind}, which has no `{key}`"), &format!("remove `{key}`"))),
            None => Ok(content),
        }
    }

    fn read_sheet<T>(self, file: &DataFile, need: Need, read: impl FnOnce(&Sheet) -> Result<T>) -> Result<T> {
        let explained = |sheet: Sheet| read(&sheet).map_err(|error| sheet.explain(error));
        match self {
            // A reader of CSV takes a quote after a space for text.
            Self::Text(text) => {
                explained(Sheet::of_text(file, &text.replace(", \"", ",\"").replace("; \"", ";\""), need)?)
            }
            Self::Workbook(bytes, memory) => explained(Sheet::of_workbook(file, &bytes, memory)?),
            _ => Err(fault(format!("{} holds a field, and no table", file.path), "save the table as CSV or xlsx")),
        }
    }
}

pub fn field(source: Source, file: &DataFile, cells: u64) -> Result<FieldValues> {
    let need = if matches!(file.columns[0], Some(Choice::Number(2..))) { Need::TwoColumns } else { Need::Field(cells) };
    match Content::of(source, file, BASE_BYTES.saturating_add(cells.saturating_mul(BYTES_A_CELL)).min(1 << 40))? {
        Content::Array(source) => npy::read(source),
        Content::Foam(bytes) => foam::field::read(&file.path, &bytes, file.columns[0].as_ref(), cells),
        Content::Eclipse(text) => eclipse::array::read(text, file),
        content => content.read_sheet(file, need, |sheet| table::field::read(sheet, cells)),
    }
}

pub type Visit<'a> = &'a mut dyn FnMut(&dyn Fn(&DataFile) -> Result<TableRows>);

/// The files that `visit` asks for may differ from `file` in their columns.
pub fn with_table(source: Source, file: &DataFile, visit: Visit) -> Result<()> {
    let limited = |table: TableRows| {
        let message = format!("{} has {} rows, and a table may have {MAX_ROWS}", file.path, table.rows.len());
        if table.rows.len() > MAX_ROWS { Err(fault(message, "thin it out")) } else { Ok(table) }
    };
    match Content::of(source, file, TABLE_BYTES)? {
        Content::Eclipse(text) => visit(&|file| limited(saturation_functions::read(text.clone(), file)?)),
        content => content.read_sheet(file, Need::TwoColumns, |sheet| {
            visit(&|file| limited(table::pairs::read(sheet, file).map_err(|error| sheet.explain(error))?));
            Ok(())
        })?,
    }
    Ok(())
}

/// Each column of numbers in a table, for a user to choose from: its number from 1, and its heading if it has one.
/// `cells` are those of the mesh, in case it is a field.
///
/// # Errors
/// If the file is no table.
pub fn columns(source: Source, file: &DataFile, cells: u64) -> Result<Vec<(usize, String)>> {
    match Content::of(source, file, TABLE_BYTES)? {
        Content::Eclipse(text) => Ok((1..).zip(saturation_functions::headings(text, file)?).collect()),
        content => content.read_sheet(file, Need::Field(cells), |sheet| table::offered_columns(sheet, cells)),
    }
}
