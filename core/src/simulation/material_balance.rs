//! The running totals of a simulation, and the history's columns that show them.

use alloc::{vec, vec::Vec};
use core::array::from_fn;
use itertools::izip;
use serde::Serialize;

use crate::case::Phases;
use crate::problem::Problem;
use crate::solver::{ForcingRates, StepWeights, Totals};
use crate::{Case, Error, MAX_PHASES};

/// A phase with under this fraction of water's density at the surface is a gas, which a water cut leaves out.
const LIGHTEST_LIQUID: f64 = 0.2;

type ByPhase = [f64; MAX_PHASES];
/// It is shown a column of the history: its value, its unit, and the parts of its name.
pub(super) type Column<'a> = &'a mut dyn FnMut(f64, &'static str, &[&str]);

/// One substance's material balance, in kilograms.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct MassBalance {
    /// In place at time 0.
    pub initial: f64,
    /// In place now.
    pub present: f64,
    /// All that has entered.
    pub injected: f64,
    /// What has entered, less what has left or decayed.
    pub net_inflow: f64,
}

impl MassBalance {
    /// The change in place less the net inflow, over the largest of the initial, the present and the injected mass.
    pub(super) fn error(&self) -> f64 {
        let error = (self.present - self.initial - self.net_inflow).abs();
        if error == 0.0 { 0.0 } else { error / self.initial.max(self.present).max(self.injected) }
    }
}

/// Masses are in kg. It is the same on every rank.
#[derive(Clone, Default)]
pub(super) struct MaterialBalance {
    pub initial_mass: ByPhase,
    pub mass: ByPhase,
    /// The parts of that which [`Totals`] has.
    pub dissolved: ByPhase,
    pub trapped: ByPhase,
    pub mean_saturation: ByPhase,
    /// All that has entered, before what left is taken off.
    pub injected: ByPhase,
    /// For each forcing.
    pub net_inflow: Vec<ByPhase>,
    /// The part of that which came in the last step, unless that was before a checkpoint that lacks it.
    pub last_inflow: Vec<ByPhase>,
    pub knows_last_step: bool,
    /// For each forcing, the rain that has run off, and the part of it in the last step; empty without an atmosphere.
    pub runoff: Vec<[f64; 2]>,
    /// The last step's [`StepWeights::gain_rate`].
    pub gain_rate: f64,
    /// Each forcing's, at the end of the last step.
    pub rates: Vec<ForcingRates>,
}

impl MaterialBalance {
    /// One that has yet to count anything.
    pub fn new(case: &Case) -> Self {
        let forcings = case.forcings.len();
        Self {
            runoff: vec![[0.0; 2]; if case.forcings.iter().any(|each| each.is_atmosphere()) { forcings } else { 0 }],
            net_inflow: vec![[0.0; _]; forcings],
            last_inflow: vec![[0.0; _]; forcings],
            rates: vec![ForcingRates::default(); forcings],
            ..Self::default()
        }
    }

    /// Adds a step that ended with these totals and with its `rates`, by the same formula as the cells' balances.
    pub fn add_step(&mut self, totals: Totals, dt: f64, weights: StepWeights) {
        self.count(totals);
        let in_step = |last: f64, rate: f64| weights.carried * last + weights.implicit * dt * rate;
        for ([total, last], rates) in self.runoff.iter_mut().zip(&self.rates) {
            *last = in_step(*last, rates.runoff);
            *total += *last;
        }
        for (net, last, rates) in izip!(&mut self.net_inflow, &mut self.last_inflow, &self.rates) {
            for a in 0..MAX_PHASES {
                last[a] = in_step(last[a], rates.entering[a] - rates.leaving[a]);
                net[a] += last[a];
                self.injected[a] += dt * rates.entering[a];
            }
        }
        (self.knows_last_step, self.gain_rate) = (true, weights.gain_rate);
    }

    fn count(&mut self, Totals { mass, dissolved, trapped, volume }: Totals) {
        let pores = volume.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        (self.mass, self.mean_saturation) = (mass, volume.map(|volume| volume / pores));
        (self.dissolved, self.trapped) = (dissolved, trapped);
    }

    /// Counts the masses of a state that no step has led to. What that adds was there from the start.
    pub fn recount(&mut self, totals: Totals) {
        self.initial_mass = from_fn(|a| self.initial_mass[a] - self.mass[a] + totals.mass[a]);
        self.count(totals);
    }

    /// A warning if a well that is meant to flow did not, in the last step, which holds `time`.
    pub fn idle_well(&self, problem: &Problem, time: f64) -> Option<Error> {
        problem.connections.wells.iter().find_map(|layout| {
            let ForcingRates { entering, leaving, pressure, .. } = self.rates[layout.forcing];
            let has_flowed = self.net_inflow[layout.forcing] != [0.0; _];
            (entering == [0.0; _] && leaving == [0.0; _])
                .then(|| problem.idle_well(layout, time, pressure, has_flowed))?
        })
    }

    pub fn mass_scale(&self) -> ByPhase {
        from_fn(|a| self.initial_mass[a].max(self.mass[a]).max(self.injected[a]))
    }

    pub fn balance(&self, phase: usize) -> MassBalance {
        let net_inflow = self.net_inflow.iter().fold(0.0, |sum, net| sum + net[phase]);
        MassBalance {
            initial: self.initial_mass[phase],
            present: self.mass[phase],
            injected: self.injected[phase],
            net_inflow,
        }
    }

    /// Shows the columns that part each substance by where it is.
    pub fn inventory(&self, phases: &Phases, column: Column) {
        for a in phases.as_listed().filter(|_| phases.len() > 1) {
            let mobile = self.mass[a] - self.dissolved[a] - self.trapped[a];
            // The three are summed apart, and rounding leaves a difference where all is trapped.
            column(if mobile > 1e-13 * self.mass[a] { mobile } else { 0.0 }, "kg", &["mobile", &phases[a].name]);
            column(self.trapped[a], "kg", &["trapped", &phases[a].name]);
            if phases.solutions.iter().any(|solution| solution.solute == a) {
                column(self.dissolved[a], "kg", &["dissolved", &phases[a].name]);
            }
        }
    }

    /// Shows each of its other columns. `dt` is the last step's length.
    pub fn columns(&self, problem: &Problem, dt: f64, column: Column) {
        let phases = problem.case.phases.as_listed().map(|a| (a, problem.case.phases[a].name.as_str()));
        for (a, name) in phases.clone() {
            column(self.mass[a], "kg", &["mass", name]);
            column(self.mean_saturation[a], "", &["mean_saturation", name]);
        }
        for (index, forcing) in problem.case.forcings.iter().enumerate() {
            if problem.has_gauge(index) {
                column(problem.medium.pressure_offset + self.rates[index].pressure, "Pa", &[&forcing.name, "pressure"]);
            }
            phases
                .clone()
                .for_each(|(a, name)| column(self.net_inflow[index][a], "kg", &[&forcing.name, name, "mass"]));
            if forcing.is_atmosphere() {
                column(self.runoff[index][0], "kg", &[&forcing.name, "runoff"]);
            }
            if problem.connections.well_of(index).is_none() {
                continue;
            }
            let ForcingRates { entering, leaving, .. } = self.rates[index];
            let surface_density = |a: usize| problem.case.phases[a].surface_density.unwrap_or(1.0);
            for (a, name) in phases.clone() {
                // The step's mean, so that rates times steps add up to the masses.
                let rate =
                    if self.knows_last_step { self.last_inflow[index][a] / dt } else { entering[a] - leaving[a] };
                column(rate / surface_density(a), "m3/s", &[&forcing.name, name, "rate"]);
            }
            if let Some(water) = problem.case.phases.water() {
                let is_liquid = |&a: &usize| surface_density(a) > LIGHTEST_LIQUID * surface_density(water);
                let liquid: f64 =
                    (0..problem.phases()).filter(is_liquid).map(|a| leaving[a] / surface_density(a)).sum();
                let cut = leaving[water] / surface_density(water) / liquid.max(f64::MIN_POSITIVE);
                column(cut, "", &[&forcing.name, &problem.case.phases[water].name, "cut"]);
            }
        }
    }
}
