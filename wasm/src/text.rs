//! The text of cases: built-in ones, and the edits that sliders make.

use std::ops::Range;

use permeate_core::{Case, Error};
use wasm_bindgen::prelude::*;

use crate::to_js::fault;

/// The text of a built-in case.
#[wasm_bindgen]
pub fn builtin(name: &str) -> Result<String, JsValue> {
    permeate_core::builtin_case(name).map(str::to_owned).ok_or_else(|| {
        let names: Vec<&str> = permeate_core::BUILTIN_CASES.iter().map(|(name, _)| *name).collect();
        fault(Error::new(format!("there is no built-in case `{name}`; the cases are {}", names.join(", "))))
    })
}

/// The quantity at a dotted key, in SI units.
#[wasm_bindgen]
pub fn quantity(text: &str, key: &str) -> Option<f64> {
    Case::locate(text, key)?.1
}

/// The text with another value at a dotted key. A new key goes under its table's header.
#[wasm_bindgen]
pub fn edit(text: &str, key: &str, value: &str) -> Result<String, JsValue> {
    let text = text.trim_start_matches('\u{feff}');
    let is_header =
        |span: &Range<usize>| text[..span.start].rsplit('\n').next().is_some_and(|before| before.trim().is_empty());
    let span_of = |key: &str| Case::locate(text, key).map(|(place, _)| place.span());
    let (table, name) = key.rsplit_once('.').unwrap_or(("", key));
    match (span_of(key), span_of(table).filter(is_header)) {
        (Some(span), _) if !is_header(&span) => Ok([&text[..span.start], value, &text[span.end..]].concat()),
        (None, Some(header)) => Ok([&text[..header.end], "\n", name, " = ", value, &text[header.end..]].concat()),
        _ => Err(fault(
            Error::new(format!("`{key}` has no place of its own in this case")).with_help("write it as key = value"),
        )),
    }
}
