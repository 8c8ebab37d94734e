//! Line charts, as inline SVG.

use std::error::Error;
use std::ops::Range;

use maud::{Markup, PreEscaped, html};
use permeate_core::Figure;
use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;
use serde::{Serialize, Serializer};

/// Okabe and Ito's colours, which stay apart for the colour-blind.
const PALETTE: [[u8; 3]; 7] =
    [[0, 114, 178], [213, 94, 0], [0, 158, 115], [204, 121, 167], [230, 159, 0], [86, 180, 233], [110, 110, 110]];
pub const GREY: usize = 6;
const INK: RGBColor = RGBColor(40, 48, 58);
const MAX_POINTS: usize = 2000;
const MAX_RINGS: usize = 400;

#[derive(Serialize)]
pub struct Line {
    /// Lines without one stay out of the legend.
    pub label: Option<String>,
    #[serde(serialize_with = "as_drawn")]
    pub points: Vec<(f64, f64)>,
    pub colour: [u8; 3],
    pub style: Style,
}

/// At most about so many of some points, and the last.
fn thinned(points: &[(f64, f64)], most: usize) -> impl Iterator<Item = (f64, f64)> + Clone {
    points.iter().step_by(points.len().div_ceil(most).max(1)).chain(points.last()).copied()
}

fn as_drawn<S: Serializer>(points: &[(f64, f64)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(thinned(points, MAX_POINTS))
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Style {
    Computed,
    /// Thin and black.
    Exact,
    /// Rings, with no line between them.
    Measured,
    /// The area that its points go round, tinted.
    Band,
}

impl Line {
    /// The `index`th of several unordered things.
    pub fn new(label: impl Into<String>, index: usize, points: impl Iterator<Item = (f64, f64)>) -> Self {
        let points = points.filter(|(x, y)| x.is_finite() && y.is_finite()).collect();
        Self { label: Some(label.into()), points, colour: PALETTE[index % PALETTE.len()], style: Style::Computed }
    }

    pub fn reference(label: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { colour: [0; 3], style: Style::Exact, ..Self::new(label, 0, points.into_iter()) }
    }

    /// From points of `(x, low, high)`.
    pub fn band(label: Option<String>, index: usize, points: &[(f64, f64, f64)]) -> Self {
        let outline =
            points.iter().map(|&(x, low, _)| (x, low)).chain(points.iter().rev().map(|&(x, _, high)| (x, high)));
        Self { label, style: Style::Band, ..Self::new("", index, outline) }
    }

    pub fn measured(label: String, index: usize, points: impl Iterator<Item = (f64, f64)>) -> Self {
        Self { style: Style::Measured, ..Self::new(label, index, points) }
    }
}

#[derive(Default, Serialize)]
pub struct Chart {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub lines: Vec<Line>,
    /// Both axes. Every value must then be positive.
    pub logarithmic: bool,
}

impl Chart {
    pub fn is_empty(&self) -> bool {
        self.lines.iter().all(|line| line.points.is_empty())
    }

    /// Nothing, if there is nothing to draw.
    pub fn render(&self) -> Markup {
        let mut svg = String::new();
        if self.is_empty() || self.draw(&mut svg).is_err() {
            return html! {};
        }
        html! {
            figure {
                figcaption { (self.title) }
                div role="img" aria-label={ (self.y_label) " against " (self.x_label) } { (PreEscaped(svg)) }
                ul.legend {
                    @for line in &self.lines {
                        @if let Some(label) = &line.label {
                            @let [r, g, b] = line.colour;
                            li { i.exact[line.style == Style::Exact].measured[line.style == Style::Measured].band[line.style == Style::Band] style={ "color:rgb(" (r) "," (g) "," (b) ")" } {} (label) }
                        }
                    }
                }
            }
        }
    }

    fn draw(&self, svg: &mut String) -> Result<(), Box<dyn Error>> {
        let scaled = |value: f64| if self.logarithmic { value.log10() } else { value };
        let points = || self.lines.iter().flat_map(|line| &line.points).map(|&(x, y)| (scaled(x), scaled(y)));
        let xs = span(points().map(|point| point.0), 0.0);
        let ys = span(points().map(|point| point.1), 0.04);
        if self.logarithmic {
            let [xs, ys] =
                [xs, ys].map(|range| (10_f64.powf(range.start - 0.03)..10_f64.powf(range.end + 0.03)).log_scale());
            let label = |value: &f64| format!("{:.3}", Figure(*value));
            return self.draw_on(svg, [xs, ys], [&label, &label]);
        }
        let x_ticks = tick_labels(&xs);
        let y_ticks = tick_labels(&ys);
        self.draw_on(svg, [xs, ys], [&x_ticks, &y_ticks])
    }

    fn draw_on<A>(
        &self,
        svg: &mut String,
        [xs, ys]: [A; 2],
        [x_ticks, y_ticks]: [&dyn Fn(&f64) -> String; 2],
    ) -> Result<(), Box<dyn Error>>
    where
        A: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
    {
        let area = SVGBackend::with_string(svg, (520, 310)).into_drawing_area();
        let mut chart = ChartBuilder::on(&area)
            .margin(8)
            .margin_right(24)
            .x_label_area_size(44)
            .y_label_area_size(76)
            .build_cartesian_2d(xs, ys)?;
        let font = ("sans-serif", 16).into_font().color(&INK);
        let mut grid = chart.configure_mesh();
        grid.x_labels(7)
            .y_labels(7)
            .x_desc(&self.x_label)
            .y_desc(&self.y_label)
            .label_style(font.clone())
            .axis_desc_style(font);
        grid.x_label_formatter(x_ticks)
            .y_label_formatter(y_ticks)
            .max_light_lines(0)
            .bold_line_style(RGBColor(228, 232, 237))
            .axis_style(INK)
            .draw()?;
        // Measurements and bands go underneath.
        let (measured, others): (Vec<&Line>, _) =
            self.lines.iter().partition(|line| matches!(line.style, Style::Measured | Style::Band));
        for Line { points, colour: [r, g, b], style, .. } in measured.into_iter().chain(others) {
            let colour = RGBColor(*r, *g, *b);
            let most = if *style == Style::Measured { MAX_RINGS } else { MAX_POINTS };
            let shown = thinned(points, most);
            match style {
                Style::Measured => chart.draw_series(shown.map(|point| Circle::new(point, 3, colour.mix(0.7))))?,
                Style::Band => chart.draw_series([Polygon::new(points.clone(), colour.mix(0.2))])?,
                Style::Exact => chart.draw_series(LineSeries::new(shown, colour))?,
                // A handful of points are runs of their own, and each should show.
                Style::Computed => chart.draw_series(
                    LineSeries::new(shown, colour.filled().stroke_width(2)).point_size(if points.len() <= 16 {
                        3
                    } else {
                        0
                    }),
                )?,
            };
        }
        Ok(area.present()?)
    }
}

/// The range of the values with a margin, and never so narrow that rounding shows.
pub fn span(values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
    let (low, high) = values
        .filter(|value| value.is_finite())
        .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    let size = low.abs().max(high.abs());
    match high - low {
        _ if low > high || size < 1e-200 => 0.0..1.0,
        width if width <= 1e-9 * size => low - 0.1 * size..high + 0.1 * size,
        width => low - margin * width..high + margin * width,
    }
}

/// Labels with enough digits to tell a range's ticks apart.
pub fn tick_labels(range: &Range<f64>) -> impl Fn(&f64) -> String + use<> {
    let width = range.end - range.start;
    let size = range.start.abs().max(range.end.abs());
    let digits = 3 + (size / width).log10().max(0.0) as usize;
    move |value| format!("{:.digits$}", Figure(if value.abs() < 1e-9 * width { 0.0 } else { *value }))
}
