//! From a path to bytes or text: unpacked, decoded, and no larger than its kind may be.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use permeate_core::Error;

use crate::{Result, fault};

pub const TABLE_BYTES: u64 = 32 << 20;
pub const MESH_BYTES: u64 = 2 << 30;

/// A way to open files.
pub trait Open {
    /// Opens the file at a path as a case gives it.
    ///
    /// # Errors
    /// If there is none.
    fn open(&self, path: &str) -> io::Result<Box<dyn Read>>;
}

/// A file's content, unpacked if it is gzipped.
pub struct Source {
    pub(crate) name: String,
    pub(crate) reader: Box<dyn BufRead>,
}

impl Source {
    /// Opens a file, or its gzipped twin.
    ///
    /// # Errors
    /// If there is neither.
    pub fn open(files: &dyn Open, path: &str) -> Result<Self> {
        let unreadable = |cause: io::Error| {
            fault(format!("cannot read {path}: {cause}"), "paths start from the folder of the case file")
        };
        let file = files
            .open(path)
            .or_else(|cause| files.open(&format!("{path}.gz")).map_err(|_| cause))
            .map_err(unreadable)?;
        let mut reader: Box<dyn BufRead> = Box::new(BufReader::new(file));
        if reader.fill_buf().map_err(unreadable)?.starts_with(&[0x1f, 0x8b]) {
            reader = Box::new(BufReader::new(flate2::bufread::MultiGzDecoder::new(reader)));
        }
        Ok(Self { name: path.into(), reader })
    }

    /// All of it.
    ///
    /// # Errors
    /// If it is damaged, or longer than `limit`.
    pub fn bytes(self, limit: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.reader.take(limit + 1).read_to_end(&mut bytes).map_err(damaged(&self.name))?;
        if bytes.len() as u64 > limit {
            return Err(fault(
                format!("{} is larger than the {} MiB that such a file may be", self.name, limit >> 20),
                "check that it is the right file",
            ));
        }
        Ok(bytes)
    }
}

pub fn damaged(name: &str) -> impl Fn(io::Error) -> Error + use<> {
    let name = name.to_owned();
    move |cause| fault(format!("{name} is damaged or cut short: {cause}"), "save or copy it again")
}

/// Text in whatever encoding an editor saved it, with plain line ends.
///
/// # Errors
/// If it is not text.
pub fn decode(name: &str, bytes: &[u8]) -> Result<String> {
    let encoding = match (Encoding::for_bom(bytes), bytes) {
        (Some((marked, _)), _) => marked,
        (None, [1..=255, 0, ..]) => UTF_16LE,
        (None, [0, 1..=255, ..]) => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    let text = encoding.decode(bytes).0;
    // Old editors end a file with Ctrl-Z.
    let text = text.trim_end_matches(['\0', '\u{1a}']).trim_start_matches('\u{feff}');
    if text.contains('\0') {
        return Err(fault(
            format!("{name} is not a text file, nor of another kind that is read"),
            "save it as CSV, xlsx or .npy",
        ));
    }
    Ok(if text.contains('\r') {
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.into()
    })
}
