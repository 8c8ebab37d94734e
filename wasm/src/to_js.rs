//! How values, errors and panics cross to JavaScript. `web/src/engine/protocol.ts` has their types.

use permeate_core::{Error, ErrorKind};
use serde::Serialize;
use wasm_bindgen::JsValue;

/// A value as plain JavaScript objects and arrays.
pub fn to_js(value: &impl Serialize) -> JsValue {
    let serializer = serde_wasm_bindgen::Serializer::new().serialize_maps_as_objects(true);
    value.serialize(&serializer).unwrap_or_else(JsValue::from)
}

#[derive(Serialize)]
struct Fault {
    kind: &'static str,
    message: String,
    line: Option<usize>,
}

/// An error as the page's `Fault`.
pub fn fault(error: Error) -> JsValue {
    let kind = match error.kind() {
        ErrorKind::Input => "input",
        ErrorKind::Solver => "solver",
        _ => "system",
    };
    let line = error.place().map(|place| place.line());
    let place = line.map(|line| format!("line {line}: ")).unwrap_or_default();
    let help = error.help().map(|help| format!(" ({help})")).unwrap_or_default();
    to_js(&Fault { kind, message: format!("{place}{}{help}", error.message()), line })
}

/// A panic ends as a trap, which says nothing of its cause. Only a build with `--debug` has messages.
#[cfg(panic_messages)]
#[wasm_bindgen::prelude::wasm_bindgen(start)]
fn print_panics() {
    std::panic::set_hook(Box::new(|panic| web_sys::console::error_1(&format!("permeate {panic}").into())));
}
