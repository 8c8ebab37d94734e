//! What a reader of files says of the numbers that it gives: where they stood, and what stood around them.

use alloc::{string::String, vec::Vec};

#[derive(Clone, Debug, Default)]
pub struct Provenance {
    /// Such as a workbook's sheet, or an Eclipse keyword.
    pub part: Option<String>,
    /// Two of a table, or one of a field.
    pub columns: [ColumnSource; 2],
    /// Whether rows are numbered as the lines of a text.
    pub has_lines: bool,
    /// The first number in a table's first column, even if its row is not used.
    pub start: Option<f64>,
    /// What the clock read at time 0, if the times are a clock's.
    pub clock_zero: Option<String>,
    /// Such as `lines 2 to 9`.
    pub extent: Option<String>,
    /// What was left out that holds no data, such as a title.
    pub passed_over: Vec<String>,
    /// What was left out or changed among the data.
    pub notes: Vec<String>,
    pub order: Order,
    pub coordinates: Coordinates,
}

/// Where each of a field's values lies. What the file lacks is empty.
#[derive(Clone, Debug, Default)]
pub struct Coordinates {
    /// Along x, y and z, in any unit, and their headings.
    pub axes: Vec<Vec<f64>>,
    pub names: Vec<&'static str>,
    /// Otherwise they count cells.
    pub are_lengths: bool,
    pub cell_numbers: Vec<f64>,
}

impl Provenance {
    pub fn row_noun(&self) -> &'static str {
        if self.has_lines { "line" } else { "row" }
    }
}

#[derive(Clone, Debug, Default)]
pub struct ColumnSource {
    /// Such as ``column 2 `Pc (bar)` ``.
    pub label: Option<String>,
    pub has_heading: bool,
    pub units: Vec<StatedUnit>,
}

/// Text in a file that may be the unit of a column.
#[derive(Clone, Debug)]
pub struct StatedUnit {
    pub text: String,
    pub standing: Standing,
    /// Such as `` `Pc (bar)` on line 4``.
    pub place: String,
    /// Whether each number carries it, as `20%` does.
    pub is_in_cells: bool,
}

impl StatedUnit {
    pub fn new(text: &str, standing: Standing, place: String) -> Self {
        Self { text: text.into(), standing, place, is_in_cells: false }
    }
}

/// From the surest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    /// It stands where only a unit does: in brackets, in a row of units, or with each number.
    Declared,
    /// A word of the heading, as in `dp_bar`. It counts if it is a unit of the right kind.
    Word,
    /// It is near the column, but may not be meant for it.
    Nearby,
    /// It may be no unit at all, as the end of `Pcbar`. It only keeps a column from being taken as SI.
    Guess,
}

/// What a file shows of the order of a field's values, beyond their shape.
#[derive(Clone, Debug, Default)]
pub enum Order {
    #[default]
    Unknown,
    /// Lines of equally many numbers: a grid, or a list that is wrapped.
    Lines,
    /// Layer 1 is the top.
    Eclipse,
}
