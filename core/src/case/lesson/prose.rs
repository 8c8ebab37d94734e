//! The texts of a lesson.

use alloc::{format, string::String};

use serde::Serialize;

use crate::case::reader::{Item, Result};

const MOST_BYTES_OF_TEXT: usize = 50_000;
const COMMANDS_WITH_N: &[&str] = &[
    "nabla",
    "natural",
    "ne",
    "nearrow",
    "neg",
    "neq",
    "newline",
    "nexists",
    "ngeq",
    "ni",
    "nleq",
    "nmid",
    "nolimits",
    "nonumber",
    "norm",
    "not",
    "notin",
    "nparallel",
    "nsim",
    "nu",
    "nwarrow",
];

/// Markdown, and the line of the case on which it starts.
#[derive(Clone, Serialize)]
pub(super) struct Prose(String, usize);

impl Prose {
    pub fn read(item: &Item) -> Result<Self> {
        let text = item.text()?;
        if text.len() > MOST_BYTES_OF_TEXT {
            return Err(item
                .error(format!("is longer than {MOST_BYTES_OF_TEXT} bytes"))
                .with_help("put long text on the page around the lesson"));
        }
        // TOML reads `\frac` as a form feed and `rac`, and likewise `\beta`, `\rho` and `\theta`.
        let place = item.place();
        let written = &place.text()[place.span()];
        let is_escaped = |formula: &str| formula.contains(['\u{8}', '\u{c}', '\r', '\t', '\u{1b}']);
        if written.starts_with('"') && text.split('$').skip(1).step_by(2).any(is_escaped) {
            let error = item.error("has a formula in double quotes, where a backslash starts an escape");
            return Err(error.with_help("put the text between ''' and '''"));
        }
        // TOML drops a line's end that follows the opening quotes.
        let starts_below = written.trim_start_matches(['"', '\'']).starts_with(['\n', '\r']);
        Ok(Self(with_backslashes(text, written), place.line() + usize::from(starts_below)))
    }
}

/// In double quotes, TOML reads `\nabla` as a line's end and `abla`. This gives such commands back to their formulas.
fn with_backslashes(text: &str, written: &str) -> String {
    let mend = |formula: &str| {
        let mut lines = formula.split('\n');
        let first = String::from(lines.next().unwrap_or_default());
        lines.fold(first, |mended, line| {
            let letters = line.split(|c: char| !c.is_ascii_alphabetic()).next().unwrap_or_default();
            let command = format!("n{letters}");
            // In a formula that is laid out on lines, `u = 1` may start one.
            let is_command = COMMANDS_WITH_N.contains(&command.as_str())
                && written.contains(&format!("\\{command}"))
                && (letters.len() > 1 || !formula.ends_with('\n'));
            mended + if is_command { "\\n" } else { "\n" } + line
        })
    };
    let parts = text.split_inclusive('$').scan(false, |is_formula, part| {
        let mended = match part.strip_suffix('$') {
            Some(formula) if *is_formula => mend(formula) + "$",
            _ => part.into(),
        };
        // The second sign of `$$` changes nothing.
        *is_formula ^= part != "$" || part.as_ptr() == text.as_ptr();
        Some(mended)
    });
    if written.starts_with('"') { parts.collect() } else { text.into() }
}
