//! The rows above a table's numbers: which of them names its columns, and which holds units.

use std::ops::Range;

use permeate_core::provenance::Standing;

use super::cell::{Cell, Mark, counts_rows, number};
use super::sheet::{Dialect, Sheet};
use super::{name, spaced};

/// A heading is looked for in so many rows above the numbers.
pub const MOST_ROWS: usize = 40;

/// Where the numbers of some rows stand.
pub struct Shape {
    /// The columns that hold more numbers than words.
    pub numeric: Vec<usize>,
    /// The usual number of cells up to a row's last number.
    pub usual: usize,
    pub widest: usize,
    narrowest: usize,
    /// A row of the usual kind.
    pub model: usize,
    /// Whether a point shows that commas do not mark decimals.
    pub has_points: bool,
    /// Whether the first column could name the rows: it counts them, or is words that differ.
    pub has_row_names: bool,
}

impl Shape {
    /// Of those rows that hold numbers, of which there must be one.
    pub fn of(sheet: &Sheet, rows: Range<usize>) -> Self {
        let data = || rows.clone().filter(|&row| sheet.has_numbers(row));
        let extent = |row: usize| sheet.cells(row).iter().rposition(Cell::is_reading).map_or(0, |last| last + 1);
        let widest = data().map(|row| sheet.cells(row).len()).max().unwrap_or(0);
        let mut balance = vec![0_i64; widest];
        let mut extents = vec![0; widest + 1];
        let mut has_points = false;
        for (k, row) in data().enumerate() {
            extents[extent(row)] += 1;
            for (cell, balance) in sheet.cells(row).iter().zip(&mut balance) {
                // A title that holds a number weighs less than the row under it.
                *balance += (if k == 0 { 2 } else { 3 }) * (i64::from(cell.is_number()) - i64::from(cell.is_word()));
                has_points |= matches!(cell.number(), Some((_, Mark::Point | Mark::PointOrThousands)));
            }
        }
        let usual = (0..=widest).max_by_key(|&extent| extents[extent]).unwrap_or(0);
        let model = data().find(|&row| extent(row) == usual).unwrap_or(rows.start);
        let firsts: Vec<&Cell> = data().take(MOST_ROWS).map(|row| sheet.cell(row, 0)).collect();
        let differ = (0..firsts.len()).all(|k| firsts[k].text().is_some() && !firsts[..k].contains(&firsts[k]));
        Self {
            numeric: (0..widest).filter(|&column| balance[column] > 0).collect(),
            has_row_names: differ || counts_rows(firsts.into_iter()),
            narrowest: data().map(|row| sheet.cells(row).len()).min().unwrap_or(0),
            usual,
            widest,
            model,
            has_points,
        }
    }
}

fn heads_remarks(name: &str) -> bool {
    ["not", "rem", "com", "stat", "flag", "info", "desc", "event", "label"]
        .iter()
        .any(|start| name.to_lowercase().starts_with(start))
}

pub enum Fit {
    /// One for each column.
    Names(Vec<String>),
    /// It may be a heading, but which of its words go with which column is unclear.
    Unclear,
    /// A title or a note.
    Other,
}

fn filled(cells: &[Cell]) -> impl Iterator<Item = &Cell> {
    cells.iter().filter(|cell| **cell != Cell::Blank)
}

pub fn fit(sheet: &Sheet, row: usize, shape: &Shape) -> Fit {
    let cells = sheet.cells(row);
    let line = sheet.rows[row].line;
    let model = &sheet.rows[shape.model];
    let is_rule = line.chars().all(|c| "-=_*+|:#~ \t,;".contains(c))
        && ["---", "===", "___", "***"].iter().any(|rule| line.contains(rule));
    let fullest = shape.numeric.last().map_or(0, |last| last + 1).max(shape.usual);
    let by_spaces = || {
        [fullest, shape.usual]
            .into_iter()
            .find_map(|least| spaced::names(line, model.line, least..shape.widest.max(least) + 1))
    };
    // NumPy writes a heading as it is given, whatever parts the numbers. A comma may also lead to a unit.
    let by_other_marks = || {
        let parts = |mark: char| line.split(mark).map(name::plain).collect::<Vec<_>>();
        let are_names = |names: &Vec<String>| {
            names.len() == shape.usual && !names.iter().any(|name| name::is_bare_unit(name) || name.contains('"'))
        };
        ['\t', ';', ','].into_iter().filter(|&mark| line.contains(mark)).map(parts).find(are_names)
    };
    let own = || cells.iter().map(Cell::shown).collect::<Vec<_>>();
    let names = match sheet.dialect {
        _ if is_rule || line.starts_with("sep=") => return Fit::Other,
        Dialect::Spaced if shape.widest == 1 => vec![line.into()],
        Dialect::Spaced => match by_other_marks().or_else(by_spaces) {
            // With a name of two words, the last would seem to head the remarks that some rows have.
            Some(names) if names.iter().skip(fullest.max(shape.narrowest)).any(|name| !heads_remarks(name)) => {
                return Fit::Unclear;
            }
            Some(names) => names,
            None => return if cells.len() > 1 { Fit::Unclear } else { Fit::Other },
        },
        Dialect::Delimited(_) if sheet.rows[row].width == 1 && shape.usual > 1 => {
            match (by_other_marks(), spaced::names(line, "", shape.usual..shape.usual + 1)) {
                (Some(names), _) => names,
                (_, Some(names)) if sheet.rows[row].is_comment || declares_unit(&names) => names,
                (_, Some(_)) => return Fit::Unclear,
                _ if shape.usual == 2 && shape.has_row_names => return Fit::Unclear,
                _ => return Fit::Other,
            }
        }
        Dialect::Delimited(delimiter) if sheet.rows[row].width < shape.usual => {
            let lacks_one = sheet.rows[row].width + 1 == shape.usual;
            let quotes_only_labels = model.line.starts_with('"') && model.line.matches('"').count() < 2 * model.width;
            match lacks_one {
                true if quotes_only_labels => [vec![String::new()], own()].concat(),
                true if shape.has_row_names => return Fit::Unclear,
                _ if delimiter == b',' && !shape.has_points => return Fit::Unclear,
                _ => own(),
            }
        }
        // Tabs may only line the names up.
        Dialect::Delimited(b'\t') if cells.len() > shape.widest && filled(cells).count() == shape.widest => {
            filled(cells).map(Cell::shown).collect()
        }
        _ => own(),
    };
    let mut names: Vec<String> = names.iter().map(|text| name::plain(text)).collect();
    // MATLAB's comments start so.
    if let Some(first) = names.first_mut().filter(|first| line.starts_with('%') && first.len() > 1) {
        *first = first.trim_start_matches(['%', ' ']).into();
    }
    let named: Vec<usize> = shape
        .numeric
        .iter()
        .copied()
        .filter(|&column| names.get(column).is_some_and(|name| !name.is_empty()))
        .collect();
    let is_title = match named[..] {
        [] => true,
        [only] => {
            shape.numeric.len() > 1
                && names[..only].iter().all(String::is_empty)
                && only == shape.numeric[0]
                && !name::is_bare_unit(&names[only])
        }
        _ => false,
    };
    let is_commented_out = sheet.rows[row].is_comment && named.iter().any(|&column| number(&names[column]).is_some());
    if is_title || is_commented_out { Fit::Other } else { Fit::Names(names) }
}

/// The rows above a table's numbers.
pub struct Head {
    /// Those that have a cell for each column, from the lowest.
    pub fitted: Vec<(usize, Vec<String>)>,
    /// A row that may be the heading but does not fit, where no row under it does.
    pub unclear: Option<usize>,
    /// How many of the lowest give data of the samples, as `Porosity (%), 21.2, 18.4` does. One alone is a heading.
    pub samples: usize,
}

impl Head {
    pub fn of(sheet: &Sheet, rows: Range<usize>, shape: &Shape) -> Self {
        let mut head = Self { fitted: Vec::new(), unclear: None, samples: 0 };
        for row in rows.rev().take(MOST_ROWS) {
            match fit(sheet, row, shape) {
                Fit::Names(names) => head.fitted.push((row, names)),
                Fit::Unclear if head.fitted.iter().all(|(_, names)| holds_only_units(names)) => {
                    head.unclear = head.unclear.or(Some(row))
                }
                _ => {}
            }
        }
        let with_numbers = |(row, _): &(usize, Vec<String>)| sheet.has_numbers(*row);
        if head.fitted.first().is_some_and(with_numbers) {
            head.samples = head.fitted.iter().rposition(with_numbers).filter(|&top| top > 0).map_or(0, |top| top + 1);
        }
        head
    }

    /// Of [`Self::fitted`], as are the indices below.
    pub fn is_row_of_units(&self, sheet: &Sheet, index: usize) -> bool {
        let (row, names) = &self.fitted[index];
        let is_under_names =
            self.fitted.get(index + 1).is_some_and(|(above, _)| above + 1 == *row && !sheet.rows[*row].follows_gap);
        holds_only_units(names)
            || (is_under_names
                && names.iter().any(|name| {
                    name.chars().count() != 1 && !name.is_empty() && name::is_bare_unit(name) || name == "-"
                }))
    }

    /// The row that names the columns, where no name is asked for: the lowest that is neither units nor a remark.
    pub fn likely(&self, sheet: &Sheet) -> Option<usize> {
        let rank = |&index: &usize| {
            let (row, names) = &self.fitted[index];
            let is_remark = sheet.rows[*row].is_comment || sheet.has_numbers(*row);
            [self.is_row_of_units(sheet, index), is_remark && !declares_unit(names)]
        };
        // Origin and loggers put one more row between the units and the numbers.
        let is_above = |index: usize| self.fitted[index].0 + 1 == self.fitted[index - 1].0;
        if self.fitted.len() > 2
            && is_above(1)
            && is_above(2)
            && self.is_row_of_units(sheet, 1)
            && !self.is_row_of_units(sheet, 2)
            && !declares_unit(&self.fitted[0].1)
        {
            return Some(2);
        }
        (0..self.fitted.len()).min_by_key(rank).map(|index| if index < self.samples { 0 } else { index })
    }

    /// The row and columns that answer best to a name.
    pub fn find(&self, sheet: &Sheet, wanted: &str, within: Option<usize>) -> Option<(usize, Vec<usize>)> {
        let wanted = name::plain(wanted);
        // A row with a number in it is a note on the sample, unless it stands right above the columns.
        let may_name = |&index: &usize| {
            within.is_none_or(|only| only == index)
                && (index < self.samples.max(1) || !sheet.has_numbers(self.fitted[index].0))
        };
        (0..self.fitted.len()).filter(may_name).find_map(|index| {
            let likeness: Vec<Option<usize>> =
                self.fitted[index].1.iter().map(|name| name::likeness(name, &wanted)).collect();
            let best = likeness.iter().flatten().min().copied()?;
            Some((index, (0..likeness.len()).filter(|&column| likeness[column] == Some(best)).collect()))
        })
    }
}

pub fn holds_only_units(names: &[String]) -> bool {
    names.iter().all(|name| name.is_empty() || name::is_bare_unit(name))
}

/// Whether a known unit stands in one of them where only a unit would.
pub fn declares_unit(names: &[String]) -> bool {
    let is_declared =
        |(text, standing): &(String, Standing)| *standing == Standing::Declared && name::is_bare_unit(text);
    names
        .iter()
        .any(|name| number(name).is_none() && name.split(' ').count() <= 4 && name::units(name).iter().any(is_declared))
}
