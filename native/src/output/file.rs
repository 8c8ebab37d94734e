//! Writing one file.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use permeate_core::Error;

use super::names;
use crate::failure::cannot;

/// Writes under another name first, so that no reader and no crash ever sees half a file.
pub fn write_file(path: &Path, fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<(), Error> {
    let partial = names::partial(path);
    let written = File::create(&partial).and_then(|file| {
        let mut file = BufWriter::with_capacity(1 << 16, file);
        fill(&mut file).and_then(|()| file.flush())
    });
    written.and_then(|()| fs::rename(&partial, path)).map_err(|cause| {
        let _ = fs::remove_file(&partial);
        cannot("write", path)(cause)
    })
}
