//! All that crosses the domain's edge: patches, sources, end plates and wells.
//!
//! Each is a set of connections under a control. The rest of the solver asks for their flows and
//! derivatives, and never looks at the kind of control.

mod flow;
mod gauge;
mod head;
mod levels;
mod line_search;
mod open_well;
mod presence;
mod root;
mod schur;
mod shared_pressure;
mod wellbore;
mod wells;

use alloc::vec::Vec;

pub(super) use flow::{ConnectionFlow, Sides};
pub(crate) use gauge::Reading;
pub(super) use schur::{Elimination, ShareChanges};

use super::attempt::Attempt;
use super::cell_table::CellTable;
use super::equations::Correction;
use super::fluids::Fluids;
use super::frozen_face::FrozenFace;
use super::properties::CellProperties;
use crate::MAX_PHASES;
use crate::lanes::Lanes;
use crate::problem::{Connection, Control, HeldPressure, Problem, State};
use levels::Levels;
use presence::Presence;
use shared_pressure::SharedPressure;
use wells::Wells;

/// The case's patches, sources and wells during one step.
#[derive(Default)]
pub(super) struct Forcings {
    controls: Vec<Control>,
    /// For each forcing whose connections share a pressure, while it has a rate.
    shared: Vec<Option<SharedPressure>>,
    wells: Wells,
    levels: Levels,
    /// For each connection, if any is an outlet: the phases in its cell at the start of the step.
    /// Following the iterate would let a trace of a phase open and shut the outlet in turn.
    presence: Vec<[f64; MAX_PHASES]>,
}

/// A connection as a local solve sees it.
pub(super) struct FrozenConnection<const P: usize> {
    /// The mass that enters whatever the cell holds, kg.
    pub entering: Lanes<P>,
    /// For the rest of its flow.
    pub face: Option<FrozenFace<P>>,
}

impl Forcings {
    /// Sets up a step that starts at `time`, in `start`.
    pub fn begin<const P: usize>(&mut self, problem: &Problem, time: f64, start: &State, well_heads: &[f64]) {
        self.controls.clear();
        self.controls.extend(problem.controls_after(time));
        self.shared.clear();
        self.shared.resize(self.controls.len(), None);
        self.wells.begin::<P>(problem, time, start, well_heads);
        self.presence.clear();
        if problem.connections.iter().any(|connection| connection.outside.is_outlet) {
            self.presence.extend(problem.connections.iter().map(|connection| {
                let Presence(weights) = Presence::of(&CellProperties::<P>::new(problem, start, connection.row));
                core::array::from_fn(|a| weights.get(a).copied().unwrap_or(0.0))
            }));
        }
    }

    /// Finds each shared pressure in a state.
    pub fn follow<const P: usize>(&mut self, problem: &Problem, state: &State) {
        for (index, control) in self.controls.iter().enumerate() {
            if let Control::Injection(rates) = control
                && problem.shares_pressure[index]
            {
                self.shared[index] = SharedPressure::find::<P>(problem, index, rates, state);
            }
        }
        self.wells.follow::<P>(problem, state);
    }

    /// Gives each sealed, incompressible compartment of an iterate its level of pressure. All ranks call it together.
    pub fn settle_levels<const P: usize>(&mut self, &Attempt { problem, start, .. }: &Attempt, state: &mut State) {
        if problem.compartments.count() == 0 {
            return;
        }
        if !problem.compartments.with_wells.is_empty() {
            self.wells.gather::<P>(problem, state);
        }
        self.levels = Levels::settle(problem, &self.controls, &self.wells.all, start, state);
    }

    /// This rank's rows whose pressure the linear system must hold, for want of another level.
    pub fn pinned_rows(&self, problem: &Problem) -> Vec<usize> {
        self.levels.pinned_rows(problem, &self.wells.all)
    }

    /// The share of a correction to take; see [`line_search`]. All ranks call it together.
    pub fn step_length(&self, problem: &Problem, shortfalls: &[f64], correction: &Correction) -> f64 {
        line_search::step_length(problem, &self.wells, shortfalls, correction)
    }

    /// Whether the derivatives are to take a cell's mobility as fixed where a well injects into it.
    pub fn lag_injectivity(&mut self, lags: bool) {
        self.wells.lag_injectivity(lags);
    }

    /// What the next step needs to know of the wells.
    pub fn well_heads(&self, problem: &Problem) -> Vec<f64> {
        self.wells.heads(problem)
    }

    /// False while no pressure gives some well its rate.
    pub fn are_settled(&self) -> bool {
        self.wells.are_settled()
    }

    /// Adds to a system what the unknowns that connections share do to it. All ranks call it together.
    pub fn eliminate<const P: usize, const N: usize>(
        &self,
        attempt: &Attempt,
        state: &State,
        cells: &CellTable<P>,
        mut system: Elimination<N>,
    ) {
        let problem = attempt.problem;
        let mut was_open = alloc::vec![false; problem.connections.len()];
        system.shares.0.drain(..).for_each(|share| was_open[share.connection] = true);
        system.jacobian.eliminated.clear();
        for (forcing, shared) in self.shared.iter().enumerate() {
            shared.iter().for_each(|shared| shared.eliminate(attempt, forcing, cells, &was_open, &mut system));
        }
        let flow_of = |connection: &Connection| {
            self.coupled_flow(problem, connection, 1.0, 0.0, &cells.at(connection.row), state)
        };
        self.wells.eliminate(attempt, cells, &flow_of, &mut system);
    }

    /// As [`Self::flow`], with the derivatives of curves that read other phases' saturations.
    fn coupled_flow<const P: usize>(
        &self,
        problem: &Problem,
        connection: &Connection,
        dt: f64,
        correction: f64,
        cell: &CellProperties<P>,
        state: &State,
    ) -> ConnectionFlow<P> {
        let mut flow = self.flow(problem, connection, dt, correction, cell);
        for by in (0..P).filter(|_| P > 2 && problem.has_coupled_curves) {
            let crossed =
                self.flow(problem, connection, dt, correction, &cell.crossed(problem, state, connection.row, by));
            crossed.by_saturation.iter().for_each(|&more| flow.by_saturation[by] += more);
        }
        flow
    }

    /// The same, but that the derivatives are those of its forcing's whole flow.
    pub fn flow_in_total<const P: usize>(
        &self,
        problem: &Problem,
        connection: &Connection,
        dt: f64,
        correction: f64,
        state: &State,
    ) -> ConnectionFlow<P> {
        let cell = CellProperties::new(problem, state, connection.row);
        let flow = self.coupled_flow(problem, connection, dt, correction, &cell, state);
        match self.controls[connection.forcing] {
            Control::Well => self.wells.of(problem, connection.forcing).in_total(flow),
            _ => flow,
        }
    }

    /// Whether [`Self::follow`] does anything.
    pub fn follows_state(&self) -> bool {
        self.shared.iter().any(Option::is_some) || !self.wells.is_empty()
    }

    /// What leaves a cell through a connection in `dt`. `correction` is the non-orthogonal correction to its drop, in Pa.
    pub fn flow<const P: usize>(
        &self,
        problem: &Problem,
        connection: &Connection,
        dt: f64,
        correction: f64,
        cell: &CellProperties<P>,
    ) -> ConnectionFlow<P> {
        let fluids = Fluids::<P>::of(problem);
        match &self.controls[connection.forcing] {
            Control::Injection(rates) => {
                let rate = match &self.shared[connection.forcing] {
                    Some(shared) => shared.rate(connection, cell),
                    None => problem.injection(connection, rates),
                };
                ConnectionFlow::injection(&fluids, &rate, dt, cell)
            }
            Control::Withdrawal(rate) => ConnectionFlow::withdrawal(&fluids, dt * rate * connection.share, cell),
            Control::Well => self.wells.of(problem, connection.forcing).flow(problem, connection, dt, cell),
            Control::Pressure(held) => {
                let sides = Sides::new(problem, connection, held, cell);
                let dt_transmissibility = dt * connection.transmissibility;
                let presence =
                    connection.outside.is_outlet.then(|| Presence(Lanes::of(|a| self.presence[connection.index][a])));
                ConnectionFlow::held(&fluids, dt_transmissibility, correction, &sides, presence)
            }
        }
    }

    /// The two sides of a connection that is held at a pressure.
    pub fn sides<const P: usize>(
        &self,
        problem: &Problem,
        connection: &Connection,
        cell: &CellProperties<P>,
    ) -> Option<Sides<P>> {
        let Control::Pressure(held) = &self.controls[connection.forcing] else { return None };
        Some(Sides::new(problem, connection, held, cell))
    }

    /// Freezes a connection, given the mass that is to leave through it and what its share of a shared rate, or its
    /// well's pressure, is to gain.
    pub fn frozen<const P: usize>(
        &self,
        problem: &Problem,
        connection: &Connection,
        dt: f64,
        cell: &CellProperties<P>,
        leaving: Lanes<P>,
        share_change: f64,
    ) -> FrozenConnection<P> {
        let inward = |leaving: Lanes<P>| Lanes::of(|a| (-leaving[a]).max(0.0));
        let withdrawal = |total_flow: f64| {
            let face = FrozenFace {
                conductance: Lanes([dt; P]),
                total_flow,
                mobility_beyond: Lanes::ZERO,
                fixed_drop: Lanes::ZERO,
                capillary_weight: Lanes::ZERO,
            };
            FrozenConnection { entering: Lanes::ZERO, face: Some(face) }
        };
        match &self.controls[connection.forcing] {
            Control::Injection(_) => {
                let leaving = self.shared[connection.forcing].map_or(leaving, |shared| {
                    leaving
                        + ConnectionFlow::injection(&Fluids::of(problem), &shared.total, dt, cell).mass * share_change
                });
                FrozenConnection { entering: inward(leaving), face: None }
            }
            Control::Withdrawal(rate) => withdrawal(rate * connection.share),
            Control::Well => {
                let by_drop = self.wells.of(problem, connection.forcing).flow(problem, connection, dt, cell).by_drop;
                let leaving = leaving - by_drop * share_change;
                match (leaving * cell.specific_volume).sum() {
                    volume if volume > 0.0 => withdrawal(volume / dt),
                    _ => FrozenConnection { entering: inward(leaving), face: None },
                }
            }
            Control::Pressure(HeldPressure { plate: Some(_), .. }) => {
                FrozenConnection { entering: Lanes::ZERO - leaving, face: None }
            }
            Control::Pressure(held) => {
                let Sides { inside, outside, .. } = Sides::new(problem, connection, held, cell);
                let density = (inside.density + outside.density) * 0.5;
                let conductance = density * (dt * connection.transmissibility);
                let entering = if connection.outside.is_outlet { inward(leaving) } else { Lanes::ZERO };
                let face = FrozenFace {
                    conductance: conductance * cell.specific_volume,
                    total_flow: ((leaving + entering) / conductance).sum(),
                    mobility_beyond: outside.mobility,
                    fixed_drop: density * (inside.geopotential - outside.geopotential) + outside.capillary,
                    capillary_weight: Lanes::of(|a| f64::from(connection.outside.capillary[a].is_some())),
                };
                FrozenConnection { entering, face: Some(face) }
            }
        }
    }
}
