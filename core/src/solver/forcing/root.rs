//! The root of a function of one number.

const MAX_ITERATIONS: usize = 100;

/// Where a rising function crosses zero: by secants, which end it on a straight piece, kept within a bracket.
pub(super) fn root([mut low, mut high]: [f64; 2], function: &dyn Fn(f64) -> f64) -> f64 {
    let (mut before, mut last) = ((low, function(low)), (high, function(high)));
    if before.1 >= 0.0 || last.1 <= 0.0 {
        return if before.1 >= 0.0 { low } else { high };
    }
    for iteration in 0..MAX_ITERATIONS {
        let secant = last.0 - last.1 * (last.0 - before.0) / (last.1 - before.1);
        if (secant - last.0).abs() <= 4.0 * f64::EPSILON * last.0.abs() {
            break;
        }
        let next = if secant > low && secant < high && iteration % 8 != 7 { secant } else { low.midpoint(high) };
        before = core::mem::replace(&mut last, (next, function(next)));
        *(if last.1 < 0.0 { &mut low } else { &mut high }) = next;
        if last.1 == 0.0 || high - low <= 4.0 * f64::EPSILON * next.abs() {
            break;
        }
    }
    last.0
}
