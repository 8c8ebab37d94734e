//! IMPES: implicit pressure, then explicit saturations.
//!
//! It is the same residual with the saturations held at the start of the step. Its first equation,
//! the sum of the phases' volumes, is solved for the pressure. What each phase's balance then lacks
//! is its change of saturation.
//!
//! The assembler, the linear system and the convergence check are those of Newton's method.

use alloc::vec;
use itertools::izip;

use super::StepSolver;
use super::accumulation::accumulation_derivatives;
use super::assembly::Assembler;
use super::attempt::{Attempt, Outcome};
use super::bounds::normalised;
use super::conditions::Conditions;
use super::convergence::ConvergenceCheck;
use super::equations::Correction;
use super::fluids::Fluids;
use super::flux::FaceFlux;
use super::strategy::Strategy;
use super::system::LinearSystem;
use super::timing::{Stage, Stopwatch};
use crate::lanes::Lanes;
use crate::linear::StoppingRule;
use crate::parallel::HaloBuffer;
use crate::problem::{Problem, State, add_to_pressure};

/// An error in the pressure's fluxes goes straight into the masses of the phases.
const LINEAR_REDUCTION: f64 = 1e-6;
/// Derivatives say nothing of a front that is about to enter dry rock, so the change itself is bounded too.
const LARGEST_CHANGE: f64 = 0.2;

pub(super) struct Impes<const P: usize> {
    strategy: Strategy,
    assembler: Assembler<P>,
    system: LinearSystem<1>,
    convergence: ConvergenceCheck,
    correction: Correction,
    /// The new pressure, with the old saturations.
    flowing: State,
    buffer: HaloBuffer,
}

/// The worst of all cells in an explicit update of the saturations.
struct Transport {
    largest_change: f64,
    below_zero: f64,
    /// How far their sum is from one.
    volume_error: f64,
}

impl<const P: usize> StepSolver for Impes<P> {
    fn attempt(&mut self, attempt: &Attempt, end: &mut State, watch: &mut Stopwatch) -> Outcome {
        let problem = attempt.problem;
        let max_iterations = self.strategy.max_linear_iterations;
        let rule = StoppingRule { reduction: LINEAR_REDUCTION, max_iterations, stop: attempt.stop };
        self.assembler.begin(attempt, false);
        self.convergence.restart();
        self.flowing.copy_from(attempt.start);
        if !problem.is_compressible() {
            let (earlier, ratio) = attempt.trend.map_or((attempt.start, 0.0), |trend| (trend.earlier, trend.ratio));
            raise_pressure(problem, &mut self.flowing, &|row| ratio * attempt.start.pressure_above(earlier, row));
        }
        let mut outcome = Outcome::default();
        loop {
            self.assembler.conditions.forcings.settle_levels::<P>(attempt, &mut self.flowing);
            self.assembler.move_to(problem, &mut self.flowing);
            self.assembler.assemble(attempt, &self.flowing, Some(&mut self.system.jacobian));
            self.system.build_system(attempt, &self.flowing, &self.assembler);
            watch.lap(Stage::Assembly);
            if outcome.iterations > 0 {
                let transport = self.transport(problem, end);
                let convergence =
                    self.convergence.check_convergence(attempt, end, &self.assembler, &self.system.jacobian);
                outcome.last = convergence.diagnostics;
                outcome.converged = convergence.is_met();
                outcome.coats_number = self.coats_number(attempt);
                outcome.stability = outcome.coats_number.max(transport.largest_change / LARGEST_CHANGE);
                // With the pressure solved, a saturation out of bounds is the step's own doing.
                outcome.unstable = !outcome.converged && transport.below_zero > 100.0 * transport.volume_error + 1e-12;
                watch.lap(Stage::Updates);
                let gives_up = outcome.iterations >= self.strategy.max_iterations || convergence.cnv.is_infinite();
                if outcome.converged || outcome.unstable || outcome.last.stopped || gives_up {
                    problem.update_ghosts(end, &mut self.buffer);
                    return outcome;
                }
            }
            self.system.prepare(problem);
            watch.lap(Stage::LinearSetup);
            let shortfalls = (outcome.iterations > 0).then(|| self.system.shortfalls(attempt)).flatten();
            outcome.count(self.system.solve(problem, rule, &mut self.correction, &mut []), rule);
            watch.lap(Stage::LinearSolves);
            let forcings = &self.assembler.conditions.forcings;
            let length = shortfalls.map_or(1.0, |each| forcings.step_length(problem, &each, &self.correction));
            raise_pressure(problem, &mut self.flowing, &|row| length * self.correction.unknowns[row]);
        }
    }

    fn conditions(&self) -> &Conditions {
        &self.assembler.conditions
    }

    fn flowing_state(&self) -> Option<&State> {
        Some(&self.flowing)
    }
}

fn raise_pressure(problem: &Problem, state: &mut State, rise: &dyn Fn(usize) -> f64) {
    for (row, pressure, remainder) in izip!(0..problem.rows(), &mut state.pressure, &mut state.remainder) {
        add_to_pressure(pressure, remainder, rise(row));
    }
}

impl<const P: usize> Impes<P> {
    pub fn new(problem: &Problem, strategy: Strategy) -> Self {
        Self {
            strategy,
            assembler: Assembler::new(problem),
            system: LinearSystem::new(problem, strategy),
            convergence: ConvergenceCheck::new(strategy.tolerance),
            correction: Correction::zero(problem, 1),
            flowing: problem.initial.clone(),
            buffer: HaloBuffer::default(),
        }
    }

    /// Moves the saturations, and leaves in the balances only what they could not take.
    fn transport(&mut self, problem: &Problem, end: &mut State) -> Transport {
        let graph = &problem.graph;
        let (flowing, fluids) = (&self.flowing, &Fluids::of(problem));
        end.copy_from(flowing);
        let parts = izip!(&graph.parts, graph.split(&mut self.assembler.balances), end.split::<P>(graph));
        let parts = problem.parallel.map(parts, |(part, balances, unknowns)| {
            let mut worst = Transport { largest_change: 0.0, below_zero: 0.0, volume_error: 0.0 };
            for (row, balance, saturation) in izip!(part.rows.clone(), balances, unknowns.saturation) {
                let mass_by_saturation =
                    accumulation_derivatives(problem, fluids, row, flowing.pressure[row], saturation).saturation;
                let change = Lanes::ZERO - balance.residual / mass_by_saturation;
                let wanted = Lanes(*saturation) + change;
                *saturation = normalised(wanted).0;
                // From the changes alone, since a slow flow is less than the last digit of a saturation.
                let clipped = Lanes::of(|a| (-wanted[a]).max(0.0));
                balance.residual = (clipped - Lanes(*saturation) * (change + clipped).sum()) * mass_by_saturation;
                for a in 0..P {
                    worst.largest_change = worst.largest_change.max(change[a].abs());
                    worst.below_zero = worst.below_zero.max(-wanted[a]);
                }
                worst.volume_error = worst.volume_error.max((wanted.sum() - 1.0).abs());
            }
            worst
        });
        let most = |of: fn(&Transport) -> f64| parts.iter().map(of).fold(0.0, f64::max);
        let mine = [most(|part| part.largest_change), most(|part| part.below_zero), most(|part| part.volume_error)];
        let [largest_change, below_zero, volume_error] = problem.parallel.max(mine);
        Transport { largest_change, below_zero, volume_error }
    }

    /// The step over the longest stable one (Coats 2003): how fast a row's outflow of one phase, at
    /// a fixed total flux, changes with its own saturation. Gravity and capillarity are in it.
    fn coats_number(&self, attempt: &Attempt) -> f64 {
        let problem = attempt.problem;
        let Assembler { cells, conditions, .. } = &self.assembler;
        let fluids = Fluids::<P>::of(problem);
        let at_fixed_total = |volume_by_saturation: Lanes<P>, mobility: Lanes<P>| {
            let fractions = mobility * (1.0 / mobility.sum().max(f64::MIN_POSITIVE));
            (volume_by_saturation.abs() * (Lanes([1.0; P]) - fractions)).sum()
        };
        let parts = problem.parallel.map(0..problem.graph.parts.len(), |index| {
            let part = &problem.graph.parts[index];
            let transmissibilities = &problem.transmissibilities[index];
            let corrections = conditions.non_orthogonal.of_part(problem, index);
            let own = |i: usize| cells.at(part.rows.start + i);
            let mut rates = vec![0.0; part.rows.len()];
            for (face, (i, j)) in part.faces().enumerate() {
                let flux =
                    FaceFlux::new(&fluids, transmissibilities.faces[face], corrections.face(face), &own(i), &own(j));
                rates[i] += at_fixed_total(flux.by_first.saturation / flux.density, flux.mobility);
                rates[j] += at_fixed_total(flux.by_second.saturation / flux.density, flux.mobility);
            }
            for (index, link) in part.links.iter().enumerate() {
                let i = link.row as usize;
                let beyond = &cells.at(link.column as usize);
                let flux =
                    FaceFlux::new(&fluids, transmissibilities.links[index], corrections.link(index), &own(i), beyond);
                rates[i] += at_fixed_total(flux.by_first.saturation / flux.density, flux.mobility);
            }
            for connection in problem.connections_of(part.rows.clone()) {
                let cell = &cells.at(connection.row);
                let flow = conditions.flow(problem, connection, 1.0, cell);
                rates[connection.row - part.rows.start] +=
                    at_fixed_total(Lanes::of(|a| flow.by_saturation[a][a]) * cell.specific_volume, cell.mobility);
            }
            rates.iter().zip(part.of(&problem.pore_volume)).map(|(rate, volume)| rate / volume).fold(0.0, f64::max)
        });
        attempt.dt * problem.parallel.max([parts.into_iter().fold(0.0, f64::max)])[0]
    }
}
