//! The weight of the fluid in a well, which a step takes from the flows of the step before.
//!
//! Where little passes, a slight change of head turns the flow round, and with it the fluid that gives the head. So in
//! a well that mostly flows into itself, what a small drawdown drives counts for less than the fluid that stands there.
//! That fluid has parted by weight, wherever it must to be at rest with the rock.
//! And a segment whose weight swings to and fro takes an ever smaller fraction of each swing.

use alloc::vec::Vec;

use super::presence::Presence;
use super::wellbore::{ByPhase, Inflow, OperatingPoint, Wellbore};
use crate::MAX_PHASES;
use crate::problem::{Medium, WellLayout};

/// A segment through which less than this fraction of the well's flow passes holds some standing fluid too.
const STANDING_FRACTION: f64 = 1e-4;
/// A drawdown is small beside this fraction of the weight of a column of the densest phase.
const SMALL_DRAWDOWN: f64 = 0.1;
/// A swing of less than this fraction of the weight does not count.
const LEAST_SWING: f64 = 1e-6;
/// What the fraction is multiplied by after a swing, and after any other step.
const DAMPING: f64 = 0.25;
const RECOVERY: f64 = 1.2;
const LEAST_FRACTION: f64 = 1e-6;

/// The well from a connection up to the one before it, or to the datum.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    /// In Pa.
    pub weight: f64,
    /// What the flows last asked to add to that, and the fraction of it that was taken.
    gap: f64,
    fraction: f64,
}

impl Segment {
    pub fn new(weight: f64) -> Self {
        Self { weight, gap: 0.0, fraction: 1.0 }
    }

    pub fn from_numbers([weight, gap, fraction]: [f64; 3]) -> Self {
        Self { weight, gap, fraction }
    }

    pub fn numbers(self) -> [f64; 3] {
        [self.weight, self.gap, self.fraction]
    }

    /// The segment for the next step, after flows that give it this weight.
    pub fn towards(self, weight: f64) -> Self {
        let gap = weight - self.weight;
        let swings =
            gap * self.gap < 0.0 && gap.abs() > (LEAST_SWING * weight.abs()).max(0.5 * self.gap.abs() * self.fraction);
        let fraction = (self.fraction * if swings { DAMPING } else { RECOVERY }).clamp(LEAST_FRACTION, 1.0);
        Self { weight: self.weight + fraction * gap, gap, fraction }
    }
}

/// The weight of each segment, from what passes through it at `flowing`; or else from what an even drawdown would
/// bring. Its density is at the pressure of `point`, or else of the cells.
pub(super) fn weights(
    medium: &Medium,
    layout: &WellLayout,
    bore: &Wellbore,
    point: Option<&OperatingPoint>,
    flowing: Option<&OperatingPoint>,
) -> Vec<f64> {
    let (perforations, fluids) = (&bore.perforations, &medium.fluids);
    let mut weights = alloc::vec![0.0; perforations.len()];
    let flows: Vec<Inflow<MAX_PHASES, 0>> =
        flowing.iter().flat_map(|point| perforations.iter().map(|each| bore.inflow(each, point))).collect();
    let [standing_rate, still_rate] = standing_rates(layout, bore, &flows);
    let (mut passing, mut below) = (ByPhase::ZERO, ByPhase::ZERO);
    let in_all = bore.standing_fluid();
    for (k, perforation) in perforations.iter().enumerate().rev() {
        flows.get(k).into_iter().for_each(|flow| passing += flow.mass().value);
        below += perforation.production * perforation.index;
        let standing = if bore.control.injected.is_none() && below.sum() > 0.0 { below / below.sum() } else { in_all };
        let mixture = passing.abs() + standing * standing_rate;
        let above = perforations[k.saturating_sub(1)];
        let pressure = point.map_or(perforation.driving_pressure().midpoint(above.driving_pressure()), |point| {
            point.level + point.rise + perforation.head.midpoint(if k > 0 { above.head } else { 0.0 })
        });
        let density = |a: usize| fluids[a].density.at(pressure).max(1e-3 * perforation.density[a]);
        let moving = geopotential_drop(layout, bore, k) * mixture.sum() / medium.volume(mixture, pressure, density);
        let stillness = still_rate / (still_rate + mixture.sum());
        weights[k] = moving + stillness * (still_weight(fluids.len(), layout, bore, k) - moving);
    }
    weights
}

/// The geopotential of the connection before this one, or of the datum, less its own, m²/s².
fn geopotential_drop(layout: &WellLayout, bore: &Wellbore, k: usize) -> f64 {
    layout.perforations[k].depth
        - if k > 0 { layout.perforations[k - 1].depth } else { -layout.datum_rise(&bore.control) }
}

/// The weight of a segment through which nothing passes, Pa. It holds the fluids of the cells at its ends, with their
/// contact where it balances those cells' pressures. What no contact can balance drives a flow, but no more of it than
/// drives some phase from one of the cells to the other.
pub(super) fn still_weight(phases: usize, layout: &WellLayout, bore: &Wellbore, k: usize) -> f64 {
    let (descent, own) = (geopotential_drop(layout, bore, k), &bore.perforations[k]);
    if k == 0 {
        let fluid = bore.control.injected.map_or(own.mobility, ByPhase::unit);
        let fluid = if fluid.sum() > 0.0 { fluid } else { own.drive };
        return descent * (fluid * own.density).sum() / fluid.sum();
    }
    let before = &bore.perforations[k - 1];
    let [in_own, in_before] = [own, before].map(|each| Presence::of(each.mobility).0);
    let weights = (own.density + before.density) * (0.5 * descent);
    let remainder = own.remainder - before.remainder;
    let (mut least, mut most, mut driving) = (f64::MAX, f64::MIN, 0.0_f64);
    for a in 0..phases {
        if in_own[a].max(in_before[a]) >= 1.0 {
            (least, most) = (least.min(weights[a]), most.max(weights[a]));
        }
        let drop = (own.pressure - before.pressure) - (own.capillary[a] - before.capillary[a]) - weights[a] + remainder;
        driving = driving.max(drop.abs() * if drop > 0.0 { in_own[a] } else { in_before[a] });
    }
    let rise = own.driving_pressure() - before.driving_pressure() + remainder;
    let unbalanced = rise - rise.max(least).min(most);
    rise - unbalanced.clamp(-driving, driving)
}

/// The flows that the fluid of an even drawdown and the still fluid count as, kg/s.
fn standing_rates(layout: &WellLayout, bore: &Wellbore, flows: &[Inflow<MAX_PHASES, 0>]) -> [f64; 2] {
    let sum = |term: &dyn Fn(f64) -> f64| {
        flows.iter().map(|flow| flow.conductance.value.sum() * term(flow.drawdown.value)).sum::<f64>()
    };
    // One pascal keeps rounding from counting as a flow.
    let gross = sum(&|drawdown| drawdown.abs() + 1.0) + 1e-100;
    let crossflow = 1.0 - sum(&|drawdown| drawdown).abs() / gross;
    let [top, bottom] =
        layout.perforations.iter().fold([f64::MAX, f64::MIN], |[a, b], each| [a.min(each.depth), b.max(each.depth)]);
    let densest = bore.perforations[0].density.iter().copied().fold(0.0, f64::max);
    [STANDING_FRACTION * gross, crossflow * crossflow * sum(&|_| SMALL_DRAWDOWN * densest * (bottom - top))]
}

#[test]
fn a_swing_of_a_few_pascals_dies_out() {
    // The flows always ask for the weight on the other side.
    let next = |segment: Segment| segment.towards(if segment.weight > 1e5 { 1e5 - 10.0 } else { 1e5 + 10.0 });
    let late = (0..50).fold(Segment::new(1e5), |segment, _| next(segment));
    assert!((next(late).weight - late.weight).abs() < 0.01);
}
