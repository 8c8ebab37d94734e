//! A case that an import is putting together.

use permeate_core::Figure;
use toml_writer::{ToTomlKey, ToTomlValue, TomlStringBuilder};

/// What is to be written, gathered first so that a refusal leaves nothing behind.
#[derive(Default)]
pub struct Draft {
    /// Of `case.toml`.
    pub text: String,
    /// Each `.npy` file's name and values.
    pub fields: Vec<(String, Vec<f64>)>,
    /// What was left out, and whatever else the user should know.
    pub notes: Vec<String>,
}

impl Draft {
    /// Adds one to the text.
    pub fn line(&mut self, line: impl AsRef<str>) {
        self.text.extend([line.as_ref(), "\n"]);
    }

    /// A field as the case gives it: one number where that will do, or else a file.
    pub fn field(&mut self, name: &str, values: Vec<f64>, unit: &str) -> String {
        if values.iter().all(|value| *value == values[0]) {
            return quantity(values[0], unit);
        }
        self.fields.push((format!("{name}.npy"), values));
        let unit = if unit.is_empty() { String::new() } else { format!(", unit = \"{unit}\"") };
        format!("{{ file = \"{name}.npy\"{unit} }}")
    }
}

/// Without the noise that subtraction and division leave in the last digits.
pub fn number(value: f64) -> String {
    format!("{:.13}", Figure(value))
}

/// A number with its unit, if it has one.
pub fn quantity(value: f64, unit: &str) -> String {
    if unit.is_empty() { number(value) } else { format!("\"{} {unit}\"", number(value)) }
}

pub(crate) fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", items.into_iter().collect::<Vec<_>>().join(", "))
}

/// As a text of TOML.
pub fn quoted(text: &str) -> String {
    TomlStringBuilder::new(text).as_basic().to_toml_value()
}

/// As a key of TOML.
pub fn key(name: &str) -> String {
    name.to_toml_key()
}
