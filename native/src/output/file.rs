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
    let written = write_partial(path, fill).and_then(|()| fs::rename(&partial, path).map_err(cannot("write", path)));
    written.inspect_err(|_| _ = fs::remove_file(&partial))
}

/// Writes a file under its provisional name.
pub fn write_partial(path: &Path, fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<(), Error> {
    let written = File::create(names::partial(path)).and_then(|file| {
        let mut file = BufWriter::with_capacity(1 << 16, file);
        fill(&mut file).and_then(|()| file.flush())
    });
    written.map_err(cannot("write", path))
}

pub fn ignore_missing(result: io::Result<()>) -> io::Result<()> {
    result.or_else(|cause| if cause.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(cause) })
}
