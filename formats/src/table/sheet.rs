//! Rows of cells, and how a column is found among them.

use permeate_core::{Choice, Error, TableRows};

use crate::{Result, excerpt, fault};

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    Blank,
    Number(f64),
    Text(Box<str>),
}

pub struct Sheet<'a> {
    name: &'a str,
    cells: Vec<Cell>,
    /// Each row's number in the file, and where its cells end. Blank rows are left out.
    rows: Vec<(usize, usize)>,
    /// The rows above the first that is mostly numbers.
    heading_rows: usize,
}

/// A heading without its decoration, and the unit that it may end in.
fn parts(heading: &str) -> (&str, Option<&str>) {
    let heading = heading.trim_matches(|c: char| c.is_whitespace() || "#\"'".contains(c));
    match heading
        .split_once(['(', '[', '/', ','])
        .or_else(|| heading.rsplit_once([' ', '_']))
        .or_else(|| Some((heading.strip_suffix('%')?, "%")))
    {
        Some((name, unit)) => (name.trim(), Some(unit.trim_end_matches([')', ']']).trim())),
        None => (heading, None),
    }
}

impl<'a> Sheet<'a> {
    pub(super) fn new(name: &'a str) -> Self {
        Self { name, cells: Vec::new(), rows: Vec::new(), heading_rows: 0 }
    }

    pub(super) fn push(&mut self, number: usize, row: impl IntoIterator<Item = Cell>) {
        let start = self.cells.len();
        self.cells.extend(row);
        while self.cells.len() > start && self.cells.pop_if(|cell| *cell == Cell::Blank).is_some() {}
        let count = |is: fn(&Cell) -> bool| self.cells[start..].iter().filter(|cell| is(cell)).count();
        let numbers = count(|cell| matches!(cell, Cell::Number(_)));
        let texts = count(|cell| matches!(cell, Cell::Text(_)));
        if numbers + texts > 0 {
            // A title may hold a number or two, as in "Plug 12, at 20 C".
            self.heading_rows += usize::from(self.heading_rows == self.rows.len() && numbers <= texts);
            self.rows.push((number, self.cells.len()));
        }
    }

    fn row(&self, index: usize) -> &[Cell] {
        &self.cells[index.checked_sub(1).map_or(0, |before| self.rows[before].1)..self.rows[index].1]
    }

    fn cell(&self, row: usize, column: usize) -> &Cell {
        self.row(row).get(column).unwrap_or(&Cell::Blank)
    }

    fn text(&self, row: usize, column: usize) -> Option<&str> {
        if let Cell::Text(text) = self.cell(row, column) { Some(text) } else { None }
    }

    fn width(&self) -> usize {
        (self.heading_rows..self.rows.len()).map(|row| self.row(row).len()).max().unwrap_or(0)
    }

    /// The heading row that names the most columns, or the lowest of them, but for a row of units under it.
    fn main_heading(&self) -> Option<usize> {
        let named = |row: &usize| {
            (0..self.width().min(100))
                .filter(|&column| {
                    self.text(*row, column)
                        .is_some_and(|text| text.starts_with(|c: char| c.is_alphabetic() || c == '#'))
                })
                .count()
        };
        (self.heading_rows.saturating_sub(3)..self.heading_rows).max_by_key(named)
    }

    pub fn headings(&self) -> Vec<String> {
        let row = self.main_heading();
        (0..self.width().min(100))
            .map(|column| {
                row.and_then(|row| self.text(row, column))
                    .map_or_else(String::new, |text| excerpt(text.trim_start_matches('#')))
            })
            .collect()
    }

    fn listing(&self) -> String {
        let names =
            self.headings().into_iter().zip(1..).map(|(name, number)| format!("{number} {name}").trim().to_owned());
        format!("its columns are: {}", names.collect::<Vec<_>>().join(", "))
    }

    /// A column's index, and the first row that may hold its numbers.
    fn find(&self, choice: &Choice) -> Result<(usize, usize)> {
        let wanted = match choice {
            Choice::Number(number) if (1..=self.width()).contains(number) => {
                return Ok((number - 1, self.heading_rows));
            }
            Choice::Number(number) => {
                return Err(fault(format!("{} has no column {number} of numbers", self.name), &self.listing()));
            }
            Choice::Name(name) => name.trim().to_lowercase(),
        };
        let whole =
            |text: &str| text.trim_matches(|c: char| c.is_whitespace() || "#\"'".contains(c)).to_lowercase() == wanted;
        for matches in [&whole as &dyn Fn(&str) -> bool, &|text| parts(text).0.to_lowercase() == wanted] {
            for row in (0..self.heading_rows.min(self.rows.len())).rev() {
                let mut found = (0..self.row(row).len()).filter(|&column| self.text(row, column).is_some_and(matches));
                match (found.next(), found.next()) {
                    (Some(column), None) => return Ok((column, row + 1)),
                    (Some(_), Some(_)) => {
                        return Err(fault(
                            format!("{} has two columns called `{wanted}`", self.name),
                            "give the column's number, from 1",
                        ));
                    }
                    _ => {}
                }
            }
        }
        Err(fault(
            format!("{} has no column `{}`", self.name, if let Choice::Name(name) = choice { name } else { "" }),
            &self.listing(),
        ))
    }

    /// From a column's heading, or from a row of units under it.
    fn unit(&self, column: usize) -> Option<String> {
        let row = self.heading_rows.checked_sub(1)?;
        let text = self.text(row, column)?;
        let stands_alone =
            row > 0 && self.text(row - 1, column).is_some() && self.row(row - 1).len() >= self.row(row).len();
        let unit = if stands_alone && !text.trim_start().starts_with('#') {
            Some(text.trim_matches(['(', ')', '[', ']', ' ']))
        } else {
            parts(text).1
        };
        unit.map(str::to_owned)
    }

    fn not_a_number(&self, row: usize, text: &str) -> Error {
        let help = match text.contains(',') {
            true => {
                "a comma or a point may mark decimals or thousands here; write decimals one way throughout, and nothing between thousands"
            }
            false => "write a plain number there; units go in the case",
        };
        fault(format!("{}, row {}: `{}` is not a number", self.name, self.rows[row].0, excerpt(text)), help)
    }

    /// A row with a blank in either column was not measured for this curve, and is passed over.
    pub(super) fn pairs(&self, choices: &[Option<Choice>; 2]) -> Result<TableRows> {
        let second = match &choices[1] {
            None if self.width() != 2 => {
                return Err(fault(
                    format!("{} has {} columns, so `values` must name one", self.name, self.width()),
                    &self.listing(),
                ));
            }
            chosen => chosen.as_ref().unwrap_or(&Choice::Number(2)),
        };
        let [(x, after_x), (y, after_y)] =
            [self.find(choices[0].as_ref().unwrap_or(&Choice::Number(1)))?, self.find(second)?];
        let mut table = TableRows::default();
        table.units = [self.unit(x), self.unit(y)];
        for row in after_x.max(after_y)..self.rows.len() {
            match (self.cell(row, x), self.cell(row, y)) {
                (Cell::Number(x), Cell::Number(y)) => table.rows.push((self.rows[row].0, [*x, *y])),
                (Cell::Text(text), Cell::Number(_)) | (Cell::Number(_), Cell::Text(text)) => {
                    return Err(self.not_a_number(row, text));
                }
                // Words are a note or a repeated heading, but figures are a row that could not be read.
                (Cell::Text(text), _) if row >= self.heading_rows && text.starts_with(|c: char| c.is_ascii_digit()) => {
                    return Err(self.not_a_number(row, text));
                }
                _ => {}
            }
        }
        Ok(table)
    }

    /// One column, or else every number in reading order.
    pub fn field(&self, choice: Option<&Choice>, cells: u64) -> Result<Vec<f64>> {
        let data_rows = self.rows.len() - self.heading_rows;
        let width = self.width();
        let has_names = self.heading_rows > 0
            && self.row(self.heading_rows - 1).len() == width
            && self.headings().iter().all(|name| !name.is_empty());
        if choice.is_none()
            && width > 1
            && (data_rows as u64 == cells || (has_names && (data_rows * width) as u64 != cells))
        {
            return Err(fault(
                format!("{} has {width} columns, so `column` must name one", self.name),
                &self.listing(),
            ));
        }
        let (column, first) = choice
            .map(|choice| self.find(choice))
            .transpose()?
            .map_or((None, self.heading_rows), |(column, first)| (Some(column), first));
        let mut values = Vec::new();
        for row in first..self.rows.len() {
            for cell in column.map_or(self.row(row), |column| std::slice::from_ref(self.cell(row, column))) {
                match cell {
                    Cell::Number(value) => values.push(*value),
                    _ if row < self.heading_rows && values.is_empty() => {}
                    Cell::Text(text)
                        if text.starts_with('#') && self.row(row).len() == 1 && !text.ends_with(['!', '?', 'A']) => {}
                    Cell::Text(text) => return Err(self.not_a_number(row, text)),
                    Cell::Blank => {
                        return Err(fault(
                            format!(
                                "{}, row {}: the value of cell {} is blank",
                                self.name,
                                self.rows[row].0,
                                values.len()
                            ),
                            "give every cell a value",
                        ));
                    }
                }
            }
        }
        Ok(values)
    }
}
