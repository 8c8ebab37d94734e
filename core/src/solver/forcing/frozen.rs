//! A face or a connection as a local solve sees it: its total flow, and all that lies beyond it, are fixed.

use super::flow::Sides;
use crate::lanes::Lanes;
use crate::laws::Laws;
use crate::problem::{Connection, Control, HeldPressure};
use crate::solver::attempt::Attempt;
use crate::solver::model::{Cell, Model};

pub(in crate::solver) struct FrozenFace<const P: usize> {
    /// `Δt · T`, times the density on the face over that in the cell, m³ s.
    pub conductance: Lanes<P>,
    /// The volume of all phases that leaves, over the conductance: `Σ λ ΔΦ`, 1/s.
    pub total_flow: f64,
    /// In 1/(Pa s).
    pub mobility_beyond: Lanes<P>,
    /// What gravity and the capillary pressure beyond add to each phase's drop in potential, Pa.
    pub fixed_drop: Lanes<P>,
    /// One where the cell's own capillary pressure counts against that, else zero.
    pub capillary_weight: Lanes<P>,
}

pub(in crate::solver) struct FrozenConnection<const P: usize> {
    /// The mass that enters whatever the cell holds, kg.
    pub entering: Lanes<P>,
    /// The rest of its flow.
    pub face: Option<FrozenFace<P>>,
}

/// `leaving` is the mass that is to leave through the connection in the step, kg.
pub(super) fn connection<const P: usize, M: Model<P>>(
    attempt: &Attempt,
    laws: &Laws<P>,
    connection: &Connection,
    cell: &Cell<P, P>,
    leaving: Lanes<P>,
) -> FrozenConnection<P> {
    let (inward, volume) = ((-leaving).max(Lanes::ZERO), (leaving / cell.density.value).sum());
    match &attempt.controls.of_forcings[connection.forcing] {
        Control::Withdrawal(_) | Control::Well if volume > 0.0 => {
            let [mobility_beyond, fixed_drop, capillary_weight] = [Lanes::ZERO; 3];
            let (conductance, total_flow) = (attempt.dt.into(), volume / attempt.dt);
            let face = FrozenFace { conductance, total_flow, mobility_beyond, fixed_drop, capillary_weight };
            FrozenConnection { entering: Lanes::ZERO, face: Some(face) }
        }
        Control::Injection(_) | Control::Withdrawal(_) | Control::Well => {
            FrozenConnection { entering: inward, face: None }
        }
        Control::Pressure(HeldPressure { plate: Some(_), .. } | HeldPressure { rain: Some(_), .. }) => {
            FrozenConnection { entering: -leaving, face: None }
        }
        Control::Pressure(held) => {
            let Sides { inside, outside, .. } = Sides::new::<M>(laws, connection, held, cell);
            let density = (inside.density + outside.density).value * 0.5;
            let conductance = density * (attempt.dt * connection.transmissibility);
            let entering = if connection.outside.is_outlet { inward } else { Lanes::ZERO };
            let is_given = Lanes::of(|a| f64::from(connection.outside.capillary[a].is_some()));
            let face = FrozenFace {
                conductance: conductance / cell.density.value,
                total_flow: ((leaving + entering) / conductance).sum(),
                mobility_beyond: outside.mobility.value,
                fixed_drop: density * connection.geopotential_drop + outside.capillary.value * is_given,
                capillary_weight: is_given,
            };
            FrozenConnection { entering, face: Some(face) }
        }
    }
}
