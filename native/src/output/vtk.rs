//! VTK's XML files with raw binary arrays: one piece for each rank and report, and their collection.
//!
//! Arrays are made and written one at a time, which the crates for this format cannot do.

use std::io::{self, Write};
use std::path::Path;

use maud::{Markup, PreEscaped, html};
use permeate_core::{InputError, Simulation};

use super::corners::Corners;
use super::{Report, folder, write_file};
use crate::world::World;

const HEXAHEDRON: u8 = 12;
const BYTE_ORDER: &str = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };

/// The name and number of components of each field.
fn fields(simulation: &Simulation) -> Vec<(String, usize)> {
    let phases = |prefix: &'static str| simulation.case().phases().map(move |phase| format!("{prefix}_{phase}"));
    let scalars = simulation.state_fields().into_iter().chain(phases("fraction")).chain(["porosity".into()]);
    let vectors = phases("velocity").chain(["permeability".into()]);
    scalars.map(|name| (name, 1)).chain(vectors.map(|name| (name, 3))).collect()
}

fn report_file(report: usize, pieces: usize) -> String {
    format!("{report:04}.{}", if pieces == 1 { "vtu" } else { "pvtu" })
}

pub fn write_report(world: &World, simulation: &Simulation, folder: &Path, report: usize) -> Result<(), InputError> {
    let ranks = world.communicator().size();
    let whole = folder.join(report_file(report, ranks));
    if ranks == 1 {
        return write_file(&whole, |file| write_piece(file, simulation));
    }
    let piece = |rank: usize| format!("{report:04}.{rank:04}.vtu");
    world.agree(write_file(&folder.join(piece(world.communicator().rank())), |file| write_piece(file, simulation)))?;
    let index = html! {
        PUnstructuredGrid GhostLevel="0" {
            PPoints { PDataArray type="Float64" NumberOfComponents="3" {} }
            PCellData { @for (name, components) in fields(simulation) { PDataArray type="Float64" Name=(name) NumberOfComponents=(components) {} } }
            @for rank in 0..ranks { Piece Source=(piece(rank)) {} }
        }
    };
    world.on_root(|| write_document(&whole, "PUnstructuredGrid", &index)).map(drop)
}

pub fn write_collection(path: &Path, reports: &[Report]) -> Result<(), InputError> {
    let collection = html! {
        Collection {
            @for (number, report) in reports.iter().enumerate().filter(|(_, report)| report.pieces > 0) {
                (PreEscaped("\n")) DataSet timestep=(report.time) file={ (folder::VTK) "/" (report_file(number, report.pieces)) } {}
            }
        }
    };
    write_document(path, "Collection", &collection)
}

fn opening(kind: &str) -> String {
    format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"{kind}\" version=\"1.0\" byte_order=\"{BYTE_ORDER}\" header_type=\"UInt64\">\n"
    )
}

fn write_document(path: &Path, kind: &str, body: &Markup) -> Result<(), InputError> {
    write_file(path, |file| writeln!(file, "{}{}\n</VTKFile>", opening(kind), body.0))
}

fn write_piece(file: &mut impl Write, simulation: &Simulation) -> io::Result<()> {
    let (cells, fields) = (simulation.mesh().cells(), fields(simulation));
    let corners = Corners::of(simulation.mesh());
    let mut end = 0;
    let mut array = |kind: &str, name: &str, components: usize, bytes: usize| {
        let offset = end;
        end += 8 + bytes;
        html! { (PreEscaped("\n")) DataArray type=(kind) Name=(name) NumberOfComponents=(components) format="appended" offset=(offset) {} }
    };
    let header = html! {
        UnstructuredGrid {
            Piece NumberOfPoints=(corners.count) NumberOfCells=(cells) {
                Points { (array("Float64", "points", 3, 24 * corners.count)) }
                Cells {
                    (array("UInt32", "connectivity", 1, 32 * cells))
                    (array("UInt32", "offsets", 1, 4 * cells))
                    (array("UInt8", "types", 1, cells))
                }
                CellData { @for (name, components) in &fields { (array("Float64", name, *components, 8 * components * cells)) } }
            }
        }
    };
    write!(file, "{}{}\n<AppendedData encoding=\"raw\">\n_", opening("UnstructuredGrid"), header.0)?;
    append(file, corners.count, corners.points())?;
    append(file, cells, corners.connectivity())?;
    append(file, cells, (1..=cells as u32).map(|cell| 8 * cell))?;
    append(file, cells, std::iter::repeat_n(HEXAHEDRON, cells))?;
    drop(corners);
    for (name, components) in &fields {
        match components {
            1 => append(file, cells, simulation.field(name).unwrap_or_default())?,
            _ => append(file, cells, simulation.vector_field(name).unwrap_or_default())?,
        }
    }
    writeln!(file, "\n</AppendedData>\n</VTKFile>")
}

fn append<T: bytemuck::Pod>(
    file: &mut impl Write,
    count: usize,
    values: impl IntoIterator<Item = T>,
) -> io::Result<()> {
    file.write_all(&((count * size_of::<T>()) as u64).to_ne_bytes())?;
    values.into_iter().try_for_each(|value| file.write_all(bytemuck::bytes_of(&value)))
}
