//! A manifest lists the files that a command wrote in a folder. No other is ever replaced or removed.
//!
//! After its heading comes one path on each line. A file is listed before it is written.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use permeate_core::Error;
use permeate_report::fit;

use super::file::write_file;
use super::names::{self, MANIFEST, SUMMARY};
use crate::failure::cannot;

const HEADING: &str = "# Files that permeate wrote here, and will replace. Format 1.\n";
/// A summary is a few kilobytes; a far larger file of that name is something else.
const LARGEST_SUMMARY: u64 = 1 << 22;

/// One command's.
#[derive(Clone, Copy)]
pub struct Manifest {
    pub name: &'static str,
    /// Whether the command could have written a file of this name. None lies outside the folder.
    is_own: fn(&str) -> bool,
    /// Its files in a folder from a release that kept no manifest.
    infer: fn(&Path) -> Option<BTreeSet<String>>,
}

pub const OF_RUN: Manifest = Manifest { name: MANIFEST, is_own: names::is_output, infer: from_summary };
pub const OF_FIT: Manifest = Manifest { name: "fit-manifest.txt", is_own: fit::is_own, infer: from_fit };
pub const OF_STUDY: Manifest = Manifest { name: "study-manifest.txt", is_own: is_of_study, infer: |_| None };

impl Manifest {
    pub fn read(&self, folder: &Path) -> Result<BTreeSet<String>, Error> {
        let path = folder.join(self.name);
        match fs::read(&path) {
            Ok(bytes) => {
                let text = String::from_utf8_lossy(&bytes).replace("\r\n", "\n");
                let own = |rest| str::lines(rest).filter(|name| (self.is_own)(name)).chain([self.name]);
                Ok(text.strip_prefix(HEADING).into_iter().flat_map(own).map(String::from).collect())
            }
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok((self.infer)(folder).unwrap_or_default()),
            Err(cause) => Err(cannot("read", &path)(cause)),
        }
    }

    pub fn write(&self, folder: &Path, listed: &BTreeSet<String>) -> Result<(), Error> {
        write_file(&folder.join(self.name), |file| {
            file.write_all(HEADING.as_bytes())?;
            listed.iter().try_for_each(|name| writeln!(file, "{name}"))
        })
    }

    pub fn append(&self, folder: &Path, names: &[String]) -> Result<(), Error> {
        let path = folder.join(self.name);
        let lines = names.iter().flat_map(|name| [name, "\n"]).collect::<String>();
        let file = File::options().append(true).open(&path);
        file.and_then(|mut file| file.write_all(lines.as_bytes())).map_err(cannot("write", &path))
    }
}

fn is_of_study(name: &str) -> bool {
    !name.contains(['/', '\\', ':']) && (name.ends_with(".csv") || name.ends_with(".html"))
}

fn read_json(path: &Path) -> Option<serde_json::Value> {
    fs::metadata(path).ok().filter(|file| file.len() < LARGEST_SUMMARY)?;
    serde_json::from_slice(&fs::read(path).ok()?).ok()
}

fn starts_with(path: &Path, start: &str) -> bool {
    let mut bytes = vec![0; start.len()];
    File::open(path).and_then(|mut file| file.read_exact(&mut bytes)).is_ok() && bytes == start.as_bytes()
}

/// A fit's own `fit.json` vouches for the files that it always writes.
fn from_fit(folder: &Path) -> Option<BTreeSet<String>> {
    let summary = read_json(&folder.join("fit.json"))?;
    summary.get("format").and(summary.get("misfit")).and(summary.get("saturation_reached"))?;
    let cases = (0..).map(fit::case_name).take_while(|name| folder.join(name).is_file());
    let tables =
        ["SWOF.inc", "SGOF.inc"].into_iter().filter(|name| starts_with(&folder.join(name), "-- Saturation of "));
    Some(["fit.json", "report.html", "curves.csv"].into_iter().chain(tables).map(String::from).chain(cases).collect())
}

/// The first release wrote no manifest, but its summary tells what it can have written.
fn from_summary(folder: &Path) -> Option<BTreeSet<String>> {
    let summary = read_json(&folder.join(SUMMARY))?;
    summary.get("format").and(summary.get("block_size"))?;
    let phases = summary["mass_error"].as_object()?.keys().map(|phase| format!("saturation_{phase}"));
    let fields: Vec<String> = phases.chain(["pressure".into()]).collect();
    // A run that was killed may have begun one more report.
    let reports = summary["report_times"].as_array()?.len() + usize::from(summary["status"] == "interrupted");

    let exists = |name: &String| folder.join(name).is_file() || names::partial(&folder.join(name)).is_file();
    let always = [SUMMARY, names::HISTORY, names::REPORT, names::CHECKPOINT, names::COLLECTION];
    let mut listed: BTreeSet<String> = always.into_iter().chain(names::MESH_FIELDS).map(String::from).collect();
    for report in 0..reports {
        listed.extend(fields.iter().map(|field| names::npy(report, field)));
        listed.extend([names::csv(report)].into_iter().filter(|name| starts_with(&folder.join(name), "x,y,z,")));
        listed.extend([names::vtk(report, 1), names::vtk(report, 2)]);
        listed.extend((0..).map(|rank| names::vtk_piece(report, rank)).take_while(exists));
    }
    listed.retain(|name| names::is_output(name) && exists(name));
    Some(listed)
}
