//! Reads users' tables, fields and meshes from bytes, for the command and the browser alike.
//!
//! This crate is a part of those two, and its own interface may change with any release.

mod content;
mod cursor;
pub mod deck;
pub mod draft;
mod eclipse;
pub mod foam;
mod gmsh;
mod npy;
mod source;
mod table;
#[cfg(test)]
mod tests;

use permeate_core::{
    DataFile, DataFiles, DealtMesh, Error, FieldValues, MeshFormat, Parallelism, Polyhedra, TableRows,
};

pub use content::columns;
pub use source::{Open, Source, decode};

type Result<T> = std::result::Result<T, Error>;

/// Every format, over some way to open files.
pub struct Files<O>(pub O);

impl<O: Open> DataFiles for Files<O> {
    fn field(&self, file: &DataFile, cells: u64) -> Result<FieldValues> {
        content::field(Source::open(&self.0, &file.path)?, file, cells)
    }

    fn table(&self, file: &DataFile) -> Result<TableRows> {
        let mut table = Ok(TableRows::default());
        self.with_table(file, &mut |read| table = read(file)).and(table)
    }

    fn with_table(&self, file: &DataFile, visit: content::Visit) -> Result<()> {
        content::with_table(Source::open(&self.0, &file.path)?, file, visit)
    }

    fn components(&self, file: &DataFile) -> usize {
        Source::open(&self.0, &file.path).ok().and_then(foam::field::count_components).unwrap_or(1)
    }

    fn mesh(&self, path: &str, format: MeshFormat) -> Result<Polyhedra> {
        self.read_mesh(path, format, &Parallelism::default()).map(|dealt| dealt.polyhedra)
    }

    fn dealt_mesh(&self, path: &str, format: MeshFormat) -> Option<Result<DealtMesh>> {
        let parallel = self.0.ranks();
        (parallel.communicator().size() > 1).then(|| self.read_mesh(path, format, &parallel))
    }
}

impl<O: Open> Files<O> {
    fn read_mesh(&self, path: &str, format: MeshFormat, parallel: &Parallelism) -> Result<DealtMesh> {
        match format {
            MeshFormat::Gmsh { thickness } => gmsh::read(&self.0, path, thickness, parallel),
            _ => foam::deal_mesh(&self.0, path, parallel),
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
