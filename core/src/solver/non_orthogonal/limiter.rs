//! Limits a face's correction where its two cells' gradients disagree, as they do beside an extremum.
//!
//! Their plain mean would push the pressure there past that of all its neighbours. With `m`
//! the weighted mean of the corrections that each gradient gives, and `d` their standard deviation, the face takes
//! `m (m² / (m² + d²))²`. That is smooth, and exact where the potential is linear.

/// The correction, and its derivatives by the two `terms` that add up to the mean. The deviation is the difference of
/// their products with `scales`.
#[inline(always)]
pub(super) fn limited(terms: [f64; 2], scales: [f32; 2]) -> (f64, [f32; 2]) {
    let [first, second] = scales.map(f64::from);
    let (mean, deviation) = (terms[0] + terms[1], first * terms[0] - second * terms[1]);
    let scale = 1.0 / (mean * mean + deviation * deviation + f64::MIN_POSITIVE);
    let agreement = 1.0 - deviation * deviation * scale;
    let factor = agreement * agreement;
    let by_mean = factor * (5.0 - 4.0 * agreement);
    let by_deviation = -4.0 * factor * mean * deviation * scale;
    (factor * mean, [(by_mean + first * by_deviation) as f32, (by_mean - second * by_deviation) as f32])
}
