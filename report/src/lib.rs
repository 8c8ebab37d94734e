//! Pages with charts, in one file with no scripts, and the files that a fit writes.
//!
//! The command and the browser share it. It is no public API.

#![expect(missing_docs, reason = "nothing here is public API")]

pub mod chart;
pub mod fit;
pub mod maps;
mod section;

use maud::{DOCTYPE, Markup, PreEscaped, html};
use permeate_core::{Figure, Simulation};

pub use section::{Section, to_json};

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

pub fn table<Row: AsRef<[String]>>(heading: &Row, rows: &[Row]) -> Markup {
    html! {
        div.table { table {
            tr { @for cell in heading.as_ref() { th { (cell) } } }
            @for row in rows { tr { @for cell in row.as_ref() { td { (cell) } } } }
        } }
    }
}

/// The rock, the fluids, the rates and all else, as `permeate check` gives them.
pub fn case(simulation: &Simulation) -> Markup {
    html! {
        h2 { "The case, in SI units" }
        dl { @for (heading, text) in simulation.describe() { dt { (heading) } dd { (text) } } }
    }
}

/// A span of time, in the unit that suits it.
pub fn duration(seconds: f64) -> String {
    let (unit, size) = time_unit(seconds);
    format!("{:.4} {unit}", Figure(seconds / size))
}

pub fn time_unit(seconds: f64) -> (&'static str, f64) {
    let units = [("yr", 365.25 * 86_400.0, 3.0), ("d", 86_400.0, 4.0), ("h", 3600.0, 1.0)];
    units
        .into_iter()
        .find(|(_, size, least)| seconds >= size * least)
        .map_or(("s", 1.0), |(unit, size, _)| (unit, size))
}
