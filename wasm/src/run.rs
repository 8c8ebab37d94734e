//! A run of a case.

use js_sys::{Float64Array, Uint32Array};
use permeate_core::exact::{self, Welge};
use permeate_core::{Case, Catalogue, Simulation};
use wasm_bindgen::prelude::*;

use crate::grid::Grid;
use crate::recorder::Recorder;
use crate::setup::Setup;
use crate::to_js::{fault, to_js};
use crate::worker;

/// A copy outside the engine's memory, which can move to the page.
fn array(values: &[f64]) -> Float64Array {
    Float64Array::from(values)
}

/// A simulation, and the exact solution that goes with it.
#[wasm_bindgen]
pub struct Run {
    simulation: Simulation,
    welge: Option<Welge>,
    recorder: Recorder,
}

impl Run {
    /// Sets a case up at time 0. It can step if the catalogue has its solver.
    pub fn new(text: &str, overrides: &[String], catalogue: Catalogue) -> Result<Run, JsValue> {
        let overrides: Vec<&str> = overrides.iter().map(String::as_str).collect();
        let case = Case::parse_with("case", text, &overrides).map_err(fault)?;
        let simulation =
            worker::in_pool(|| Simulation::with_catalogue(&case, &worker::host(), catalogue)).map_err(fault)?;
        Ok(Self { welge: Welge::new(&simulation).ok(), recorder: Recorder::new(&simulation), simulation })
    }
}

#[wasm_bindgen]
impl Run {
    /// What stays the same throughout the run.
    pub fn setup(&self) -> JsValue {
        to_js(&Setup::of(&self.simulation, self.welge.as_ref()))
    }

    /// Each cell's three indices in the grid that it is drawn on.
    pub fn voxels(&self) -> Uint32Array {
        Grid::of(self.simulation.mesh()).voxels(self.simulation.mesh())[..].into()
    }

    /// Each cell's x, y and z, m.
    pub fn centres(&self) -> Float64Array {
        let mesh = self.simulation.mesh();
        array(&(0..mesh.cells()).flat_map(|cell| mesh.centre(cell)).collect::<Vec<_>>())
    }

    /// Takes a step.
    pub fn step(&mut self) -> Result<(), JsValue> {
        worker::in_pool(|| self.simulation.step()).map_err(|error| fault(error.to_error()))?;
        self.recorder.add(&self.simulation);
        Ok(())
    }

    /// Whether the end time has been reached.
    pub fn finished(&self) -> bool {
        self.simulation.is_finished()
    }

    /// In seconds.
    pub fn time(&self) -> f64 {
        self.simulation.time()
    }

    /// The largest of the summary's.
    #[wasm_bindgen(js_name = massError)]
    pub fn mass_error(&self) -> f64 {
        self.simulation.summary().mass_error.iter().fold(0.0, |largest, (_, error)| error.max(largest))
    }

    /// The history's present row.
    pub fn row(&self) -> Float64Array {
        array(&self.simulation.history_row())
    }

    /// An observation so far, as times and values in turn.
    pub fn series(&self, name: &str, phase: &str) -> Float64Array {
        array(self.recorder.series(&self.simulation, name, phase).as_flattened())
    }

    /// A value for each cell.
    pub fn field(&self, name: &str) -> Float64Array {
        array(&self.simulation.field(name).unwrap_or_default())
    }

    /// The exact profile now, where it changes with time.
    pub fn exact(&self) -> Option<Float64Array> {
        self.welge.as_ref().map(|welge| array(&welge.profile(&self.simulation).values))
    }

    /// The profile that the run tends to, where that is known.
    pub fn equilibrium(&self) -> Option<Float64Array> {
        exact::capillary_equilibrium(&self.simulation).ok().map(|profile| array(&profile.values))
    }

    /// The totals so far, as `summary.json` has them.
    pub fn summary(&self) -> JsValue {
        to_js(&self.simulation.summary())
    }
}
