//! What a fit has found. All is in SI units.

use alloc::{format, string::String, vec::Vec};

use serde::Serialize;

use super::bands::PhaseCurves;
use super::data;
use super::matrix::dot;
use super::refinement::DiscretisationError;
use super::study::Study;
use super::uncertainty::Uncertainty;
use crate::observations::Series;
use crate::problem::interpolate;
use crate::{Error, Measured, Simulation};

/// The best that a fit has found, and how well the data hold it.
pub struct Answer {
    /// The sum of (error / sigma)² over all points.
    pub misfit: f64,
    /// Of a case, on its own steps or on frozen ones.
    pub runs: usize,
    /// Whether every start was followed to its end.
    pub is_complete: bool,
    /// For each start that was run, the misfit that it reached.
    pub starts: Vec<f64>,
    /// In the order of the cases.
    pub parameters: Vec<FittedParameter>,
    /// One for each `[[measured]]`, but for scans that are alike, which count as one.
    pub series: Vec<FittedSeries>,
    /// For each phase of the first case.
    pub curves: Vec<PhaseCurves>,
    /// What a reader must know before using the result.
    pub warnings: Vec<Error>,
    /// How many times finer than the cases' own the cells and steps of the result are.
    pub refinement: u32,
    /// The text of each case, and each `KEY=VALUE` that makes the fitted case of it.
    pub cases: Vec<(String, Vec<String>)>,
    /// The first case at those values.
    pub simulation: Simulation,
}

/// A number that was fitted.
#[derive(Serialize)]
pub struct FittedParameter {
    /// If it is not shared, this follows the number of its case and a colon.
    #[serde(skip)]
    pub key: String,
    /// The best.
    pub value: f64,
    /// Of its 95 % interval.
    pub low: f64,
    /// Of the same.
    pub high: f64,
    /// About what the best would be on infinitely fine cells and steps, if that is known.
    pub refined: Option<f64>,
    /// Whether the best is its `min` or its `max`.
    pub at_bound: bool,
    /// Its bounds.
    pub min: f64,
    /// The other.
    pub max: f64,
    /// The unit that the case writes it in, or else SI's, with its size.
    #[serde(skip)]
    pub unit: (String, f64),
}

/// A measured series, with the run that follows it best.
#[derive(Serialize)]
pub struct FittedSeries {
    /// From 0.
    pub case: usize,
    /// Such as `production of oil`.
    pub name: String,
    /// SI's.
    pub unit: &'static str,
    /// As given, or else the weight that the fit chose.
    pub sigma: f64,
    /// Whether the case gives it.
    pub has_sigma: bool,
    /// Of the readings about their neighbours.
    pub scatter: f64,
    /// The root mean square of the errors.
    pub rms: f64,
    /// The root mean square of the error that the size of the cells and the steps makes, or 0 if it is not known.
    pub numerical_error: f64,
    /// About how many independent readings would hold as much as all of these.
    pub independent_points: f64,
    /// One, or one for each scan.
    pub traces: Vec<Trace>,
}

/// Readings against time, or one scan against position.
#[derive(Serialize)]
pub struct Trace {
    /// The time of a scan.
    pub at: Option<f64>,
    /// As the case has them, after any offset.
    pub measured: Series,
    /// What the run gives for the same.
    pub simulated: Series,
}

impl Trace {
    /// Simulated less measured, at each reading.
    pub fn errors(&self) -> Series {
        self.measured.iter().map(|&[at, value]| [at, interpolate(&self.simulated, at) - value]).collect()
    }
}

pub(super) fn parameters(
    study: &Study,
    uncertainty: &Uncertainty,
    error: Option<&DiscretisationError>,
) -> Vec<FittedParameter> {
    let unknowns = study.space.0.iter().zip(&uncertainty.optima[0].point).enumerate();
    let fitted = |(index, (unknown, &fraction)): (usize, (&super::space::Unknown, &f64))| {
        let [low, high] = uncertainty.interval(index).map(|fraction| unknown.value(fraction));
        let parameter = &unknown.parameter;
        FittedParameter {
            key: unknown.name(),
            value: unknown.value(fraction),
            low,
            high,
            refined: error.map(|error| unknown.value(fraction + error.shift[index])),
            at_bound: !(1e-4..=1.0 - 1e-4).contains(&fraction),
            min: parameter.min,
            max: parameter.max,
            unit: parameter.unit.clone().unwrap_or((parameter.kind.units[0].into(), 1.0)),
        }
    };
    unknowns.map(fitted).collect()
}

/// `all` has each series of each case: the case's index, the series, its sigma and its counterpart.
pub(super) fn series(
    study: &Study,
    all: Vec<(usize, &Measured, f64, Series)>,
    uncertainty: &Uncertainty,
    residuals: &[f64],
    error: Option<&DiscretisationError>,
) -> Vec<FittedSeries> {
    let mut all = all.into_iter();
    let of_group = |noise: &super::noise::Noise| {
        let mut group = Vec::new();
        while group.iter().map(|(_, series, ..): &(usize, &Measured, f64, Series)| series.points.len()).sum::<usize>()
            < noise.rows.len()
        {
            group.push(all.next()?);
        }
        let (case, first, sigma, _) = group[0];
        let sigmas = group.iter().flat_map(|(_, series, sigma, _)| series.points.iter().map(move |_| *sigma));
        let rms = |all: &[f64]| {
            let errors: Vec<f64> =
                all[noise.rows.clone()].iter().zip(sigmas.clone()).map(|(residual, sigma)| residual * sigma).collect();
            libm::sqrt(dot(&errors, &errors) / errors.len() as f64)
        };
        let of_case = if study.templates.len() > 1 {
            format!(" in {}", study.templates[case].place().name())
        } else {
            String::new()
        };
        Some(FittedSeries {
            case,
            name: data::name_of(first) + &of_case,
            unit: data::kind_of(first).units[0],
            sigma,
            has_sigma: first.sigma.is_some(),
            scatter: data::scatter(group.iter().map(|(_, series, ..)| *series)),
            rms: rms(residuals),
            numerical_error: error.map_or(0.0, |error| rms(&error.residuals)),
            independent_points: noise.independent_points(),
            traces: group
                .into_iter()
                .map(|(_, series, _, simulated)| Trace {
                    at: series.quantity.scanned_at(),
                    measured: series.points.clone(),
                    simulated,
                })
                .collect(),
        })
    };
    uncertainty.noise.iter().filter_map(of_group).collect()
}
