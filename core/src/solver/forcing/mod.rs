//! All that crosses the domain's edge: patches, sources, end plates and wells.
//!
//! Each is a set of connections under a control. The rest of the solver asks for their flows and
//! derivatives, and never looks at the kind of control.

mod end_plate;
mod flow;
mod frozen;
mod head;
mod levels;
mod line_search;
mod open_well;
mod presence;
mod rates;
mod response;
mod root;
mod shared;
mod wellbore;
mod wells;

use alloc::{vec, vec::Vec};
use core::marker::PhantomData;

pub(super) use frozen::FrozenFace;
pub(crate) use rates::ForcingRates;
pub(super) use rates::{RateBounds, rate_error};
pub(super) use shared::SharedUnknowns;

use super::attempt::Attempt;
use super::equations::Correction;
use super::model::{Cell, Face, Model, darcy};
use crate::ad::{Dual, Duals};
use crate::lanes::Lanes;
use crate::laws::Laws;
use crate::problem::{Connection, Connections, Control, HeldPressure, Medium, State};
use end_plate::EndPlate;
use flow::Sides;
use levels::Levels;
use presence::Presence;
use wells::Wells;

/// Whether a well may change its control, or a pinned row its level, from one iterate to the next.
pub(super) fn may_switch(attempt: &Attempt) -> bool {
    !attempt.connections.wells.is_empty() || attempt.domain.compartments.count() > 0
}

/// The case's patches, sources and wells during one step.
pub(super) struct Forcings<const P: usize, M> {
    /// The cell behind each connection, in the state that was last [solved](Self::solve) for.
    pub cells: Vec<Cell<P, P>>,
    /// The mass of each substance that leaves through each connection, kg/s. Its derivatives are by the cell's
    /// variables, with the unknowns that connections share held fixed.
    pub flows: Vec<Duals<P, P>>,
    /// Those flows, summed for each forcing.
    pub rates: Vec<ForcingRates>,
    pub shared: SharedUnknowns<P>,
    /// Each connection's [`Face::mixing`]; empty if nothing spreads.
    pub mixing: Vec<[f64; 2]>,
    /// Whether the derivatives of what wells inject leave out those of their cells' mobilities.
    pub lags_injectivity: bool,
    /// For each forcing that has an end plate, while it has a rate.
    end_plates: Vec<Option<EndPlate>>,
    /// For each connection, whether its end plate fed it in the last linear system.
    was_fed: Vec<bool>,
    wells: Wells,
    levels: Levels,
    /// For each connection, if any is an outlet: the phases in its cell at the start of the step.
    /// Taking them from the iterate would let a trace of a phase open and shut the outlet in turn.
    presence: Vec<Presence<P>>,
    model: PhantomData<fn() -> M>,
}

impl<const P: usize, M: Model<P>> Forcings<P, M> {
    pub fn new() -> Self {
        Self {
            cells: Vec::new(),
            flows: Vec::new(),
            rates: Vec::new(),
            shared: SharedUnknowns::default(),
            mixing: Vec::new(),
            lags_injectivity: false,
            end_plates: Vec::new(),
            was_fed: Vec::new(),
            wells: Wells::default(),
            levels: Levels::default(),
            presence: Vec::new(),
            model: PhantomData,
        }
    }

    /// Makes the choices that hold throughout a step. All ranks call it together.
    pub fn begin(&mut self, attempt: &Attempt) {
        self.lags_injectivity = false;
        let has_outlet = attempt.connections.iter().any(|connection| connection.outside.is_outlet);
        if has_outlet || !attempt.connections.wells.is_empty() {
            self.evaluate_cells(attempt, attempt.start);
            self.presence = self.cells.iter().map(|cell| Presence::of(cell.mobility.value)).collect();
            self.wells.begin::<P, M>(attempt, &self.cells);
        }
    }

    fn evaluate_cells(&mut self, attempt: &Attempt, state: &State) {
        let laws = &attempt.medium.laws();
        self.cells.clear();
        self.cells.extend(attempt.connections.iter().map(|connection| M::cell_in(laws, state, connection.row)));
    }

    /// Finds the pressure of each end plate and well in a state. All ranks call it together.
    pub fn solve(&mut self, attempt: &Attempt, state: &State) {
        self.evaluate_cells(attempt, state);
        let end_plate = |(forcing, control): (usize, &Control)| {
            let rates = control.injection().filter(|_| attempt.connections.has_end_plate[forcing])?;
            EndPlate::solve(attempt, forcing, rates, &self.cells)
        };
        self.end_plates = attempt.controls.of_forcings.iter().enumerate().map(end_plate).collect();
        self.wells.gather::<P, M>(attempt, &self.cells);
        self.wells.all.iter_mut().for_each(|well| well.solve());
        self.shared = SharedUnknowns::default();
    }

    /// Fills in the flows and the rates, with these non-orthogonal corrections, Pa. All ranks call it together.
    pub fn evaluate_flows(&mut self, attempt: &Attempt, correction: &dyn Fn(&Connection) -> f64) {
        let (laws, mut flows) = (&attempt.medium.laws(), core::mem::take(&mut self.flows));
        flows.clear();
        flows.extend(
            attempt
                .connections
                .iter()
                .zip(&self.cells)
                .map(|(connection, cell)| self.flow(attempt, laws, connection, cell, correction(connection).into())),
        );
        self.flows = flows;
        self.rates = rates::sum::<P, M>(attempt, &self.cells, &self.flows, &self.wells.all, correction);
    }

    /// The mass of each substance that leaves a cell through a connection, kg/s. `correction` is the non-orthogonal
    /// correction to its drop in potential, Pa.
    pub fn flow(
        &self,
        attempt: &Attempt,
        laws: &Laws<P>,
        connection: &Connection,
        cell: &Cell<P, P>,
        correction: Dual<P>,
    ) -> Duals<P, P> {
        let mixing = self.mixing.get(connection.index).copied().unwrap_or_default();
        match &attempt.controls.of_forcings[connection.forcing] {
            Control::Injection(rates) => {
                let entering = &M::refilled(laws, cell, connection.dissolved);
                let injected = match &self.end_plates[connection.forcing] {
                    Some(plate) => flow::injection::<P, M>(&plate.total, entering) * plate.fraction(connection, cell),
                    None => flow::injection::<P, M>(&connection.injection(rates), entering),
                };
                if M::IS_IMMISCIBLE {
                    injected
                } else {
                    injected + M::flux(Face { mixing, ..Face::new(0.0, 0.0) }, cell, entering)
                }
            }
            Control::Withdrawal(rate) => flow::withdrawal::<P, M>(rate * connection.fraction, cell),
            Control::Well => self.wells.of(attempt, connection).flow::<P, M>(connection, cell, self.lags_injectivity),
            Control::Pressure(held) => {
                let face = Face { transmissibility: connection.transmissibility, correction, mixing };
                let presence = connection.outside.is_outlet.then(|| self.presence[connection.index]);
                let mut sides = Sides::new::<M>(laws, connection, held, cell);
                connection
                    .rain(held, &attempt.medium.fluids)
                    .into_iter()
                    .for_each(|rain| sides.limit_to_rain::<M>(face, rain));
                sides.flow::<M>(face, presence)
            }
        }
    }

    /// The mass of each phase that leaves through a connection, kg/s.
    pub fn phase_flows(&self, connection: &Connection) -> Lanes<P> {
        let (leaving, cell) =
            (Duals::constant(self.flows[connection.index].value), self.cells[connection.index].constant());
        flow::phases::<P, 0, M>(leaving, connection, &cell).value
    }

    /// A connection's part in the whole flow of its forcing. A well answers a change in one cell in all of them.
    pub fn in_total(&self, attempt: &Attempt, connection: &Connection, flow: Duals<P, P>) -> Duals<P, P> {
        match attempt.controls.of_forcings[connection.forcing] {
            Control::Well => self.wells.of(attempt, connection).in_total(flow),
            _ => flow,
        }
    }

    /// The drop in potential across a connection, without the correction, Pa. Where a pressure is held it is the mean
    /// of the phases' drops with these weights, and elsewhere the drop that carries the flow.
    pub fn potential_drop(
        &self,
        attempt: &Attempt,
        laws: &Laws<P>,
        connection: &Connection,
        weights: Lanes<P>,
    ) -> Dual<P> {
        let cell = &self.cells[connection.index];
        let Control::Pressure(held @ HeldPressure { rain: None, .. }) =
            &attempt.controls.of_forcings[connection.forcing]
        else {
            return flow::drop_for::<P, P, M>(self.flow(attempt, laws, connection, cell, 0.0.into()), connection, cell);
        };
        let Sides { inside, outside, .. } = Sides::new::<M>(laws, connection, held, cell);
        (darcy::flow(Face::new(0.0, 0.0), &inside, &outside).potential_drop * weights).sum()
    }

    /// Fills in how the unknowns that connections share answer their cells. All ranks call it together.
    pub fn linearise(&mut self, attempt: &Attempt) {
        let was_fed = core::mem::replace(&mut self.was_fed, vec![false; self.cells.len()]);
        let mut shared = SharedUnknowns::default();
        self.end_plates
            .iter()
            .flatten()
            .for_each(|plate| plate.linearise::<P, M>(attempt, &self.cells, &was_fed, &mut shared));
        shared.terms.iter().for_each(|term| self.was_fed[term.connection] = attempt.tuning.tracks_fed_faces);
        self.wells.linearise(attempt, &self.flows, &mut shared);
        self.shared = shared;
    }

    /// Gives each sealed, incompressible compartment of an iterate its level of pressure. All ranks call it together.
    pub fn settle_levels(&mut self, attempt: &Attempt, state: &mut State) {
        let mut inflows = Vec::new();
        if !attempt.domain.compartments.with_wells.is_empty() {
            self.evaluate_cells(attempt, state);
            self.wells.gather::<P, M>(attempt, &self.cells);
            let (controls, fluids) = (&attempt.controls.of_forcings, &attempt.medium.fluids);
            inflows.extend(attempt.connections.iter().map(|each| each.given_inflow(&controls[each.forcing], fluids)));
        }
        if attempt.domain.compartments.count() > 0 {
            self.levels = Levels::settle(attempt, &self.wells.all, &inflows, state);
        }
    }

    /// This rank's rows whose pressure the linear system must hold, for want of another level.
    pub fn pinned_rows(&self, attempt: &Attempt) -> Vec<usize> {
        self.levels.pinned_rows(attempt, &self.wells.all)
    }

    /// The fraction of a correction to take; see [`line_search`]. `outflow` gives the volume rate by which a row is out
    /// of balance, m³/s. All ranks call it together.
    pub fn step_length(&self, attempt: &Attempt, correction: &Correction, outflow: &dyn Fn(usize) -> f64) -> f64 {
        if self.wells.all.is_empty() {
            1.0
        } else {
            line_search::step_length(attempt, &self.wells, correction, outflow)
        }
    }

    /// What the next step needs to know of the wells.
    pub fn well_heads(&self, medium: &Medium, connections: &Connections) -> Vec<f64> {
        self.wells
            .all
            .iter()
            .zip(&connections.wells)
            .flat_map(|(well, layout)| well.next_heads(medium, layout))
            .collect()
    }

    /// False while no pressure gives some well its rate.
    pub fn are_settled(&self) -> bool {
        self.wells.all.iter().all(|well| well.is_settled)
    }

    /// A connection as a local solve sees it, if this much is to leave through it, kg/s.
    pub fn frozen(
        &self,
        attempt: &Attempt,
        laws: &Laws<P>,
        connection: &Connection,
        leaving: Lanes<P>,
    ) -> frozen::FrozenConnection<P> {
        frozen::connection::<P, M>(attempt, laws, connection, &self.cells[connection.index], leaving * attempt.dt)
    }
}
