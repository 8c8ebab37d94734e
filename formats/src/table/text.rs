//! From a text to rows of cells.

use permeate_core::DataFile;

use super::cell::Cell;
use super::dialect::{self, Need, TAB, is_marked, starts_with_ordinal};
use super::sheet::{Dialect, Sheet};
use super::{delimited, spaced};
use crate::{Result, fault};

fn readings(row: &[Cell]) -> usize {
    let numbers = row.iter().filter(|cell| cell.is_number()).count();
    if numbers == 0 { 0 } else { row.iter().filter(|cell| cell.is_reading()).count() }
}

fn varies<'a>(mut rows: impl Iterator<Item = &'a [Cell]>, measure: impl Fn(&[Cell]) -> Option<usize>) -> bool {
    rows.next().is_some_and(|first| rows.any(|row| measure(row) != measure(first)))
}

/// How the lines of one file are read.
struct Style<'a> {
    dialect: Dialect,
    /// Whether `#2` labels a row.
    has_ordinals: bool,
    /// Whether tabs only line the columns up, so that two in a row leave no blank.
    pads_with_tabs: bool,
    /// Whether labels differ in their number of words.
    joins_labels: bool,
    /// A row that has the usual number of cells, and that number.
    full_row: Option<(&'a str, usize)>,
}

impl<'a> Style<'a> {
    fn of(text: &'a str, need: Need, delimiter: Option<u8>) -> Self {
        let sample = dialect::sample(text);
        let dialect = dialect::find(text, &sample, need, delimiter);
        let rows: Vec<(&str, Vec<Cell>)> =
            sample.iter().filter(|line| !is_marked(line)).map(|line| (*line, dialect::cells(line, dialect))).collect();
        let counts: Vec<usize> = rows.iter().map(|(_, row)| readings(row)).collect();
        // Notes above a table have a label and few numbers.
        let weight = |count: &usize| {
            let alike = rows.iter().zip(&counts).filter(|(_, own)| *own == count);
            alike
                .map(|((_, row), _)| count * if row.first().is_some_and(Cell::is_word) { *count.min(&2) } else { 4 })
                .sum::<usize>()
        };
        let recurs = |count: &usize| *count > 0 && counts.iter().filter(|own| *own == count).count() > 1;
        let usual = counts.iter().copied().max_by_key(|count| (recurs(count), weight(count))).unwrap_or(0);
        // The last run of usual rows, and the line above it. A title may have as many numbers.
        let end = counts.iter().rposition(|&count| count == usual).map_or(0, |last| last + 1);
        let start = counts[..end].iter().rposition(|&count| count == 0).map_or(0, |above| above + 1);
        let data = || rows[start..end].iter().filter(|(_, row)| readings(row) == usual);
        let headed = || rows[start.saturating_sub(1)..end].iter().map(|(_, row)| &row[..]);
        let is_filled = |cell: &Cell| *cell != Cell::Blank;
        let mut style = Self {
            dialect,
            has_ordinals: !data().any(|(_, row)| row.first().is_some_and(Cell::is_number)),
            pads_with_tabs: dialect == TAB
                && !varies(headed(), |row| Some(row.iter().filter(|cell| is_filled(cell)).count()))
                && varies(headed(), |row| row.iter().rposition(is_filled)),
            joins_labels: varies(data().map(|(_, row)| &row[..]), |row| row.iter().rposition(Cell::is_reading)),
            full_row: None,
        };
        style.full_row = data().next_back().filter(|_| dialect == Dialect::Spaced).map(|(line, _)| {
            let mut row = Vec::new();
            spaced::cells(line, style.joins_labels, &mut row);
            (*line, row.iter().rposition(Cell::is_reading).map_or(0, |last| last + 1))
        });
        style
    }

    fn read_spaced(&self, line: &str, row: &mut Vec<Cell>) {
        spaced::cells(line, self.joins_labels, row);
        let model = self.full_row.filter(|(_, count)| row.len() < *count && row.iter().any(Cell::is_number));
        if let Some(placed) = model.and_then(|(model, _)| spaced::with_gaps(line, model)) {
            *row = placed;
        }
    }

    /// A missing reading or a sample's label may start as a comment does.
    fn is_comment(&self, line: &str, row: &[Cell]) -> bool {
        let is_prose = || self.dialect == Dialect::Spaced && row.iter().any(|cell| cell.text().is_some());
        let starts_with_missing = || row.first().is_some_and(Cell::is_missing) && !is_prose();
        is_marked(line) && !starts_with_missing() && !(self.has_ordinals && starts_with_ordinal(line))
    }
}

impl<'a> Sheet<'a> {
    pub fn of_text(file: &'a DataFile, text: &'a str, need: Need) -> Result<Self> {
        let style = Style::of(text, need, file.delimiter);
        let mut sheet = Self::new(file, style.dialect);
        let mut add = |number: usize, line: &'a str, row: &mut Vec<Cell>| {
            row.retain(|cell| !style.pads_with_tabs || *cell != Cell::Blank);
            // pandas writes this for a missing value in a lone column.
            if line == "\"\"" {
                *row = vec![Cell::of("NaN")];
            }
            sheet.push(number, line, style.is_comment(line, row), row);
        };
        let Dialect::Delimited(delimiter) = style.dialect else {
            let mut row = Vec::new();
            for (number, line) in (1..).zip(text.lines()) {
                style.read_spaced(line, &mut row);
                add(number, line, &mut row);
            }
            return Ok(sheet);
        };
        let unclosed = |line| format!("{}, line {line}: a quote opens here, and runs on over the next row", file.path);
        delimited::read(text, delimiter, add)
            .map_or(Ok(sheet), |line| Err(fault(unclosed(line), "close it, or remove it")))
    }
}
