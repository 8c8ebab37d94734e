//! The readers of files that a user drops on the page. They come as a download of their own.

#![no_main]

// Linking the library would bring all its exports along.
#[path = "../to_js.rs"]
mod to_js;

use std::io::{self, Read};

use itertools::Itertools;
use permeate_core::loading::{CellLayout, FieldRequest, Layers, LoadedField, LoadedTable, Unit, Wanted};
use permeate_core::{Choice, DataFile, DataFiles, Error, Measured};
use permeate_formats::{Files, Open, Source};
use serde::{Deserialize, Serialize};
use wasm_bindgen::prelude::*;

use to_js::{fault, to_js};

/// About what fits in the text of a case.
const MAX_VALUES: u64 = 250_000;
/// Well within what a tab may take.
const MEMORY: u64 = 900 << 20;

struct Bytes(Vec<u8>);

impl Open for Bytes {
    fn open(&self, _: &str) -> io::Result<Box<dyn Read>> {
        Ok(Box::new(io::Cursor::new(self.0.clone())))
    }

    fn memory(&self) -> Option<u64> {
        Some(MEMORY)
    }
}

/// What the page's form says of a file.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Use {
    key: String,
    unit: Option<String>,
    /// Whether it is a table against saturation, and not a field.
    is_curve: bool,
    saturation_unit: Option<String>,
    top_down: Option<bool>,
    cells: u32,
    counts: Option<[u32; 3]>,
    gravity: [f64; 3],
}

/// Columns in the file's units, and what `permeate check` would say of them.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Taken {
    columns: Vec<Vec<f64>>,
    units: Vec<Option<String>>,
    sizes: Vec<f64>,
    capillary_sign: Option<f64>,
    clock_zero: Option<String>,
    lines: Vec<String>,
}

impl Taken {
    fn new(columns: Vec<Vec<f64>>, units: Vec<Unit>, lines: Vec<String>) -> Self {
        let (units, sizes) = units.into_iter().map(|unit| (unit.name, unit.size)).unzip();
        Self { columns, units, sizes, capillary_sign: None, clock_zero: None, lines }
    }
}

/// A file, and the part of it that is meant.
#[wasm_bindgen]
pub struct Dropped {
    files: Files<Bytes>,
    request: DataFile,
}

#[wasm_bindgen]
impl Dropped {
    /// `part` is a workbook's sheet, or an Eclipse keyword and perhaps a table's number. `columns` count from 1.
    #[wasm_bindgen(constructor)]
    pub fn new(name: String, bytes: Vec<u8>, part: &str, columns: &[u32]) -> Dropped {
        let mut request = DataFile::default();
        let mut words = part.split_whitespace();
        request.path = name;
        request.first_key = "saturation";
        request.columns = [0, 1].map(|k| columns.get(k).map(|&number| Choice::Number(number as usize)));
        if bytes.starts_with(b"PK") {
            request.sheet = (!part.is_empty()).then(|| Choice::Name(part.into()));
        } else {
            request.keyword = words.next().map(str::to_owned);
            request.table = words.next().and_then(|number| number.parse().ok());
        }
        Self { files: Files(Bytes(bytes)), request }
    }

    /// The number and heading of each column to choose from, if it is a table.
    pub fn columns(&self, cells: u32) -> Result<JsValue, JsValue> {
        let source = Source::open(&self.files.0, &self.request.path).map_err(fault)?;
        Ok(to_js(&permeate_formats::columns(source, &self.request, cells.into()).map_err(fault)?))
    }

    /// Reads a curve or a field.
    pub fn take(&self, wanted: JsValue) -> Result<JsValue, JsValue> {
        let wanted: Use = serde_wasm_bindgen::from_value(wanted)?;
        Ok(to_js(&if wanted.is_curve { self.curve(&wanted) } else { self.field(&wanted) }.map_err(fault)?))
    }

    /// Reads a series against time as the command does, by the keys of a `[[measured]]` table.
    pub fn series(&self, keys: &str) -> Result<JsValue, JsValue> {
        let (points, accounts) =
            Measured::read_alone(keys, &self.files).map_err(|error| fault(Error::new(error.sentence())))?;
        let units = accounts.first().map(|account| account.units.clone()).unwrap_or_default();
        let columns =
            units.iter().enumerate().map(|(k, unit)| points.iter().map(|point| point[k] / unit.size).collect());
        let clock_zero = accounts.iter().find_map(|account| account.clock_zero.clone());
        let lines = accounts.into_iter().flat_map(|each| each.lines).unique().collect();
        Ok(to_js(&Taken { clock_zero, ..Taken::new(columns.collect(), units, lines) }))
    }
}

impl Dropped {
    fn curve(&self, Use { key, unit, saturation_unit, .. }: &Use) -> Result<Taken, Error> {
        let request = &self.request;
        let wanted =
            [Wanted::for_page("saturation", saturation_unit.as_deref()), Wanted::for_page(key, unit.as_deref())];
        let LoadedTable { rows, units, capillary_sign, account, .. } =
            LoadedTable::new(self.files.table(request)?, request, key, wanted)?;
        let columns = [0, 1].map(|k| rows.iter().map(|(_, pair)| pair[k]).collect());
        Ok(Taken { capillary_sign, ..Taken::new(columns.into(), units.into(), account.lines) })
    }

    fn field(&self, wanted: &Use) -> Result<Taken, Error> {
        let request = FieldRequest {
            file: &self.request,
            key: &wanted.key,
            wanted: Wanted::for_page(&wanted.key, wanted.unit.as_deref()),
            layers: wanted.top_down.map(|top_down| if top_down { Layers::TopDown } else { Layers::BottomUp }),
            layout: CellLayout { cells: wanted.cells.into(), counts: wanted.counts, gravity: wanted.gravity },
        };
        let mut reading = LoadedField::open(&self.files, request)?;
        if reading.count > MAX_VALUES {
            let message = format!("{} has {} values, and a page takes {MAX_VALUES}", self.request.path, reading.count);
            return Err(Error::new(message).with_help("run it with the permeate command"));
        }
        let mut values = vec![0.0; reading.count as usize];
        reading.read(&mut |index, value| values[index as usize] = value)?;
        let in_si = || values.iter().map(|value| value * reading.unit.size);
        let range = [in_si().fold(f64::MAX, f64::min), in_si().fold(f64::MIN, f64::max)];
        let unit = reading.unit.clone();
        Ok(Taken::new(vec![values], vec![unit], reading.account(range)?.lines))
    }
}
