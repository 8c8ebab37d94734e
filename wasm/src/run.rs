//! Cases and their runs.

use std::ops::Range;

use permeate_core::exact::{self, Profile, Welge};
use permeate_core::{Case, Host, InputError, Simulation};
use wasm_bindgen::prelude::*;

use crate::problem::{problem, to_js};
use crate::setup::Setup;
use crate::threads;

/// Half of what the smallest tabs allow, which leaves room for the page's own frames.
const MEMORY: u64 = 500_000_000;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_namespace = performance, js_name = now)]
    fn milliseconds() -> f64;
}

/// The text of a built-in case.
#[wasm_bindgen]
pub fn builtin(name: &str) -> Result<String, JsValue> {
    permeate_core::builtin_case(name).map(str::to_owned).ok_or_else(|| {
        let names: Vec<&str> = permeate_core::BUILTIN_CASES.iter().map(|(name, _)| *name).collect();
        problem(InputError::new(format!("there is no built-in case `{name}`; the cases are {}", names.join(", "))))
    })
}

/// The quantity at a dotted key, in SI units.
#[wasm_bindgen]
pub fn quantity(text: &str, key: &str) -> Option<f64> {
    Case::locate(text, key)?.1
}

/// The text with another value at a dotted key. A new key goes under its table's header.
#[wasm_bindgen]
pub fn edit(text: &str, key: &str, value: &str) -> Result<String, JsValue> {
    let text = text.trim_start_matches('\u{feff}');
    let is_header =
        |span: &Range<usize>| text[..span.start].rsplit('\n').next().is_some_and(|before| before.trim().is_empty());
    let span_of = |key: &str| Case::locate(text, key).map(|(place, _)| place.span());
    let (table, name) = key.rsplit_once('.').unwrap_or(("", key));
    match (span_of(key), span_of(table).filter(is_header)) {
        (Some(span), _) if !is_header(&span) => Ok([&text[..span.start], value, &text[span.end..]].concat()),
        (None, Some(header)) => Ok([&text[..header.end], "\n", name, " = ", value, &text[header.end..]].concat()),
        _ => Err(problem(
            InputError::new(format!("`{key}` has no place of its own in this case"))
                .with_help("write it as key = value"),
        )),
    }
}

/// A simulation, and the exact solution that goes with it.
#[wasm_bindgen]
pub struct Run {
    simulation: Simulation,
    welge: Option<Welge>,
}

#[wasm_bindgen]
impl Run {
    /// Sets a case up at time 0.
    #[wasm_bindgen(constructor)]
    pub fn new(text: &str, overrides: Vec<String>) -> Result<Run, JsValue> {
        let overrides: Vec<&str> = overrides.iter().map(String::as_str).collect();
        let case = Case::parse_with("case", text, &overrides).map_err(problem)?;
        let simulation = threads::in_pool(|parallelism| {
            let mut host = Host::default();
            host.parallelism = parallelism;
            host.memory = Some(MEMORY);
            host.clock = Some(|| milliseconds() / 1e3);
            Simulation::with_host(&case, &host)
        });
        let simulation = simulation.map_err(problem)?;
        Ok(Self { welge: Welge::new(&simulation).ok(), simulation })
    }

    /// What stays the same throughout the run.
    pub fn setup(&self) -> JsValue {
        to_js(&Setup::of(&self.simulation, self.welge.as_ref()))
    }

    /// Each cell's three indices in the box of voxels.
    pub fn voxels(&self) -> Vec<u32> {
        self.simulation.mesh().voxels().map_or_else(Vec::new, |(_, voxels)| voxels.as_flattened().to_vec())
    }

    /// Takes a step.
    pub fn step(&mut self) -> Result<(), JsValue> {
        let stepped = threads::in_pool(|_| self.simulation.step());
        stepped.map(drop).map_err(|error| problem(InputError::new(error.to_string()).with_help(error.help())))
    }

    /// Whether the end time has been reached.
    pub fn finished(&self) -> bool {
        self.simulation.is_finished()
    }

    /// The history's present row.
    pub fn row(&self) -> Vec<f64> {
        self.simulation.history_row()
    }

    /// A value for each cell.
    pub fn field(&self, name: &str) -> Vec<f64> {
        self.simulation.field(name).unwrap_or_default()
    }

    /// The exact profile now, where it changes with time.
    pub fn exact(&self) -> Option<Vec<f64>> {
        self.welge.as_ref().map(|welge| welge.profile(&self.simulation).values)
    }

    /// The profile that the run tends to, where that is known.
    pub fn equilibrium(&self) -> Option<Vec<f64>> {
        exact::capillary_equilibrium(&self.simulation).ok().map(|Profile { values, .. }| values)
    }

    /// The totals so far, as `summary.json` has them.
    pub fn summary(&self) -> JsValue {
        to_js(&self.simulation.summary())
    }
}
