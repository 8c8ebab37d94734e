//! The engine with every solver, which a page downloads when its case needs one of them.

#![no_main]

use permeate_core::Catalogue;
use permeate_wasm::Run;
use wasm_bindgen::prelude::*;

/// Sets a case up at time 0.
#[wasm_bindgen]
pub fn open(text: &str, overrides: Vec<String>) -> Result<Run, JsValue> {
    Run::new(text, &overrides, Catalogue::all())
}
