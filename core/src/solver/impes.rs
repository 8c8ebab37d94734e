//! IMPES: implicit pressure, then explicit saturations.
//!
//! It is the same residual with the saturations held at the start of the step. Its first equation,
//! the sum of the phases' volumes, is solved for the pressure. What each phase's balance then lacks
//! is its change of saturation.

use alloc::boxed::Box;

use itertools::izip;

use super::assembly::CellBalance;
use super::bounds::normalised;
use super::conditions::Conditions;
use super::flux::{FaceFlux, densities, storage_slopes};
use super::{Attempt, Outcome, Solver, StepSolver, Stopwatch, Strategy};
use crate::lanes::Lanes;
use crate::linear::Goal;
use crate::problem::{Problem, State, add_to_pressure};

/// An error in the pressure's fluxes goes straight into the masses of the phases.
const LINEAR_REDUCTION: f64 = 1e-6;
/// Slopes say nothing of a front that is about to enter dry rock, so the change itself is bounded too.
const LARGEST_CHANGE: f64 = 0.2;

pub(super) struct Impes<const P: usize> {
    solver: Solver<P, 1>,
    /// The new pressure, with the old saturations.
    held: State,
}

impl<const P: usize> Impes<P> {
    pub fn boxed(problem: &Problem, strategy: Strategy) -> Box<dyn StepSolver> {
        Box::new(Self { solver: Solver::new(problem, strategy), held: problem.initial.clone() })
    }

    fn iterate(&mut self, attempt: &Attempt, end: &mut State, watch: &mut Stopwatch) -> Outcome {
        let problem = attempt.problem;
        let mut outcome = Outcome::default();
        let goal = Goal {
            reduction: LINEAR_REDUCTION,
            max_iterations: self.solver.strategy.max_linear_iterations,
            stop: attempt.stop,
        };
        self.solver.begin(attempt);
        let (earlier, ratio) = attempt.trend.unwrap_or((attempt.start, 0.0));
        self.held.copy_from(attempt.start);
        if !problem.is_compressible() {
            self.raise_pressure(problem, |_, row| ratio * attempt.start.pressure_above(earlier, row));
        }
        loop {
            problem.update_ghosts(&mut self.held, &mut self.solver.buffer);
            self.solver.conditions.follow::<P>(problem, &self.held);
            self.solver.evaluate(problem, &self.held);
            self.solver.assemble(attempt, &self.held, true);
            self.solver.build_system(attempt);
            self.solver.anchor_pressure(attempt, &self.held);
            watch.lap(|timings| &mut timings.assembly);
            if outcome.iterations > 0 {
                let [change, overshoot, volume_error] = self.transport(problem, end);
                let convergence = self.solver.check_convergence(attempt, end);
                outcome.record(&convergence);
                outcome.stability = self.coats_number(attempt).max(change / LARGEST_CHANGE);
                outcome.converged = convergence.is_met();
                // With the pressure solved, a saturation out of bounds is the step's own doing.
                outcome.unstable = !outcome.converged && overshoot > 100.0 * volume_error + 1e-12;
                watch.lap(|timings| &mut timings.updates);
                let spent = outcome.iterations >= self.solver.strategy.max_iterations || convergence.cnv.is_infinite();
                if outcome.converged || outcome.unstable || outcome.stopped || spent {
                    problem.update_ghosts(end, &mut self.solver.buffer);
                    return outcome;
                }
            }
            outcome.count(self.solver.solve_linear(problem, goal, watch), goal);
            self.raise_pressure(problem, |solver, row| solver.change[row][0]);
        }
    }

    fn raise_pressure(&mut self, problem: &Problem, rise: impl Fn(&Solver<P, 1>, usize) -> f64) {
        for (row, pressure, remainder) in izip!(0..problem.rows(), &mut self.held.pressure, &mut self.held.remainder) {
            add_to_pressure(pressure, remainder, rise(&self.solver, row));
        }
    }

    /// Moves the saturations, and leaves in the balances only what they could not take. Gives the
    /// largest change, the furthest below zero, and the largest error in their sum.
    fn transport(&mut self, problem: &Problem, end: &mut State) -> [f64; 3] {
        let graph = &problem.graph;
        let held = &self.held;
        end.copy_from(held);
        let parts = izip!(
            &graph.parts,
            graph.split(&mut self.solver.balances),
            graph.split(end.saturation.as_chunks_mut::<P>().0)
        );
        let move_part =
            |(part, balances, saturations): (&crate::linear::Part, &mut [CellBalance<P>], &mut [[f64; P]])| {
                let mut largest = [0.0_f64; 3];
                for (row, balance, saturation, old) in
                    izip!(part.rows.clone(), balances, saturations, part.of(held.saturation.as_chunks::<P>().0))
                {
                    let capacity = storage_slopes(problem, row, held.pressure[row], old).saturation;
                    let change = Lanes::ZERO - Lanes(balance.residual) / capacity;
                    let wanted = Lanes(*old) + change;
                    *saturation = normalised(wanted.0);
                    // From the changes alone, since a slow flow is less than the last digit of a saturation.
                    let clipped = Lanes::of(|a| (-wanted[a]).max(0.0));
                    balance.residual = ((clipped - Lanes(*saturation) * (change + clipped).sum()) * capacity).0;
                    largest = (0..P).fold(largest, |[moved, below, gap], a| {
                        [moved.max(change[a].abs()), below.max(-wanted[a]), gap.max((wanted.sum() - 1.0).abs())]
                    });
                }
                largest
            };
        problem
            .parallel
            .max(problem.parallel.fold(parts, [0.0; 3], move_part, |a, b| core::array::from_fn(|k| a[k].max(b[k]))))
    }

    /// The step over the longest stable one (Coats 2003): how fast a row's outflow of one phase, at
    /// a fixed total flux, answers its own saturation. Gravity and capillarity are in it.
    fn coats_number(&self, attempt: &Attempt) -> f64 {
        let problem = attempt.problem;
        let Solver { cells, conditions, .. } = &self.solver;
        let laws = densities::<P>(attempt.problem);
        let answer = |slopes: Lanes<P>, mobility: Lanes<P>| {
            (slopes.abs() * (Lanes([1.0; P]) - mobility * (1.0 / mobility.sum().max(f64::MIN_POSITIVE)))).sum()
        };
        let of_part =
            |(index, (part, conductances)): (usize, (&crate::linear::Part, &crate::problem::Conductances))| {
                let mut rates = alloc::vec![0.0; part.rows.len()];
                let own = part.of(cells);
                let skew = conditions.skew.of_part(index);
                for (face, (i, j)) in part.faces().enumerate() {
                    let flux = FaceFlux::new(&laws, conductances.faces[face], skew.face(face), &own[i], &own[j]);
                    rates[i] += answer(flux.by_first.saturation / flux.density, flux.mobility);
                    rates[j] += answer(flux.by_second.saturation / flux.density, flux.mobility);
                }
                for (index, link) in part.links.iter().enumerate() {
                    let flux = FaceFlux::new(
                        &laws,
                        conductances.links[index],
                        skew.link(index),
                        &own[link.row as usize],
                        &cells[link.column as usize],
                    );
                    rates[link.row as usize] += answer(flux.by_first.saturation / flux.density, flux.mobility);
                }
                for connection in problem.connections_of(part.rows.clone()) {
                    let cell = &cells[connection.row];
                    let flux = conditions.flow(problem, connection, 1.0, &cells[connection.row]);
                    rates[connection.row - part.rows.start] +=
                        answer(Lanes::of(|a| flux.by_saturation[a][a]) * cell.specific_volume, cell.mobility);
                }
                rates.iter().zip(part.of(&problem.pore_volume)).map(|(rate, pores)| rate / pores).fold(0.0, f64::max)
            };
        let parts = problem.graph.parts.iter().zip(&problem.conductances).enumerate();
        attempt.dt * problem.parallel.max([problem.parallel.fold(parts, 0.0, of_part, f64::max)])[0]
    }
}

impl<const P: usize> StepSolver for Impes<P> {
    fn attempt(
        &mut self,
        attempt: &Attempt,
        conditions: &mut Conditions,
        end: &mut State,
        watch: &mut Stopwatch,
    ) -> Outcome {
        core::mem::swap(&mut self.solver.conditions, conditions);
        self.solver.conditions.begin::<P>(attempt.problem, attempt.time, attempt.start);
        let outcome = self.iterate(attempt, end, watch);
        core::mem::swap(&mut self.solver.conditions, conditions);
        outcome
    }

    fn inflow_state(&self) -> Option<&State> {
        Some(&self.held)
    }
}
