//! A measured drop of pressure, from one column or as the difference of two.

use alloc::{format, string::String, vec::Vec};

use super::columns::{Columns, TIME, VALUES, heading, numeric_columns};
use super::reader::{Result, Section};
use crate::loading::is_unit;
use crate::units::{self, PRESSURE_DIFFERENCE};

/// Words of a heading, in lower case.
const SURE_INLET: &str = "in inlet up upstream inj injection pin pup";
const INLET: &str = "in inlet up upstream inj injection pin pup 1 p1 pt1";
const OUTLET: &str = "out outlet down downstream back backpressure pout pdown 2 p2 pt2";

fn has_word(label: &str, words: &str) -> bool {
    let heading = heading(label).to_lowercase();
    // In `P in bar`, the word only brings the unit.
    let before_unit =
        heading.rsplit_once(" in ").filter(|(_, unit)| unit.starts_with(char::is_alphabetic) && is_unit(unit));
    let heading = before_unit.map_or(&*heading, |(name, _)| name);
    // `dp1` and `dp 2` are drops already.
    let is_drop = ["dp", "δp", "drop", "diff", "delta"].iter().any(|word| heading.contains(word));
    !is_drop && heading.split(|c: char| !c.is_alphanumeric()).any(|word| words.split(' ').any(|known| known == word))
}

/// The only column of pressures whose heading has one of these words.
fn only(section: &Section, columns: &[(usize, String)], words: &str) -> Option<Columns> {
    let accounts = &section.item.context.accounts;
    let read = |(number, _): &(usize, String)| {
        Some((Columns::read_with(section, [TIME, VALUES], None, Some(*number)).ok()?, accounts.borrow_mut().pop()?))
    };
    let is_pressure = |label: &str| {
        heading(label).to_lowercase().contains(['p', 'b']) && !heading(label).to_lowercase().contains("temp")
    };
    let found = columns.iter().filter(|(_, label)| has_word(label, words) && is_pressure(label)).filter_map(read);
    let [(found, account)] = found.collect::<Vec<_>>().try_into().ok()?;
    accounts.borrow_mut().push(account);
    Some(found)
}

/// The atmosphere of the day is not known, so a gauge pressure and an absolute one have no difference.
fn check_alike(section: &Section, texts: [&str; 2]) -> Result<()> {
    let has = |units: &[&str]| {
        let has_one =
            |text: &&str| text.to_lowercase().split(|c: char| !c.is_alphabetic()).any(|word| units.contains(&word));
        texts.iter().any(has_one)
    };
    if has(&["barg", "psig", "kpag", "mpag"]) && has(&["bara", "psia", "kpaa", "mpaa", "abs"]) {
        let error =
            section.item.error(format!("mixes a gauge and an absolute pressure: {} and {}", texts[0], texts[1]));
        return Err(error.with_help("add the atmosphere to the gauge's, or give their difference"));
    }
    Ok(())
}

/// Each time and drop.
pub(super) fn read(section: &Section) -> Result<Columns> {
    let listed = || numeric_columns(section).unwrap_or_default();
    let (mut inlet, is_guessed) = match Columns::read(section, [TIME, VALUES]) {
        Err(error) if section.get("values").is_none() => {
            (only(section, &listed(), INLET).ok_or(error.clone())?, Some(error))
        }
        inlet => (inlet?, None),
    };
    let minus = section.get("minus");
    let constant = minus.as_ref().and_then(|item| item.text().ok()).filter(|text| units::unit_of(text).is_some());
    if let Some((text, Ok(outlet))) = constant.map(|text| (text, units::quantity(text, PRESSURE_DIFFERENCE))) {
        check_alike(section, [&inlet.labels[1], text])?;
        inlet.rows.iter_mut().for_each(|row| row.y -= outlet);
        return Ok(inlet);
    }
    let outlet = match &minus {
        Some(item) if item.flag().is_ok_and(|is_on| !is_on) => None,
        Some(item) => Some(Columns::read_with(section, [TIME, VALUES], Some(item), None)?),
        None if has_word(&inlet.labels[1], INLET) => only(section, &listed(), OUTLET),
        None => None,
    };
    let Some(outlet) = outlet else {
        if minus.is_none() && has_word(&inlet.labels[1], SURE_INLET) {
            let error = section.item.error(format!("reads an inlet's pressure, {}, but no outlet's", inlet.labels[1]));
            let help = "give the outlet's column, or its one pressure, as in minus = \"10 bar\"; or if this is the drop, minus = false";
            return Err(error.with_help(help));
        }
        return is_guessed.filter(|_| minus.is_none()).map_or(Ok(inlet), Err);
    };
    check_alike(section, [&inlet.labels[1], &outlet.labels[1]])?;
    if let Some(account) =
        section.item.context.accounts.borrow_mut().last_mut().filter(|_| section.get("file").is_some())
    {
        account.note(format!("the drop is {} less {}", inlet.labels[1], outlet.labels[1]));
    }
    inlet.rows.retain_mut(|row| {
        let index = outlet.rows.binary_search_by_key(&row.number, |row| row.number);
        index.map(|index| row.y -= outlet.rows[index].y).is_ok()
    });
    if inlet.rows.is_empty() || (minus.is_none() && inlet.rows.iter().map(|row| row.y).sum::<f64>() < 0.0) {
        let error = section.item.error(format!("has no drop from {} to {}", inlet.labels[1], outlet.labels[1]));
        return Err(error.with_help("name the inlet's column with `values`, and the outlet's with `minus`"));
    }
    Ok(inlet)
}
