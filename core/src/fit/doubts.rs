//! What a fit cannot tell, and where the data and the case disagree.

use alloc::{format, string::String, vec::Vec};

use itertools::Itertools;

use super::answer::{FittedParameter, FittedSeries};
use super::resolution::Resolution;
use super::search::Search;
use super::study::Study;
use super::trial::Trial;
use super::uncertainty::Uncertainty;
use crate::problem::interpolate;
use crate::units::amount;
use crate::{Error, Figure, Measured, Quantity};

/// An interval that spans this fraction of the bounds says nothing.
const UNDETERMINED: f64 = 0.8;
const TRADE_OFF: f64 = 0.95;
const MOST_PAIRS: usize = 5;
/// A misfit is far above the noise at so many times `sigma`; or where that is given, so many times the readings' scatter.
const FAR_ABOVE: [f64; 2] = [2.0, 3.0];
/// Errors of so many times the scatter are no noise, even if they come in a few spikes.
const GROSS: f64 = 10.0;
/// Fewer readings cannot show whether their errors run in waves.
const FEW_POINTS: f64 = 20.0;
/// A second start confirms the best if its misfit is within this factor.
const CONFIRMED: f64 = 1.15;
/// Few floods break through before so many pore volumes.
const EARLY: f64 = 0.15;
/// The data contradict the rate if they show under the first of these fractions of it early on, or ever over the second.
const UPTAKE: [f64; 2] = [0.75, 1.2];
/// The pore volumes injected by the early readings must add up to this, or noise could do it.
const LEAST_EVIDENCE: f64 = 0.05;

fn listed(names: impl Iterator<Item = impl core::fmt::Display>) -> String {
    names.map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}

pub(super) fn of_parameters(study: &Study, parameters: &[FittedParameter], uncertainty: &Uncertainty) -> Vec<Error> {
    let mut doubts = Vec::new();
    let width = |parameter: usize| uncertainty.interval(parameter)[1] - uncertainty.interval(parameter)[0];
    let named = |holds: &dyn Fn(usize) -> bool| {
        Some(listed((0..parameters.len()).filter(|&k| holds(k)).map(|k| &parameters[k].key)))
            .filter(|names| !names.is_empty())
    };
    doubts.extend(named(&|k| parameters[k].at_bound).map(|names| {
        Error::new(format!("on a bound: {names}"))
            .with_help("the bound has set it, and not the data; widen the bounds, or try another law")
    }));
    doubts.extend(named(&|k| width(k) > UNDETERMINED).map(|names| {
        Error::new(format!("the data do not determine {names}"))
            .with_help("fix it from another measurement, or add an experiment that feels it")
    }));
    let best = &uncertainty.optima[0];
    let pairs = (0..parameters.len()).tuple_combinations().map(|(a, b)| (best.correlation(a, b), a, b));
    let mut pairs: Vec<(f64, usize, usize)> = pairs.filter(|(correlation, ..)| correlation.abs() > TRADE_OFF).collect();
    pairs.sort_unstable_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
    doubts.extend(pairs.into_iter().take(MOST_PAIRS).map(|(correlation, a, b)| {
        let message = format!(
            "`{}` and `{}` trade off, with a correlation of {correlation:.3}",
            parameters[a].key, parameters[b].key
        );
        Error::new(message).with_help("the data hold the two together better than either; use them as a pair")
    }));
    doubts.extend(uncertainty.optima.iter().find(|other| other.is_apart_from(best)).and_then(|other| {
        let gap = |k: usize| (other.point[k] - best.point[k]).abs();
        let furthest = (0..parameters.len()).max_by(|&a, &b| gap(a).total_cmp(&gap(b)))?;
        let unknown = &study.space.0[furthest];
        let [theirs, ours] = [other, best].map(|optimum| amount(unknown.value(optimum.point[furthest]), unknown.parameter.kind));
        let message = format!(
            "another start ended nearly as well, at a misfit of {:.4} against {:.4}, with `{}` at {theirs} in place of {ours}",
            Figure(other.misfit), Figure(best.misfit), parameters[furthest].key,
        );
        Some(Error::new(message).with_help("the intervals and bands span both"))
    }));
    doubts
}

/// A search that nothing confirms may have ended in a poor valley.
pub(super) fn of_starts(ranked: &[&Search], uncertainty: &Uncertainty) -> Option<Error> {
    let [best, next] = [ranked.first()?, ranked.get(1)?].map(|search| search.misfit());
    (uncertainty.optima.len() == 1 && next > CONFIRMED * best).then(|| {
        let message = format!(
            "only one start came to this misfit, and the next best to {:.4}, so there may be a better one",
            Figure(next)
        );
        Error::new(message).with_help("raise `fit.starts`, or start from the fit of a simpler law")
    })
}

/// `moved` are the parameters that finer cells would move, if that is known.
pub(super) fn of_cells(study: &Study, parameters: &[FittedParameter], moved: Option<Vec<usize>>) -> Option<Error> {
    let Some(moved) = moved.filter(|_| study.resolutions.iter().all(Resolution::can_cut_cells)) else {
        let error = Error::new("the cells could not be halved, so the intervals lack the error that their size makes");
        return Some(error.with_help("fit the case on a finer mesh too, and compare"));
    };
    (!moved.is_empty()).then(|| {
        let names = listed(moved.iter().map(|&parameter| &parameters[parameter].key));
        let error = Error::new(format!("the size of the cells and steps has widened the intervals of {names}"));
        error.with_help("for narrower ones, fit the fitted case")
    })
}

/// In a laboratory's units.
fn reading(value: f64, unit: &str) -> String {
    let (unit, size) = match unit {
        "Pa" => (" kPa", 1e3),
        "m3" => (" cm3", 1e-6),
        _ => ("", 1.0),
    };
    format!("{:.2}{unit}", Figure(value / size))
}

pub(super) fn of_misfit(series: &FittedSeries) -> Option<Error> {
    // Noise that grows with the readings is above their median scatter too, but it does not run in waves.
    let values = || series.traces.iter().flat_map(|trace| &trace.measured).map(|point| point[1].abs());
    let points = values().count() as f64;
    let is_gross = series.rms > GROSS * series.scatter;
    let is_systematic = is_gross || points < FEW_POINTS || series.independent_points < 0.5 * points;
    let (noise, source) = match series.rms {
        rms if rms > FAR_ABOVE[0] * series.sigma && series.has_sigma => (series.sigma, "its `sigma`"),
        rms if rms > FAR_ABOVE[usize::from(series.has_sigma)] * series.scatter && is_systematic => {
            (series.scatter, "the scatter of its readings")
        }
        _ => return None,
    };
    let help = if series.rms > 0.5 * values().sum::<f64>() / points {
        "the run is nothing like it; check its column and sign, and that each number of the case has its unit"
    } else if series.numerical_error > 0.5 * series.rms {
        "the size of the cells and the steps explains much of that; give more cells, and a lower `time.tolerance`"
    } else {
        "the model lacks something, such as uneven rock, another law, a dead volume or the clock's offset, and the curves may be bent to make up for it"
    };
    let [rms, shown] = [series.rms, noise].map(|value| reading(value, series.unit));
    let message = format!(
        "the fit misses the {} by {rms}, which is {:.2} times {source}, {shown}",
        series.name,
        Figure(series.rms / noise)
    );
    Some(Error::new(message).with_help(help))
}

/// Until breakthrough, what a core takes up is what was injected, whatever its curves.
pub(super) fn of_balance(trial: &Trial) -> Option<Error> {
    let Trial { simulation, history, .. } = trial;
    let problem = &simulation.problem;
    if problem.medium.is_compressible()
        || !problem.case.forcings.iter().any(|forcing| forcing.held_pressure().is_none())
    {
        return None;
    }
    let injected = history.pore_volumes_injected(simulation);
    let controls: Vec<_> = problem.controls_after(0.0).collect();
    let is_injected = |name: &str| {
        let phase = problem.case.phases.iter().position(|phase| phase.name == name).unwrap_or(0);
        controls.iter().filter_map(|control| control.injection()).any(|rates| rates[phase].1 > 0.0)
    };
    // With two phases going in, or one that is there and flows, it is out at once.
    let displaces = problem.case.phases().filter(|phase| is_injected(phase)).count() == 1
        && problem
            .case
            .phases()
            .filter(|phase| is_injected(phase))
            .all(|phase| history.cut(simulation, phase).first().is_some_and(|cut| cut[1] < 0.05));
    // Each reading's time, and the pore volumes that it shows to have been displaced.
    let uptake = |series: &Measured| -> Vec<[f64; 2]> {
        let initial = history.column(&format!("mean_saturation_{}", series.phase)).first().copied().unwrap_or(0.0);
        let points = series.points.iter();
        match series.quantity {
            Quantity::Production if !is_injected(&series.phase) => {
                points.map(|[time, volume]| [*time, volume / problem.medium.total_pore_volume]).collect()
            }
            Quantity::MeanSaturation => {
                points.map(|[time, saturation]| [*time, (saturation - initial).abs()]).collect()
            }
            Quantity::SaturationProfile(at) => {
                [[at, (points.map(|point| point[1]).sum::<f64>() / series.points.len() as f64 - initial).abs()]].into()
            }
            _ => Vec::new(),
        }
    };
    for group in problem.case.measured().chunk_by(|a, b| a.quantity.scanned_at().and(b.quantity.scanned_at()).is_some())
    {
        let pairs: Vec<[f64; 2]> =
            group.iter().flat_map(uptake).map(|[time, shown]| [interpolate(&injected, time), shown]).collect();
        let early: Vec<&[f64; 2]> = pairs.iter().filter(|[given, _]| (0.01..EARLY).contains(given)).collect();
        let [given, shown] = [0, 1].map(|k| early.iter().map(|pair| pair[k]).sum::<f64>() / early.len() as f64);
        let is_short = displaces && shown < UPTAKE[0] * given;
        if given * early.len() as f64 > LEAST_EVIDENCE && (is_short || shown > UPTAKE[1] * given + 0.01) {
            let [given, shown, fraction] =
                [given * problem.medium.total_pore_volume, shown * problem.medium.total_pore_volume, shown / given];
            let message = format!(
                "the data contradict the case: early on, `measured.{}` shows the core taking up {:.2} times what the case injects ({} against {})",
                group[0].number,
                Figure(fraction),
                reading(shown, "m3"),
                reading(given, "m3"),
            );
            return Some(
                group[0]
                    .place
                    .error(message)
                    .with_help("unless it broke through that soon, no curves can explain it; check the rate, the clock, the units and the pore volume"),
            );
        }
        let series = &group[0];
        let held = problem.medium.total_pore_volume
            * history.column(&format!("mean_saturation_{}", series.phase)).first().unwrap_or(&0.0);
        let most = series.points.iter().map(|point| point[1] - series.dead_volume).fold(0.0, f64::max);
        let ever_enters = problem
            .case
            .openings()
            .any(|opening| history.column(&format!("{opening}_{}_mass", series.phase)).iter().any(|&mass| mass > 0.0));
        if series.quantity == Quantity::Production && !ever_enters && most > 1.02 * held {
            let message = format!(
                "the data contradict the case: `measured.{}` shows {} of {} leaving a core that held {}",
                series.number,
                reading(most, "m3"),
                series.phase,
                reading(held, "m3"),
            );
            return Some(
                series.place.error(message).with_help("check the phase, the unit, the dead volume and the pore volume"),
            );
        }
    }
    None
}
