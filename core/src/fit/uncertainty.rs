//! What the data leave open: around each optimum by the sandwich estimate of the covariance, and between optima.

use alloc::vec::Vec;

use super::matrix::{Matrix, dot, plus_diagonal, products, solve, times};
use super::noise::Noise;
use super::search::Search;
use super::study::Study;

/// A parameter that the data say nothing of gets this standard deviation, which makes its interval all of its range.
const UNKNOWN: f64 = 0.55;
/// Optima are distinct if a parameter differs by this share of its range.
const APART: f64 = 0.1;

pub(super) struct Uncertainty {
    pub noise: Vec<Noise>,
    /// The best first, then those that the data cannot rule out.
    pub optima: Vec<Optimum>,
    /// `JᵀJ` of the best, with the bounds' part.
    curvature: Matrix,
}

pub(super) struct Optimum {
    pub point: Vec<f64>,
    pub misfit: f64,
    pub covariance: Matrix,
    /// How many standard deviations its intervals reach. A worse optimum has used up some.
    pub reach: f64,
}

impl Optimum {
    /// The half-width of the interval of something with these derivatives by the parameters.
    pub fn margin(&self, gradient: &[f64]) -> f64 {
        self.reach * libm::sqrt(dot(gradient, &times(&self.covariance, gradient)).max(0.0))
    }

    pub fn correlation(&self, a: usize, b: usize) -> f64 {
        self.covariance[a][b] / libm::sqrt(self.covariance[a][a] * self.covariance[b][b])
    }

    fn interval(&self, parameter: usize) -> [f64; 2] {
        let margin = self.reach * libm::sqrt(self.covariance[parameter][parameter]);
        [(self.point[parameter] - margin).max(0.0), (self.point[parameter] + margin).min(1.0)]
    }

    /// Whether it lies outside another's intervals, or far along them.
    pub fn is_apart_from(&self, other: &Self) -> bool {
        self.point.iter().zip(&other.point).any(|(a, b)| (a - b).abs() > APART)
    }
}

/// Scans that follow one another, of one phase at the same places, count as one series.
fn noise_of(study: &Study, residuals: &[f64]) -> Vec<Noise> {
    let are_alike = |a: &crate::Measured, b: &crate::Measured| {
        let are_scans = a.quantity.scanned_at().and(b.quantity.scanned_at()).is_some();
        are_scans
            && a.phase == b.phase
            && a.points.iter().map(|point| point[0]).eq(b.points.iter().map(|point| point[0]))
    };
    let groups: Vec<_> =
        study.templates.iter().flat_map(|template| template.case.measured().chunk_by(are_alike)).collect();
    let fitted = study.space.0.len() as f64 / groups.len() as f64;
    let mut end = 0;
    let noise = |group: &&[crate::Measured]| {
        let (start, length) = (end, group[0].points.len());
        end += group.len() * length;
        Noise::of(residuals, start..end, length, group[0].sigma.is_some(), fitted)
    };
    groups.iter().map(noise).collect()
}

/// `(JᵀJ)⁻¹ JᵀΣJ (JᵀJ)⁻¹`, with the bounds as one more weak reading of each parameter; its `JᵀJ`; and by how
/// much a difference in misfit overstates the evidence.
fn covariance(jacobian: &Matrix, noise: &[Noise], size: usize) -> (Matrix, Matrix, f64) {
    let spread = |row: &Vec<f64>| noise.iter().flat_map(|noise| noise.times(&row[noise.rows.clone()])).collect();
    let (mut curvature, mut scatter) =
        (products(jacobian, jacobian), products(jacobian, &jacobian.iter().map(spread).collect::<Matrix>()));
    for matrix in [&mut curvature, &mut scatter] {
        matrix.resize(size, alloc::vec![0.0; size]);
    }
    let trace = |matrix: &Matrix| (0..size).map(|k| matrix[k][k]).sum::<f64>();
    let inflation = Some(trace(&scatter) / trace(&curvature)).filter(|ratio| ratio.is_normal()).unwrap_or(1.0);
    let weight = inflation / (UNKNOWN * UNKNOWN);
    let curvature = plus_diagonal(curvature, weight);
    let scatter = plus_diagonal(scatter, weight * inflation);
    let half: Matrix = scatter.iter().map(|row| solve(&curvature, row)).collect();
    let column = |k: usize| solve(&curvature, &half.iter().map(|row| row[k]).collect::<Vec<_>>());
    ((0..size).map(column).collect(), curvature, inflation)
}

impl Uncertainty {
    /// `searches` are in order of misfit, and `residuals` are those of the first.
    pub fn new(study: &Study, searches: &[&Search], residuals: &[f64]) -> Self {
        let size = study.space.0.len();
        let noise = noise_of(study, residuals);
        // Student's 97.5 % point, for the readings that are left to tell the size of the noise.
        let freedom = (noise.iter().map(Noise::independent_points).sum::<f64>() - size as f64).max(3.0);
        let reach = 1.96 + 2.37 / freedom + 3.9 / (freedom * freedom);
        let (_, curvature, inflation) = covariance(&searches[0].jacobian, &noise, size);
        let optimum = |(index, search): (usize, &&Search)| {
            let left = reach * reach - (search.misfit() - searches[0].misfit()) / inflation;
            (index == 0 || (left > 0.0 && search.is_done())).then(|| Optimum {
                point: search.point.clone(),
                misfit: search.misfit(),
                covariance: covariance(&search.jacobian, &noise, size).0,
                reach: libm::sqrt(left),
            })
        };
        Self { optima: searches.iter().enumerate().filter_map(optimum).collect(), noise, curvature }
    }

    /// How far the best point falls back when `Jᵀr` gains this.
    pub fn response(&self, gradient: &[f64]) -> Vec<f64> {
        solve(&self.curvature, gradient)
    }

    /// At 95 %, as shares of the way between the bounds. It spans those of all optima.
    pub fn interval(&self, parameter: usize) -> [f64; 2] {
        let each = self.optima.iter().map(|optimum| optimum.interval(parameter));
        each.fold([1.0, 0.0], |[low, high], [from, to]| [f64::min(low, from), f64::max(high, to)])
    }
}
