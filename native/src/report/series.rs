//! Charts of the history.

use maud::{Markup, html};
use permeate_core::{Simulation, exact};

use super::chart::{Chart, Line};
use super::fields::pressure_scale;
use crate::console::time_unit;
use crate::output::history::History;

pub fn section(simulation: &Simulation, history: &History) -> Markup {
    let (case, (unit, size)) = (simulation.case(), time_unit(simulation.time()));
    let column = |name: &str| history.column(name).unwrap_or_default();
    let points = |name: &str| column("time").iter().map(move |time| time / size).zip(column(name).iter().copied());
    let chart = |title: &str, y_label: &str, lines: Vec<Line>| {
        Chart {
            title: title.into(),
            x_label: format!("time, {unit}"),
            y_label: y_label.into(),
            lines,
            logarithmic: false,
        }
        .render()
    };
    let lines = |series: Vec<(String, String)>, first_row: usize, convert: &dyn Fn(f64) -> f64| -> Vec<Line> {
        let line = |(index, (label, name)): (usize, (String, String))| {
            Line::new(label, index, points(&name).skip(first_row).map(|(t, y)| (t, convert(y))))
        };
        series.into_iter().enumerate().map(line).collect()
    };
    let named = |pairs: &[(&str, &str)]| pairs.iter().map(|&(label, name)| (label.into(), name.into())).collect();

    let saturations = case.phases().map(|phase| (phase.into(), format!("mean_saturation_{phase}"))).collect();
    let crossings = case
        .openings()
        .flat_map(|at| case.phases().map(move |phase| (format!("{phase} at {at}"), format!("{at}_{phase}_mass"))));
    let mut masses =
        lines(crossings.filter(|(_, name)| column(name).iter().any(|&mass| mass != 0.0)).collect(), 0, &|kg| kg);
    masses.extend(
        exact::produced_mass(simulation)
            .ok()
            .map(|kg| Line::exact([0.0, simulation.time() / size].into_iter().map(|t| (t, -kg)))),
    );
    let gauges: Vec<(String, String)> = case
        .openings()
        .map(|at| (at.into(), format!("{at}_pressure")))
        .filter(|(_, name)| !column(name).is_empty())
        .collect();
    let (pressure_label, convert) =
        pressure_scale(&mut gauges.iter().flat_map(|(_, name)| column(name).iter().skip(1).copied()));
    html! {
        h2 { "History" }
        div.charts {
            @if case.phases().count() > 1 { (chart("Mean saturation", "saturation", lines(saturations, 0, &|s| s))) }
            (chart("Net mass that has entered", "kg", masses))
            (chart("Pressure at the patches", &pressure_label, lines(gauges, 1, &convert)))
            (chart("Time step", "s", lines(named(&[("step", "dt")]), 1, &|dt| dt)))
            (chart("Iterations in each step", "iterations", lines(named(&[("Newton", "newton_iterations"), ("linear", "linear_iterations")]), 1, &|n| n)))
        }
    }
}
