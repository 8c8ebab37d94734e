//! A field from an Eclipse include file. Repeats are counted, and never spelt out in memory.

use permeate_core::FieldValues;
use permeate_core::provenance::{Order, Standing, StatedUnit};

use super::deck::{Deck, Run, is_among};
use crate::{Result, fault};

/// These describe the grid, and are no property of its cells.
const GEOMETRY: &str = "SPECGRID DIMENS COORD ZCORN COORDSYS MAPAXES MAPUNITS GRIDUNIT GDORIENT PINCH ACTNUM";
/// These change pore volumes or transmissibilities.
const MULTIPLIERS: &str = "NTG PORV MULTPV MULTREGP MINPV MINPORV MINPVV MULTX MULTY MULTZ MULTX- MULTY- MULTZ- MULTFLT \
                           MULTREGT TRANX TRANY TRANZ NNC EDITNNC";
/// A 0 would not make a cell inactive in these, and what they hold there is not used.
const STATES: &str = "PRESSURE SWAT SGAS SOIL";

fn array(deck: &Deck, keyword: &str) -> Result<Vec<Run>> {
    let mut records = deck.numbers(keyword)?.into_iter();
    let runs = records.next().unwrap_or_default();
    if let Some(stray) = records.flatten().next() {
        return Err(deck.fault(
            stray.line,
            &format!("numbers follow the slash that ends {keyword}"),
            "remove that slash, or give them a keyword",
        ));
    }
    match runs.iter().find(|run| run.value.is_none()) {
        Some(run) => Err(deck.fault(
            run.line,
            &format!("{}* leaves values to a default, and there is none", run.count),
            "give the value after the star",
        )),
        None => Ok(runs),
    }
}

fn spelt_out(runs: Vec<Run>) -> impl Iterator<Item = f64> {
    runs.into_iter().flat_map(|run| (0..run.count).map(move |_| run.value.unwrap_or_default()))
}

fn only_array(deck: &Deck, name: &str) -> Result<String> {
    let keywords = deck.keywords();
    let arrays: Vec<&String> = keywords.iter().filter(|keyword| !is_among(keyword, GEOMETRY)).collect();
    match (&arrays[..], &keywords[..]) {
        (&[only], _) | (_, [only]) => Ok(only.clone()),
        _ => Err(fault(format!("{name} holds several keywords: {}", keywords.join(", ")), "choose one with `keyword`")),
    }
}

pub fn read(name: &str, text: &str, keyword: Option<&str>) -> Result<FieldValues> {
    let deck = Deck::parse(name, text);
    let keyword = &keyword.map_or_else(|| only_array(&deck, name), |keyword| Ok(keyword.to_ascii_uppercase()))?;
    let runs = array(&deck, keyword)?;
    let count = Run::total(&runs);
    let mut provenance = deck.provenance(keyword, keyword, &runs, MULTIPLIERS);
    provenance.order = Order::Eclipse;
    provenance.columns[0].units.extend((keyword == "PRESSURE").then(|| deck.pressure_unit()));

    // Scripts also write them in square metres, which are far smaller numbers.
    if keyword.starts_with("PERM") && runs.iter().any(|run| run.value > Some(1e-6)) {
        let place = "Eclipse's format".into();
        provenance.columns[0].units.push(StatedUnit {
            text: "mD".into(),
            standing: Standing::Nearby,
            place,
            is_in_cells: false,
        });
    }

    let shape = deck.shape().unwrap_or(vec![count]);
    let declared = shape.iter().fold(1_u64, |cells, &length| cells.saturating_mul(length));
    let miscounted = |keyword: &str, count: u64, cells: u64| {
        fault(
            format!("{keyword} in {name} has {count} values, but its grid has {cells} cells"),
            "export a value for every cell, the inactive ones too",
        )
    };
    if declared != count {
        return Err(miscounted(keyword, count, declared));
    }
    deck.refuse_edits("ACTNUM")?;
    let mut active = vec![Run { count, value: Some(1.0), line: 0 }];
    if deck.has("ACTNUM") && !is_among(keyword, STATES) {
        active = array(&deck, "ACTNUM")?;
        if Run::total(&active) != count {
            return Err(miscounted("ACTNUM", Run::total(&active), count));
        }
        let inactive: u64 = active.iter().filter(|run| run.value == Some(0.0)).map(|run| run.count).sum();
        provenance.notes.extend(
            (inactive > 0).then(|| format!("ACTNUM makes {inactive} cells inactive, so {keyword} is 0 in them")),
        );
    }
    let values = spelt_out(runs).zip(spelt_out(active)).map(|(value, flag)| Ok(if flag == 0.0 { 0.0 } else { value }));
    let mut field = FieldValues::new(shape, values);
    field.provenance = provenance;
    Ok(field)
}
