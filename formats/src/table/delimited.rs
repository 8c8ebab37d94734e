//! The cells of a line that is parted by tabs, semicolons, bars or commas.

use std::cell::RefCell;
use std::mem::take;

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};

use super::cell::{Cell, is_missing, number};

/// A heading in a spreadsheet's cell may run over a few lines.
const MOST_LINES_A_CELL: usize = 5;
pub const COMMENT_MARKS: [&str; 5] = ["#", "--", "//", "!", "% "];

/// Whether a cell opens a quote that the text does not close. A lone quote is a ditto mark.
fn is_left_open(text: &str, delimiter: u8) -> bool {
    let mut is_open = false;
    let mut starts_cell = true;
    let mut bytes = text.bytes().peekable();
    while let Some(byte) = bytes.next() {
        if byte == b'"' && is_open {
            is_open = bytes.next_if_eq(&b'"').is_some();
        } else if byte == b'"' && starts_cell {
            is_open = true;
        }
        starts_cell = !is_open && (byte == delimiter || (starts_cell && byte == b' '));
    }
    is_open
}

/// Each record's first line's number, and its text. A quoted cell may hold the end of a line.
pub fn records(text: &str, delimiter: u8) -> impl Iterator<Item = (usize, &str)> {
    let mut rest = text;
    let mut number = 1;
    std::iter::from_fn(move || {
        let mut ends = rest.match_indices('\n').map(|(at, _)| at).chain([rest.len()]).zip(1..=MOST_LINES_A_CELL);
        let first = ends.next().filter(|_| !rest.is_empty())?;
        let line = &rest[..first.0];
        let has_ditto = || line.split(char::from(delimiter)).any(|cell| cell.trim() == "\"");
        let runs_on = line.contains('"') && is_left_open(line, delimiter) && !has_ditto();
        let closes = |&(end, _): &(usize, usize)| !is_left_open(&rest[..end], delimiter);
        // A quote that was never closed must not swallow the rows up to the next one.
        let ends_cell = |&(end, _): &(usize, usize)| {
            rest[first.0..end]
                .split_once('"')
                .is_some_and(|(_, after)| after.bytes().next().is_none_or(|next| next == delimiter || next == b'"'))
        };
        let (end, lines) = runs_on.then(|| ends.find(closes).filter(ends_cell)).flatten().unwrap_or(first);
        let record = (number, &rest[..end]);
        rest = rest.get(end + 1..).unwrap_or("");
        number += lines;
        Some(record)
    })
}

thread_local! {
    /// With its delimiter. Building one takes as long as reading a hundred rows.
    static READER: RefCell<Option<(u8, Reader)>> = const { RefCell::new(None) };
}

/// Calls `visit` with the text of each cell.
fn split(record: &str, delimiter: u8, visit: &mut dyn FnMut(&str)) {
    let mark = char::from(delimiter);
    // The CSV reader would make one number of `"1",5`, where the delimiter is another.
    let is_glued = || !record.contains(mark) && mark != ',' && record.contains("\",");
    if !record.contains('"') || is_left_open(record, delimiter) || is_glued() {
        return record.split(mark).for_each(|cell| visit(cell.trim().trim_start_matches('"')));
    }
    // It would also take a quote after a space for text.
    let tight = record.trim_start_matches(' ').replace(&format!("{mark} \""), &format!("{mark}\""));
    let kept = READER.take().filter(|(known, _)| *known == delimiter);
    let (_, mut reader) = kept.unwrap_or_else(|| (delimiter, ReaderBuilder::new().delimiter(delimiter).build()));
    reader.reset();
    let mut rest = tight.as_bytes();
    let mut cell = vec![0; rest.len() + 1];
    let mut length = 0;
    loop {
        let (outcome, read, written) = reader.read_field(rest, &mut cell[length..]);
        rest = &rest[read..];
        length += written;
        match outcome {
            ReadFieldResult::InputEmpty => {}
            ReadFieldResult::Field { .. } => {
                visit(String::from_utf8_lossy(&cell[..take(&mut length)]).trim().trim_matches('"').trim())
            }
            ReadFieldResult::End | ReadFieldResult::OutputFull => return READER.set(Some((delimiter, reader))),
        }
    }
}

/// A comment that follows a number ends the row.
pub fn cells(record: &str, delimiter: u8, row: &mut Vec<Cell>) {
    let mut has_ended = false;
    split(record, delimiter, &mut |text| {
        if has_ended {
            return;
        }
        let cell = Cell::of(text);
        let before_comment = || {
            let at = COMMENT_MARKS.iter().filter(|mark| **mark != "% ").filter_map(|mark| text.find(mark)).min()?;
            Some(Cell::of(&text[..at])).filter(|cell| cell.is_number() && text[..at].ends_with([' ', '\t']))
        };
        let commented = cell.text().and_then(|_| before_comment());
        has_ended = commented.is_some();
        row.push(commented.unwrap_or(cell));
    });
}

/// Whether a cell's text is numbers that another delimiter would part.
pub fn is_scrap(text: &str) -> bool {
    let pieces =
        || text.split(|c: char| c.is_ascii_whitespace() || ",;|".contains(c)).filter(|piece| !piece.is_empty());
    pieces().any(|piece| number(piece).is_some()) && pieces().all(|piece| number(piece).is_some() || is_missing(piece))
}
