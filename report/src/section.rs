//! The figures of a report, as a page shows them and as `figures.json` holds them.

use maud::{Markup, html};
use serde::Serialize;

use crate::chart::Chart;
use crate::maps::Maps;

#[derive(Default, Serialize)]
pub struct Section {
    pub heading: &'static str,
    pub note: String,
    pub maps: Vec<Maps>,
    pub charts: Vec<Chart>,
}

impl Section {
    /// It leaves out those with nothing to draw.
    pub fn of_charts(heading: &'static str, charts: impl IntoIterator<Item = Chart>) -> Self {
        Self { heading, charts: charts.into_iter().filter(|chart| !chart.is_empty()).collect(), ..Self::default() }
    }

    pub fn render(&self) -> Markup {
        html! {
            @if !(self.maps.is_empty() && self.charts.is_empty()) {
                h2 { (self.heading) }
                @if !self.note.is_empty() { p { (self.note) } }
                @for maps in &self.maps { (maps.render()) }
                div.charts { @for chart in &self.charts { (chart.render()) } }
            }
        }
    }
}

pub fn to_json(sections: &[Section]) -> String {
    #[derive(Serialize)]
    struct File<'a> {
        format: u32,
        sections: &'a [Section],
    }
    serde_json::to_string(&File { format: 1, sections }).expect("it has no map with keys that are not text")
}
