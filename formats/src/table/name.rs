//! What the text of a heading says: a column's name, and perhaps its unit.

use permeate_core::loading::is_unit;
use permeate_core::provenance::Standing;

use super::cell::{Cell, number};

const BRACKETS: [(char, char); 5] = [('<', '>'), ('(', ')'), ('[', ']'), ('{', '}'), ('（', '）')];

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

/// Whether a word multiplies a column, as `10^-3`, `1e-15`, `x1000` and `*10**3` do.
pub fn is_scale(word: &str) -> bool {
    let bare = word.trim_start_matches(['x', '×', '*', '·']);
    let is_raised = |rest: &str| rest.starts_with(|c: char| "^*⁻".contains(c) || (c.is_numeric() && !c.is_ascii()));
    let is_exponent = |rest: &str| rest.trim_start_matches(['-', '+']).starts_with(|c: char| c.is_ascii_digit());
    let is_power =
        bare.strip_prefix("10").is_some_and(|rest| is_raised(rest) || (bare != word && rest.chars().all(|c| c == '0')));
    is_power || bare.strip_prefix(['1']).and_then(|rest| rest.strip_prefix(['e', 'E'])).is_some_and(is_exponent)
}

/// `log porosity` is from a well log, and no logarithm.
pub fn is_logarithm(heading: &str) -> bool {
    let heading = heading.to_lowercase().replace(['_', ' '], "");
    let of = ["log10", "log2", "log", "ln", "lg"].iter().find_map(|function| heading.strip_prefix(function));
    of.is_some_and(|of| {
        ["(", "k", "perm", "pc"].iter().any(|start| of.starts_with(start)) || heading.starts_with("log10")
    })
}

/// The units among the words of a heading that are outside its brackets.
fn units_among(words: &[&str]) -> Vec<(String, Standing)> {
    // A name can hold no slash, so `q_ml_min` is in millilitres a minute.
    let quotient = (1..words.len().saturating_sub(1))
        .filter(|&start| words[start].len() > 1)
        .map(|start| words[start..].join("/"))
        .find(|unit| is_unit(unit));
    if let Some(unit) = quotient.filter(|_| words.iter().all(|word| number(word).is_none() && *word != "in")) {
        return vec![(unit, Standing::Declared)];
    }
    let mut found = Vec::new();
    for (k, word) in words.iter().enumerate() {
        // pandas numbers a heading that comes twice.
        let word =
            word.rsplit_once('.').filter(|(_, copy)| number(copy).is_some() && k == 0).map_or(*word, |(word, _)| word);
        let is_letter = word.chars().count() == 1;
        let lower = word.to_lowercase();
        let stands_alone =
            if k + 1 == words.len() { k > 0 || !is_letter } else { !is_letter && !["in", "min"].contains(&&*lower) };
        let standing = match lower.as_str() {
            // After a number it may be a rating, as in `sensor 10 bar`.
            _ if k > 0 && number(words[k - 1]).is_some() => Standing::Guess,
            "pvi" | "ooip" | "%ooip" | "stb" | "scc" => Standing::Declared,
            "pv" if !words.iter().any(|word| word.contains('%')) => Standing::Declared,
            _ => Standing::Word,
        };
        found.extend(stands_alone.then(|| (word.to_owned(), standing)));
        // R writes `Pc..bar.`, and others `dp/mbar` or `dp-mbar`.
        let parts =
            word.split_once('/').filter(|(name, _)| name.len() < 2 || !is_unit(name)).or(word.rsplit_once(['.', '-']));
        found.extend(parts.map(|(_, unit)| (unit.to_owned(), standing)));
    }
    let last = words.last().copied().unwrap_or_default();
    let endings = last.char_indices().skip(1).take(20).map(|(at, _)| &last[at..]).filter(|ending| ending.len() > 2);
    found.extend(
        endings
            .filter(|ending| is_unit(ending))
            .take(1)
            .map(|ending| (ending.to_owned(), if ending.len() > 4 { Standing::Nearby } else { Standing::Guess })),
    );
    found
}

/// Whatever in a column's heading may be its unit.
pub fn units(heading: &str) -> Vec<(String, Standing)> {
    let (inside, outside) = bracketed(heading);
    let outside = outside.trim().trim_end_matches('.');
    let words = words(outside);
    let parted = outside.replace('/', " / ").replace("x 10", "x10").replace("× 10", "×10");
    let parted = self::words(&parted);
    if let Some(at) = parted.iter().position(|word| is_scale(word)) {
        // Apart from its unit, a factor could be meant for the numbers as well as for the unit.
        let unit = parted[at..].join(" ");
        return vec![(if is_unit(&unit) && inside.is_empty() { unit } else { heading.into() }, Standing::Declared)];
    }
    let tails = [" / ", ", ", " in "].iter().filter_map(|link| Some(outside.rsplit_once(link)?.1.trim()));
    let declared = inside
        .iter()
        .flat_map(|text| text.split([',', ';']))
        .chain(tails.filter(|tail| is_unit(tail) || !tail.contains(' ')));
    let mut found: Vec<_> = declared.map(|text| (text.trim().to_owned(), Standing::Declared)).collect();
    found.extend(outside.contains('%').then(|| ("%".into(), Standing::Word)));
    let among =
        units_among(&words).into_iter().filter(|(text, _)| !text.contains('%') || text.eq_ignore_ascii_case("%ooip"));
    let floor = if found.is_empty() { Standing::Declared } else { Standing::Word };
    found.extend(among.map(|(text, standing)| (text, standing.max(floor))));
    found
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
    ["unit", "units", "einheit", "einheiten", "unité", "unités", "unidad", "unidade"]
        .contains(&text.trim_end_matches(':').to_lowercase().as_str())
}

/// Whether it is a unit that could hardly be a name.
pub fn is_bare_unit(text: &str) -> bool {
    let unit = in_row_of_units(text);
    // `t/min` is not tonnes a minute, nor `D (m)` a volume.
    let has_name = text.contains(['(', '[']) || text.starts_with("t/") || text.starts_with("t ") || text == "in";
    unit != text || (!has_name && is_unit(&unit) && (unit.chars().count() > 1 || "%-–1shdmD".contains(&unit)))
}

/// The units that a note beside a table speaks of. One with a number tells of something else, as `at 50 bar` does.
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
    let stem = before_unit.unwrap_or(heading).trim();
    let is_like = |name: &str| !name.is_empty() && squeezed(name) == squeezed(wanted);
    [heading == wanted, is_like(heading), stem == wanted, is_like(stem), is_like(&without_units)]
        .into_iter()
        .position(|is_alike| is_alike)
}
