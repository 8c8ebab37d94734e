//! Pictures of a field at a few times, on one colour scale.

use maud::{Markup, html};
use serde::Serialize;

#[derive(Serialize)]
pub struct Maps {
    pub title: String,
    /// What the colours measure.
    pub label: String,
    /// The name of the colour scale, and the values at its ends.
    pub colours: &'static str,
    pub range: [f64; 2],
    pub logarithmic: bool,
    /// The scale as a picture, and those values as text.
    #[serde(skip)]
    pub legend: (String, [String; 2]),
    /// Across the page and up it: the axis's name, and where the pictures start and end, m.
    pub axes: [(&'static str, [f64; 2]); 2],
    /// The width of a picture over its height. A very thin one is stretched, to stay legible.
    pub aspect: f64,
    /// Each one's caption, and its PNG as a data address.
    pub pictures: Vec<(String, String)>,
    pub wells: Vec<WellTrace>,
}

#[derive(Clone, Serialize)]
pub struct WellTrace {
    pub name: String,
    pub injects: bool,
    /// Where it is open, from its heel, m.
    pub points: Vec<[f64; 2]>,
}

/// More names than this would hide the map.
const MOST_NAMES: usize = 40;

impl Maps {
    pub fn render(&self) -> Markup {
        let (scale, [low, high]) = &self.legend;
        html! {
            figure {
                figcaption { (self.title) }
                div.maps {
                    @for (caption, address) in &self.pictures {
                        div {
                            div.map {
                                img src=(address) style={ "aspect-ratio:" (self.aspect) } alt={ (self.title) ", " (caption) };
                                @for well in &self.wells { (self.well(well)) }
                            }
                            (caption)
                        }
                    }
                }
                div.scale { (low) img src=(scale) alt="colour scale"; (high) " " (self.label) }
            }
        }
    }

    fn well(&self, well: &WellTrace) -> Markup {
        let percent = |value: f64, [from, to]: [f64; 2]| 100.0 * (value - from) / (to - from);
        let mut points: Vec<[f64; 2]> = well
            .points
            .iter()
            .map(|&[x, y]| [percent(x, self.axes[0].1), 100.0 - percent(y, self.axes[1].1)])
            .collect();
        points.dedup();
        let Some(&[left, top]) = points.first() else { return html! {} };
        let path: String = points.iter().map(|[x, y]| format!("{x:.2},{y:.2} ")).collect();
        html! {
            @if points.len() > 1 { svg viewBox="0 0 100 100" preserveAspectRatio="none" { polyline points=(path) {} } }
            span.well.injects[well.injects].leftwards[left > 50.0].downwards[top < 50.0] style=(format!("left:{left:.2}%;top:{top:.2}%")) {
                @if self.wells.len() <= MOST_NAMES { b { (well.name) } }
            }
        }
    }
}
