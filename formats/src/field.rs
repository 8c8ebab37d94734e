//! One value a cell, from whichever kind of file it turns out to be.

use permeate_core::{DataFile, FieldValues};

use crate::source::{Source, damaged, decode};
use crate::{Result, eclipse, fault, foam, npy, table};

/// Room for a small mesh to be told the count of a large file, and for a wide row a cell.
const BASE_BYTES: u64 = 256 << 20;
const BYTES_A_CELL: u64 = 400;

pub fn read(mut source: Source, file: &DataFile, cells: u64) -> Result<FieldValues> {
    let name = &file.path;
    let [column, _] = &file.columns;
    let refuse = |given: bool, key: &str, kind: &str| match given {
        true => Err(fault(format!("{name} is {kind}, which has no `{key}` to choose"), &format!("remove `{key}`"))),
        false => Ok(()),
    };
    if source.reader.fill_buf().map_err(damaged(name))?.starts_with(npy::MAGIC) {
        let keys = [(column.is_some(), "column"), (file.keyword.is_some(), "keyword"), (file.sheet.is_some(), "sheet")];
        keys.into_iter().try_for_each(|(given, key)| refuse(given, key, "a NumPy array"))?;
        return npy::read(source);
    }
    let bytes = source.bytes(BASE_BYTES.saturating_add(cells.saturating_mul(BYTES_A_CELL)).min(1 << 40))?;
    if table::is_workbook(&bytes) {
        refuse(file.keyword.is_some(), "keyword", "a workbook")?;
        return table::field_of_workbook(&bytes, file, cells);
    }
    refuse(file.sheet.is_some(), "sheet", "not a workbook")?;
    if foam::is_foam(&bytes) {
        refuse(file.keyword.is_some(), "keyword", "an OpenFOAM field")?;
        return foam::field::read(name, &bytes, column.as_ref(), cells);
    }
    let text = decode(name, &bytes)?;
    drop(bytes);
    if file.keyword.is_some() || eclipse::is_eclipse(&text) {
        refuse(column.is_some(), "column", "an Eclipse file")?;
        return eclipse::array::read(text, file);
    }
    table::field_of_text(&text, file, cells)
}
