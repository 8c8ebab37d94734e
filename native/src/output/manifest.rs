//! `manifest.txt`: the files in an output folder that runs wrote. No other is ever replaced or removed.
//!
//! After its heading comes one path on each line. A file is listed before it is written.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use permeate_core::Error;

use super::file::write_file;
use super::names::{self, MANIFEST, SUMMARY};
use crate::failure::cannot;

const HEADING: &str = "# Files that permeate wrote here, and will replace. Format 1.\n";
/// A summary is a few kilobytes; a far larger file of that name is something else.
const LARGEST_SUMMARY: u64 = 1 << 22;

/// The files of the last run in a folder. Paths that no run could have written are left out.
pub fn read(folder: &Path) -> Result<BTreeSet<String>, Error> {
    let path = folder.join(MANIFEST);
    match fs::read(&path) {
        Ok(bytes) => {
            let text = String::from_utf8_lossy(&bytes).replace("\r\n", "\n");
            let listed = text
                .strip_prefix(HEADING)
                .map(|rest| rest.lines().filter(|name| names::is_output(name)).chain([MANIFEST]));
            Ok(listed.into_iter().flatten().map(String::from).collect())
        }
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(from_summary(folder).unwrap_or_default()),
        Err(cause) => Err(cannot("read", &path)(cause)),
    }
}

pub fn write(folder: &Path, listed: &BTreeSet<String>) -> Result<(), Error> {
    write_file(&folder.join(MANIFEST), |file| {
        file.write_all(HEADING.as_bytes())?;
        listed.iter().try_for_each(|name| writeln!(file, "{name}"))
    })
}

pub fn append(folder: &Path, names: &[String]) -> Result<(), Error> {
    let path = folder.join(MANIFEST);
    let lines = names.iter().flat_map(|name| [name, "\n"]).collect::<String>();
    File::options()
        .append(true)
        .open(&path)
        .and_then(|mut file| file.write_all(lines.as_bytes()))
        .map_err(cannot("write", &path))
}

/// The first release wrote no manifest, but its summary tells what it can have written.
fn from_summary(folder: &Path) -> Option<BTreeSet<String>> {
    let path = folder.join(SUMMARY);
    let text =
        fs::metadata(&path).ok().filter(|file| file.len() < LARGEST_SUMMARY).and_then(|_| fs::read(&path).ok())?;
    let summary: serde_json::Value = serde_json::from_slice(&text).ok()?;
    summary.get("format").and(summary.get("block_size"))?;
    let phases = summary["mass_error"].as_object()?.keys().map(|phase| format!("saturation_{phase}"));
    let fields: Vec<String> = phases.chain(["pressure".into()]).collect();
    // A run that was killed may have begun one more report.
    let reports = summary["report_times"].as_array()?.len() + usize::from(summary["status"] == "interrupted");

    let starts_with = |name: &str, start: &[u8]| {
        let mut bytes = vec![0; start.len()];
        File::open(folder.join(name)).and_then(|mut file| file.read_exact(&mut bytes)).is_ok() && bytes == start
    };
    let exists = |name: &String| folder.join(name).is_file() || names::partial(&folder.join(name)).is_file();
    let mut listed: BTreeSet<String> =
        names::ALWAYS.into_iter().chain(names::MESH_FIELDS).chain([names::COLLECTION]).map(String::from).collect();
    for report in 0..reports {
        listed.extend(fields.iter().map(|field| names::npy(report, field)));
        listed.extend([names::csv(report)].into_iter().filter(|name| starts_with(name, b"x,y,z,")));
        listed.extend([names::vtk(report, 1), names::vtk(report, 2)]);
        listed.extend((0..).map(|rank| names::vtk_piece(report, rank)).take_while(exists));
    }
    listed.retain(|name| names::is_output(name) && exists(name));
    Some(listed)
}
