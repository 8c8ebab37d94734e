//! Tables and fields in rows and columns, from a text or a workbook.
//!
//! All take one path. `text` or `workbook` gives a `sheet` of cells. `block` parts it where a new heading starts,
//! and `layout` picks the table and its columns, with `heading` and `name` to say what each is called, and
//! `stated_units` its unit. `pairs` or `field` then takes the rows, and `values` their numbers.

mod block;
mod cell;
mod clock;
mod coordinates;
mod delimited;
mod dialect;
pub mod field;
mod heading;
mod layout;
mod name;
pub mod pairs;
mod sheet;
mod spaced;
mod stated_units;
mod text;
mod values;
mod workbook;

pub use dialect::Need;
pub use sheet::Sheet;
pub use workbook::is_workbook;

/// The number, from 1, and the heading of each column that could be read.
pub fn offered_columns(sheet: &Sheet, cells: u64) -> crate::Result<Vec<(usize, String)>> {
    let layout = layout::Layout::find(sheet, &[None], Need::Field(cells))?;
    let is_offered =
        |column| (layout.shape.numeric.contains(&column) && !layout.is_index(column)) || layout.is_clock(column);
    Ok((1..).zip(layout.names()).filter(|(number, _)| is_offered(number - 1)).collect())
}
