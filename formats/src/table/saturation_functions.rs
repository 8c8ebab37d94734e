//! Eclipse's SWOF and SGOF tables, as a sheet with their usual headings.

use permeate_core::{Choice, DataFile};

use super::sheet::{Cell, Sheet};
use crate::{Result, eclipse, fault};

/// A keyword, two spellings of its headings, and what makes its last column the oil's pressure less the other's.
/// Eclipse has no table in pascals, so the heading makes a case give the unit.
const KINDS: [(&str, [[&str; 4]; 2], f64); 2] = [
    ("SWOF", [["", "", "kro", "pc (bar)"], ["Sw", "krw", "krow", "pcow (bar)"]], 1.0),
    ("SGOF", [["", "", "kro", "pc (bar)"], ["Sg", "krg", "krog", "pcog (bar)"]], -1.0),
];

pub fn read<'a>(text: &str, file: &'a DataFile, keywords: &[String]) -> Result<(Sheet<'a>, f64)> {
    let name = &file.path;
    let names_column = |headings: &[&str; 4]| {
        file.columns.iter().flatten().any(|choice| matches!(choice, Choice::Name(wanted) if headings.iter().any(|heading| heading.trim_end_matches(" (bar)").eq_ignore_ascii_case(wanted))))
    };
    let mut kinds: Vec<_> = KINDS
        .iter()
        .filter(|(kind, ..)| {
            file.keyword
                .as_ref()
                .map_or_else(|| keywords.iter().any(|found| found == kind), |given| given.eq_ignore_ascii_case(kind))
        })
        .collect();
    if kinds.len() > 1 {
        kinds.retain(|(_, headings, _)| names_column(&headings[1]));
    }
    let [(keyword, headings, sign)] = kinds[..] else {
        return Err(fault(
            format!("{name} needs keyword = \"SWOF\" or \"SGOF\", the two that are read"),
            &format!("its keywords are: {}", keywords.join(", ")),
        ));
    };
    let tables = eclipse::records(name, text, keyword)?;
    let Some(number) = file.table.or((tables.len() == 1).then_some(1)).filter(|&number| number <= tables.len()) else {
        return Err(fault(
            format!("{keyword} in {name} has {} tables", tables.len()),
            "choose one with `table`, from 1",
        ));
    };
    // An empty table repeats the one before it.
    let runs = tables[..number].iter().rev().find(|runs| !runs.is_empty()).map_or(&[][..], Vec::as_slice);
    let count = runs.iter().fold(0_u64, |count, run| count.saturating_add(run.count));
    if count % 4 != 0 || count > 4 * super::MAX_ROWS as u64 {
        return Err(fault(
            format!("table {number} of {keyword} in {name} has {count} numbers"),
            "each row has four: saturation, two relative permeabilities and capillary pressure",
        ));
    }
    let values: Vec<_> = runs.iter().flat_map(|run| (0..run.count).map(move |_| run)).collect();
    let mut sheet = Sheet::new(name);
    for spelling in headings {
        sheet.push(
            0,
            spelling
                .map(|heading| if heading.is_empty() { Cell::Blank } else { Cell::Text(format!("#{heading}").into()) }),
        );
    }
    values
        .chunks(4)
        .for_each(|row| sheet.push(row[0].line, row.iter().map(|run| run.value.map_or(Cell::Blank, Cell::Number))));
    Ok((sheet, *sign))
}
