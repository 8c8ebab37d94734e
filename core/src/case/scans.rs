//! Measured profiles of saturation: one scan, or a table of many.

use alloc::{format, vec::Vec};

use super::columns::{Column, Columns, TIME, VALUES, heading, numeric_columns};
use super::reader::{Item, Result, Section};
use crate::units;

const MOST_SCANS: usize = 1000;
const POSITION: Column = Column { key: "position", unit_key: "position_unit" };

/// Its time, s, and its positions and saturations.
pub(super) type Scan = (f64, Vec<[f64; 2]>);

/// `length` is the sample's longest side, where that is known.
pub(super) fn read(section: &Section, length: Option<f64>) -> Result<Vec<Scan>> {
    let scans = match (section.get("at"), section.get("time")) {
        (Some(at), None) if !at.is_list() => {
            [(at.quantity()?, Columns::read(section, [POSITION, VALUES])?.points())].into()
        }
        (None, _) if has_scans_in_rows(section, length)? => from_rows(section)?,
        (None, Some(_)) => from_long_table(section)?,
        (None, None) if section.get("file").is_some() => from_headings(section)?,
        _ => from_listed_times(section, &section.one_of(&["at", "time"])?.1)?,
    };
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
        None => other_columns(section, POSITION)?,
    };
    if columns.len() != times.len() || times.is_empty() {
        let error = at.error(format!("lists {} times, but there are {} scans", times.len(), columns.len()));
        return Err(error.with_help("give one time for each, or list the columns that you mean in `values`"));
    }
    Ok(times.into_iter().zip(columns.iter().map(Columns::points)).collect())
}

/// All that follow the `first`, but for a mean of them.
fn other_columns(section: &Section, first: Column) -> Result<Vec<Columns>> {
    let found = numeric_columns(section)?;
    // The last column is a scan's wherever the positions stand, and its error is the file's if there are none.
    let last = Columns::read_each(section, first, &[found.last().map_or(2, |(last, _)| *last)])?;
    let start = found.iter().position(|(_, label)| *label == last[0].labels[0]).map_or(0, |index| index + 1);
    let scans = found[start..].iter().filter(|(_, label)| !is_mean(label));
    Columns::read_each(section, first, &scans.map(|(number, _)| *number).collect::<Vec<_>>())
}

fn is_mean(label: &str) -> bool {
    let is_word = |word: &str| ["mean", "average", "avg"].contains(&&*word.to_lowercase());
    words(label).any(is_word) && !heading(label).contains(|c: char| c.is_ascii_digit())
}

/// A column for each time, whose heading ends with it, as `Sw (13 min)` or `Sw_13min` does.
fn from_headings(section: &Section) -> Result<Vec<Scan>> {
    let columns = match section.get("values") {
        Some(values) => {
            let read = |item: &Item| Columns::read_with(section, [POSITION, VALUES], Some(item), None);
            values.one_or_more()?.iter().map(read).collect::<Result<_>>()?
        }
        None => other_columns(section, POSITION)?,
    };
    let unit = section.optional("time_unit", Item::text)?.unwrap_or_default();
    let scan = |columns: &Columns| {
        let complaint = format!("needs `at`, since the heading of {} does not end with a time", columns.labels[1]);
        let help = "list the times in `at`; or give `time_unit`, if the headings are plain numbers";
        let time = in_heading(&columns.labels[1], unit, units::TIME);
        Ok((time.ok_or_else(|| section.item.error(complaint).with_help(help))?, columns.points()))
    };
    let scans: Vec<Scan> = columns.iter().map(scan).collect::<Result<_>>()?;
    let is_repeat = |&k: &usize| section.get("values").is_none() && scans[..k].iter().any(|scan| scan.0 == scans[k].0);
    if let Some(k) = (0..scans.len().min(MOST_SCANS)).find(is_repeat) {
        let error = section.item.error(format!("has a second scan of the same time, in {}", columns[k].labels[1]));
        return Err(error.with_help("list the columns that you mean in `values`"));
    }
    Ok(scans)
}

/// The quantity that ends a column's heading, in `unit` if it has none of its own.
fn in_heading(label: &str, unit: &str, kind: units::Kind) -> Option<f64> {
    ending(heading(label).trim_end_matches([')', ']']), unit, kind)
}

fn ending(text: &str, unit: &str, kind: units::Kind) -> Option<f64> {
    let is_digit = |c: char| c.is_ascii_digit();
    let end = text.rfind(is_digit).map_or(0, |last| last + 1);
    let before = if text.parse::<f64>().is_ok() {
        ""
    } else {
        text[..end].trim_end_matches(|c| is_digit(c) || ".,".contains(c))
    };
    let number = text[before.len()..end].trim_start_matches(',');
    // 1,250 may hold thousands, and 1/2, 0-2 and 1:30 are more than their last number.
    let may_be_thousands = number.split(',').skip(1).any(|digits| digits.len() == 3);
    let is_part = before.trim_end().strip_suffix(['/', '-', '–', ':']).is_some_and(|rest| rest.ends_with(is_digit));
    let own_unit = text[end..].trim_matches([' ', '_']);
    let written = format!("{} {}", number.replace(',', "."), if own_unit.is_empty() { unit } else { own_unit });
    let value = units::quantity(&written, kind).ok().filter(|_| units::unit_of(&written).is_some())?;
    // As in 1 h 30 min.
    let larger = ending(before, "", kind).filter(|&larger| larger > value);
    (!may_be_thousands && !is_part).then(|| value + larger.unwrap_or(0.0))
}

fn words(label: &str) -> impl Iterator<Item = &str> {
    heading(label).split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty())
}

/// The unit of positions which head the columns: the case's, or one in the `corner` above the times, or metres.
fn unit_of_positions<'a>(section: &Section<'a>, corner: &'a str) -> Result<&'a str> {
    let in_corner = words(corner).find(|word| *word != "in" && units::factor(word, units::LENGTH).is_ok());
    Ok(section.optional("position_unit", Item::text)?.or(in_corner).unwrap_or("m"))
}

/// Whether the headings are positions, and the first column times. The corner tells, or else which would fit the sample.
fn has_scans_in_rows(section: &Section, length: Option<f64>) -> Result<bool> {
    if let Some(layout) = section.optional("scans", Item::choice)? {
        return Ok(layout == "rows");
    }
    if section.get("file").is_none() || section.get("position").or(section.get("values")).is_some() {
        return Ok(false);
    }
    let columns = numeric_columns(section)?;
    let Some(((number, corner), rest)) = columns.split_first() else { return Ok(false) };
    let unit = unit_of_positions(section, corner)?;
    let after_clock = (*number > 1).then_some(corner);
    let labels = after_clock.into_iter().chain(rest.iter().map(|(_, label)| label)).filter(|label| !is_mean(label));
    let Some(across) = labels.map(|label| in_heading(label, unit, units::LENGTH)).collect::<Option<Vec<f64>>>() else {
        return Ok(false);
    };
    let names = |known: &str| words(corner).any(|word| known.split(' ').any(|known| known.eq_ignore_ascii_case(word)));
    let [of_time, of_place] = ["t time times elapsed", "x z pos position location distance length"].map(names);
    if after_clock.is_some() || of_time != of_place {
        return Ok(after_clock.is_some() || of_time);
    }
    let down = Columns::read_with(section, [POSITION, VALUES], None, rest.first().map(|(number, _)| *number));
    let down = down.map(|columns| columns.rows.iter().map(|row| row.x).collect::<Vec<f64>>());
    section.item.context.accounts.borrow_mut().pop_if(|_| down.is_ok());
    let fits = |places: &[f64]| length.is_none_or(|length| places.iter().all(|place| place.abs() <= 1.1 * length));
    match (fits(&across), down.is_ok_and(|down| fits(&down))) {
        (true, true) if of_time => Err(section
            .item
            .error("may have a scan in each row of its file, or in each column")
            .with_help("give scans = \"rows\" or \"columns\"")),
        (across, down) => Ok(across && !down),
    }
}

/// A column for each position, which heads it.
fn from_rows(section: &Section) -> Result<Vec<Scan>> {
    let mut readings = Vec::new();
    for columns in other_columns(section, TIME)? {
        let complaint = format!("needs a position as the heading of {}", columns.labels[1]);
        let place = in_heading(&columns.labels[1], unit_of_positions(section, &columns.labels[0])?, units::LENGTH);
        let place = place.ok_or_else(|| section.item.error(complaint).with_help("for example, 1.5 cm"))?;
        readings.extend(columns.rows.iter().map(|row| (row.x, [place, row.y])));
    }
    Ok(by_time(readings.into_iter()))
}

/// Gathers readings into scans, and stops at one too many.
fn by_time(readings: impl Iterator<Item = (f64, [f64; 2])>) -> Vec<Scan> {
    let mut scans: Vec<Scan> = Vec::new();
    for (time, point) in readings {
        match scans.iter().rposition(|scan| scan.0 == time) {
            Some(scan) => scans[scan].1.push(point),
            None if scans.len() > MOST_SCANS => break,
            None => scans.push((time, [point].into())),
        }
    }
    scans
}

/// A row for each reading, with its time.
fn from_long_table(section: &Section) -> Result<Vec<Scan>> {
    let places = Columns::read(section, [POSITION, VALUES])?.rows;
    let times = Columns::read(section, [TIME, VALUES])?.rows;
    let time = |number: usize| Some(times[times.binary_search_by_key(&number, |row| row.number).ok()?].x);
    Ok(by_time(places.iter().filter_map(|place| Some((time(place.number)?, [place.x, place.y])))))
}
