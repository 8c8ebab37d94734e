//! A field from an Eclipse include file. Repeats are counted, and never spelt out in memory.

use permeate_core::provenance::{Order, Standing, StatedUnit};
use permeate_core::{DataFile, FieldValues};

use super::deck::{Deck, Keyword};
use super::keywords::is_among;
use super::record::Run;
use crate::{Result, fault};

/// These describe the grid, and are no property of its cells.
const GEOMETRY: &str = "SPECGRID DIMENS COORD ZCORN GRIDUNIT FILEUNIT PINCH ACTNUM";
/// These change pore volumes, and those transmissibilities.
const OF_PORES: &str = "PORV MULTPV MULTREGP MINPV MINPORV MINPVV";
const OF_FLOW: &str = "MULTX MULTY MULTZ MULTX- MULTY- MULTZ- MULTFLT MULTREGT TRANX TRANY TRANZ NNC EDITNNC";
/// A 0 would not make a cell inactive in these, and what they hold there is not used.
const STATES: &str = "PRESSURE SWAT SGAS SOIL";
/// The net-to-gross ratio multiplies these.
const THINNED: &str = "PORO PERMX PERMY";

/// With the number of values.
fn runs(keyword: &Keyword) -> Result<(Vec<Run>, u64)> {
    if let Some(stray) = keyword.records.iter().skip(1).find(|record| !record.is_empty()) {
        return Err(
            stray.fault("has numbers after the slash that ends it", "remove that slash, or give them a keyword")
        );
    }
    let record = &keyword.records[0];
    let runs: Vec<Run> = record.numbers().collect::<Result<_>>()?;
    if let Some(run) = runs.iter().find(|run| run.value.is_nan()) {
        let help = "give the value after the star";
        return Err(record.fault_at(run.line, "leaves values to a default, and has none", help));
    }
    let count = runs.iter().fold(0_u64, |count, run| count.saturating_add(run.count));
    Ok((runs, count))
}

fn spelt_out(runs: Vec<Run>) -> impl Iterator<Item = f64> {
    runs.into_iter().flat_map(|run| (0..run.count).map(move |_| run.value))
}

fn only_array(deck: &Deck) -> Result<String> {
    let names = deck.names();
    let arrays: Vec<&str> = names.iter().copied().filter(|name| !is_among(name, GEOMETRY)).collect();
    match (&arrays[..], &names[..]) {
        (&[only], _) | (_, &[only]) => Ok(only.into()),
        _ => Err(fault(
            format!("{} holds several keywords: {}", deck.name, names.join(", ")),
            "choose one with `keyword`",
        )),
    }
}

/// The cells along z, y and x, if the file says.
fn shape(deck: &Deck) -> Result<Option<Vec<u64>>> {
    let Some(keyword) = deck.first("SPECGRID").or(deck.first("DIMENS")) else { return Ok(None) };
    let items = keyword.records[0].items(5)?;
    [3, 2, 1].into_iter().map(|item| Ok(Some(items.index(item, 1 << 30)?.unwrap_or(1) as u64))).collect()
}

pub fn read(text: String, file: &DataFile) -> Result<FieldValues> {
    let deck = Deck::of_include(&file.path, text)?;
    let name = &file.keyword.as_ref().map_or_else(|| only_array(&deck), |name| Ok(name.to_ascii_uppercase()))?;
    let keyword = deck.wanted(name)?;
    let (own, count) = runs(keyword)?;
    let lines = [own.first(), own.last()].map(|run| run.map_or(keyword.origin.line, |run| run.line));
    let mut provenance = deck.provenance(name.clone(), name, lines);
    provenance.order = Order::Eclipse;
    let units = &mut provenance.columns[0].units;
    units.extend((name == "PRESSURE").then(|| deck.pressure_unit()));
    // Scripts also write them in square metres, which are far smaller numbers.
    if name.starts_with("PERM") && own.iter().any(|run| run.value > 1e-6) {
        units.push(StatedUnit::new("mD", Standing::Nearby, "Eclipse's format".into()));
    }
    match name.as_str() {
        _ if is_among(name, STATES) || name.ends_with("NUM") || name == "NTG" => {}
        "PORO" => deck.refuse_unapplied(OF_PORES, file)?,
        _ if name.starts_with("PERM") => deck.refuse_unapplied(OF_FLOW, file)?,
        _ => deck.refuse_unapplied(&format!("NTG {OF_PORES} {OF_FLOW}").replacen(name.as_str(), "", 1), file)?,
    }

    let check_count = |keyword: &Keyword, count: u64, cells: u64| {
        let complaint = format!("{} has {count} values, but its grid has {cells} cells", keyword.name);
        let help = "export a value for every cell, the inactive ones too; decimals take a point, not a comma";
        if count == cells { Ok(()) } else { Err(keyword.origin.fault(&complaint, help)) }
    };
    let shape = shape(&deck)?.unwrap_or(vec![count]);
    check_count(keyword, count, shape.iter().fold(1_u64, |cells, &length| cells.saturating_mul(length)))?;
    let mut values: Box<dyn Iterator<Item = f64>> = Box::new(spelt_out(own));
    for (factor, applies) in [("ACTNUM", !is_among(name, STATES)), ("NTG", is_among(name, THINNED))] {
        let found = (applies && !file.ignores(factor)).then(|| deck.unedited(factor)).transpose()?;
        let Some(keyword) = found.flatten() else { continue };
        let (mut factors, total) = runs(keyword)?;
        check_count(keyword, total, count)?;
        factors.iter_mut().filter(|_| factor == "ACTNUM").for_each(|run| run.value = f64::from(run.value != 0.0));
        let changed: u64 = factors.iter().filter(|run| run.value != 1.0).map(|run| run.count).sum();
        provenance.notes.extend((changed > 0).then(|| match factor {
            "NTG" => format!("NTG is multiplied into {name}"),
            _ => format!("ACTNUM makes {changed} cells inactive, so {name} is 0 in them"),
        }));
        values = Box::new(values.zip(spelt_out(factors)).map(|(value, factor)| value * factor + 0.0));
    }
    let mut field = FieldValues::new(shape, values.map(Ok));
    field.provenance = provenance;
    Ok(field)
}
