//! The engine that every page downloads. It sets up any case, and steps the usual ones: two phases, implicit.

#![no_main]

use permeate_core::Catalogue;
use permeate_wasm::Run;
use wasm_bindgen::prelude::*;

/// Sets a case up at time 0.
#[wasm_bindgen]
pub fn open(text: &str, overrides: Vec<String>) -> Result<Run, JsValue> {
    Run::new(text, &overrides, Catalogue::two_phases())
}
