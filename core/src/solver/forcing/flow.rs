//! The flow through one connection under each kind of control, with its derivatives.

use super::presence::Presence;
use crate::lanes::{Lanes, Mask};
use crate::mesh::dot;
use crate::problem::{Connection, HeldPressure, InjectionRate, Problem};
use crate::solver::flux::{Cell, Densities, FaceFlux};

/// The two sides of a pressure boundary. A capillary pressure that follows the cell's drops out of both.
pub(in crate::solver) struct Sides<const P: usize> {
    pub inside: Cell<P>,
    pub outside: Cell<P>,
    /// The derivative of the reference pressure outside by each saturation inside, Pa.
    pub outside_slope: Lanes<P>,
}

impl<const P: usize> Sides<P> {
    pub(super) fn new(problem: &Problem, connection: &Connection, held: &HeldPressure, cell: &Cell<P>) -> Self {
        let fixed = Mask::of(|a| held.capillary[a].is_some());
        let inside = Cell {
            capillary: cell.capillary.when(fixed, Lanes::ZERO),
            capillary_slope: cell.capillary_slope.when(fixed, Lanes::ZERO),
            ..*cell
        };
        let outside = Cell {
            pressure: held.pressure
                + connection.head
                + held.capillary[held.phase].unwrap_or(cell.capillary[held.phase]),
            remainder: 0.0,
            height: cell.height - dot(problem.case.gravity, connection.offset),
            mobility: Lanes::of(|a| if connection.is_outlet { 0.0 } else { connection.inflow_mobility[a] }),
            mobility_slope: Lanes::ZERO,
            capillary: Lanes::of(|a| held.capillary[a].unwrap_or(0.0)),
            capillary_slope: Lanes::ZERO,
            specific_volume: cell.specific_volume,
        };
        let named = Lanes::of(|a| f64::from(a == held.phase));
        Self { inside, outside, outside_slope: named * (cell.capillary_slope - inside.capillary_slope) }
    }
}

/// The mass of each phase that leaves a cell through a connection, kg, and its derivatives.
pub(in crate::solver) struct ConnectionFlow<const P: usize> {
    pub mass: Lanes<P>,
    pub by_pressure: Lanes<P>,
    /// By the saturation of each phase in turn.
    pub by_saturation: [Lanes<P>; P],
    /// By a drop in potential that all phases share. It is zero where a rate is given.
    pub by_drop: Lanes<P>,
}

impl<const P: usize> ConnectionFlow<P> {
    const NONE: Self =
        Self { mass: Lanes::ZERO, by_pressure: Lanes::ZERO, by_saturation: [Lanes::ZERO; P], by_drop: Lanes::ZERO };

    pub(super) fn injection(densities: &Densities<P>, rate: &InjectionRate, dt: f64, cell: &Cell<P>) -> Self {
        let volume = Lanes::of(|a| -dt * rate.volume[a]);
        let mass = volume * densities.at(cell.pressure) - Lanes::of(|a| dt * rate.mass[a]);
        Self { mass, by_pressure: volume * densities.psi, ..Self::NONE }
    }

    /// The phases share `volume` by their mobilities.
    pub(super) fn withdrawal(densities: &Densities<P>, volume: f64, cell: &Cell<P>) -> Self {
        let total = cell.mobility.sum();
        if total == 0.0 {
            return Self::NONE;
        }
        let fraction = cell.mobility / total;
        let density = densities.at(cell.pressure);
        let by_saturation = core::array::from_fn(|b| {
            (Lanes::of(|a| f64::from(a == b)) - fraction) * density * (volume * cell.mobility_slope[b] / total)
        });
        Self {
            mass: fraction * density * volume,
            by_pressure: fraction * densities.psi * volume,
            by_saturation,
            ..Self::NONE
        }
    }

    /// Darcy's law to the outside. `presence` is given for an outlet, where the flow reverses only
    /// once no phase that is present pushes outwards, and then by the least pull.
    pub(super) fn held(
        densities: &Densities<P>,
        conductance: f64,
        skew: f64,
        Sides { inside, outside, outside_slope }: &Sides<P>,
        connection: &Connection,
        presence: Option<Presence<P>>,
    ) -> Self {
        let face = FaceFlux::new(densities, conductance, skew, inside, outside);
        let mut by_outside = face.by_second.pressure;
        let mut flow = Self {
            mass: face.mass,
            by_pressure: face.by_first.pressure,
            by_drop: face.mobility * face.density * conductance,
            ..Self::NONE
        };
        (0..P).for_each(|a| flow.by_saturation[a][a] = face.by_first.saturation[a]);
        if let Some(weights) = presence.map(|presence| presence.highest(face.potential))
            && let drop @ ..0.0 = (weights * face.potential).sum()
        {
            let ease = Lanes::of(|a| connection.inflow_mobility[a] * conductance);
            let stiffness = ease * face.density;
            let buoyancy = 0.5 * (weights * densities.psi).sum() * (inside.height - outside.height);
            let swelling = ease * densities.psi * (0.5 * drop) + stiffness * buoyancy;
            flow.mass = flow.mass + stiffness * drop;
            flow.by_pressure = flow.by_pressure + swelling + stiffness;
            flow.by_drop = flow.by_drop + stiffness;
            by_outside = by_outside + swelling - stiffness;
            for b in 0..P {
                flow.by_saturation[b] = flow.by_saturation[b] - stiffness * (weights[b] * inside.capillary_slope[b]);
            }
        }
        (0..P).for_each(|b| flow.by_saturation[b] = flow.by_saturation[b] + by_outside * outside_slope[b]);
        flow
    }

    /// The mass that leaves after a small change of the cell's pressure and saturations.
    pub fn after(&self, pressure: f64, saturation: &[f64; P]) -> Lanes<P> {
        (0..P).fold(self.mass + self.by_pressure * pressure, |mass, b| mass + self.by_saturation[b] * saturation[b])
    }
}
