//! How far the run lies from each measured series.

use maud::{Markup, html};
use permeate_core::observations::{History, misfit, residuals};
use permeate_core::{Measured, Quantity, Simulation};

use super::frames::ReportFrames;
use super::units::{Units, amount};

pub fn section(simulation: &Simulation, history: &History, report_frames: &ReportFrames, units: &Units) -> Markup {
    let case = simulation.case();
    let profile = |at: f64, phase: &str| {
        let frame = report_frames.frames.iter().find(|frame| (frame.time - at).abs() <= 1e-9 * at)?;
        let mut series = report_frames.profile(frame, 1 + case.phases().position(|name| name == phase)?);
        series.retain(|[_, saturation]| saturation.is_finite());
        Some(series)
    };
    let row = |measured: &Measured| {
        let phase = &measured.phase;
        let (name, unit) = match measured.quantity {
            Quantity::PressureDrop => ("pressure drop".into(), units.pressure),
            Quantity::Production => (format!("production of {phase}"), units.volume),
            Quantity::SaturationProfile(at) => (format!("profile of {phase} at {}", amount(at, units.time)), ("", 1.0)),
            Quantity::Concentration => (format!("concentration of {phase}"), ("", 1.0)),
            _ => (format!("mean saturation of {phase}"), ("", 1.0)),
        };
        let simulated = match measured.quantity {
            Quantity::SaturationProfile(at) => profile(at, phase).unwrap_or_default(),
            _ => history.counterpart(simulation, measured),
        };
        let residuals = residuals(&simulated, &measured.points);
        let misfit = misfit(&residuals).map(|misfit| amount(misfit, unit));
        [name, format!("{} of {}", residuals.len(), measured.points.len()), misfit.unwrap_or_default()]
    };
    let rows: Vec<[String; 3]> = case.measured().iter().map(row).collect();
    html! {
        @if !rows.is_empty() {
            h2 { "Against the measurements" }
            (super::table(&["series", "points within the run", "misfit, root mean square"].map(String::from), &rows))
        }
    }
}
