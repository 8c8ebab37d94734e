//! The cells of lines that are parted by tabs, semicolons, bars or commas.

use super::cell::{Cell, is_missing, number};

pub const COMMENT_MARKS: [&str; 5] = ["#", "--", "//", "!", "% "];

/// Calls `visit` with each record's first line's number, its text and its cells, and with none for a blank line.
/// Gives the line of a quote that runs on over rows of numbers.
pub fn read<'a>(text: &'a str, delimiter: u8, mut visit: impl FnMut(usize, &'a str, &mut Vec<Cell>)) -> Option<usize> {
    let mut builder = csv::ReaderBuilder::new();
    let mut reader = builder.has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes());
    let (mut record, mut row, mut start) = (csv::StringRecord::new(), Vec::new(), csv::Position::new());
    while reader.read_record(&mut record).unwrap_or(false) {
        let lines = text.get(start.byte() as usize..reader.position().byte() as usize).unwrap_or_default();
        let blanks = lines.len() - lines.trim_start_matches('\n').len();
        let line = start.line() as usize + blanks;
        let is_row = |line: &str| line.split(char::from(delimiter)).any(|cell| number(cell.trim()).is_some());
        if record.iter().any(|cell| cell.contains('\n') && cell.lines().any(is_row)) {
            return Some(line);
        }
        (0..blanks.min(1)).for_each(|_| visit(line, "", &mut row));
        add_cells(record.iter(), &mut row);
        visit(line, lines.trim_matches('\n'), &mut row);
        start = reader.position().clone();
    }
    None
}

pub fn add_cells<'a>(texts: impl Iterator<Item = &'a str>, row: &mut Vec<Cell>) {
    for cell in texts.map(|text| Cell::of(text.trim().trim_matches('"'))) {
        match cell.text().and_then(before_comment) {
            Some(last) => return row.push(last),
            None => row.push(cell),
        }
    }
}

/// A number that a comment follows, which ends the row.
fn before_comment(text: &str) -> Option<Cell> {
    let at = COMMENT_MARKS.iter().filter(|mark| **mark != "% ").filter_map(|mark| text.find(mark)).min()?;
    Some(Cell::of(&text[..at])).filter(|cell| cell.is_number() && text[..at].ends_with([' ', '\t']))
}

/// Whether a cell's text is numbers that another delimiter would part.
pub fn is_scrap(text: &str) -> bool {
    let pieces =
        || text.split(|c: char| c.is_ascii_whitespace() || ",;|".contains(c)).filter(|piece| !piece.is_empty());
    pieces().any(|piece| number(piece).is_some()) && pieces().all(|piece| number(piece).is_some() || is_missing(piece))
}
