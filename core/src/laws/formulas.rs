//! Laws with several powers in them. Each is sampled once into a fine table, which is faster to
//! evaluate, and gives a finite slope at the ends where the formula has none.

use alloc::{format, vec::Vec};

use libm::pow;

use super::{MobileRange, Table};
use crate::Figure;

/// Samples are this far apart at most, and towards an end this share of their distance from it.
const SPACING: f64 = 1e-3;
const GRADING: f64 = 0.01;
/// A chord spans what is nearer than this to an end.
const NEAREST: f64 = 1e-5;

/// Rows from the effective saturation `start` up to 1.
fn sample(start: f64, range: MobileRange, law: &dyn Fn(f64) -> f64) -> Vec<(f64, f64)> {
    let next = |&at: &f64| {
        Some(if at > 0.0 { at + (GRADING * at.min(1.0 - at)).min(SPACING) } else { NEAREST })
            .filter(|next| *next < 1.0 - NEAREST)
    };
    let samples = core::iter::successors(Some(start.min(1.0 - NEAREST)), next).chain([1.0]);
    samples.map(|effective| (range.residual + effective / range.stretch, law(effective))).collect()
}

fn relperm(range: MobileRange, label: &str, law: &dyn Fn(f64) -> f64) -> Table {
    Table::new(&[&[(range.residual, 0.0)], &sample(NEAREST, range, law)[..]].concat(), label)
}

/// Van Genuchten (1980) with Mualem's pore model.
pub(crate) fn mualem(m: f64, connectivity: f64, wetting: bool, max: f64, range: MobileRange) -> Table {
    let role = if wetting { "wetting" } else { "non-wetting" };
    let label = format!("van Genuchten-Mualem, {role}, m = {}, connectivity {}", Figure(m), Figure(connectivity));
    relperm(range, &label, &|s| {
        let unfilled = |wetted: f64| pow(1.0 - pow(wetted, 1.0 / m), m);
        max * pow(s, connectivity) * pow(if wetting { 1.0 - unfilled(s) } else { unfilled(1.0 - s) }, 2.0)
    })
}

/// The LET form of Lomeland, Ebeltoft and Thomas (2005).
pub(crate) fn lomeland([l, e, t]: [f64; 3], max: f64, range: MobileRange) -> Table {
    let label = format!("LET, L = {}, E = {}, T = {}", Figure(l), Figure(e), Figure(t));
    relperm(range, &label, &|s| max * pow(s, l) / (pow(s, l) + e * pow(1.0 - s, t)))
}

/// A capillary pressure as a function of the effective saturation, continued along its tangent below `straight_below`.
fn capillary(straight_below: f64, range: MobileRange, label: &str, law: &dyn Fn(f64) -> f64) -> Table {
    let mut rows = sample(straight_below, range, law);
    let [(s0, p0), (s1, p1)] = [rows[0], rows[1]];
    if s0 > 0.0 {
        rows.insert(0, (0.0, p0 + (p0 - p1) / (s1 - s0) * s0));
    }
    Table::new(&rows, label)
}

/// Van Genuchten (1980).
pub(crate) fn van_genuchten(entry_pressure: f64, m: f64, straight_below: f64, range: MobileRange) -> Table {
    let label = format!("van Genuchten, m = {}, entry pressure {}", Figure(m), Figure(entry_pressure));
    capillary(straight_below, range, &label, &|s| entry_pressure * pow(pow(s, -1.0 / m) - 1.0, 1.0 - m))
}
