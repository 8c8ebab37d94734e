//! The backward differentiation formula of second order, as a step of backward Euler.
//!
//! With `r` a step's length over that of the last one, and `Δm` the mass that a cell gained in the last one:
//!
//! ```text
//! gain = α Δm + (1 − α / r) Δt · net inflow at the end,     α = r² / (1 + 2r)
//! ```
//!
//! So a fraction of the last step's gain is carried on, and the implicit part of the step is shorter.

use super::accumulation::{Accumulation, mass};
use super::cell_table::CellTable;
use super::kernel::Kernel;
use crate::lanes::Lanes;
use crate::solver::attempt::{Attempt, LastStep, StepWeights};
use crate::solver::model::Model;

/// Steps that grow faster than this pass over a transient, and the formula would overshoot its end.
pub(crate) const LONGEST_RATIO: f64 = 1.5;
/// What is carried on takes at most this fraction of what can still leave a cell.
const ROOM: f64 = 0.9;
/// The most of a substance's carried mass that may be moved to other cells for want of room.
const MOST_HELD_BACK: f64 = 0.01;
/// The formula would overshoot the end of a decay that falls under this fraction in a step.
const FASTEST_DECAY: f64 = 0.6;

/// Sets each row's explicit outflow to `−α Δm`, kg; or leaves none, where the step must be of first order.
/// `cells` are those of the start. All ranks call it together.
pub(super) fn carry<const P: usize, K: Kernel<P>>(
    attempt: &Attempt,
    cells: &CellTable<P, K>,
    accumulation: &mut Accumulation<P>,
) -> StepWeights {
    let Attempt { domain, medium, start, .. } = *attempt;
    accumulation.explicit_outflows.clear();
    let Some(LastStep { start: earlier, ratio, gain_rate: earlier_gain_rate }) = attempt.last_step else {
        return StepWeights::default();
    };
    let carried = ratio * ratio / (1.0 + 2.0 * ratio);
    let mut outflows = core::mem::take(&mut accumulation.explicit_outflows);
    outflows.resize(domain.rows(), Lanes::ZERO);

    // A cell carries less where a phase would fall under its critical saturation, or a solution overflow.
    let parts =
        domain.parallel.map(domain.graph.parts.iter().zip(domain.graph.split(&mut outflows)), |(part, outflows)| {
            let laws = &K::laws(medium);
            let [mut held_back, mut kept] = [Lanes::<P>::ZERO; 2];
            for (row, outflow) in part.rows.clone().zip(outflows) {
                let (cell, before, now) = (&cells.at(laws, row), earlier.at(row), start.at(row));
                let wanted = K::gain(laws, row, [before, now], || *cell, || mass::<P, K::Model>(laws, row, &before))
                    .value
                    * -carried;
                let mass = accumulation.start_mass::<K>(laws, start, row, cell);
                let [least, most] = K::Model::room(laws, row, &now, cell, mass);
                *outflow = wanted.min(most * ROOM).max(least * ROOM);
                held_back += wanted - *outflow;
                kept += outflow.abs();
            }
            [held_back, kept]
        });
    let mut sums = parts.into_iter().fold([Lanes::ZERO; 2], |[a, b], [c, d]| [a + c, b + d]);
    domain.parallel.sum_in_place(&mut sums.iter_mut().flat_map(|lanes| &mut lanes.0));
    let [held_back, kept] = sums;
    let negligible = |a: usize| 1e-14 * attempt.mass_scale[a];
    let lacks_room = (0..P).any(|a| held_back[a].abs() > MOST_HELD_BACK * kept[a] + negligible(a));
    let gained: f64 = (0..P).map(|a| (kept[a] + held_back[a].abs()) / (carried * medium.fluids[a].density.rho0)).sum();
    let gain_rate = gained * ratio / attempt.dt;
    if lacks_room || ratio > LONGEST_RATIO || gain_rate < FASTEST_DECAY * earlier_gain_rate {
        return StepWeights { gain_rate, ..StepWeights::default() };
    }
    // The other cells make that up, so that each substance's total is the formula's.
    let make_up =
        Lanes::<P>::of(|a| (held_back[a] / kept[a].max(f64::MIN_POSITIVE)).clamp(-MOST_HELD_BACK, MOST_HELD_BACK));
    outflows.iter_mut().for_each(|outflow| *outflow += outflow.abs() * make_up);
    accumulation.explicit_outflows = outflows;
    StepWeights { carried, implicit: 1.0 - carried / ratio, gain_rate }
}
