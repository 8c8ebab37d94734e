//! The mass of each substance that leaves a cell through one connection, kg/s, under each control but a well's.

use super::presence::Presence;
use crate::ad::{Dual, Duals, Real};
use crate::lanes::{Lanes, Mask};
use crate::laws::{CurveValues, Laws};
use crate::problem::{Connection, HeldPressure, InjectionRate, Outside, Unknowns};
use crate::solver::model::{Cell, Face, Model, darcy};

/// A cell with less mobility than this counts as having none, 1/(Pa s).
const NO_MOBILITY: f64 = 1e-100;

/// The mass rate of each phase that enters a cell, where it has that cell's densities.
pub(super) fn injected_phases<const P: usize>(rate: &InjectionRate, cell: &Cell<P, P>) -> Duals<P, P> {
    cell.density * Lanes(rate.volume).resized::<P>(0.0) + Lanes(rate.mass).resized::<P>(0.0)
}

/// `entering` is the connection's cell, with the solutes of what is injected.
pub(super) fn injection<const P: usize, M: Model<P>>(rate: &InjectionRate, entering: &Cell<P, P>) -> Duals<P, P> {
    -M::substances(entering, injected_phases(rate, entering))
}

/// The mass of each phase in the substances that are `leaving` through a connection.
pub(super) fn phases<const P: usize, const D: usize, M: Model<P>>(
    leaving: Duals<P, D>,
    connection: &Connection,
    cell: &Cell<P, D>,
) -> Duals<P, D> {
    let mut passing = *cell;
    for (solvent, given) in cell.pair.into_iter().zip(connection.dissolved).filter(|_| !M::IS_IMMISCIBLE) {
        if leaving.value[solvent] < 0.0 {
            passing.dissolved.set_lane(solvent, given.map_or(cell.solubility.lane(solvent), Dual::constant));
        }
    }
    M::phases(&passing, leaving)
}

/// Each phase's fraction of a cell's mobility.
fn fractional_flows<const P: usize, const D: usize>(cell: &Cell<P, D>) -> Duals<P, D> {
    cell.mobility / cell.mobility.sum().at_least(NO_MOBILITY)
}

/// The phases divide a volume rate by their mobilities.
pub(super) fn withdrawal<const P: usize, M: Model<P>>(volume: f64, cell: &Cell<P, P>) -> Duals<P, P> {
    M::substances(cell, fractional_flows(cell) * cell.density * volume)
}

/// What the weight of the moving fluid adds to a pressure between a cell's centre and its face, Pa.
pub(super) fn head_to_face<const P: usize, const D: usize>(connection: &Connection, cell: &Cell<P, D>) -> Dual<D> {
    (fractional_flows(cell) * cell.density).sum() * connection.geopotential_drop
}

/// The drop in potential that carries a given flow through a connection, Pa.
pub(super) fn drop_for<const P: usize, const D: usize, M: Model<P>>(
    leaving: Duals<P, D>,
    connection: &Connection,
    cell: &Cell<P, D>,
) -> Dual<D> {
    if connection.transmissibility == 0.0 || cell.mobility.value.sum() < NO_MOBILITY {
        return 0.0.into();
    }
    (phases::<P, D, M>(leaving, connection, cell) / cell.density).sum()
        / cell.mobility.sum()
        / connection.transmissibility
}

/// The two sides of a pressure boundary. Both have their derivatives by the variables of the cell inside.
pub(super) struct Sides<const P: usize> {
    pub inside: Cell<P, P>,
    pub outside: Cell<P, P>,
    /// The mobility of what would enter, 1/(Pa s). At an outlet, `outside` has none.
    inflow_mobility: Duals<P, P>,
}

impl<const P: usize> Sides<P> {
    pub fn new<M: Model<P>>(laws: &Laws<P>, connection: &Connection, held: &HeldPressure, cell: &Cell<P, P>) -> Self {
        let Outside { phase, entry_pressure, capillary, saturation, relperm, is_outlet, .. } = &connection.outside;
        let given = Duals::constant(Lanes::of(|a| capillary[a].unwrap_or(0.0)));
        let capillary = given.when(Mask::of(|a| capillary[a].is_some()), cell.capillary);
        let [saturation, relperm] = [saturation, relperm].map(|values| Duals::constant(Lanes(*values).resized(0.0)));
        let pressure = capillary.lane(*phase) + (held.pressure + connection.head + entry_pressure);
        let x = Unknowns { pressure, remainder: 0.0, saturation };
        let outside = M::cell(laws, connection.row, &x, CurveValues { relperm, capillary });
        let (mut inside, mut outside) = (*cell, M::refilled(laws, &outside, connection.dissolved));
        outside.geopotential -= connection.geopotential_drop;
        let inflow_mobility = outside.mobility;
        if *is_outlet {
            outside.mobility = Duals::constant(Lanes::ZERO);
        }
        if let Some(resistance) = held.plate {
            // A porous plate passes one phase, in series with the half of the cell before it. It holds that phase
            // alone, so its viscosity is the pure fluid's.
            for side in [&mut inside, &mut outside] {
                let viscosity = laws.fluids.viscosity(Duals::splat(side.pressure) - side.capillary);
                let of_porous_plate = viscosity * (resistance * connection.transmissibility / connection.area);
                side.mobility = side.mobility * Lanes::<P>::unit(*phase) / (side.mobility * of_porous_plate + 1.0);
            }
        }
        Self { inside, outside, inflow_mobility }
    }

    /// Water stands outside, but no more of it enters than this much rain, kg/s.
    pub fn limit_to_rain<M: Model<P>>(&mut self, face: Face<P>, (water, rain): (usize, f64)) {
        let Self { inside, outside, .. } = self;
        let ponded = -M::phase_masses(&darcy::flow(face, inside, outside), inside, outside).lane(water);
        if ponded.value > rain {
            outside.mobility.set_lane(water, outside.mobility.lane(water) * ponded.recip() * rain);
        }
    }

    /// Darcy's law to the outside. `presence` is given for an outlet, where the flow reverses only
    /// once no phase that is present pushes outwards, and then by the smallest drop.
    pub fn flow<M: Model<P>>(&self, face: Face<P>, presence: Option<Presence<P>>) -> Duals<P, P> {
        let leaving = M::flux(face, &self.inside, &self.outside);
        let Some(presence) = presence else { return leaving };
        let darcy::Flow { density, potential_drop, .. } = darcy::flow(face, &self.inside, &self.outside);
        let drop = (potential_drop * presence.highest(potential_drop.value)).sum();
        if drop.value >= 0.0 {
            return leaving;
        }
        leaving + M::substances(&self.outside, self.inflow_mobility * face.transmissibility * density * drop)
    }
}
