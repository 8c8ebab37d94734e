//! All that crosses the domain's edge: patches, sources and end plates.
//!
//! Each is a set of connections under a control. The rest of the solver asks for their flows and
//! derivatives, and never looks at the kind of control.

mod flow;
mod gauge;
mod presence;
mod shared_pressure;

use alloc::vec::Vec;

pub(super) use flow::{ConnectionFlow, Sides};
pub(crate) use gauge::Reading;
pub(super) use shared_pressure::SchurRows;

use super::flux::{Cell, densities};
use super::local::Contact;
use crate::MAX_PHASES;
use crate::lanes::Lanes;
use crate::problem::{Connection, Control, Problem, State};
use presence::Presence;
use shared_pressure::SharedPressure;

/// The case's patches and sources during one step.
#[derive(Default)]
pub(super) struct Forcings {
    controls: Vec<Control>,
    /// For each forcing whose connections share a pressure, while it has a rate.
    shared: Vec<Option<SharedPressure>>,
    /// For each connection, if any is an outlet: the phases in its cell at the start of the step.
    /// Following the iterate would let a trace of a phase open and shut the outlet in turn.
    presence: Vec<[f64; MAX_PHASES]>,
}

impl Forcings {
    /// Sets up a step that starts at `time`, in `start`.
    pub fn begin<const P: usize>(&mut self, problem: &Problem, time: f64, start: &State) {
        self.controls.clear();
        self.controls.extend(problem.controls_after(time));
        self.shared.clear();
        self.shared.resize(self.controls.len(), None);
        self.presence.clear();
        if problem.connections.iter().any(|connection| connection.is_outlet) {
            self.presence.extend(problem.connections.iter().map(|connection| {
                let Presence(weights) = Presence::of(&Cell::<P>::new(problem, start, connection.row));
                core::array::from_fn(|a| weights.get(a).copied().unwrap_or(0.0))
            }));
        }
    }

    /// Finds each shared pressure in a state.
    pub fn follow<const P: usize>(&mut self, problem: &Problem, state: &State) {
        for (index, forcing) in problem.case.forcings.iter().enumerate() {
            if let Control::Injection(rates) = &self.controls[index]
                && crate::FULL
                && forcing.shares_pressure
            {
                self.shared[index] = SharedPressure::find::<P>(problem, index, rates, state);
            }
        }
    }

    /// Whether [`Self::follow`] does anything.
    pub fn follows_state(&self) -> bool {
        self.shared.iter().any(Option::is_some)
    }

    /// What leaves a cell through a connection in `dt`. `skew` is the non-orthogonal correction to its drop, in Pa.
    pub fn flow<const P: usize>(
        &self,
        problem: &Problem,
        connection: &Connection,
        dt: f64,
        skew: f64,
        cell: &Cell<P>,
    ) -> ConnectionFlow<P> {
        let densities = densities::<P>(problem);
        match &self.controls[connection.forcing] {
            Control::Injection(rates) => {
                let rate = match &self.shared[connection.forcing] {
                    Some(shared) if crate::FULL => shared.rate(problem, connection, cell),
                    _ => problem.injection(connection, rates),
                };
                ConnectionFlow::injection(&densities, &rate, dt, cell)
            }
            Control::Withdrawal(rate) => ConnectionFlow::withdrawal(&densities, dt * rate * connection.share, cell),
            Control::Pressure(held) => {
                let sides = Sides::new(problem, connection, held, cell);
                let conductance = dt * connection.transmissibility;
                let presence =
                    connection.is_outlet.then(|| Presence(Lanes::of(|a| self.presence[connection.index][a])));
                ConnectionFlow::held(&densities, conductance, skew, &sides, connection, presence)
            }
        }
    }

    /// The two sides of a connection that is held at a pressure.
    pub fn sides<const P: usize>(
        &self,
        problem: &Problem,
        connection: &Connection,
        cell: &Cell<P>,
    ) -> Option<Sides<P>> {
        let Control::Pressure(held) = &self.controls[connection.forcing] else { return None };
        Some(Sides::new(problem, connection, held, cell))
    }

    /// A connection as a local solve sees it, given the mass that is to leave through it and what its
    /// share of a shared rate is to gain: the mass that
    /// enters whatever the cell holds, and a contact for the rest.
    pub fn frozen<const P: usize>(
        &self,
        problem: &Problem,
        connection: &Connection,
        dt: f64,
        cell: &Cell<P>,
        (leaving, share_change): (Lanes<P>, f64),
    ) -> (Lanes<P>, Option<Contact<P>>) {
        let mut contact = Contact {
            conductance: Lanes([dt; P]),
            total: 0.0,
            mobility_beyond: Lanes::ZERO,
            pull: Lanes::ZERO,
            suction: Lanes::ZERO,
        };
        match &self.controls[connection.forcing] {
            Control::Injection(_) => {
                let whole = |shared: SharedPressure| {
                    ConnectionFlow::injection(&densities(problem), &shared.total, dt, cell).mass
                };
                let leaving =
                    self.shared[connection.forcing].map_or(leaving, |shared| leaving + whole(shared) * share_change);
                (Lanes::of(|a| (-leaving[a]).max(0.0)), None)
            }
            Control::Withdrawal(rate) => (Lanes::ZERO, Some(Contact { total: rate * connection.share, ..contact })),
            Control::Pressure(held) => {
                let Sides { inside, outside, .. } = Sides::new(problem, connection, held, cell);
                let density = densities::<P>(problem).at(inside.pressure.midpoint(outside.pressure));
                let conductance = density * (dt * connection.transmissibility);
                let entering = Lanes::of(|a| if connection.is_outlet { (-leaving[a]).max(0.0) } else { 0.0 });
                contact.conductance = conductance * cell.specific_volume;
                contact.total = ((leaving + entering) / conductance).sum();
                contact.mobility_beyond = outside.mobility;
                contact.pull = density * (inside.height - outside.height) + outside.capillary;
                contact.suction = Lanes::of(|a| f64::from(held.capillary[a].is_some()));
                (entering, Some(contact))
            }
        }
    }
}
