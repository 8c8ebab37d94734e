//! How values and errors cross to JavaScript. `web/src/engine/protocol.ts` has their types.

use permeate_core::InputError;
use serde::Serialize;
use wasm_bindgen::JsValue;

pub fn to_js(value: &impl Serialize) -> JsValue {
    let serializer = serde_wasm_bindgen::Serializer::new().serialize_maps_as_objects(true);
    value.serialize(&serializer).unwrap_or_else(JsValue::from)
}

#[derive(Serialize)]
struct Problem {
    message: String,
    line: Option<usize>,
}

pub fn problem(error: InputError) -> JsValue {
    let line = error.place().map(|place| place.line());
    let place = line.map(|line| format!("line {line}: ")).unwrap_or_default();
    let help = error.help().map(|help| format!(" ({help})")).unwrap_or_default();
    to_js(&Problem { message: format!("{place}{}{help}", error.message()), line })
}
