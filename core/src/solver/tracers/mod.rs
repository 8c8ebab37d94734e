//! Moves a tracer through one step, on the flows that the step has converged to. With `X` its mass fraction:
//!
//! ```text
//! ∂(W X)/∂t + Σ (F X + diffusion and dispersion) = −λ W X
//! ```
//!
//! `F` is its phase's mass rate out of a cell, and `W` the cell's *capacity*: that phase's mass, and as much again as
//! would hold what is sorbed. The step is cut into substeps. Each solves a [`monotone`] scheme, and then adds as much
//! of a sharper one's [`correction`] as makes no new extreme (Kuzmin 2009).

mod correction;
mod exchange;
mod monotone;
mod pace;

use alloc::{vec, vec::Vec};

use super::carrier::Carrier;
use crate::laws::Tracer;
use crate::linear::Method;
use crate::parallel::HaloBuffer;
use crate::problem::{Connections, Domain, Medium, Passages, State};
use correction::Correction;
use exchange::Exchange;
use monotone::Monotone;

/// The flows balance only within Newton's tolerance. So a tracer keeps its own count of its phase, which may be off by
/// this fraction of what the pores would hold, and a uniform concentration stays uniform.
const DRIFT: f64 = 5e-3;
/// No count is under this fraction of that.
const LEAST_CARRIER: f64 = 1e-12;
const MOST_SUBSTEPS: f64 = 1e4;

/// A tracer's state.
#[derive(Clone)]
pub(crate) struct Plume {
    /// Each row's and ghost's mass fraction.
    pub concentration: Vec<f64>,
    /// The mass of its phase in each row, kg.
    pub carrier: Vec<f64>,
}

/// A tracer, and the rock that it is in.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    pub domain: &'a Domain,
    pub passages: &'a Passages,
    pub medium: &'a Medium,
    pub connections: &'a Connections,
    pub tracer: &'a Tracer,
}

/// A step that the flow has taken.
pub(crate) struct FlowStep<'a> {
    pub carrier: &'a Carrier,
    pub end: &'a State,
    /// The mass fraction in what each connection's forcing brings in.
    pub entering: &'a [f64],
    /// Its length, and the time from the last change of schedule to its start, s.
    pub dt: f64,
    pub since_change: f64,
    /// So many equal ones, in place of those that accuracy asks for.
    pub substeps: Option<u32>,
    pub is_chain: bool,
}

/// What became of a tracer in a step, on all ranks.
pub(crate) struct Passed {
    /// For each forcing: the net mass that entered, kg; and the mass fraction in what leaves at the step's end.
    pub entered: Vec<f64>,
    pub effluent: Vec<f64>,
    /// In kg.
    pub decayed: f64,
    /// The substep that accuracy asks for next, s.
    pub pace: f64,
}

impl Setting<'_> {
    /// The mass of its phase that would fill a row, kg.
    fn full(&self, row: usize) -> f64 {
        self.medium.pore_volume[row] * self.medium.fluids[self.tracer.phase].density.rho0
    }

    /// What a row holds of its phase in a state, kg.
    fn held(&self, state: &State, row: usize) -> f64 {
        let volume = self.medium.pores().volume(row, state.pressure[row]) * state.saturations(row)[self.tracer.phase];
        volume * self.medium.density(state, row, self.tracer.phase)
    }

    /// `W`, for a row with this mass of its phase, kg.
    fn capacity(&self, row: usize, carrier: f64) -> f64 {
        let sorbed = self.tracer.sorbed_volume(self.passages.porosity[row]) * self.passages.volumes[row];
        self.tracer.retardation * carrier.max(LEAST_CARRIER * self.full(row))
            + sorbed * self.medium.fluids[self.tracer.phase].density.rho0
    }

    /// With each row's mass fraction, in a state. All ranks call it together.
    pub fn plume(&self, state: &State, mut concentration: Vec<f64>) -> Plume {
        self.domain.graph.halo.extend(&self.domain.parallel, 1, &mut concentration);
        Plume { concentration, carrier: (0..self.domain.rows()).map(|row| self.held(state, row)).collect() }
    }

    /// On all ranks, kg. All call it together.
    pub fn mass(&self, Plume { concentration, carrier }: &Plume) -> f64 {
        let in_row = |(row, &carrier): (usize, &f64)| self.capacity(row, carrier) * concentration[row];
        self.domain.parallel.sum([carrier.iter().enumerate().map(in_row).sum()])[0]
    }
}

/// The type of [`advance`], which only the catalogue of all solvers holds.
pub(crate) type Advance = fn(Setting, &FlowStep, &mut Plume) -> Passed;

/// All ranks call it together.
pub(super) fn advance(
    setting @ Setting { domain, connections, .. }: Setting,
    step: &FlowStep,
    plume: &mut Plume,
) -> Passed {
    let exchange = &Exchange::new(setting, step);
    let method = if step.is_chain { Method::Direct } else { Method::Ilu0 };
    let (mut monotone, correction) = (Monotone::new(exchange, method), Correction::new(exchange));
    let (mut entered, mut decayed, mut time) = (vec![0.0; connections.is_patch.len()], 0.0, 0.0);
    let capacities = |carrier: &[f64], time: f64| -> Vec<f64> {
        (0..domain.rows()).map(|row| setting.capacity(row, carrier[row] + time * exchange.rows[row].gain())).collect()
    };
    let mut before = capacities(&plume.carrier, 0.0);
    let pace = loop {
        let pace = pace::substep(exchange, &before, &plume.concentration, step.since_change + time);
        let left = step.dt - time;
        if left <= 1e-9 * step.dt {
            break pace;
        }
        let length = match step.substeps {
            Some(count) => step.dt / f64::from(count),
            None => left / libm::ceil(left / pace.max(step.dt / MOST_SUBSTEPS) - 0.25).max(1.0),
        };
        time += length;
        let after = capacities(&plume.carrier, time);
        let start = plume.concentration.clone();
        decayed += monotone.solve(length, [&before, &after], &mut plume.concentration, &mut entered);
        correction.apply(length, &after, &start, &mut plume.concentration);
        before = after;
    };
    for (row, (carrier, concentration)) in plume.carrier.iter_mut().zip(&mut plume.concentration).enumerate() {
        let (held, drift) = (setting.held(step.end, row), DRIFT * setting.full(row));
        *carrier = (*carrier + step.dt * exchange.rows[row].gain()).clamp((held - drift).max(0.0), held + drift);
        *concentration *= before[row] / setting.capacity(row, *carrier);
    }
    domain.exchange(1, &mut plume.concentration, &mut HaloBuffer::default());
    domain.parallel.sum_in_place(&mut entered.iter_mut().chain([&mut decayed]));
    Passed { entered, effluent: exchange.effluent(&plume.concentration), decayed, pace }
}
