//! The engine of the page that interprets a core flood. It fits cases of two phases.

#![no_main]

use permeate_core::fit::{Fit, FittedSeries, Means, PhaseCurves, Source};
use permeate_core::{Catalogue, Error, Host};
use permeate_report::fit::{files, parameter_rows};
use permeate_wasm::{fault, host, in_pool, to_js};
use serde::Serialize;
use wasm_bindgen::prelude::*;

/// Of the readings of a series.
const MOST_DRAWN: usize = 1000;

/// The best so far, for the page to draw.
#[derive(Serialize)]
struct Picture<'a> {
    misfit: f64,
    parameters: Vec<[String; 5]>,
    series: &'a [FittedSeries],
    curves: &'a [PhaseCurves],
    warnings: Vec<String>,
    /// Each one's name and text.
    files: Vec<(String, String)>,
}

fn with_means<T: Send>(work: impl FnOnce(&Means) -> T + Send) -> T {
    let Host { parallelism, memory, .. } = host();
    let memory = memory.map(|bytes| bytes / parallelism.threads() as u64);
    let for_one_run = |_| {
        let mut host = Host::default();
        host.memory = memory;
        host
    };
    in_pool(|| work(&Means { parallelism, host: &for_one_run, catalogue: Catalogue::two_phases() }))
}

/// A fit under way.
#[wasm_bindgen]
pub struct Fitter(Fit);

#[wasm_bindgen]
impl Fitter {
    /// From the text of a case.
    #[wasm_bindgen(constructor)]
    pub fn new(text: &str) -> Result<Fitter, JsValue> {
        with_means(|means| Fit::new(&[Source { name: "case", text, overrides: &[] }], means)).map(Self).map_err(fault)
    }

    /// Makes one batch of runs, and tells whether there are more.
    pub fn advance(&mut self) -> bool {
        with_means(|means| self.0.advance(means, &false.into()))
    }

    /// How far it has come.
    pub fn progress(&self) -> JsValue {
        to_js(&self.0.progress())
    }

    /// The best so far.
    pub fn picture(&self) -> Result<JsValue, JsValue> {
        let mut answer = with_means(|means| self.0.answer(means)).map_err(fault)?;
        let files = files(&answer).map_err(fault)?;
        for trace in answer.series.iter_mut().flat_map(|series| &mut series.traces) {
            trace.measured =
                trace.measured.iter().copied().step_by(trace.measured.len().div_ceil(MOST_DRAWN)).collect();
        }
        Ok(to_js(&Picture {
            misfit: answer.misfit,
            parameters: parameter_rows(&answer),
            series: &answer.series,
            curves: &answer.curves,
            warnings: answer.warnings.iter().map(Error::sentence).collect(),
            files,
        }))
    }
}
