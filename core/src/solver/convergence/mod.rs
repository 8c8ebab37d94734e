//! Decides when an iterate is the solution of its step.
//!
//! With `r` a cell's residual of one phase as a volume, there are five measures:
//!
//! - CNV, `max |r| / (pore volume + volume through the cell)`: the error in a saturation.
//! - Pressure, `max |r| / conductance` over the range of pressures: the error in rock too tight to
//!   count in any volume.
//! - MB, `|Σ r| / that phase's volume moved`: what the step gains or loses of a phase.
//! - Flow, `Σ |r| / volume moved`: the error in the flow. The sum over cells is taken for each phase and
//!   for the pressure equation, and the largest counts. No cells cancel in it, and by the maximum
//!   principle no rate is wrong by more than it.
//! - Readings: a rate or a pressure drop that is too small for that bound to vouch for must have
//!   stopped changing.

mod norms;

use alloc::vec::Vec;
use core::sync::atomic::Ordering;

use super::assembly::Assembler;
use super::attempt::{Attempt, Diagnostics};
use super::forcing::Reading;
use crate::MAX_PHASES;
use crate::lanes::Lanes;
use crate::linear::Matrix;
use crate::problem::State;
use norms::{Norms, ROUNDING};

/// No step may leave more than this share of its flow out of place, whatever the tolerance.
pub(crate) const MOST_SOLVER_ERROR: f64 = 0.01;
/// The share of a phase's moved volume that a step may gain or lose, and the share of all there is of it.
const MB_TOLERANCE: f64 = 1e-8;
const MB_FLOOR: f64 = 1e-12;
/// A phase's rate is measured against at least this share of its forcing's whole rate.
const LEAST_PHASE_SHARE: f64 = 1e-3;
/// A rate is measured against at least this share of all that moves, since its true value may be zero.
const LEAST_RATE_SHARE: f64 = 1e-7;
/// A cell's own residual shows only part of an error in pressure that its neighbours share, so it
/// gets this share of the flow's tolerance.
const PRESSURE_SHARE: f64 = 0.03;
/// So many iterations that fail to halve a residual as small as rounding show that it is rounding.
const STAGNANT_ITERATIONS: u32 = 2;
/// Rounding is left out of the sums while it is under this share of what the tolerance allows.
const NEGLIGIBLE_ROUNDING: f64 = 0.01;
/// After so many, a residual this many times its least will not come back.
const DIVERGED_ITERATIONS: u32 = 8;
const DIVERGED_GROWTH: f64 = 30.0;
/// A residual within this share of the last but one marks an oscillation, as in OPM Flow.
const OSCILLATION: f64 = 0.2;

/// The same on every rank, except for the worst cell.
pub(super) struct Convergence {
    /// The five measures, each over its tolerance. An iterate has converged when none is above one.
    pub cnv: f64,
    pub pressure: f64,
    pub mb: f64,
    pub flow: f64,
    pub readings: f64,
    /// False while no pressure gives some well its rate.
    pub is_settled: bool,
    /// `Σ |r|` over that of the iterate before, but at most 1.
    pub contraction: f64,
    /// `Σ |r|` over the least of this attempt.
    pub growth: f64,
    /// Whether `Σ |r|` has long stayed far above that.
    pub diverges: bool,
    /// Whether `Σ |r|` is back where it was two iterations ago.
    pub oscillates: bool,
    /// The `Σ |r|` that the tolerance and rounding allow, m³.
    pub allowed: f64,
    /// Whether there is any of each phase, in place or entering.
    pub present: [bool; MAX_PHASES],
    pub diagnostics: Diagnostics,
}

impl Convergence {
    pub fn is_met(&self) -> bool {
        self.is_settled
            && [self.cnv, self.pressure, self.mb, self.flow, self.readings].iter().all(|&measure| measure <= 1.0)
    }

    /// How many tolerances the residual itself is.
    pub fn excess(&self) -> f64 {
        self.cnv.max(self.pressure).max(self.flow)
    }
}

/// Follows the iterates of one attempt.
pub(super) struct ConvergenceCheck {
    tolerance: f64,
    flow_tolerance: f64,
    readings: Vec<Reading>,
    /// Those of the iterate before; empty for the first.
    earlier_readings: Vec<Reading>,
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
}

impl ResidualHistory {
    const EMPTY: Self =
        Self { last: 0.0, last_but_one: 0.0, least: f64::INFINITY, halved: f64::INFINITY, stagnant_iterations: 0 };

    fn after(&self, residual: f64) -> Self {
        let is_halved = residual < 0.5 * self.halved;
        Self {
            last: residual,
            last_but_one: self.last,
            least: self.least.min(residual),
            halved: if is_halved { residual } else { self.halved },
            stagnant_iterations: if is_halved { 0 } else { self.stagnant_iterations + 1 },
        }
    }
}

impl ConvergenceCheck {
    /// `tolerance` is CNV's. That of the flow is 0.3 % at its default, and tightens more slowly.
    pub fn new(tolerance: f64) -> Self {
        Self {
            tolerance,
            flow_tolerance: (0.1 * libm::sqrt(tolerance)).min(MOST_SOLVER_ERROR),
            readings: Vec::new(),
            earlier_readings: Vec::new(),
            history: ResidualHistory::EMPTY,
            rounding: (0.0, 0.0),
            is_rounding_negligible: false,
        }
    }

    /// Starts an attempt.
    pub fn restart(&mut self) {
        self.readings.clear();
        self.history = ResidualHistory::EMPTY;
    }

    /// Measures an iterate whose residual has been assembled. All ranks call it together.
    /// The Jacobian may be that of the iterate before: it only scales errors in pressure, and rounding.
    pub fn check_convergence<const P: usize, const N: usize>(
        &mut self,
        attempt: &Attempt,
        state: &State,
        assembler: &Assembler<P>,
        jacobian: &Matrix<N>,
    ) -> Convergence {
        // Leaving rounding out is the stricter test, and saves a third of this one's cost.
        let sums_rounding = self.history.stagnant_iterations > 0 || !self.is_rounding_negligible;
        let of_part = |part| Norms::of_part(attempt, state, assembler, part, sums_rounding);
        self.measure(attempt, assembler, attempt.problem.parallel.map(jacobian.parts(), of_part), sums_rounding)
    }

    fn measure<const P: usize>(
        &mut self,
        attempt: &Attempt,
        assembler: &Assembler<P>,
        parts: Vec<Norms<P>>,
        sums_rounding: bool,
    ) -> Convergence {
        let problem = attempt.problem;
        let mut norms = parts.into_iter().fold(Norms::ZERO, Norms::merge);
        problem.parallel.sum_in_place(&mut norms.sums());
        let [cnv, courant, pressure_error, highest_pressure, negated_lowest, stops] = problem.parallel.max([
            norms.worst_cell.error,
            norms.courant,
            norms.pressure_error,
            norms.highest_pressure,
            -norms.lowest_pressure,
            f64::from(attempt.stop.load(Ordering::Relaxed)),
        ]);
        core::mem::swap(&mut self.readings, &mut self.earlier_readings);
        assembler.conditions.read(problem, &|row| assembler.cells.at(row), &mut self.readings);

        let largest = |values: Lanes<P>| values.iter().copied().fold(0.0, f64::max);
        let moved_volume = 0.5 * norms.moved_volume.sum() + attempt.dt * problem.least_rate;
        if sums_rounding {
            self.rounding = (norms.rounding, attempt.dt);
        }
        let (rounding, dt) = self.rounding;
        self.is_rounding_negligible =
            rounding * (attempt.dt / dt).max(1.0) < NEGLIGIBLE_ROUNDING * self.flow_tolerance * moved_volume;
        let residual = norms.total_residual.max(largest(norms.beyond_rounding));
        let history = self.history.after(residual);
        let before = core::mem::replace(&mut self.history, history);
        let ResidualHistory { least, stagnant_iterations, .. } = self.history;
        // The flow's error counts as met once it is down to rounding.
        let is_rounding = stagnant_iterations >= STAGNANT_ITERATIONS
            && largest(norms.beyond_rounding) <= self.flow_tolerance * moved_volume
            && norms.total_residual <= norms.rounding;

        // At rest the range is itself error, and shrinks with it.
        let pressure_range = highest_pressure + negated_lowest + problem.last_digit_of_pressure();
        let mass_floor = Lanes::of(|a| MB_FLOOR * attempt.mass_scale[a]);
        let allowed_imbalance = norms.moved_mass * MB_TOLERANCE + mass_floor + norms.mass_rounding + f64::MIN_POSITIVE;
        let reading_error = if is_rounding { 0.0 } else { self.reading_error(attempt, &norms, moved_volume) };
        let is_present =
            |a: usize| attempt.mass_scale[a] > 0.0 || self.readings.iter().any(|each| each.entering[a] > 0.0);
        Convergence {
            cnv: cnv / self.tolerance,
            pressure: pressure_error / (PRESSURE_SHARE * self.flow_tolerance * pressure_range),
            mb: largest(norms.imbalance.abs() / allowed_imbalance),
            flow: if is_rounding { 0.0 } else { residual / moved_volume / self.flow_tolerance },
            readings: reading_error / self.flow_tolerance,
            is_settled: assembler.conditions.forcings.are_settled(),
            contraction: (residual / before.last).min(1.0),
            growth: (residual / least).max(1.0),
            diverges: stagnant_iterations >= DIVERGED_ITERATIONS && residual > DIVERGED_GROWTH * least && !is_rounding,
            oscillates: (residual - before.last_but_one).abs() < OSCILLATION * residual,
            allowed: self.flow_tolerance * moved_volume + norms.rounding,
            present: core::array::from_fn(is_present),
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

    /// The largest relative error of a rate or a pressure drop: the residual's bound on it, or its last change if less.
    fn reading_error<const P: usize>(&self, attempt: &Attempt, norms: &Norms<P>, moved_volume: f64) -> f64 {
        let problem = attempt.problem;
        let volumes = |reading: &Reading, pressure: f64| {
            let density = |a: usize| problem.fluids[a].density.at(pressure).max(f64::MIN_POSITIVE);
            Lanes::<P>::of(|a| attempt.dt * (reading.entering[a] - reading.leaving[a]) / density(a))
        };
        let patches = || self.readings.iter().zip(&problem.case.forcings).filter(|(_, forcing)| forcing.is_patch());
        let mut error = 0.0_f64;
        for (index, (reading, forcing)) in self.readings.iter().zip(&problem.case.forcings).enumerate() {
            let earlier = self.earlier_readings.get(index);
            let pressure = if forcing.is_patch() { reading.pressure } else { 0.0 };
            let net = volumes(reading, pressure);
            let change = earlier.map_or(Lanes([f64::INFINITY; P]), |earlier| (net - volumes(earlier, pressure)).abs());
            let least = LEAST_PHASE_SHARE * net.abs().sum() + LEAST_RATE_SHARE * moved_volume;
            for a in 0..P {
                let bound = norms.total_residual.max(norms.residual[a]);
                error = error.max(bound.min(change[a]) / (net[a].abs() + least));
            }
            if forcing.is_patch() {
                let others = patches().filter(|(other, _)| !core::ptr::eq(*other, reading));
                let drop = others.map(|(other, _)| (reading.pressure - other.pressure).abs()).reduce(f64::min);
                let rounding =
                    ROUNDING * (problem.pressure_offset.abs() + reading.pressure.abs()) / self.flow_tolerance;
                let change = earlier.map_or(f64::INFINITY, |earlier| (reading.pressure - earlier.pressure).abs());
                let bound = norms.residual.sum() / net.sum().abs();
                error = error
                    .max(bound.min(change / (drop.unwrap_or(reading.pressure.abs()) + rounding + f64::MIN_POSITIVE)));
            }
        }
        error
    }
}
