//! Decides when an iterate is the solution of its step.
//!
//! With `r` a cell's residual of one phase as a volume, there are five measures:
//!
//! - CNV, `max |r| / (pore volume + volume through the cell)`: the error in a saturation.
//! - Pressure, `max |r| / conductance` over the range of pressures: the error in rock too tight to
//!   count in any volume.
//! - MB, `|Σ r| / that phase's volume moved`: what the step gains or loses of a phase.
//! - Flow, `Σ |r| / volume moved`: the error in the flow. Nothing cancels in that sum, and by the
//!   maximum principle no rate is wrong by more than it.
//! - Readings: a rate or a pressure drop that is too small for that bound to vouch for must have
//!   stopped changing.

use alloc::vec::Vec;
use core::array::from_fn;
use core::sync::atomic::Ordering;
use itertools::izip;

use super::assembly::CellBalance;
use super::equations::saturation_stiffness;
use super::flux::{Cell, accumulation};
use super::forcing::Reading;
use super::{Attempt, Conditions, WorstCell};
use crate::lanes::Lanes;
use crate::linear::{Matrix, MatrixPart, Part};
use crate::parallel::{Reduction, vectorised};
use crate::problem::{Problem, State};

/// The share of a phase's moved volume that a step may gain or lose, and the share of all there is of it.
const MB_TOLERANCE: f64 = 1e-8;
const MB_FLOOR: f64 = 1e-12;
/// A phase's rate is judged against at least this share of its forcing's whole rate.
const LEAST_PHASE_SHARE: f64 = 1e-3;
/// A rate is judged against at least this share of all that moves, since its true value may be zero.
const LEAST_RATE_SHARE: f64 = 1e-7;
/// A cell's own residual shows only part of an error in pressure that its neighbours share, so it
/// gets this share of the flow's tolerance.
const PRESSURE_SHARE: f64 = 0.03;
/// Flow through a cell dilutes an error in it. Another phase's flow counts up to so many pore volumes,
/// or a cell with almost no pores could hold any saturation.
const MOST_DILUTION: f64 = 4.0;
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// So many iterations that fail to halve a residual as small as rounding show that it is rounding.
const STAGNANT_ITERATIONS: u32 = 2;
/// After so many, a residual this many times its least will not come back.
const LOST_ITERATIONS: u32 = 8;
const LOST_SETBACK: f64 = 30.0;
/// A residual within this share of the last but one marks an oscillation, as in OPM Flow.
const OSCILLATION: f64 = 0.2;

/// Each measure is relative to what it may be, so an iterate has converged when none is above one.
pub(super) struct Convergence<const P: usize> {
    pub cnv: f64,
    pub pressure: f64,
    pub mb: f64,
    pub flow: f64,
    pub readings: f64,
    /// `Σ |r|` over that of the iterate before, or 1 for the first.
    pub contraction: f64,
    /// `Σ |r|` over the least of this attempt.
    pub setback: f64,
    /// Whether `Σ |r|` has long stayed far above that.
    pub diverges: bool,
    /// Whether `Σ |r|` is back where it was two iterations ago.
    pub oscillates: bool,
    /// `Σ |r|` beyond what rounding a saturation causes, and the volume moved, m³.
    pub misplaced: f64,
    pub moved: f64,
    /// The `Σ |r|` that the tolerance and rounding allow, m³.
    pub allowed: f64,
    /// Whether the flow's error is down to rounding, and so counts as met.
    pub is_rounding: bool,
    pub worst: WorstCell,
    pub courant: f64,
    /// Whether there is any of each phase, in place or entering.
    pub present: [bool; P],
    /// Whether any rank was asked to stop.
    pub stopped: bool,
}

impl<const P: usize> Convergence<P> {
    pub fn is_met(&self) -> bool {
        [self.cnv, self.pressure, self.mb, self.flow, self.readings].iter().all(|&measure| measure <= 1.0)
    }

    /// How far the residual itself is from the tolerance.
    pub fn excess(&self) -> f64 {
        self.cnv.max(self.pressure).max(self.flow)
    }
}

/// An iterate, and what was assembled from it.
pub(super) struct Iterate<'a, const P: usize, const N: usize> {
    pub state: &'a State,
    pub conditions: &'a Conditions,
    pub cells: &'a [Cell<P>],
    pub balances: &'a [CellBalance<P>],
    /// Of this iterate or the last; it only tells how far rounding reaches.
    pub matrix: &'a Matrix<N>,
}

/// Follows the iterates of one attempt.
pub(super) struct ConvergenceCheck {
    tolerance: f64,
    flow_tolerance: f64,
    readings: Vec<Reading>,
    /// Those of the iterate before; empty for the first.
    earlier_readings: Vec<Reading>,
    /// `Σ |r|` one and two iterations ago.
    earlier_residuals: [f64; 2],
    least_residual: f64,
    /// The last residual that halved the one before it, and the iterations since.
    halved_residual: f64,
    stagnant_iterations: u32,
}

impl ConvergenceCheck {
    /// `tolerance` is CNV's. That of the flow is 0.3 % at its default, and tightens more slowly.
    pub fn new(tolerance: f64) -> Self {
        Self {
            tolerance,
            flow_tolerance: 0.1 * libm::sqrt(tolerance),
            readings: Vec::new(),
            earlier_readings: Vec::new(),
            earlier_residuals: [0.0; 2],
            least_residual: f64::INFINITY,
            halved_residual: f64::INFINITY,
            stagnant_iterations: 0,
        }
    }

    /// Starts an attempt.
    pub fn restart(&mut self) {
        self.readings.clear();
        self.earlier_residuals = [0.0; 2];
        self.least_residual = f64::INFINITY;
        self.halved_residual = f64::INFINITY;
    }

    /// All ranks call it together, and get the same measures.
    pub fn check<const P: usize, const N: usize>(
        &mut self,
        attempt: &Attempt,
        iterate: &Iterate<P, N>,
    ) -> Convergence<P> {
        let problem = attempt.problem;
        let parallel = &attempt.problem.parallel;
        let of_part = |(part, blocks)| Norms::of_part(attempt, iterate, part, blocks);
        let mut norms = parallel.fold(iterate.matrix.parts(), Norms::ZERO, of_part, Norms::merge);
        norms.sum_over_ranks(problem);
        let [courant, pressure_error, highest, lowest] = norms.extremes;
        let stop = attempt.stop.load(Ordering::Relaxed);
        let [cnv, courant, pressure_error, highest, lowest, stops] =
            parallel.max([norms.worst.error, courant, pressure_error, highest, lowest, f64::from(stop)]);
        core::mem::swap(&mut self.readings, &mut self.earlier_readings);
        iterate.conditions.read(problem, &|row| iterate.cells[row], &mut self.readings);

        let largest = |values: Lanes<P>| values.iter().copied().fold(0.0, f64::max);
        let moved = 0.5 * norms.moved.sum() + attempt.dt * problem.least_rate;
        let residual = norms.total_residual.max(largest(norms.beyond_rounding));

        self.stagnant_iterations += 1;
        if residual < 0.5 * self.halved_residual {
            self.halved_residual = residual;
            self.stagnant_iterations = 0;
        }
        let is_rounding = self.stagnant_iterations >= STAGNANT_ITERATIONS
            && largest(norms.beyond_rounding) <= self.flow_tolerance * moved
            && norms.total_residual <= norms.rounding;
        let [earlier, before_that] = self.earlier_residuals;
        self.earlier_residuals = [residual, earlier];
        self.least_residual = self.least_residual.min(residual);

        let held = Lanes::of(|a| MB_FLOOR * attempt.mass_scale[a]);
        let allowed = norms.moved_mass * MB_TOLERANCE + held + norms.mass_rounding + f64::MIN_POSITIVE;
        Convergence {
            cnv: cnv / self.tolerance,
            pressure: pressure_error / (PRESSURE_SHARE * self.flow_tolerance * (highest + lowest) + f64::MIN_POSITIVE),
            mb: largest(norms.imbalance.abs() / allowed),
            flow: if is_rounding { 0.0 } else { residual / moved / self.flow_tolerance },
            readings: if is_rounding { 0.0 } else { self.reading_error(attempt, &norms, moved) / self.flow_tolerance },
            setback: (residual / self.least_residual).max(1.0),
            diverges: self.stagnant_iterations >= LOST_ITERATIONS
                && residual > LOST_SETBACK * self.least_residual
                && !is_rounding,
            oscillates: (residual - before_that).abs() < OSCILLATION * residual,
            contraction: (residual / earlier).min(1.0),
            misplaced: (residual - norms.saturation_rounding).max(0.0),
            moved,
            allowed: self.flow_tolerance * moved + norms.rounding,
            is_rounding,
            worst: norms.worst,
            courant,
            present: from_fn(|a| {
                attempt.mass_scale[a] > 0.0 || self.readings.iter().any(|each| each.entering[a] > 0.0)
            }),
            stopped: stops > 0.0,
        }
    }

    /// The largest relative error of a rate or a pressure drop: the residual's bound on it, or its last change if less.
    fn reading_error<const P: usize>(&self, attempt: &Attempt, norms: &Norms<P>, moved: f64) -> f64 {
        let problem = attempt.problem;
        let volumes = |reading: &Reading, pressure: f64| {
            let density = |a: usize| problem.fluids[a].density.at(pressure).max(f64::MIN_POSITIVE);
            Lanes::<P>::of(|a| attempt.dt * (reading.entering[a] - reading.leaving[a]) / density(a))
        };
        let patches = || self.readings.iter().zip(&problem.case.forcings).filter(|(_, forcing)| forcing.is_patch());
        let mut error = 0.0_f64;
        for (index, (reading, forcing)) in self.readings.iter().zip(&problem.case.forcings).enumerate() {
            let earlier = self.earlier_readings.get(index);
            let net = volumes(reading, reading.pressure);
            let change =
                earlier.map_or(Lanes([f64::INFINITY; P]), |earlier| (net - volumes(earlier, reading.pressure)).abs());
            let least = LEAST_PHASE_SHARE * net.abs().sum() + LEAST_RATE_SHARE * moved;
            for a in 0..P {
                let bound = norms.total_residual.max(norms.residual[a]);
                error = error.max(bound.min(change[a]) / (net[a].abs() + least));
            }
            if forcing.is_patch() {
                let others = patches().filter(|(other, _)| !core::ptr::eq(*other, reading));
                let drop = others.map(|(other, _)| (reading.pressure - other.pressure).abs()).reduce(f64::min);
                let rounding = ROUNDING * (problem.datum.abs() + reading.pressure.abs()) / self.flow_tolerance;
                let change = earlier.map_or(f64::INFINITY, |earlier| (reading.pressure - earlier.pressure).abs());
                let bound = norms.residual.sum() / net.sum().abs();
                error = error
                    .max(bound.min(change / (drop.unwrap_or(reading.pressure.abs()) + rounding + f64::MIN_POSITIVE)));
            }
        }
        error
    }
}

/// Sums and extremes over rows. Volumes are in m³ and masses in kg.
#[derive(Clone, Copy)]
struct Norms<const P: usize> {
    worst: WorstCell,
    /// The largest Courant number, error in pressure, pressure, and negative of the pressure.
    extremes: [f64; 4],
    /// `Σ |r|` of each phase, and the same less each cell's `rounding`.
    residual: Lanes<P>,
    beyond_rounding: Lanes<P>,
    /// `Σ |r|` of all phases together, which is the pressure equation's.
    total_residual: f64,
    /// The most that rounding could leave in that, and what rounding the saturations does leave.
    rounding: f64,
    saturation_rounding: f64,
    /// What cells gained or lost, plus what passed through connections. Each parcel counts at both its ends.
    moved: Lanes<P>,
    moved_mass: Lanes<P>,
    /// `Σ r` as a mass, and what rounding could leave in it.
    imbalance: Lanes<P>,
    mass_rounding: Lanes<P>,
}

impl<const P: usize> Norms<P> {
    const ZERO: Self = Self {
        worst: WorstCell { error: 0.0, row: 0, phase: 0 },
        extremes: [0.0, 0.0, f64::MIN, f64::MIN],
        residual: Lanes::ZERO,
        beyond_rounding: Lanes::ZERO,
        total_residual: 0.0,
        rounding: 0.0,
        saturation_rounding: 0.0,
        moved: Lanes::ZERO,
        moved_mass: Lanes::ZERO,
        imbalance: Lanes::ZERO,
        mass_rounding: Lanes::ZERO,
    };

    fn sums(&mut self) -> impl Iterator<Item = &mut f64> {
        let Self { residual, beyond_rounding, moved, moved_mass, imbalance, mass_rounding, .. } = self;
        let by_phase = [residual, beyond_rounding, moved, moved_mass, imbalance, mass_rounding];
        let totals = [&mut self.total_residual, &mut self.rounding, &mut self.saturation_rounding];
        by_phase.into_iter().flat_map(|lanes| &mut lanes.0).chain(totals)
    }

    fn merge(mut self, mut other: Self) -> Self {
        self.sums().zip(other.sums()).for_each(|(sum, more)| *sum += *more);
        let worst = if other.worst.error > self.worst.error { other.worst } else { self.worst };
        Self { worst, extremes: from_fn(|k| self.extremes[k].max(other.extremes[k])), ..self }
    }

    fn sum_over_ranks(&mut self, problem: &Problem) {
        if problem.parallel.ranks() > 1 {
            let mut all: Vec<f64> = self.sums().map(|sum| *sum).collect();
            problem.parallel.communicator().all_reduce(&mut all, Reduction::Sum);
            self.sums().zip(all).for_each(|(sum, total)| *sum = total);
        }
    }

    fn of_part<const N: usize>(
        attempt: &Attempt,
        iterate: &Iterate<P, N>,
        part: &Part,
        blocks: &MatrixPart<N>,
    ) -> Self {
        let problem = attempt.problem;
        let mut norms = Self::ZERO;
        let heaviest = problem.fluids.iter().map(|fluid| fluid.density.rho0).fold(0.0, f64::max);
        // The size of the terms whose difference drives a flux, Pa.
        let level = |cell: &Cell<P>| cell.pressure.abs() + heaviest * cell.height.abs() + cell.capillary.abs().sum();
        let unscale = 1.0 / attempt.row_scale();
        vectorised(
            #[inline(always)]
            || {
                let rows =
                    izip!(part.rows.clone(), part.of(iterate.cells), part.of(iterate.balances), &blocks.diagonal);
                for (row, cell, balance, diagonal) in rows {
                    let pores = problem.pores(row, cell.pressure);
                    let residual = Lanes(balance.residual) * cell.specific_volume;
                    let passing = Lanes(balance.traffic) * cell.specific_volume * 0.5;
                    let stiffness = saturation_stiffness(diagonal);
                    let saturation_rounding = ROUNDING * (pores + passing.sum() + unscale * stiffness);
                    let conductance = unscale * Lanes(diagonal[0]).sum().abs();
                    let rounding = saturation_rounding + ROUNDING * level(cell) * conductance;
                    let excess = residual.abs() - rounding;
                    let diluted = passing + (pores + passing.sum().min(MOST_DILUTION * pores));
                    for a in 0..P {
                        if excess[a] > norms.worst.error * diluted[a] || excess[a].is_nan() {
                            let error = if excess[a].is_nan() { f64::INFINITY } else { excess[a] / diluted[a] };
                            norms.worst = WorstCell { error, row, phase: a };
                        }
                    }
                    let gained = accumulation::<P>(problem, row, iterate.state, attempt.start).abs();
                    let [courant, pressure_error, highest, lowest] = &mut norms.extremes;
                    for a in 0..P {
                        if passing[a] > *courant * pores {
                            *courant = passing[a] / pores;
                        }
                    }
                    if residual.sum().abs() > *pressure_error * conductance {
                        // Rounding a saturation moves no volume in all, so it excuses nothing here.
                        let coupling = diagonal[1..].iter().map(|column| Lanes(*column).sum().abs()).sum::<f64>();
                        let noise = ROUNDING * ((gained * cell.specific_volume + passing).sum() + unscale * coupling);
                        *pressure_error =
                            pressure_error.max((residual.sum().abs() - noise) / conductance - ROUNDING * level(cell));
                    }
                    *highest = if cell.pressure > *highest { cell.pressure } else { *highest };
                    *lowest = if -cell.pressure > *lowest { -cell.pressure } else { *lowest };
                    norms.residual = norms.residual + residual.abs();
                    norms.beyond_rounding =
                        norms.beyond_rounding + excess.when(excess.exceeds(Lanes::ZERO), Lanes::ZERO);
                    norms.total_residual += residual.sum().abs();
                    norms.rounding += rounding;
                    norms.saturation_rounding += saturation_rounding;
                    norms.moved = norms.moved + gained * cell.specific_volume;
                    norms.moved_mass = norms.moved_mass + gained;
                    norms.imbalance = norms.imbalance + Lanes(balance.residual);
                    norms.mass_rounding = norms.mass_rounding + Lanes(balance.traffic) * ROUNDING;
                }
            },
        );
        for connection in problem.connections_of(part.rows.clone()) {
            let cell = &iterate.cells[connection.row];
            let flow = iterate.conditions.flow(problem, connection, attempt.dt, cell);
            let stiffness =
                flow.by_saturation.iter().fold(flow.by_pressure.abs() * level(cell), |sum, by| sum + by.abs());
            norms.moved = norms.moved + flow.mass.abs() * cell.specific_volume;
            norms.moved_mass = norms.moved_mass + flow.mass.abs();
            norms.mass_rounding = norms.mass_rounding + stiffness * ROUNDING;
        }
        // Rounding a saturation changes a mass by a share of what the pores would hold.
        let pores: f64 = part.of(&problem.pore_volume).iter().sum();
        norms.mass_rounding =
            norms.mass_rounding + Lanes::of(|a| ROUNDING * pores * problem.fluids[a].density.rho0.abs());
        norms
    }
}
