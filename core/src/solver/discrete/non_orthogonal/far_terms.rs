//! The correction's part of the Jacobian. It reaches past a row's neighbours, so it joins each product, but stays out of
//! the matrix and the preconditioner.
//!
//! A product goes by the chain rule: from a change of the variables to each crossing's drop, to each row's gradient, to
//! each crossing's correction, and to the equations at its ends.

use alloc::vec::Vec;
use itertools::izip;
use wide::f32x4;

use super::gradients::{CROSSINGS_AHEAD, Gradients};
use super::{NonOrthogonalCorrection, mean_drop, split};
use crate::ad::Dual;
use crate::lanes::Lanes;
use crate::linear::block::Vector;
use crate::parallel::{HaloBuffer, fetch_ahead, vectorised};
use crate::problem::Domain;
use crate::solver::attempt::Attempt;
use crate::solver::discrete::cell_table::CellTable;
use crate::solver::discrete::kernel::{Kernel, is_common};
use crate::solver::equations::{columns, rows};
use crate::solver::forcing::Forcings;
use crate::solver::model::{Face, Model, by_each_cell};

/// How the drop in potential across a crossing changes with the variables at its ends.
///
/// The first end's column of pressure is by the difference of the two pressures, and the second's by the level of both.
/// So rounding cannot make a level count.
#[derive(Clone, Copy)]
struct DropDerivatives<const N: usize>([[f32; N]; 2]);

impl<const N: usize> DropDerivatives<N> {
    #[inline(always)]
    fn new<const P: usize>([by_first, mut by_second]: [[f64; P]; 2]) -> Self {
        by_second[0] += by_first[0];
        Self([Lanes(columns(by_first)).narrowed(), Lanes(columns(by_second)).narrowed()])
    }

    #[inline(always)]
    fn change(&self, mut first: Vector<N>, second: Vector<N>) -> f64 {
        first[0] -= second[0];
        (Lanes::widened(&self.0[0]) * Lanes(first) + Lanes::widened(&self.0[1]) * Lanes(second)).sum()
    }
}

#[derive(Default)]
pub(in crate::solver) struct FarTerms<const N: usize> {
    /// For each crossing.
    drops: Vec<DropDerivatives<N>>,
    /// The correction's slopes, when it was linearised.
    slopes: Vec<[f32; 2]>,
    /// What a pascal of each crossing's correction adds to the equations at its two ends.
    responses: Vec<[[f32; N]; 2]>,
    gradients: Gradients<f32x4>,
    buffer: HaloBuffer,
}

impl<const N: usize> FarTerms<N> {
    pub fn linearise<const P: usize, K: Kernel<P>>(
        &mut self,
        attempt: &Attempt,
        correction: &NonOrthogonalCorrection,
        forcings: &Forcings<P, K::Model>,
        cells: &CellTable<P, K>,
    ) {
        let Attempt { domain, medium, connections, dt, .. } = *attempt;
        let Some(skew) = &domain.skew else { return };
        self.slopes.clone_from(&correction.slopes);
        self.drops.resize(skew.weights.len(), DropDerivatives([[0.0; N]; 2]));
        self.responses.resize(skew.weights.len(), [[0.0; N]; 2]);
        let (weights, scale) = (correction.weights.as_chunks::<P>().0, attempt.row_scale() * dt);
        let parts = izip!(split(skew, &mut self.drops), split(skew, &mut self.responses), &domain.transmissibilities);
        domain.parallel.for_each(parts, |((crossings, drops), (_, responses), transmissibilities)| {
            vectorised!(if is_common(P, N), {
                let laws = &K::laws(medium);
                let cell_in = cells.of_rows(laws, 0..domain.rows_with_ghosts());
                let own = crossings.faces.start..crossings.links.end;
                let inputs = izip!(&skew.shifts[own.clone()], &weights[own.clone()], &correction.corrections[own]);
                for (k, (shift, weights, &correction)) in inputs.enumerate() {
                    fetch_ahead(shift, CROSSINGS_AHEAD);
                    let (first, second) = (&cell_in(shift.rows[0] as usize), &cell_in(shift.rows[1] as usize));
                    drops[k] = DropDerivatives::new(by_each_cell(
                        [first, second],
                        #[inline(always)]
                        |first, second| mean_drop(weights, first, second).derivatives,
                    ));
                    let face = Face { correction: Dual::variable(correction, 0), ..Face::new(scale * transmissibilities.of_crossing(k), 0.0) };
                    let [by_correction] = K::Model::flux(face, &first.constant(), &second.constant()).derivatives;
                    responses[k] = [
                        Lanes(rows(K::Model::weights(first), by_correction)).narrowed(),
                        Lanes(rows(K::Model::weights(second), -by_correction)).narrowed(),
                    ];
                }
            })
        });
        let laws = &medium.laws();
        for (connection, cell, drop) in
            izip!(connections.iter(), &forcings.cells, correction.drops_at(attempt, forcings, connections))
        {
            let variable = Dual::variable(correction.at_connection(connection), 0);
            let by_correction = forcings.flow(attempt, laws, connection, &cell.constant(), variable).derivatives[0];
            // Both ends of a connection are its own row.
            self.drops[connection.crossing].0[1] = Lanes(columns(drop.derivatives)).narrowed();
            self.responses[connection.crossing][0] =
                Lanes(rows(K::Model::weights(cell) * scale, by_correction)).narrowed();
        }
    }

    /// Adds their product with `x` to `y`. All ranks call it together.
    pub fn add_product(&mut self, domain: &Domain, x: &[Vector<N>], y: &mut [Vector<N>]) {
        let Some(skew) = &domain.skew else { return };
        let Self { drops, slopes, responses, gradients, buffer } = self;
        let Domain { graph, parallel, .. } = domain;
        graph.halo.exchange(parallel, N, x.as_flattened(), buffer, &mut || ());
        let ghosts = buffer.ghosts.as_chunks::<N>().0;
        gradients.fit(domain, skew, |mut fit| {
            let own = &x[fit.rows.clone()];
            vectorised!(if N <= 3, {
                fit.start_with_faces(
                    &drops[fit.crossings.faces.clone()],
                    #[inline(always)]
                    |drop, [i, j]| drop.change(own[i], own[j]),
                );
            });
            fit.add_outer(fit.crossings.links.start..fit.crossings.connections.end, |crossing, [i, j]| {
                drops[crossing].change(x[i], *x.get(j).unwrap_or_else(|| &ghosts[j - x.len()]))
            });
        });
        parallel.for_each(izip!(&graph.parts, &skew.parts, graph.split(y)), |(part, crossings, y)| {
            vectorised!(if N <= 3, {
                let (first, correction, y) = (part.rows.start, gradients.change_of_correction(), &mut y[..]);
                let own = crossings.all();
                for (shift, slopes, responses) in izip!(&skew.shifts[own.clone()], &slopes[own.clone()], &responses[own]) {
                    fetch_ahead(responses, CROSSINGS_AHEAD);
                    let (change, rows) = (correction(shift, slopes), shift.rows);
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
