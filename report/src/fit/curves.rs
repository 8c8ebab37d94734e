//! The fitted curves against one saturation, as a table and as charts.

use permeate_core::Figure;
use permeate_core::fit::{Answer, PhaseCurves};

use crate::chart::{Chart, GREY, Line};

/// A capillary curve may have no bound at the ends of its range, so its chart ends this far beyond what was reached.
const BEYOND: f64 = 0.5;

/// With two phases, the one against whose saturation both are given: that which has a capillary curve, or else the first.
fn abscissa(answer: &Answer) -> Option<&PhaseCurves> {
    let [first, second] = &answer.curves[..] else { return None };
    Some(if second.capillary.is_empty() { first } else { second })
}

/// Points of one phase, in the order of the table's saturations.
fn in_order(answer: &Answer, curves: &PhaseCurves, points: &[[f64; 3]]) -> Vec<(f64, [f64; 3])> {
    let mut points = points.to_vec();
    if abscissa(answer).is_some_and(|shown| shown.phase != curves.phase) {
        points.reverse();
    }
    let last = points.len().saturating_sub(1) as f64;
    points.into_iter().zip(0..).map(|(point, k)| (f64::from(k) / last, point)).collect()
}

/// Each column of `curves.csv`, with its heading.
pub fn columns(answer: &Answer) -> Vec<(String, Vec<f64>)> {
    let shown = abscissa(answer);
    let saturations: Vec<f64> =
        in_order(answer, &answer.curves[0], &answer.curves[0].relperm).iter().map(|point| point.0).collect();
    let mut columns =
        vec![(shown.map_or("saturation".into(), |shown| format!("saturation_{}", shown.phase)), saturations.clone())];
    for curves in &answer.curves {
        for (name, points) in [("relperm", &curves.relperm), ("capillary", &curves.capillary)] {
            let points = in_order(answer, curves, points);
            for (k, end) in ["", "_low", "_high"].into_iter().enumerate().filter(|_| !points.is_empty()) {
                let unit = if name == "capillary" { "_Pa" } else { "" };
                columns.push((
                    format!("{name}_{}{end}{unit}", curves.phase),
                    points.iter().map(|point| point.1[k]).collect(),
                ));
            }
        }
    }
    for PhaseCurves { phase, reached: [least, most], .. } in
        shown.map_or(answer.curves.iter().collect(), |shown| vec![shown])
    {
        let flags = saturations.iter().map(|saturation| f64::from((least - 1e-9..=most + 1e-9).contains(saturation)));
        columns.push((if shown.is_some() { "reached".into() } else { format!("reached_{phase}") }, flags.collect()));
    }
    columns
}

pub fn csv(answer: &Answer) -> String {
    let columns = columns(answer);
    let heading = columns.iter().map(|(name, _)| name.clone()).collect();
    let row = |k: usize| columns.iter().map(|(_, values)| Figure(values[k]).to_string()).collect::<Vec<_>>();
    [heading]
        .into_iter()
        .chain((0..columns[0].1.len()).map(row))
        .map(|cells: Vec<String>| cells.join(",") + "\n")
        .collect()
}

/// `shown` gives a value as it is drawn. Bands are cut off at the ends of `range`, and curves end there.
fn chart(
    answer: &Answer,
    title: &str,
    y_label: &str,
    of: fn(&PhaseCurves) -> &[[f64; 3]],
    [least, most]: [f64; 2],
    shown: &dyn Fn(f64) -> f64,
) -> Chart {
    let mut lines = Vec::new();
    for (index, curves) in answer.curves.iter().enumerate().filter(|(_, curves)| !of(curves).is_empty()) {
        let points = in_order(answer, curves, of(curves));
        lines.push(Line::band(
            None,
            index,
            &points
                .iter()
                .map(|&(s, [_, low, high])| (s, shown(low.clamp(least, most)), shown(high.clamp(least, most))))
                .collect::<Vec<_>>(),
        ));
        let within = points.iter().filter(|(_, [best, ..])| (least..=most).contains(best));
        lines.push(Line::new(&curves.phase, index, within.map(|&(s, [best, ..])| (s, shown(best)))));
    }
    let heights = || lines.iter().flat_map(|line| &line.points).map(|point| point.1);
    let (bottom, top) = (heights().fold(f64::MAX, f64::min), heights().fold(f64::MIN, f64::max));
    if let Some(&PhaseCurves { reached: [least, most], .. }) = abscissa(answer).filter(|_| !lines.is_empty()) {
        let shade = |label: Option<&str>, from: f64, to: f64| {
            Line::band(label.map(Into::into), GREY, &[(from, bottom, top), (to, bottom, top)])
        };
        lines.extend([shade(Some("never reached"), 0.0, least), shade(None, most, 1.0)]);
    }
    let x_label =
        abscissa(answer).map_or("each phase's own saturation".into(), |shown| format!("saturation of {}", shown.phase));
    Chart { title: title.into(), x_label, y_label: y_label.into(), lines, logarithmic: false }
}

pub fn charts(answer: &Answer) -> [Chart; 3] {
    let within = answer.curves.iter().flat_map(|curves| {
        let [least, most] = curves.reached;
        let last = curves.capillary.len().saturating_sub(1) as f64;
        // The ends of a flood's range lie where the curve is steepest.
        let is_within = move |k: usize| (least + 0.02 * (most - least)..=most).contains(&(k as f64 / last));
        curves.capillary.iter().enumerate().filter(move |(k, _)| is_within(*k)).map(|(_, point)| point[0])
    });
    let [low, high] = within.fold([0.0_f64; 2], |[low, high], value| [low.min(value), high.max(value)]);
    let margin = BEYOND * (high - low).max(1.0);
    let (unit, size) = if high - low > 2e3 { ("kPa", 1e3) } else { ("Pa", 1.0) };
    let floor = if answer.curves.iter().flat_map(|curves| &curves.capillary).all(|point| point[0] >= 0.0) {
        0.0
    } else {
        low - margin
    };
    [
        chart(
            answer,
            "Relative permeability",
            "relative permeability",
            |curves| &curves.relperm,
            [0.0, f64::MAX],
            &|value| value,
        ),
        chart(
            answer,
            "The same on a log scale",
            "log₁₀ of relative permeability",
            |curves| &curves.relperm,
            [1e-4, f64::MAX],
            &f64::log10,
        ),
        chart(answer, "Capillary pressure", unit, |curves| &curves.capillary, [floor, high + margin], &|value| {
            value / size
        }),
    ]
}
