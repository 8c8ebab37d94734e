//! Chooses the length of a tracer's substeps, by the rows in which it is changing.

use super::Setting;
use super::exchange::Exchange;

/// The fraction of a row's capacity that may pass through it in a substep.
const COURANT: f64 = 0.5;
/// Diffusion slows as it goes on. Beyond a row's own time, a substep is this fraction of the time since it began.
const OF_ELAPSED: f64 = 0.015;
/// The most that may decay in a substep.
const DECAY: f64 = 0.1;
/// No substep need be so short that less than this fraction of the tracer moves in it.
const LEAST_CHANGE: f64 = 1e-4;
/// A row that the phase is only entering counts as if it held this fraction of what it could.
const LEAST_FULLNESS: f64 = 0.05;

/// The geometric mean of what each row would ask for, weighted by how fast its tracer changes, s. So a few small or
/// swift cells do not hold up the rest, and nor do any that have settled. All ranks call it together.
pub(super) fn substep(exchange: &Exchange, capacities: &[f64], concentration: &[f64], elapsed: f64) -> f64 {
    let setting @ Setting { domain, tracer, .. } = exchange.setting;
    let [outflows, _] = exchange.outflows(|row, _| concentration[row]);
    let [weighted, change, mass] = domain.parallel.sum_over(domain.graph.parts.iter(), |part| {
        part.rows.clone().fold([0.0; 3], |[weighted, all, mass], row| {
            let (sums, held) = (exchange.rows[row], capacities[row] * concentration[row]);
            let change = (outflows[row] + sums.gain() * concentration[row] + tracer.decay_rate * held).abs();
            let room = COURANT * capacities[row].max(LEAST_FULLNESS * setting.full(row));
            let time = (room / sums.inflow.max(sums.outflow))
                .min((room / sums.conductance).max(OF_ELAPSED * elapsed))
                .min(DECAY / tracer.decay_rate);
            [
                weighted + if change > 0.0 { change * libm::log(time.min(f64::MAX)) } else { 0.0 },
                all + change,
                mass + held,
            ]
        })
    });
    if change > 0.0 { libm::exp(weighted / change).max(LEAST_CHANGE * mass / change) } else { f64::INFINITY }
}
