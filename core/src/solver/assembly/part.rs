//! Assembles the rows of one thread: accumulation, then faces, then links and connections.

use itertools::izip;

use super::CellBalance;
use crate::lanes::Lanes;
use crate::linear::block::{Block, Coupling, add_block, narrow};
use crate::linear::{MatrixPart, Part};
use crate::problem::{State, Transmissibilities};
use crate::solver::accumulation::{accumulation, accumulation_derivatives};
use crate::solver::attempt::Attempt;
use crate::solver::conditions::Conditions;
use crate::solver::equations::{self, weights};
use crate::solver::fluids::{Fluids, TableSlopes, with_fluids};
use crate::solver::flux::FaceFlux;
use crate::solver::non_orthogonal::NonOrthogonalDrops;
use crate::solver::properties::CellProperties;

/// Where no phase can cross a face, as at a sharp contact at rest, the rock beyond has no pressure
/// level. So the Jacobian, though never the residual, sees at least this relative permeability.
const LEAST_RELPERM: f64 = 1e-12;
/// The same for a compressible phase that has yet to arrive in sealed rock.
const LEAST_SATURATION: f64 = 1e-12;

pub(super) struct PartAssembler<'a, const P: usize> {
    pub attempt: &'a Attempt<'a>,
    pub state: &'a State,
    pub conditions: &'a Conditions,
    /// Of the whole rank.
    pub cells: &'a [CellProperties<P>],
    table_slopes: &'a [TableSlopes<P>],
    antidiffusion: &'a [Lanes<P>],
    pub part: &'a Part,
    pub transmissibilities: &'a Transmissibilities,
    pub non_orthogonal_drops: NonOrthogonalDrops<'a>,
    row_scale: f64,
    least_mobility: f64,
}

impl<'a, const P: usize> PartAssembler<'a, P> {
    pub fn new(
        attempt: &'a Attempt<'a>,
        state: &'a State,
        conditions: &'a Conditions,
        cells: &'a [CellProperties<P>],
        antidiffusion: &'a [Lanes<P>],
        part: usize,
    ) -> Self {
        let problem = attempt.problem;
        Self {
            attempt,
            state,
            conditions,
            cells,
            table_slopes: &[],
            antidiffusion,
            part: &problem.graph.parts[part],
            transmissibilities: &problem.transmissibilities[part],
            non_orthogonal_drops: conditions.non_orthogonal.of_part(part),
            row_scale: attempt.row_scale(),
            least_mobility: LEAST_RELPERM * problem.fluids.iter().map(|fluid| fluid.fluidity).fold(f64::MAX, f64::min),
        }
    }

    pub fn with_table_slopes(self, table_slopes: &'a [TableSlopes<P>]) -> Self {
        Self { table_slopes, ..self }
    }

    /// Completes the derivatives of a flux between two rows of the rank.
    #[inline(always)]
    fn add_table_slopes(&self, fluids: &Fluids<P>, flux: &mut FaceFlux<P>, dt_transmissibility: f64, rows: [usize; 2]) {
        if fluids.has_tables() {
            let fall = self.cells[rows[0]].geopotential - self.cells[rows[1]].geopotential;
            flux.add_table_slopes(
                dt_transmissibility,
                fall,
                [&self.table_slopes[rows[0]], &self.table_slopes[rows[1]]],
            );
        }
    }

    /// The same terms in the same order as [`Self::residual_and_jacobian`], so the same bits.
    pub fn residual(&self, balances: &mut [CellBalance<P>]) {
        let Attempt { problem, dt, .. } = *self.attempt;
        let part = self.part;
        let cells = part.of(self.cells);
        with_fluids!(problem, |fluids| {
            let balances = &mut balances[..cells.len()];
            for (row, balance) in part.rows.clone().zip(&mut *balances) {
                *balance = self.accumulation(fluids, row);
            }
            for (i, cell) in cells.iter().enumerate() {
                let faces = part.faces_of(i);
                let mut balance = balances[i];
                for (face, &j, transmissibility) in
                    izip!(faces.clone(), &part.neighbours[faces.clone()], &self.transmissibilities.faces[faces])
                {
                    let j = j as usize;
                    let flux = FaceFlux::new(
                        fluids,
                        dt * transmissibility,
                        self.non_orthogonal_drops.face(face),
                        cell,
                        &cells[j],
                    );
                    balance.add_outflow(1.0, flux.mass);
                    balances[j].add_outflow(-1.0, flux.mass);
                }
                balances[i] = balance;
            }
        });
        for (index, link) in part.links.iter().enumerate() {
            balances[link.row as usize].add_outflow(1.0, self.link_flux(index).mass);
        }
        for connection in problem.connections_of(part.rows.clone()) {
            let flow = self.conditions.flow(problem, connection, dt, &self.cells[connection.row]);
            balances[connection.row - part.rows.start].add_outflow(1.0, flow.mass);
        }
    }

    pub fn residual_and_jacobian<const N: usize>(&self, balances: &mut [CellBalance<P>], blocks: &mut MatrixPart<N>) {
        with_fluids!(self.attempt.problem, |fluids| {
            self.add_accumulation(fluids, balances, blocks);
            self.add_faces(fluids, balances, blocks);
        });
        self.add_links(balances, blocks);
        self.add_connections(balances, blocks);
    }

    /// A row's balance before anything flows.
    #[inline(always)]
    fn accumulation(&self, fluids: &Fluids<P>, row: usize) -> CellBalance<P> {
        let gained = accumulation(self.attempt.problem, fluids, row, self.state, self.attempt.start);
        let residual = self.antidiffusion.get(row).map_or(gained, |&taken| gained + taken);
        CellBalance { residual, throughput: Lanes::ZERO }
    }

    #[inline(always)]
    fn add_accumulation<const N: usize>(
        &self,
        fluids: &Fluids<P>,
        balances: &mut [CellBalance<P>],
        blocks: &mut MatrixPart<N>,
    ) {
        let problem = self.attempt.problem;
        let part = self.part;
        let saturations = part.of(self.state.saturation.as_chunks::<P>().0);
        for (row, balance, diagonal, cell, saturation) in
            izip!(part.rows.clone(), balances, &mut blocks.diagonal, part.of(self.cells), saturations)
        {
            *balance = self.accumulation(fluids, row);
            let pore_volume = problem.pore_volume_at(row, cell.pressure);
            let mut derivatives = accumulation_derivatives(problem, fluids, row, cell.pressure, saturation);
            let density_derivative = fluids.density_derivative(cell.pressure);
            for a in 0..P {
                derivatives.pressure[a] =
                    derivatives.pressure[a].max(LEAST_SATURATION * pore_volume * density_derivative[a]);
            }
            *diagonal = equations::block(weights(self.row_scale, cell), &derivatives);
            equations::close_block::<P, N>(diagonal, self.row_scale * pore_volume);
        }
    }

    #[inline(always)]
    fn add_faces<const N: usize>(
        &self,
        fluids: &Fluids<P>,
        balances: &mut [CellBalance<P>],
        blocks: &mut MatrixPart<N>,
    ) {
        let part = self.part;
        let cells = part.of(self.cells);
        let balances = &mut balances[..cells.len()];
        let diagonals = &mut blocks.diagonal[..cells.len()];
        for (i, cell) in cells.iter().enumerate() {
            let faces = part.faces_of(i);
            let mut balance = balances[i];
            let mut diagonal = diagonals[i];
            let couplings = blocks.upper[faces.clone()].iter_mut().zip(&mut blocks.lower[faces.clone()]);
            for (face, &j, transmissibility, (upper, lower)) in
                izip!(faces.clone(), &part.neighbours[faces.clone()], &self.transmissibilities.faces[faces], couplings)
            {
                let j = j as usize;
                let dt_transmissibility = self.attempt.dt * transmissibility;
                let mut flux =
                    FaceFlux::new(fluids, dt_transmissibility, self.non_orthogonal_drops.face(face), cell, &cells[j]);
                self.add_table_slopes(
                    fluids,
                    &mut flux,
                    dt_transmissibility,
                    [part.rows.start + i, part.rows.start + j],
                );
                balance.add_outflow(1.0, flux.mass);
                balances[j].add_outflow(-1.0, flux.mass);
                let [i_by_i, i_by_j] = self.face_blocks(1.0, cell, dt_transmissibility, &flux);
                add_block(&mut diagonal, &i_by_i);
                *upper = i_by_j;
                let [j_by_i, j_by_j] = self.face_blocks(-1.0, &cells[j], dt_transmissibility, &flux);
                add_block(&mut diagonals[j], &j_by_j);
                *lower = j_by_i;
            }
            balances[i] = balance;
            diagonals[i] = diagonal;
        }
    }

    /// A face's blocks in `cell`'s equations, by its first cell and its second. The diagonal takes
    /// them rounded too, so that rounding acts as a slightly different rock and never as a leak.
    #[inline(always)]
    fn face_blocks<const N: usize>(
        &self,
        sign: f64,
        cell: &CellProperties<P>,
        dt_transmissibility: f64,
        flux: &FaceFlux<P>,
    ) -> [Coupling<N>; 2] {
        let weights = weights(sign * self.row_scale, cell);
        let mut by_first = equations::block(weights, &flux.by_first);
        let mut by_second = equations::block(weights, &flux.by_second);
        if flux.mobility.sum() < self.least_mobility {
            by_first[0][0] += sign * self.row_scale * dt_transmissibility * self.least_mobility;
            by_second[0][0] -= sign * self.row_scale * dt_transmissibility * self.least_mobility;
        }
        [narrow(&by_first), narrow(&by_second)]
    }

    /// Out of this part.
    fn link_flux(&self, index: usize) -> FaceFlux<P> {
        let link = self.part.links[index];
        FaceFlux::new(
            &Fluids::of(self.attempt.problem),
            self.attempt.dt * self.transmissibilities.links[index],
            self.non_orthogonal_drops.link(index),
            &self.part.of(self.cells)[link.row as usize],
            &self.cells[link.column as usize],
        )
    }

    fn add_links<const N: usize>(&self, balances: &mut [CellBalance<P>], blocks: &mut MatrixPart<N>) {
        for (index, link) in self.part.links.iter().enumerate() {
            let i = link.row as usize;
            let mut flux = self.link_flux(index);
            balances[i].add_outflow(1.0, flux.mass);
            let dt_transmissibility = self.attempt.dt * self.transmissibilities.links[index];
            self.add_table_slopes(
                &Fluids::of(self.attempt.problem),
                &mut flux,
                dt_transmissibility,
                [self.part.rows.start + i, link.column as usize],
            );
            let [by_own, by_other] = self.face_blocks(1.0, &self.part.of(self.cells)[i], dt_transmissibility, &flux);
            add_block(&mut blocks.diagonal[i], &by_own);
            blocks.links[index] = by_other;
        }
    }

    fn add_connections<const N: usize>(&self, balances: &mut [CellBalance<P>], blocks: &mut MatrixPart<N>) {
        let Attempt { problem, dt, .. } = *self.attempt;
        for connection in problem.connections_of(self.part.rows.clone()) {
            let i = connection.row - self.part.rows.start;
            let cell = &self.cells[connection.row];
            let flow = self.conditions.flow(problem, connection, dt, cell);
            balances[i].add_outflow(1.0, flow.mass);
            let mut block: Block<N> =
                equations::full_block(weights(self.row_scale, cell), flow.by_pressure, &flow.by_saturation);
            if problem.holds_pressure(connection) && flow.by_drop.sum() == 0.0 {
                block[0][0] = self.row_scale * dt * connection.transmissibility * self.least_mobility;
            }
            add_block(&mut blocks.diagonal[i], &block);
        }
    }
}
