//! Between Python's plain values and TOML. Python's own reader lacks TOML 1.1, which cases may use.

use permeate_core::{Case, Error};
use permeate_edit::Document;
use permeate_edit::toml_edit::{Array, InlineTable, Value};
use pyo3::IntoPyObjectExt;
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

fn object_of<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::String(text) => text.value().into_bound_py_any(py),
        Value::Integer(whole) => whole.value().into_bound_py_any(py),
        Value::Float(number) => number.value().into_bound_py_any(py),
        Value::Boolean(flag) => flag.value().into_bound_py_any(py),
        Value::Datetime(date) => date.value().to_string().into_bound_py_any(py),
        Value::Array(items) => {
            items.iter().map(|item| object_of(py, item)).collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
        }
        Value::InlineTable(entries) => {
            let table = PyDict::new(py);
            entries.iter().try_for_each(|(key, value)| table.set_item(key, object_of(py, value)?))?;
            Ok(table.into_any())
        }
    }
}

/// Messages call the text by `name`.
#[pyfunction]
pub fn parse_toml<'py>(py: Python<'py>, name: &str, text: &str) -> PyResult<Bound<'py, PyAny>> {
    // The case's own reader tells the line and the mend.
    let explained = |message: String| raised(Case::parse_with(name, text, &[]).err().unwrap_or(Error::new(message)));
    let root = Document::parse(text).map_err(explained)?.root().clone();
    object_of(py, &root.into_value().unwrap_or(InlineTable::new().into()))
}
