//! Text with its columns parted by tabs, semicolons, commas, bars or spaces.

use super::sheet::{Cell, Sheet};
use crate::{Result, fault};

/// In order of preference, where they read a file equally well.
const DELIMITERS: [u8; 5] = *b"\t;,| ";
const SAMPLED_LINES: usize = 200;

/// Calls `visit` with each cell of a line. Quotes may hide a delimiter, though not a line's end.
fn split(line: &str, delimiter: u8, visit: &mut dyn FnMut(&str)) {
    if delimiter == b' ' {
        // A unit in brackets belongs to the heading before it.
        let line = line.trim_start().trim_start_matches(['#', '%', '!']).trim_start_matches("--");
        let joined = line.contains(['(', '[']).then(|| line.replace(" (", "(").replace(" [", "["));
        return joined.as_deref().unwrap_or(line).split_whitespace().for_each(|cell| visit(cell.trim_matches('"')));
    }
    if !line.contains('"') {
        return line.split(char::from(delimiter)).for_each(|cell| visit(cell.trim()));
    }
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .buffer_capacity(256)
        .from_reader(line.as_bytes());
    reader
        .records()
        .flatten()
        .for_each(|record| record.iter().for_each(|cell| visit(cell.trim().trim_matches('"').trim())));
}

fn is_comment(line: &str) -> bool {
    ["#", "--", "//", "!", "% "].iter().any(|mark| line.trim_start().starts_with(mark))
}

/// A comma counts as the decimal mark. A percent sign says what it means, so it is obeyed.
pub(super) fn number(text: &str) -> Option<f64> {
    if let Ok(plain) = text.parse() {
        return Some(plain);
    }
    let (digits, scale) = text.strip_suffix('%').map_or((text, 1.0), |digits| (digits.trim_end(), 100.0));
    digits
        .trim_start_matches('\'')
        .replace(',', ".")
        .replace('−', "-")
        .replace(['d', 'D'], "e")
        .parse::<f64>()
        .ok()
        .map(|value| value / scale)
}

/// The delimiter that leaves the most numbers, and the fewest scraps beside them.
fn delimiter(text: &str) -> u8 {
    let lines = || text.lines().filter(|line| !line.trim().is_empty()).take(SAMPLED_LINES);
    let score = |delimiter: u8| {
        let mut score = 0_i64;
        let mut heading_width = 0;
        for line in lines() {
            let mut numbers = 0;
            let mut scraps = 0;
            let mut words = 0;
            let mut unpointed = true;
            split(line, delimiter, &mut |cell| {
                *(if number(cell).is_some() { &mut numbers } else { &mut scraps }) += i64::from(!cell.is_empty());
                words += i64::from(number(cell).is_none() && cell.starts_with(char::is_alphabetic));
                unpointed &= !cell.contains('.');
            });
            if numbers == 0 || is_comment(line) {
                heading_width = if is_comment(line) { 0 } else { scraps };
            } else if delimiter == b',' && heading_width == 1 && numbers == 2 && unpointed {
                // One heading over two whole numbers is one column with a decimal comma.
                score -= 1;
            } else {
                // Beside two numbers, a word is a label; a comma may also have cut a number in two.
                let harmless = if numbers < 2 {
                    0
                } else if delimiter == b',' {
                    words
                } else {
                    scraps
                };
                score += numbers - 2 * (scraps - harmless).min(numbers);
            }
        }
        score
    };
    DELIMITERS.into_iter().rev().max_by_key(|&delimiter| score(delimiter)).unwrap_or(b',')
}

impl<'a> Sheet<'a> {
    pub fn of_text(name: &'a str, text: &str) -> Result<Self> {
        let delimiter = delimiter(text);
        let mut sheet = Self::new(name);
        let mut row = Vec::new();
        // The first number with a point, the first with a comma, and whether any comma cannot part thousands.
        let mut point = None;
        let mut comma = None;
        let mut surely_decimal = false;
        let mut has_data = false;
        for (line, index) in text.lines().zip(1..) {
            let comment = is_comment(line);
            if comment && has_data {
                continue;
            }
            let mut marks = [None, None];
            let mut numbers = 0;
            split(line.split(" #").next().filter(|_| !comment).unwrap_or(line), delimiter, &mut |cell| {
                row.push(match number(cell).filter(|_| !comment) {
                    Some(value) => {
                        numbers += 1;
                        if let Some(mark) = ['.', ',']
                            .iter()
                            .position(|&mark| cell.contains(mark))
                            .filter(|&mark| mark == 1 || point.is_none())
                        {
                            surely_decimal |= cell.split_once(',').is_some_and(|(whole, part)| {
                                part.len() != 3
                                    || !whole.trim_start_matches('-').starts_with(|c| ('1'..='9').contains(&c))
                            });
                            marks[mark] = Some((index, cell.to_owned()));
                        }
                        Cell::Number(value)
                    }
                    None if cell.is_empty() => Cell::Blank,
                    None => Cell::Text(cell.into()),
                });
            });
            if 2 * numbers > row.iter().filter(|cell| **cell != Cell::Blank).count() {
                let [with_point, with_comma] = marks;
                point = point.or(with_point);
                comma = comma.or(with_comma);
                has_data = true;
            }
            sheet.push(index, row.drain(..));
        }
        let help = "write decimals one way throughout, and nothing between thousands";
        match (point, comma) {
            (Some((first, a)), Some((second, b))) => Err(fault(
                format!(
                    "{name} has `{a}` in row {first} and `{b}` in row {second}, so a point or a comma marks thousands"
                ),
                help,
            )),
            (None, Some((row, text))) if !surely_decimal => {
                Err(fault(format!("{name}, row {row}: the comma in `{text}` could mark decimals or thousands"), help))
            }
            _ => Ok(sheet),
        }
    }
}
