//! The fields at a few times: profiles along a line, or maps of a slice.

use std::ops::Range;

use base64::prelude::{BASE64_STANDARD, Engine};
use colorous::{Gradient, VIRIDIS};
use maud::{Markup, html};
use permeate_core::{Figure, Simulation, exact};

use super::album::{Album, Picture, Slice};
use super::chart::{Chart, Line, span, tick_labels};
use crate::console::duration;

const AXES: [&str; 3] = ["x", "y", "z"];

/// One field, ready to show.
struct Series {
    title: String,
    label: String,
    /// Each frame's time and picture.
    frames: Vec<(String, Picture)>,
    exact: Vec<Picture>,
}

pub fn section(simulation: &Simulation, album: &Album) -> Markup {
    let Some(slice) = Slice::of(simulation) else { return html! {} };
    let series = series(simulation, album);
    if simulation.mesh().line_axis().is_some() {
        return html! { h2 { "Profiles" } div.charts { @for field in series { (profile(&slice, field)) } } };
    }
    let [across, up, out] = slice.axes.map(|axis| AXES[axis]);
    let rock = Series {
        title: "Permeability".into(),
        label: "log₁₀ of m²".into(),
        frames: vec![(format!("along {across}"), album.rock.clone())],
        exact: Vec::new(),
    };
    let varies = album
        .rock
        .iter()
        .filter(|value| value.is_finite())
        .min_by(|a, b| a.total_cmp(b))
        .is_some_and(|least| album.rock.iter().any(|value| value > least));
    html! {
        h2 { "Maps" }
        p {
            (across) " runs across and " (up) " upwards"
            @if slice.grid.counts[slice.axes[2]] > 1 { ", in the plane " (out) " = " (Figure(slice.coordinate(2, 0))) " m" }
            ". Each map is " (Figure(extent(&slice, 0))) " m by " (Figure(extent(&slice, 1))) " m."
        }
        @for field in series.iter().chain(varies.then_some(&rock)) { (maps(&slice, field)) }
    }
}

/// Saturations first, without the one that two phases make redundant; then the pressure.
fn series(simulation: &Simulation, album: &Album) -> Vec<Series> {
    let (names, known) = (simulation.state_fields(), exact::profile(simulation).ok().map(|profile| profile.field));
    let frames = |index: usize| {
        album.frames.iter().map(|frame| (duration(frame.time), frame.fields[index].clone())).collect::<Vec<_>>()
    };
    let shown: Vec<usize> = match names.len() - 1 {
        1 => Vec::new(),
        2 => vec![names.iter().position(|name| Some(name) == known.as_ref()).unwrap_or(1)],
        phases => (1..=phases).collect(),
    };
    let exact: Vec<Picture> =
        album.frames.iter().skip(1).filter_map(|frame| frame.exact.clone()).chain(album.equilibrium.clone()).collect();
    let saturation = |index: usize| Series {
        title: names[index].replacen("saturation_", "Saturation of ", 1),
        label: "saturation".into(),
        frames: frames(index),
        exact: exact.clone(),
    };
    let mut pressures = frames(0);
    // Without storage, the initial pressure is only a guess that the first step forgets.
    pressures.drain(..usize::from(pressures.len() > 1));
    let (label, convert) = pressure_scale(&mut pressures.iter().flat_map(|(_, picture)| picture).copied());
    pressures.iter_mut().flat_map(|(_, picture)| picture).for_each(|value| *value = convert(*value));
    shown
        .into_iter()
        .map(saturation)
        .chain([Series { title: "Pressure".into(), label, frames: pressures, exact: Vec::new() }])
        .collect()
}

/// A label and a conversion for pressures, which may differ by pascals on top of megapascals.
pub fn pressure_scale(values: &mut dyn Iterator<Item = f64>) -> (String, impl Fn(f64) -> f64 + use<>) {
    let range = span(values, 0.0);
    let width = range.end - range.start;
    let step = 10_f64.powf(width.log10().ceil());
    let base = if range.start > 20.0 * width { (range.start / step).round() * step } else { 0.0 };
    let unit = |size: f64| {
        if size >= 2e6 {
            ("MPa", 1e6)
        } else if size >= 2e3 {
            ("kPa", 1e3)
        } else {
            ("Pa", 1.0)
        }
    };
    let ((name, size), (base_name, base_size)) = (unit((range.end - base).abs().max(width)), unit(base));
    let label =
        if base == 0.0 { name.into() } else { format!("{name} above {:.12} {base_name}", Figure(base / base_size)) };
    (label, move |pressure| (pressure - base) / size)
}

fn profile(slice: &Slice, field: Series) -> Markup {
    let points =
        |picture: Picture| picture.into_iter().zip(0..).map(|(value, pixel)| (slice.coordinate(0, pixel), value));
    let count = field.frames.len();
    let lines = field.frames.into_iter().enumerate().map(|(index, (time, picture))| Line {
        colour: VIRIDIS.eval_continuous(0.85 - 0.7 * (index + 1) as f64 / count as f64).as_array(),
        ..Line::new(time, 0, points(picture))
    });
    let exact = field.exact.into_iter().enumerate().map(|(index, picture)| {
        let line = Line::exact(points(picture));
        Line { label: line.label.clone().filter(|_| index == 0), ..line }
    });
    Chart {
        title: field.title,
        x_label: format!("{}, m", AXES[slice.axes[0]]),
        y_label: field.label,
        lines: lines.chain(exact).collect(),
        logarithmic: false,
    }
    .render()
}

fn extent(slice: &Slice, direction: usize) -> f64 {
    let axis = slice.axes[direction];
    f64::from(slice.grid.counts[axis]) * slice.grid.spacing[axis]
}

fn maps(slice: &Slice, field: &Series) -> Markup {
    let range = span(field.frames.iter().flat_map(|(_, picture)| picture).copied(), 0.0);
    let colours = if field.label == "saturation" { VIRIDIS } else { colorous::CIVIDIS };
    let (label, bar) = (tick_labels(&range), (0..64).map(|k| f64::from(k) / 63.0).collect());
    // A very thin section is stretched, to stay legible.
    let aspect = (extent(slice, 0) / extent(slice, 1)).clamp(0.5, 5.0);
    html! {
        figure {
            figcaption { (field.title) }
            div.maps {
                @for (time, picture) in &field.frames {
                    div { img src=(image(picture, slice.size, &range, colours)) style={ "aspect-ratio:" (aspect) } alt={ (field.title) ", " (time) }; (time) }
                }
            }
            div.scale { (label(&range.start)) img src=(image(&bar, [64, 1], &(0.0..1.0), colours)) alt="colour scale"; (label(&range.end)) " " (field.label) }
        }
    }
}

/// A PNG as a data address, transparent where there is no value.
fn image(picture: &Picture, [width, height]: [u32; 2], range: &Range<f64>, colours: Gradient) -> String {
    let colour = |value: &f64| {
        let [r, g, b] = colours.eval_continuous((value - range.start) / (range.end - range.start)).as_array();
        [r, g, b, if value.is_finite() { 255 } else { 0 }]
    };
    let pixels: Vec<u8> = picture.chunks(width as usize).rev().flatten().flat_map(colour).collect();
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width, height);
    encoder.set_color(png::ColorType::Rgba);
    encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(&pixels))
        .expect("the picture has its slice's size");
    format!("data:image/png;base64,{}", BASE64_STANDARD.encode(file))
}
