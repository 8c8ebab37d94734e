//! The running totals of a simulation, and the history's columns that show them.

use alloc::{vec, vec::Vec};
use core::array::from_fn;
use itertools::izip;

use super::MassBalance;
use crate::MAX_PHASES;
use crate::problem::{Problem, State};
use crate::solver::{Reading, Weights};

/// A phase with under this share of water's density at the surface is a gas, which a water cut leaves out.
const LIGHTEST_LIQUID: f64 = 0.2;

type ByPhase = [f64; MAX_PHASES];

/// Masses are in kg. It is the same on every rank.
#[derive(Clone, Default)]
pub(super) struct MaterialBalance {
    pub initial_mass: ByPhase,
    pub mass: ByPhase,
    pub mean_saturation: ByPhase,
    /// All that has entered, before what left is taken off.
    pub injected: ByPhase,
    /// For each forcing.
    pub net_inflow: Vec<ByPhase>,
    /// The part of that which came in the last step, unless that was before a checkpoint that lacks it.
    pub last_inflow: Vec<ByPhase>,
    pub knows_last_step: bool,
    /// As the last step's [`Weights`] gave it.
    pub gain_rate: f64,
    pub readings: Vec<Reading>,
}

impl MaterialBalance {
    /// At time 0.
    pub fn new(problem: &Problem, start: &State) -> Self {
        let count = problem.case.forcings.len();
        let mut balance = Self {
            net_inflow: vec![[0.0; _]; count],
            last_inflow: vec![[0.0; _]; count],
            readings: vec![Reading::default(); count],
            ..Self::default()
        };
        balance.count(problem, start);
        Self { initial_mass: balance.mass, ..balance }
    }

    /// Adds a step that ended in `state`, with the rates of `readings`, by the same formula as the cells' balances.
    pub fn add_step(&mut self, problem: &Problem, state: &State, dt: f64, weights: Weights) {
        self.count(problem, state);
        for (net, last, reading) in izip!(&mut self.net_inflow, &mut self.last_inflow, &self.readings) {
            for a in 0..problem.phases() {
                last[a] =
                    weights.carried * last[a] + weights.implicit * dt * (reading.entering[a] - reading.leaving[a]);
                net[a] += last[a];
                self.injected[a] += dt * reading.entering[a];
            }
        }
        (self.knows_last_step, self.gain_rate) = (true, weights.gain_rate);
    }

    /// Counts the masses from the state itself.
    fn count(&mut self, problem: &Problem, state: &State) {
        let phases = problem.phases();
        let totals = problem.parallel.sum_over(problem.graph.parts.iter(), |part| {
            let mut totals = [0.0; 2 * MAX_PHASES];
            let pressures = part.of(&state.pressure);
            let saturations = &state.saturation[part.rows.start * phases..part.rows.end * phases];
            for (a, fluid) in problem.fluids.iter().enumerate() {
                let own = saturations.iter().skip(a).step_by(phases);
                (totals[a], totals[MAX_PHASES + a]) = if problem.is_compressible() {
                    izip!(part.rows.clone(), pressures, own).fold(
                        (0.0, 0.0),
                        |(mass, volume), (row, &pressure, saturation)| {
                            let held = problem.pore_volume_at(row, pressure) * saturation;
                            (mass + held * fluid.density.at(pressure), volume + held)
                        },
                    )
                } else {
                    let volume: f64 = part
                        .of(&problem.pore_volume)
                        .iter()
                        .zip(own)
                        .map(|(pores, saturation)| pores * saturation)
                        .sum();
                    (volume * fluid.density.rho0, volume)
                };
            }
            totals
        });
        let pores: f64 = totals[MAX_PHASES..].iter().sum();
        self.mass = from_fn(|a| totals[a]);
        self.mean_saturation = from_fn(|a| totals[MAX_PHASES + a] / pores);
    }

    /// Counts the masses again in pores of another size. What that adds was there from the start.
    pub fn recount(&mut self, problem: &Problem, state: &State) {
        let counted = self.mass;
        self.count(problem, state);
        self.initial_mass = from_fn(|a| self.initial_mass[a] + self.mass[a] - counted[a]);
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

    pub fn mass_error(&self, phase: usize) -> f64 {
        let MassBalance { initial, present, net_inflow, .. } = self.balance(phase);
        let error = (present - initial - net_inflow).abs();
        if error == 0.0 { 0.0 } else { error / self.mass_scale()[phase] }
    }

    /// Calls `column` with each column's value and the parts of its name. `dt` is the last step's length.
    pub fn columns(&self, problem: &Problem, dt: f64, column: &mut dyn FnMut(f64, &[&str])) {
        let phases = problem.case.phases.as_listed().map(|a| (a, problem.case.phases[a].name.as_str()));
        for (a, name) in phases.clone() {
            column(self.mass[a], &["mass", name]);
            column(self.mean_saturation[a], &["mean_saturation", name]);
        }
        for (index, forcing) in problem.case.forcings.iter().enumerate() {
            if forcing.has_gauge() {
                column(problem.pressure_offset + self.readings[index].pressure, &[&forcing.name, "pressure"]);
            }
            phases.clone().for_each(|(a, name)| column(self.net_inflow[index][a], &[&forcing.name, name, "mass"]));
            if forcing.well().is_none() {
                continue;
            }
            let Reading { entering, leaving, .. } = self.readings[index];
            let surface_density = |a: usize| problem.case.phases[a].surface_density.unwrap_or(1.0);
            for (a, name) in phases.clone() {
                // The step's mean, so that rates times steps add up to the masses.
                let rate =
                    if self.knows_last_step { self.last_inflow[index][a] / dt } else { entering[a] - leaving[a] };
                column(rate / surface_density(a), &[&forcing.name, name, "rate"]);
            }
            if let Some(water) = problem.case.phases.water() {
                let is_liquid = |&a: &usize| surface_density(a) > LIGHTEST_LIQUID * surface_density(water);
                let liquid: f64 =
                    (0..problem.phases()).filter(is_liquid).map(|a| leaving[a] / surface_density(a)).sum();
                let cut = leaving[water] / surface_density(water) / liquid.max(f64::MIN_POSITIVE);
                column(cut, &[&forcing.name, &problem.case.phases[water].name, "cut"]);
            }
        }
    }
}
