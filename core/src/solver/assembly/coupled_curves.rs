//! The Jacobian's terms for relative permeabilities that read other phases' saturations.
//!
//! A flux is linear in the derivatives of the mobilities. So it gives these terms as it gives the
//! usual ones, from cells whose derivatives are all by the saturation of one other phase.

use super::part::PartAssembler;
use crate::lanes::Lanes;
use crate::linear::MatrixPart;
use crate::linear::block::{Coupling, add_block, narrow};
use crate::solver::attempt::Attempt;
use crate::solver::equations::{self, weights};
use crate::solver::fluids::Fluids;
use crate::solver::flux::FaceFlux;

pub(super) fn add_cross_derivatives<const P: usize, const N: usize>(
    assembler: &PartAssembler<P>,
    blocks: &mut MatrixPart<N>,
) {
    let PartAssembler { attempt, state, conditions, cells, part, transmissibilities, non_orthogonal_drops, .. } =
        *assembler;
    let Attempt { problem, dt, .. } = *attempt;
    let first = part.rows.start;
    for by in 0..P {
        let cell = |row: usize| cells.at(row).crossed(problem, state, row, by);
        let flux = |transmissibility: f64, correction: f64, from: usize, to: usize| {
            FaceFlux::new(&Fluids::of(problem), dt * transmissibility, correction, &cell(from), &cell(to))
        };
        // In a row's equations, for these derivatives of what flows out of it.
        let block = |row: usize, outflow: Lanes<P>| -> Coupling<N> {
            let mut by_saturation = [Lanes::ZERO; P];
            by_saturation[by] = outflow;
            narrow(&equations::full_block(weights(attempt.row_scale(), &cells.at(row)), Lanes::ZERO, &by_saturation))
        };
        for (face, (i, j)) in part.faces().enumerate() {
            let flux = flux(transmissibilities.faces[face], non_orthogonal_drops.face(face), first + i, first + j);
            add_block(&mut blocks.diagonal[i], &block(first + i, flux.by_first.saturation));
            add_coupling(&mut blocks.faces[face].upper, &block(first + i, flux.by_second.saturation));
            add_coupling(&mut blocks.faces[face].lower, &block(first + j, flux.by_first.saturation * -1.0));
            add_block(&mut blocks.diagonal[j], &block(first + j, flux.by_second.saturation * -1.0));
        }
        for (index, link) in part.links.iter().enumerate() {
            let i = link.row as usize;
            let flux = flux(
                transmissibilities.links[index],
                non_orthogonal_drops.link(index),
                first + i,
                link.column as usize,
            );
            add_block(&mut blocks.diagonal[i], &block(first + i, flux.by_first.saturation));
            add_coupling(&mut blocks.links[index], &block(first + i, flux.by_second.saturation));
        }
        for connection in problem.connections_of(part.rows.clone()) {
            let flow = conditions.flow(problem, connection, dt, &cell(connection.row));
            let outflow = flow.by_saturation.iter().fold(Lanes::ZERO, |sum, &each| sum + each);
            add_block(&mut blocks.diagonal[connection.row - first], &block(connection.row, outflow));
        }
    }
}

fn add_coupling<const N: usize>(sum: &mut Coupling<N>, more: &Coupling<N>) {
    sum.as_flattened_mut().iter_mut().zip(more.as_flattened()).for_each(|(sum, more)| *sum += more);
}
