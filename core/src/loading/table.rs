//! Two columns of a file, and their units.

use alloc::{format, string::String, vec::Vec};

use super::account::{Account, Unit};
use super::unit::{Wanted, resolve};
use crate::{DataFile, Error, TableRows};

pub struct LoadedTable {
    /// Each row's number in the file, and its values in the file's units.
    pub rows: Vec<(usize, [f64; 2])>,
    /// What those numbers count: lines or rows.
    pub row_noun: &'static str,
    pub units: [Unit; 2],
    /// As in [`TableRows`].
    pub capillary_sign: Option<f64>,
    pub account: Account,
    /// Of the two columns, such as ``column 2 `Pc (bar)` ``.
    pub labels: [String; 2],
    /// The first number in the first column, even if its row is not used.
    pub start: Option<f64>,
}

impl LoadedTable {
    /// `key` is that of the case's table which names the file.
    pub fn new(table: TableRows, file: &DataFile, key: &str, wanted: [Wanted; 2]) -> Result<Self, Error> {
        let TableRows { rows, capillary_sign, provenance } = table;
        if rows.is_empty() {
            let error = Error::new(format!("{} has no row with a number in both columns", file.path));
            return Err(error.with_help("check that these are the columns that you mean"));
        }
        let mut account = Account::new(&file.path, key, &provenance);
        let [x, y] = [0, 1].map(|k| {
            let unit = resolve(&wanted[k], file, &provenance.columns[k].units, &mut account)?;
            let values = || rows.iter().map(|(_, values)| values[k] * unit.size);
            let range = [values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max)];
            account.add_column(wanted[k].key, &provenance.columns[k], &unit, wanted[k].kind, range)?;
            Ok::<_, Error>(unit)
        });
        account.add_extent(&format!("{} rows", rows.len()), &provenance);
        let labels = provenance.columns.each_ref().map(|column| column.label.clone().unwrap_or_default());
        Ok(Self {
            start: provenance.start,
            labels,
            units: [x?, y?],
            row_noun: provenance.row_noun(),
            rows,
            capillary_sign,
            account,
        })
    }
}
