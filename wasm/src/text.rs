//! The text of cases: their lessons, and the edits that sliders make.

use permeate_core::Case;
use wasm_bindgen::prelude::*;

use crate::to_js::{fault, to_js};

/// The text's `[lesson]`, or as much of `spare` as suits it.
#[wasm_bindgen]
pub fn lesson(text: &str, spare: &str) -> Result<JsValue, JsValue> {
    Ok(to_js(&Case::lesson(text, spare).map_err(fault)?))
}

/// The text with another value at a dotted key.
#[wasm_bindgen]
pub fn edit(text: &str, key: &str, value: &str) -> Result<String, JsValue> {
    Case::edit(text, key, value).map_err(fault)
}

/// Whether a case has needed more than this engine has, since this was last called.
#[wasm_bindgen(js_name = wasOutgrown)]
pub fn was_outgrown() -> bool {
    permeate_core::page::was_outgrown()
}
