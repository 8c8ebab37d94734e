//! The fields at a few times: profiles along a line, or maps of a slice.

use std::borrow::Cow;
use std::ops::Range;

use base64::prelude::{BASE64_STANDARD, Engine};
use colorous::{Gradient, VIRIDIS};
use maud::{Markup, html};
use permeate_core::{Figure, Quantity, Simulation, exact};

use super::chart::{Chart, Line, span, tick_labels};
use super::frames::ReportFrames;
use super::slice::Slice;
use crate::console::duration;

const AXES: [&str; 3] = ["x", "y", "z"];
/// The colours of a map: with the transparent entry, as many as a byte tells apart.
const SHADES: u8 = u8::MAX;

/// One field, ready to show.
struct Series<'a> {
    /// Its index among the state's fields, unless it is the rock.
    index: Option<usize>,
    title: String,
    label: String,
    /// Each frame's time and picture.
    frames: Vec<(String, Cow<'a, [f64]>)>,
}

pub fn section(simulation: &Simulation, report_frames: &ReportFrames) -> Markup {
    let slice = &report_frames.slice;
    let series = series(simulation, report_frames);
    let is_line = simulation.mesh().line_axis().is_some();
    let profiles = series
        .iter()
        .filter(|field| is_line || field.index > Some(0))
        .map(|field| profile(simulation, report_frames, field));
    let profiles = html! { h2 { "Profiles" } div.charts { @for chart in profiles { (chart.render()) } } };
    if is_line {
        return profiles;
    }
    let [across, up, out] = slice.axes.map(|axis| AXES[axis]);
    let rock = Series {
        index: None,
        title: "Permeability".into(),
        label: "log₁₀ of m²".into(),
        frames: vec![("the largest component".into(), report_frames.rock[..].into())],
    };
    let finite = || report_frames.rock.iter().filter(|value| value.is_finite());
    let varies = finite().any(|value| Some(value) != finite().next());
    html! {
        h2 { "Maps" }
        p {
            (across) " runs across and " (up) " upwards, in the plane " (out) " = " (Figure(slice.depth)) " m. Each map is "
            (Figure(slice.extent(0))) " m by " (Figure(slice.extent(1))) " m."
        }
        @for field in series.iter().chain(varies.then_some(&rock)) { (maps(slice, field)) }
        @if series.len() > 1 { (profiles) }
    }
}

/// Saturations first, without the one that two phases make redundant; then the pressure.
fn series<'a>(simulation: &Simulation, report_frames: &'a ReportFrames) -> Vec<Series<'a>> {
    let names = simulation.state_fields();
    let known = exact::profile(simulation).ok().map(|profile| profile.field);
    let frames = |index: usize| {
        report_frames
            .frames
            .iter()
            .map(|frame| (duration(frame.time), Cow::from(&frame.fields[index])))
            .collect::<Vec<_>>()
    };
    let main = names.iter().position(|name| Some(name) == known.as_ref()).unwrap_or(1);
    let is_shown = |&index: &usize| {
        names.len() > 3 || (names.len() == 3 && index == main) || measured(simulation, index).next().is_some()
    };
    let saturation = |index: usize| Series {
        index: Some(index),
        title: names[index].replacen("saturation_", "Saturation of ", 1),
        label: "saturation".into(),
        frames: frames(index),
    };
    let mut pressures = frames(0);
    // Without storage, the initial pressure is only a guess that the first step forgets.
    pressures.drain(..usize::from(pressures.len() > 1));
    let (label, convert) = pressure_scale(&mut pressures.iter().flat_map(|(_, picture)| picture.iter()).copied());
    pressures.iter_mut().flat_map(|(_, picture)| picture.to_mut()).for_each(|value| *value = convert(*value));
    (1..names.len())
        .filter(is_shown)
        .map(saturation)
        .chain([Series { index: Some(0), title: "Pressure".into(), label, frames: pressures }])
        .collect()
}

/// The times and points of the measured profiles of one of the state's fields.
fn measured(simulation: &Simulation, index: usize) -> impl Iterator<Item = (f64, &[[f64; 2]])> {
    let phase = index.checked_sub(1).and_then(|phase| simulation.case().phases().nth(phase));
    simulation.case().measured().iter().filter_map(move |series| match series.quantity {
        Quantity::SaturationProfile(at) if Some(series.phase.as_str()) == phase => Some((at, &series.points[..])),
        _ => None,
    })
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
    let (name, size) = unit((range.end - base).abs().max(width));
    let (base_name, base_size) = unit(base);
    let label =
        if base == 0.0 { name.into() } else { format!("{name} above {:.12} {base_name}", Figure(base / base_size)) };
    (label, move |pressure| (pressure - base) / size)
}

fn profile(simulation: &Simulation, report_frames: &ReportFrames, field: &Series) -> Chart {
    let slice = &report_frames.slice;
    let index = field.index.unwrap_or(0);
    let is_line = simulation.mesh().line_axis().is_some();
    let pairs = |series: Vec<[f64; 2]>| series.into_iter().map(|[x, value]| (x, value));
    let colour =
        |frame: usize| VIRIDIS.eval_continuous(0.85 - 0.7 * (frame + 1) as f64 / field.frames.len() as f64).as_array();
    let computed = field.frames.iter().enumerate().map(|(frame, (time, picture))| {
        let points =
            if is_line { slice.along(picture) } else { report_frames.profile(&report_frames.frames[frame], index) };
        Line { colour: colour(frame), ..Line::new(time, 0, pairs(points)) }
    });
    let is_known = exact::profile(simulation).is_ok_and(|profile| profile.field == simulation.state_fields()[index]);
    let exact = report_frames
        .frames
        .iter()
        .skip(1)
        .filter_map(|frame| frame.exact.as_ref())
        .chain(&report_frames.equilibrium)
        .filter(|_| is_known);
    let exact = exact.enumerate().map(|(count, picture)| Line {
        label: (count == 0).then(|| "exact".into()),
        ..Line::reference("", pairs(slice.along(picture)))
    });
    let measured = measured(simulation, index).map(|(at, points)| Line {
        colour: colour(report_frames.frames.partition_point(|frame| frame.time < at * (1.0 - 1e-9))),
        ..Line::measured(format!("measured at {}", duration(at)), 0, points.iter().map(|&[x, value]| (x, value)))
    });
    Chart {
        title: if is_line { field.title.clone() } else { format!("{}, over each cross-section", field.title) },
        x_label: format!("{}, m", AXES[slice.axes[0]]),
        y_label: field.label.clone(),
        lines: computed.chain(exact).chain(measured).collect(),
        logarithmic: false,
    }
}

fn maps(slice: &Slice, field: &Series) -> Markup {
    let range = span(field.frames.iter().flat_map(|(_, picture)| picture.iter()).copied(), 0.0);
    let colours = if field.label == "saturation" { VIRIDIS } else { colorous::CIVIDIS };
    let label = tick_labels(&range);
    let bar = (0..64).map(|k| f64::from(k) / 63.0).collect::<Vec<_>>();
    // A very thin section is stretched, to stay legible.
    let aspect = (slice.extent(0) / slice.extent(1)).clamp(0.5, 5.0);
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
fn image(picture: &[f64], [width, height]: [u32; 2], range: &Range<f64>, colours: Gradient) -> String {
    let palette = (0..SHADES).flat_map(|shade| colours.eval_rational(shade.into(), SHADES.into()).as_array());
    let scale = f64::from(SHADES - 1) / (range.end - range.start);
    // The palette's first entry is the transparent one.
    let entry = |value: &f64| match value.is_finite() {
        true => 1 + (((value - range.start) * scale + 0.5) as u8).min(SHADES - 1),
        false => 0,
    };
    let mut pixels = Vec::with_capacity(picture.len());
    picture.chunks(width as usize).rev().for_each(|row| pixels.extend(row.iter().map(entry)));
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width, height);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette([0; 3].into_iter().chain(palette).collect::<Vec<u8>>());
    encoder.set_trns(&[0][..]);
    encoder.set_filter(png::Filter::Up);
    encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(&pixels))
        .expect("the picture has its slice's size");
    format!("data:image/png;base64,{}", BASE64_STANDARD.encode(file))
}
