//! Eclipse include files: arrays of a value a cell, and the SWOF and SGOF tables.

pub mod array;
mod deck;
pub mod saturation_functions;

pub use deck::{is_among, is_eclipse};
