//! Reads a file that mixes words with raw numbers, as OpenFOAM's and Gmsh's do.

use std::borrow::Cow;
use std::io::Read;
use std::str::FromStr;

use permeate_core::Error;

use crate::source::MeshStream;
use crate::{Result, excerpt, fault};

/// Of a stream: the most that is looked at as one word, and how much is read at a time.
const LONGEST_WORD: usize = 1 << 12;
const READ_BYTES: u64 = 1 << 16;

pub struct Cursor<'a> {
    pub name: &'a str,
    /// The whole file, or the part of a stream that is at hand.
    bytes: Cow<'a, [u8]>,
    at: usize,
    /// What is left of a stream, the lines of it that have been dropped, and what cut it short.
    stream: Option<MeshStream>,
    earlier_lines: usize,
    failure: Option<Error>,
    /// The bytes that are words by themselves.
    punctuation: &'static [u8],
    pub big_endian: bool,
}

impl<'a> Cursor<'a> {
    pub fn new(name: &'a str, bytes: &'a [u8], punctuation: &'static [u8]) -> Self {
        Self::over(name, bytes.into(), None, punctuation)
    }

    /// One that holds only a little of the file at a time. [`Self::finish`] tells whether all of it was sound.
    pub fn streaming(name: &'a str, stream: MeshStream, punctuation: &'static [u8]) -> Self {
        Self::over(name, Vec::new().into(), Some(stream), punctuation)
    }

    fn over(name: &'a str, bytes: Cow<'a, [u8]>, stream: Option<MeshStream>, punctuation: &'static [u8]) -> Self {
        let mut cursor =
            Self { name, bytes, at: 0, stream, earlier_lines: 0, failure: None, punctuation, big_endian: false };
        cursor.at = if cursor.ahead(3).starts_with(b"\xef\xbb\xbf") { 3 } else { 0 };
        cursor
    }

    /// What is at hand of the rest: at least so many bytes, unless the file ends first.
    #[inline]
    fn ahead(&mut self, least: usize) -> &[u8] {
        if self.bytes.len() - self.at < least && self.stream.is_some() {
            self.read_on();
        }
        &self.bytes[self.at..]
    }

    #[cold]
    fn read_on(&mut self) {
        let Some(stream) = &mut self.stream else { return };
        let bytes = self.bytes.to_mut();
        self.earlier_lines += lines(&bytes[..self.at]);
        bytes.drain(..std::mem::take(&mut self.at));
        let count = stream.by_ref().take(READ_BYTES).read_to_end(bytes);
        if !count.as_ref().is_ok_and(|&count| count as u64 == READ_BYTES) {
            self.failure = count.err().map(|cause| stream.explain(cause));
            self.stream = None;
        }
    }

    /// Reads to the end, where a packed file has its checksum.
    pub fn finish(&mut self) -> Result<()> {
        while self.stream.is_some() {
            self.at = self.bytes.len();
            self.read_on();
        }
        self.failure.take().map_or(Ok(()), Err)
    }

    pub fn error(&self, complaint: &str) -> Error {
        let line = 1 + self.earlier_lines + lines(&self.bytes[..self.at]);
        self.refusal(format!("{}, line {line}: {complaint}", self.name))
    }

    fn refusal(&self, message: String) -> Error {
        self.failure.clone().unwrap_or_else(|| fault(message, "if the file is damaged or cut short, export it again"))
    }

    #[cold]
    fn early_end(&self) -> Error {
        self.refusal(format!("{}: the file ends early", self.name))
    }

    /// Moves past the next `marker`, or to the end.
    pub fn until(&mut self, marker: &[u8]) {
        loop {
            let rest = self.ahead(2 * marker.len());
            let (length, found) = (rest.len(), rest.windows(marker.len()).position(|window| window == marker));
            if found.is_some() || self.stream.is_none() {
                self.at += found.map_or(length, |start| start + marker.len());
                return;
            }
            self.at += length + 1 - marker.len();
        }
    }

    /// The next byte that is not space or in a comment.
    pub fn peek(&mut self) -> Option<u8> {
        loop {
            match self.ahead(2) {
                [byte, ..] if byte.is_ascii_whitespace() => self.at += 1,
                [b'/', b'/', ..] => self.until(b"\n"),
                [b'/', b'*', ..] => self.until(b"*/"),
                rest => return rest.first().copied(),
            }
        }
    }

    pub fn eat(&mut self, mark: u8) -> bool {
        let found = self.peek() == Some(mark);
        self.at += usize::from(found);
        found
    }

    pub fn expect(&mut self, mark: u8) -> Result<()> {
        if self.eat(mark) { Ok(()) } else { Err(self.error(&format!("expected `{}`", char::from(mark)))) }
    }

    /// A word, a quoted text without its quotes, or one mark.
    pub fn word(&mut self) -> Result<&[u8]> {
        let (is_quoted, punctuation) = (self.eat(b'"'), self.punctuation);
        let rest = self.ahead(LONGEST_WORD);
        if is_quoted {
            let (all, length) = (rest.len(), rest.iter().position(|&byte| byte == b'"'));
            return self.raw(length.map_or(all, |length| length + 1)).map(|text| &text[..length.unwrap_or(all)]);
        }
        let ends = |k: &usize| {
            rest[*k].is_ascii_whitespace() || punctuation.contains(&rest[*k]) || rest[*k..].starts_with(b"//")
        };
        let length = (0..rest.len()).find(ends).unwrap_or(rest.len());
        self.raw(length.max(1))
    }

    /// Moves past a word if it is the next.
    pub fn eat_word(&mut self, word: &[u8]) -> bool {
        self.peek();
        let punctuation = self.punctuation;
        let after = self.ahead(word.len() + 1).strip_prefix(word).map(|after| after.first().copied());
        let found = after.is_some_and(|next| {
            next.is_none_or(|next| next.is_ascii_whitespace() || next == b'/' || punctuation.contains(&next))
        });
        self.at += if found { word.len() } else { 0 };
        found
    }

    pub fn text(&mut self) -> Result<String> {
        Ok(String::from_utf8_lossy(self.word()?).into())
    }

    pub fn number<T: FromStr>(&mut self) -> Result<T> {
        let word = self.word()?;
        let parsed = std::str::from_utf8(word).ok().and_then(|text| text.parse().ok());
        let parsed = parsed.ok_or_else(|| excerpt(&String::from_utf8_lossy(word)));
        parsed.map_err(|word| self.error(&format!("`{word}` is not a number that can stand here")))
    }

    /// A count is believed only if so many things could fit in what is left, or that is not yet known.
    pub fn plausible(&self, count: i64) -> Result<usize> {
        let count =
            usize::try_from(count).ok().filter(|&count| self.stream.is_some() || count <= self.bytes.len() - self.at);
        count.ok_or_else(|| self.error("a list is longer than the rest of the file"))
    }

    #[inline(always)]
    pub fn raw(&mut self, length: usize) -> Result<&[u8]> {
        if self.ahead(length).len() < length {
            return Err(self.early_end());
        }
        self.at += length;
        Ok(&self.bytes[self.at - length..self.at])
    }

    /// Of 4 or 8 bytes.
    #[inline]
    pub fn raw_integer(&mut self, size: usize) -> Result<i64> {
        Ok(match (size, self.big_endian) {
            (4, false) => i32::from_le_bytes(self.raw_array()?).into(),
            (4, true) => i32::from_be_bytes(self.raw_array()?).into(),
            (_, false) => i64::from_le_bytes(self.raw_array()?),
            (_, true) => i64::from_be_bytes(self.raw_array()?),
        })
    }

    #[inline(always)]
    fn raw_array<const SIZE: usize>(&mut self) -> Result<[u8; SIZE]> {
        self.raw(SIZE).map(|bytes| std::array::from_fn(|k| bytes[k]))
    }

    pub fn raw_float(&mut self, size: usize) -> Result<f64> {
        let bits = self.raw_integer(size)?;
        Ok(if size == 4 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits as u64) })
    }
}

fn lines(bytes: &[u8]) -> usize {
    bytes.iter().filter(|&&byte| byte == b'\n').count()
}
