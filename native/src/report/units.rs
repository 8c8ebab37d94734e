//! The one unit in which a report gives each quantity.

use permeate_core::observations::History;
use permeate_core::{Figure, Simulation};
use permeate_report::chart::span;
use permeate_report::time_unit;

use super::frames::ReportFrames;
use super::plan::is_field;

/// A name, and its size in SI units.
pub type Unit = (&'static str, f64);

pub const MILLIDARCY: Unit = ("mD", 9.869_233e-16);
/// Pressures that are so many times their range are given above a base.
const LEVEL_OVER_RANGE: f64 = 200.0;

pub struct Units {
    pub time: Unit,
    pub pressure: Unit,
    pub volume: Unit,
}

impl Units {
    pub fn of(simulation: &Simulation, history: &History, report_frames: &ReportFrames) -> Self {
        let in_rock = report_frames.frames.iter().flat_map(|frame| frame.fields[0].iter().copied());
        let gauged = simulation.case().openings().flat_map(|opening| history.pressure(opening)).map(|point| point[1]);
        let range = span(in_rock.chain(gauged), 0.0);
        let [low, high] = simulation.mesh().bounds();
        let bulk: f64 = (0..3).map(|axis| high[axis] - low[axis]).product();
        Self {
            time: time_unit(simulation.time()),
            pressure: match range.end - range.start {
                _ if is_field(simulation) => ("bar", 1e5),
                1e6.. => ("MPa", 1e6),
                1e3.. => ("kPa", 1e3),
                _ => ("Pa", 1.0),
            },
            volume: if bulk < 0.5 { ("cm³", 1e-6) } else { ("m³", 1.0) },
        }
    }

    /// A label and a conversion for some pressures, which may differ by pascals on top of megapascals.
    pub fn pressure_scale(&self, values: &mut dyn Iterator<Item = f64>) -> (String, impl Fn(f64) -> f64 + use<>) {
        let (range, (name, size)) = (span(values, 0.0), self.pressure);
        let width = range.end - range.start;
        let step = 10_f64.powf(width.log10().ceil());
        let base = if range.start > LEVEL_OVER_RANGE * width { (range.start / step).round() * step } else { 0.0 };
        let label = if base == 0.0 { name.into() } else { format!("{name} above {:.12} {name}", Figure(base / size)) };
        (label, move |pressure| (pressure - base) / size)
    }
}

/// A value in SI units, as text in another.
pub fn amount(value: f64, (name, size): Unit) -> String {
    format!("{:.4} {name}", Figure(value / size)).trim_end().into()
}
