//! Finds the table in a sheet: its heading, the columns that are asked for, and its rows. Tables and fields share this.

use permeate_core::provenance::Provenance;
use permeate_core::{Choice, Error};

use super::block::{Block, blocks};
use super::cell::{Cell, counts_rows};
use super::dialect::Need;
use super::heading::{Head, Shape};
use super::sheet::{Dialect, Sheet};
use crate::{Result, excerpt, fault};

/// Headings of a column that only numbers the rows, in lower case.
const INDEX_NAMES: [&str; 10] = ["", "unnamed: 0", "index", "#", "no", "no.", "nr", "nr.", "id", "row"];
const MOST_LISTED: usize = 100;

pub struct Layout<'a> {
    pub sheet: &'a Sheet<'a>,
    pub block: Block,
    pub shape: Shape,
    pub head: Head,
    /// Which of the head's fitted rows names the columns.
    pub named_in: Option<usize>,
    /// All that lies outside the table.
    pub provenance: Provenance,
}

fn wanted_names(choices: &[Option<Choice>]) -> impl Iterator<Item = &str> {
    choices.iter().filter_map(|choice| if let Some(Choice::Name(name)) = choice { Some(name.as_str()) } else { None })
}

impl<'a> Layout<'a> {
    fn of_block(sheet: &'a Sheet<'a>, whole: &Block, choices: &[Option<Choice>]) -> Self {
        let with = |block: Block| {
            let shape = Shape::of(sheet, block.body.clone());
            let block = block.with_unread_ends(sheet, &shape);
            let head = Head::of(sheet, block.head.clone(), &shape);
            let has_all =
                |&index: &usize| wanted_names(choices).all(|name| head.find(sheet, name, Some(index)).is_some());
            let by_name = wanted_names(choices)
                .next()
                .and_then(|_| (0..head.samples).rev().chain(0..head.fitted.len()).find(has_all));
            let given = head.fitted.iter().position(|(row, _)| Some(sheet.rows[*row].number) == sheet.file.header_row);
            let named_in = given.or(by_name).or_else(|| head.likely(sheet));
            Self { sheet, block, shape, head, named_in, provenance: sheet.provenance.clone() }
        };
        let narrow = with(whole.trimmed(sheet, &|_| true));
        let read: Option<Vec<usize>> = choices.iter().map(|choice| narrow.column(choice.as_ref()?).ok()).collect();
        let is_under_heading = narrow.heading_row().is_some_and(|row| !sheet.has_numbers(row));
        match read.filter(|_| is_under_heading && narrow.block.body != whole.body) {
            Some(read) => with(whole.trimmed(sheet, &|column| read.contains(&column))),
            None => narrow,
        }
    }

    pub fn find(sheet: &'a Sheet<'a>, choices: &[Option<Choice>], need: Need) -> Result<Self> {
        let mut blocks = blocks(sheet);
        blocks.truncate(if sheet.file.header_row > Some(0) { 1 } else { usize::MAX });
        let least = if matches!(need, Need::TwoColumns) { 2 } else { 1 };
        // A label with one number may be a note on the sample.
        let weight_of_row = |row: usize| match (sheet.numbers(row), sheet.starts_with_word(row)) {
            (numbers, _) if numbers < least => 0,
            (numbers, is_labelled) => numbers * if is_labelled { 1 } else { 4 },
        };
        let is_table = |block: &Block| block.data(sheet).filter(|&row| weight_of_row(row) > 1).nth(1).is_some();
        let has_names = |layout: &Self| wanted_names(choices).all(|name| layout.head.find(sheet, name, None).is_some());
        let rank = |layout: &Self| {
            let data = layout.block.data(sheet);
            let fills_mesh = matches!(need, Need::Field(cells) if cells == data.clone().count() as u64);
            // Notes may happen to be as many as the cells. They come first, and of equals the last is taken.
            let weight: usize =
                data.filter(|&row| !fills_mesh || !sheet.starts_with_word(row)).map(weight_of_row).sum();
            (has_names(layout), fills_mesh, weight)
        };
        let layouts = blocks.iter().map(|block| Self::of_block(sheet, block, choices));
        let Some((chosen, mut layout)) = layouts.enumerate().max_by_key(|(_, layout)| rank(layout)) else {
            let mistyped =
                |row: usize| Some(sheet.not_a_number(row, sheet.cells(row).iter().find(|cell| cell.is_mistyped())?));
            let help = "write plain numbers, parted by commas, semicolons, tabs or spaces";
            let first =
                (0..sheet.rows.len()).filter(|&row| !sheet.rows[row].is_comment).rev().map_while(mistyped).last();
            return Err(first.unwrap_or_else(|| fault(format!("{} holds no numbers", sheet.file.path), help)));
        };
        let is_named = wanted_names(choices).next().is_some();
        let is_rival = |&(index, other): &(usize, &Block)| {
            let could_be = is_table(other) || (is_named && !sheet.starts_with_word(other.body.start));
            index != chosen && could_be && has_names(&layout) && has_names(&Self::of_block(sheet, other, choices))
        };
        if let Some((index, _)) = blocks.iter().enumerate().find(is_rival) {
            let [first, second] =
                [index.min(chosen), index.max(chosen)].map(|index| sheet.place(blocks[index].body.start));
            let help = "choose one with `header_row`; if what stands between them is only a remark, remove it";
            return Err(fault(format!("{} holds two tables, from {first} and from {second}", sheet.file.path), help));
        }
        let under_heading = layout.heading_row().filter(|_| is_named && has_names(&layout) && layout.head.samples == 0);
        if let Some(row) =
            under_heading.and_then(|heading| (heading + 1..layout.block.body.start).find(|&row| sheet.has_numbers(row)))
        {
            return Err(sheet.not_a_number(row, sheet.cell(row, sheet.start(row))));
        }
        layout.account_for_the_rest();
        Ok(layout)
    }

    fn account_for_the_rest(&mut self) {
        let sheet = self.sheet;
        let body = self.block.body.clone();
        let heading = self.heading_row().unwrap_or(body.start);
        // Numbers that a reader could take for rows of the table.
        let is_like_data =
            |&row: &usize| sheet.has_numbers(row) && (row > heading || (row < heading && !sheet.starts_with_word(row)));
        let is_heading = |row: usize| row >= heading && self.head.fitted.iter().any(|(fitted, _)| *fitted == row);
        let outside = (0..body.start).chain(body.end..sheet.rows.len());
        let (like_data, words): (Vec<usize>, Vec<usize>) =
            outside.filter(|row| is_like_data(row) || !is_heading(*row)).partition(is_like_data);
        let provenance = &mut self.provenance;
        provenance.has_lines = sheet.has_lines();
        provenance.extent = Some(sheet.places(body));
        if !like_data.is_empty() {
            provenance.notes.push(format!("skipped {}: numbers outside the table", sheet.places(like_data)));
        }
        if !words.is_empty() {
            provenance.passed_over.push(format!("skipped {}: titles or notes", sheet.places(words)));
        }
    }

    pub fn heading_row(&self) -> Option<usize> {
        Some(self.head.fitted[self.named_in?].0)
    }

    /// Empty, if the column has none.
    pub fn name(&self, column: usize) -> &str {
        self.named_in.and_then(|index| self.head.fitted[index].1.get(column)).map_or("", String::as_str)
    }

    pub fn names(&self) -> Vec<String> {
        (0..self.shape.widest.min(MOST_LISTED)).map(|column| excerpt(self.name(column))).collect()
    }

    pub fn listing(&self) -> String {
        let names =
            self.names().into_iter().zip(1..).map(|(name, number)| format!("{number} {name}").trim().to_owned());
        format!("its columns are: {}", names.collect::<Vec<_>>().join(", "))
    }

    fn unclear_heading(&self, row: usize) -> Error {
        let complaint = format!("the heading does not part into the {} cells that the rows have", self.shape.usual);
        let help = match self.sheet.dialect {
            Dialect::Spaced => {
                "give each column a heading, in quotes if it has several words; or choose columns by number, from 1"
            }
            _ => {
                "give each column a heading, that of the rows' names too; numbers with a decimal comma need semicolons between them"
            }
        };
        self.sheet.fault(row, &complaint, help)
    }

    /// From 0.
    pub fn column(&self, choice: &Choice) -> Result<usize> {
        let Self { sheet, head, .. } = self;
        let wanted = match choice {
            Choice::Number(number) if (1..=self.shape.widest).contains(number) => return Ok(number - 1),
            Choice::Number(number) => {
                return Err(fault(format!("{} has no column {number} of numbers", sheet.file.path), &self.listing()));
            }
            Choice::Name(name) => name,
        };
        let found = self
            .named_in
            .and_then(|index| head.find(sheet, wanted, Some(index)))
            .or_else(|| head.find(sheet, wanted, None));
        match (found.as_ref().map(|(index, columns)| (head.fitted[*index].0, &columns[..])), head.unclear) {
            (Some((row, &[column])), unclear) if unclear.is_none_or(|unclear| unclear < row) => Ok(column),
            (Some((row, [first, second, ..])), _) => Err(sheet.fault(
                row,
                &format!("two columns are called `{wanted}`, {} and {}", first + 1, second + 1),
                &format!("give its whole heading or its number; {}", self.listing()),
            )),
            (_, Some(row)) => Err(self.unclear_heading(row)),
            _ => {
                let labels = |row: &usize| {
                    sheet
                        .cell(*row, sheet.start(*row))
                        .text()
                        .is_some_and(|label| super::name::likeness(label, wanted).is_some())
                };
                Err(match (0..sheet.rows.len()).take(MOST_LISTED).find(|row| sheet.numbers(*row) > 1 && labels(row)) {
                    Some(row) => sheet.fault(
                        row,
                        &format!("`{wanted}` names a row, but data are read from columns"),
                        "transpose the table",
                    ),
                    None => fault(format!("{} has no column `{wanted}`", sheet.file.path), &self.listing()),
                })
            }
        }
    }

    /// Whether a column only numbers the rows, as pandas and R write one.
    pub fn is_index(&self, column: usize) -> bool {
        let is_first = self.shape.numeric.first() == Some(&column) && self.shape.numeric.len() > 1;
        let is_named_so = self.named_in.is_some() && INDEX_NAMES.contains(&self.name(column).to_lowercase().as_str());
        let cells = || self.block.data(self.sheet).map(|row| self.sheet.cell(row, column));
        let is_whole = |cell: &Cell| matches!(cell, Cell::Number(value, _) if value.fract() == 0.0);
        is_first && is_named_so && (counts_rows(cells()) || (self.name(column).is_empty() && cells().all(is_whole)))
    }

    /// Refuses rows in which a delimiter may have cut a number in two, and so moved the cells after it.
    pub fn check_rows_against_heading(&self) -> Result<()> {
        let sheet = self.sheet;
        if let Some(row) =
            self.head.unclear.filter(|_| sheet.dialect == Dialect::Delimited(b',') && !self.shape.has_points)
        {
            let is_cut = sheet.rows[row].width > 1
                && !sheet.rows[row].is_comment
                && !(self.shape.has_row_names && sheet.rows[row].width + 1 == self.shape.usual);
            return if is_cut { Err(self.unclear_heading(row)) } else { Ok(()) };
        }
        let Some((heading, names)) = self.named_in.map(|index| &self.head.fitted[index]) else { return Ok(()) };
        let width = match sheet.dialect {
            Dialect::Delimited(b',') => names.len().max(sheet.rows[*heading].width),
            Dialect::Spaced => names.len(),
            _ => return Ok(()),
        };
        let overruns = |row: &usize| sheet.cell(*row, width).is_number();
        let Some(row) = self.block.data(sheet).find(overruns) else { return Ok(()) };
        if self.block.data(sheet).all(|row| overruns(&row)) {
            return Ok(());
        }
        let complaint = format!("this row has more numbers than the heading on {} has cells", sheet.place(*heading));
        Err(sheet.fault(
            row,
            &complaint,
            "write nothing between thousands, and decimals with a point; or give the last column a heading",
        ))
    }
}
