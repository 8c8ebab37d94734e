//! Eclipse's SWOF and SGOF tables.

use permeate_core::provenance::ColumnSource;
use permeate_core::{Choice, DataFile, TableRows};

use super::deck::{Deck, Run};
use crate::{MAX_ROWS, Result, fault};

struct Kind {
    keyword: &'static str,
    headings: [&'static str; 4],
    /// What makes its last column the oil's pressure less the other phase's.
    capillary_sign: f64,
}

const KINDS: [Kind; 2] = [
    Kind { keyword: "SWOF", headings: ["Sw", "krw", "krow", "pcow"], capillary_sign: 1.0 },
    Kind { keyword: "SGOF", headings: ["Sg", "krg", "krog", "pcog"], capillary_sign: -1.0 },
];
/// Names that the two share.
const SHORT_HEADINGS: [&str; 4] = ["", "", "kro", "pc"];
/// These rescale the curves from cell to cell.
const SCALINGS: &str = "ENDSCALE JFUNC JFUNCR PCW PCG SWL SWCR SWU SGL SGCR SGU SOWCR SOGCR KRW KRO KRG SWATINIT";

fn position(headings: &[&str; 4], choice: &Choice) -> Option<usize> {
    match choice {
        Choice::Number(number) => Some(number.wrapping_sub(1)).filter(|&column| column < 4),
        Choice::Name(wanted) => {
            let wanted = wanted.trim().trim_end_matches(" (bar)");
            headings.iter().position(|heading| !heading.is_empty() && heading.eq_ignore_ascii_case(wanted))
        }
    }
}

fn kind(deck: &Deck, file: &DataFile) -> Result<&'static Kind> {
    let is_meant = |kind: &&Kind| {
        file.keyword.as_ref().map_or_else(|| deck.has(kind.keyword), |given| given.eq_ignore_ascii_case(kind.keyword))
    };
    let mut kinds: Vec<&Kind> = KINDS.iter().filter(is_meant).collect();
    if kinds.len() > 1 {
        let names = || file.columns.iter().flatten().filter(|choice| matches!(choice, Choice::Name(_)));
        kinds.retain(|kind| names().any(|choice| position(&kind.headings, choice).is_some()));
    }
    match kinds[..] {
        [only] => Ok(only),
        _ => Err(fault(
            format!("{} needs keyword = \"SWOF\" or \"SGOF\", the two that are read", file.path),
            &deck.listing(),
        )),
    }
}

pub fn headings(text: &str, file: &DataFile) -> Result<[&'static str; 4]> {
    Ok(kind(&Deck::parse(&file.path, text), file)?.headings)
}

pub fn read(text: &str, file: &DataFile) -> Result<TableRows> {
    let name = &file.path;
    let deck = Deck::parse(name, text);
    let Kind { keyword, headings, capillary_sign } = kind(&deck, file)?;
    let tables = deck.numbers(keyword)?;
    let Some(number) = file.table.or((tables.len() == 1).then_some(1)).filter(|&number| number <= tables.len()) else {
        return Err(fault(
            format!("{keyword} in {name} has {} tables", tables.len()),
            "choose one with `table`, from 1",
        ));
    };
    // An empty table repeats the one before it.
    let runs = tables[..number].iter().rev().find(|runs| !runs.is_empty()).map_or(&[][..], Vec::as_slice);
    let count = Run::total(runs);
    if !count.is_multiple_of(4) || count > 4 * MAX_ROWS as u64 {
        return Err(fault(
            format!("table {number} of {keyword} in {name} has {count} numbers"),
            "each row has four: saturation, two relative permeabilities and capillary pressure",
        ));
    }
    let listing = format!("its columns are: {}", headings.join(", "));
    let column = |choice: &Choice| {
        let found = position(headings, choice).or(position(&SHORT_HEADINGS, choice));
        found.ok_or_else(|| fault(format!("{keyword} in {name} has no such column"), &listing))
    };
    let y = file.columns[1]
        .as_ref()
        .ok_or_else(|| fault(format!("{name} has 4 columns, so `values` must name one"), &listing));
    let columns = [column(file.columns[0].as_ref().unwrap_or(&Choice::Number(1)))?, column(y?)?];

    let mut table = TableRows::default();
    let values: Vec<&Run> = runs.iter().flat_map(|run| (0..run.count).map(move |_| run)).collect();
    // Eclipse interpolates a value that is left to its default, as leaving out its row does.
    let pair = |row: &[&Run]| Some((row[0].line, [row[columns[0]].value?, row[columns[1]].value?]));
    table.rows = values.chunks(4).filter_map(pair).collect();
    table.capillary_sign = Some(*capillary_sign);
    table.provenance = deck.provenance(&format!("table {number} of {keyword}"), keyword, runs, SCALINGS);
    let defaulted = values.len() / 4 - table.rows.len();
    table
        .provenance
        .passed_over
        .extend((defaulted > 0).then(|| format!("{defaulted} rows leave the value to be interpolated")));
    table.provenance.columns = columns.map(|column| ColumnSource {
        label: Some(format!("column {} `{}`", column + 1, headings[column])),
        has_heading: false,
        units: (column == 3).then(|| deck.pressure_unit()).into_iter().collect(),
    });
    Ok(table)
}
