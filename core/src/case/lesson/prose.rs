//! The texts of a lesson.

use alloc::{format, string::String};

use serde::Serialize;

use crate::case::reader::{Item, Result};

const MOST_BYTES_OF_TEXT: usize = 50_000;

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
        Ok(Self(text.into(), place.line() + usize::from(starts_below)))
    }
}
