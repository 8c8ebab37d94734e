//! The measured series of a fit: that a run can be compared with them, and how noisy they are.

use alloc::{format, string::String, vec::Vec};

use crate::case::Template;
use crate::units::{self, Kind, amount};
use crate::{Error, Figure, Measured, Quantity, Simulation};

const MOST_POINTS: usize = 500_000;
/// An estimate of the noise is kept between these fractions of the series' largest value. The least keeps a smooth series
/// from outweighing the rest, and the most keeps a few scattered plateaus from counting for nothing.
const NOISE_FRACTIONS: [f64; 2] = [0.002, 0.05];
/// How well a gauge or a meter is taken to be calibrated, as a fraction of its largest reading.
const CALIBRATION: f64 = 0.002;
/// A `sigma` this many times the readings, or a dead volume this many times the pores, has lost its unit.
const OUT_OF_SCALE: f64 = 100.0;

pub(super) fn kind_of(series: &Measured) -> Kind {
    match series.quantity {
        Quantity::PressureDrop => units::PRESSURE_DIFFERENCE,
        Quantity::Production => units::VOLUME,
        _ => units::NUMBER,
    }
}

pub(super) fn name_of(series: &Measured) -> String {
    let phase = if series.phase.is_empty() { String::new() } else { format!(" of {}", series.phase) };
    match (series.quantity, series.taps.and_then(|taps| taps.places)) {
        (Quantity::PressureDrop, Some([from, to])) => {
            format!("pressure drop{phase} from {} to {} m", Figure(from), Figure(to))
        }
        (Quantity::PressureDrop, None) => format!("pressure drop{phase}"),
        (Quantity::Production, _) => format!("production{phase}"),
        (Quantity::MeanSaturation, _) => format!("mean saturation{phase}"),
        (Quantity::Concentration, _) => format!("concentration{phase}"),
        (Quantity::SaturationProfile(_), _) => format!("saturation profiles{phase}"),
    }
}

fn largest<'a>(series: impl Iterator<Item = &'a Measured>) -> f64 {
    series.flat_map(|each| &each.points).map(|point| point[1].abs()).fold(0.0, f64::max)
}

/// How far readings lie from the line through their neighbours (Gasser et al. 1986). It takes the median, so that
/// fronts and bumps do not count.
pub(super) fn scatter<'a>(series: impl Iterator<Item = &'a Measured> + Clone) -> f64 {
    let deviation = |three: &[[f64; 2]]| {
        let fraction = (three[2][0] - three[1][0]) / (three[2][0] - three[0][0]);
        let off = fraction * three[0][1] + (1.0 - fraction) * three[2][1] - three[1][1];
        off.abs() / libm::sqrt(1.0 + fraction * fraction + (1.0 - fraction) * (1.0 - fraction))
    };
    let mut deviations: Vec<f64> = series.clone().flat_map(|each| each.points.windows(3).map(deviation)).collect();
    deviations.retain(|deviation| deviation.is_finite());
    deviations.sort_unstable_by(f64::total_cmp);
    let largest = largest(series);
    let median = deviations.get(deviations.len() / 2).map_or(f64::MAX, |median| 1.4826 * median);
    median.clamp(NOISE_FRACTIONS[0] * largest, NOISE_FRACTIONS[1] * largest)
}

/// Scans that follow one another, of one phase at the same places, count as one series.
pub(super) fn are_one_series(a: &Measured, b: &Measured) -> bool {
    let are_scans = a.quantity.scanned_at().and(b.quantity.scanned_at()).is_some();
    are_scans && a.phase == b.phase && a.points.iter().map(|point| point[0]).eq(b.points.iter().map(|point| point[0]))
}

/// One for each of a case's series. Without a `sigma`, more readings add weight only until their mean is as good as
/// a calibration, so that a long series cannot drown a short one.
pub(super) fn sigmas(measured: &[Measured]) -> Result<Vec<f64>, Error> {
    let mut all = Vec::new();
    for table in measured.chunk_by(|a, b| a.number == b.number || (are_one_series(a, b) && a.sigma == b.sigma)) {
        let points: usize = table.iter().map(|series| series.points.len()).sum();
        let least = CALIBRATION * largest(table.iter()) * libm::sqrt(points as f64);
        let sigma = table[0].sigma.unwrap_or_else(|| scatter(table.iter()).max(least));
        if sigma == 0.0 {
            let error = table[0]
                .place
                .error(format!("`measured.{}` is 0 throughout, so its noise is not known", table[0].number));
            return Err(error.with_help("give its `sigma`"));
        }
        all.resize(all.len() + table.len(), sigma);
    }
    Ok(all)
}

pub(super) fn check(template: &Template, simulation: &Simulation) -> Result<(), Error> {
    let case = &template.case;
    if case.measured().is_empty() {
        let place = template.fit.parameters.first().map_or(template.place(), |parameter| &parameter.place);
        return Err(place.error("the case has no data to fit to").with_help("add a [[measured]] series"));
    }
    let mut points = 0;
    for series in case.measured() {
        let fault = |complaint: String, help: &str| {
            Err(series.place.error(format!("`measured.{}` {complaint}", series.number)).with_help(help))
        };
        let most = series.points.iter().map(|point| point[0]).fold(f64::MIN, f64::max);
        let last = series.quantity.scanned_at().unwrap_or(most);
        if last > case.end_time() * (1.0 + 1e-6) {
            let [last, end] = [last, case.end_time()].map(|time| amount(time, units::TIME));
            return fault(
                format!("goes on to {last}, but the run ends at {end}"),
                "lengthen `time.end`, or check the unit of the times",
            );
        }
        let is_scan = series.quantity.scanned_at().is_some();
        let offset = format!("measured.{}.time_offset", series.number);
        if is_scan && template.fit.parameters.iter().any(|parameter| parameter.key == offset) {
            return fault(
                "is of scans, whose `time_offset` cannot be fitted".into(),
                "fit that of a series against time, and copy it here",
            );
        }
        let patches = case.forcings.iter().filter(|forcing| forcing.is_patch()).count();
        if series.quantity == Quantity::PressureDrop && series.taps.is_none() && patches < 2 {
            return fault("is a pressure drop, but the case has no inlet and outlet".into(), "give `taps`");
        }
        let largest = largest([series].into_iter());
        if let Some(sigma) = series.sigma.filter(|&sigma| sigma > OUT_OF_SCALE * largest && largest > 0.0 && !is_scan) {
            let [sigma, largest] = [sigma, largest].map(|value| amount(value, kind_of(series)));
            return fault(
                format!("has a `sigma` of {sigma}, and no reading above {largest}"),
                "give `sigma` its own unit",
            );
        }
        if series.dead_volume > OUT_OF_SCALE * simulation.problem.medium.total_pore_volume {
            let [dead, pores] = [series.dead_volume, simulation.problem.medium.total_pore_volume]
                .map(|value| amount(value, units::VOLUME));
            return fault(format!("has a `dead_volume` of {dead}, and the pores hold {pores}"), "give it its unit");
        }
        points += series.points.len();
        if points > MOST_POINTS {
            return fault(
                format!("takes the data past the {MOST_POINTS} points that a case of a fit may have"),
                "average them in blocks",
            );
        }
    }
    Ok(())
}
