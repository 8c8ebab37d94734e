//! The error against the step, on the Buckley-Leverett flood with capillarity.

use permeate_core::{Figure, Simulation};

use super::sheet::{Sheet, Table, chart};
use super::{builtin, finish};
use crate::failure::Failure;
use crate::report::chart::Line;

const CASE: &str = "buckley-leverett-capillary";
const STEPS: [f64; 13] = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0];

/// The saturations at the end, unless the scheme is unstable; and the longest stable step of IMPES.
fn flood(scheme: &str, step: f64) -> Result<(Option<Vec<f64>>, f64), Failure> {
    eprintln!("{scheme}, steps of {step} s");
    // Short steps need a tight tolerance, or its error would hide theirs.
    let overrides = [
        format!("solver.scheme={scheme}"),
        format!("time.step={step}"),
        "solver.tolerance=1e-10".into(),
        "solver.allow_unstable=true".into(),
    ];
    let mut simulation = Simulation::new(&builtin(CASE, &overrides)?)?;
    let mut stability = 0.0_f64;
    let ended = finish(&mut simulation, |step| stability = stability.max(step.stability / step.dt));
    Ok((ended.ok().and_then(|()| simulation.field("saturation_water")), 1.0 / stability))
}

/// Of the straight line that best fits the points' logarithms.
fn slope(points: impl Iterator<Item = (f64, f64)>) -> f64 {
    let logs: Vec<(f64, f64)> =
        points.filter(|(_, error)| *error > 0.0).map(|(step, error)| (step.ln(), error.ln())).collect();
    let mean = |of: &dyn Fn(&(f64, f64)) -> f64| logs.iter().map(of).sum::<f64>() / logs.len() as f64;
    (mean(&|(x, y)| x * y) - mean(&|(x, _)| *x) * mean(&|(_, y)| *y))
        / (mean(&|(x, _)| x * x) - mean(&|(x, _)| *x).powi(2))
}

pub fn study(shortest: f64) -> Result<Sheet, Failure> {
    let steps: Vec<f64> = STEPS.into_iter().filter(|&step| step >= shortest.min(10.0)).collect();
    let implicit = steps
        .iter()
        .map(|&step| Ok(flood("implicit", step)?.0.unwrap_or_default()))
        .collect::<Result<Vec<_>, Failure>>()?;
    let explicit = steps.iter().map(|&step| flood("impes", step)).collect::<Result<Vec<_>, _>>()?;
    // Richardson's extrapolation to a step of zero, which spares a run a hundred times longer.
    let reach = steps[0] / (steps[1] - steps[0]);
    let reference: Vec<f64> =
        implicit[0].iter().zip(&implicit[1]).map(|(fine, coarse)| fine + reach * (fine - coarse)).collect();
    let error = |profile: &[f64]| {
        profile.iter().zip(&reference).map(|(a, b)| (a - b).abs()).sum::<f64>() / profile.len() as f64
    };
    let row = |k: usize| vec![steps[k], error(&implicit[k]), explicit[k].0.as_deref().map_or(f64::NAN, error)];
    let table = Table {
        name: "errors",
        caption: "The mean error in saturation at 1800 s".into(),
        columns: &["step", "implicit", "IMPES"],
        rows: (0..steps.len()).map(row).collect(),
    };

    let limit = explicit
        .iter()
        .zip(&steps)
        .find(|((profile, limit), step)| profile.is_some() && limit >= step)
        .map(|((_, limit), _)| *limit);
    let fitted = |column: usize, up_to: f64| {
        slope(table.rows.iter().filter(|row| row[0] <= up_to).map(|row| (row[0], row[column])))
    };
    let mut notes = vec![
        format!(
            "The reference is the implicit answer extrapolated to a step of zero, from steps of {} and {} s.",
            steps[0], steps[1]
        ),
        format!("The implicit error falls with a fitted slope of {:.3}.", fitted(1, f64::MAX)),
    ];
    notes.extend(limit.map(|limit| {
        format!(
            "IMPES's limit, by Coats's criterion, is {:.3} s. Below it, the slope is {:.3}.",
            Figure(limit),
            fitted(2, limit)
        )
    }));
    notes.push("An empty cell is a run that drove a saturation out of bounds.".into());
    let mut errors = vec![table.line("implicit", 0, "implicit"), table.line("IMPES", 1, "IMPES")];
    let [least, most] = [0, steps.len() - 1].map(|k| table.rows[k][1]);
    errors.extend(limit.map(|limit| Line::reference("IMPES's limit", [(limit, least), (limit, most)])));
    let profile = |k: usize, colour: usize| {
        Line::new(
            format!("steps of {} s", steps[k]),
            colour,
            implicit[k].iter().zip(0..).map(|(&s, cell)| (0.065 * (f64::from(cell) + 0.5) / 500.0, s)),
        )
    };
    let charts = vec![
        chart("Error against the step", ["step, s", "mean error in saturation"], true, errors),
        chart(
            "The implicit profile at 1800 s",
            ["x, m", "saturation of water"],
            false,
            vec![profile(0, 0), profile(steps.len() - 1, 1)],
        ),
    ];
    Ok(Sheet { title: "Convergence in time", notes, tables: vec![table], charts })
}
