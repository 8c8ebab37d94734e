//! Decides when an iterate is the solution of its step.
//!
//! With `r` a cell's residual of one substance as a volume, there are five measures:
//!
//! - CNV, `max |r| / (pore volume + volume through the cell)`: the error in a saturation.
//! - Pressure, `max |r| / conductance` over the range of pressures: the error in rock too tight to
//!   count in any volume.
//! - MB, `|Σ r| / that substance's volume moved`: what the step gains or loses of it.
//! - Flow, `Σ |r| / volume moved`: the error in the flow. The sum over cells is taken for each substance and
//!   for the pressure equation, and the largest counts. No cells cancel in it, and by the maximum
//!   principle no rate is wrong by more than it.
//! - Rates: a forcing's rate or pressure drop that is too small for that bound to vouch for must have
//!   stopped changing.

mod norms;

use alloc::vec::Vec;
use core::sync::atomic::Ordering;

use crate::MAX_PHASES;
use crate::lanes::Lanes;
use crate::linear::Matrix;
use crate::problem::State;
use crate::solver::attempt::{Attempt, Diagnostics};
use crate::solver::discrete::{Assembler, Kernel};
use crate::solver::forcing::{ForcingRates, RateBounds, rate_error};
use norms::{Norms, ROUNDING};

/// How near an iterate is to the solution. It is the same on every rank, except for the worst cell.
pub(super) struct Convergence {
    /// How many iterations led to it.
    pub iterations: u32,
    /// The five measures, each over its tolerance. An iterate has converged when none is above one, and it `is_settled`.
    pub cnv: f64,
    pub pressure: f64,
    pub mb: f64,
    pub flow: f64,
    pub rates: f64,
    /// False while no pressure gives some well its rate.
    pub is_settled: bool,
    /// `Σ |r|` over that of the iterate before, but at most 1.
    pub contraction: f64,
    /// Whether any iteration of this attempt has contracted it too little.
    pub is_struggling: bool,
    /// `Σ |r|` over the least of this attempt.
    pub growth: f64,
    /// Whether it has grown for so long that the attempt is hopeless.
    pub diverges: bool,
    /// Whether `Σ |r|` is back where it was two iterations ago.
    pub oscillates: bool,
    /// The `Σ |r|` that the tolerance and rounding allow, m³.
    pub allowed: f64,
    /// Whether there is any of each substance, in place or entering.
    pub present: [bool; MAX_PHASES],
    pub diagnostics: Diagnostics,
}

impl Convergence {
    pub fn is_met(&self) -> bool {
        self.is_settled
            && [self.cnv, self.pressure, self.mb, self.flow, self.rates].iter().all(|&measure| measure <= 1.0)
    }

    /// How many tolerances the residual itself is.
    pub fn excess(&self) -> f64 {
        self.cnv.max(self.pressure).max(self.flow)
    }
}

/// Measures the iterates of one attempt after another.
#[derive(Default)]
pub(super) struct ConvergenceCheck {
    /// The forcings' rates in the iterate before; empty for the first.
    earlier_rates: Vec<ForcingRates>,
    history: ResidualHistory,
    /// What rounding could leave in `Σ |r|` when that was last summed, m³, and the length of that step, s.
    rounding: (f64, f64),
    is_rounding_negligible: bool,
}

/// The values of `Σ |r|` so far, m³.
struct ResidualHistory {
    last: f64,
    last_but_one: f64,
    least: f64,
    /// The last that halved the one before it, and the iterations since.
    halved: f64,
    stagnant_iterations: u32,
    is_struggling: bool,
}

impl Default for ResidualHistory {
    fn default() -> Self {
        let [least, halved] = [f64::INFINITY; 2];
        Self { last: 0.0, last_but_one: 0.0, least, halved, stagnant_iterations: 0, is_struggling: false }
    }
}

impl ResidualHistory {
    fn after(&self, residual: f64, struggles: bool) -> Self {
        let is_halved = residual < 0.5 * self.halved;
        Self {
            last: residual,
            last_but_one: self.last,
            least: self.least.min(residual),
            halved: if is_halved { residual } else { self.halved },
            stagnant_iterations: if is_halved { 0 } else { self.stagnant_iterations + 1 },
            is_struggling: self.is_struggling || struggles,
        }
    }
}

impl ConvergenceCheck {
    /// Starts an attempt.
    pub fn restart(&mut self) {
        self.earlier_rates.clear();
        self.history = ResidualHistory::default();
    }

    /// Measures an iterate whose residual has been assembled. All ranks call it together.
    /// The Jacobian may be that of the iterate before: it only scales errors in pressure, and rounding.
    pub fn measure<const P: usize, const N: usize, K: Kernel<P>>(
        &mut self,
        attempt: &Attempt,
        state: &State,
        assembler: &Assembler<P, K>,
        jacobian: &Matrix<N>,
        iterations: u32,
    ) -> Convergence {
        // Leaving rounding out is the stricter test, and saves a third of this one's cost.
        let sums_rounding = self.history.stagnant_iterations > 0 || !self.is_rounding_negligible;
        let norms = Norms::of_rank(attempt, state, assembler, jacobian, sums_rounding);
        let forcings = &assembler.conditions.forcings;
        let convergence = self.judge(attempt, norms, sums_rounding, &forcings.rates, iterations);
        Convergence { is_settled: forcings.are_settled(), ..convergence }
    }

    fn judge<const P: usize>(
        &mut self,
        attempt: &Attempt,
        mut norms: Norms<P>,
        sums_rounding: bool,
        rates: &[ForcingRates],
        iterations: u32,
    ) -> Convergence {
        let Attempt { domain, medium, tuning, dt, mass_scale, .. } = *attempt;
        domain.parallel.sum_in_place(&mut norms.sums());
        let [cnv, courant, pressure_error, highest_pressure, negated_lowest, stops] = domain.parallel.max([
            norms.worst_cell.error,
            norms.courant,
            norms.pressure_error,
            norms.highest_pressure,
            -norms.lowest_pressure,
            f64::from(attempt.stop.load(Ordering::Relaxed)),
        ]);
        let tolerance = tuning.flow_tolerance();
        let moved_volume = 0.5 * norms.moved_volume.sum() + dt * domain.scales.least_rate;
        if sums_rounding {
            self.rounding = (norms.rounding, dt);
        }
        let rounding = self.rounding.0 * (dt / self.rounding.1).max(1.0);
        self.is_rounding_negligible = rounding < tuning.negligible_rounding * tolerance * moved_volume;

        let residual = norms.total_residual.max(norms.beyond_rounding.largest());
        let contraction = (residual / self.history.last).min(1.0);
        let oscillates = (residual - self.history.last_but_one).abs() < tuning.oscillation * residual;
        self.history = self.history.after(residual, iterations > 0 && contraction > tuning.struggling_contraction);
        let ResidualHistory { least, stagnant_iterations, is_struggling, .. } = self.history;
        let cycles = stagnant_iterations >= tuning.cycling_iterations && contraction > tuning.cycling_contraction;
        // The flow's error counts as met once it is down to rounding.
        let is_rounding = stagnant_iterations >= tuning.stagnant_iterations
            && norms.beyond_rounding.largest() <= tolerance * moved_volume
            && norms.total_residual <= norms.rounding;

        // At rest the range is itself error, and shrinks with it.
        let pressure_range = highest_pressure + negated_lowest + medium.last_digit_of_pressure();
        let mass_floor = Lanes(mass_scale).resized(0.0) * tuning.mass_floor;
        let allowed_imbalance =
            norms.moved_mass * tuning.mass_tolerance + mass_floor + norms.mass_rounding + f64::MIN_POSITIVE;
        let Norms { total_residual, .. } = norms;
        let bounds =
            RateBounds { residual: norms.residual, total_residual, moved_volume, least_drop: ROUNDING / tolerance };
        let rate_error = rate_error(attempt, rates, &self.earlier_rates, bounds);
        self.earlier_rates = rates.to_vec();
        Convergence {
            iterations,
            cnv: cnv / tuning.tolerance,
            pressure: pressure_error / (tuning.pressure_tolerance * tolerance * pressure_range),
            mb: (norms.imbalance.abs() / allowed_imbalance).largest(),
            flow: if is_rounding { 0.0 } else { residual / moved_volume / tolerance },
            rates: if is_rounding { 0.0 } else { rate_error / tolerance },
            is_settled: true,
            contraction,
            is_struggling,
            growth: (residual / least).max(1.0),
            diverges: stagnant_iterations >= tuning.diverged_iterations
                && residual > tuning.diverged_growth * least
                && !is_rounding,
            oscillates: oscillates || (cycles && !medium.solutions.is_empty()),
            allowed: tolerance * moved_volume + norms.rounding,
            present: core::array::from_fn(|a| mass_scale[a] > 0.0 || rates.iter().any(|each| each.entering[a] > 0.0)),
            diagnostics: Diagnostics {
                residual_volume: (residual - norms.saturation_rounding).max(0.0),
                moved_volume,
                is_rounding,
                courant,
                worst_cell: norms.worst_cell,
                stopped: stops > 0.0,
            },
        }
    }
}
