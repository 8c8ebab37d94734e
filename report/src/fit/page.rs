//! `report.html` of a fit.

use maud::{Markup, html};
use permeate_core::Figure;
use permeate_core::fit::{Answer, FittedSeries, PhaseCurves, Trace};

use super::{curves, parameter_rows};
use crate::chart::{Chart, Line};
use crate::{Section, document, duration, table, time_unit};

/// Of a table of scans, so many are drawn, spread over it.
const SCANS: usize = 6;

pub fn page(answer: &Answer) -> String {
    let title = Some(answer.simulation.case().title()).filter(|title| !title.is_empty()).unwrap_or("permeate fit");
    let status = if answer.is_complete { "completed" } else { "interrupted" };
    let parameters = parameter_rows(answer);
    let heading = ["series", "points", "independent", "sigma", "root mean square error"].map(String::from);
    let starts: Vec<String> = answer.starts.iter().map(|misfit| format!("{:.4}", Figure(*misfit))).collect();
    let [curves, data] = sections(answer);
    let content = html! {
        p {
            b.status.(status) { (status) } " The misfit is " b { (format!("{:.5}", Figure(answer.misfit))) } ", after " (answer.runs)
            " runs. The starts ended at " (starts.join(", "))
            @if answer.refinement > 1 { ", and the best was then fitted on cells and steps " (answer.refinement) " times finer" }
            "."
        }
        @for warning in &answer.warnings { p.warning { b { "Warning: " } (with_code(&warning.sentence())) "." } }
        h2 { "Parameters" }
        (table(&parameters[0], &parameters[1..]))
        (curves.render())
        h2 { (data.heading) }
        (table(&heading, &answer.series.iter().map(row).collect::<Vec<_>>()))
        div.charts { @for chart in &data.charts { (chart.render()) } }
        (crate::case(&answer.simulation))
    };
    document(&format!("Fit: {title}"), &content)
}

/// The curves, and the data.
pub fn sections(answer: &Answer) -> [Section; 2] {
    let went = |PhaseCurves { phase, reached: [least, most], .. }: &PhaseCurves| {
        format!("The saturation of {phase} went from {least:.3} to {most:.3}. ")
    };
    let note = format!(
        "The bands are 95 % intervals, given these laws and all that the case holds fixed. {}Beyond that, a curve is only \
         its law's guess, however narrow its band.",
        answer.curves.iter().map(went).collect::<String>()
    );
    let curves = (answer.curves.len() > 1).then(|| curves::charts(answer));
    [
        Section { note, ..Section::of_charts("Curves", curves.into_iter().flatten()) },
        Section::of_charts("Data and residuals", answer.series.iter().flat_map(charts)),
    ]
}

fn with_code(text: &str) -> Markup {
    html! { @for (k, part) in text.split('`').enumerate() { @if k % 2 == 0 { (part) } @else { code { (part) } } } }
}

/// A unit that suits a series, and its size.
fn unit_of(series: &FittedSeries) -> (&'static str, f64) {
    let largest =
        series.traces.iter().flat_map(|trace| &trace.measured).map(|point| point[1].abs()).fold(0.0, f64::max);
    match series.unit {
        "Pa" if largest > 2e3 => ("kPa", 1e3),
        "m3" if largest < 0.1 => ("cm³", 1e-6),
        "m3" => ("m³", 1.0),
        unit => (unit, 1.0),
    }
}

fn row(series: &FittedSeries) -> [String; 5] {
    let (unit, size) = unit_of(series);
    let amount = |value: f64| format!("{:.3} {unit}", Figure(value / size));
    [
        series.name.clone(),
        series.traces.iter().map(|trace| trace.measured.len()).sum::<usize>().to_string(),
        format!("{:.0}", series.independent_points),
        format!("{}{}", if series.has_sigma { "" } else { "as a weight: " }, amount(series.sigma)),
        amount(series.rms),
    ]
}

/// The data over the fit, and the residuals.
fn charts(series: &FittedSeries) -> [Chart; 2] {
    let (unit, size) = unit_of(series);
    let (time, span) = time_unit(series.traces[0].simulated.last().map_or(0.0, |point| point[0]));
    let (x_label, span) =
        if series.traces[0].at.is_some() { ("position, cm".into(), 0.01) } else { (format!("time, {time}"), span) };
    let scaled = |points: &[[f64; 2]]| points.iter().map(|[x, y]| (x / span, y / size)).collect::<Vec<_>>().into_iter();
    let count = series.traces.len();
    let shown: Vec<&Trace> =
        (0..count.min(SCANS)).map(|k| &series.traces[k * (count - 1) / (count.min(SCANS) - 1).max(1)]).collect();
    let label = |trace: &Trace, otherwise: &str| trace.at.map_or(otherwise.into(), duration);
    let data = shown.iter().enumerate().flat_map(|(index, trace)| {
        let measured = Line::measured("measured".into(), if count > 1 { index } else { 1 }, scaled(&trace.measured));
        [
            Line::new(label(trace, "fit"), index, scaled(&trace.simulated)),
            Line { label: measured.label.clone().filter(|_| index + 1 == shown.len()), ..measured },
        ]
    });
    let errors = shown
        .iter()
        .enumerate()
        .map(|(index, trace)| Line::measured(label(trace, "fit less measured"), index, scaled(&trace.errors())));
    let places = || shown.iter().flat_map(|trace| &trace.measured).map(|point| point[0] / span);
    let noise = [f64::min, f64::max]
        .map(|pick| (places().reduce(pick).unwrap_or(0.0), -2.0 * series.sigma / size, 2.0 * series.sigma / size));
    // A sigma that serves only as a weight would flatten the residuals.
    let band =
        (series.sigma < 3.0 * series.rms).then(|| Line::band(Some("± 2 sigma".into()), crate::chart::GREY, &noise));
    let y_label = match unit {
        "" if series.name.contains("concentration") => "mass fraction",
        "" => "saturation",
        unit => unit,
    };
    let chart = |title: String, lines| Chart {
        title,
        x_label: x_label.clone(),
        y_label: y_label.into(),
        lines,
        logarithmic: false,
    };
    [
        chart(format!("The {}", series.name), data.collect()),
        chart(format!("Residuals of the {}", series.name), errors.chain(band).collect()),
    ]
}
