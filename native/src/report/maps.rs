//! Turns pictures of a field into coloured maps.

use std::ops::Range;

use base64::prelude::{BASE64_STANDARD, Engine};
use colorous::{CIVIDIS, Gradient, VIRIDIS};
use permeate_core::Figure;
use permeate_report::chart::{span, tick_labels};
use permeate_report::maps::{Maps, WellTrace};

use super::slice::{AXES, Picture, View};

/// The colours of a map: with the transparent entry, as many as a byte tells apart.
const SHADES: u8 = u8::MAX;

/// One field, ready to show.
pub struct Pictures {
    pub title: String,
    pub label: String,
    /// Whether the values are decimal logarithms.
    pub logarithmic: bool,
    /// Each one's caption, and its values.
    pub frames: Vec<(String, Picture)>,
}

impl Pictures {
    pub fn on(self, view: &View, wells: &[WellTrace]) -> Maps {
        let Self { title, label, logarithmic, frames } = self;
        let range = span(frames.iter().flat_map(|(_, picture)| picture).copied(), 0.0);
        let (name, colours) = if label == "saturation" { ("viridis", VIRIDIS) } else { ("cividis", CIVIDIS) };
        let ends = [range.start, range.end].map(|end| if logarithmic { 10_f64.powf(end) } else { end });
        let text = |end: f64| if logarithmic { format!("{:.3}", Figure(end)) } else { tick_labels(&range)(&end) };
        let bar = (0..64).map(|k| f64::from(k) / 63.0).collect::<Vec<_>>();
        Maps {
            title,
            label,
            colours: name,
            range: ends,
            logarithmic,
            legend: (image(&bar, [64, 1], &(0.0..1.0), colours), ends.map(text)),
            axes: [0, 1].map(|k| (AXES[view.axes[k]], view.bounds.map(|corner| corner[view.axes[k]]))),
            aspect: (view.extent(0) / view.extent(1)).clamp(0.5, 5.0),
            pictures: frames
                .into_iter()
                .map(|(caption, values)| (caption, image(&values, view.size, &range, colours)))
                .collect(),
            wells: wells.into(),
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
