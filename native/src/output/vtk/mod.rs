//! VTK's XML files with raw binary arrays: one piece for each rank and report, and their collection.
//!
//! Arrays are made and written one at a time, which the crates for this format cannot do.

mod imported_cells;
mod voxel_corners;

use std::ffi::OsStr;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use maud::{Markup, PreEscaped, html};
use permeate_core::{Error, Simulation};

use super::file::write_file;
use super::names;
use crate::world::World;
use imported_cells::ImportedCells;
use voxel_corners::VoxelCorners;

/// A time at which fields have been written.
#[derive(Clone, Copy)]
pub struct Report {
    pub time: f64,
    /// Its VTK pieces: one for each rank that wrote it, or none.
    pub pieces: usize,
}

const HEXAHEDRON: u8 = 12;
/// The array of each cell's place in mesh order, which the pieces of several ranks do not follow.
const NUMBER: &str = "cell";
const BYTE_ORDER: &str = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };

/// The name and number of components of each field.
fn fields(simulation: &Simulation) -> Vec<(String, usize)> {
    let own = simulation.fields().into_iter().map(|field| (field.name, if field.is_vector { 3 } else { 1 }));
    // A voxel's centre follows from its number.
    let centres = simulation.mesh().voxels().is_none().then(|| ("centres".into(), 3));
    own.chain(centres).chain([(NUMBER.into(), 1)]).collect()
}

/// The names that the fields `well` and `zone` count, from 1. Each is written as its bytes and a 0, in decimal.
fn names_of_numbers(simulation: &Simulation) -> Markup {
    let lists: [(_, Vec<&str>); 2] =
        [("well_names", simulation.case().wells().collect()), ("zone_names", simulation.zones().collect())];
    html! {
        FieldData {
            @for (list, names) in lists.iter().filter(|(_, names)| !names.is_empty()) {
                Array type="String" Name=(list) NumberOfTuples=(names.len()) format="ascii" {
                    @for byte in names.iter().flat_map(|name| name.bytes().chain([0])) { (byte.cast_signed()) " " }
                }
            }
        }
    }
}

pub fn write_report(world: &World, simulation: &Simulation, folder: &Path, report: usize) -> Result<(), Error> {
    let ranks = world.communicator().size();
    let whole = folder.join(names::vtk(report, ranks));
    if ranks == 1 {
        return write_file(&whole, |file| write_piece(file, simulation));
    }
    let piece = |rank: usize| PathBuf::from(names::vtk_piece(report, rank));
    world.agree(write_file(&folder.join(piece(world.communicator().rank())), |file| write_piece(file, simulation)))?;
    let index = html! {
        PUnstructuredGrid GhostLevel="0" {
            (names_of_numbers(simulation))
            PPoints { PDataArray type="Float64" NumberOfComponents="3" {} }
            PCellData { @for (name, components) in fields(simulation) { PDataArray type="Float64" Name=(name) NumberOfComponents=(components) {} } }
            @for rank in 0..ranks { Piece Source=[piece(rank).file_name().and_then(OsStr::to_str)] {} }
        }
    };
    world.on_root(|| write_document(&whole, "PUnstructuredGrid", &index)).map(drop)
}

pub fn write_collection(path: &Path, reports: &[Report]) -> Result<(), Error> {
    let collection = html! {
        Collection {
            @for (number, report) in reports.iter().enumerate().filter(|(_, report)| report.pieces > 0) {
                (PreEscaped("\n")) DataSet timestep=(report.time) file=(names::vtk(number, report.pieces)) {}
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

fn write_document(path: &Path, kind: &str, body: &Markup) -> Result<(), Error> {
    write_file(path, |file| writeln!(file, "{}{}\n</VTKFile>", opening(kind), body.0))
}

/// An array's type, name, components and bytes, and what writes them.
type Array<'a> = (&'static str, &'a str, usize, usize, Box<dyn FnOnce(&mut dyn Write) -> io::Result<()> + 'a>);

fn array<'a, T: bytemuck::Pod, I: IntoIterator<Item = T>>(
    (kind, name, components): (&'static str, &'a str, usize),
    count: usize,
    values: impl FnOnce() -> I + 'a,
) -> Array<'a> {
    let write =
        |file: &mut dyn Write| values().into_iter().try_for_each(|value| file.write_all(bytemuck::bytes_of(&value)));
    (kind, name, components, count * size_of::<T>(), Box::new(write))
}

/// The points, then the arrays that describe the cells.
fn geometry<'a>(cells: usize, corners: Option<&'a VoxelCorners>, shapes: &'a ImportedCells) -> Vec<Array<'a>> {
    if let Some(corners) = corners {
        return vec![
            array(("Float64", "points", 3), corners.count, || corners.points()),
            array(("UInt32", "connectivity", 1), cells, || corners.connectivity()),
            array(("Int64", "offsets", 1), cells, move || (1..=cells as i64).map(|cell| 8 * cell)),
            array(("UInt8", "types", 1), cells, move || std::iter::repeat_n(HEXAHEDRON, cells)),
        ];
    }
    let listed = |name, values: &'a [i64]| array(("Int64", name, 1), values.len(), || values.iter().copied());
    let mut arrays = vec![
        array(("Float64", "points", 3), shapes.points.len(), || shapes.points.iter().copied()),
        listed("connectivity", &shapes.connectivity),
        listed("offsets", &shapes.offsets),
        array(("UInt8", "types", 1), cells, || shapes.types.iter().copied()),
    ];
    if !shapes.faces.is_empty() {
        arrays.extend([listed("faces", &shapes.faces), listed("faceoffsets", &shapes.face_offsets)]);
    }
    arrays
}

fn write_piece(file: &mut impl Write, simulation: &Simulation) -> io::Result<()> {
    let mesh = simulation.mesh();
    let cells = simulation.mesh().cells();
    let fields = fields(simulation);
    let corners = VoxelCorners::of(mesh);
    let shapes = mesh.polyhedra().map(|polyhedra| ImportedCells::of(mesh, polyhedra)).unwrap_or_default();
    let mut arrays = geometry(cells, corners.as_ref(), &shapes);
    let first_field = arrays.len();
    arrays.extend(fields.iter().map(|(name, components)| match components {
        1 if name == NUMBER => {
            array(("Float64", name, 1), cells, move || (0..cells).map(|cell| mesh.number(cell) as f64))
        }
        1 => array(("Float64", name, 1), cells, || simulation.field(name).unwrap_or_default()),
        _ => array(("Float64", name, 3), cells, || simulation.vector_field(name).unwrap_or_default()),
    }));
    let tags = |range: std::ops::Range<usize>| {
        html! {
            @for index in range {
                @let ((kind, name, components, ..), offset) = (&arrays[index], arrays[..index].iter().map(|array| 8 + array.3).sum::<usize>());
                (PreEscaped("\n")) DataArray type=(kind) Name=(name) NumberOfComponents=(components) format="appended" offset=(offset) {}
            }
        }
    };
    let header = html! {
        UnstructuredGrid {
            (names_of_numbers(simulation))
            Piece NumberOfPoints=(arrays[0].3 / 24) NumberOfCells=(cells) {
                Points { (tags(0..1)) }
                Cells { (tags(1..first_field)) }
                CellData { (tags(first_field..arrays.len())) }
            }
        }
    };
    write!(file, "{}{}\n<AppendedData encoding=\"raw\">\n_", opening("UnstructuredGrid"), header.0)?;
    for (.., bytes, write) in arrays {
        file.write_all(&(bytes as u64).to_ne_bytes())?;
        write(file)?;
    }
    writeln!(file, "\n</AppendedData>\n</VTKFile>")
}
