//! The tracers of a simulation: their steps, their running totals, and the history's columns that show those.

use alloc::{vec, vec::Vec};

use super::Simulation;
use super::material_balance::{Column, MassBalance};
use crate::case::Case;
use crate::linear::Method;
use crate::problem::{Connection, Problem};
use crate::solver::{FlowStep, Passed, Plume, Setting};

/// A step of the flow is about so many of its tracers' substeps, so that the history shows their breakthrough.
const SUBSTEPS: u32 = 2;
/// It is at most so many where the case sets the steps itself.
const MOST_SUBSTEPS: f64 = 100.0;

/// Masses are in kg. It is the same on every rank.
#[derive(Clone)]
pub(super) struct TracerBalance {
    pub initial: f64,
    pub mass: f64,
    pub injected: f64,
    pub decayed: f64,
    /// For each forcing: the net mass that has entered, and the mass fraction in what leaves.
    pub net_inflow: Vec<f64>,
    pub effluent: Vec<f64>,
}

impl TracerBalance {
    /// What has decayed counts as having left.
    pub fn balance(&self) -> MassBalance {
        let net_inflow = self.net_inflow.iter().sum::<f64>() - self.decayed;
        MassBalance { initial: self.initial, present: self.mass, injected: self.injected, net_inflow }
    }
}

/// Each tracer's. There are none without passages.
fn settings(Problem { domain, medium, connections, .. }: &Problem) -> impl Iterator<Item = Setting<'_>> {
    medium.tracers.iter().filter_map(move |tracer| {
        Some(Setting { domain, passages: domain.passages.as_ref()?, medium, connections, tracer })
    })
}

/// Each tracer's state and totals at time 0. All ranks call it together.
pub(super) fn start(problem: &Problem) -> (Vec<Plume>, Vec<TracerBalance>) {
    let of_tracer = |(setting, concentration): (Setting, &Vec<f64>)| {
        let plume = setting.plume(&problem.initial, concentration.clone());
        let (mass, none) = (setting.mass(&plume), vec![0.0; problem.case.forcings.len()]);
        (
            plume,
            TracerBalance {
                initial: mass,
                mass,
                injected: 0.0,
                decayed: 0.0,
                net_inflow: none.clone(),
                effluent: none,
            },
        )
    };
    settings(problem).zip(&problem.initial_tracers).map(of_tracer).unzip()
}

pub(super) fn columns(case: &Case, balances: &[TracerBalance], column: Column) {
    for ((name, tracer), balance) in case.phases.tracers.iter().zip(balances) {
        column(balance.mass, "kg", &["mass", name]);
        if tracer.decay_rate > 0.0 {
            column(balance.decayed, "kg", &["decayed", name]);
        }
        for (index, opening) in case.openings().enumerate() {
            column(balance.net_inflow[index], "kg", &[opening, name, "mass"]);
            column(balance.effluent[index], "kg/kg", &[opening, name, "concentration"]);
        }
    }
}

impl Simulation {
    /// Moves the tracers through a step from `time` that has just led to the state, and gives the longest next step that
    /// they allow. All ranks call it together.
    pub(super) fn move_tracers(&mut self, time: f64, dt: f64) -> f64 {
        let (mut plumes, mut balances) =
            (core::mem::take(&mut self.plumes), core::mem::take(&mut self.progress.tracers));
        let (problem, mut longest, mut carriers) = (&self.problem, f64::INFINITY, [const { None }; crate::MAX_PHASES]);
        for (index, setting @ Setting { domain, passages, medium, connections, tracer }) in
            settings(problem).enumerate()
        {
            let Some((advance, flows)) = self.compiled.and_then(|compiled| compiled.advance_tracer).zip(self.flows())
            else {
                break;
            };
            let entering = |connection: &Connection| {
                problem.entering(connection, medium.solutions.len() + index, time, || {
                    problem.initial_tracers[index][connection.row]
                })
            };
            let step = FlowStep {
                carrier: carriers[tracer.phase].get_or_insert_with(|| {
                    flows.carrier(domain, passages, medium, connections, &self.state, tracer.phase)
                }),
                end: &self.state,
                entering: &connections.iter().map(entering).collect::<Vec<_>>(),
                dt,
                since_change: time - self.step_control.last_change(time),
                substeps: self.step_control.is_frozen().then_some(SUBSTEPS),
                is_chain: self.tuning.linear_method == Method::Direct,
            };
            let Passed { entered, effluent, decayed, pace } = advance(setting, &step, &mut plumes[index]);
            let balance = &mut balances[index];
            balance.net_inflow.iter_mut().zip(&entered).for_each(|(net, more)| *net += more);
            balance.injected += entered.iter().map(|mass| mass.max(0.0)).sum::<f64>();
            (balance.mass, balance.decayed, balance.effluent) =
                (setting.mass(&plumes[index]), balance.decayed + decayed, effluent);
            longest = longest
                .min(pace * if self.step_control.tolerance().is_some() { SUBSTEPS.into() } else { MOST_SUBSTEPS });
        }
        (self.plumes, self.progress.tracers) = (plumes, balances);
        if self.step_control.is_frozen() { f64::INFINITY } else { longest }
    }
}
