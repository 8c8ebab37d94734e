//! Assembles the rows of one thread: their accumulation and faces, then their links and connections.

use super::accumulation::Accumulation;
use super::cell_table::CellTable;
use super::conditions::Conditions;
use super::kernel::{FaceTerms, Kernel, Scales, is_common};
use crate::lanes::Lanes;
use crate::linear::block::{Block, add_block};
use crate::linear::{FaceBlocks, MatrixPart, rows_of};
use crate::parallel::vectorised;
use crate::problem::State;
use crate::solver::attempt::Attempt;
use crate::solver::equations;
use crate::solver::model::{Face, Model};

/// A row's balance of each substance over the step, kg.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Balance<const P: usize> {
    /// `R`, which is zero in the solution.
    pub residual: Lanes<P>,
    /// All that crossed its faces and connections, either way. It only scales tolerances, so single precision will do.
    throughput: [f32; P],
}

impl<const P: usize> Balance<P> {
    /// The balance of a row that has gained these masses, before any flow is counted.
    #[inline(always)]
    pub fn of_gain(gain: Lanes<P>) -> Self {
        Self { residual: gain, throughput: [0.0; P] }
    }

    #[inline(always)]
    pub fn throughput(&self) -> Lanes<P> {
        Lanes::widened(&self.throughput)
    }

    #[inline(always)]
    fn add_outflow(&mut self, mass: Lanes<P>) {
        self.residual += mass;
        let crossing = mass.abs().narrowed();
        (0..P).for_each(|a| self.throughput[a] += crossing[a]);
    }
}

/// What some rows have gained or lost of each substance, either way: in kg, and in m³.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Gained<const P: usize> {
    pub mass: Lanes<P>,
    pub volume: Lanes<P>,
}

impl<const P: usize> Gained<P> {
    pub const NONE: Self = Self { mass: Lanes::ZERO, volume: Lanes::ZERO };

    #[inline(always)]
    pub fn of(mass: Lanes<P>, weights: Lanes<P>) -> Self {
        Self { mass: mass.abs(), volume: mass.abs() * weights }
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self { mass: self.mass + other.mass, volume: self.volume + other.volume }
    }
}

pub(super) struct PartAssembler<'a, const P: usize, K: Kernel<P>> {
    pub attempt: &'a Attempt<'a>,
    pub state: &'a State,
    pub cells: &'a CellTable<P, K>,
    pub conditions: &'a Conditions<P, K::Model>,
    pub accumulation: &'a Accumulation<P>,
    /// Which of the domain's parts it assembles.
    pub index: usize,
    pub scales: Scales,
}

impl<const P: usize, K: Kernel<P>> PartAssembler<'_, P, K> {
    /// Fills the part's balances, and any `blocks`.
    pub fn assemble<const N: usize>(
        &self,
        balances: &mut [Balance<P>],
        mut blocks: Option<&mut MatrixPart<N>>,
    ) -> Gained<P> {
        let gained = match &mut blocks {
            Some(blocks) => vectorised!(if is_common(P, N), { self.interior(balances, Some(blocks)) }),
            None => self.interior_balances(balances),
        };
        let rows = self.attempt.domain.graph.parts[self.index].rows.clone();
        let explicit = self.accumulation.explicit_outflows.get(rows).unwrap_or_default();
        balances.iter_mut().zip(explicit).for_each(|(balance, &taken)| balance.residual += taken);
        self.add_links(balances, blocks.as_deref_mut());
        self.add_connections(balances, blocks);
        gained
    }

    /// The face or the link with this number, over the whole step.
    #[inline(always)]
    fn face(&self, transmissibility: f64, correction: f64, number: usize) -> Face<P> {
        let mut face = Face::new(transmissibility, correction);
        if !K::Model::IS_IMMISCIBLE {
            face.mixing = self.conditions.mixing.of_passage(self.index, number).map(|rate| rate * self.attempt.dt);
        }
        face
    }

    /// Without blocks, the compiler drops all the derivatives.
    fn interior_balances(&self, balances: &mut [Balance<P>]) -> Gained<P> {
        vectorised!(if is_common(P, P), { self.interior::<P>(balances, None) })
    }

    /// The accumulation and the faces. It goes from the last row down, so that a row is begun before lower rows add to it.
    #[inline(always)]
    fn interior<const N: usize>(&self, balances: &mut [Balance<P>], blocks: Option<&mut MatrixPart<N>>) -> Gained<P> {
        let (Attempt { domain, medium, tuning, start, dt, .. }, scales) = (*self.attempt, self.scales);
        let (part, laws) = (&domain.graph.parts[self.index], &K::laws(medium));
        rows_of!(rows = part);
        let cell_in = self.cells.of_part(laws, part, rows);
        let (start, iterate) = (start.rows(part.rows.clone()), self.state.rows(part.rows.clone()));
        let transmissibilities = rows.by_face(&domain.transmissibilities[self.index].faces);
        let corrections = self.conditions.non_orthogonal.of_part(domain, self.index);
        let mut balances = rows.by_row_mut(balances);
        let mut blocks =
            blocks.map(|blocks| (rows.by_row_mut(&mut blocks.diagonal), rows.by_face_mut(&mut blocks.faces)));
        let mut gained = Gained::NONE;
        for i in rows.iter().rev() {
            let (row, cell) = (part.rows.start + i.index(), &cell_in(i));
            let (weights, pore_volume) = (K::Model::weights(cell), laws.pores.volumes[row]);
            let mut gain =
                self.accumulation.gain::<K>(laws, row, [start.at(i.index()), iterate.at(i.index())], || *cell);
            gained = gained.plus(Gained::of(gain.value, weights.own));
            let mut balance = Balance::of_gain(gain.value);
            if !K::IS_INCOMPRESSIBLE && K::Model::IS_IMMISCIBLE {
                // A phase that has yet to arrive still stores a little; see `Tuning::least_saturation`.
                gain.derivatives[0] =
                    gain.derivatives[0].max(cell.density.derivatives[0] * (tuning.least_saturation * pore_volume));
            }
            let mut diagonal: Block<N> = equations::block(weights * scales.row, &gain.derivatives);
            equations::close_block::<P, N>(&mut diagonal, scales.row * pore_volume);
            for (number, j) in rows.faces_of(i).iter() {
                let face = self.face(dt * transmissibilities[number], corrections.face(number.index()), number.index());
                let FaceTerms { mass, in_first, in_second } = K::face::<N>(face, [cell, &cell_in(j)], scales);
                balance.add_outflow(mass);
                balances[j].add_outflow(-mass);
                if let Some((diagonals, couplings)) = &mut blocks {
                    couplings[number] = FaceBlocks { upper: in_first[1], lower: in_second[0] };
                    add_block(&mut diagonal, &in_first[0]);
                    add_block(&mut diagonals[j], &in_second[1]);
                }
            }
            balances[i] = balance;
            if let Some((diagonals, _)) = &mut blocks {
                diagonals[i] = diagonal;
            }
        }
        gained
    }

    /// The faces that leave the part. The part beyond each adds it for its own row.
    fn add_links<const N: usize>(&self, balances: &mut [Balance<P>], mut blocks: Option<&mut MatrixPart<N>>) {
        let Attempt { domain, medium, dt, .. } = *self.attempt;
        let (part, laws) = (&domain.graph.parts[self.index], &K::laws(medium));
        let corrections = self.conditions.non_orthogonal.of_part(domain, self.index);
        for (number, link) in part.links.iter().enumerate() {
            let transmissibility = dt * domain.transmissibilities[self.index].links[number];
            let face = self.face(transmissibility, corrections.link(number), part.neighbours().len() + number);
            let i = link.row as usize;
            let cells = [&self.cells.at(laws, part.rows.start + i), &self.cells.at(laws, link.column as usize)];
            let FaceTerms { mass, in_first, .. } = K::face::<N>(face, cells, self.scales);
            balances[i].add_outflow(mass);
            if let Some(blocks) = &mut blocks {
                add_block(&mut blocks.diagonal[i], &in_first[0]);
                blocks.links[number] = in_first[1];
            }
        }
    }

    fn add_connections<const N: usize>(&self, balances: &mut [Balance<P>], mut blocks: Option<&mut MatrixPart<N>>) {
        let (Attempt { domain, connections, dt, .. }, forcings) = (*self.attempt, &self.conditions.forcings);
        let rows = &domain.graph.parts[self.index].rows;
        for connection in connections.of_rows(rows.clone()) {
            let (i, cell) = (connection.row - rows.start, &forcings.cells[connection.index]);
            let mut flow = forcings.flows[connection.index] * dt;
            balances[i].add_outflow(flow.value);
            let Some(blocks) = &mut blocks else { continue };
            // A boundary that no phase can cross still gives a level; see `Tuning::least_relperm`.
            if connection.holds_pressure && flow.derivatives[0].is_zero().all() {
                let least = dt * connection.transmissibility * self.scales.least_mobility;
                flow.derivatives[0][P - 1] = least * cell.density.value[P - 1];
            }
            let block: Block<N> = equations::block(K::Model::weights(cell) * self.scales.row, &flow.derivatives);
            add_block(&mut blocks.diagonal[i], &block);
        }
    }
}
