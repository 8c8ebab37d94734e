//! IMPES: implicit pressure, then explicit saturations.
//!
//! It is the same residual with the saturations held at the start of the step. The sum of its rows, which is the
//! pressure equation, is solved for the pressure. What each phase's balance then lacks is its change of saturation.
//!
//! The assembler, the linear system and the convergence check are those of Newton's method.

use alloc::vec;
use itertools::izip;

use super::convergence::ConvergenceCheck;
use super::safeguards;
use super::step_solver::StepSolver;
use super::system::LinearSystem;
use crate::ad::Duals;
use crate::lanes::Lanes;
use crate::laws::Laws;
use crate::linear::StoppingRule;
use crate::parallel::HaloBuffer;
use crate::problem::{Domain, State, Unknowns};
use crate::solver::attempt::{Attempt, Outcome};
use crate::solver::discrete::{Assembler, Flows, Gained, General};
use crate::solver::equations::{Correction, by_own_saturation};
use crate::solver::model::bounds::normalised;
use crate::solver::model::{Cell, Face, Immiscible, Model, by_each_cell, darcy};
use crate::solver::timing::{Stage, Stopwatch};
use crate::solver::tuning::Tuning;

pub(in crate::solver) struct Impes<const P: usize> {
    assembler: Assembler<P, General<Immiscible>>,
    system: LinearSystem<1>,
    check: ConvergenceCheck,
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
        let Attempt { domain, medium, tuning, start, stop, .. } = *attempt;
        let rule =
            StoppingRule { reduction: tuning.impes_reduction, max_iterations: tuning.max_linear_iterations, stop };
        self.assembler.begin(attempt, true);
        self.check.restart();
        // A guess of the pressure is of use only where nothing is stored by it.
        self.flowing.clone_from(if medium.is_compressible() { start } else { end });
        self.flowing.saturation.copy_from_slice(&start.saturation);
        let mut outcome = Outcome::default();
        loop {
            self.assembler.evaluate(attempt, &mut self.flowing);
            self.assembler.assemble(attempt, &self.flowing, Some(&mut self.system.jacobian));
            watch.lap(Stage::Assembly);
            if outcome.iterations > 0 {
                let transport = self.transport(attempt, end);
                let convergence =
                    self.check.measure(attempt, end, &self.assembler, &self.system.jacobian, outcome.iterations);
                (outcome.last, outcome.converged) = (convergence.diagnostics, convergence.is_met());
                outcome.coats_number = self.coats_number(attempt);
                // Derivatives say nothing of a front that is about to enter dry rock, so the change itself is bounded too.
                outcome.stability = outcome.coats_number.max(transport.largest_change / tuning.max_saturation_change);
                // With the pressure solved, a saturation out of bounds is the step's own doing.
                outcome.unstable = !outcome.converged && transport.below_zero > 100.0 * transport.volume_error + 1e-12;
                watch.lap(Stage::Updates);
                if outcome.converged || outcome.unstable || safeguards::gives_up(attempt, &convergence) {
                    domain.update_ghosts(end, &mut self.buffer);
                    return outcome;
                }
            }
            self.system.set_right_side(attempt, &self.assembler);
            self.system.complete(attempt, &mut self.assembler);
            self.system.prepare(domain);
            watch.lap(Stage::LinearSetup);
            outcome.count(self.system.solve(domain, rule, &mut self.correction), rule);
            watch.lap(Stage::LinearSolves);
            if outcome.iterations > 1 {
                self.correction.scale(safeguards::line_search(attempt, &self.assembler, &self.correction));
            }
            (0..domain.rows()).for_each(|row| self.flowing.raise_pressure(row, self.correction.values[row]));
        }
    }

    fn flows(&self) -> &dyn Flows {
        &self.assembler.conditions
    }
}

/// The change of a row's saturations that makes room for an `excess` of each phase's mass, and the slope of each mass
/// by its own saturation. A density that depends on the capillary pressure takes more than one of Newton's `iterations`.
fn saturation_change<const P: usize>(
    laws: &Laws<P>,
    row: usize,
    x: Unknowns<P, 0>,
    excess: Lanes<P>,
    iterations: u32,
) -> [Lanes<P>; 2] {
    let (mut change, mut slope, mut mass_before) = (Lanes::ZERO, Lanes::ZERO, None);
    for _ in 0..iterations {
        let saturation = Duals { value: x.saturation.value + change, derivatives: [1.0.into()] };
        let x = &Unknowns { pressure: x.pressure.value.into(), remainder: x.remainder, saturation };
        let mass = Immiscible::storage(laws, row, x, &Immiscible::evaluate(laws, row, x));
        [slope] = mass.derivatives;
        change = change - (mass.value - *mass_before.get_or_insert(mass.value) + excess) / slope;
    }
    [change, slope]
}

/// How a row's phases divide an excess of saturation: as a rise of pressure would remove them. The next correction then
/// closes it, although a kilogram of gas takes up less room than its density says where that rises with its saturation.
/// `conductance` is the volume that leaves the row or is stored in it for each pascal, m³/Pa.
fn fractions_of_excess<const P: usize>(
    cell: &Cell<P, P>,
    mass: Duals<P, P>,
    conductance: f64,
    slope: Lanes<P>,
) -> Lanes<P> {
    let (stored, mobility) = (mass.derivatives[0] / cell.density.value, cell.mobility.value);
    let flowing = mobility * ((conductance - stored.sum()).max(0.0) / mobility.sum().max(1e-100));
    let removed = (stored + flowing) * cell.density.value / slope;
    if removed.sum() > 0.0 { removed / removed.sum() } else { Lanes::unit(P - 1) }
}

impl<const P: usize> Impes<P> {
    pub fn new(domain: &Domain, tuning: &Tuning) -> Self {
        Self {
            assembler: Assembler::new(domain),
            system: LinearSystem::new(domain, tuning),
            check: ConvergenceCheck::default(),
            correction: Correction::zero(domain, 1),
            flowing: State::default(),
            buffer: HaloBuffer::default(),
        }
    }

    /// Moves the saturations to `end`, and makes the balances those of that state. All ranks call it together.
    fn transport(&mut self, attempt @ &Attempt { domain, medium, .. }: &Attempt, end: &mut State) -> Transport {
        let iterations = if medium.has_capillarity && medium.is_compressible() { 4 } else { 1 };
        let (graph, Assembler { balances, cells, .. }) = (&domain.graph, &mut self.assembler);
        end.copy_from(&self.flowing);
        let parts = domain.parallel.map(
            izip!(self.system.jacobian.parts(), graph.split(balances), end.split::<P>(graph)),
            |((part, blocks), balances, unknowns)| {
                let (laws, mut worst, mut gained) = (&medium.laws(), [0.0_f64; 3], Gained::NONE);
                unknowns.update(part.rows.len(), |i, x| {
                    let (row, residual) = (part.rows.start + i, &mut balances[i].residual);
                    let [change, slope] = saturation_change(laws, row, x, *residual, iterations);
                    let (cell, conductance) = (&cells.at(laws, row), blocks.diagonal[i][0][0] / attempt.row_scale());
                    gained = gained.plus(Gained::of(*residual, Immiscible::weights(cell).own));
                    let (wanted, mass) =
                        (x.saturation.value + change, Immiscible::storage(laws, row, &x.variables(), cell));
                    // From the changes alone, since a slow flow is less than the last digit of a saturation.
                    let excess = fractions_of_excess(cell, mass, conductance, slope) * change.sum();
                    let (saturation, clipped) = (normalised(wanted - excess), (excess - wanted).max(Lanes::ZERO));
                    *residual = (clipped - saturation * clipped.sum() - excess) * slope;
                    worst = Lanes([change.abs().largest(), (-wanted).largest(), (wanted.sum() - 1.0).abs()])
                        .max(Lanes(worst))
                        .0;
                    x.moved(0.0, saturation)
                });
                (Lanes(worst), gained)
            },
        );
        self.assembler.gained = parts.iter().fold(self.assembler.gained, |sum, part| sum.plus(part.1));
        let [largest_change, below_zero, volume_error] =
            domain.parallel.max(parts.iter().fold(Lanes::ZERO, |most, part| most.max(part.0)).0);
        Transport { largest_change, below_zero, volume_error }
    }

    /// The step over the longest stable one (Coats 2003): how fast a row's outflow of one phase, at
    /// a fixed total flux, changes with its own saturation. Gravity and capillarity are in it.
    fn coats_number(&self, &Attempt { domain, medium, connections, dt, .. }: &Attempt) -> f64 {
        let Assembler { cells, conditions, .. } = &self.assembler;
        let at_fixed_total = |volume: Duals<P, P>, mobility: Lanes<P>| {
            let fractions = mobility * (1.0 / mobility.sum().max(f64::MIN_POSITIVE));
            (by_own_saturation(&volume.derivatives).abs() * (Lanes([1.0; P]) - fractions)).sum()
        };
        let parts = domain.parallel.map(domain.graph.parts.iter().enumerate(), |(index, part)| {
            let (laws, first, transmissibilities) =
                (&medium.laws(), part.rows.start, &domain.transmissibilities[index]);
            let corrections = conditions.non_orthogonal.of_part(domain, index);
            let faces = part.faces().zip(0..).map(|((i, j), k)| (i, first + j, corrections.face(k)));
            let links = part
                .links
                .iter()
                .zip(0..)
                .map(|(link, k)| (link.row as usize, link.column as usize, corrections.link(k)));
            let mut rates = vec![0.0; part.rows.len()];
            for (k, (i, other, correction)) in faces.chain(links).enumerate() {
                let face = Face::new(transmissibilities.of_crossing(k), correction);
                let ends = [&cells.at(laws, first + i), &cells.at(laws, other)];
                let [by_own, by_other] = by_each_cell(ends, |first, second| darcy::flow(face, first, second));
                rates[i] += at_fixed_total(by_own.volume, by_own.mobility.value);
                if part.rows.contains(&other) {
                    rates[other - first] += at_fixed_total(by_other.volume, by_other.mobility.value);
                }
            }
            for connection in connections.of_rows(part.rows.clone()) {
                let (cell, flow) =
                    (&conditions.forcings.cells[connection.index], conditions.forcings.flows[connection.index]);
                rates[connection.row - first] +=
                    at_fixed_total(flow * Immiscible::weights(cell).own, cell.mobility.value);
            }
            rates.iter().zip(part.of(&medium.pore_volume)).map(|(rate, volume)| rate / volume).fold(0.0, f64::max)
        });
        dt * domain.parallel.max([parts.into_iter().fold(0.0, f64::max)])[0]
    }
}
