//! OpenFOAM's files: dictionaries, fields and polyMesh folders, in ascii or binary.

mod dictionary;
pub(crate) mod field;
mod lists;
mod mesh;

pub use dictionary::{Dictionary, Field, Value};
pub(crate) use mesh::deal_mesh;
pub use mesh::read_mesh;

pub(crate) fn is_foam(bytes: &[u8]) -> bool {
    crate::cursor::Cursor::new("", bytes, lists::PUNCTUATION).eat_word(b"FoamFile")
}
