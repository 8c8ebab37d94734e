//! A fit, with what the command would write of it.

use std::path::PathBuf;

use permeate::console::plain_text;
use permeate::output::fit_folder::FitFolder;
use permeate_core::fit::{Fit, Means, Source};
use permeate_core::{Catalogue, Error};
use permeate_report::fit::{curve_columns, fitted_cases, sections, summary};
use pyo3::prelude::*;

use crate::errors::raised;
use crate::input::{Columns, Input, to_columns};
use crate::threads::{Watch, parallelism, watched};

#[derive(IntoPyObject)]
pub struct Fitted {
    /// What `fit.json` and `figures.json` hold.
    summary: String,
    figures: String,
    /// The text of each fitted case.
    cases: Vec<String>,
    warnings: Vec<String>,
}

type Curves = Vec<(String, Vec<f64>)>;

fn search(inputs: &[Input], threads: usize, out: Option<PathBuf>, watch: &Watch) -> Result<(Fitted, Curves), Error> {
    let host = |case: usize| {
        let mut files = inputs[case].files.clone();
        files.memory = files.memory.map(|bytes| bytes / threads as u64);
        files.host(1)
    };
    let means = Means { parallelism: parallelism(threads), host: &host, catalogue: Catalogue::default() };
    let overrides: Vec<Vec<&str>> = inputs.iter().map(Input::overrides).collect();
    let source = |k: usize| Source { name: &inputs[k].name, text: &inputs[k].text, overrides: &overrides[k] };
    let mut fit = Fit::new(&(0..inputs.len()).map(source).collect::<Vec<_>>(), &means)?;
    // The folder finds the cases' data files from the folders of these.
    let paths: Vec<PathBuf> = inputs.iter().map(|input| input.files.folder.join("case.toml")).collect();
    let folder = out.map(|out| FitFolder::open(&out, &paths, &fit, &fit.first_simulation(&means)?)).transpose()?;
    while fit.advance(&means, &watch.stop) {
        watch.report(0.0, fit.progress().misfit);
    }
    let mut answer = fit.answer(&means)?;
    let fitted = Fitted {
        summary: summary(&answer).to_string(),
        figures: permeate_report::to_json(&sections(&answer)),
        cases: fitted_cases(&answer)?,
        warnings: fit.notes().iter().cloned().chain(answer.warnings.iter().map(plain_text)).collect(),
    };
    let curves = if answer.curves.len() > 1 { curve_columns(&answer) } else { Vec::new() };
    folder.into_iter().try_for_each(|mut folder| folder.write(&mut answer))?;
    Ok((fitted, curves))
}

#[pyfunction]
pub fn fit(
    py: Python<'_>,
    inputs: Vec<Input>,
    threads: usize,
    out: Option<PathBuf>,
    show: Option<Py<PyAny>>,
) -> PyResult<(Fitted, Columns<'_>)> {
    let (fitted, curves) = watched(py, threads, show, |watch| search(&inputs, threads, out, watch).map_err(raised))?;
    Ok((fitted, to_columns(py, curves)?))
}
