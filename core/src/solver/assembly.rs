//! The residual of backward Euler, and its Jacobian.

use core::array::from_fn;
use itertools::izip;

use super::equations::{self, weights};
use super::flux::{Cell, FaceFlux, accumulation, densities, storage_slopes};
use super::skew::Corrections;
use super::{Attempt, Conditions, Solver};
use crate::FULL;
use crate::lanes::Lanes;
use crate::linear::block::{Block, Coupling, add, narrow};
use crate::linear::{MatrixPart, Part};
use crate::parallel::vectorised;
use crate::problem::{Conductances, Problem, State};

/// Where no phase can cross a face, as at a sharp contact at rest, the rock beyond has no pressure
/// level. So the Jacobian, though never the residual, sees at least this relative permeability.
const LEAST_RELPERM: f64 = 1e-12;
/// The same for a compressible phase that has yet to arrive in sealed rock.
const LEAST_SATURATION: f64 = 1e-12;

/// A row's balance over the step, in kilograms of each phase.
#[derive(Clone, Copy)]
pub(super) struct CellBalance<const P: usize> {
    /// What it gained, plus what left. It is zero in the solution.
    pub residual: [f64; P],
    /// All that crossed its faces and connections, either way.
    pub traffic: [f64; P],
}

impl<const P: usize> CellBalance<P> {
    #[inline(always)]
    fn pay(&mut self, sign: f64, mass: &[f64; P]) {
        self.residual = (Lanes(self.residual) + Lanes(*mass) * sign).0;
        self.traffic = (Lanes(self.traffic) + Lanes(*mass).abs()).0;
    }
}

impl<const P: usize, const N: usize> Solver<P, N> {
    /// Brings `cells` up to date with a state, ghosts included.
    pub(super) fn evaluate(&mut self, problem: &Problem, state: &State) {
        let graph = &problem.graph;
        let fill = |first: usize, cells: &mut [Cell<P>]| {
            vectorised(
                #[inline(always)]
                || {
                    for (cell, row) in cells.iter_mut().zip(first..) {
                        *cell = Cell::new(problem, state, row);
                    }
                },
            )
        };
        problem.parallel.for_each(graph.parts.iter().zip(graph.split(&mut self.cells)), |(part, cells)| {
            fill(part.rows.start, cells)
        });
        fill(graph.rows(), &mut self.cells[graph.rows()..]);
    }

    /// Fills the balances from `cells`, and the matrix too if `with_jacobian`.
    pub(super) fn assemble(&mut self, attempt: &Attempt, state: &State, with_jacobian: bool) {
        let problem = attempt.problem;
        let fluidity = problem.fluids.iter().map(|fluid| fluid.fluidity).fold(f64::MAX, f64::min);
        let assembler = Assembler {
            attempt,
            state,
            conditions: &self.conditions,
            cells: &self.cells,
            antidiffusion: &self.antidiffusion,
            scale: attempt.row_scale(),
            least_mobility: LEAST_RELPERM * fluidity,
        };
        let parts = izip!(
            &problem.graph.parts,
            &problem.conductances,
            problem.graph.split(&mut self.balances),
            &mut self.matrix.parts
        );
        problem.parallel.for_each(parts.enumerate(), |(index, (part, conductances, balances, blocks))| {
            let skew = self.conditions.skew.of_part(index);
            vectorised(
                #[inline(always)]
                || {
                    let mut blocks = with_jacobian.then_some(blocks);
                    assembler.store(part, balances, blocks.as_deref_mut());
                    match blocks.as_deref_mut() {
                        Some(blocks) => assembler.faces_with_jacobian(part, conductances, skew, balances, blocks),
                        None => assembler.faces(part, conductances, skew, balances),
                    }
                    assembler.links(part, conductances, skew, balances, blocks.as_deref_mut());
                    assembler.connections(part, balances, blocks);
                },
            )
        });
    }

    /// Sets the right side of Newton's system, and completes its operator: shared pressures and skew.
    pub(super) fn build_system(&mut self, attempt: &Attempt) {
        let problem = attempt.problem;
        let Conditions { forcings, skew } = &self.conditions;
        let graph = &problem.graph;
        let scale = attempt.row_scale();
        if let Some(stencil) = problem.skewed() {
            self.arm_slopes = skew.slopes(attempt, stencil, forcings, &self.cells);
        }
        if FULL {
            self.schur_rows.update(problem, forcings, &self.cells, attempt.dt, scale);
        }
        let parts = izip!(&graph.parts, graph.split(&mut self.right_side), &mut self.matrix.parts);
        problem.parallel.for_each(parts, |(part, right_side, blocks)| {
            for (side, cell, balance) in izip!(&mut *right_side, part.of(&self.cells), part.of(&self.balances)) {
                *side = equations::rows(&weights(-scale, cell), &balance.residual);
            }
            for (row, block, side) in self.schur_rows.local_terms().filter(|(row, ..)| part.rows.contains(row)) {
                add_coupling(&mut blocks.diagonal[row - part.rows.start], &block);
                add(&mut right_side[row - part.rows.start], &side);
            }
        });
    }

    /// Adds terms that hold the pressure's level where the exact Jacobian does not. They vanish in the solution.
    pub(super) fn anchor_pressure(&mut self, attempt: &Attempt, state: &State) {
        let problem = attempt.problem;
        let scale = attempt.row_scale();
        for (part, blocks) in problem.graph.parts.iter().zip(&mut self.matrix.parts) {
            // Rock that is enclosed by far tighter rock would be singular within rounding.
            if problem.has_extreme_contrast {
                blocks
                    .diagonal
                    .iter_mut()
                    .for_each(|diagonal| diagonal[0] = diagonal[0].map(|slope| slope * (1.0 + 8.0 * f64::EPSILON)));
            }
            // In a sealed pocket, a spring to the initial pressure. The pocket's volumes balance, so it ends up slack.
            for row in problem.pins.iter().map(|&row| row as usize).filter(|row| part.rows.contains(row)) {
                let by_pressure = &mut blocks.diagonal[row - part.rows.start][0];
                let mut stiffness = Lanes(*by_pressure);
                if stiffness.sum() <= 0.0 {
                    stiffness[0] = scale * problem.pore_volume[row];
                }
                add(by_pressure, &stiffness.0);
                add(&mut self.right_side[row], &(stiffness * problem.initial.pressure_above(state, row)).0);
            }
            // A given volume of gas has no mass in a vacuum, so that would balance too. Where gas
            // enters and has yet to find room, it is the volumes that are linearised.
            for connection in problem.connections_of(part.rows.clone()).iter().filter(|_| problem.is_compressible()) {
                let cell = &self.cells[connection.row];
                let residual = self.balances[connection.row].residual;
                let by_pressure = self.conditions.flow(problem, connection, attempt.dt, cell).by_pressure;
                let swelling = Lanes(residual) * densities::<P>(problem).psi * cell.specific_volume;
                let slopes: [f64; P] = from_fn(|a| (-swelling[a].max(by_pressure[a])).max(0.0));
                let column: [f64; N] = equations::rows(&weights(scale, cell), &slopes);
                add(&mut blocks.diagonal[connection.row - part.rows.start][0], &column);
            }
        }
    }
}

struct Assembler<'a, const P: usize> {
    attempt: &'a Attempt<'a>,
    state: &'a State,
    conditions: &'a Conditions,
    cells: &'a [Cell<P>],
    antidiffusion: &'a [Lanes<P>],
    scale: f64,
    least_mobility: f64,
}

impl<const P: usize> Assembler<'_, P> {
    #[inline(always)]
    fn store<const N: usize>(
        &self,
        part: &Part,
        balances: &mut [CellBalance<P>],
        mut blocks: Option<&mut MatrixPart<N>>,
    ) {
        let problem = self.attempt.problem;
        let inputs =
            izip!(part.rows.clone(), balances, part.of(self.cells), part.of(self.state.saturation.as_chunks::<P>().0));
        for (row, balance, cell, saturation) in inputs {
            let gained = accumulation(problem, row, self.state, self.attempt.start);
            balance.residual = self.antidiffusion.get(row).map_or(gained, |&taken| gained + taken).0;
            balance.traffic = [0.0; P];
            if let Some(blocks) = &mut blocks {
                let pores = problem.pores(row, cell.pressure);
                let mut slopes = storage_slopes(problem, row, cell.pressure, saturation);
                slopes.pressure.0 =
                    from_fn(|a| slopes.pressure[a].max(LEAST_SATURATION * pores * problem.fluids[a].density.psi));
                let diagonal = &mut blocks.diagonal[row - part.rows.start];
                *diagonal = equations::block(&weights(self.scale, cell), &slopes);
                equations::close_block::<P, N>(diagonal, self.scale * pores);
            }
        }
    }

    #[inline(always)]
    fn faces(&self, part: &Part, conductances: &Conductances, skew: Corrections, balances: &mut [CellBalance<P>]) {
        let cells = part.of(self.cells);
        let densities = densities(self.attempt.problem);
        let balances = &mut balances[..cells.len()];
        for (i, cell) in cells.iter().enumerate() {
            let faces = part.faces_of(i);
            let mut own = balances[i];
            for (face, &j, transmissibility) in
                izip!(faces.clone(), &part.neighbours[faces.clone()], &conductances.faces[faces])
            {
                let flux = FaceFlux::new(
                    &densities,
                    self.attempt.dt * transmissibility,
                    skew.face(face),
                    cell,
                    &cells[j as usize],
                );
                own.pay(1.0, &flux.mass);
                balances[j as usize].pay(-1.0, &flux.mass);
            }
            balances[i] = own;
        }
    }

    #[inline(always)]
    fn faces_with_jacobian<const N: usize>(
        &self,
        part: &Part,
        conductances: &Conductances,
        skew: Corrections,
        balances: &mut [CellBalance<P>],
        blocks: &mut MatrixPart<N>,
    ) {
        let cells = part.of(self.cells);
        let densities = densities(self.attempt.problem);
        let balances = &mut balances[..cells.len()];
        let diagonals = &mut blocks.diagonal[..cells.len()];
        for (i, cell) in cells.iter().enumerate() {
            let faces = part.faces_of(i);
            let mut own = balances[i];
            let mut diagonal = diagonals[i];
            let couplings = blocks.upper[faces.clone()].iter_mut().zip(&mut blocks.lower[faces.clone()]);
            for (face, &j, transmissibility, (upper, lower)) in
                izip!(faces.clone(), &part.neighbours[faces.clone()], &conductances.faces[faces], couplings)
            {
                let j = j as usize;
                let conductance = self.attempt.dt * transmissibility;
                let flux = FaceFlux::new(&densities, conductance, skew.face(face), cell, &cells[j]);
                own.pay(1.0, &flux.mass);
                balances[j].pay(-1.0, &flux.mass);
                let [own_block, other_block] = self.couplings(1.0, cell, conductance, &flux);
                add_coupling(&mut diagonal, &own_block);
                *upper = other_block;
                let [other_block, own_block] = self.couplings(-1.0, &cells[j], conductance, &flux);
                add_coupling(&mut diagonals[j], &own_block);
                *lower = other_block;
            }
            balances[i] = own;
            diagonals[i] = diagonal;
        }
    }

    /// A face's blocks in `cell`'s equations, by its first cell and its second. The diagonal takes
    /// them rounded too, so that rounding acts as a slightly different rock and never as a leak.
    #[inline(always)]
    fn couplings<const N: usize>(
        &self,
        sign: f64,
        cell: &Cell<P>,
        conductance: f64,
        flux: &FaceFlux<P>,
    ) -> [Coupling<N>; 2] {
        let weights = weights(sign * self.scale, cell);
        let mut first = equations::block(&weights, &flux.by_first);
        let mut second = equations::block(&weights, &flux.by_second);
        if flux.mobility.sum() < self.least_mobility {
            first[0][0] += sign * self.scale * conductance * self.least_mobility;
            second[0][0] -= sign * self.scale * conductance * self.least_mobility;
        }
        [narrow(&first), narrow(&second)]
    }

    fn links<const N: usize>(
        &self,
        part: &Part,
        conductances: &Conductances,
        skew: Corrections,
        balances: &mut [CellBalance<P>],
        mut blocks: Option<&mut MatrixPart<N>>,
    ) {
        let densities = densities(self.attempt.problem);
        for (index, (link, transmissibility)) in part.links.iter().zip(&conductances.links).enumerate() {
            let i = link.row as usize;
            let conductance = self.attempt.dt * transmissibility;
            let cell = &part.of(self.cells)[i];
            let flux =
                FaceFlux::new(&densities, conductance, skew.link(index), cell, &self.cells[link.column as usize]);
            balances[i].pay(1.0, &flux.mass);
            if let Some(blocks) = &mut blocks {
                let [own_block, other_block] = self.couplings(1.0, cell, conductance, &flux);
                add_coupling(&mut blocks.diagonal[i], &own_block);
                blocks.links[index] = other_block;
            }
        }
    }

    fn connections<const N: usize>(
        &self,
        part: &Part,
        balances: &mut [CellBalance<P>],
        mut blocks: Option<&mut MatrixPart<N>>,
    ) {
        let Attempt { problem, dt, .. } = *self.attempt;
        for connection in problem.connections_of(part.rows.clone()) {
            let i = connection.row - part.rows.start;
            let cell = &self.cells[connection.row];
            let flow = self.conditions.flow(problem, connection, dt, cell);
            balances[i].pay(1.0, &flow.mass);
            if let Some(blocks) = &mut blocks {
                let mut block: Block<N> =
                    equations::full_block(&weights(self.scale, cell), flow.by_pressure, &flow.by_saturation);
                if problem.case.forcings[connection.forcing].holds_pressure() && flow.by_drop.sum() == 0.0 {
                    block[0][0] = self.scale * dt * connection.transmissibility * self.least_mobility;
                }
                add_coupling(&mut blocks.diagonal[i], &block);
            }
        }
    }
}

#[inline(always)]
fn add_coupling<T: Copy + Into<f64>, const N: usize>(diagonal: &mut Block<N>, block: &[[T; N]; N]) {
    diagonal.iter_mut().zip(block).for_each(|(column, more)| add(column, more));
}
