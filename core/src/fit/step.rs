//! The Gauss-Newton step, within the bounds and a trust region.

use alloc::{vec, vec::Vec};

use super::matrix::{Matrix, dot, plus_diagonal, products, solve, times};

/// The misfit near a point, as `|r + J δ|²`.
pub(super) struct Model {
    /// `JᵀJ`.
    curvature: Matrix,
    /// `Jᵀr`.
    gradient: Vec<f64>,
}

impl Model {
    /// `jacobian` has a row for each parameter.
    pub fn new(jacobian: &Matrix, residuals: &[f64]) -> Self {
        Self { curvature: products(jacobian, jacobian), gradient: times(jacobian, residuals) }
    }

    /// How far a step should lower the misfit.
    pub fn gain(&self, step: &[f64]) -> f64 {
        -2.0 * dot(&self.gradient, step) - dot(step, &times(&self.curvature, step))
    }

    /// The best step of at most this length that keeps each of `point` from 0 to 1. Levenberg's damping is found by bisection.
    pub fn step(&self, point: &[f64], radius: f64) -> Vec<f64> {
        let most = libm::sqrt(dot(&self.gradient, &self.gradient)) / radius;
        if !most.is_normal() {
            return vec![0.0; point.len()];
        }
        let [mut low, mut high] = [1e-10 * most, most];
        for _ in 0..16 {
            let middle = libm::sqrt(low * high);
            let step = self.damped(point, middle);
            *(if dot(&step, &step) > radius * radius { &mut low } else { &mut high }) = middle;
        }
        self.damped(point, high)
    }

    /// By active sets: go as far towards the free parameters' optimum as the bounds allow, and free a parameter
    /// whose bound holds it back.
    fn damped(&self, point: &[f64], damping: f64) -> Vec<f64> {
        let size = point.len();
        let curvature = plus_diagonal(self.curvature.clone(), damping);
        let slope = |step: &[f64], k: usize| self.gradient[k] + dot(&curvature[k], step);
        let mut step = vec![0.0; size];
        let mut is_free = vec![true; size];
        for _ in 0..10 * size {
            let free: Vec<usize> = (0..size).filter(|&k| is_free[k]).collect();
            let block: Matrix = free.iter().map(|&i| free.iter().map(|&j| curvature[i][j]).collect()).collect();
            let change = solve(&block, &free.iter().map(|&k| -slope(&step, k)).collect::<Vec<_>>());
            let room = |k: usize, change: f64| (f64::from(change > 0.0) - point[k] - step[k]) / change;
            let moving = free.iter().zip(&change).filter(|(_, change)| **change != 0.0);
            let blocking = moving.map(|(&k, &change)| (room(k, change).max(0.0), k)).min_by(|a, b| a.0.total_cmp(&b.0));
            let blocking = blocking.filter(|(fraction, _)| *fraction < 1.0);
            free.iter()
                .zip(&change)
                .for_each(|(&k, change)| step[k] += blocking.map_or(1.0, |(fraction, _)| fraction) * change);
            let pull = |k: usize| slope(&step, k) * if point[k] + step[k] > 0.5 { 1.0 } else { -1.0 };
            let held_back =
                (0..size).filter(|&k| !is_free[k] && pull(k) > 0.0).max_by(|&a, &b| pull(a).total_cmp(&pull(b)));
            match (blocking, held_back) {
                (Some((_, k)), _) => is_free[k] = false,
                (None, Some(k)) => is_free[k] = true,
                (None, None) => break,
            }
        }
        step
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(200))]
        #[test]
        fn no_step_within_the_bounds_and_the_radius_gains_more(
            jacobian in prop::collection::vec(prop::collection::vec(-3.0..3.0, 5), 3),
            residuals in prop::collection::vec(-3.0..3.0, 5),
            point in prop::collection::vec(prop_oneof![Just(0.0), Just(1.0), 0.0..1.0], 3),
            others in prop::collection::vec(prop::collection::vec(0.0..1.0, 3), 200),
            radius in 0.05..2.0_f64,
        ) {
            let model = Model::new(&jacobian, &residuals);
            let step = model.step(&point, radius);
            prop_assert!(dot(&step, &step) <= radius * radius * (1.0 + 1e-9));
            prop_assert!(point.iter().zip(&step).all(|(at, by)| (-1e-9..=1.0 + 1e-9).contains(&(at + by))));
            for other in others {
                let way: Vec<f64> = other.iter().zip(&point).map(|(to, from)| to - from).collect();
                let shortened: Vec<f64> = way.iter().map(|by| by * (radius / libm::sqrt(dot(&way, &way))).min(1.0)).collect();
                prop_assert!(model.gain(&shortened) <= 1.002 * model.gain(&step) + 1e-9);
            }
        }
    }
}
