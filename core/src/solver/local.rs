//! One cell's transport equations, solved with the total flow through each of its faces held fixed.

use super::bounds::normalised;
use super::flux::mobility;
use crate::lanes::Lanes;
use crate::laws::{Curves, Sloped};
use crate::problem::Problem;

const MAX_ITERATIONS: usize = 40;
/// From this many times the allowed error, one more Newton step is taken on trust.
const LAST_STEP_WITHIN: f64 = 8.0;

/// A face or connection of the cell, with all that lies beyond it frozen.
pub(super) struct Contact<const P: usize> {
    /// Transmissibility times the step, times the density on the face over that in the cell.
    pub conductance: Lanes<P>,
    /// The volume that leaves, over the conductance.
    pub total: f64,
    pub mobility_beyond: Lanes<P>,
    /// What gravity and the capillary pressure beyond add to each phase's potential drop.
    pub pull: Lanes<P>,
    /// One where the cell's own capillary pressure counts against that, else zero.
    pub suction: Lanes<P>,
}

/// All in volumes at the cell's densities.
pub(super) struct LocalProblem<'a, const P: usize> {
    pub curves: &'a [Curves; P],
    pub problem: &'a Problem,
    pub row: usize,
    pub pores: f64,
    /// What the cell held at the start, and what is injected.
    pub supply: [f64; P],
    /// The least that each saturation can be.
    pub least: [f64; P],
    pub contacts: &'a [Contact<P>],
}

impl<const P: usize> LocalProblem<'_, P> {
    /// Trades saturation between the two phases furthest out of balance until none is by `allowed`.
    #[inline(always)]
    pub fn solve(&self, mut saturation: [f64; P], allowed: f64) -> [f64; P] {
        for _ in 0..(P - 1) * (P - 1) {
            let mut giver = 0;
            let mut taker = P - 1;
            if P > 2 {
                let [excess, _] = self.excess(&saturation, Lanes::ZERO);
                giver = (0..P).fold(0, |best, a| if excess[a] > excess[best] { a } else { best });
                taker = (0..P).fold(0, |best, a| if excess[a] < excess[best] { a } else { best });
                if excess[giver] - excess[taker] <= 2.0 * allowed {
                    break;
                }
            }
            saturation = self.trade(saturation, giver, taker, allowed);
        }
        normalised(saturation)
    }

    /// Newton's method on one number, kept within a bracket by bisection.
    #[inline(always)]
    fn trade(&self, mut saturation: [f64; P], first: usize, second: usize, allowed: f64) -> [f64; P] {
        let both = saturation[first] + saturation[second];
        let direction = Lanes::of(|a| f64::from(a == first) - f64::from(a == second));
        let mut low = self.least[first].min(saturation[first]);
        let mut high = both - self.least[second].min(saturation[second]);
        let mut last_move = 2.0;
        for iteration in 0..MAX_ITERATIONS {
            let [excess, slopes] = self.excess(&saturation, direction);
            let now = saturation[first];
            let gap = excess[first] - excess[second];
            let slope = slopes[first] - slopes[second];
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
            saturation[first] = next;
            saturation[second] = both - next;
            if close || high - low < 1e-12 {
                break;
            }
        }
        saturation
    }

    /// Each phase's residual, and its slope along a direction in the saturations.
    #[inline(always)]
    fn excess(&self, saturation: &[f64; P], direction: Lanes<P>) -> [Lanes<P>; 2] {
        let [mut own, mut own_slope, mut capillary, mut capillary_slope] = [Lanes::<P>::ZERO; 4];
        for a in 0..P {
            Sloped { value: own[a], slope: own_slope[a] } =
                mobility(&self.curves[a], &self.problem.fluids[a], saturation[a]);
            Sloped { value: capillary[a], slope: capillary_slope[a] } =
                self.problem.capillary(&self.curves[a], self.row, saturation[a]);
        }
        own_slope = own_slope * direction;
        capillary_slope = capillary_slope * direction;
        let mut excess = Lanes(*saturation) * self.pores - Lanes(self.supply);
        let mut slope = direction * self.pores;
        for contact in self.contacts {
            let pull = contact.pull - contact.suction * capillary;
            // A phase flows out if the total exceeds what the others would carry with it at rest
            // (Brenier and Jaffré 1991).
            let carried = (1..P).fold(Lanes::<P>::ZERO, |carried, shift| {
                let other = |lanes: Lanes<P>| Lanes::<P>::of(|a| lanes[(a + shift) % P]);
                let lead = other(pull) - pull;
                carried + other(own).when(lead.exceeds(Lanes::ZERO), other(contact.mobility_beyond)) * lead
            });
            let outward = Lanes([contact.total; P]).exceeds(carried);
            let upwind = own.when(outward, contact.mobility_beyond);
            if upwind.sum() < 1e-100 {
                continue;
            }
            let resistance = 1.0 / upwind.sum();
            let potential = pull + (contact.total - (upwind * pull).sum()) * resistance;
            let unconstrained =
                (own_slope * potential).when(outward, Lanes::ZERO) - upwind * contact.suction * capillary_slope;
            excess = excess + contact.conductance * upwind * potential;
            slope = slope + contact.conductance * (unconstrained - upwind * (unconstrained.sum() * resistance));
        }
        // The frozen flows need not balance. The next pressure will mend that, so write the
        // difference off against each phase as it would flow.
        if own.sum() > 1e-100 {
            let surplus = excess.sum() / own.sum();
            let growth = own_slope.sum() / own.sum();
            excess = excess - own * surplus;
            slope = slope - (own_slope - own * growth) * surplus;
        }
        [excess, slope]
    }
}
