//! What a user may have meant by a word that is not known.

use alloc::{format, string::String, vec::Vec};

pub(super) fn suggest(word: &str, known: &[&str], plural: &str) -> String {
    let word = word.to_ascii_lowercase();
    let nearest = known.iter().map(|known| (edit_distance(&word, &known.to_ascii_lowercase()), known)).min();
    let distinct: Vec<&str> =
        known.iter().enumerate().filter(|&(k, name)| !known[..k].contains(name)).map(|(_, name)| *name).collect();
    let all = format!("the {plural} here are {}", if known.is_empty() { "none".into() } else { distinct.join(", ") });
    match nearest {
        Some((distance, near)) if distance <= near.len().div_ceil(3) || near.starts_with(&word) => {
            format!("did you mean `{near}`? {}{}", all[..1].to_ascii_uppercase(), &all[1..])
        }
        _ => all,
    }
}

/// Levenshtein's distance. The crates that offer it need the standard library.
fn edit_distance(a: &str, b: &str) -> usize {
    let mut row: Vec<usize> = (0..=b.len()).collect();
    for (i, x) in a.bytes().take(100).enumerate() {
        let mut diagonal = core::mem::replace(&mut row[0], i + 1);
        for (j, y) in b.bytes().enumerate() {
            let best = (diagonal + usize::from(x != y)).min(row[j] + 1).min(row[j + 1] + 1);
            diagonal = core::mem::replace(&mut row[j + 1], best);
        }
    }
    row[b.len()]
}
