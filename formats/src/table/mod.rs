//! Tables and fields in rows and columns: from a text, a workbook, or Eclipse's SWOF and SGOF.
//!
//! All take one path. `text` or `workbook` gives a `sheet` of cells. `block` parts it where a new heading starts,
//! and `layout` picks the table and its columns, with `heading` and `name` to say what each is called, and
//! `stated_units` its unit. `pairs` or `field` then takes the rows, and `values` their numbers.

mod block;
mod cell;
mod coordinates;
mod delimited;
mod dialect;
mod field;
mod heading;
mod layout;
mod name;
mod pairs;
mod sheet;
mod spaced;
mod stated_units;
mod text;
mod values;
mod workbook;

use permeate_core::{Choice, DataFile, FieldValues, TableRows};

pub use workbook::is_workbook;

use crate::eclipse::{self, saturation_functions};
use crate::{MAX_ROWS, Result, decode, fault};
use dialect::Need;
use layout::Layout;
use sheet::Sheet;

/// The text of a file, unless it is a workbook. Refuses keys that pick a part which the file cannot have.
fn text_of(bytes: &[u8], file: &DataFile) -> Result<Option<String>> {
    let name = &file.path;
    let stray = |key: &str, kind: &str| {
        Err(fault(format!("`{key}` is given, but {name} is not {kind}"), &format!("remove `{key}`")))
    };
    match if is_workbook(bytes) { None } else { Some(decode(name, bytes)?) } {
        Some(_) if file.sheet.is_some() => stray("sheet", "a workbook"),
        None if file.keyword.is_some() => stray("keyword", "an Eclipse file"),
        text if file.table.is_some() && !text.as_deref().is_some_and(|text| is_eclipse(text, file)) => {
            stray("table", "an Eclipse file")
        }
        text => Ok(text),
    }
}

fn is_eclipse(text: &str, file: &DataFile) -> bool {
    file.keyword.is_some() || eclipse::is_eclipse(text)
}

pub fn read(bytes: &[u8], file: &DataFile) -> Result<TableRows> {
    let table = match text_of(bytes, file)? {
        Some(text) if is_eclipse(&text, file) => saturation_functions::read(text, file)?,
        Some(text) => pairs::read(&Sheet::of_text(&file.path, &text, Need::TwoColumns), file)?,
        None => {
            let (sheet, chosen) = workbook::read(&file.path, bytes, file.sheet.as_ref())?;
            let mut table = pairs::read(&sheet, file).map_err(|error| chosen.explain(error))?;
            chosen.add_to(&mut table.provenance);
            table
        }
    };
    if table.rows.len() > MAX_ROWS {
        return Err(fault(
            format!("{} has {} rows, and a table may have {MAX_ROWS}", file.path, table.rows.len()),
            "thin it out",
        ));
    }
    Ok(table)
}

pub fn field_of_text(text: &str, file: &DataFile, cells: u64) -> Result<FieldValues> {
    let choice = file.columns[0].as_ref();
    let need = if matches!(choice, Some(Choice::Number(2..))) { Need::TwoColumns } else { Need::Field(cells) };
    field::read(&Sheet::of_text(&file.path, text, need), choice, cells)
}

pub fn field_of_workbook(bytes: &[u8], file: &DataFile, cells: u64) -> Result<FieldValues> {
    let (sheet, chosen) = workbook::read(&file.path, bytes, file.sheet.as_ref())?;
    let mut field = field::read(&sheet, file.columns[0].as_ref(), cells).map_err(|error| chosen.explain(error))?;
    chosen.add_to(&mut field.provenance);
    Ok(field)
}

/// Each column of numbers in a table, for a user to choose from: its number from 1, and its heading if it has one.
/// `cells` are those of the mesh, in case it is a field.
///
/// # Errors
/// If the file is no table.
pub fn columns(bytes: &[u8], file: &DataFile, cells: u64) -> Result<Vec<(usize, String)>> {
    let of_sheet = |sheet: &Sheet| {
        let layout = Layout::find(sheet, &[None], Need::Field(cells))?;
        let is_offered = |&(number, _): &(usize, String)| {
            layout.shape.numeric.contains(&(number - 1)) && !layout.is_index(number - 1)
        };
        Ok((1..).zip(layout.names()).filter(is_offered).collect())
    };
    match text_of(bytes, file)? {
        Some(text) if is_eclipse(&text, file) => Ok((1..).zip(saturation_functions::headings(text, file)?).collect()),
        Some(text) => of_sheet(&Sheet::of_text(&file.path, &text, Need::Field(cells))),
        None => of_sheet(&workbook::read(&file.path, bytes, file.sheet.as_ref())?.0),
    }
}
