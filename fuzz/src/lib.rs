//! What the fuzzers share. Each passes if its readers end, within their memory, and without a panic.

use std::io::{self, Cursor, Read};

use permeate_formats::Open;

/// A folder with one file, which is called `f`.
pub struct Input<'a>(pub &'a [u8]);

impl Open for Input<'_> {
    fn open(&self, path: &str) -> io::Result<Box<dyn Read>> {
        if path == "f" { Ok(Box::new(Cursor::new(self.0.to_vec()))) } else { Err(io::ErrorKind::NotFound.into()) }
    }

    fn memory(&self) -> Option<u64> {
        Some(64 << 20)
    }
}
