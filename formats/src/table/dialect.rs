//! Finds what parts the cells of a text, from the lines at its two ends.

use permeate_core::loading::is_unit;

use super::cell::{Cell, counts_rows};
use super::delimited::{self, COMMENT_MARKS};
use super::sheet::Dialect;
use super::spaced;

const COMMA: Dialect = Dialect::Delimited(b',');
const SEMICOLON: Dialect = Dialect::Delimited(b';');
const BAR: Dialect = Dialect::Delimited(b'|');
pub const TAB: Dialect = Dialect::Delimited(b'\t');
/// In order of preference, where they read a file equally well.
const DIALECTS: [Dialect; 5] = [TAB, SEMICOLON, BAR, COMMA, Dialect::Spaced];
/// From each end of a file.
const SAMPLED_LINES: usize = 150;

/// What is asked of a file, which tells one column of `0,25` from two.
#[derive(Clone, Copy)]
pub enum Need {
    TwoColumns,
    /// So many values.
    Field(u64),
}

pub fn cells(line: &str, dialect: Dialect) -> Vec<Cell> {
    let mut row = Vec::new();
    match dialect {
        // A reader of CSV takes long to set up, and only quotes need one.
        Dialect::Delimited(mark) if !line.contains('"') => delimited::add_cells(line.split(char::from(mark)), &mut row),
        Dialect::Delimited(delimiter) => _ = delimited::read(line, delimiter, |_, _, cells| row.append(cells)),
        _ => spaced::cells(line, false, &mut row),
    }
    row
}

pub fn is_marked(line: &str) -> bool {
    COMMENT_MARKS.iter().any(|mark| line.trim_start().starts_with(mark))
}

/// As `#2` does, which may be a sample's label or a row that is commented out.
pub fn starts_with_ordinal(line: &str) -> bool {
    line.trim_start().strip_prefix('#').is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
}

/// The lines at both ends of a text that are not blank.
pub fn sample(text: &str) -> Vec<&str> {
    let mut lines = text.lines().filter(|line| !line.trim().is_empty());
    let first: Vec<&str> = lines.by_ref().take(SAMPLED_LINES).collect();
    let mut last: Vec<&str> = lines.rev().take(SAMPLED_LINES).collect();
    last.reverse();
    [first, last].concat()
}

/// How much a line looks like a row of data in a dialect. Words with a number may be a note, or mere prose.
fn vote(line: &str, dialect: Dialect) -> i64 {
    let row = cells(line, dialect);
    let is_spaced = dialect == Dialect::Spaced;
    let texts = || row.iter().filter_map(Cell::text);
    if texts().any(delimited::is_scrap) {
        return -10;
    }
    if (is_spaced && texts().any(|text| text.contains([',', ';', '|'])))
        || (row.len() == 1 && !(is_spaced && line.contains(',')))
    {
        return 0;
    }
    match (row.iter().filter(|cell| cell.is_number()).count(), row.first().is_some_and(Cell::is_word)) {
        (0, _) => 0,
        (_, false) => 20,
        (_, true) if is_spaced => 1,
        (1, true) => 4,
        (_, true) => 10,
    }
}

/// Whether a line is like `12,5`, or like `12`.
fn is_bare(line: &str) -> bool {
    line.split(',').count() <= 2 && line.trim().bytes().all(|byte| byte.is_ascii_digit() || b",-+eE".contains(&byte))
}

/// Whether bare lines are one column with decimal commas, and not two of whole numbers.
fn is_one_column(heading: Option<&str>, lines: &[&str]) -> bool {
    let wholes: Vec<Cell> =
        lines.iter().take(SAMPLED_LINES / 2).map(|line| cells(line, COMMA).swap_remove(0)).collect();
    let is_indexed = wholes.len() > 2 && counts_rows(wholes.iter());
    // No program writes a whole number as `08`.
    let is_decimal =
        |line: &&str| line.trim().split_once(',').is_none_or(|(_, part)| part.len() > 1 && part.starts_with('0'));
    let is_sure = lines.iter().any(is_decimal) || lines.iter().all(|line| line.trim().starts_with("0,"));
    let names_two = |heading: &str| {
        heading.split_once(',').is_some_and(|(_, second)| !is_unit(second.trim()) && !heading.starts_with('"'))
    };
    !is_indexed && heading.map_or(is_sure, |heading| !names_two(heading) || (is_sure && is_marked(heading)))
}

pub fn find(text: &str, sample: &[&str], need: Need, given: Option<u8>) -> Dialect {
    // Excel's way to say it.
    let declared = || sample.first()?.trim_matches('"').strip_prefix("sep=")?.bytes().next().filter(u8::is_ascii);
    if let Some(delimiter) = given.or_else(declared) {
        return if delimiter == b' ' { Dialect::Spaced } else { Dialect::Delimited(delimiter) };
    }
    let lines = || sample.iter().copied().filter(|line| !is_marked(line) || starts_with_ordinal(line));
    let votes = |dialect: &Dialect| lines().map(|line| vote(line, *dialect)).sum::<i64>();
    // A comma may be a decimal mark or a delimiter. It is a mark if another dialect reads every line that has one.
    let is_decimal_in = |dialect: Dialect| {
        let is_whole = |line: &str| cells(line, dialect).iter().filter_map(Cell::text).all(|text| !text.contains(','));
        let has_cells = |line: &str| cells(line, dialect).len() > 1;
        let is_heading = |line: &str| !cells(line, dialect).iter().any(Cell::is_number);
        let shows_cells = match dialect {
            Dialect::Spaced => {
                lines().any(|line| is_heading(line) && has_cells(line))
                    && lines().filter(|line| line.contains(',')).any(has_cells)
            }
            _ => votes(&dialect) > 0 && lines().any(|line| line.contains(',')),
        };
        shows_cells && lines().all(is_whole)
    };
    let best = match DIALECTS.into_iter().rev().max_by_key(votes).unwrap_or(COMMA) {
        best @ (COMMA | Dialect::Spaced) => [SEMICOLON, BAR, TAB, Dialect::Spaced]
            .into_iter()
            .find(|&dialect| (best == COMMA || dialect != TAB) && is_decimal_in(dialect))
            .unwrap_or(best),
        best => best,
    };
    // Spaces part whatever tabs do, and titles besides, but they lose blank cells.
    let mixes_spaces = || lines().any(|line| cells(line, TAB).iter().filter_map(Cell::text).any(delimited::is_scrap));
    if best == Dialect::Spaced
        && 2 * votes(&TAB) > votes(&best)
        && lines().any(|line| line.contains('\t'))
        && !mixes_spaces()
    {
        return TAB;
    }
    let is_data = |line: &&str| !is_marked(line) && cells(line, best).first().is_some_and(Cell::is_number);
    let data: Vec<&str> = sample.iter().copied().filter(is_data).collect();
    if !data.iter().all(|line| is_bare(line)) || !data.iter().any(|line| line.contains(',')) {
        return best;
    }
    let heading = sample.iter().copied().take_while(|line| !is_data(line)).last();
    let is_list =
        |cells: u64| 2 * text.lines().filter(|line| is_bare(line) && !line.trim().is_empty()).count() as u64 > cells;
    if matches!(need, Need::Field(cells) if is_list(cells) && is_one_column(heading, &data)) { TAB } else { COMMA }
}
