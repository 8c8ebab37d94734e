//! Rows of cells, from a text or a workbook, before anything is known of their meaning.

use permeate_core::provenance::Provenance;
use permeate_core::{DataFile, Error};

use super::cell::{Cell, Mark, counts_rows};
use super::name;
use crate::{excerpt, fault};

/// What parts the cells of a row.
#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    /// The file itself has cells.
    Cells,
    Delimited(u8),
    Spaced,
}

pub struct Row<'a> {
    /// In the file, from 1.
    pub number: usize,
    /// Empty, unless the file is a text.
    pub line: &'a str,
    /// Of its cells, with any blanks at its end.
    pub width: usize,
    pub is_comment: bool,
    pub follows_gap: bool,
    end: usize,
}

/// Blank rows are left out.
pub struct Sheet<'a> {
    pub file: &'a DataFile,
    pub dialect: Dialect,
    pub rows: Vec<Row<'a>>,
    /// What is known before a table is chosen.
    pub provenance: Provenance,
    cells: Vec<Cell>,
    has_gap: bool,
}

impl<'a> Sheet<'a> {
    pub fn new(file: &'a DataFile, dialect: Dialect) -> Self {
        Self { file, dialect, rows: Vec::new(), provenance: Provenance::default(), cells: Vec::new(), has_gap: false }
    }

    /// Takes the cells out of `row`.
    pub fn push(&mut self, number: usize, line: &'a str, is_comment: bool, row: &mut Vec<Cell>) {
        let (width, header_row) = (row.len(), self.file.header_row.unwrap_or(0));
        row.retain(|_| number >= header_row);
        for cell in row.iter_mut().filter(|cell| cell.is_number() && (is_comment || number == header_row)) {
            *cell = Cell::Text(cell.shown().into());
        }
        while row.pop_if(|cell| *cell == Cell::Blank).is_some() {}
        if row.is_empty() {
            self.has_gap = true;
            return;
        }
        // In a row of units, 1 is that of a fraction.
        let is_one = |cell: &Cell| *cell == Cell::Number(1.0, Mark::Neither);
        let is_unit =
            |cell: &Cell| cell.text().is_some_and(|text| text.chars().count() > 1 && name::is_bare_unit(text));
        let is_under_heading = || self.rows.len().checked_sub(1).is_some_and(|above| !self.has_numbers(above));
        if row.iter().all(|cell| is_one(cell) || is_unit(cell)) && row.iter().any(is_unit) && is_under_heading() {
            row.iter_mut().filter(|cell| is_one(cell)).for_each(|cell| *cell = Cell::Text("1".into()));
        }
        self.cells.append(row);
        let skips_rows =
            self.dialect == Dialect::Cells && self.rows.last().is_some_and(|last| last.number + 1 < number);
        let follows_gap = std::mem::take(&mut self.has_gap) || skips_rows;
        self.rows.push(Row { number, line, width, is_comment, follows_gap, end: self.cells.len() });
    }

    /// Without the blanks at its end.
    pub fn cells(&self, row: usize) -> &[Cell] {
        &self.cells[row.checked_sub(1).map_or(0, |before| self.rows[before].end)..self.rows[row].end]
    }

    pub fn cell(&self, row: usize, column: usize) -> &Cell {
        self.cells(row).get(column).unwrap_or(&Cell::Blank)
    }

    pub fn value(&self, row: usize, column: usize) -> Option<f64> {
        Some(self.cell(row, column).number()?.0)
    }

    pub fn numbers(&self, row: usize) -> usize {
        self.cells(row).iter().filter(|cell| cell.is_number()).count()
    }

    pub fn has_numbers(&self, row: usize) -> bool {
        self.cells(row).iter().any(Cell::is_number)
    }

    /// The column of a row's first cell that is not blank.
    pub fn start(&self, row: usize) -> usize {
        self.cells(row).iter().position(|cell| *cell != Cell::Blank).unwrap_or(0)
    }

    pub fn starts_with_word(&self, row: usize) -> bool {
        self.cell(row, self.start(row)).is_word()
    }

    /// Whether its first row may be the heading that pandas gives unnamed columns.
    pub fn numbers_its_columns(&self) -> bool {
        self.file.header_row.is_none() && self.value(0, 0) == Some(0.0) && counts_rows(self.cells(0).iter())
    }

    pub fn has_lines(&self) -> bool {
        self.dialect != Dialect::Cells
    }

    /// Such as `line 7`.
    pub fn place(&self, row: usize) -> String {
        self.places([row])
    }

    /// Such as `lines 3 and 7 to 9`, for rows in rising order.
    pub fn places(&self, rows: impl IntoIterator<Item = usize>) -> String {
        const MOST_RUNS: usize = 6;
        let rows: Vec<usize> = rows.into_iter().collect();
        let runs: Vec<[usize; 2]> = rows.chunk_by(|a, b| a + 1 == *b).map(|run| [run[0], run[run.len() - 1]]).collect();
        let show = |run: &[usize; 2]| match run.map(|row| self.rows[row].number) {
            [first, last] if first == last => first.to_string(),
            [first, last] => format!("{first} to {last}"),
        };
        let mut shown: Vec<String> = runs.iter().take(MOST_RUNS).map(show).collect();
        let more: usize = runs.iter().skip(MOST_RUNS).map(|[first, last]| last - first + 1).sum();
        shown.extend((more > 0).then(|| format!("{more} more")));
        let plural = if rows.len() == 1 { "" } else { "s" };
        let last = shown.pop().unwrap_or_default();
        let others = if shown.is_empty() { String::new() } else { format!("{} and ", shown.join(", ")) };
        format!("{}{plural} {others}{last}", if self.has_lines() { "line" } else { "row" })
    }

    pub fn not_a_number(&self, row: usize, cell: &Cell) -> Error {
        self.fault(row, &format!("`{}` is not a number", excerpt(&cell.shown())), cell.mend())
    }

    pub fn fault(&self, row: usize, complaint: &str, help: &str) -> Error {
        fault(format!("{}, {}: {complaint}", self.file.path, self.place(row)), help)
    }
}
