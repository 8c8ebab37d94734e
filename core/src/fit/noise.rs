//! The errors of the readings, as their residuals show them.
//!
//! A gauge drifts, and a model that is wrong at one time is wrong at the next. So neighbouring readings err alike, and
//! hold less than their number suggests. Each error is taken to be a fraction of the last one, and a new part.

use alloc::vec::Vec;
use core::ops::Range;

use super::matrix::dot;

const MOST_CORRELATION: f64 = 0.999;

/// Readings whose errors go together: a series against time, or scans of equally many points.
pub(super) struct Noise {
    /// Among all residuals.
    pub rows: Range<usize>,
    /// Of one scan, or of the series.
    length: usize,
    /// In units of `sigma²`: of the part that is correlated, and of the rest of a `sigma` that the case gives.
    variances: [f64; 2],
    /// Between neighbours in a series or a scan, and between one scan and the next.
    pub correlations: [f64; 2],
}

/// That between values `stride` apart, in runs of `count`: the larger of what the next value and what all later ones show.
fn correlation(residuals: &[f64], stride: usize, count: usize) -> f64 {
    let squares = dot(residuals, residuals);
    let at_lag = |lag: usize| residuals.get(lag * stride..).map_or(0.0, |later| dot(residuals, later)) / squares;
    // Geyer's (1992) sum, which ends where noise takes over. The cost of a long series is bounded.
    let pairs = (0..count.min(2000) / 2).map(|pair| at_lag(2 * pair) + at_lag(2 * pair + 1));
    let time = 2.0 * pairs.take_while(|pair| *pair > 0.0).sum::<f64>() - 1.0;
    at_lag(1).max(if time > 1.0 { (time - 1.0) / (time + 1.0) } else { 0.0 }).clamp(0.0, MOST_CORRELATION)
}

fn worth(count: usize, correlation: f64) -> f64 {
    (count as f64 * (1.0 - correlation) / (1.0 + correlation)).max(1.0)
}

/// About how many independent readings would hold as much.
pub(super) fn independent_points(residuals: &[f64]) -> f64 {
    worth(residuals.len(), (dot(residuals, &residuals[1..]) / dot(residuals, residuals)).max(0.0))
}

/// Multiplies values `stride` apart by the matrix `correlation^|i − j|`.
fn smear(values: &mut [f64], stride: usize, correlation: f64) {
    let mut ahead = values.to_vec();
    (stride..values.len()).rev().for_each(|k| ahead[k - stride] += correlation * ahead[k]);
    (stride..values.len()).for_each(|k| values[k] += correlation * values[k - stride]);
    (stride..values.len()).for_each(|k| values[k - stride] += correlation * ahead[k]);
}

impl Noise {
    /// `fitted` is how many parameters these readings have had to pay for, which took some of the errors away.
    pub fn of(all: &[f64], rows: Range<usize>, length: usize, has_sigma: bool, fitted: f64) -> Self {
        let residuals = &all[rows.clone()];
        let scans = residuals.len() / length;
        let unbiased = |estimate: f64, count: usize| {
            (estimate + (1.0 + estimate) * (1.0 + fitted) * estimate / count as f64).min(MOST_CORRELATION)
        };
        let along = unbiased(correlation(residuals, 1, length), residuals.len());
        let across = if scans > 1 { correlation(residuals, length, scans) } else { 0.0 };
        let independent = worth(length, along) * worth(scans, across);
        let variance = dot(residuals, residuals) / residuals.len() as f64 / (1.0 - fitted / independent).max(0.5);
        // Without a sigma, a few readings that happen to be met exactly must not count as exact.
        let stated = if has_sigma || independent < 4.0 + fitted { (1.0 - variance).max(0.0) } else { 0.0 };
        Self { rows, length, variances: [variance, stated], correlations: [along, across] }
    }

    pub fn independent_points(&self) -> f64 {
        worth(self.length, self.correlations[0]) * worth(self.rows.len() / self.length, self.correlations[1])
    }

    /// The covariance of the errors, times a vector of these rows.
    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        let mut smeared = vector.to_vec();
        smeared.chunks_mut(self.length).for_each(|scan| smear(scan, 1, self.correlations[0]));
        smear(&mut smeared, self.length, self.correlations[1]);
        smeared.iter().zip(vector).map(|(smeared, own)| self.variances[0] * smeared + self.variances[1] * own).collect()
    }
}

#[cfg(test)]
#[test]
fn the_covariance_falls_off_as_a_power_both_ways() {
    let noise = Noise { rows: 0..12, length: 4, variances: [2.0, 0.5], correlations: [0.5, 0.3] };
    let column = noise.times(&(0..12).map(|k| f64::from(k == 6)).collect::<Vec<_>>());
    for (k, value) in (0..).zip(column) {
        let exact =
            2.0 * 0.5_f64.powi((k % 4 - 2_i32).abs()) * 0.3_f64.powi((k / 4 - 1_i32).abs()) + 0.5 * f64::from(k == 6);
        assert!((value - exact).abs() < 1e-14);
    }
}
