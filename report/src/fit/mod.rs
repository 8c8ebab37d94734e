//! The files of a fit.

mod curves;
mod eclipse;
mod page;

use permeate_core::fit::{Answer, FittedParameter};
use permeate_core::{Error, Figure, Simulation};
use serde_json::json;

pub use curves::columns as curve_columns;
pub use page::sections;

/// The name of the file that holds a fitted case, by its index.
pub fn case_name(index: usize) -> String {
    if index == 0 { "fitted.toml".into() } else { format!("fitted-{}.toml", index + 1) }
}

/// Whether a fit may write a file of this name.
pub fn is_own(name: &str) -> bool {
    let number = name.strip_prefix("fitted-").and_then(|rest| rest.strip_suffix(".toml")?.parse::<usize>().ok());
    number.is_some_and(|number| number > 1)
        || ["fitted.toml", "fit.json", "curves.csv", "report.html", "SWOF.inc", "SGOF.inc", "SWFN.inc", "SGFN.inc"]
            .contains(&name)
}

/// The names of the files of a fit of so many cases, of which this is the first.
pub fn file_names(cases: usize, first: &Simulation) -> Vec<String> {
    let tables = eclipse::tables(first).into_iter().flatten().map(|(name, _)| name);
    let always = ["fit.json", "report.html", "curves.csv"].map(String::from);
    always.into_iter().chain((0..cases).map(case_name)).chain(tables).collect()
}

/// The text of each case, with the fitted values.
pub fn fitted_cases(answer: &Answer) -> Result<Vec<String>, Error> {
    answer.cases.iter().map(|(text, values)| permeate_edit::assigned(text, values).map_err(Error::new)).collect()
}

/// Each file's name and text.
pub fn files(answer: &Answer) -> Result<Vec<(String, String)>, Error> {
    let cases = (0..).map(case_name).zip(fitted_cases(answer)?);
    let curves = (answer.curves.len() > 1).then(|| ("curves.csv".into(), curves::csv(answer)));
    let first = [("fit.json".into(), format!("{:#}\n", summary(answer))), ("report.html".into(), page::page(answer))];
    Ok(first
        .into_iter()
        .chain(cases)
        .chain(curves)
        .chain(eclipse::tables(&answer.simulation).into_iter().flatten())
        .collect())
}

/// What `fit.json` holds.
pub fn summary(answer: &Answer) -> serde_json::Value {
    let parameters: serde_json::Map<_, _> =
        answer.parameters.iter().map(|each| (each.key.clone(), json!(each))).collect();
    let series = answer.series.iter().map(|each| {
        let points: usize = each.traces.iter().map(|trace| trace.measured.len()).sum();
        json!({ "name": each.name, "points": points, "independent_points": each.independent_points, "sigma": each.sigma, "rms": each.rms, "numerical_error": each.numerical_error })
    });
    let reached: serde_json::Map<_, _> =
        answer.curves.iter().map(|each| (each.phase.clone(), json!(each.reached))).collect();
    json!({
        "format": 1,
        "status": if answer.is_complete { "completed" } else { "interrupted" },
        "misfit": answer.misfit,
        "runs": answer.runs,
        "refinement": answer.refinement,
        "parameters": parameters,
        "series": series.collect::<Vec<_>>(),
        "saturation_reached": reached,
        "starts": answer.starts,
        "warnings": answer.warnings.iter().map(Error::sentence).collect::<Vec<_>>(),
    })
}

/// The heading, then a row for each parameter, in the unit that its case writes it in.
pub fn parameter_rows(answer: &Answer) -> Vec<[String; 5]> {
    let row =
        |FittedParameter { key, value, low, high, at_bound, min, max, unit: (unit, size), .. }: &FittedParameter| {
            let shown = |value: &f64| format!("{:.4}", Figure(value / size));
            let best = format!("{} {unit}", shown(value)).trim_end().into();
            let remark = if *at_bound { "on a bound" } else { "" };
            [
                key.clone(),
                best,
                format!("{} to {}", shown(low), shown(high)),
                format!("{} to {}", shown(min), shown(max)),
                remark.into(),
            ]
        };
    [["parameter", "best", "95 % interval", "bounds", ""].map(String::from)]
        .into_iter()
        .chain(answer.parameters.iter().map(row))
        .collect()
}
