//! What each boundary or source holds fixed during a step.

use alloc::vec::Vec;

use super::{Connection, WellControl};
use crate::MAX_PHASES;
use crate::case::{Condition, Forcing, Measure, Surface, Well};
use crate::error::Reason;
use crate::lanes::Lanes;
use crate::laws::Fluid;
use crate::problem::{Problem, State};

/// Each phase's rate, as the case measures it.
pub(crate) type InjectedRates = [(Measure, f64); MAX_PHASES];

/// What holds the forcings during one step.
#[derive(Default)]
pub(crate) struct Controls {
    pub of_forcings: Vec<Control>,
    pub of_wells: Vec<WellControl>,
}

/// A forcing's schedules, read at one time.
#[derive(Clone, Copy)]
pub(crate) enum Control {
    Injection(InjectedRates),
    /// Of all phases together, m³/s.
    Withdrawal(f64),
    Pressure(HeldPressure),
    /// A well's control is a [`WellControl`].
    Well,
}

#[derive(Clone, Copy)]
pub(crate) struct HeldPressure {
    /// Above the problem's pressure offset and before the hydrostatic head, Pa.
    pub pressure: f64,
    /// If a porous plate passes only the phase whose pressure that is: its thickness over its permeability, 1/m.
    pub plate: Option<f64>,
    /// If it is the atmosphere's: the phase that rains, and how fast, m/s.
    pub rain: Option<(usize, f64)>,
}

/// What is injected of each phase: a volume rate, m³/s, and a mass rate on top of it, kg/s.
#[derive(Clone, Copy, Default)]
pub(crate) struct InjectionRate {
    pub volume: [f64; MAX_PHASES],
    pub mass: [f64; MAX_PHASES],
}

impl Control {
    pub fn injection(&self) -> Option<&InjectedRates> {
        if let Self::Injection(rates) = self { Some(rates) } else { None }
    }

    pub fn held_pressure(&self) -> Option<&HeldPressure> {
        if let Self::Pressure(held) = self { Some(held) } else { None }
    }
}

impl Connection {
    /// Its part of a forcing's rates, by its area or its volume.
    pub fn injection(&self, rates: &InjectedRates) -> InjectionRate {
        let mut injected = InjectionRate::default();
        for (a, &(measure, rate)) in rates.iter().enumerate() {
            match measure {
                Measure::DarcyVelocity => injected.volume[a] = rate * self.area,
                Measure::InterstitialVelocity => injected.volume[a] = rate * self.area * self.porosity,
                Measure::Rate => injected.volume[a] = rate * self.fraction,
                Measure::MassRate => injected.mass[a] = rate * self.fraction,
            }
        }
        injected
    }

    /// The phase that rains on it, and how much, kg/s.
    pub fn rain(&self, held: &HeldPressure, fluids: &[Fluid]) -> Option<(usize, f64)> {
        let (water, rate) = held.rain?;
        Some((water, rate * self.outside.catchment * fluids[water].density.at(held.pressure + self.head)))
    }

    /// The volume rate of each phase that it injects, m³/s, where none is compressible.
    pub fn injected_volumes(&self, rates: &InjectedRates, fluids: &[Fluid]) -> impl Iterator<Item = f64> {
        let InjectionRate { volume, mass } = self.injection(rates);
        fluids.iter().enumerate().map(move |(a, fluid)| volume[a] + mass[a] / fluid.density.rho0)
    }

    /// The volume that a given rate brings in through it, m³/s, where nothing is compressible.
    pub fn given_inflow(&self, control: &Control, fluids: &[Fluid]) -> f64 {
        match control {
            Control::Injection(rates) => self.injected_volumes(rates, fluids).sum(),
            Control::Withdrawal(rate) => -rate * self.fraction,
            Control::Pressure(_) | Control::Well => 0.0,
        }
    }
}

impl Problem {
    /// Each forcing's control during a step that starts at `time`.
    pub fn controls_after(&self, time: f64) -> impl Iterator<Item = Control> {
        self.case.forcings.iter().map(move |forcing| match &forcing.condition {
            Condition::Injection(rates) => Control::Injection(core::array::from_fn(|phase| match rates.get(phase) {
                Some(Some((measure, rate))) => (*measure, rate.after(time)),
                _ => (Measure::Rate, 0.0),
            })),
            Condition::Well(_) => Control::Well,
            Condition::Withdrawal(rate) => Control::Withdrawal(rate.after(time)),
            Condition::Pressure { pressure, plate, surface, .. } => Control::Pressure(HeldPressure {
                rain: match surface {
                    Some(Surface::Atmosphere { water, rain }) => Some((*water, rain.after(time))),
                    _ => None,
                },
                plate: *plate,
                pressure: pressure.after(time) - self.medium.pressure_offset,
            }),
        })
    }

    /// The controls of a step that starts at `time`. Reservoir volumes are those in `state`. All ranks call it together.
    pub fn controls(&self, time: f64, state: &State) -> Controls {
        let wells = || self.case.forcings.iter().filter_map(Forcing::well);
        let pressures = if wells().any(Well::has_reservoir_rate) { self.mean_pressures(state) } else { Lanes::ZERO };
        let of_well = |forcing: &Forcing| {
            let mut control = self.well_control(forcing.well()?, time, pressures);
            for (k, solution) in
                self.medium.solutions.iter().enumerate().filter(|(_, each)| control.injected == Some(each.solvent))
            {
                let dissolved = forcing.concentration(k).map_or(0.0, |schedule| schedule.after(time));
                (control.entering[solution.solvent], control.entering[solution.solute]) = (1.0 - dissolved, dissolved);
            }
            Some(control)
        };
        Controls {
            of_forcings: self.controls_after(time).collect(),
            of_wells: self.case.forcings.iter().filter_map(of_well).collect(),
        }
    }

    /// The mean pressure in the pores, less each compressible phase's mean capillary pressure where that phase is, Pa.
    /// All ranks call it together.
    fn mean_pressures(&self, state: &State) -> Lanes<MAX_PHASES> {
        let (medium, volumes) = (&self.medium, &self.medium.pore_volume);
        let [weighted] = self.parallel.sum([volumes.iter().zip(&state.pressure).map(|(volume, p)| volume * p).sum()]);
        let mean_capillary = |a: usize| {
            let add = |[sum, whole]: [f64; 2], row: usize| {
                // A phase that is nowhere counts everywhere alike.
                let volume = volumes[row] * state.saturations(row)[a].max(1e-9);
                [sum + volume * medium.capillary(state, row, a), whole + volume]
            };
            let [sum, whole] = self.parallel.sum((0..self.rows()).fold([0.0; 2], add));
            sum / whole
        };
        let is_parted = |a: usize| a + 1 < self.phases() && medium.fluids[a].density.is_compressible();
        Lanes::of(|a| weighted / medium.total_pore_volume - if is_parted(a) { mean_capillary(a) } else { 0.0 })
    }

    /// The least and the most volume that a connection may bring in, m³/s, where nothing is compressible.
    pub fn inflow_range(&self, connection: &Connection, control: &Control, time: f64) -> [f64; 2] {
        match self.forcing_of(connection).well() {
            Some(well) => self.well_inflow_range(well, time).map(|rate| rate * connection.fraction),
            None => [connection.given_inflow(control, &self.medium.fluids); 2],
        }
    }

    /// A row from which more is asked than it can give or take at a time, and why.
    pub fn impossible_rate(&self, state: &State, time: f64) -> Option<(usize, Reason)> {
        /// No rock holds a pressure like this, Pa.
        const BURSTING_PRESSURE: f64 = 1e10;
        let controls: Vec<Control> = self.controls_after(time).collect();
        self.connections.iter().find_map(|connection| {
            let row = connection.row;
            let pressure = state.pressure[row];
            let zero_densities = self.medium.fluids.iter().map(|fluid| fluid.density.zero_pressure());
            let floor = zero_densities.fold(self.medium.pores().closing_pressure(row), f64::max);
            let is_empty = floor > f64::MIN && pressure - floor < 0.01 * (self.initial.pressure[row] - floor);
            let reason = match controls[connection.forcing] {
                Control::Withdrawal(rate) if rate > 0.0 && is_empty => Reason::Emptied,
                Control::Withdrawal(rate) if rate > 0.0 && !self.medium.can_flow(state, row) => Reason::NothingFlows,
                Control::Withdrawal(_) if pressure < -BURSTING_PRESSURE => Reason::Emptied,
                Control::Injection(_) if pressure > BURSTING_PRESSURE => Reason::Overfilled,
                Control::Well => {
                    let control = self.well_control(self.forcing_of(connection).well()?, time, Lanes::ZERO);
                    let is_unlimited = control.pressure.is_none() && !control.is_idle();
                    return (is_unlimited && pressure > BURSTING_PRESSURE).then_some((row, Reason::Overfilled));
                }
                _ => return None,
            };
            Some((row, reason))
        })
    }
}
