//! Assembles the rows of one thread: accumulation, then faces, then links and connections.

use itertools::izip;

use super::CellBalance;
use crate::lanes::Lanes;
use crate::linear::block::{Block, Coupling, add_block, narrow, subtract_block};
use crate::linear::{FaceBlocks, MatrixPart, Part, rows_of};
use crate::parallel::rarely;
use crate::problem::{State, Transmissibilities};
use crate::solver::accumulation::{Accumulation, accumulation_derivatives};
use crate::solver::attempt::Attempt;
use crate::solver::cell_table::CellTable;
use crate::solver::conditions::Conditions;
use crate::solver::equations::{self, weights};
use crate::solver::fluids::{Fluids, TableSlopes, with_fluids};
use crate::solver::flux::{Derivatives, FaceFlux};
use crate::solver::non_orthogonal::NonOrthogonalDrops;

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
    pub cells: &'a CellTable<P>,
    table_slopes: &'a [TableSlopes<P>],
    explicit_outflows: &'a [Lanes<P>],
    pub part: &'a Part,
    pub transmissibilities: &'a Transmissibilities,
    pub non_orthogonal_drops: NonOrthogonalDrops<'a>,
    pub scales: Scales,
}

impl<'a, const P: usize> PartAssembler<'a, P> {
    pub fn new(
        attempt: &'a Attempt<'a>,
        state: &'a State,
        conditions: &'a Conditions,
        cells: &'a CellTable<P>,
        explicit_outflows: &'a [Lanes<P>],
        part: usize,
    ) -> Self {
        let problem = attempt.problem;
        Self {
            attempt,
            state,
            conditions,
            cells,
            table_slopes: &[],
            explicit_outflows,
            part: &problem.graph.parts[part],
            transmissibilities: &problem.transmissibilities[part],
            non_orthogonal_drops: conditions.non_orthogonal.of_part(problem, part),
            scales: Scales {
                row: attempt.row_scale(),
                least_mobility: LEAST_RELPERM
                    * problem.fluids.iter().map(|fluid| fluid.fluidity).fold(f64::MAX, f64::min),
            },
        }
    }

    pub fn with_table_slopes(self, table_slopes: &'a [TableSlopes<P>]) -> Self {
        Self { table_slopes, ..self }
    }

    /// Completes the derivatives of a flux between two rows of the rank.
    #[inline(always)]
    fn add_table_slopes(&self, fluids: &Fluids<P>, flux: &mut FaceFlux<P>, dt_transmissibility: f64, rows: [usize; 2]) {
        if fluids.has_tables() {
            let fall = self.attempt.problem.geopotential[rows[0]] - self.attempt.problem.geopotential[rows[1]];
            flux.add_table_slopes(
                dt_transmissibility,
                fall,
                [&self.table_slopes[rows[0]], &self.table_slopes[rows[1]]],
            );
        }
    }

    /// Fills the balances with the accumulation and the faces.
    pub fn balance_interior(&self, balances: &mut [CellBalance<P>]) {
        let Attempt { problem, dt, .. } = *self.attempt;
        let part = self.part;
        with_fluids!(problem, rigid if false, |fluids| {
            self.start_balances(fluids, balances);
            rows_of!(rows = part);
            let cells = self.cells.of_part(fluids, part, rows);
            let transmissibilities = rows.by_face(&self.transmissibilities.faces);
            let non_orthogonal_drops = self.non_orthogonal_drops;
            let mut balances = rows.by_row_mut(balances);
            for i in rows.iter() {
                let cell = &cells.at(i);
                let mut balance = balances[i];
                for (face, j) in rows.faces_of(i).iter() {
                    let drop = non_orthogonal_drops.face(face.index());
                    let mass = FaceFlux::mass(fluids, dt * transmissibilities[face], drop, cell, &cells.at(j));
                    balance.add_outflow(mass);
                    balances[j].add_inflow(mass);
                }
                balances[i] = balance;
            }
        });
    }

    /// The same terms, and their derivatives.
    pub fn linearise_interior<const N: usize>(&self, balances: &mut [CellBalance<P>], blocks: &mut MatrixPart<N>) {
        with_fluids!(self.attempt.problem, rigid if N != P, |fluids| {
            self.start_balances(fluids, balances);
            self.start_diagonal(fluids, blocks);
            self.add_faces(fluids, balances, blocks);
        });
    }

    /// Adds the explicit outflows, the links and the connections.
    pub fn add_exterior<const N: usize>(&self, balances: &mut [CellBalance<P>], blocks: Option<&mut MatrixPart<N>>) {
        let taken = self.explicit_outflows.get(self.part.rows.clone()).unwrap_or_default();
        balances.iter_mut().zip(taken).for_each(|(balance, &taken)| balance.residual += taken);
        let Some(blocks) = blocks else { return self.add_exterior_flows(balances) };
        self.add_links(balances, blocks);
        self.add_connections(balances, blocks);
    }

    fn add_exterior_flows(&self, balances: &mut [CellBalance<P>]) {
        let (Attempt { problem, dt, .. }, part) = (*self.attempt, self.part);
        for (index, link) in part.links.iter().enumerate() {
            balances[link.row as usize].add_outflow(self.link_flux(index).mass);
        }
        for connection in problem.connections_of(part.rows.clone()) {
            let flow = self.conditions.flow(problem, connection, dt, &self.cells.at(connection.row));
            balances[connection.row - part.rows.start].add_outflow(flow.mass);
        }
    }

    /// Each row's balance before anything flows.
    #[inline(always)]
    fn start_balances(&self, fluids: &Fluids<P>, balances: &mut [CellBalance<P>]) {
        let accumulation = Accumulation::new(self.attempt, self.state, self.part);
        for (i, balance) in balances[..self.part.rows.len()].iter_mut().enumerate() {
            *balance = CellBalance { residual: accumulation.at(fluids, i), throughput: Lanes::ZERO };
        }
    }

    #[inline(always)]
    fn start_diagonal<const N: usize>(&self, fluids: &Fluids<P>, blocks: &mut MatrixPart<N>) {
        let problem = self.attempt.problem;
        let part = self.part;
        let saturations = part.of(self.state.saturation.as_chunks::<P>().0);
        for (row, diagonal, saturation) in izip!(part.rows.clone(), &mut blocks.diagonal, saturations) {
            let cell = &self.cells.inlined(fluids, row);
            let pore_volume = fluids.pore_volume(problem, row, cell.pressure);
            let mut derivatives = accumulation_derivatives(problem, fluids, row, cell.pressure, saturation);
            if !fluids.are_rigid() {
                let least = fluids.density_derivative(cell.pressure) * (LEAST_SATURATION * pore_volume);
                derivatives.pressure = derivatives.pressure.max(least);
            }
            *diagonal = equations::block(weights(self.scales.row, cell), &derivatives);
            equations::close_block::<P, N>(diagonal, self.scales.row * pore_volume);
        }
    }

    #[inline(always)]
    fn add_faces<const N: usize>(
        &self,
        fluids: &Fluids<P>,
        balances: &mut [CellBalance<P>],
        blocks: &mut MatrixPart<N>,
    ) {
        let Self { part, non_orthogonal_drops, scales, .. } = *self;
        let dt = self.attempt.dt;
        rows_of!(rows = part);
        let cells = self.cells.of_part(fluids, part, rows);
        let transmissibilities = rows.by_face(&self.transmissibilities.faces);
        let mut balances = rows.by_row_mut(balances);
        let (mut diagonals, mut couplings) =
            (rows.by_row_mut(&mut blocks.diagonal), rows.by_face_mut(&mut blocks.faces));
        for i in rows.iter() {
            let cell = &cells.at(i);
            let mut balance = balances[i];
            let mut diagonal = diagonals[i];
            for (face, j) in rows.faces_of(i).iter() {
                let beyond = &cells.at(j);
                let dt_transmissibility = dt * transmissibilities[face];
                let mut flux =
                    FaceFlux::new(fluids, dt_transmissibility, non_orthogonal_drops.face(face.index()), cell, beyond);
                self.add_table_slopes(
                    fluids,
                    &mut flux,
                    dt_transmissibility,
                    [i, j].map(|row| part.rows.start + row.index()),
                );
                balance.add_outflow(flux.mass);
                balances[j].add_inflow(flux.mass);
                scales.keep_open(&mut flux, dt_transmissibility);
                let [out_of_i, out_of_j] = [weights(scales.row, cell), weights(-scales.row, beyond)];
                let FaceBlocks { upper, lower } = &mut couplings[face];
                (*upper, *lower) = (coupling(out_of_i, &flux.by_second), coupling(out_of_j, &flux.by_first));
                if fluids.are_rigid() {
                    // The volume that leaves one cell is that which enters the other.
                    subtract_block(&mut diagonal, lower);
                    subtract_block(&mut diagonals[j], upper);
                } else {
                    add_block(&mut diagonal, &coupling(out_of_i, &flux.by_first));
                    add_block(&mut diagonals[j], &coupling(out_of_j, &flux.by_second));
                }
            }
            balances[i] = balance;
            diagonals[i] = diagonal;
        }
    }

    /// Out of this part.
    fn link_flux(&self, index: usize) -> FaceFlux<P> {
        let link = self.part.links[index];
        FaceFlux::new(
            &Fluids::of(self.attempt.problem),
            self.attempt.dt * self.transmissibilities.links[index],
            self.non_orthogonal_drops.link(index),
            &self.cells.at(self.part.rows.start + link.row as usize),
            &self.cells.at(link.column as usize),
        )
    }

    fn add_links<const N: usize>(&self, balances: &mut [CellBalance<P>], blocks: &mut MatrixPart<N>) {
        for (index, link) in self.part.links.iter().enumerate() {
            let i = link.row as usize;
            let mut flux = self.link_flux(index);
            balances[i].add_outflow(flux.mass);
            let dt_transmissibility = self.attempt.dt * self.transmissibilities.links[index];
            self.add_table_slopes(
                &Fluids::of(self.attempt.problem),
                &mut flux,
                dt_transmissibility,
                [self.part.rows.start + i, link.column as usize],
            );
            self.scales.keep_open(&mut flux, dt_transmissibility);
            let weights = weights(self.scales.row, &self.cells.at(self.part.rows.start + i));
            add_block(&mut blocks.diagonal[i], &coupling(weights, &flux.by_first));
            blocks.links[index] = coupling(weights, &flux.by_second);
        }
    }

    fn add_connections<const N: usize>(&self, balances: &mut [CellBalance<P>], blocks: &mut MatrixPart<N>) {
        let Attempt { problem, dt, .. } = *self.attempt;
        for connection in problem.connections_of(self.part.rows.clone()) {
            let i = connection.row - self.part.rows.start;
            let cell = &self.cells.at(connection.row);
            let flow = self.conditions.flow(problem, connection, dt, cell);
            balances[i].add_outflow(flow.mass);
            let mut block: Block<N> =
                equations::full_block(weights(self.scales.row, cell), flow.by_pressure, &flow.by_saturation);
            if problem.holds_pressure(connection) && flow.by_drop.sum() == 0.0 {
                block[0][0] = self.scales.row * dt * connection.transmissibility * self.scales.least_mobility;
            }
            add_block(&mut blocks.diagonal[i], &block);
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Scales {
    /// [`Attempt::row_scale`].
    pub row: f64,
    /// In 1/(Pa s).
    pub least_mobility: f64,
}

impl Scales {
    /// Gives a face's derivatives by the pressures the least mobility.
    #[inline(always)]
    fn keep_open<const P: usize>(self, flux: &mut FaceFlux<P>, dt_transmissibility: f64) {
        if flux.mobility.sum() < self.least_mobility {
            rarely();
            let least = Lanes::unit(P - 1) * flux.density * (dt_transmissibility * self.least_mobility);
            flux.by_first.pressure += least;
            flux.by_second.pressure = flux.by_second.pressure - least;
        }
    }
}

/// The diagonal takes a face's blocks rounded too, so that rounding acts as a slightly different rock and never as a leak.
#[inline(always)]
fn coupling<const P: usize, const N: usize>(weights: Lanes<P>, derivatives: &Derivatives<P>) -> Coupling<N> {
    narrow(&equations::block(weights, derivatives))
}
