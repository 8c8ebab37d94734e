//! Estimates a step's error from how far it ended from the straight line through the two before.
//!
//! That is the error of backward Euler, in the saturations, in what pressure stores, and in the rate through each
//! boundary, source and well. Errors are volumes of fluid, and are measured against volumes that have moved. Rock in
//! which nothing happens adds to neither.

use alloc::{vec, vec::Vec};

use super::material_balance::MaterialBalance;
use crate::MAX_PHASES;
use crate::ad::Dual;
use crate::lanes::Lanes;
use crate::problem::{Problem, State};
use crate::solver::ForcingRates;

/// Steps of second order reach the same accuracy with this many times the estimate.
pub(super) const SECOND_ORDER_ALLOWANCE: f64 = 4.0;
/// The rock around one boundary, source or well may have this many times the relative error of the whole.
const ZONE_ALLOWANCE: f64 = 2.0;
/// The jump of the rates at a change bends the saturations too, and is no error.
const CHANGE_ALLOWANCE: f64 = 5.0;
/// What will move by the next report counts too, up to this multiple of what has.
const FORESIGHT: f64 = 3.0;
/// Before much has moved, errors are measured against this change of saturation in the rock that has changed.
const LEAST_MOVEMENT: f64 = 0.02;
/// Errors in pressure add up from step to step where those at a front do not, so they get this fraction of the tolerance.
const PRESSURE_FRACTION: f64 = 0.25;
/// An error in stored volume is also one in the step's rates. Its allowance is kept between these multiples of
/// the tolerance times the step's flow.
const FLOW_TOLERANCES: [f64; 2] = [3.0, 50.0];
/// Where fluid passes through the rock, such an error dies away. It may be this many tolerances of what passes.
const THROUGH_FLOW_TOLERANCES: f64 = 100.0;
/// A decay is followed until it is this fraction of all that has changed.
const LEAST_DECAY: f64 = 1e-3;
/// A phase's volume through a forcing is measured against at least these fractions of all phases', and of the pores.
const LEAST_PHASE_FRACTION: f64 = 0.01;
const LEAST_PORE_FRACTION: f64 = 1e-6;

/// A step that has converged, and what led up to it.
pub(super) struct TrialStep<'a> {
    pub problem: &'a Problem,
    /// The start of the step before, this one's start, and its end.
    pub states: [&'a State; 3],
    /// Whether the run takes steps of second order where it can.
    pub is_second_order: bool,
    /// In s.
    pub dt: f64,
    /// Its length over that of the step before; or 1, if there was none.
    pub ratio: f64,
    /// The time from its start to the next report or change of schedule, over its length.
    pub steps_to_stop: f64,
    /// How many steps since the last change of schedule came before it, up to 2.
    pub steps_since_change: u32,
    /// The volume that moved in it, m³.
    pub moved_volume: f64,
    /// At its start.
    pub balance: &'a MaterialBalance,
    /// At its end.
    pub rates: &'a [ForcingRates],
    /// As [`zones`](crate::problem::zones) gives them.
    pub zones: &'a [u32],
}

/// Sums over some rock, of its pore volume times a measure of its saturations, m³.
#[derive(Clone, Copy, Default)]
struct Movement {
    /// How far the step ended from the line.
    bent: f64,
    /// The change in the step.
    last: f64,
    /// The change since time 0, and its square.
    changed: f64,
    squared: f64,
}

impl Movement {
    fn sums(&mut self) -> [&mut f64; 4] {
        [&mut self.bent, &mut self.last, &mut self.changed, &mut self.squared]
    }

    fn add(&mut self, mut other: Self) {
        self.sums().into_iter().zip(other.sums()).for_each(|(sum, more)| *sum += *more);
    }
}

impl TrialStep<'_> {
    /// The error over what `tolerance` allows. All ranks call it together.
    pub fn error(&self, tolerance: f64) -> f64 {
        let is_under_way = self.steps_since_change > 0;
        let mut error =
            (self.saturation_error() / if is_under_way { 1.0 } else { CHANGE_ALLOWANCE }).max(self.rate_error());
        // Without storage, pressure follows the saturations at once and has no error of its own.
        if self.problem.medium.is_compressible() {
            error = error.max(self.storage_error());
        }
        let own_fraction = if is_under_way { self.ratio / (1.0 + self.ratio) } else { 0.5 };
        own_fraction * error / (tolerance * if self.is_second_order { SECOND_ORDER_ALLOWANCE } else { 1.0 })
    }

    /// The worst of the whole rock's, and of each zone's.
    fn saturation_error(&self) -> f64 {
        let by_zone = self.movements();
        let mut whole = Movement::default();
        by_zone.iter().for_each(|&zone| whole.add(zone));
        let of_whole = self.yardstick(whole);
        // A front that comes to a producer is as old as what that has produced.
        let of_zones = by_zone
            .iter()
            .zip(&self.balance.net_inflow)
            .map(|(&zone, &net)| zone.bent / (ZONE_ALLOWANCE * (self.yardstick(zone) + self.volumes(net).abs().sum())));
        of_zones.chain([whole.bent / of_whole]).fold(0.0, f64::max)
    }

    /// What will have moved by the next stop, but not far beyond what has, m³.
    fn yardstick(&self, Movement { last, changed, squared, .. }: Movement) -> f64 {
        let changed_pores = if squared > 0.0 { changed * changed / squared } else { 0.0 };
        let to_come = (last * self.steps_to_stop).min(FORESIGHT * (changed + changed_pores));
        changed + to_come + LEAST_MOVEMENT * changed_pores + self.problem.stirring() / LEAST_DECAY + f64::MIN_POSITIVE
    }

    fn movements(&self) -> Vec<Movement> {
        let Self { problem, states: [earlier, start, end], ratio, zones, .. } = *self;
        let phases = problem.phases();
        let count = self.rates.len() + 1;
        let parts = problem.parallel.map(problem.domain.graph.parts.iter(), |part| {
            let mut sums = vec![Movement::default(); count];
            for (row, volume) in part.rows.clone().zip(part.of(&problem.medium.pore_volume)) {
                let [mut bend, mut step, mut change] = [0.0; 3];
                for k in row * phases..(row + 1) * phases {
                    let before = start.saturation[k] - earlier.saturation[k];
                    let last = end.saturation[k] - start.saturation[k];
                    bend += 0.5 * (last - ratio * before).abs();
                    step += 0.5 * last.abs();
                    change += 0.5 * (end.saturation[k] - problem.initial.saturation[k]).abs();
                }
                let [bent, last, changed] = [bend, step, change].map(|saturation| volume * saturation);
                let zone = zones.get(row).map_or(count - 1, |&zone| zone as usize);
                sums[zone].add(Movement { bent, last, changed, squared: changed * change });
            }
            sums
        });
        let mut sums = vec![Movement::default(); count];
        parts.into_iter().for_each(|part| sums.iter_mut().zip(part).for_each(|(sum, more)| sum.add(more)));
        problem.parallel.sum_in_place(&mut sums.iter_mut().flat_map(Movement::sums));
        sums
    }

    /// Pressure counts by the volume that it stores, since elsewhere it follows its neighbours at once.
    fn storage_error(&self) -> f64 {
        let Self { problem, states: [earlier, start, end], ratio, moved_volume, .. } = *self;
        let rock = problem.case.rock.compressibility;
        let rounding = 1e-11 * problem.medium.pressure_offset.abs();
        let (transient_fraction, held_pressure) = self.transient();
        let [bent, stored, storable] = problem.parallel.sum_over(problem.domain.graph.parts.iter(), |part| {
            let mut sums = [0.0; 3];
            for (row, volume) in part.rows.clone().zip(part.of(&problem.medium.pore_volume)) {
                for (a, fluid) in problem.medium.fluids.iter().enumerate() {
                    let is_parted = problem.medium.has_capillarity && fluid.density.is_compressible();
                    let capillary = [&problem.initial, earlier, start, end]
                        .map(|state| if is_parted { problem.medium.capillary(state, row, a) } else { 0.0 });
                    // The changes of this phase's own pressure.
                    let before = start.pressure_above(earlier, row) - (capillary[2] - capillary[1]);
                    let last = end.pressure_above(start, row) - (capillary[3] - capillary[2]);
                    let change =
                        (end.pressure_above(&problem.initial, row) - (capillary[3] - capillary[0])).abs() + rounding;
                    let (bend, saturation) = ((last - ratio * before).abs(), end.saturations(row)[a]);
                    let density = fluid.density.at(Dual::<1>::variable(end.pressure[row] - capillary[3], 0));
                    // Suction can leave an absent phase with no density.
                    let of_fluid =
                        density.derivatives[0] / if density.value > 0.0 { density.value } else { fluid.density.rho0 };
                    let compressibility = rock + of_fluid;
                    sums[0] += volume * saturation * compressibility * bend;
                    // A depleted gas is measured by what is left of it.
                    sums[1] += volume * saturation * (compressibility * change).min(1.0);
                    sums[2] += volume * saturation * compressibility * (held_pressure - start.pressure[row]).abs();
                }
            }
            sums
        });
        let [least, most] = FLOW_TOLERANCES.map(|tolerances| tolerances * moved_volume);
        // The jump in pressure after a change is measured against the flow until the next stop, or until it dies away.
        let unabated = moved_volume * self.steps_to_stop;
        let to_come = (1.0 - transient_fraction) * unabated + storable.min(transient_fraction * unabated);
        let across_change = if self.steps_since_change < 2 { to_come } else { 0.0 };
        let passing = THROUGH_FLOW_TOLERANCES * self.through_flow() + across_change;
        bent / (least + passing + problem.stirring() + (PRESSURE_FRACTION * stored).min(most + LEAST_DECAY * stored))
    }

    /// The fraction of the flow in and out that given pressures draw from storage or put into it, and the pressure that
    /// moves the most.
    fn transient(&self) -> (f64, f64) {
        let net = |rates: &ForcingRates| self.net_rates(rates).sum();
        let held = || self.rates.iter().filter(|rates| rates.is_held);
        let [of_held, of_all] = [held().map(net).sum::<f64>(), self.rates.iter().map(net).sum()];
        let flow: f64 = self.rates.iter().map(|rates| net(rates).abs()).sum();
        let fraction = if of_held * of_all > 0.0 { of_held.abs().min(of_all.abs()) / flow } else { 0.0 };
        let largest = held().max_by(|a, b| net(a).abs().total_cmp(&net(b).abs()));
        (fraction, largest.map_or(0.0, |rates| rates.pressure))
    }

    /// The volume that has both entered and left the rock in the step, m³.
    fn through_flow(&self) -> f64 {
        let total = |way: fn(&ForcingRates) -> [f64; MAX_PHASES]| {
            self.rates.iter().map(|rates| self.volumes(way(rates)).sum()).sum::<f64>()
        };
        self.dt * total(|rates| rates.entering).min(total(|rates| rates.leaving))
    }

    /// The worst of any phase's volume through any forcing.
    fn rate_error(&self) -> f64 {
        let mut error = 0.0_f64;
        for ((now, before), &total) in self.rates.iter().zip(&self.balance.rates).zip(&self.balance.net_inflow) {
            let (rate, total) = (self.net_rates(now), self.volumes(total).abs());
            let bent = self.change_of_rates(before, now).abs() * self.dt;
            let to_come = rate.abs() * (self.dt * self.steps_to_stop);
            let least = LEAST_PHASE_FRACTION * (total + to_come).sum()
                + LEAST_PORE_FRACTION * self.problem.medium.total_pore_volume;
            for a in 0..self.problem.phases() {
                error = error.max(bent[a] / (total[a] + to_come[a].min(FORESIGHT * total[a]) + least));
            }
        }
        error
    }

    /// In m³/s. Rates jump at a change of schedule, which is no error, so there only the mixture that leaves counts.
    fn change_of_rates(&self, before: &ForcingRates, now: &ForcingRates) -> Lanes<MAX_PHASES> {
        if self.steps_since_change > 0 {
            return self.net_rates(now) - self.net_rates(before);
        }
        let [before, now] = [before, now].map(|rates| self.volumes(rates.leaving));
        let least = before.sum().min(now.sum());
        if least > 0.0 { (now / now.sum() - before / before.sum()) * least } else { Lanes::ZERO }
    }

    fn net_rates(&self, rates: &ForcingRates) -> Lanes<MAX_PHASES> {
        self.volumes(rates.entering) - self.volumes(rates.leaving)
    }

    /// Of a mass of each phase, at the pressure offset.
    fn volumes(&self, masses: [f64; MAX_PHASES]) -> Lanes<MAX_PHASES> {
        let density = |a: usize| self.problem.medium.fluids.get(a).map_or(1.0, |fluid| fluid.density.rho0);
        Lanes::of(|a| masses[a] / density(a))
    }
}
