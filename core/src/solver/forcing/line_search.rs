//! Shortens a Newton correction that would carry wells past a change of control.
//!
//! A well feels its cells' pressures only while it is held at its own, and that range may be narrow. Newton's method
//! would leap over it, from the well's rate to a standstill and back. But the pressure equation is nearly the gradient
//! of a convex function, so the correction is taken only as far as that function falls. Along it the rock is taken
//! as linear, and the wells are solved exactly.

use alloc::vec::Vec;

use super::open_well::OpenWell;
use super::root::root;
use super::wells::Wells;
use crate::solver::attempt::Attempt;
use crate::solver::equations::Correction;

/// The fraction of a correction to take. `outflow` gives the volume rate by which a row is out of balance, m³/s.
/// All ranks call it together.
pub(super) fn step_length(
    attempt: &Attempt,
    wells: &Wells,
    correction: &Correction,
    outflow: &dyn Fn(usize) -> f64,
) -> f64 {
    let change = |row: usize| correction.of_row::<1>(row)[0];
    let changes = wells.gather_values(attempt, 1, &|connection, values| values[0] = change(connection.row));
    let descent = (0..attempt.domain.rows()).map(|row| outflow(row) * change(row)).sum();
    let descent = attempt.domain.parallel.sum([descent])[0].abs();
    let mut rest = &changes[..];
    let by_well: Vec<(&OpenWell, &[f64])> =
        wells.all.iter().filter_map(|well| Some((well, rest.split_off(..well.bore.perforations.len())?))).collect();
    let slope = |length: f64| {
        let of_wells = by_well.iter().map(|&(well, changes)| excess_slope(well, changes, length));
        of_wells.sum::<f64>() - (1.0 - length) * descent
    };
    if slope(1.0) > attempt.tuning.line_search_overshoot * descent { root([0.0, 1.0], &slope) } else { 1.0 }
}

/// What a well draws from its cells beyond its linear model, times their `changes` of pressure, Pa m³/s.
fn excess_slope(well: &OpenWell, changes: &[f64], length: f64) -> f64 {
    let OpenWell { bore, point, .. } = well;
    let (raised, raised_point) = bore.raised(changes.iter().map(|change| length * change));
    let own_change = well.pressure_change(changes);
    let excess = |k: usize| {
        let [conductance, drawdown] = bore.volume_flow(k, point);
        let [raised_conductance, raised_drawdown] = raised.volume_flow(k, &raised_point);
        raised_conductance * raised_drawdown - conductance * (drawdown + length * (changes[k] - own_change))
    };
    changes.iter().enumerate().map(|(k, change)| change * excess(k)).sum()
}
