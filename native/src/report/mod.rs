//! `report.html`: a run at a glance, in one file with no scripts.

pub mod chart;
mod fields;
mod frames;
mod misfit;
mod series;
mod slice;

use maud::{DOCTYPE, Markup, PreEscaped, html};
use permeate_core::observations::History;
use permeate_core::{Figure, Simulation, Summary, exact};

pub use frames::{Frame, ReportFrames};

use crate::console::{duration, effort, mass_balance, solver_error, stages};

pub fn page(
    simulation: &Simulation,
    summary: &Summary,
    history: &History,
    report_frames: &ReportFrames,
    trouble: Option<&str>,
) -> String {
    let title = if summary.title.is_empty() { "permeate run" } else { &summary.title };
    let balance = mass_balance(summary);
    document(
        title,
        &html! {
            p {
                b.status.(summary.status) { (summary.status) }
                " at " (duration(summary.end_time)) ": " (summary.cells) " cells, " (effort(summary)) "."
            }
            @if let Some(trouble) = trouble { p.trouble { (trouble) } }
            @for warning in &summary.warnings { p.warning { b { "Warning: " } (warning) } }
            (against_exact(simulation, summary))
            (fields::section(simulation, report_frames))
            (series::section(simulation, history))
            (misfit::section(simulation, history, report_frames))
            h2 { "Mass balance" }
            (table(&balance[0], &balance[1..]))
            p { (solver_error(summary)) }
            h2 { "Where the time went" }
            (table(&["stage", "time", "share"].map(String::from), &stages(summary)))
            h2 { "The case, in SI units" }
            dl { @for (heading, text) in simulation.describe() { dt { (heading) } dd { (text) } } }
        },
    )
}

pub fn document(title: &str, content: &Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body { main { h1 { (title) } (content) footer { "permeate " (env!("CARGO_PKG_VERSION")) } } }
        }
    };
    page.into_string()
}

fn against_exact(simulation: &Simulation, summary: &Summary) -> Markup {
    html! {
        @if let Ok(profile) = exact::profile(simulation) {
            p { "The last profile is a mean of " b { (format!("{:.2}", Figure(profile.mean_error(simulation)))) } " in saturation from the exact " (profile.name) " solution." }
        }
        @if let Ok(mass) = exact::produced_mass(simulation) {
            p { b { (Figure(-summary.mass[0].1.net_inflow)) " kg" } " has left, of the " (Figure(mass)) " kg that exact depletion gives." }
        }
    }
}

pub fn table<Row: AsRef<[String]>>(heading: &Row, rows: &[Row]) -> Markup {
    html! {
        div.table { table {
            tr { @for cell in heading.as_ref() { th { (cell) } } }
            @for row in rows { tr { @for cell in row.as_ref() { td { (cell) } } } }
        } }
    }
}
