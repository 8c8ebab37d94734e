//! Measured profiles of saturation: one scan, or a table of many.

use alloc::{format, string::String, vec::Vec};

use super::columns::{Column, Columns};
use super::reader::{Item, Result, Section};
use crate::{IN_PAGE, units};

const MOST_SCANS: usize = 1000;
/// The search for a file's scans ends after so many columns without numbers.
const MOST_EMPTY_COLUMNS: usize = 10;
const POSITION: Column = Column { key: "position", unit_key: "position_unit" };
const VALUES: Column = Column { key: "values", unit_key: "unit" };

/// Its time, s, and its positions and saturations.
pub(super) type Scan = (f64, Vec<[f64; 2]>);

fn points(columns: Columns) -> Vec<[f64; 2]> {
    columns.rows.iter().map(|row| [row.x, row.y]).collect()
}

pub(super) fn read(section: &Section) -> Result<Vec<Scan>> {
    let accounts = &section.item.context.accounts;
    let before = accounts.borrow().len();
    let scans = match (section.get("at"), section.get("time")) {
        (Some(at), None) if !at.is_list() => {
            [(at.quantity()?, points(Columns::read(section, [POSITION, VALUES])?))].into()
        }
        (None, Some(_)) => from_long_table(section)?,
        (None, None) if !IN_PAGE && section.get("file").is_some() => from_headings(section)?,
        _ => from_listed_times(section, &section.one_of(&["at", "time"])?.1)?,
    };
    // One account of a file is enough.
    accounts.borrow_mut().truncate(before + 1 + usize::from(section.get("time").is_some()));
    if scans.len() > MOST_SCANS {
        return Err(section.item.error(format!("has {} scans, and a series may have {MOST_SCANS}", scans.len())));
    }
    Ok(scans)
}

/// A column for each time: those that `values` lists, or else all that follow the positions.
fn from_listed_times(section: &Section, at: &Item) -> Result<Vec<Scan>> {
    let times = at.list()?.iter().map(Item::quantity).collect::<Result<Vec<f64>>>()?;
    let columns = match section.get("values") {
        Some(values) => {
            let read = |item: &Item| {
                Columns::read_with(section, [POSITION, VALUES], Some(&Item { form: values.form, ..item.clone() }), None)
            };
            values.one_or_more()?.iter().map(read).collect::<Result<_>>()?
        }
        None => other_columns(section)?,
    };
    if columns.len() != times.len() || times.is_empty() {
        let error = at.error(format!("lists {} times, but there are {} scans", times.len(), columns.len()));
        return Err(error.with_help("give one time for each, or list the columns that you mean in `values`"));
    }
    Ok(times.into_iter().zip(columns.into_iter().map(points)).collect())
}

fn other_columns(section: &Section) -> Result<Vec<Columns>> {
    let read = |number: usize| Columns::read_with(section, [POSITION, VALUES], None, Some(number));
    let file = section.require("file")?;
    let has_numbers = |number: usize| {
        let choices = [number, number].map(|number| Some(crate::Choice::Number(number)));
        let table = file.read_file(|files| files.table(&super::columns::read_file(section, choices)?));
        table
            .ok()
            .filter(|table| !table.rows.is_empty())
            .map(|table| table.provenance.columns[0].label.clone().unwrap_or_default())
    };
    let mut found: Vec<(usize, String)> = Vec::new();
    for number in 1..=MOST_SCANS + MOST_EMPTY_COLUMNS {
        found.extend(has_numbers(number).map(|label| (number, label)));
        if number >= found.last().map_or(0, |(last, _)| *last) + MOST_EMPTY_COLUMNS {
            break;
        }
    }
    // The last column is a scan's wherever the positions stand, and its error is the file's if there are none.
    let positions = read(found.last().map_or(2, |(last, _)| *last))?.labels[0].clone();
    let first = found.iter().position(|(_, label)| *label == positions).map_or(0, |index| index + 1);
    found[first..].iter().map(|(number, _)| read(*number)).collect()
}

/// A column for each time, whose heading ends with it, as `Sw (13 min)` or `Sw_13min` does.
fn from_headings(section: &Section) -> Result<Vec<Scan>> {
    let columns = match section.get("values") {
        Some(values) => {
            let read = |item: &Item| Columns::read_with(section, [POSITION, VALUES], Some(item), None);
            values.one_or_more()?.iter().map(read).collect::<Result<_>>()?
        }
        None => other_columns(section)?,
    };
    let unit = section.optional("time_unit", Item::text)?.unwrap_or_default();
    let scan = |columns: Columns| {
        let heading =
            columns.labels[1].split_once('`').map_or("", |(_, heading)| heading).trim_end_matches(['`', ')', ']']);
        let end = heading.rfind(|c: char| c.is_ascii_digit()).map_or(0, |last| last + 1);
        let start = heading[..end].trim_end_matches(|c: char| c.is_ascii_digit() || c == '.').len();
        let own_unit = heading[end..].trim_matches([' ', '_']);
        let written = format!("{} {}", &heading[start..end], if own_unit.is_empty() { unit } else { own_unit });
        let has_comma =
            heading[..start].strip_suffix(',').is_some_and(|before| before.ends_with(|c: char| c.is_ascii_digit()));
        match units::quantity(&written, units::TIME) {
            Ok(time) if units::unit_of(&written).is_some() && !has_comma => Ok((time, points(columns))),
            _ => Err(section
                .item
                .error(format!("needs `at`, since the heading of {} does not end with a time", columns.labels[1]))
                .with_help("list the times in `at`; or give `time_unit`, if the headings are plain numbers")),
        }
    };
    columns.into_iter().map(scan).collect()
}

/// A row for each reading, with its time.
fn from_long_table(section: &Section) -> Result<Vec<Scan>> {
    let places = Columns::read(section, [POSITION, VALUES])?.rows;
    let times = Columns::read(section, [Column { key: "time", unit_key: "time_unit" }, VALUES])?.rows;
    let mut scans: Vec<Scan> = Vec::new();
    for place in places {
        let Ok(index) = times.binary_search_by_key(&place.number, |row| row.number) else { continue };
        let known = scans.iter().rposition(|(time, _)| *time == times[index].x);
        match known {
            Some(scan) => scans[scan].1.push([place.x, place.y]),
            None if scans.len() > MOST_SCANS => break,
            None => scans.push((times[index].x, [[place.x, place.y]].into())),
        }
    }
    Ok(scans)
}
