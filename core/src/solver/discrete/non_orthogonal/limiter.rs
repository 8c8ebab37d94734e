//! Limits a face's correction where its two cells' gradients disagree, as they do beside an extremum.
//!
//! Their plain mean would push the pressure there past that of all its neighbours. With `m`
//! the weighted mean of the corrections that each gradient gives, and `d` their standard deviation, the face takes
//! `m (m² / (m² + d²))²`. That is smooth, and exact where the potential is linear.

use crate::ad::Dual;

/// The correction, and its derivatives by the two `terms` that add up to the mean. The deviation is the difference of
/// their products with `scales`.
#[inline(always)]
pub(super) fn limited(terms: [f64; 2], scales: [f32; 2]) -> (f64, [f32; 2]) {
    let (first, second) = (Dual::<2>::variable(terms[0], 0), Dual::<2>::variable(terms[1], 1));
    let (mean, deviation) = (first + second, first * f64::from(scales[0]) - second * f64::from(scales[1]));
    // The small constant makes the agreement 1 where both are zero.
    let agreement = (mean * mean + 1e-100) / (mean * mean + deviation * deviation + 1e-100);
    let Dual { value, derivatives } = mean * agreement * agreement;
    (value, [derivatives[0] as f32, derivatives[1] as f32])
}
