//! From the numbers that a reader of files gives to values in SI units, with an account of what was taken.
//!
//! The command and the page both read through here, so they take the same from a file.

mod account;
mod field;
mod order;
mod placing;
mod table;
mod unit;

pub use account::{Account, Unit};
pub use field::{FieldRequest, LoadedField};
pub use order::{CellLayout, Layers};
pub use table::LoadedTable;
pub use unit::{Wanted, is_unit};
