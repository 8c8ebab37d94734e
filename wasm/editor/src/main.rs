//! The editor of a case's text. It runs on the page's own thread, so that an edit takes effect at once.

#![no_main]

use js_sys::{Array, JSON, Object};
use permeate_edit::Document;
use permeate_edit::toml_edit::{InlineTable, Item, Value};
use wasm_bindgen::prelude::*;

/// The text after edits, each of which is `[action, key, value]`. Setting a key to nothing removes it.
#[wasm_bindgen]
pub fn edited(text: &str, edits: Vec<Array>) -> Result<String, String> {
    let mut document = Document::parse(text)?;
    for edit in edits {
        let [action, key] = [0, 1].map(|k| edit.get(k).as_string().unwrap_or_default());
        match to_toml(&edit.get(2)) {
            Some(value) if action == "push" => document.push(&key, value)?,
            Some(value) => document.set(&key, value)?,
            None => document.remove(&key),
        }
    }
    Ok(document.to_string())
}

/// What a text holds, or nothing if it is not TOML.
#[wasm_bindgen]
pub fn values(text: &str) -> JsValue {
    Document::parse(text).map_or(JsValue::UNDEFINED, |document| to_js(document.root()))
}

/// A value as TOML.
#[wasm_bindgen]
pub fn written(value: &JsValue) -> String {
    to_toml(value).map(|value| value.to_string()).unwrap_or_default()
}

fn to_toml(value: &JsValue) -> Option<Value> {
    if let Some(items) = value.dyn_ref::<Array>() {
        Some(items.iter().filter_map(|item| to_toml(&item)).collect())
    } else if let Some(object) = value.dyn_ref::<Object>() {
        let entry = |pair: Array| Some((pair.get(0).as_string()?, to_toml(&pair.get(1))?));
        Some(Object::entries(object).iter().filter_map(|pair| entry(pair.into())).collect::<InlineTable>().into())
    } else if let Some(number) = value.as_f64() {
        // JavaScript's spelling has exponents, where Rust's has rows of zeros.
        let spelt = JSON::stringify(value).ok()?.as_string()?;
        Some(spelt.parse().unwrap_or_else(|_| number.into()))
    } else {
        value.as_bool().map(Value::from).or_else(|| value.as_string().map(Value::from))
    }
}

fn to_js(item: &Item) -> JsValue {
    if let Some(table) = item.as_table_like() {
        let pairs = table.iter().map(|(name, item)| Array::of2(&name.into(), &to_js(item)));
        return Object::from_entries(&pairs.collect::<Array>()).map_or(JsValue::UNDEFINED, JsValue::from);
    }
    match item.as_value() {
        None | Some(Value::Array(_)) => (0..).map_while(|index| item.get(index)).map(to_js).collect::<Array>().into(),
        Some(Value::String(text)) => text.value().into(),
        Some(Value::Integer(number)) => (*number.value() as f64).into(),
        Some(Value::Float(number)) => (*number.value()).into(),
        Some(Value::Boolean(flag)) => (*flag.value()).into(),
        Some(other) => other.to_string().into(),
    }
}
