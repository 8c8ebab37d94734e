//! Laws with several powers in them. Each is sampled once into a fine table, which is faster to
//! evaluate, and gives a finite slope at the ends where the formula has none.

use alloc::{format, vec::Vec};

use libm::pow;

use super::{MobileRange, Table};
use crate::Figure;

/// Samples are this far apart at most, and towards an end this fraction of their distance from it.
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

/// Skjaeveland et al. (2000): a branch like Brooks and Corey's from each end, whose scale and exponent are given.
/// Both are continued along their tangents within `straight_within` of the ends.
pub(crate) fn skjaeveland(wet: [f64; 2], other: [f64; 2], straight_within: f64, range: MobileRange) -> Table {
    let label = format!(
        "Skjaeveland, cw = {}, aw = {}, co = {}, ao = {}",
        Figure(wet[0]),
        Figure(wet[1]),
        Figure(other[0]),
        Figure(other[1])
    );
    let [own_fraction, other_fraction] = branch_fractions(range);
    let branch = |[scale, exponent]: [f64; 2], fraction: f64, effective: f64| {
        let touching = effective.max(straight_within);
        scale * pow(fraction * touching, -exponent) * (1.0 + exponent * (1.0 - effective / touching))
    };
    let at = |s: f64| branch(wet, own_fraction, s) + branch(other, other_fraction, 1.0 - s);
    let mut rows = sample(0.0, range, &at);
    let beyond = |saturation: f64| (saturation, at(range.effective(saturation)));
    rows.extend((rows[rows.len() - 1].0 < 1.0 - 1e-9).then(|| beyond(1.0)));
    rows.splice(..0, (range.residual > 0.0).then(|| beyond(0.0)));
    Table::new(&rows, &label)
}

/// Each of Skjaeveland's branches spans from its own phase's residual to 1. These are the mobile range's fractions of those.
pub(crate) fn branch_fractions(range: MobileRange) -> [f64; 2] {
    let mobile = 1.0 / range.stretch;
    [mobile / (1.0 - range.residual), mobile / (range.residual + mobile)]
}

/// Lomeland and Ebeltoft (2008). Each branch is the pressure at its end, then L, E and T.
pub(crate) fn lomeland_capillary(
    threshold: f64,
    rising: [f64; 4],
    forced: Option<[f64; 4]>,
    range: MobileRange,
) -> Table {
    let branch = |[end, l, e, t]: [f64; 4], s: f64| (end - threshold) * pow(s, l) / (pow(s, l) + e * pow(1.0 - s, t));
    let label = format!("LET, from {} to {}", Figure(rising[0]), Figure(forced.map_or(threshold, |forced| forced[0])));
    let at = |s: f64| threshold + branch(rising, 1.0 - s) + forced.map_or(0.0, |forced| branch(forced, s));
    Table::new(&sample(0.0, range, &at), &label)
}

/// The cubic through monotone knots of `[effective saturation, value]` that is itself monotone (Fritsch and Butland 1984).
pub(crate) fn spline(knots: &[[f64; 2]], range: MobileRange) -> Table {
    let pieces: Vec<[f64; 2]> = knots
        .windows(2)
        .map(|ends| [ends[1][0] - ends[0][0], (ends[1][1] - ends[0][1]) / (ends[1][0] - ends[0][0])])
        .collect();
    let at_end = |[near, slope]: [f64; 2], [far, next]: [f64; 2]| {
        let extrapolated = slope + (slope - next) * near / (near + far);
        if extrapolated * slope > 0.0 { extrapolated } else { 0.0 }
    };
    let last = pieces.len() - 1;
    let tangent = |knot: usize| match knot {
        0 => at_end(pieces[0], pieces[1.min(last)]),
        _ if knot > last => at_end(pieces[last], pieces[last.saturating_sub(1)]),
        _ => match (pieces[knot - 1], pieces[knot]) {
            ([h0, m0], [h1, m1]) if m0 * m1 > 0.0 => 3.0 * (h0 + h1) / ((2.0 * h1 + h0) / m0 + (h1 + 2.0 * h0) / m1),
            _ => 0.0,
        },
    };
    let at = |s: f64| {
        let k = knots[1..].partition_point(|knot| knot[0] < s).min(last);
        let [width, slope] = pieces[k];
        let t = ((s - knots[k][0]) / width).clamp(0.0, 1.0);
        knots[k][1]
            + width * t * (slope + (1.0 - t) * ((1.0 - t) * (tangent(k) - slope) - t * (tangent(k + 1) - slope)))
    };
    Table::new(&sample(0.0, range, &at), &format!("a monotone spline of {} knots", knots.len()))
}
