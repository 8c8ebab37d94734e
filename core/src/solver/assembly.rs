//! The residual of backward Euler, and its Jacobian.

use crate::parallel::vectorised;
use core::array::from_fn;
use itertools::izip;

use super::equations;
use super::flux::{Cell, FaceFlux, PortFlux, densities, storage};
use super::skew::Corrections;
use super::{Attempt, Conditions, Solver, manifold};
use crate::FULL;
use crate::lanes::Lanes;
use crate::linear::block::{Block, Coupling, add, narrow};
use crate::linear::{MatrixPart, Part};
use crate::problem::{Conductances, Problem, Setting, State};

/// Where no phase can cross a face, as at a sharp contact at rest, the rock beyond has no pressure
/// level. So the Jacobian, though never the residual, sees at least this relative permeability.
const LEAST_RELPERM: f64 = 1e-12;
/// The same for a compressible phase that has yet to arrive in sealed rock.
const LEAST_SATURATION: f64 = 1e-12;

/// A row's account over the step, in kilograms of each phase.
#[derive(Clone, Copy)]
pub(super) struct Account<const P: usize> {
    /// What it should hold at the end if nothing flowed.
    pub opening: [f64; P],
    /// What it holds, plus what left, less the opening balance.
    pub residual: [f64; P],
    /// All that crossed its faces and ports, either way.
    pub traffic: [f64; P],
}

impl<const P: usize> Account<P> {
    #[inline(always)]
    fn pay(&mut self, sign: f64, mass: &[f64; P]) {
        self.residual = (Lanes(self.residual) + Lanes(*mass) * sign).0;
        self.traffic = (Lanes(self.traffic) + Lanes(*mass).abs()).0;
    }
}

/// Scales all rows alike, to keep the single-precision blocks within range.
pub(super) fn row_scale(problem: &Problem) -> f64 {
    problem.total_rows / problem.total_pore_volume
}

#[inline(always)]
pub(super) fn weights<const P: usize>(scale: f64, cell: &Cell<P>) -> [f64; P] {
    (cell.specific_volume * scale).0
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

    /// Fills the accounts from `cells`, and the matrix too if `with_jacobian`.
    pub(super) fn assemble(&mut self, attempt: &Attempt, state: &State, with_jacobian: bool) {
        let problem = attempt.problem;
        let fluidity = problem.fluids.iter().map(|fluid| fluid.fluidity).fold(f64::MAX, f64::min);
        let assembler = Assembler {
            attempt,
            state,
            conditions: &self.conditions,
            cells: &self.cells,
            scale: row_scale(problem),
            least_mobility: LEAST_RELPERM * fluidity,
        };
        let parts = izip!(
            &problem.graph.parts,
            &problem.conductances,
            problem.graph.split(&mut self.accounts),
            &mut self.matrix.parts
        );
        problem.parallel.for_each(parts.enumerate(), |(index, (part, conductances, accounts, blocks))| {
            let skew = self.conditions.skew.of_part(index);
            vectorised(
                #[inline(always)]
                || {
                    let mut blocks = with_jacobian.then_some(blocks);
                    assembler.store(part, accounts, blocks.as_deref_mut());
                    match blocks.as_deref_mut() {
                        Some(blocks) => assembler.faces_with_jacobian(part, conductances, skew, accounts, blocks),
                        None => assembler.faces(part, conductances, skew, accounts),
                    }
                    assembler.links(part, conductances, skew, accounts, blocks.as_deref_mut());
                    assembler.ports(part, accounts, blocks);
                },
            )
        });
    }

    /// Sets the right side of Newton's system, and completes its operator: shared inlets, skew, and the pins of sealed pockets.
    pub(super) fn pose(&mut self, attempt: &Attempt, state: &State) {
        let (problem, Conditions { settings, skew }) = (attempt.problem, &self.conditions);
        if let Some(stencil) = problem.skewed() {
            self.arm_slopes = skew.slopes(problem, stencil, settings, &self.cells, attempt.dt);
        }
        if FULL {
            self.intakes = manifold::intakes(problem, settings, &self.cells, attempt.dt, &self.intakes);
        }
        let (graph, scale) = (&problem.graph, row_scale(problem));
        let parts = izip!(&graph.parts, graph.split(&mut self.right_side), &mut self.matrix.parts);
        problem.parallel.for_each(parts, |(part, right_side, blocks)| {
            for (row, side, cell, account) in
                izip!(part.rows.clone(), &mut *right_side, part.of(&self.cells), part.of(&self.accounts))
            {
                *side = equations::rows(&weights(-scale, cell), &account.residual);
                equations::close_rows::<P, N>(
                    side,
                    -scale * problem.pores(row, cell.pressure),
                    &state.saturation.as_chunks().0[row],
                );
            }
            for intake in self.intakes.iter().filter(|intake| part.rows.contains(&intake.row)) {
                let block: Block<N> = intake.slope.map(|slope| (Lanes(intake.load) * slope).0);
                let row = intake.row - part.rows.start;
                add_coupling(&mut blocks.diagonal[row], &block);
                right_side[row] = (Lanes(right_side[row]) - Lanes(intake.load) * intake.excess).0;
            }
            // A spring to the initial pressure. The pocket's volumes balance, so it ends up slack.
            for row in problem.pins.iter().map(|&row| row as usize).filter(|row| part.rows.contains(row)) {
                let diagonal = &mut blocks.diagonal[row - part.rows.start][0][0];
                let stiffness = if *diagonal > 0.0 { *diagonal } else { 1.0 };
                *diagonal += stiffness;
                right_side[row - part.rows.start][0] +=
                    stiffness * (problem.initial.pressure[row] - state.pressure[row]);
            }
        });
    }
}

struct Assembler<'a, const P: usize> {
    attempt: &'a Attempt<'a>,
    state: &'a State,
    conditions: &'a Conditions,
    cells: &'a [Cell<P>],
    scale: f64,
    least_mobility: f64,
}

impl<const P: usize> Assembler<'_, P> {
    #[inline(always)]
    fn store<const N: usize>(&self, part: &Part, accounts: &mut [Account<P>], mut blocks: Option<&mut MatrixPart<N>>) {
        let problem = self.attempt.problem;
        let inputs =
            izip!(part.rows.clone(), accounts, part.of(self.cells), part.of(self.state.saturation.as_chunks::<P>().0));
        for (row, account, cell, saturation) in inputs {
            let (mass, mut slopes) = storage(problem, row, cell.pressure, saturation);
            account.residual = from_fn(|a| mass[a] - account.opening[a]);
            account.traffic = [0.0; P];
            if let Some(blocks) = &mut blocks {
                let pores = problem.pores(row, cell.pressure);
                slopes.pressure.0 =
                    from_fn(|a| slopes.pressure[a].max(LEAST_SATURATION * pores * problem.fluids[a].density.psi));
                let diagonal = &mut blocks.diagonal[row - part.rows.start];
                *diagonal = equations::block(&weights(self.scale, cell), &slopes);
                equations::close_block::<P, N>(diagonal, self.scale * pores);
            }
        }
    }

    #[inline(always)]
    fn faces(&self, part: &Part, conductances: &Conductances, skew: Corrections, accounts: &mut [Account<P>]) {
        let (cells, densities) = (part.of(self.cells), densities(self.attempt.problem));
        let accounts = &mut accounts[..cells.len()];
        for (i, cell) in cells.iter().enumerate() {
            let (faces, mut own) = (part.faces_of(i), accounts[i]);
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
                accounts[j as usize].pay(-1.0, &flux.mass);
            }
            accounts[i] = own;
        }
    }

    #[inline(always)]
    fn faces_with_jacobian<const N: usize>(
        &self,
        part: &Part,
        conductances: &Conductances,
        skew: Corrections,
        accounts: &mut [Account<P>],
        blocks: &mut MatrixPart<N>,
    ) {
        let (cells, densities) = (part.of(self.cells), densities(self.attempt.problem));
        let (accounts, diagonals) = (&mut accounts[..cells.len()], &mut blocks.diagonal[..cells.len()]);
        for (i, cell) in cells.iter().enumerate() {
            let (faces, mut own, mut diagonal) = (part.faces_of(i), accounts[i], diagonals[i]);
            let couplings = blocks.upper[faces.clone()].iter_mut().zip(&mut blocks.lower[faces.clone()]);
            for (face, &j, transmissibility, (upper, lower)) in
                izip!(faces.clone(), &part.neighbours[faces.clone()], &conductances.faces[faces], couplings)
            {
                let (j, conductance) = (j as usize, self.attempt.dt * transmissibility);
                let flux = FaceFlux::new(&densities, conductance, skew.face(face), cell, &cells[j]);
                own.pay(1.0, &flux.mass);
                accounts[j].pay(-1.0, &flux.mass);
                let [own_block, other_block] = self.couplings(1.0, cell, conductance, &flux);
                add_coupling(&mut diagonal, &own_block);
                *upper = other_block;
                let [other_block, own_block] = self.couplings(-1.0, &cells[j], conductance, &flux);
                add_coupling(&mut diagonals[j], &own_block);
                *lower = other_block;
            }
            (accounts[i], diagonals[i]) = (own, diagonal);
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
        let (mut first, mut second) =
            (equations::block(&weights, &flux.by_first), equations::block(&weights, &flux.by_second));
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
        accounts: &mut [Account<P>],
        mut blocks: Option<&mut MatrixPart<N>>,
    ) {
        let densities = densities(self.attempt.problem);
        for (index, (link, transmissibility)) in part.links.iter().zip(&conductances.links).enumerate() {
            let (i, conductance) = (link.row as usize, self.attempt.dt * transmissibility);
            let cell = &part.of(self.cells)[i];
            let flux =
                FaceFlux::new(&densities, conductance, skew.link(index), cell, &self.cells[link.column as usize]);
            accounts[i].pay(1.0, &flux.mass);
            if let Some(blocks) = &mut blocks {
                let [own_block, other_block] = self.couplings(1.0, cell, conductance, &flux);
                add_coupling(&mut blocks.diagonal[i], &own_block);
                blocks.links[index] = other_block;
            }
        }
    }

    fn ports<const N: usize>(&self, part: &Part, accounts: &mut [Account<P>], mut blocks: Option<&mut MatrixPart<N>>) {
        let Attempt { problem, dt, .. } = *self.attempt;
        for port in problem.ports_of(part.rows.clone()) {
            let (i, cell, setting) =
                (port.row - part.rows.start, &self.cells[port.row], &self.conditions.setting(port));
            let flux = PortFlux::new(problem, port, setting, dt, cell);
            accounts[i].pay(1.0, &flux.mass);
            if let Some(blocks) = &mut blocks {
                let mut block: Block<N> = equations::port_block(&weights(self.scale, cell), &flux);
                if matches!(setting, Setting::Pressure { .. }) && flux.by_pressure == [0.0; P] {
                    block[0][0] = self.scale * dt * port.transmissibility * self.least_mobility;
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
