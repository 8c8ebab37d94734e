//! Two columns of a table: from delimited text, a workbook, or Eclipse's SWOF and SGOF.

mod delimited;
mod saturation_functions;
mod sheet;
mod workbook;

use permeate_core::{DataFile, TableRows};

pub use sheet::Sheet;
pub use workbook::is_workbook;

use crate::{Result, decode, eclipse, fault};

const MAX_ROWS: usize = 200_000;

fn sheet<'a>(bytes: &[u8], file: &'a DataFile) -> Result<(Sheet<'a>, Option<f64>)> {
    let name = &file.path;
    let stray = |key: &str, kind: &str| {
        Err(fault(format!("`{key}` is given, but {name} is not {kind}"), &format!("remove `{key}`")))
    };
    let text = if is_workbook(bytes) { None } else { Some(decode(name, bytes)?) };
    let keywords = text.as_deref().map(eclipse::keywords).unwrap_or_default();
    match text {
        Some(_) if file.sheet.is_some() => stray("sheet", "a workbook"),
        Some(text) if file.keyword.is_some() || !keywords.is_empty() => {
            saturation_functions::read(&text, file, &keywords).map(|(sheet, sign)| (sheet, Some(sign)))
        }
        _ if file.keyword.is_some() || file.table.is_some() => {
            stray(if file.table.is_some() { "table" } else { "keyword" }, "an Eclipse file")
        }
        Some(text) => Ok((Sheet::of_text(name, &text)?, None)),
        None => Ok((Sheet::of_workbook(name, bytes, file.sheet.as_ref())?, None)),
    }
}

pub fn read(bytes: &[u8], file: &DataFile) -> Result<TableRows> {
    let (sheet, capillary_sign) = sheet(bytes, file)?;
    let mut table = sheet.pairs(&file.columns)?;
    if table.rows.len() > MAX_ROWS {
        return Err(fault(
            format!("{} has {} rows, and a table may have {MAX_ROWS}", file.path, table.rows.len()),
            "thin it out",
        ));
    }
    table.capillary_sign = capillary_sign;
    Ok(table)
}

/// The heading of each column of a table, for a user to choose from; empty where it has none.
///
/// # Errors
/// If the file is no table.
pub fn headings(bytes: &[u8], file: &DataFile) -> Result<Vec<String>> {
    Ok(sheet(bytes, file)?.0.headings())
}
