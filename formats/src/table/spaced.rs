//! Lines whose cells are parted by spaces, which may also stand inside a heading or a label.

use std::ops::Range;

use permeate_core::loading::is_unit;

use super::cell::{Cell, is_missing};
use super::delimited::COMMENT_MARKS;

/// A stretch of a line, in bytes.
type Span = Range<usize>;

/// What is in quotes or brackets is one word.
fn words(line: &str) -> Vec<Span> {
    let is_space = |c: char| c.is_ascii_whitespace();
    let mut found = Vec::new();
    let mut at = 0;
    while let Some(start) = line[at..].find(|c| !is_space(c)).map(|offset| at + offset) {
        let end_from = |from: usize| line[from..].find(is_space).map_or(line.len(), |offset| from + offset);
        let word = &line[start..end_from(start)];
        let closer = match word.as_bytes()[0] {
            quote @ (b'"' | b'\'') => Some(char::from(quote)),
            _ => [('(', ')'), ('[', ']')].iter().find(|(open, _)| word.contains(*open)).map(|(_, close)| *close),
        };
        // No heading is longer, and a search to the line's end for each word would be slow.
        let close =
            closer.and_then(|closer| line[start..].char_indices().take(200).skip(1).find(|(_, c)| *c == closer));
        at = end_from(close.map_or(start, |(offset, _)| start + offset));
        found.push(start..at);
    }
    found
}

fn unquoted(word: &str) -> &str {
    word.trim_matches('"')
}

/// A unit joins the number before it, and a comment after a number ends the row. With `joins_labels`, so do
/// the words of a label join.
fn placed_cells(line: &str, joins_labels: bool) -> Vec<(Span, Cell)> {
    let mut cells: Vec<(Span, Cell)> = Vec::new();
    for span in words(line) {
        let word = &line[span.clone()];
        let cell = Cell::of(unquoted(word));
        if let Some((before, last)) = cells.last_mut().filter(|_| cell.text().is_some()) {
            let joined = || Cell::of(&line[before.start..span.end]);
            let is_next = before.end + 1 == span.start;
            if last.is_number() && ["#", "//", "!"].iter().any(|mark| word.starts_with(mark)) {
                break;
            }
            let is_own_unit = matches!(last, Cell::Number(..)) && (word == "%" || (word.len() > 1 && word != "in"));
            let is_label = joins_labels && last.text().is_some() && !word.starts_with('"');
            if is_next && (is_label || (is_own_unit && joined().is_number())) {
                *last = joined();
                before.end = span.end;
                continue;
            }
        }
        cells.push((span, cell));
    }
    cells
}

pub fn cells(line: &str, joins_labels: bool, row: &mut Vec<Cell>) {
    if line.bytes().all(|byte| byte.is_ascii_digit() || b" \t.,+-eE".contains(&byte)) {
        row.extend(line.split_ascii_whitespace().map(Cell::of));
    } else {
        row.extend(placed_cells(line, joins_labels).into_iter().map(|(_, cell)| cell));
    }
}

fn has_wide_gap(line: &str) -> bool {
    line.trim_end().contains("  ")
}

/// For each span of a line, the column of `model` that stands above or below it, if each has one of its own.
fn columns_under(line: &str, spans: &[Span], model: &str) -> Option<Vec<usize>> {
    const MOST_COLUMNS: usize = 1000;
    let in_characters = |text: &str, span: &Span| text[..span.start].chars().count()..text[..span.end].chars().count();
    let columns = Some(placed_cells(model, true)).filter(|columns| columns.len().max(spans.len()) <= MOST_COLUMNS)?;
    let columns: Vec<Span> = columns.iter().map(|(span, _)| in_characters(model, span)).collect();
    let under = |span: &Span| {
        let span = in_characters(line, span);
        let overlap =
            |&column: &usize| span.end.min(columns[column].end).saturating_sub(span.start.max(columns[column].start));
        let is_flush = |&column: &usize| span.start == columns[column].start || span.end == columns[column].end;
        (0..columns.len())
            .find(is_flush)
            .or((0..columns.len()).filter(|column| overlap(column) > 0).max_by_key(overlap))
    };
    let found: Vec<usize> = spans.iter().map(under).collect::<Option<_>>()?;
    (found.is_sorted_by(|a, b| a < b) && !line.contains('\t') && !model.contains('\t')).then_some(found)
}

/// The cells of a row that has fewer than the full row `model`, if its gaps show which it lacks.
pub fn with_gaps(line: &str, model: &str) -> Option<Vec<Cell>> {
    if !has_wide_gap(model) && !model.starts_with(' ') && !model.contains('\t') {
        let row: Vec<Cell> = line.trim_end().split(' ').map(Cell::of).collect();
        return (has_wide_gap(line) && row.len() <= model.split(' ').count()).then_some(row);
    }
    let (spans, cells): (Vec<Span>, Vec<Cell>) = placed_cells(line, true).into_iter().unzip();
    let mut row = Vec::new();
    for (column, cell) in columns_under(line, &spans, model)?.into_iter().zip(cells) {
        row.resize(column, Cell::Blank);
        row.push(cell);
    }
    Some(row)
}

/// The ways to group the words of a heading into names, from the surest.
fn groupings(line: &str, words: &[Span]) -> Vec<Vec<Span>> {
    let group = |joins: &dyn Fn(&Span, &Span) -> bool| {
        let groups = words.chunk_by(joins);
        groups.map(|group| group[0].start..group[group.len() - 1].end).collect::<Vec<_>>()
    };
    let word = |span: &Span| &line[span.clone()];
    let is_bracketed = |span: &Span| word(span).starts_with(['(', '[']);
    let is_close = |a: &Span, b: &Span| &line[a.end..b.start] == " " && !word(b).starts_with(['"', '\'']);
    let is_link = |span: &Span| ["/", "in"].contains(&word(span));
    let is_units_row = !words.first().is_some_and(is_link)
        && words.iter().all(|span| is_bracketed(span) || is_unit(word(span)) || is_missing(word(span)));
    let attaches =
        |a: &Span, b: &Span| !is_units_row && (is_bracketed(b) || is_link(a) || is_link(b) || word(a).ends_with(','));
    let is_bare_unit = |span: &Span| (word(span).len() > 1 || word(span) == "%") && is_unit(word(span));
    let ends_name = |span: &Span| word(span).ends_with([')', ']']);
    vec![
        group(&|a, b| is_close(a, b) || attaches(a, b)),
        group(&attaches),
        group(&|a, b| attaches(a, b) || is_bare_unit(b)),
        group(&|a, b| attaches(a, b) || is_bare_unit(b) || (!ends_name(a) && !word(b).starts_with(char::is_uppercase))),
        group(&|a, b| attaches(a, b) || !ends_name(a)),
    ]
}

/// A heading's name for each column of the row `model`, if it can be parted into a number of them that `counts` holds.
pub fn names(line: &str, model: &str, counts: Range<usize>) -> Option<Vec<String>> {
    let all = words(line);
    let is_mark = |span: &Span| COMMENT_MARKS.iter().any(|mark| line[span.clone()] == *mark.trim_end());
    // A mark may also be a name or a unit, as in `# t dp` and `% bar`.
    let unmarked = if all.first().is_some_and(is_mark) { &all[1..] } else { &all[..] };
    let candidates = [groupings(line, unmarked), groupings(line, &all).into_iter().take(2).collect()].concat();
    let name = |span: &Span| unquoted(&line[span.clone()]).to_owned();
    let by_count = |groups: &Vec<Span>| counts.contains(&groups.len()).then(|| groups.iter().map(name).collect());
    let by_position = |groups: &Vec<Span>| {
        let columns = columns_under(line, groups, model).filter(|_| has_wide_gap(model) || has_wide_gap(line))?;
        let mut names = vec![String::new(); counts.start.max(columns.last()? + 1)];
        columns.iter().zip(groups).for_each(|(&column, span)| names[column] = name(span));
        (columns.last()? + 1 >= counts.start).then_some(names)
    };
    // R and pandas leave the column of their rows' names without a heading. R quotes them, and pandas leaves a space.
    let starts_later = |line: &str| line.len() - line.trim_start().len();
    let is_shifted = (model.trim_start().starts_with('"') && !model.trim_end().ends_with('"'))
        || (starts_later(model) == 0 && starts_later(line) > 0 && unmarked.len() == all.len());
    let after_row_names = |groups: &Vec<Span>| {
        (is_shifted && groups.len() + 1 == counts.start)
            .then(|| [String::new()].into_iter().chain(groups.iter().map(name)).collect())
    };
    let [wide, narrow] = [&candidates[0], &candidates[1]];
    by_count(wide)
        .filter(|_| wide.len() > 1)
        .or_else(|| by_position(wide).filter(|_| wide.len() > 1 || (narrow.len() == 1 && line.starts_with("  "))))
        .or_else(|| candidates[1..4].iter().find_map(after_row_names).filter(|_| starts_later(line) > 1))
        .or_else(|| by_count(narrow))
        .or_else(|| after_row_names(narrow))
        .or_else(|| candidates[2..].iter().find_map(by_count))
        .or_else(|| by_count(wide))
}
