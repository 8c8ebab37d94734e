//! Cuts the text of a file into keywords and records.

use std::rc::Rc;

use super::keywords::{Shape, is_among, is_keyword, look_up};
use super::record::{Origin, Record, code, words};
use crate::Result;

/// A place in a file.
#[derive(Clone)]
pub struct Cursor {
    pub origin: Origin,
    pub at: usize,
}

impl Cursor {
    /// The rest of this line, unless the file has ended.
    pub fn line(&self) -> Option<&str> {
        self.origin.file.text.get(self.at..)?.split('\n').next()
    }

    pub fn next_line(&mut self) {
        self.at += self.line().map_or(0, str::len) + 1;
        self.origin.line += 1;
    }

    /// Goes past blanks, comments and what SKIP hides, and gives the first word there. A lone slash gives none.
    pub fn first_word(&mut self) -> Option<Option<&str>> {
        let mut is_skipping = false;
        loop {
            let (code, has_slash) = code(self.line()?);
            let word = words(code).next();
            if !is_skipping && word.map_or(has_slash, |word| !is_among(word, "SKIP SKIP100")) {
                return Some(words(self::code(self.line()?).0).next());
            }
            is_skipping = word.map_or(is_skipping, |word| !is_among(word, "ENDSKIP"));
            self.next_line();
        }
    }

    /// The word on this line, if it has one and no slash.
    fn lone_word(&self) -> Option<&str> {
        let (code, has_slash) = code(self.line()?);
        let mut words = words(code);
        words.next().filter(|_| !has_slash && words.next().is_none())
    }

    /// This cursor, moved to the next line that holds more than a comment.
    fn ahead(&self) -> Self {
        let mut ahead = self.clone();
        ahead.next_line();
        ahead.first_word();
        ahead
    }

    /// Where records of any kind may stand. FIELD is also a group's name.
    fn is_at_keyword(&mut self) -> bool {
        let is_known = self.first_word().flatten().and_then(look_up).is_some_and(|(name, ..)| name != "FIELD");
        is_known || self.lone_word().is_some_and(is_keyword)
    }

    /// Goes past a keyword and the rest of its line, and tells whether that held numbers. It is kept only if it is a
    /// whole record before another keyword, where Flow would fail.
    pub fn pass_keyword(&mut self, word: &str, has_record: bool) -> bool {
        self.at += self.line().and_then(|line| line.find(word)).unwrap_or(0) + word.len();
        let (rest, has_slash) = code(self.line().unwrap_or_default());
        let has_numbers = words(rest).next().is_some_and(|first| first.starts_with(|c: char| c.is_ascii_digit()));
        if has_record && has_slash && self.ahead().first_word().is_none_or(|next| next.is_some_and(is_keyword)) {
            return false;
        }
        self.next_line();
        has_numbers
    }

    /// Whether a keyword of this shape has more than `records`.
    pub fn has_record(&mut self, shape: Shape, records: &[Record]) -> bool {
        match shape {
            Shape::Records(count) => records.len() < count,
            Shape::List => records.last().is_none_or(|last| !last.is_empty()),
            Shape::Tables => self.first_word().is_some_and(|word| !word.is_some_and(is_keyword)),
            Shape::Any => self.first_word().is_some() && !self.is_at_keyword(),
            Shape::Line => false,
        }
    }

    /// One that nobody reads must not swallow a keyword for want of its slash.
    pub fn record(&mut self, keyword: &Rc<str>, is_read: bool) -> Result<Record> {
        self.first_word();
        let (origin, start) = (self.origin.clone(), self.at);
        let unended = |place: &str| {
            let help = "end each record with a slash, and check that the file is not cut short";
            origin.fault(&format!("{keyword} has no closing slash{place}"), help)
        };
        loop {
            // A report lists keywords by name, perhaps one to a line.
            let is_listed = || keyword.starts_with("RPT") && self.ahead().line().is_some_and(is_mnemonic);
            if let Some((next, ..)) = self.lone_word().filter(|_| !is_read).and_then(look_up).filter(|_| !is_listed()) {
                return Err(unended(&format!(" before {next}")));
            }
            let (code, has_slash) = code(self.line().ok_or_else(|| unended(""))?);
            let end = self.at + code.len();
            self.next_line();
            if has_slash {
                return Ok(Record { keyword: keyword.clone(), origin, span: start..end });
            }
        }
    }

    /// An include's path, which may have slashes of its own even without quotes, and needs none after it.
    pub fn path(&mut self) -> Option<String> {
        self.first_word();
        let line = self.line()?.trim_start();
        let path = match line.strip_prefix(['\'', '"']) {
            Some(quoted) => quoted.split(&line[..1]).next()?.trim(),
            None => line.split_whitespace().next()?.trim_end_matches('/'),
        };
        let path = Some(path.replace('\\', "/")).filter(|path| !path.is_empty());
        self.next_line();
        path
    }
}

fn is_mnemonic(line: &str) -> bool {
    let code = code(line).0;
    code.contains('=') || words(code).enumerate().all(|(k, word)| k == 0 && is_keyword(word.trim_matches('\'')))
}
