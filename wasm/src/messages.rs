//! The objects that cross to JavaScript. `web/src/engine/protocol.ts` has their types.

use permeate_core::exact::{self, Welge};
use permeate_core::{InputError, Simulation};
use serde::Serialize;
use wasm_bindgen::JsValue;

pub fn to_js(value: &impl Serialize) -> JsValue {
    let serializer = serde_wasm_bindgen::Serializer::new().serialize_maps_as_objects(true);
    value.serialize(&serializer).unwrap_or_else(JsValue::from)
}

#[derive(Serialize)]
pub struct Problem {
    message: String,
    line: Option<usize>,
    /// Whether the full engine could run the case.
    outgrown: bool,
}

impl Problem {
    pub fn plain(message: String) -> JsValue {
        to_js(&Self { message, line: None, outgrown: false })
    }

    pub fn of(error: &InputError) -> JsValue {
        let line = error.place().map(|place| place.line());
        let place = line.map(|line| format!("line {line}: ")).unwrap_or_default();
        let help = error.help().map(|help| format!(" ({help})")).unwrap_or_default();
        to_js(&Self {
            message: format!("{place}{}{help}", error.message()),
            line,
            outgrown: line.is_none() && error.message().contains("a build with"),
        })
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Setup<'a> {
    title: &'a str,
    phases: Vec<&'a str>,
    openings: Vec<&'a str>,
    columns: Vec<String>,
    fields: Vec<String>,
    warnings: Vec<&'a str>,
    end: f64,
    gravity: [f64; 3],
    grid: Option<Grid>,
    line_axis: Option<usize>,
    /// The field that the exact solution predicts, or why there is none.
    exact_field: Option<String>,
    why_not_exact: Option<String>,
    fractional_flow: Option<Vec<[f64; 2]>>,
    tangent: Option<[[f64; 2]; 2]>,
    produced_mass: Option<f64>,
}

#[derive(Serialize)]
struct Grid {
    counts: [u32; 3],
    origin: [f64; 3],
    spacing: [f64; 3],
}

impl<'a> Setup<'a> {
    pub fn of(simulation: &'a Simulation, welge: Option<&Welge>) -> Self {
        let (case, mesh) = (simulation.case(), simulation.mesh());
        let (profile, produced) = (exact::profile(simulation), exact::produced_mass(simulation));
        let reason = if case.phases().count() == 1 { produced.err() } else { profile.as_ref().err().copied() };
        Self {
            title: case.title(),
            phases: case.phases().collect(),
            openings: case.openings().collect(),
            columns: simulation.history_columns(),
            fields: simulation.state_fields(),
            warnings: case.warnings().iter().map(InputError::message).collect(),
            end: case.end_time(),
            gravity: case.gravity(),
            grid: mesh.voxels().map(|(grid, _)| Grid {
                counts: grid.counts,
                origin: grid.origin,
                spacing: grid.spacing,
            }),
            line_axis: mesh.line_axis(),
            exact_field: profile.ok().map(|profile| profile.field),
            why_not_exact: reason.map(|reason| reason.to_string()),
            fractional_flow: welge.map(|welge| welge.fractional_flow().iter().step_by(20).copied().collect()),
            tangent: welge.map(Welge::tangent),
            produced_mass: produced.ok(),
        }
    }
}
