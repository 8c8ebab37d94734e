//! What the data leave open: around each optimum by the sandwich estimate of the covariance, and between optima.

use alloc::vec::Vec;

use super::data;
use super::matrix::{Matrix, dot, plus_diagonal, products, solve, times};
use super::noise::Noise;
use super::search::Search;
use super::study::Study;

/// A parameter that the data say nothing of gets this standard deviation, which makes its interval all of its range.
const UNKNOWN: f64 = 0.55;
/// Optima are distinct if a parameter differs by this fraction of its range.
const APART: f64 = 0.1;
/// Roache's factor of safety on an extrapolated error.
const SAFETY: f64 = 1.25;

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
    /// How far it may lie from where infinitely fine cells and steps would put it.
    pub shift: Vec<f64>,
}

impl Optimum {
    /// The interval of something with this value here, and these derivatives by the parameters.
    pub fn interval(&self, value: f64, gradient: &[f64]) -> [f64; 2] {
        let margin = self.reach * libm::sqrt(dot(gradient, &times(&self.covariance, gradient)).max(0.0));
        let shift = dot(gradient, &self.shift);
        [value - margin + shift.min(0.0), value + margin + shift.max(0.0)]
    }

    /// Of a parameter's interval, from the noise alone.
    pub fn half_width(&self, parameter: usize) -> f64 {
        self.reach * libm::sqrt(self.covariance[parameter][parameter])
    }

    pub fn correlation(&self, a: usize, b: usize) -> f64 {
        self.covariance[a][b] / libm::sqrt(self.covariance[a][a] * self.covariance[b][b])
    }

    /// Whether it lies outside another's intervals, or far along them.
    pub fn is_apart_from(&self, other: &Self) -> bool {
        self.point.iter().zip(&other.point).any(|(a, b)| (a - b).abs() > APART)
    }
}

fn noise_of(study: &Study, residuals: &[f64]) -> Vec<Noise> {
    let groups: Vec<_> =
        study.templates.iter().flat_map(|template| template.case.measured().chunk_by(data::are_one_series)).collect();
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
                shift: alloc::vec![0.0; size],
                point: search.point.clone(),
                misfit: search.misfit(),
                covariance: covariance(&search.jacobian, &noise, size).0,
                reach: libm::sqrt(left),
            })
        };
        Self { optima: searches.iter().enumerate().filter_map(optimum).collect(), noise, curvature }
    }

    /// Those optima that lie apart from all better ones.
    pub fn distinct(&self) -> impl Iterator<Item = &Optimum> {
        let is_new =
            |(k, optimum): &(usize, &Optimum)| self.optima[..*k].iter().all(|better| optimum.is_apart_from(better));
        self.optima.iter().enumerate().filter(is_new).map(|(_, optimum)| optimum)
    }

    /// Widens every interval on the side to which finer cells and steps would move the best point.
    pub fn widen(&mut self, shift: &[f64]) {
        self.optima.iter_mut().for_each(|optimum| optimum.shift = shift.iter().map(|by| SAFETY * by).collect());
    }

    /// How far the best point falls back when `Jᵀr` gains this.
    pub fn response(&self, gradient: &[f64]) -> Vec<f64> {
        solve(&self.curvature, gradient)
    }

    /// At 95 %, as fractions of the way between the bounds. It spans those of all optima.
    pub fn interval(&self, parameter: usize) -> [f64; 2] {
        let gradient: Vec<f64> = (0..self.curvature.len()).map(|k| f64::from(k == parameter)).collect();
        let each = self.optima.iter().map(|optimum| optimum.interval(optimum.point[parameter], &gradient));
        each.fold([1.0, 0.0], |[low, high], [from, to]| [f64::min(low, from.max(0.0)), f64::max(high, to.min(1.0))])
    }
}
