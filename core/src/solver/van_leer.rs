//! Sharper fronts: van Leer's limited slopes, as a correction to the upwind fluxes.
//!
//! The correction is the difference that second-order mobilities make at a fixed total flux, in the
//! state at the start of the step. It is a fixed transfer between rows, so it is conservative
//! and leaves the step's equations as easy as before. Zalesak's limiter keeps each row between
//! its neighbours' saturations, however long the step.

use alloc::{vec, vec::Vec};

use super::attempt::Attempt;
use super::conditions::Conditions;
use super::fluids::Fluids;
use super::flux::FaceFlux;
use super::properties::CellProperties;
use crate::case::Scheme;
use crate::lanes::Lanes;
use crate::linear::block;
use crate::mesh::{dot, plus_scaled};
use crate::parallel::HaloBuffer;
use crate::problem::{HalfFace, Stencil};

struct Start<'a, const P: usize> {
    attempt: &'a Attempt<'a>,
    saturations: &'a [[f64; P]],
    cells: Vec<CellProperties<P>>,
    gradients: Vec<[[f64; 3]; P]>,
    pore_volumes: Vec<f64>,
}

/// The mass of each phase that the correction takes from each row, kg.
pub(super) fn antidiffusion<const P: usize>(
    attempt: &Attempt,
    stencil: &Stencil,
    conditions: &Conditions,
) -> Vec<Lanes<P>> {
    let problem = attempt.problem;
    let all = attempt.problem.rows_with_ghosts();
    let update_ghosts = |width: usize, values: &mut [f64]| {
        problem.graph.halo.update(&problem.parallel, width, values, &mut HaloBuffer::default())
    };
    let neighbours = |row: usize| stencil.range(row).map(move |index| (index, stencil.half_faces[index].other));
    let saturations = attempt.start.saturation.as_chunks::<P>().0;
    let mut gradients = vec![[[0.0; 3]; P]; all];
    for (row, gradients) in gradients[..problem.rows()].iter_mut().enumerate() {
        *gradients = gradient(stencil.half_faces_of(row), row, saturations);
    }
    update_ghosts(3 * P, gradients.as_flattened_mut().as_flattened_mut());
    let mut pore_volumes: Vec<f64> =
        (0..problem.rows()).map(|row| problem.pore_volume_at(row, attempt.start.pressure[row])).collect();
    problem.graph.halo.extend(&problem.parallel, 1, &mut pore_volumes);
    let start = Start {
        attempt,
        saturations,
        cells: (0..all).map(|row| CellProperties::new(problem, attempt.start, row)).collect(),
        gradients,
        pore_volumes,
    };

    // For each row, the share of its gains, and of its losses, that keeps it between its neighbours.
    let mut transfers = vec![Lanes::<P>::ZERO; stencil.half_faces.len()];
    let mut limiters = vec![[[1.0; P]; 2]; all];
    for row in 0..problem.rows() {
        let own = saturations[row];
        let mut room = [[0.0_f64; P]; 2];
        let mut demand = [[0.0; P]; 2];
        for (index, other) in neighbours(row) {
            transfers[index] = start.transfer(
                row,
                other,
                &stencil.half_faces[index],
                conditions.non_orthogonal.at_half_face(problem, row, &stencil.half_faces[index]),
            );
            for a in 0..P {
                room[0][a] = room[0][a].max(saturations[other][a] - own[a]);
                room[1][a] = room[1][a].max(own[a] - saturations[other][a]);
                demand[usize::from(transfers[index][a] > 0.0)][a] +=
                    transfers[index][a].abs() * start.cells[row].specific_volume[a];
            }
        }
        limiters[row] = [0, 1]
            .map(|way| core::array::from_fn(|a| (room[way][a] * start.pore_volumes[row] / demand[way][a]).min(1.0)));
    }
    update_ghosts(2 * P, limiters.as_flattened_mut().as_flattened_mut());
    let mut taken = vec![Lanes::ZERO; problem.rows()];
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

impl<const P: usize> Start<'_, P> {
    /// The extra mass that leaves `row` for `other` in the step.
    fn transfer(&self, row: usize, other: usize, half_face: &HalfFace, correction: f64) -> Lanes<P> {
        let problem = self.attempt.problem;
        let dt_transmissibility = self.attempt.dt * half_face.transmissibility;
        // Between two kinds of rock saturation jumps, and has no slope to follow.
        if problem.rock_type(row) != problem.rock_type(other) {
            return Lanes::ZERO;
        }
        let flux = FaceFlux::new(&Fluids::of(problem), 1.0, correction, &self.cells[row], &self.cells[other]);
        let to_face = dot(half_face.to_face, half_face.to_beyond) / dot(half_face.to_beyond, half_face.to_beyond);
        let sharper = Lanes::<P>::of(|a| {
            let (up, down, sign, reach) = if flux.potential_drop[a] > 0.0 {
                (row, other, 1.0, to_face)
            } else {
                (other, row, -1.0, 1.0 - to_face)
            };
            // On a line this is the difference to the cell behind (Darwish and Moukalled 2003).
            let ahead = self.saturations[down][a] - self.saturations[up][a];
            let behind = 2.0 * sign * dot(self.gradients[up][a], half_face.to_beyond) - ahead;
            let slope = if ahead * behind > 0.0 { 2.0 * ahead * behind / (ahead + behind) } else { 0.0 };
            let mut on_face = self.saturations[up];
            on_face[a] += reach.min(0.5) * slope;
            problem.mobility(up, a, &on_face) * problem.relative_fluidity(a, self.cells[up].pressure)
        });
        if sharper.sum() < 1e-100 {
            return Lanes::ZERO;
        }
        let upwind = flux.mobility * flux.potential_drop;
        let mut extra = sharper
            * (flux.potential_drop + (upwind.sum() - (sharper * flux.potential_drop).sum()) / sharper.sum())
            - upwind;
        extra = extra * dt_transmissibility;
        if problem.case.solver.scheme == Scheme::Impes {
            // A forward step sharpens by itself, by its Courant number.
            let speed = ((flux.by_first.saturation.abs() + flux.by_second.saturation.abs()) / flux.density
                * (Lanes([1.0; P]) - sharper * (1.0 / sharper.sum())))
            .sum();
            extra = extra
                * (1.0 - dt_transmissibility * speed / self.pore_volumes[row].min(self.pore_volumes[other])).max(0.0);
        }
        extra * flux.density
    }
}
