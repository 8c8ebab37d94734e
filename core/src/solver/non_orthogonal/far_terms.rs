//! The correction's part of the Jacobian. It reaches past a row's neighbours, so it joins each product, but stays out of
//! the matrix and the preconditioner.

use alloc::vec::Vec;
use itertools::izip;
use wide::f32x4;

use super::gradients::{CROSSINGS_AHEAD, Gradients};
use super::{NonOrthogonalCorrection, drop_for, split};
use crate::lanes::Lanes;
use crate::linear::block::Vector;
use crate::parallel::{HaloBuffer, fetch_ahead, vectorised};
use crate::problem::{Connection, Problem};
use crate::solver::attempt::Attempt;
use crate::solver::cell_table::CellTable;
use crate::solver::equations::{self, by_unknowns, weights};
use crate::solver::fluids::{Fluids, with_fluids};
use crate::solver::flux::FaceFlux;
use crate::solver::forcing::{Forcings, Sides};
use crate::solver::properties::CellProperties;

/// How the drop in potential across a crossing changes with the unknowns at its ends.
#[derive(Clone, Copy)]
struct DropDerivatives<const N: usize> {
    /// By the difference of their pressures, which is kept apart so that rounding cannot make a level count.
    by_difference: f32,
    by_ends: [[f32; N]; 2],
}

impl<const N: usize> DropDerivatives<N> {
    #[inline(always)]
    fn change(&self, first: &Vector<N>, second: &Vector<N>) -> f64 {
        let rest = Lanes::widened(&self.by_ends[0]) * Lanes(*first) + Lanes::widened(&self.by_ends[1]) * Lanes(*second);
        f64::from(self.by_difference) * (first[0] - second[0]) + rest.sum()
    }
}

#[derive(Default)]
pub(in crate::solver) struct FarTerms<const N: usize> {
    /// For each crossing.
    drops: Vec<DropDerivatives<N>>,
    /// What a pascal of its correction adds to the equations at each end.
    responses: Vec<[[f32; N]; 2]>,
    gradients: Gradients<f32x4>,
    buffer: HaloBuffer,
}

/// How the weight of the fluid between two places changes with the pressure at one `end` of them.
#[inline(always)]
fn through_density<const P: usize>(fluids: &Fluids<P>, shares: Lanes<P>, end: &CellProperties<P>, fall: f64) -> f64 {
    if fluids.are_rigid() { 0.0 } else { 0.5 * (shares * fluids.density_derivative(end.pressure)).sum() * fall }
}

impl<const N: usize> FarTerms<N> {
    pub fn linearise<const P: usize>(
        &mut self,
        attempt: &Attempt,
        correction: &NonOrthogonalCorrection,
        forcings: &Forcings,
        cells: &CellTable<P>,
    ) {
        let Attempt { problem, dt, .. } = *attempt;
        let Some(skew) = problem.skewed() else { return };
        self.drops.resize(skew.weights.len(), DropDerivatives { by_difference: 0.0, by_ends: [[0.0; N]; 2] });
        self.responses.resize(skew.weights.len(), [[0.0; N]; 2]);
        let (shares, row_scale) = (correction.shares.as_chunks::<P>().0, attempt.row_scale());
        let parts = izip!(split(skew, &mut self.drops), split(skew, &mut self.responses), &problem.transmissibilities);
        problem.parallel.for_each(parts, |((crossings, drops), (_, responses), transmissibilities)| {
            with_fluids!(problem, |fluids| {
                let cell_in = cells.of_rows(fluids, 0..problem.rows_with_ghosts());
                for (range, transmissibilities) in
                    [(&crossings.faces, &transmissibilities.faces), (&crossings.links, &transmissibilities.links)]
                {
                    let (first, count) = (range.start, transmissibilities.len());
                    let (ends, shares) = (&skew.weights[first..][..count], &shares[first..][..count]);
                    let corrections = &correction.corrections[first..][..count];
                    let own = first - crossings.faces.start;
                    let (drops, responses) = (&mut drops[own..][..count], &mut responses[own..][..count]);
                    for k in 0..count {
                        fetch_ahead(&ends[k], CROSSINGS_AHEAD);
                        let ([i, j], shares) = (ends[k].rows, Lanes::widened(&shares[k]));
                        let (first, second) = (&cell_in(i as usize), &cell_in(j as usize));
                        let fall = first.geopotential - second.geopotential;
                        let by_first = by_unknowns(
                            through_density(fluids, shares, first, fall),
                            shares * first.capillary_derivative * -1.0,
                        );
                        let by_second = by_unknowns(
                            through_density(fluids, shares, second, fall),
                            shares * second.capillary_derivative,
                        );
                        drops[k] = DropDerivatives {
                            by_difference: shares.sum() as f32,
                            by_ends: [by_first, by_second].map(|by| Lanes(by).narrowed()),
                        };
                        let flux = FaceFlux::new(fluids, 1.0, corrections[k], first, second);
                        let by_drop = flux.mobility * flux.density * (dt * transmissibilities[k]);
                        responses[k] = [
                            Lanes(equations::rows(weights(row_scale, first), by_drop)).narrowed(),
                            Lanes(equations::rows(weights(-row_scale, second), by_drop)).narrowed(),
                        ];
                    }
                }
            })
        });
        for connection @ &Connection { crossing, row, .. } in &problem.connections {
            self.linearise_connection(
                attempt,
                connection,
                Lanes::widened(&shares[crossing]),
                correction.corrections[crossing],
                forcings,
                &cells.at(row),
            );
        }
    }

    fn linearise_connection<const P: usize>(
        &mut self,
        attempt: &Attempt,
        connection: &Connection,
        shares: Lanes<P>,
        correction: f64,
        forcings: &Forcings,
        cell: &CellProperties<P>,
    ) {
        let Attempt { problem, dt, .. } = *attempt;
        let fluids = &Fluids::of(problem);
        let flow = forcings.flow(problem, connection, dt, correction, cell);
        let by_cell = match forcings.sides(problem, connection, cell) {
            Some(Sides { inside, outside, outside_derivative, .. }) => {
                let [by_inside, by_outside] =
                    [&inside, &outside].map(|end| through_density(fluids, shares, end, connection.fall));
                let by_saturation =
                    outside_derivative * (by_outside - shares.sum()) - shares * inside.capillary_derivative;
                by_unknowns(shares.sum() + by_inside, by_saturation)
            }
            None => {
                let volume_by_pressure =
                    flow.by_pressure - flow.mass * cell.specific_volume * fluids.density_derivative(cell.pressure);
                let by_mobility =
                    -drop_for(flow.mass / dt, connection, cell) / cell.mobility.sum().max(f64::MIN_POSITIVE);
                let mobility_by_pressure = (cell.mobility * fluids.mobility_growth(cell.pressure)).sum();
                let by_pressure =
                    by_mobility * mobility_by_pressure + drop_for(volume_by_pressure / dt, connection, cell);
                by_unknowns(by_pressure, cell.mobility_derivative * by_mobility)
            }
        };
        self.drops[connection.crossing].by_ends[0] = Lanes(by_cell).narrowed();
        self.responses[connection.crossing][0] =
            Lanes(equations::rows(weights(attempt.row_scale(), cell), flow.by_drop)).narrowed();
    }

    /// Adds their product with `x` to `y`. All ranks call it together.
    pub fn add_product(&mut self, problem: &Problem, x: &[Vector<N>], y: &mut [Vector<N>]) {
        let Some(skew) = problem.skewed() else { return };
        let Self { drops, responses, gradients, buffer } = self;
        let graph = &problem.graph;
        graph.halo.exchange(&problem.parallel, N, x.as_flattened(), buffer, &mut || ());
        let (ghosts, drops) = (buffer.ghosts.as_chunks::<N>().0, &drops[..]);
        gradients.fit(problem, skew, |mut fit| {
            vectorised!({
                let x = &x[fit.rows.clone()];
                fit.start_with_faces(
                    drops,
                    #[inline(always)]
                    |drop, [i, j]| drop.change(&x[i], &x[j]),
                );
            });
            let outer = fit.crossings.links.start..fit.crossings.connections.end;
            fit.add_outer(outer, |crossing, [i, j]| {
                drops[crossing].change(&x[i], x.get(j).unwrap_or_else(|| &ghosts[j - x.len()]))
            });
        });
        problem.parallel.for_each(izip!(&graph.parts, &skew.parts, graph.split(y)), |(part, crossings, y)| {
            vectorised!({
                let (first, correction, y) = (part.rows.start, gradients.correction(), &mut y[..]);
                for (shift, responses) in skew.shifts[crossings.all()].iter().zip(&responses[crossings.all()]) {
                    fetch_ahead(responses, CROSSINGS_AHEAD);
                    let (change, rows) = (correction(shift), shift.rows);
                    for end in 0..2 {
                        if let Some(y) = y.get_mut((rows[end] as usize).wrapping_sub(first)) {
                            *y = (Lanes(*y) + Lanes::widened(&responses[end]) * change).0;
                        }
                    }
                }
            })
        });
    }
}
