//! Guesses the end of a step by continuing the last steps' changes: along their line, and along their parabola as far
//! as that has proved right.

use alloc::vec::Vec;
use itertools::izip;

use crate::parallel::vectorised;
use crate::problem::{Domain, State, add_to_pressure};
use crate::solver::tuning::Tuning;

/// The steps that led up to the one that is to be predicted.
pub(crate) struct Past<'a> {
    /// Where the last step started and ended, and its length, s.
    pub earlier: &'a State,
    pub start: &'a State,
    pub last_step: f64,
    /// Where the step before that started. The guess is made in its place, so that no fourth state is needed.
    pub oldest: State,
    /// The length of that step, s; or none if it is no guide, and `oldest` may hold anything.
    pub step_before: Option<f64>,
}

/// The second divided differences in time of some rows' pressures and saturations, as the last prediction found them.
#[derive(Default)]
pub(crate) struct Predictor(Vec<[f64; 2]>);

impl Predictor {
    /// The guess for a step of `dt`. Its ghosts are not up to date. All ranks call it together.
    pub fn predict(&mut self, domain: &Domain, tuning: &Tuning, past: Past, dt: f64) -> State {
        let [by_last, by_before] = self.weights(domain, tuning, &past, dt);
        let Past { earlier, start, oldest: mut guess, step_before, .. } = past;
        if step_before.is_none() {
            guess.copy_from(earlier);
        }
        let State { phases, pressure, remainder, saturation, .. } = &mut guess;
        let parts = izip!(&domain.graph.parts, domain.graph.split(pressure), domain.graph.split(remainder));
        let mut saturation = &mut saturation[..];
        let parts = parts.map(|part| (saturation.split_off_mut(..*phases * part.1.len()).unwrap_or_default(), part));
        domain.parallel.for_each(parts, |(saturation, (part, pressure, remainder))| {
            vectorised!({
                let (by_last, by_before, first) = (by_last, by_before, part.rows.start * start.phases);
                let now = izip!(part.of(&start.pressure), part.of(&start.remainder));
                let then = izip!(part.of(&earlier.pressure), part.of(&earlier.remainder));
                for (pressure, remainder, now, then) in izip!(pressure, remainder, now, then) {
                    let last = (now.0 - then.0) + (now.1 - then.1);
                    let before = (then.0 - *pressure) + (then.1 - *remainder);
                    (*pressure, *remainder) = (*now.0, *now.1);
                    add_to_pressure(pressure, remainder, by_last * last + by_before * before);
                }
                for (guess, now, then) in izip!(saturation, &start.saturation[first..], &earlier.saturation[first..]) {
                    *guess = now + (by_last * (now - then) + by_before * (then - *guess));
                }
            })
        });
        guess
    }

    /// What the last step's change and the one before it are multiplied by.
    fn weights(&mut self, domain: &Domain, tuning: &Tuning, past: &Past, dt: f64) -> [f64; 2] {
        let (last, straight) = (past.last_step, [dt / past.last_step, 0.0]);
        let Some(before) = past.step_before else {
            self.0.clear();
            return straight;
        };
        let rows = (0..domain.rows()).step_by(1 + domain.rows() / tuning.curvature_samples);
        self.0.resize(rows.len(), [0.0; 2]);
        let mut sums = [0.0; 6];
        for (row, olds) in rows.zip(&mut self.0) {
            let changes = |to: &State, from: &State| {
                [to.pressure_above(from, row), to.extended_saturations(row)[0] - from.extended_saturations(row)[0]]
            };
            let (lasts, befores) = (changes(past.start, past.earlier), changes(past.earlier, &past.oldest));
            for (k, (sums, old)) in sums.as_chunks_mut::<3>().0.iter_mut().zip(olds).enumerate() {
                let new = (lasts[k] / last - befores[k] / before) / (last + before);
                *sums = [sums[0] + new * *old, sums[1] + *old * *old, sums[2] + new * new];
                *old = new;
            }
        }
        // Where either bends only by the solver's error, a parabola would magnify that from step to step.
        let lasting = domain.parallel.sum(sums).as_chunks().0.iter().copied().map(lasting_fraction).fold(1.0, f64::min);
        if lasting < tuning.least_curvature || dt > tuning.longest_parabola * last {
            return straight;
        }
        let bend = lasting * dt * (dt + last) / (last + before);
        [(dt + bend) / last, -bend / before]
    }
}

/// The fraction of the old curvature that lasted, by least squares. It is discounted where the new is of another shape, as
/// when a sharp front has moved on to other cells.
fn lasting_fraction([product, old_square, new_square]: [f64; 3]) -> f64 {
    let slope = product / old_square;
    let explained = slope * (product / new_square);
    if product > 0.0 && explained.is_finite() { slope.min(1.0) * explained * explained } else { 0.0 }
}

#[test]
fn a_parabola_is_continued_exactly_and_a_moving_kink_in_a_line() {
    let case = crate::Case::parse(crate::builtin_case("buckley-leverett").unwrap()).unwrap();
    let domain = &crate::problem::Problem::new(&case, &crate::Host::default()).unwrap().domain;
    let paths: [fn(f64, usize) -> f64; 2] =
        [|time, row| 0.1 + 1e-5 * row as f64 * time * time, |time, row| 0.01 * (time - 0.5 * row as f64).max(0.0)];
    for path in paths {
        let at = |time: f64| State {
            phases: 2,
            pair: None,
            pressure: (0..500).map(|row| 1e4 * path(time, row)).collect(),
            remainder: alloc::vec![0.0; 500],
            saturation: (0..1000).map(|k| path(time, k / 2)).collect(),
        };
        let mut predictor = Predictor::default();
        let guesses = [[0.0, 1.0, 3.0, 4.0], [1.0, 3.0, 4.0, 5.5]].map(|[first, second, third, end]| {
            let (earlier, start, step_before) = (&at(second), &at(third), Some(second - first));
            let past = Past { earlier, start, last_step: third - second, oldest: at(first), step_before };
            predictor.predict(domain, &Tuning::DEFAULT, past, end - third)
        });
        assert!((guesses[1].saturation[4] - path(5.5, 2)).abs() < 1e-14);
    }
}
