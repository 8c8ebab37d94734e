//! OpenFOAM's files: dictionaries, fields and polyMesh folders, in ascii or binary.

mod dictionary;
pub(crate) mod field;
mod lists;
mod mesh;

pub use dictionary::{Dictionary, Field, Value};
pub use mesh::read_mesh;

pub(crate) fn is_foam(bytes: &[u8]) -> bool {
    lists::Reader::cursor("", bytes).word().is_ok_and(|word| word == b"FoamFile")
}
