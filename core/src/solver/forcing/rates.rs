//! Each forcing's rates and pressure, as instruments there would show them.

use alloc::{vec, vec::Vec};
use itertools::izip;

use super::flow::{drop_for, head_to_face, phases};
use super::open_well::OpenWell;
use super::presence::Presence;
use super::wellbore::Mode;
use crate::MAX_PHASES;
use crate::ad::Duals;
use crate::lanes::Lanes;
use crate::problem::{Connection, Control};
use crate::solver::attempt::Attempt;
use crate::solver::model::{Cell, Model};

/// One forcing's rates and pressure, summed over all ranks.
#[derive(Clone, Copy, Default)]
pub(crate) struct ForcingRates {
    /// Each substance's mass rate into the rock, kg/s.
    pub entering: [f64; MAX_PHASES],
    /// Each substance's mass rate out of the rock, kg/s.
    pub leaving: [f64; MAX_PHASES],
    /// The rain that does not enter, kg/s.
    pub runoff: f64,
    /// On a patch the mean pressure, and in a well that at its datum, above the problem's offset, Pa.
    pub pressure: f64,
    /// Whether that pressure is given, and the rates follow from it.
    pub is_held: bool,
    /// The fraction of a flux patch on which the reference phase is absent.
    absent_fraction: f64,
    /// On a pressure patch that is given for an absent reference phase, how far it lies above the fluid's own, Pa.
    absent_excess: f64,
}

/// Sums the flows of each forcing's connections, which have these cells. All ranks call it together.
pub(super) fn sum<const P: usize, M: Model<P>>(
    attempt: &Attempt,
    cells: &[Cell<P, P>],
    flows: &[Duals<P, P>],
    wells: &[OpenWell],
    correction: &dyn Fn(&Connection) -> f64,
) -> Vec<ForcingRates> {
    let controls = &attempt.controls.of_forcings;
    let mut all = vec![ForcingRates::default(); controls.len()];
    for (connection, cell, flow) in izip!(attempt.connections.iter(), cells, flows) {
        let (control, rates) = (&controls[connection.forcing], &mut all[connection.forcing]);
        rates.add::<P, M>(connection, control, &cell.constant(), flow.value, correction(connection));
        if let Some((water, rain)) =
            control.held_pressure().and_then(|held| connection.rain(held, &attempt.medium.fluids))
        {
            let refused = rain + phases::<P, P, M>(*flow, connection, cell).value[water].min(0.0);
            rates.runoff += if refused > 1e-9 * rain { refused } else { 0.0 };
        }
    }
    attempt.domain.parallel.sum_in_place(&mut all.iter_mut().flat_map(ForcingRates::sums));
    // What one connection of a well gives to another never passes its head.
    for (OpenWell { point, .. }, layout) in wells.iter().zip(&attempt.connections.wells) {
        let rates = &mut all[layout.forcing];
        let net = (Lanes(rates.entering) - Lanes(rates.leaving)) * f64::from(point.mode != Mode::Stopped);
        [rates.entering, rates.leaving] = [1.0, -1.0].map(|way| net.0.map(|rate| (way * rate).max(0.0)));
        (rates.pressure, rates.is_held) = (point.level + point.rise, point.mode == Mode::Pressure);
    }
    // A pressure that is given for an absent phase lies above that of the fluid. Gauges that lack
    // the phase too are quoted on the same footing, so that the drop between them is the fluid's.
    let held = controls.iter().filter_map(Control::held_pressure).count();
    let excess = all.iter().map(|rates| rates.absent_excess).sum::<f64>() / held.max(1) as f64;
    for (rates, control) in all.iter_mut().zip(controls) {
        rates.pressure += rates.absent_fraction * excess;
        rates.is_held |= control.held_pressure().is_some();
    }
    all
}

impl ForcingRates {
    fn sums(&mut self) -> impl Iterator<Item = &mut f64> {
        let rest = [&mut self.runoff, &mut self.pressure, &mut self.absent_fraction, &mut self.absent_excess];
        self.entering.iter_mut().chain(&mut self.leaving).chain(rest)
    }

    fn add<const P: usize, M: Model<P>>(
        &mut self,
        connection: &Connection,
        control: &Control,
        cell: &Cell<P, 0>,
        leaving: Lanes<P>,
        correction: f64,
    ) {
        for a in 0..P {
            self.entering[a] += (-leaving[a]).max(0.0);
            self.leaving[a] += leaving[a].max(0.0);
        }
        // A phase that enters is there, however little of it the cell holds.
        let presence =
            Presence(Lanes([1.0; P]).when(Lanes::ZERO.exceeds(leaving), Presence::of(cell.mobility.value).0));
        let absent = connection.fraction * (1.0 - presence.0[P - 1]);
        let least_capillary = |capillary: Lanes<P>| (presence.highest(-capillary) * capillary).sum();
        match control {
            Control::Pressure(held) => {
                self.pressure += connection.fraction * (held.pressure + connection.head);
                if connection.outside.phase == P - 1 && absent > 0.0 {
                    let outside = Lanes::of(|a| connection.outside.capillary[a].unwrap_or(cell.capillary.value[a]));
                    self.absent_excess += absent * (least_capillary(outside) - connection.outside.entry_pressure);
                }
            }
            Control::Well => {}
            Control::Injection(_) | Control::Withdrawal(_) => {
                // The highest pressure in the cell, carried to the face by the total flux and total mobility.
                let highest = cell.pressure - least_capillary(cell.capillary.value);
                let drop = drop_for::<P, 0, M>(Duals::constant(leaving), connection, cell);
                self.pressure +=
                    connection.fraction * (highest + head_to_face(connection, cell) - drop + correction).value;
                self.absent_fraction += absent;
            }
        }
    }
}

/// What an iterate's residual tells of the errors in the rates.
pub(in crate::solver) struct RateBounds<const P: usize> {
    /// `Σ |r|` of each substance, and of the pressure equation, m³.
    pub residual: Lanes<P>,
    pub total_residual: f64,
    /// The volume that the step moves, m³.
    pub moved_volume: f64,
    /// A drop in pressure under this fraction of the pressure is measured against that.
    pub least_drop: f64,
}

/// The largest relative error of a rate or a pressure drop: the residual's bound on it, or if that is less, its change
/// since the iterate `before`, which is empty for the first.
pub(in crate::solver) fn rate_error<const P: usize>(
    &Attempt { medium, connections, tuning, dt, .. }: &Attempt,
    now: &[ForcingRates],
    before: &[ForcingRates],
    bounds: RateBounds<P>,
) -> f64 {
    let mut error = 0.0_f64;
    for (index, rates) in now.iter().enumerate() {
        let (is_patch, before) = (connections.is_patch[index], before.get(index));
        let density = |a: usize| {
            let density = &medium.fluids[a].density;
            Some(density.at(rates.pressure)).filter(|&at_patch| is_patch && at_patch > 0.0).unwrap_or(density.rho0)
        };
        let volumes = |of: &ForcingRates| Lanes::<P>::of(|a| dt * (of.entering[a] - of.leaving[a]) / density(a));
        let net = volumes(rates);
        let change = before.map_or(f64::INFINITY.into(), |before| (net - volumes(before)).abs());
        let least = tuning.least_rate_of_forcing * net.abs().sum() + tuning.least_rate_of_all * bounds.moved_volume;
        let bound = bounds.residual.max(bounds.total_residual.into());
        error = error.max((change.min(bound) / (net.abs() + least)).largest());
        if is_patch {
            let others = (0..now.len()).filter(|&other| other != index && connections.is_patch[other]);
            let drop = others.map(|other| (rates.pressure - now[other].pressure).abs()).reduce(f64::min);
            let least = bounds.least_drop * (medium.pressure_offset.abs() + rates.pressure.abs()) + f64::MIN_POSITIVE;
            let change = before.map_or(f64::INFINITY, |before| (rates.pressure - before.pressure).abs());
            let bound = bounds.residual.sum() / net.sum().abs();
            error = error.max(bound.min(change / (drop.unwrap_or(rates.pressure.abs()) + least)));
        }
    }
    error
}
