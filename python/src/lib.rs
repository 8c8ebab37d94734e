//! `permeate._native`, on which the package's Python is written. `permeate/_native.pyi` describes it.
//!
//! Numbers cross as the bytes of their arrays, and all else as JSON, so nothing here depends on NumPy's version.

mod errors;
mod fit;
mod input;
mod record;
mod run;
mod sweep;
mod threads;
mod toml;

use std::ffi::OsString;

use pyo3::prelude::*;

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[global_allocator]
static ALLOCATOR: permeate::allocator::HugePages = permeate::allocator::HugePages;

#[pyfunction]
fn command(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| permeate::with_arguments(arguments))
}

#[pyfunction]
fn duration(seconds: f64) -> String {
    permeate_report::duration(seconds)
}

/// For the test that a panic leaves the interpreter standing.
#[pyfunction]
fn panic(py: Python) -> PyResult<()> {
    threads::watched(py, 2, None, |_| panic!("on purpose"))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        command, duration,
        fit::fit,
        input::{Input, builtin_cases, case_text, import_deck, seconds, takes_field},
        panic,
        run::{Run, Saved},
        sweep::sweep,
        threads::cores,
        toml::{parse_toml, toml_document, toml_value},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
