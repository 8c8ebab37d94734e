//! One value a cell, from whichever kind of file it turns out to be.

use permeate_core::{Choice, DataFile, FieldValues};

use crate::source::{Source, damaged, decode};
use crate::table::{self, Sheet};
use crate::{Result, eclipse, fault, foam, npy};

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
        return Ok(listed(Sheet::of_workbook(name, &bytes, file.sheet.as_ref())?.field(column.as_ref(), cells)?));
    }
    refuse(file.sheet.is_some(), "sheet", "not a workbook")?;
    if foam::is_foam(&bytes) {
        refuse(file.keyword.is_some(), "keyword", "an OpenFOAM field")?;
        return of_foam(name, &bytes, column.as_ref(), cells);
    }
    let text = decode(name, &bytes)?;
    drop(bytes);
    match (&file.keyword, &eclipse::keywords(&text)[..]) {
        (Some(keyword), _) | (None, [keyword]) => {
            refuse(column.is_some(), "column", "an Eclipse file").and_then(|()| of_eclipse(name, &text, keyword))
        }
        (None, several @ [_, ..]) => {
            Err(fault(format!("{name} holds several keywords: {}", several.join(", ")), "choose one with `keyword`"))
        }
        (None, []) => Ok(listed(Sheet::of_text(name, &text)?.field(column.as_ref(), cells)?)),
    }
}

fn listed(values: Vec<f64>) -> FieldValues {
    FieldValues::new(vec![values.len() as u64], values.into_iter().map(Ok))
}

/// Repeats are counted, and never spelt out in memory.
fn of_eclipse(name: &str, text: &str, keyword: &str) -> Result<FieldValues> {
    let runs = eclipse::records(name, text, keyword)?.swap_remove(0);
    if let Some(run) = runs.iter().find(|run| run.value.is_none()) {
        return Err(fault(
            format!("{name}, line {}: {}* leaves values to a default, and there is none", run.line, run.count),
            "give the value after the star",
        ));
    }
    let count = runs.iter().fold(0_u64, |count, run| count.saturating_add(run.count));
    Ok(FieldValues::new(
        vec![count],
        runs.into_iter().flat_map(|run| (0..run.count).map(move |_| Ok(run.value.unwrap_or_default()))),
    ))
}

fn of_foam(name: &str, bytes: &[u8], column: Option<&Choice>, cells: u64) -> Result<FieldValues> {
    let field = foam::Dictionary::parse(name, bytes)?.field("internalField")?;
    let component = match column {
        None if field.width == 1 => Some(0),
        Some(Choice::Number(number)) => number.checked_sub(1),
        Some(Choice::Name(axis)) => ["x", "y", "z"].iter().position(|known| known.eq_ignore_ascii_case(axis)),
        None => None,
    };
    let Some(component) = component.filter(|&component| component < field.width) else {
        return Err(fault(
            format!("{name} has {} components in each cell", field.width),
            "choose one with `column`, from 1",
        ));
    };
    let count = field.count.unwrap_or(cells);
    Ok(FieldValues::new(vec![count], (0..count).map(move |cell| Ok(field.at(cell as usize)[component]))))
}
