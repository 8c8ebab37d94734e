//! Reads a file that mixes words with raw numbers, as OpenFOAM's and Gmsh's do.

use std::str::FromStr;

use permeate_core::Error;

use crate::{Result, excerpt, fault};

pub struct Cursor<'a> {
    pub name: &'a str,
    bytes: &'a [u8],
    at: usize,
    /// The bytes that are words by themselves.
    punctuation: &'static [u8],
    pub big_endian: bool,
}

impl<'a> Cursor<'a> {
    pub fn new(name: &'a str, bytes: &'a [u8], punctuation: &'static [u8]) -> Self {
        Self {
            name,
            bytes: bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes),
            at: 0,
            punctuation,
            big_endian: false,
        }
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.bytes[self.at..]
    }

    pub fn error(&self, complaint: &str) -> Error {
        let line = 1 + self.bytes[..self.at].iter().filter(|&&byte| byte == b'\n').count();
        fault(
            format!("{}, line {line}: {complaint}", self.name),
            "if the file is damaged or cut short, export it again",
        )
    }

    /// Moves past the next `marker`, or to the end; gives what lay before it.
    pub fn until(&mut self, marker: &[u8]) -> &'a [u8] {
        let rest = self.rest();
        let length = rest.windows(marker.len()).position(|window| window == marker).unwrap_or(rest.len());
        self.at += rest.len().min(length + marker.len());
        &rest[..length]
    }

    /// The next byte that is not space or in a comment.
    pub fn peek(&mut self) -> Option<u8> {
        loop {
            match self.rest() {
                [byte, ..] if byte.is_ascii_whitespace() => self.at += 1,
                [b'/', b'/', ..] => _ = self.until(b"\n"),
                [b'/', b'*', ..] => _ = self.until(b"*/"),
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
    pub fn word(&mut self) -> Result<&'a [u8]> {
        if self.eat(b'"') {
            return Ok(self.until(b"\""));
        }
        let rest = self.rest();
        let ends = |k: &usize| {
            rest[*k].is_ascii_whitespace() || self.punctuation.contains(&rest[*k]) || rest[*k..].starts_with(b"//")
        };
        self.raw((0..rest.len()).find(ends).unwrap_or(rest.len()).max(1))
    }

    pub fn text(&mut self) -> Result<String> {
        Ok(String::from_utf8_lossy(self.word()?).into())
    }

    pub fn number<T: FromStr>(&mut self) -> Result<T> {
        let word = self.word()?;
        let parsed = std::str::from_utf8(word).ok().and_then(|text| text.parse().ok());
        parsed.ok_or_else(|| {
            self.error(&format!("`{}` is not a number that can stand here", excerpt(&String::from_utf8_lossy(word))))
        })
    }

    /// A count is believed only if so many things could fit in what is left.
    pub fn plausible(&self, count: i64) -> Result<usize> {
        let count = usize::try_from(count).ok().filter(|&count| count <= self.rest().len());
        count.ok_or_else(|| self.error("a list is longer than the rest of the file"))
    }

    pub fn raw(&mut self, length: usize) -> Result<&'a [u8]> {
        let bytes = self.rest().get(..length).ok_or_else(|| self.error("the file ends early"))?;
        self.at += length;
        Ok(bytes)
    }

    /// Of 4 or 8 bytes.
    pub fn raw_integer(&mut self, size: usize) -> Result<i64> {
        let bytes = self.raw(size)?.iter().map(|&byte| u64::from(byte));
        let bits = if self.big_endian {
            bytes.fold(0, |bits, byte| bits << 8 | byte)
        } else {
            bytes.rfold(0, |bits, byte| bits << 8 | byte)
        };
        Ok(if size == 4 { i64::from(bits as i32) } else { bits as i64 })
    }

    pub fn raw_float(&mut self, size: usize) -> Result<f64> {
        let bits = self.raw_integer(size)?;
        Ok(if size == 4 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits as u64) })
    }
}
