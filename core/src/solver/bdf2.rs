//! The backward differentiation formula of second order, as a step of backward Euler.
//!
//! With `r` a step's length over that of the last one, and `Δm` the mass that a cell gained in the last one:
//!
//! ```text
//! gain = α Δm + (1 − α / r) Δt · net inflow at the end,     α = r² / (1 + 2r)
//! ```
//!
//! So a share of the last step's gain is carried on, and the implicit part of the step is shorter.

use alloc::vec::Vec;

use super::accumulation::{Accumulation, mass_in_place};
use super::attempt::{Attempt, Trend, Weights};
use super::fluids::Fluids;
use crate::lanes::Lanes;

/// Steps that grow faster than this pass over a transient, and the formula would overshoot its end.
pub(crate) const LONGEST_RATIO: f64 = 1.5;
/// What is carried on takes at most this share of what can still leave a cell.
const ROOM: f64 = 0.9;
/// The most of a phase's carried mass that may be moved to other cells for want of room.
const MOST_HELD_BACK: f64 = 0.01;
/// The formula would overshoot the end of a decay that falls under this share in a step.
const FASTEST_DECAY: f64 = 0.6;

/// Fills `outflows` with `−α Δm` of each row, kg; or empties it, where the step must be of first order.
/// All ranks call it together.
pub(super) fn carry<const P: usize>(attempt: &Attempt, outflows: &mut Vec<Lanes<P>>) -> Weights {
    outflows.clear();
    let Some(Trend { earlier, ratio, .. }) = attempt.trend.filter(|_| attempt.is_second_order) else {
        return Weights::default();
    };
    let (problem, start) = (attempt.problem, attempt.start);
    let carried = ratio * ratio / (1.0 + 2.0 * ratio);
    outflows.resize(problem.rows(), Lanes::ZERO);

    // A cell carries less where a phase would fall under its critical saturation.
    let parts = problem.graph.parts.iter().zip(problem.graph.split(outflows));
    let parts = problem.parallel.map(parts, |(part, outflows)| {
        let (fluids, rocks) = (&Fluids::<P>::of(problem), problem.rock_laws::<P>());
        let last_step = Accumulation::new(&Attempt { start: earlier, ..*attempt }, start, part);
        let [mut held_back, mut kept] = [Lanes::<P>::ZERO; 2];
        for (i, (row, outflow)) in part.rows.clone().zip(outflows).enumerate() {
            let wanted = last_step.at(fluids, i) * -carried;
            let (mass, saturation) = (mass_in_place(problem, fluids, row, start), start.saturations::<P>(row));
            let mobile = (saturation - rocks.critical_saturations(row)).max(Lanes::ZERO);
            let room = |a: usize| if mobile[a] > 0.0 { ROOM * mass[a] * mobile[a] / saturation[a] } else { 0.0 };
            *outflow = Lanes::of(|a| wanted[a].min(room(a)));
            if fluids.are_rigid() {
                *outflow =
                    wanted * (0..P).filter(|&a| wanted[a] > 0.0).map(|a| outflow[a] / wanted[a]).fold(1.0, f64::min);
            }
            held_back += wanted - *outflow;
            kept += outflow.abs();
        }
        [held_back, kept]
    });
    let mut sums = parts.into_iter().fold([Lanes::ZERO; 2], |[a, b], [c, d]| [a + c, b + d]);
    problem.parallel.sum_in_place(&mut sums.iter_mut().flat_map(|lanes| &mut lanes.0));
    let [held_back, kept] = sums;
    let negligible = |a: usize| 1e-14 * attempt.mass_scale[a];
    let lacks_room = (0..P).any(|a| held_back[a].abs() > MOST_HELD_BACK * kept[a] + negligible(a));
    let gained: f64 = (0..P).map(|a| (kept[a] + held_back[a].abs()) / (carried * problem.fluids[a].density.rho0)).sum();
    let gain_rate = gained * ratio / attempt.dt;
    if lacks_room || ratio > LONGEST_RATIO || gain_rate < FASTEST_DECAY * attempt.earlier_gain_rate {
        outflows.clear();
        return Weights { gain_rate, ..Weights::default() };
    }
    // The other cells make that up, so that each phase's total is the formula's.
    let make_up =
        Lanes::<P>::of(|a| (held_back[a] / kept[a].max(f64::MIN_POSITIVE)).clamp(-MOST_HELD_BACK, MOST_HELD_BACK));
    outflows.iter_mut().for_each(|outflow| *outflow += outflow.abs() * make_up);
    Weights { carried, implicit: 1.0 - carried / ratio, gain_rate }
}
