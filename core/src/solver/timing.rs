//! Where the time goes.

use serde::Serialize;

/// Seconds spent in each stage of the solver, by the clock of the [`Host`](crate::Host).
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Timings {
    /// Laws, fluxes, residuals and Jacobians.
    pub assembly: f64,
    /// Factorisation and multigrid levels.
    pub linear_setup: f64,
    /// Krylov iterations.
    pub linear_solves: f64,
    /// Cell-by-cell solves at fronts.
    pub local_solves: f64,
    /// Predicting and correcting the state, and keeping its totals.
    pub updates: f64,
}

/// A field of [`Timings`].
#[derive(Clone, Copy)]
pub(crate) enum Stage {
    Assembly,
    LinearSetup,
    LinearSolves,
    LocalSolves,
    Updates,
}

#[derive(Clone)]
pub(crate) struct Stopwatch {
    clock: fn() -> f64,
    last: f64,
    timings: Timings,
}

impl Stopwatch {
    pub fn new(clock: Option<fn() -> f64>) -> Self {
        Self { clock: clock.unwrap_or(|| 0.0), last: 0.0, timings: Timings::default() }
    }

    pub fn restart(&mut self) {
        self.last = (self.clock)();
    }

    /// Adds the laps so far to `totals`, and forgets them.
    pub fn move_into(&mut self, totals: &mut Timings) {
        let laps = core::mem::take(&mut self.timings);
        totals.assembly += laps.assembly;
        totals.linear_setup += laps.linear_setup;
        totals.linear_solves += laps.linear_solves;
        totals.local_solves += laps.local_solves;
        totals.updates += laps.updates;
    }

    /// Charges the time since the last lap to a stage.
    pub fn lap(&mut self, stage: Stage) {
        let now = (self.clock)();
        *match stage {
            Stage::Assembly => &mut self.timings.assembly,
            Stage::LinearSetup => &mut self.timings.linear_setup,
            Stage::LinearSolves => &mut self.timings.linear_solves,
            Stage::LocalSolves => &mut self.timings.local_solves,
            Stage::Updates => &mut self.timings.updates,
        } += now - self.last;
        self.last = now;
    }
}
