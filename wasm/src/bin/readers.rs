//! The readers of files that a user drops on the page. They come as a download of their own.

#![no_main]

// Linking the library would bring all its exports along.
#[path = "../to_js.rs"]
mod to_js;

use std::io::{self, Read};

use js_sys::Float64Array;
use permeate_core::{Choice, DataFile, DataFiles, Error};
use permeate_formats::{Files, Open, Source};
use wasm_bindgen::prelude::*;

use to_js::{fault, to_js};

/// About what fits in the text of a case.
const MAX_VALUES: u64 = 250_000;

struct Bytes(Vec<u8>);

impl Open for Bytes {
    fn open(&self, _: &str) -> io::Result<Box<dyn Read>> {
        Ok(Box::new(io::Cursor::new(self.0.clone())))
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
        request.columns = [0, 1].map(|k| columns.get(k).map(|&number| Choice::Number(number as usize)));
        if bytes.starts_with(b"PK") {
            request.sheet = (!part.is_empty()).then(|| Choice::Name(part.into()));
        } else {
            request.keyword = words.next().map(str::to_owned);
            request.table = words.next().and_then(|number| number.parse().ok());
        }
        Self { files: Files(Bytes(bytes)), request }
    }

    /// Each column's heading, if it is a table.
    pub fn headings(&self) -> Result<Vec<String>, JsValue> {
        let bytes = Source::open(&self.files.0, &self.request.path).and_then(|source| source.bytes(32 << 20));
        bytes.and_then(|bytes| permeate_formats::headings(&bytes, &self.request)).map_err(fault)
    }

    /// The pairs of two columns, and the sign that a format gives capillary pressure.
    pub fn table(&self) -> Result<JsValue, JsValue> {
        let table = self.files.table(&self.request).map_err(fault)?;
        Ok(to_js(&(table.rows.iter().map(|(_, pair)| pair).collect::<Vec<_>>(), table.capillary_sign)))
    }

    /// A value for each of so many cells.
    pub fn field(&self, cells: u32) -> Result<Float64Array, JsValue> {
        let field = self.files.field(&self.request, cells.into()).map_err(fault)?;
        let count = field.shape.iter().fold(1_u64, |count, &length| count.saturating_mul(length));
        if count > MAX_VALUES {
            let error = Error::new(format!("{} has {count} values, and a page takes {MAX_VALUES}", self.request.path));
            return Err(fault(error.with_help("run it with the permeate command")));
        }
        let values: Vec<f64> = field.values.collect::<Result<_, _>>().map_err(fault)?;
        Ok(Float64Array::from(&values[..]))
    }
}
