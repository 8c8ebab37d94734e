//! The flow through one connection under each kind of control, with its derivatives.

use super::presence::Presence;
use crate::lanes::{Lanes, Mask};
use crate::problem::{Connection, HeldPressure, InjectionRate, Outside, Problem};
use crate::solver::fluids::Fluids;
use crate::solver::flux::FaceFlux;
use crate::solver::properties::CellProperties;

/// The two sides of a pressure boundary. A capillary pressure that follows the cell's drops out of both.
pub(in crate::solver) struct Sides<const P: usize> {
    pub inside: CellProperties<P>,
    pub outside: CellProperties<P>,
    /// The derivative of the reference pressure outside by each saturation inside, Pa.
    pub outside_derivative: Lanes<P>,
    /// Of what would enter, 1/(Pa s).
    inflow_mobility: Lanes<P>,
}

impl<const P: usize> Sides<P> {
    pub(super) fn new(
        problem: &Problem,
        connection: &Connection,
        held: &HeldPressure,
        cell: &CellProperties<P>,
    ) -> Self {
        let Outside { phase, entry_pressure, capillary, mobility, is_outlet } = connection.outside;
        let fixed = Mask::of(|a| capillary[a].is_some());
        let mut inside = CellProperties {
            capillary: cell.capillary.when(fixed, Lanes::ZERO),
            capillary_derivative: cell.capillary_derivative.when(fixed, Lanes::ZERO),
            ..*cell
        };
        let pressure =
            held.pressure + connection.head + entry_pressure + capillary[phase].unwrap_or(cell.capillary[phase]);
        let fluids = Fluids::of(problem);
        let mut inflow_mobility = Lanes::of(|a| mobility[a]);
        if fluids.has_tables() {
            inflow_mobility = inflow_mobility * Lanes::of(|a| problem.relative_fluidity(a, pressure));
        }
        let mut outside = CellProperties {
            pressure,
            remainder: 0.0,
            geopotential: cell.geopotential - connection.fall,
            mobility: if is_outlet { Lanes::ZERO } else { inflow_mobility },
            mobility_derivative: Lanes::ZERO,
            capillary: Lanes::of(|a| capillary[a].unwrap_or(0.0)),
            capillary_derivative: Lanes::ZERO,
            density: fluids.density(pressure),
            specific_volume: cell.specific_volume,
        };
        let named = Lanes::unit(phase);
        if let Some(resistance) = held.plate {
            // The plate is in series with the half of the cell before it.
            for side in [&mut inside, &mut outside] {
                let fluidity = problem.fluids[phase].fluidity_at(side.pressure);
                let in_series = resistance * connection.transmissibility / (connection.area * fluidity);
                let share = 1.0 / (1.0 + in_series * side.mobility[phase]);
                side.mobility = side.mobility * named * share;
                side.mobility_derivative = side.mobility_derivative * named * (share * share);
            }
        }
        let outside_derivative = named * (cell.capillary_derivative - inside.capillary_derivative);
        Self { inside, outside, outside_derivative, inflow_mobility }
    }
}

/// The mass of each phase that leaves a cell through a connection, kg, and its derivatives.
pub(in crate::solver) struct ConnectionFlow<const P: usize> {
    pub mass: Lanes<P>,
    /// By the cell's pressure, kg/Pa.
    pub by_pressure: Lanes<P>,
    /// By the saturation of each phase in turn.
    pub by_saturation: [Lanes<P>; P],
    /// By a drop in potential that all phases share. It is zero where a rate is given.
    pub by_drop: Lanes<P>,
}

impl<const P: usize> ConnectionFlow<P> {
    pub(super) const NONE: Self =
        Self { mass: Lanes::ZERO, by_pressure: Lanes::ZERO, by_saturation: [Lanes::ZERO; P], by_drop: Lanes::ZERO };

    pub(super) fn injection(fluids: &Fluids<P>, rate: &InjectionRate, dt: f64, cell: &CellProperties<P>) -> Self {
        let volume = Lanes::of(|a| -dt * rate.volume[a]);
        let mass = volume * cell.density - Lanes::of(|a| dt * rate.mass[a]);
        Self { mass, by_pressure: volume * fluids.density_derivative(cell.pressure), ..Self::NONE }
    }

    /// The phases share `volume` by their mobilities.
    pub(super) fn withdrawal(fluids: &Fluids<P>, volume: f64, cell: &CellProperties<P>) -> Self {
        let total = cell.mobility.sum();
        if total == 0.0 {
            return Self::NONE;
        }
        let fraction = cell.mobility / total;
        let density = cell.density;
        let growth = fluids.mobility_growth(cell.pressure);
        let by_saturation = core::array::from_fn(|b| {
            (Lanes::unit(b) - fraction) * density * (volume * cell.mobility_derivative[b] / total)
        });
        Self {
            mass: fraction * density * volume,
            by_pressure: fraction
                * (fluids.density_derivative(cell.pressure) + density * (growth - (fraction * growth).sum()))
                * volume,
            by_saturation,
            ..Self::NONE
        }
    }

    /// Darcy's law to the outside. `presence` is given for an outlet, where the flow reverses only
    /// once no phase that is present pushes outwards, and then by the smallest drop.
    pub(super) fn held(
        fluids: &Fluids<P>,
        dt_transmissibility: f64,
        correction: f64,
        Sides { inside, outside, outside_derivative, inflow_mobility }: &Sides<P>,
        presence: Option<Presence<P>>,
    ) -> Self {
        let fall = inside.geopotential - outside.geopotential;
        let mut face = FaceFlux::new(fluids, dt_transmissibility, correction, inside, outside);
        if let Some(first) = fluids.table_slopes(inside.pressure)
            && let Some(second) = fluids.table_slopes(outside.pressure)
        {
            face.add_table_slopes(dt_transmissibility, fall, [&first, &second]);
        }
        let mut by_outside = face.by_second.pressure;
        let mut flow = Self {
            mass: face.mass,
            by_pressure: face.by_first.pressure,
            by_drop: face.mobility * face.density * dt_transmissibility,
            ..Self::NONE
        };
        (0..P).for_each(|a| flow.by_saturation[a][a] = face.by_first.saturation[a]);
        if let Some(weights) = presence.map(|presence| presence.highest(face.potential_drop))
            && let drop @ ..0.0 = (weights * face.potential_drop).sum()
        {
            let transport = *inflow_mobility * dt_transmissibility;
            let by_drop = transport * face.density;
            let through_density = |side: &CellProperties<P>| {
                let derivative = fluids.density_derivative(side.pressure);
                transport * derivative * (0.5 * drop) + by_drop * (0.5 * (weights * derivative).sum() * fall)
            };
            flow.mass += by_drop * drop;
            flow.by_pressure = flow.by_pressure + through_density(inside) + by_drop;
            flow.by_drop += by_drop;
            let through_viscosity = by_drop * fluids.mobility_growth(outside.pressure) * drop;
            by_outside = by_outside + through_density(outside) + through_viscosity - by_drop;
            for b in 0..P {
                flow.by_saturation[b] = flow.by_saturation[b] - by_drop * (weights[b] * inside.capillary_derivative[b]);
            }
        }
        (0..P).for_each(|b| flow.by_saturation[b] += by_outside * outside_derivative[b]);
        flow
    }

    /// The mass that leaves after a small change of the cell's pressure and saturations.
    pub fn after(&self, pressure: f64, saturation: Lanes<P>) -> Lanes<P> {
        (0..P).fold(self.mass + self.by_pressure * pressure, |mass, b| mass + self.by_saturation[b] * saturation[b])
    }
}
