//! Tables of relative permeability and capillary pressure, from an Eclipse include file.

use permeate_core::provenance::ColumnSource;
use permeate_core::{Choice, DataFile, TableRows};

use super::deck::Deck;
use super::keywords::is_among;
use crate::{Result, fault};

struct Kind {
    keyword: &'static str,
    /// The names of each column, of which the first is its own.
    headings: &'static [&'static str],
    /// What makes its last column the other phase's pressure less that of the phase in its first.
    capillary_sign: f64,
}

const KINDS: [Kind; 4] = [
    Kind { keyword: "SWOF", headings: &["Sw", "krw", "krow kro", "pcow pc"], capillary_sign: 1.0 },
    Kind { keyword: "SGOF", headings: &["Sg", "krg", "krog kro", "pcog pc"], capillary_sign: -1.0 },
    Kind { keyword: "SWFN", headings: &["Sw", "krw", "pcow pc"], capillary_sign: 1.0 },
    Kind { keyword: "SGFN", headings: &["Sg", "krg", "pcog pc"], capillary_sign: -1.0 },
];
/// These rescale the curves from cell to cell.
const SCALINGS: &str = "JFUNC JFUNCR PCW PCG SWL SWCR SWU SGL SGCR SGU SOWCR SOGCR KRW KRO KRG SWATINIT ENPTVD ENKRVD";

impl Kind {
    /// The one in the file. Of several, the one that has the most of the columns that are named.
    fn of(deck: &Deck, file: &DataFile) -> Result<&'static Self> {
        let is_meant = |kind: &&Self| match &file.keyword {
            Some(given) => given.eq_ignore_ascii_case(kind.keyword),
            None => deck.first(kind.keyword).is_some(),
        };
        let named = |kind: &Self| file.columns.iter().flatten().filter_map(|choice| kind.position(choice)).count();
        let mut kinds: Vec<&Self> = KINDS.iter().filter(is_meant).collect();
        let most = kinds.iter().map(|kind| named(kind)).max();
        kinds.retain(|kind| Some(named(kind)) == most);
        match kinds[..] {
            [only] => Ok(only),
            _ => Err(fault(format!("{} needs a `keyword`: SWOF, SGOF, SWFN or SGFN", file.path), &deck.listing())),
        }
    }

    fn position(&self, choice: &Choice) -> Option<usize> {
        match choice {
            Choice::Number(number) => Some(number.wrapping_sub(1)).filter(|&column| column < self.headings.len()),
            Choice::Name(wanted) => {
                self.headings.iter().position(|names| is_among(wanted.trim().trim_end_matches(" (bar)"), names))
            }
        }
    }

    fn names(&self) -> Vec<String> {
        self.headings.iter().flat_map(|names| names.split(' ').next()).map(String::from).collect()
    }
}

pub fn headings(text: String, file: &DataFile) -> Result<Vec<String>> {
    Ok(Kind::of(&Deck::of_include(&file.path, text)?, file)?.names())
}

pub fn read(text: String, file: &DataFile) -> Result<TableRows> {
    let deck = Deck::of_include(&file.path, text)?;
    let kind = Kind::of(&deck, file)?;
    let (keyword, names) = (deck.wanted(kind.keyword)?, kind.names());
    deck.refuse_unapplied(SCALINGS, file)?;
    let (title, count) = (format!("{} in {}", kind.keyword, file.path), keyword.records.len());
    let number = file.table.or((count == 1).then_some(1));
    let (number, record) = number
        .and_then(|number| Some((number, keyword.table(number)?)))
        .ok_or_else(|| fault(format!("{title} has {count} tables"), "choose one with `table`, from 1"))?;
    let listing = format!("its columns are: {}", names.join(", "));
    let column = |choice| kind.position(choice).ok_or_else(|| fault(format!("{title} has no such column"), &listing));
    let [x, y] = &file.columns;
    let y =
        y.as_ref().ok_or_else(|| fault(format!("{title} has several columns, so `values` must name one"), &listing));
    let columns = [column(x.as_ref().unwrap_or(&Choice::Number(1)))?, column(y?)?];

    let mut table = TableRows::default();
    table.rows = record.table(names.len())?.iter().map(|row| (row.line, columns.map(|k| row.values[k]))).collect();
    table.capillary_sign = Some(kind.capillary_sign);
    let lines = [table.rows[0].0, table.rows[table.rows.len() - 1].0];
    table.provenance = deck.provenance(format!("table {number} of {}", kind.keyword), kind.keyword, lines);
    table.provenance.columns = columns.map(|column| ColumnSource {
        label: Some(format!("column {} `{}`", column + 1, names[column])),
        has_heading: false,
        units: Vec::from_iter((column + 1 == names.len()).then(|| deck.pressure_unit())),
    });
    Ok(table)
}
