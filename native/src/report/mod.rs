//! `report.html`: a run at a glance, in one file with no scripts.

mod fields;
mod frames;
mod maps;
mod misfit;
mod plan;
mod series;
mod slice;
mod units;

use maud::{Markup, html};
use permeate_core::observations::History;
use permeate_core::{Figure, Simulation, Summary, exact};
use permeate_report::Section;

pub use frames::{Frame, ReportFrames};
pub use permeate_report::{chart, document, table};

use crate::console::{duration, effort, mass_balance, solver_error, stages};
use fields::Fields;
use series::Plotter;
use units::Units;

/// Every figure.
pub fn sections(simulation: &Simulation, history: &History, report_frames: &ReportFrames) -> Vec<Section> {
    let units = &Units::of(simulation, history, report_frames);
    let plotter = Plotter { simulation, history, units };
    let mut sections = Fields { simulation, report_frames, units }.sections();
    sections.extend([plotter.wells(), plotter.substances(), series::section(&plotter)]);
    sections
}

pub fn page(
    simulation: &Simulation,
    summary: &Summary,
    history: &History,
    report_frames: &ReportFrames,
    sections: &[Section],
    trouble: Option<&str>,
) -> String {
    let title = if summary.title.is_empty() { "permeate run" } else { &summary.title };
    let units = &Units::of(simulation, history, report_frames);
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
            @for section in sections {
                (section.render())
                @if section.heading == "Wells" { (Plotter { simulation, history, units }.table_of_wells()) }
            }
            (misfit::section(simulation, history, report_frames, units))
            h2 { "Mass balance" }
            (table(&balance[0], &balance[1..]))
            p { (solver_error(summary)) }
            h2 { "Where the time went" }
            (table(&["stage", "time", "share"].map(String::from), &stages(summary)))
            (permeate_report::case(simulation))
        },
    )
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
