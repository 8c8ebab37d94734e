//! Parts a sheet into blocks of numbers, each under its own heading. Notes on a sample make one, and the table another.

use std::ops::Range;

use super::cell::{Cell, Mark, counts_rows};
use super::heading::{Fit, MOST_ROWS, Shape, declares_unit, fit, holds_only_units};
use super::sheet::Sheet;

/// The labels of rows that sum up the rows above them, in lower case.
const STATISTICS: &str = "mean average avg total sum median std stdev sd count";
const EXTREMES: &str = "min max minimum maximum";

pub struct Block {
    /// The rows above its numbers.
    pub head: Range<usize>,
    /// From its first row of numbers to its last.
    pub body: Range<usize>,
}

/// Whether two rows of numbers are plainly not of one table.
fn differ(sheet: &Sheet, a: usize, b: usize) -> bool {
    let mut pairs = sheet.cells(a).iter().zip(sheet.cells(b));
    let clashes = pairs.any(|(a, b)| (a.is_number() && b.is_word()) || (a.is_word() && b.is_number()));
    let is_ragged =
        [a, b].map(|row| sheet.numbers(row)).iter().min() == Some(&1) && sheet.rows[a].width != sheet.rows[b].width;
    clashes || is_ragged
}

/// Whether the rows of words between a block and the next row of numbers are the heading of another block.
fn starts_anew(sheet: &Sheet, block: &Block, next: usize) -> bool {
    let between = block.body.end.max(next.saturating_sub(MOST_ROWS))..next;
    let last = block.body.end - 1;
    let shape = Shape::of(sheet, next..next + 1);
    let known = || block.head.clone().rev().take(MOST_ROWS).map(|row| sheet.cells(row));
    let has_other_shape = differ(sheet, last, next);
    let is_notes =
        block.body.len() == 1 && block.head.is_empty() || (sheet.starts_with_word(last) && sheet.numbers(last) == 1);
    let is_new_heading = |row: usize| {
        let cells = sheet.cells(row);
        let is_known = |cell: &Cell| cell.text().is_some() && known().any(|above| above.contains(cell));
        let follows_gap = (between.start..=row).any(|row| sheet.rows[row].follows_gap);
        let stands_out =
            !sheet.rows[row].is_comment && (is_notes || follows_gap || cells.iter().take(MOST_ROWS).any(is_known));
        match fit(sheet, row, &shape) {
            _ if known().any(|above| above == cells) || cells.iter().all(|cell| cell.text().is_none()) => false,
            Fit::Names(names) => has_other_shape || stands_out || declares_unit(&names) || holds_only_units(&names),
            Fit::Unclear => has_other_shape || (is_notes && stands_out),
            Fit::Other => false,
        }
    };
    let is_lone_note =
        block.body.len() == 1 && (sheet.starts_with_word(last) || sheet.numbers(last) < sheet.numbers(next));
    // GSLIB gives the number of columns between its title and their names.
    let is_count = block.body.len() == 1
        && sheet.cells(last) == [Cell::Number(1.0, Mark::Neither)]
        && !sheet.rows[next - 1].is_comment
        && !block.head.is_empty();
    is_count || (has_other_shape && is_lone_note) || between.clone().any(is_new_heading)
}

pub fn blocks(sheet: &Sheet) -> Vec<Block> {
    let mut blocks: Vec<Block> = Vec::new();
    for row in (0..sheet.rows.len()).filter(|&row| sheet.has_numbers(row)) {
        match blocks.last_mut() {
            Some(block) if block.body.end == row || !starts_anew(sheet, block, row) => block.body.end = row + 1,
            last => {
                let start = last.map_or(0, |block| block.body.end);
                blocks.push(Block { head: start..row, body: row..row + 1 });
            }
        }
    }
    blocks
}

impl Block {
    pub fn data<'a>(&self, sheet: &'a Sheet) -> impl DoubleEndedIterator<Item = usize> + Clone + use<'a> {
        self.body.clone().filter(|&row| sheet.has_numbers(row))
    }

    /// Takes off the rows at its ends that hold a number but are not data: a title, a heading, a note, or a mean.
    /// `is_read` says whether a column is one that the case asks for.
    pub fn trimmed(&self, sheet: &Sheet, is_read: &dyn Fn(usize) -> bool) -> Self {
        let starts_with_number = |row: &usize| !sheet.starts_with_word(*row);
        let has_label = |row: usize, labels: &str| {
            let is_label = |text: &str| {
                labels.split(' ').any(|label| label.eq_ignore_ascii_case(text.trim_end_matches([':', '.'])))
            };
            sheet.cell(row, sheet.start(row)).text().is_some_and(is_label)
        };
        let mut body = self.body.clone();
        if let Some((first, last)) =
            self.data(sheet).find(starts_with_number).zip(self.data(sheet).rfind(starts_with_number))
        {
            let is_alike = |row: usize| {
                let same = |column: usize| sheet.cell(row, column).is_number() == sheet.cell(first, column).is_number();
                (sheet.start(row) + 1..sheet.cells(first).len()).all(same)
                    && sheet.cells(row).len() <= sheet.rows[first].width
            };
            let is_headed =
                self.head.clone().rev().take(MOST_ROWS).any(|above| sheet.rows[above].width >= sheet.rows[first].width);
            // A row that is as the others but for a label is data, if the label's column is not read.
            let is_labelled_data = |&row: &usize| {
                let label = sheet.start(row);
                is_alike(row) && (sheet.cell(first, label) == &Cell::Blank || (!is_read(label) && is_headed))
            };
            // One that follows the others at once may have a slip in its first number.
            let continues = |row: &usize| {
                is_labelled_data(row) || (is_alike(*row) && sheet.has_numbers(*row) && !sheet.rows[*row].follows_gap)
            };
            let above = (body.start..first).rev().take_while(is_labelled_data).last();
            let below = (last + 1..body.end).take_while(continues).last();
            body = above.unwrap_or(first)..below.unwrap_or(last) + 1;
        }
        // pandas heads unnamed columns with their numbers, and its index with nothing.
        if let [Cell::Blank, rest @ ..] = sheet.cells(body.start)
            && counts_rows(rest.iter())
            && body.len() > 1
            && sheet.cell(body.start + 1, 0).is_number()
        {
            body.start += 1;
        }
        let sums_up = |&row: &usize| !sheet.has_numbers(row) || has_label(row, STATISTICS) || has_label(row, EXTREMES);
        let footer = (body.start + 1..body.end).rev().take_while(sums_up).last().unwrap_or(body.end);
        if (footer..body.end).any(|row| has_label(row, STATISTICS)) {
            body.end = footer;
        }
        Self { head: self.head.start..body.start, body }
    }

    /// Takes in the rows next to it whose readings are all missing or mistyped.
    pub fn with_unread_ends(self, sheet: &Sheet, shape: &Shape) -> Self {
        let is_unread = |row: usize| {
            let cells = || shape.numeric.iter().map(|&column| sheet.cell(row, column));
            let is_like_row = cells().all(|cell| cell.is_missing() || cell.is_mistyped()) && cells().next().is_some();
            is_like_row && !sheet.rows[row].is_comment
        };
        // Dashes under a heading are its units or a rule, and a date alone above a column is its title.
        let is_heading = |row: usize| match sheet.cells(row) {
            [only] if only.is_mistyped() => true,
            cells => cells.iter().all(|cell| cell.shown().chars().all(|c| "-–—".contains(c))),
        };
        let start = self.head.clone().rev().take_while(|&row| is_unread(row) && !is_heading(row)).last();
        let last = (self.body.end..sheet.rows.len()).take_while(|&row| is_unread(row)).last();
        let body = start.unwrap_or(self.body.start)..last.map_or(self.body.end, |last| last + 1);
        Self { head: self.head.start..body.start, body }
    }
}
