//! The lesson in the text of a case.

use permeate_core::Case;
use wasm_bindgen::prelude::*;

use crate::to_js::{fault, to_js};

/// The text's `[lesson]`, or as much of `spare` as suits it.
#[wasm_bindgen]
pub fn lesson(text: &str, spare: &str) -> Result<JsValue, JsValue> {
    Ok(to_js(&Case::lesson(text, spare).map_err(fault)?))
}
