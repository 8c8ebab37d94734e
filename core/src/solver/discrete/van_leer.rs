//! Sharper fronts: van Leer's limited slopes, as a correction to the upwind fluxes.
//!
//! The correction is the difference that second-order mobilities make at a fixed total flux, in the
//! state at the start of the step. It is a fixed transfer between rows, so it is conservative
//! and leaves the step's equations as easy as before. Zalesak's limiter keeps each row between
//! its neighbours' saturations, however long the step.

use alloc::{vec, vec::Vec};

use super::cell_table::CellTable;
use super::conditions::Conditions;
use super::kernel::Kernel;
use crate::lanes::Lanes;
use crate::laws::Laws;
use crate::linear::block;
use crate::mesh::{dot, plus_scaled};
use crate::parallel::HaloBuffer;
use crate::problem::{HalfFace, Stencil};
use crate::solver::attempt::Attempt;
use crate::solver::equations::by_own_saturation;
use crate::solver::model::{Face, Model, by_each_cell, darcy};

struct Start<'a, const P: usize, K: Kernel<P>> {
    attempt: &'a Attempt<'a>,
    laws: Laws<'a, P>,
    cells: &'a CellTable<P, K>,
    gradients: Vec<[[f64; 3]; P]>,
    pore_volumes: Vec<f64>,
    /// Whether the step is one of IMPES.
    is_explicit: bool,
}

/// The mass of each substance that the correction takes from each row, kg. `cells` and `conditions` are those of the start.
pub(super) fn antidiffusion<const P: usize, K: Kernel<P>>(
    attempt: &Attempt,
    stencil: &Stencil,
    cells: &CellTable<P, K>,
    conditions: &Conditions<P, K::Model>,
    is_explicit: bool,
) -> Vec<Lanes<P>> {
    let (domain, laws) = (attempt.domain, K::laws(attempt.medium));
    let all = domain.rows_with_ghosts();
    let update_ghosts = |width: usize, values: &mut [f64]| domain.exchange(width, values, &mut HaloBuffer::default());
    let neighbours = |row: usize| stencil.range(row).map(move |index| (index, stencil.half_faces[index].other));
    let saturations = attempt.start.saturation.as_chunks::<P>().0;
    let mut gradients = vec![[[0.0; 3]; P]; all];
    for (row, gradients) in gradients[..domain.rows()].iter_mut().enumerate() {
        *gradients = gradient(stencil.half_faces_of(row), row, saturations);
    }
    update_ghosts(3 * P, gradients.as_flattened_mut().as_flattened_mut());
    let mut pore_volumes: Vec<f64> =
        (0..domain.rows()).map(|row| laws.pores.volume(row, attempt.start.pressure[row])).collect();
    domain.graph.halo.extend(&domain.parallel, 1, &mut pore_volumes);
    let start = Start { attempt, laws, cells, gradients, pore_volumes, is_explicit };

    // For each row, the fraction of its gains, and of its losses, that keeps it between its neighbours.
    let mut transfers = vec![Lanes::<P>::ZERO; stencil.half_faces.len()];
    let mut limiters = vec![[[1.0; P]; 2]; all];
    for row in 0..domain.rows() {
        let (own, weights) = (saturations[row], K::Model::weights(&cells.at(&laws, row)).own);
        let mut room = [[0.0_f64; P]; 2];
        let mut demand = [[0.0; P]; 2];
        for (index, other) in neighbours(row) {
            let half_face = &stencil.half_faces[index];
            transfers[index] =
                start.transfer(row, half_face, conditions.non_orthogonal.at_half_face(domain, row, half_face));
            for a in 0..P {
                room[0][a] = room[0][a].max(saturations[other][a] - own[a]);
                room[1][a] = room[1][a].max(own[a] - saturations[other][a]);
                demand[usize::from(transfers[index][a] > 0.0)][a] += transfers[index][a].abs() * weights[a];
            }
        }
        limiters[row] = [0, 1]
            .map(|way| core::array::from_fn(|a| (room[way][a] * start.pore_volumes[row] / demand[way][a]).min(1.0)));
    }
    update_ghosts(2 * P, limiters.as_flattened_mut().as_flattened_mut());
    let mut taken = vec![Lanes::ZERO; domain.rows()];
    for (row, taken) in taken.iter_mut().enumerate() {
        for (index, other) in neighbours(row) {
            let limit = |a: usize| {
                let leaves = usize::from(transfers[index][a] > 0.0);
                if transfers[index][a] == 0.0 {
                    1.0
                } else {
                    limiters[row][leaves][a].min(limiters[other][1 - leaves][a])
                }
            };
            *taken += transfers[index] * (0..P).map(limit).fold(1.0, f64::min);
        }
    }
    taken
}

/// By least squares over the neighbours alone.
fn gradient<const P: usize>(half_faces: &[HalfFace], row: usize, saturations: &[[f64; P]]) -> [[f64; 3]; P] {
    let mut normal: [[f64; 3]; 3] = core::array::from_fn(|j| core::array::from_fn(|k| 1e-9 * f64::from(j == k)));
    let mut sums = [[0.0; 3]; P];
    for &HalfFace { other, to_beyond: way, .. } in half_faces {
        (0..3).for_each(|k| normal[k] = plus_scaled(normal[k], way[k] / dot(way, way), way));
        (0..P).for_each(|a| {
            sums[a] = plus_scaled(sums[a], (saturations[other][a] - saturations[row][a]) / dot(way, way), way)
        });
    }
    let inverse = block::inverse(&normal);
    sums.map(|sum| block::times(&inverse, &sum))
}

impl<const P: usize, K: Kernel<P>> Start<'_, P, K> {
    /// The extra mass that leaves a row across one of its faces in the step, kg.
    fn transfer(&self, row: usize, half_face: &HalfFace, correction: f64) -> Lanes<P> {
        let (Attempt { medium, start, dt, .. }, laws, other) = (*self.attempt, &self.laws, half_face.other);
        // Between two kinds of rock saturation jumps, and has no slope to follow.
        if medium.rocks.type_of(row) != medium.rocks.type_of(other) {
            return Lanes::ZERO;
        }
        let cells = [&self.cells.at(laws, row), &self.cells.at(laws, other)];
        let flow = darcy::flow::<P, 0>(Face::new(1.0, correction), &cells[0].constant(), &cells[1].constant());
        let (drop, upwind) = (flow.potential_drop.value, flow.volume.value);
        let to_face = dot(half_face.to_face, half_face.to_beyond) / dot(half_face.to_beyond, half_face.to_beyond);
        let sharper = Lanes::<P>::of(|a| {
            let (up, down, sign, reach) =
                if drop[a] > 0.0 { (row, other, 1.0, to_face) } else { (other, row, -1.0, 1.0 - to_face) };
            // On a line this is the difference to the cell behind (Darwish and Moukalled 2003).
            let ahead = start.extended_saturations(down)[a] - start.extended_saturations(up)[a];
            let behind = 2.0 * sign * dot(self.gradients[up][a], half_face.to_beyond) - ahead;
            let slope = if ahead * behind > 0.0 { 2.0 * ahead * behind / (ahead + behind) } else { 0.0 };
            let mut on_face = start.at::<P>(up);
            // All phases move as far towards the cell ahead, so that their saturations still add up to one.
            if slope != 0.0 {
                let to_ahead = start.at::<P>(down).saturation.value - on_face.saturation.value;
                on_face.saturation.value += to_ahead * (reach.min(0.5) * slope / ahead);
            }
            K::Model::evaluate(laws, up, &on_face).mobility.value[a]
        });
        if sharper.sum() < 1e-100 {
            return Lanes::ZERO;
        }
        let dt_transmissibility = dt * half_face.transmissibility;
        let mut extra =
            (sharper * (drop + (upwind.sum() - (sharper * drop).sum()) / sharper.sum()) - upwind) * dt_transmissibility;
        if self.is_explicit {
            // A forward step sharpens by itself, by its Courant number.
            let volumes =
                by_each_cell(cells, |first, second| darcy::flow(Face::new(1.0, correction), first, second).volume);
            let [by_first, by_second] = volumes.map(|volume| by_own_saturation(&volume.derivatives).abs());
            let speed = ((by_first + by_second) * (Lanes([1.0; P]) - sharper / sharper.sum())).sum();
            extra = extra
                * (1.0 - dt_transmissibility * speed / self.pore_volumes[row].min(self.pore_volumes[other])).max(0.0);
        }
        extra * flow.density.value
    }
}
