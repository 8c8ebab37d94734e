//! What the text of a heading says: a column's name, and perhaps its unit.

use permeate_core::provenance::Standing;
use permeate_core::reading::is_unit;

use super::cell::{Cell, number};

const BRACKETS: [(char, char); 4] = [('(', ')'), ('[', ']'), ('{', '}'), ('（', '）')];

/// Without quotes or a comment's mark, and on one line.
pub fn plain(text: &str) -> String {
    let text = text.trim_matches(|c: char| c.is_whitespace() || "\"'".contains(c));
    let unmarked = ["#", "//", "!", "-- "].iter().fold(text, |text, mark| text.trim_start_matches(mark));
    (if unmarked.is_empty() { text } else { unmarked }).split_whitespace().collect::<Vec<_>>().join(" ")
}

/// The outermost brackets' contents, and the text around them.
fn bracketed(text: &str) -> (Vec<&str>, String) {
    let mut inside = Vec::new();
    let mut outside = String::new();
    let mut depth = 0;
    let mut start = 0;
    for (at, c) in text.char_indices() {
        if BRACKETS.iter().any(|(open, _)| c == *open) {
            start = if depth == 0 { at + c.len_utf8() } else { start };
            depth += 1;
        } else if depth > 0 && BRACKETS.iter().any(|(_, close)| c == *close) {
            depth -= 1;
            inside.extend((depth == 0).then(|| text[start..at].trim()));
            outside.push(' ');
        } else if depth == 0 {
            outside.push(c);
        }
    }
    inside.extend((depth > 0).then(|| text[start..].trim()));
    (inside, outside)
}

fn words(text: &str) -> Vec<&str> {
    text.split(|c: char| c.is_whitespace() || "_:=,;".contains(c)).filter(|word| !word.is_empty()).collect()
}

/// Whatever in a column's heading may be its unit.
pub fn units(heading: &str) -> Vec<(String, Standing)> {
    let (inside, outside) = bracketed(heading);
    let mut found: Vec<(&str, Standing)> =
        inside.iter().flat_map(|text| text.split([',', ';'])).map(|text| (text.trim(), Standing::Declared)).collect();
    let outside = outside.trim().trim_end_matches('.');
    let tail = [" / ", ", ", " in "].iter().filter_map(|link| Some(outside.rsplit_once(link)?.1.trim()));
    found.extend(tail.filter(|tail| is_unit(tail) || !tail.contains(' ')).map(|tail| (tail, Standing::Declared)));
    found.extend(outside.contains('%').then_some(("%", Standing::Word)));

    let words = words(outside);
    let scaled =
        words.windows(2).map(|pair| pair.join(" ")).filter(|pair| pair.starts_with(['1', 'x', '×']) && is_unit(pair));
    let scaled: Vec<String> = scaled.filter(|pair| !pair.starts_with("1 ")).collect();
    for (k, word) in words.iter().enumerate().filter(|_| scaled.is_empty()) {
        let is_last = k + 1 == words.len();
        // R writes `Pc..bar.`, and others `dp/mbar` or `dp-mbar`.
        let suffix =
            word.split_once('/').filter(|(name, _)| name.len() < 2 || !is_unit(name)).or(word.rsplit_once(['.', '-']));
        let is_letter = word.chars().count() == 1;
        let whole = Some(*word).filter(|_| {
            if is_last { k > 0 || !is_letter } else { !is_letter && !["in", "min"].contains(&&*word.to_lowercase()) }
        });
        // After a number it may be a rating, as in `sensor 10 bar`.
        let standing = if k > 0 && number(words[k - 1]).is_some() { Standing::Nearby } else { Standing::Word };
        found.extend(whole.into_iter().chain(suffix.map(|(_, unit)| unit)).map(|unit| (unit, standing)));
    }
    let found = found.into_iter().map(|(text, standing)| (text.to_owned(), standing));
    found.chain(scaled.into_iter().map(|text| (text, Standing::Declared))).collect()
}

/// The unit that a cell of a row of units gives.
pub fn in_row_of_units(text: &str) -> String {
    match bracketed(text) {
        (inside, outside) if inside.len() == 1 && outside.trim().is_empty() => inside[0].into(),
        _ if is_label_of_units(text) => String::new(),
        _ => text.trim_start_matches("/ ").into(),
    }
}

pub fn is_label_of_units(text: &str) -> bool {
    ["unit", "units"].contains(&text.trim_end_matches(':').to_lowercase().as_str())
}

/// Whether it is a unit that could hardly be a name.
pub fn is_bare_unit(text: &str) -> bool {
    let unit = in_row_of_units(text);
    // `t/min` is not tonnes a minute, nor `D (m)` a volume.
    let has_name = text.contains(['(', '[']) || text.starts_with("t/") || text.starts_with("t ");
    unit != text || (!has_name && is_unit(&unit) && (unit.chars().count() > 1 || "%-–1shdmD".contains(&unit)))
}

/// The units that a note above a table speaks of. One with a number tells of something else, as `at 50 bar` does.
pub fn units_in_note(note: &str) -> Vec<String> {
    let (inside, outside) = bracketed(note);
    let words: Vec<&str> = words(&outside).into_iter().map(|word| word.trim_matches(['"', '\'', '.', '#'])).collect();
    if words.iter().any(|word| Cell::of(word).is_number()) {
        return Vec::new();
    }
    let is_about_units = words.iter().any(|word| is_label_of_units(word));
    let counts = |&k: &usize| is_about_units || (k > 0 && words[k - 1].eq_ignore_ascii_case("in"));
    let named = (0..words.len()).filter(counts).map(|k| words[k]).filter(|word| *word != "in");
    inside.into_iter().chain(named).map(str::to_owned).collect()
}

/// How well a heading answers to a name, from 0 for the best.
pub fn likeness(heading: &str, wanted: &str) -> Option<usize> {
    let squeezed = |text: &str| text.to_lowercase().replace(|c: char| c.is_whitespace() || c == '_', "");
    let before_unit =
        heading.split_once(['(', '[', '{', '/', ',']).or(heading.rsplit_once([' ', '_'])).map(|(name, _)| name);
    let outside = bracketed(heading).1.replace(['%', '.', '-'], " ");
    let without_units: String = words(&outside)
        .into_iter()
        .enumerate()
        .filter(|(k, word)| *k == 0 || !is_unit(word))
        .map(|(_, word)| word)
        .collect();
    let alike = [heading, before_unit.unwrap_or(heading), &without_units]
        .map(|name| !name.is_empty() && squeezed(name) == squeezed(wanted));
    [heading == wanted].into_iter().chain(alike).position(|is_alike| is_alike)
}
