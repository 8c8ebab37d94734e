//! What stays the same throughout a run.

use permeate_core::exact::{self, Welge};
use permeate_core::observations::{self, Mark, RockCurves};
use permeate_core::{Quantity, Simulation};
use serde::Serialize;

use crate::grid::Grid;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Setup<'a> {
    title: &'a str,
    phases: Vec<&'a str>,
    openings: Vec<&'a str>,
    wells: Vec<&'a str>,
    columns: Vec<String>,
    fields: Vec<String>,
    end: f64,
    gravity: [f64; 3],
    grid: Grid,
    line_axis: Option<usize>,
    /// The field that the exact solution predicts, or why there is none.
    exact_field: Option<String>,
    why_not_exact: Option<String>,
    fractional_flow: Option<Vec<[f64; 2]>>,
    tangent: Option<[[f64; 2]; 2]>,
    produced_mass: Option<f64>,
    curves: Vec<RockCurves>,
    marks: Vec<Mark>,
    measured: Vec<Measured<'a>>,
    /// Whether only the full engine can take its steps.
    outgrown: bool,
}

/// More kinds of rock would crowd a plot.
const MOST_ROCKS: usize = 3;

#[derive(Serialize)]
struct Measured<'a> {
    quantity: &'a str,
    phase: &'a str,
    remark: &'a str,
    /// When a profile was taken.
    at: Option<f64>,
    points: &'a [[f64; 2]],
}

impl<'a> Measured<'a> {
    fn of(series: &'a permeate_core::Measured) -> Self {
        let (quantity, at) = match series.quantity {
            Quantity::PressureDrop => ("pressure_drop", None),
            Quantity::Production => ("production", None),
            Quantity::SaturationProfile(at) => ("saturation_profile", Some(at)),
            Quantity::Concentration => ("concentration", None),
            _ => ("mean_saturation", None),
        };
        Self { quantity, phase: &series.phase, remark: series.remark(), at, points: &series.points }
    }
}

impl<'a> Setup<'a> {
    pub fn of(simulation: &'a Simulation, welge: Option<&Welge>) -> Self {
        let case = simulation.case();
        let mesh = simulation.mesh();
        let profile = exact::profile(simulation);
        let produced = exact::produced_mass(simulation);
        let reason = if case.phases().count() == 1 { produced.err() } else { profile.as_ref().err().copied() };
        Self {
            title: case.title(),
            phases: case.phases().collect(),
            openings: case.openings().collect(),
            wells: case.wells().collect(),
            columns: simulation.history_columns(),
            fields: simulation.drawn_fields(),
            end: case.end_time(),
            gravity: case.gravity(),
            grid: Grid::of(mesh),
            line_axis: mesh.voxels().and(mesh.line_axis()),
            exact_field: profile.ok().map(|profile| profile.field),
            why_not_exact: reason.map(|reason| reason.to_string()),
            fractional_flow: welge.map(|welge| welge.fractional_flow().iter().step_by(20).copied().collect()),
            tangent: welge.map(Welge::tangent),
            produced_mass: produced.ok(),
            curves: observations::curves(simulation, MOST_ROCKS),
            marks: observations::marks(simulation),
            measured: case.measured().iter().map(Measured::of).collect(),
            outgrown: !simulation.can_step(),
        }
    }
}
