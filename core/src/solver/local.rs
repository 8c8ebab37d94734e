//! One cell's transport equations, solved with the total flow through each of its faces held fixed.

use alloc::vec::Vec;
use core::array::from_fn;

use super::flux::mobility;
use crate::laws::{Curves, Sloped};
use crate::problem::Fluid;

const MAX_ITERATIONS: usize = 40;
/// From this many times the allowed error, one more Newton step is taken on trust.
const LAST_STEP_WITHIN: f64 = 8.0;

/// A face or port of the cell, with all that lies beyond it frozen.
pub(super) struct Contact<const P: usize> {
    /// Transmissibility times the step.
    pub conductance: f64,
    /// The volume that leaves, over the conductance.
    pub total: f64,
    pub mobility_beyond: [f64; P],
    /// What gravity and the capillary pressure beyond add to each phase's potential drop.
    pub pull: [f64; P],
    /// One where the cell's own capillary pressure counts against that, else zero.
    pub suction: [f64; P],
    /// The density on the face over that in the cell.
    pub expansion: [f64; P],
}

/// All in volumes at the cell's densities.
pub(super) struct LocalProblem<'a, const P: usize> {
    pub curves: &'a [Curves; P],
    pub fluids: &'a [Fluid],
    pub pores: f64,
    /// What the cell held at the start, and what is injected.
    pub supply: [f64; P],
    pub contacts: &'a mut Vec<Contact<P>>,
}

impl<const P: usize> LocalProblem<'_, P> {
    /// Trades saturation between the two phases furthest out of balance until none is by `allowed`.
    pub fn solve(&self, mut saturation: [f64; P], allowed: f64) -> [f64; P] {
        for _ in 0..(P - 1) * (P - 1) {
            let (mut giver, mut taker) = (0, P - 1);
            if P > 2 {
                let excess = self.excess(&saturation, [0.0; P]).map(|excess| excess.value);
                giver = (0..P).fold(0, |best, a| if excess[a] > excess[best] { a } else { best });
                taker = (0..P).fold(0, |best, a| if excess[a] < excess[best] { a } else { best });
                if excess[giver] - excess[taker] <= 2.0 * allowed {
                    break;
                }
            }
            saturation = self.trade(saturation, giver, taker, allowed);
        }
        saturation
    }

    /// Newton's method on one number, kept within a bracket by bisection.
    fn trade(&self, mut saturation: [f64; P], first: usize, second: usize, allowed: f64) -> [f64; P] {
        let both = saturation[first] + saturation[second];
        let direction = from_fn(|a| f64::from(a == first) - f64::from(a == second));
        let (mut low, mut high, mut last_move) = (0.0, both, 2.0);
        for iteration in 0..MAX_ITERATIONS {
            let (excess, now) = (self.excess(&saturation, direction), saturation[first]);
            let (gap, slope) = (excess[first].value - excess[second].value, excess[first].slope - excess[second].slope);
            if gap.abs() <= 2.0 * allowed && iteration == 0 {
                break;
            }
            *(if gap > 0.0 { &mut high } else { &mut low }) = now;
            let newton = now - gap / slope;
            let sound = (low..=high).contains(&newton) && (newton - now).abs() <= 0.7 * last_move;
            let close = gap.abs() <= LAST_STEP_WITHIN * allowed;
            if close && !sound || gap.is_nan() {
                break;
            }
            let next = if sound { newton } else { low.midpoint(high) };
            last_move = (next - now).abs();
            (saturation[first], saturation[second]) = (next, both - next);
            if close || high - low < 1e-12 {
                break;
            }
        }
        saturation
    }

    /// Each phase's residual, and its slope along a direction in the saturations.
    #[inline]
    fn excess(&self, saturation: &[f64; P], direction: [f64; P]) -> [Sloped; P] {
        let own: [Sloped; P] = from_fn(|a| mobility(&self.curves[a], &self.fluids[a], saturation[a]));
        let capillary: [Sloped; P] = from_fn(|a| self.curves[a].capillary.at(saturation[a]));
        let mut excess: [Sloped; P] = from_fn(|a| Sloped {
            value: self.pores * saturation[a] - self.supply[a],
            slope: self.pores * direction[a],
        });
        for contact in self.contacts.iter() {
            let pull: [f64; P] = from_fn(|a| contact.pull[a] - contact.suction[a] * capillary[a].value);
            let side = |a: usize, outward: bool| if outward { own[a].value } else { contact.mobility_beyond[a] };
            // A phase flows out if the total exceeds what the others would carry with it at rest
            // (Brenier and Jaffré 1991).
            let outward: [bool; P] = from_fn(|a| {
                let others = (0..P).filter(|&b| b != a).map(|b| side(b, pull[b] > pull[a]) * (pull[b] - pull[a]));
                contact.total > others.sum::<f64>()
            });
            let upwind: [f64; P] = from_fn(|a| side(a, outward[a]));
            let total_mobility: f64 = upwind.iter().sum();
            if total_mobility < 1e-100 {
                continue;
            }
            let resistance = 1.0 / total_mobility;
            let drop = (contact.total - (0..P).map(|a| upwind[a] * pull[a]).sum::<f64>()) * resistance;
            let unconstrained: [f64; P] = from_fn(|a| {
                let steepening = if outward[a] { own[a].slope * (drop + pull[a]) } else { 0.0 };
                direction[a] * (steepening - upwind[a] * contact.suction[a] * capillary[a].slope)
            });
            let backlash = unconstrained.iter().sum::<f64>() * resistance;
            for a in 0..P {
                let scale = contact.conductance * contact.expansion[a];
                excess[a].value += scale * upwind[a] * (drop + pull[a]);
                excess[a].slope += scale * (unconstrained[a] - upwind[a] * backlash);
            }
        }
        // The frozen flows need not balance. The next pressure will mend that, so write the
        // difference off against each phase as it would flow.
        let total_mobility: f64 = own.iter().map(|mobility| mobility.value).sum();
        if total_mobility > 1e-100 {
            let surplus = excess.iter().map(|excess| excess.value).sum::<f64>() / total_mobility;
            let growth = (0..P).map(|a| direction[a] * own[a].slope).sum::<f64>() / total_mobility;
            for a in 0..P {
                excess[a].value -= surplus * own[a].value;
                excess[a].slope -= surplus * (direction[a] * own[a].slope - own[a].value * growth);
            }
        }
        excess
    }
}
