//! One cell's transport equations, solved with the total flow through each of its faces held fixed.

use core::marker::PhantomData;

use crate::ad::Duals;
use crate::lanes::Lanes;
use crate::laws::Laws;
use crate::problem::Unknowns;
use crate::solver::forcing::FrozenFace;
use crate::solver::model::bounds::normalised;
use crate::solver::model::{Cell, Model};

const MAX_ITERATIONS: usize = 40;
/// From this many times the allowed error, one more Newton step is taken unchecked.
const LAST_STEP_WITHIN: f64 = 8.0;

/// Volumes are in m³, at the cell's densities.
pub(super) struct CellProblem<'a, const P: usize, M> {
    pub model: PhantomData<M>,
    pub laws: &'a Laws<'a, P>,
    pub row: usize,
    /// The pressure at which its viscosities are taken, Pa.
    pub pressure: f64,
    pub pore_volume: f64,
    /// What the cell held at the start, and what is injected.
    pub supply: Lanes<P>,
    pub least_saturation: Lanes<P>,
    pub faces: &'a [FrozenFace<P>],
}

impl<const P: usize, M: Model<P>> CellProblem<'_, P, M> {
    /// Exchanges saturation between the two phases furthest out of balance, until no residual is above `allowed`.
    #[inline(always)]
    pub fn solve(&self, mut saturation: Lanes<P>, allowed: f64) -> Lanes<P> {
        for _ in 0..(P - 1) * (P - 1) {
            let mut surplus = 0;
            let mut deficit = P - 1;
            if P > 2 {
                let residual = self.residual(saturation, Lanes::ZERO).value;
                surplus = (0..P).fold(0, |best, a| if residual[a] > residual[best] { a } else { best });
                deficit = (0..P).fold(0, |best, a| if residual[a] < residual[best] { a } else { best });
                if residual[surplus] - residual[deficit] <= 2.0 * allowed {
                    break;
                }
            }
            saturation = self.exchange(saturation, surplus, deficit, allowed);
        }
        normalised(saturation)
    }

    /// Equates two phases' residuals by Newton's method on one number, kept within a bracket by bisection.
    #[inline(always)]
    fn exchange(&self, mut saturation: Lanes<P>, first: usize, second: usize, allowed: f64) -> Lanes<P> {
        let both = saturation[first] + saturation[second];
        let direction = Lanes::unit(first) - Lanes::unit(second);
        let mut low = self.least_saturation[first].min(saturation[first]);
        let mut high = both - self.least_saturation[second].min(saturation[second]);
        let mut last_move = 2.0;
        for iteration in 0..MAX_ITERATIONS {
            let residual = self.residual(saturation, direction);
            let now = saturation[first];
            let gap = residual.value[first] - residual.value[second];
            if gap.abs() <= 2.0 * allowed && iteration == 0 {
                break;
            }
            *(if gap > 0.0 { &mut high } else { &mut low }) = now;
            let newton = now - gap / (residual.derivatives[0][first] - residual.derivatives[0][second]);
            let is_sound = (low..=high).contains(&newton) && (newton - now).abs() <= 0.7 * last_move;
            let is_close = gap.abs() <= LAST_STEP_WITHIN * allowed;
            if is_close && !is_sound || gap.is_nan() {
                break;
            }
            let next = if is_sound { newton } else { low.midpoint(high) };
            last_move = (next - now).abs();
            saturation[first] = next;
            saturation[second] = both - next;
            if is_close || high - low < 1e-12 {
                break;
            }
        }
        saturation
    }

    /// Each phase's residual, and its derivative along a direction in the saturations.
    #[inline(always)]
    fn residual(&self, saturation: Lanes<P>, direction: Lanes<P>) -> Duals<P, 1> {
        let saturation = Duals { value: saturation, derivatives: [direction] };
        let x = Unknowns { pressure: self.pressure.into(), remainder: 0.0, saturation };
        let Cell { mobility, capillary, .. } = M::evaluate(self.laws, self.row, &x);
        let mut residual = saturation * self.pore_volume - self.supply;
        for face in self.faces {
            // Each phase's drop in potential, but for the drop in pressure that all have.
            let drop = -(capillary * face.capillary_weight) + face.fixed_drop;
            // The total flow at which a phase stands still is what the others then carry. Above that, it
            // flows out (Brenier and Jaffré 1991).
            let mut carried = Lanes::<P>::NOTHING;
            for shift in 1..P {
                let other = |lanes: Lanes<P>| Lanes::<P>::of(|a| lanes[(a + shift) % P]);
                let lead = other(drop.value) - drop.value;
                carried += other(mobility.value).when(lead.exceeds(Lanes::ZERO), other(face.mobility_beyond)) * lead;
            }
            let upstream =
                mobility.when(Lanes([face.total_flow; P]).exceeds(carried), Duals::constant(face.mobility_beyond));
            if upstream.value.sum() > 1e-100 {
                let pressure_drop = (-(upstream * drop).sum() + face.total_flow) / upstream.sum();
                residual = residual + upstream * (drop + pressure_drop) * face.conductance;
            }
        }
        // The frozen flows need not add up to zero. The next pressure will mend that, so their sum is
        // taken from the phases in proportion to their mobilities.
        if mobility.value.sum() > 1e-100 { residual - mobility * (residual.sum() / mobility.sum()) } else { residual }
    }
}
