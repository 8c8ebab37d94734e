//! An include file that a case names: how it is told from a table, and what else in it bears on the keyword that is read.

use permeate_core::DataFile;
use permeate_core::provenance::{Provenance, Standing, StatedUnit};

use super::deck::{Deck, Keyword};
use super::keywords::{is_among, is_keyword};
use super::record::{MOST_ITEMS, Origin, code};
use crate::Result;

/// These change the array that a record names first; COPY and COPYREG, the one that it names second.
const EDITS: &str =
    "EQUALS MULTIPLY ADD MINVALUE MAXVALUE OPERATE OPERATER EQUALREG MULTIREG ADDREG COPYBOX COPY COPYREG";
/// After these, what the file seems to say of an array may not hold.
const REDIRECTIONS: &str = "INCLUDE IMPORT CARFIN RADFIN REFINE";
const PRESSURE_UNITS: [(&str, &str); 4] = [("METRIC", "bar"), ("FIELD", "psi"), ("LAB", "atm"), ("PVT-M", "atm")];

/// Whether a keyword is followed by nothing but numbers and then a slash, or a well-known one stands alone on a line.
pub fn is_eclipse(text: &str) -> bool {
    let mut numbers_since_keyword = None;
    text.lines().any(|line| {
        let (code, has_slash) = code(line);
        let mut words = code.split_whitespace().peekable();
        if let Some(keyword) = words.next_if(|word| is_keyword(word) && word.parse::<f64>().is_err()) {
            numbers_since_keyword = Some(0);
            let is_known = is_among(keyword, "SWOF SGOF SPECGRID INCLUDE NOECHO") || is_among(keyword, EDITS);
            let is_no_heading = is_among(keyword, "SWOF") || !keyword.contains(char::is_lowercase);
            if is_known && is_no_heading && words.peek().is_none() {
                return true;
            }
        }
        // Decimal commas count, so that such a file is told of them.
        let is_figures = |word: &str| {
            word.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)) && !word.contains([';', '|', ':'])
        };
        numbers_since_keyword = numbers_since_keyword
            .and_then(|count| words.try_fold(count, |count, word| is_figures(word).then_some(count + 1)));
        let is_record = has_slash
            && !line[code.len() + 1..].starts_with(|c: char| c.is_ascii_digit() || ",;".contains(c))
            && numbers_since_keyword > Some(0);
        numbers_since_keyword = numbers_since_keyword.filter(|_| !has_slash);
        is_record
    })
}

impl Keyword {
    /// The first of its records that changes one of these arrays, and that array.
    fn edit_of(&self, arrays: &str) -> Option<(&Origin, String)> {
        let item = if self.is("COPY COPYREG") { 2 } else { 1 };
        self.records.iter().filter(|_| self.is(EDITS)).find_map(|record| {
            Some((&record.origin, record.items(MOST_ITEMS).ok()?.word(item, "")))
                .filter(|(_, name)| is_among(name, arrays))
        })
    }

    /// Whether it multiplies by nothing but 1.
    fn is_neutral(&self) -> bool {
        let mut runs = self.records.iter().flat_map(|record| record.numbers());
        self.name.starts_with("MULT") && runs.all(|run| run.is_ok_and(|run| run.value == 1.0))
    }
}

impl Deck {
    /// The keywords that have records.
    pub(super) fn names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for keyword in self.keywords.iter().filter(|keyword| !keyword.records.is_empty()).take(1000) {
            names.extend((!names.contains(&&*keyword.name)).then_some(&*keyword.name));
        }
        names
    }

    /// A keyword whose numbers hold as they stand.
    pub(super) fn unedited(&self, name: &str) -> Result<Option<&Keyword>> {
        let mut open_box = None;
        for keyword in &self.keywords {
            let refuse = |origin: &Origin, deed: String| {
                Err(origin.fault(&format!("{deed}, and is not supported"), "export the finished array by itself"))
            };
            open_box =
                if keyword.is("BOX") { Some(&keyword.origin) } else { open_box.filter(|_| !keyword.is("ENDBOX")) };
            match (keyword.edit_of(name), open_box.filter(|_| keyword.is(name))) {
                (Some((origin, _)), _) => return refuse(origin, format!("{} changes {name}", keyword.name)),
                (_, Some(origin)) => return refuse(origin, format!("BOX limits {name} to some cells")),
                _ if keyword.is(REDIRECTIONS) => {
                    return refuse(&keyword.origin, format!("{} adds to the file", keyword.name));
                }
                _ => {}
            }
        }
        self.only(name)
    }

    pub(super) fn wanted(&self, name: &str) -> Result<&Keyword> {
        self.unedited(name)?.ok_or_else(|| self.lacks(&format!("keyword {name}"), &self.listing()))
    }

    pub(super) fn listing(&self) -> String {
        format!("its keywords are: {}", self.names().join(", "))
    }

    /// Refuses these keywords, which would change the flow in Eclipse, unless the case ignores them.
    pub(super) fn refuse_unapplied(&self, unapplied: &str, file: &DataFile) -> Result<()> {
        let heeded = unapplied.split(' ').filter(|name| !file.ignores(name)).collect::<Vec<_>>().join(" ");
        let found = self.keywords.iter().find_map(|keyword| match keyword.is(&heeded) && !keyword.is_neutral() {
            true => Some((&keyword.origin, keyword.name.to_string())),
            false => keyword.edit_of(&heeded),
        });
        let Some((origin, name)) = found else { return Ok(()) };
        let help =
            format!("work it into the numbers that the case reads; or to do without it, give ignore = [\"{name}\"]");
        Err(origin.fault(&format!("{name} would change the flow in Eclipse, and cannot be applied"), &help))
    }

    /// Eclipse has no pressures in pascals, so a file that names no system of units makes a case give one.
    pub(super) fn pressure_unit(&self) -> StatedUnit {
        match PRESSURE_UNITS.iter().find_map(|(name, unit)| Some((self.first(name)?, unit))) {
            Some((Keyword { name, origin, .. }, unit)) => {
                StatedUnit::new(unit, Standing::Declared, format!("{name} on line {}", origin.line))
            }
            None => StatedUnit::new("bar", Standing::Guess, "Eclipse's default".into()),
        }
    }

    /// Of the numbers of a keyword that stand on these lines.
    pub(super) fn provenance(&self, part: String, keyword: &str, [first, last]: [usize; 2]) -> Provenance {
        let others: Vec<&str> = self.names().into_iter().filter(|&other| other != keyword).collect();
        Provenance {
            part: Some(part),
            has_lines: true,
            extent: Some(if first == last { format!("line {first}") } else { format!("lines {first} to {last}") }),
            passed_over: Vec::from_iter(
                (!others.is_empty()).then(|| format!("its other keywords: {}", others.join(", "))),
            ),
            notes: self.notes.clone(),
            ..Provenance::default()
        }
    }
}
