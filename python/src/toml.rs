//! Python's plain values as TOML.

use permeate_core::Error;
use permeate_edit::Document;
use permeate_edit::toml_edit::{Array, InlineTable, Value};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyInt, PyList, PyString};

use crate::errors::raised;

fn value_of(object: &Bound<PyAny>) -> PyResult<Value> {
    Ok(if let Ok(entries) = object.cast::<PyDict>() {
        let entry = |(key, value): (Bound<PyAny>, _)| Ok((key.extract::<String>()?, value_of(&value)?));
        entries.iter().map(entry).collect::<PyResult<InlineTable>>()?.into()
    } else if let Ok(items) = object.cast::<PyList>() {
        items.iter().map(|item| value_of(&item)).collect::<PyResult<Array>>()?.into()
    } else if object.is_instance_of::<PyString>() {
        object.extract::<String>()?.into()
    } else if object.is_instance_of::<PyBool>() {
        object.extract::<bool>()?.into()
    } else if let Some(whole) = object.cast::<PyInt>().ok().and_then(|whole| whole.extract::<i64>().ok()) {
        whole.into()
    } else {
        let number: f64 = object.extract()?;
        // The shortest form: the library would write 1e-13 with all its zeros.
        format!("{number:?}").parse().unwrap_or(number.into())
    })
}

#[pyfunction]
pub fn toml_value(object: &Bound<PyAny>) -> PyResult<String> {
    value_of(object).map(|value| value.to_string())
}

#[pyfunction]
pub fn toml_document(entries: &Bound<PyDict>) -> PyResult<String> {
    let mistake = |message: String| raised(Error::new(message));
    let mut document = Document::parse("").map_err(mistake)?;
    for (key, value) in entries {
        document.set(&key.extract::<String>()?, value_of(&value)?).map_err(mistake)?;
    }
    Ok(document.to_string())
}
