//! Errors and panics as Python's exceptions.

use std::any::Any;

use permeate::console::plain_text;
use permeate_core::{Error, ErrorKind};
use pyo3::{PyErr, import_exception};

import_exception!(permeate._errors, InputError);
import_exception!(permeate._errors, SolverError);
import_exception!(permeate._errors, ResourceError);
import_exception!(permeate._errors, InternalError);

pub fn raised(error: Error) -> PyErr {
    let text = plain_text(&error);
    match error.kind() {
        ErrorKind::Input => InputError::new_err(text),
        ErrorKind::System => ResourceError::new_err(text),
        _ => SolverError::new_err(text),
    }
}

pub fn of_panic(payload: Box<dyn Any + Send>) -> PyErr {
    let message = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
    InternalError::new_err(format!("a fault in permeate itself, which is worth reporting: {}", message.unwrap_or("")))
}
