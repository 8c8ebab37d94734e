//! The pressure level of rock that stores nothing and has no pressure boundary.
//!
//! It is the one that a vanishing compressibility gives. A compartment keeps its mean pressure while its rates
//! balance. Otherwise its level moves at once, until its wells' limits and check valves make them balance.
//!
//! So before each iteration the compartments are shifted as tanks, by one implicit step in which each stores next to
//! nothing. The linear system then pins one cell wherever no well at its pressure holds the level.

use alloc::{vec, vec::Vec};

use super::open_well::OpenWell;
use super::root::root;
use super::wellbore::{Mode, Wellbore};
use crate::linear::dense;
use crate::parallel::Reduction;
use crate::problem::State;
use crate::solver::attempt::Attempt;

/// What the tanks store for a pascal, over what their wells would pass. Each value starts from the levels that the
/// one before found, and removes the imbalance that its storage took up.
const STORAGES: [f64; 3] = [1e-6, 1e-9, 1e-12];
/// Rates that differ by less than this fraction are balanced.
const BALANCED: f64 = 1e-11;
/// In units of a pressure's last digit.
const LEAST_SHIFT: f64 = 1e3;
const MAX_ITERATIONS: usize = 100;

/// For each compartment, whether something compressible has entered it, so that it has a level of its own.
#[derive(Default)]
pub(super) struct Levels(Vec<bool>);

impl Levels {
    /// Shifts the pressure of each compartment's rows. The wells must have been given the cells of `state`. `inflows`
    /// are the volumes that given rates bring in through the connections, m³/s. All ranks call it together.
    pub fn settle(attempt: &Attempt, wells: &[OpenWell], inflows: &[f64], state: &mut State) -> Self {
        let Attempt { domain, medium, connections, start, .. } = *attempt;
        let compartments = &domain.compartments;
        // For each: the drift of its pressure times its pores, the rates that are given, and its rows that store.
        let mut sums = vec![[0.0; 3]; compartments.count()];
        for (row, volume) in medium.pore_volume.iter().enumerate() {
            if let Some(compartment) = compartments.of_row(row) {
                sums[compartment][0] += volume * state.pressure_above(start, row);
                sums[compartment][2] += f64::from(medium.stores(state, row));
            }
        }
        for (connection, inflow) in connections.iter().zip(inflows) {
            if let Some(compartment) = compartments.of_row(connection.row) {
                sums[compartment][1] += inflow;
            }
        }
        domain.parallel.communicator().all_reduce(sums.as_flattened_mut(), Reduction::Sum);
        let stores: Vec<bool> = sums.iter().map(|sums| sums[2] > 0.0).collect();
        let undrifted = |compartment: usize| -sums[compartment][0] / compartments.pore_volumes[compartment];
        let mut shifts: Vec<f64> =
            (0..sums.len()).map(|each| if stores[each] { 0.0 } else { undrifted(each) }).collect();

        let numbers: Vec<usize> = compartments.with_wells.iter().copied().filter(|&each| !stores[each]).collect();
        let tanks = Tanks::new(attempt, wells, &numbers, numbers.iter().map(|&each| sums[each][1]).collect());
        let settled = tanks.settle(numbers.iter().map(|&each| shifts[each]).collect());
        // Rock at rest would be stirred by the rounding in these.
        let least = LEAST_SHIFT * medium.last_digit_of_pressure();
        numbers
            .iter()
            .zip(settled)
            .for_each(|(&each, shift)| shifts[each] = if shift.abs() > least { shift } else { 0.0 });
        for row in 0..domain.rows() {
            if let Some(compartment) = compartments.of_row(row) {
                state.raise_pressure(row, shifts[compartment]);
            }
        }
        Self(stores)
    }

    /// This rank's rows to pin: one for each group of compartments that open wells join, and that has no level.
    pub fn pinned_rows(&self, attempt: &Attempt, wells: &[OpenWell]) -> Vec<usize> {
        // All rock that has a level counts as one more compartment.
        let anchored = self.0.len();
        let mut groups: Vec<usize> =
            (0..=anchored).map(|each| if self.0.get(each) == Some(&false) { each } else { anchored }).collect();
        let group_of = |groups: &[usize], mut each: usize| {
            while groups[each] != each {
                each = groups[each];
            }
            each
        };
        for (well, layout) in wells.iter().zip(&attempt.connections.wells).filter(|_| anchored > 0) {
            let open = layout.perforations.iter().enumerate().filter(|&(k, _)| well.flows_through(k));
            let joined = open.map(|(_, perforation)| perforation.compartment.unwrap_or(anchored));
            joined.chain((well.point.mode == Mode::Pressure).then_some(anchored)).reduce(|first, second| {
                let [first, second] = [first, second].map(|each| group_of(&groups, each));
                groups[first.min(second)] = first.max(second);
                first.max(second)
            });
        }
        let floating = (0..anchored).filter(|&each| groups[each] == each);
        floating.filter_map(|each| Some(attempt.domain.compartments.first_rows[each]? as usize)).collect()
    }
}

/// The compartments that wells are open to, each with one unknown: the shift of all its pressures, Pa.
struct Tanks<'a> {
    /// Each well, and the tank of each of its connections.
    wells: Vec<(&'a Wellbore, Vec<Option<usize>>)>,
    /// What sources and inlets bring into each, m³/s.
    given: Vec<f64>,
    /// Each one's fraction of their pores, times all that their connections conduct, m³/(Pa s).
    capacities: Vec<f64>,
}

/// The tanks at some shifts.
struct Flows {
    /// Into each, m³/s.
    net: Vec<f64>,
    /// The size of the terms that make up each of those, by which rounding goes.
    gross: Vec<f64>,
    /// What each loses of that for a pascal in each, m³/(Pa s).
    conductances: Vec<f64>,
}

impl<'a> Tanks<'a> {
    fn new(attempt: &Attempt, wells: &'a [OpenWell], numbers: &[usize], given: Vec<f64>) -> Self {
        let mut tanks = Self { wells: Vec::new(), given, capacities: Vec::new() };
        let mut conductance = 1e-100;
        for (well, layout) in
            wells.iter().zip(&attempt.connections.wells).filter(|(well, _)| !well.bore.control.is_shut())
        {
            let places = layout.perforations.iter().map(|each| numbers.binary_search(&each.compartment?).ok());
            let places: Vec<Option<usize>> = places.collect();
            let within = well.bore.perforations.iter().zip(&places).filter(|(_, place)| place.is_some());
            conductance += within.map(|(each, _)| each.index * each.mobility.sum()).sum::<f64>();
            if places.iter().any(Option::is_some) {
                tanks.wells.push((&well.bore, places));
            }
        }
        let pores = numbers.iter().map(|&each| attempt.domain.compartments.pore_volumes[each]);
        let all: f64 = pores.clone().sum();
        Self { capacities: pores.map(|pores| conductance * pores / all).collect(), ..tanks }
    }

    fn flows(&self, shifts: &[f64]) -> Flows {
        let count = shifts.len();
        let mut flows = Flows {
            net: self.given.clone(),
            gross: self.given.iter().map(|rate| rate.abs()).collect(),
            conductances: vec![0.0; count * count],
        };
        for (bore, places) in &self.wells {
            let (bore, point) = bore.raised(places.iter().map(|place| place.map_or(0.0, |k| shifts[k])));
            let (mut open, mut whole) = (Vec::new(), 0.0);
            for (number, (perforation, place)) in bore.perforations.iter().zip(places).enumerate() {
                let [conductance, drawdown] = bore.volume_flow(number, &point);
                whole += conductance;
                if let Some(k) = *place {
                    flows.net[k] -= conductance * drawdown;
                    flows.gross[k] += conductance * (drawdown.abs() + 1e-3 * perforation.pressure.abs());
                    flows.conductances[k * count + k] += conductance;
                    open.push((k, conductance));
                }
            }
            // Unless it is held, the well's pressure follows the mean of its cells'.
            for &(first, a) in open.iter().filter(|_| point.mode != Mode::Pressure && whole > 0.0) {
                open.iter().for_each(|&(second, b)| flows.conductances[first * count + second] -= a * b / whole);
            }
        }
        flows
    }

    /// The shifts at which the rates balance, from those that restore the levels of the step's start.
    fn settle(&self, mut shifts: Vec<f64>) -> Vec<f64> {
        for storage in STORAGES.into_iter().filter(|_| !self.wells.is_empty()) {
            let from = shifts.clone();
            let storages: Vec<f64> = self.capacities.iter().map(|capacity| storage * capacity).collect();
            for _ in 0..MAX_ITERATIONS {
                match self.newton_step(&from, &storages, &shifts) {
                    Some(next) => shifts = next,
                    None => break,
                }
            }
        }
        shifts
    }

    /// Towards the shifts at which each tank stores what enters it; or none, if these are they. The flows are straight
    /// between their kinks, so the step is searched along its line.
    fn newton_step(&self, from: &[f64], storages: &[f64], shifts: &[f64]) -> Option<Vec<f64>> {
        let count = shifts.len();
        let excess = |flows: &Flows, shifts: &[f64]| -> Vec<f64> {
            (0..count).map(|k| flows.net[k] - storages[k] * (shifts[k] - from[k])).collect()
        };
        let mut flows = self.flows(shifts);
        let residual = excess(&flows, shifts);
        let gross = flows.gross.iter().copied().fold(0.0, f64::max);
        if residual.iter().all(|each| each.abs() <= BALANCED * gross) {
            return None;
        }
        (0..count).for_each(|k| flows.conductances[k * count + k] += storages[k]);
        dense::invert(&mut flows.conductances, &mut vec![0; count]);
        let product = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let direction: Vec<f64> = flows.conductances.chunks(count).map(|row| product(row, &residual)).collect();
        let along = |fraction: f64| -> Vec<f64> {
            shifts.iter().zip(&direction).map(|(at, way)| at + fraction * way).collect()
        };
        let overshoot = |fraction: f64| {
            let shifts = along(fraction);
            -product(&direction, &excess(&self.flows(&shifts), &shifts))
        };
        Some(along(root([0.0, 1.0], &overshoot)))
            .filter(|next| next != shifts && next.iter().all(|each| each.is_finite()))
    }
}
