//! Text files, in whatever encoding an editor saved them.

use std::{fs::File, io::Read, path::Path};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use permeate_core::InputError;

use crate::failure::cannot;

/// Above the core's limit for a case, so that the core is the one to refuse it.
const MAX_BYTES: u64 = 16 << 20;

pub fn read(path: &Path) -> Result<String, InputError> {
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes)).map_err(cannot("read", path))?;
    let encoding = match (Encoding::for_bom(&bytes), &bytes[..]) {
        (Some((marked, _)), _) => marked,
        (None, [1..=255, 0, ..]) => UTF_16LE,
        (None, [0, 1..=255, ..]) => UTF_16BE,
        _ if std::str::from_utf8(&bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    let text = encoding.decode(&bytes).0;
    if text.contains('\0') {
        return Err(InputError::new(format!("{} is not a text file", path.display())));
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}
