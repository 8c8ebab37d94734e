//! What the fluxes of a state depend on, beyond the cells to either side of them.

use alloc::vec::Vec;

use super::flux::{Cell, PortFlux};
use super::manifold;
use super::skew::Skew;
use crate::FULL;
use crate::problem::{Port, Problem, Setting, State};

#[derive(Default)]
pub(crate) struct Conditions {
    /// For each opening.
    pub settings: Vec<Setting>,
    pub(super) skew: Skew,
}

impl Conditions {
    /// Sets up a step that starts at `time`, in `start`.
    pub(super) fn begin<const P: usize>(&mut self, problem: &Problem, time: f64, start: &State) {
        self.settings.clear();
        self.settings.extend(problem.settings_after(time));
        if let Some(stencil) = problem.skewed() {
            self.skew.begin::<P>(problem, stencil, start);
        }
        self.follow::<P>(problem, start);
    }

    /// Brings all up to date with a state, whose ghosts must be.
    pub(super) fn follow<const P: usize>(&mut self, problem: &Problem, state: &State) {
        if FULL {
            manifold::settle::<P>(problem, &mut self.settings, state);
        }
        if let Some(stencil) = problem.skewed() {
            self.skew.follow::<P>(problem, stencil, &self.settings, state);
        }
    }

    /// Whether [`Self::follow`] does anything.
    pub(super) fn follows_state(&self, problem: &Problem) -> bool {
        problem.skewed().is_some() || self.settings.iter().any(|setting| matches!(setting, Setting::Manifold(..)))
    }

    /// A port's setting, with a pressure moved by what the skew of its cell adds to the drop.
    pub(super) fn setting(&self, port: &Port) -> Setting {
        match self.settings[port.opening] {
            Setting::Pressure { pressure, capillary } => {
                Setting::Pressure { pressure: pressure - self.skew.at_port(port), capillary }
            }
            other => other,
        }
    }

    pub(super) fn port_flux<const P: usize>(
        &self,
        problem: &Problem,
        port: &Port,
        dt: f64,
        cell: &Cell<P>,
    ) -> PortFlux<P> {
        PortFlux::new(problem, port, &self.setting(port), dt, cell)
    }
}
