//! The names of a run's files, relative to its folder.

use std::path::{Path, PathBuf};

use permeate_core::{Format, Simulation};

pub const SUMMARY: &str = "summary.json";
pub const HISTORY: &str = "history.csv";
pub const REPORT: &str = "report.html";
pub const FIGURES: &str = "figures.json";
pub const LAYOUT: &str = "layout.json";
pub const COLLECTION: &str = "result.pvd";
pub const CHECKPOINT: &str = "checkpoint.bin";
pub const MANIFEST: &str = "manifest.txt";
pub const SUBFOLDERS: [&str; 2] = ["fields", "vtk"];
/// What every run writes.
pub const ALWAYS: [&str; 7] = [SUMMARY, HISTORY, REPORT, FIGURES, LAYOUT, CHECKPOINT, MANIFEST];
/// The cells' centres and pore volumes.
pub const MESH_FIELDS: [&str; 2] = ["fields/centres.npy", "fields/pore_volume.npy"];

pub fn npy(report: usize, field: &str) -> String {
    format!("fields/{report:04}.{field}.npy")
}

pub fn csv(report: usize) -> String {
    format!("fields/{report:04}.csv")
}

/// The file that ParaView opens for a report of so many pieces.
pub fn vtk(report: usize, pieces: usize) -> String {
    format!("vtk/{report:04}.{}", if pieces == 1 { "vtu" } else { "pvtu" })
}

pub fn vtk_piece(report: usize, rank: usize) -> String {
    format!("vtk/{report:04}.{rank:04}.vtu")
}

/// Where a file is written before it takes its name.
pub fn partial(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".partial");
    name.into()
}

/// All that a report writes or rewrites, besides [`ALWAYS`].
pub fn of_report(simulation: &Simulation, ranks: usize, report: usize) -> Vec<String> {
    let formats = simulation.case().formats();
    let mut names = Vec::new();
    if formats.contains(&Format::Npy) {
        names.extend(MESH_FIELDS.map(String::from));
        names.extend(simulation.fluid_fields().iter().map(|field| npy(report, &field.name)));
    }
    if formats.contains(&Format::Csv) {
        names.push(csv(report));
    }
    if formats.contains(&Format::Vtk) {
        names.extend([COLLECTION.into(), vtk(report, ranks)]);
        names.extend((0..ranks).filter(|_| ranks > 1).map(|rank| vtk_piece(report, rank)));
    }
    names
}

/// The report that a file belongs to, if its name has one.
pub fn report_of(name: &str) -> Option<usize> {
    name.split_once('/')?.1.split('.').next()?.parse().ok()
}

/// Whether a run could have written a file of this name. None lies outside the folder.
pub fn is_output(name: &str) -> bool {
    match name.split_once('/') {
        None => ALWAYS.contains(&name) || name == COLLECTION,
        Some((subfolder, file)) => {
            SUBFOLDERS.contains(&subfolder)
                && !file.contains(['/', '\\'])
                && (MESH_FIELDS.contains(&name) || report_of(name).is_some())
        }
    }
}
