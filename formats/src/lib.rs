//! Reads users' tables, fields and meshes from bytes, for the command and the browser alike.
//!
//! This crate is a part of those two, and its own interface may change with any release.

mod cursor;
pub mod deck;
pub mod draft;
mod eclipse;
mod field;
pub mod foam;
mod gmsh;
mod npy;
mod source;
mod table;
#[cfg(test)]
mod tests;

use permeate_core::{DataFile, DataFiles, Error, FieldValues, MeshFormat, Polyhedra, TableRows};

pub use source::{Open, Source, decode};
pub use table::columns;

type Result<T> = std::result::Result<T, Error>;

const MAX_ROWS: usize = 200_000;

/// Every format, over some way to open files.
pub struct Files<O>(pub O);

impl<O: Open> DataFiles for Files<O> {
    fn field(&self, file: &DataFile, cells: u64) -> Result<FieldValues> {
        field::read(Source::open(&self.0, &file.path)?, file, cells)
    }

    fn table(&self, file: &DataFile) -> Result<TableRows> {
        table::read(&Source::open(&self.0, &file.path)?.bytes(source::TABLE_BYTES)?, file)
    }

    fn mesh(&self, path: &str, format: MeshFormat) -> Result<Polyhedra> {
        match format {
            MeshFormat::Gmsh { thickness } => gmsh::read(path, &Source::open(&self.0, path)?.mesh_bytes()?, thickness),
            _ => foam::read_mesh(&self.0, path),
        }
    }
}

fn fault(message: String, help: &str) -> Error {
    Error::new(message).with_help(help)
}

/// A user's text, short enough for a message.
fn excerpt(text: &str) -> String {
    text.chars().take(40).map(|c| if c.is_whitespace() { ' ' } else { c }).collect()
}
