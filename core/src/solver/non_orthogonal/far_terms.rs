//! The correction's part of the Jacobian. It reaches past a row's neighbours, so it joins each product, but stays out of
//! the matrix and the preconditioner.

use alloc::vec::Vec;
use core::ops::Range;
use itertools::izip;
use wide::f32x4;

use super::gradients::{CROSSINGS_AHEAD, Gradients};
use super::rigid_pair::RigidFaces;
use super::{NonOrthogonalCorrection, drop_for};
use crate::lanes::Lanes;
use crate::linear::block::Vector;
use crate::parallel::{HaloBuffer, fetch_ahead, vectorised};
use crate::problem::{Connection, Problem, Skew};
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
    parts: Vec<PartTerms<N>>,
    /// Those of the correction, when it was linearised.
    slopes: Vec<[f32; 2]>,
    gradients: Gradients<f32x4>,
    buffer: HaloBuffer,
}

#[derive(Default)]
struct PartTerms<const N: usize> {
    /// All of the part's faces, or none.
    rigid_faces: RigidFaces,
    /// Its other crossings.
    crossings: Range<usize>,
    /// For each of those.
    drops: Vec<DropDerivatives<N>>,
    /// What a pascal of its correction adds to the equations at each end.
    responses: Vec<[[f32; N]; 2]>,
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
        let problem = attempt.problem;
        let Some(skew) = problem.skewed() else { return };
        self.slopes.clone_from(&correction.slopes);
        self.parts.resize_with(skew.parts.len(), PartTerms::default);
        problem.parallel.for_each(self.parts.iter_mut().enumerate(), |(part, terms)| {
            if const { P == 2 && N == 2 } && Fluids::<P>::are_rigid_in(problem) {
                terms.rigid_faces.linearise(attempt, skew, part, correction, cells);
            }
            terms.linearise(attempt, skew, part, correction, cells);
            for connection @ &Connection { crossing, row, .. } in
                problem.connections_of(problem.graph.parts[part].rows.clone())
            {
                let shares = Lanes::widened(&correction.shares.as_chunks::<P>().0[crossing]);
                let correction = correction.corrections[crossing];
                terms.linearise_connection(attempt, connection, shares, correction, forcings, &cells.at(row));
            }
        });
    }

    /// Adds their product with `x` to `y`. All ranks call it together.
    pub fn add_product(&mut self, problem: &Problem, x: &[Vector<N>], y: &mut [Vector<N>]) {
        let Some(skew) = problem.skewed() else { return };
        let Self { parts, slopes, gradients, buffer } = self;
        let graph = &problem.graph;
        graph.halo.exchange(&problem.parallel, N, x.as_flattened(), buffer, &mut || ());
        let ghosts = buffer.ghosts.as_chunks::<N>().0;
        gradients.fit(problem, skew, |mut fit| {
            let (PartTerms { rigid_faces, crossings, drops, .. }, own) = (&parts[fit.part], &x[fit.rows.clone()]);
            if const { N == 2 } && rigid_faces.len() > 0 {
                rigid_faces.start_fit(&mut fit, own);
            } else {
                vectorised!({
                    fit.start_with_faces(
                        drops,
                        #[inline(always)]
                        |drop, [i, j]| drop.change(&own[i], &own[j]),
                    );
                });
            }
            fit.add_outer(fit.crossings.links.start..crossings.end, |crossing, [i, j]| {
                drops[crossing - crossings.start].change(&x[i], x.get(j).unwrap_or_else(|| &ghosts[j - x.len()]))
            });
        });
        let parts = izip!(&graph.parts, &skew.parts, &*parts, graph.split(y));
        problem.parallel.for_each(parts, |(part, crossings, terms, y)| {
            if const { N == 2 } {
                terms.rigid_faces.add_responses(
                    gradients,
                    &skew.shifts[crossings.all()],
                    &slopes[crossings.all()],
                    part.rows.start,
                    y,
                );
            }
            vectorised!({
                let (first, correction, y) = (part.rows.start, gradients.change_of_correction(), &mut y[..]);
                let own = terms.crossings.clone();
                for (shift, slopes, responses) in izip!(&skew.shifts[own.clone()], &slopes[own], &terms.responses) {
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

impl<const N: usize> PartTerms<N> {
    /// Makes room for all crossings but the rigid faces, and fills in the faces and links among them.
    fn linearise<const P: usize>(
        &mut self,
        attempt: &Attempt,
        skew: &Skew,
        part: usize,
        correction: &NonOrthogonalCorrection,
        cells: &CellTable<P>,
    ) {
        let Attempt { problem, dt, .. } = *attempt;
        let (crossings, transmissibilities) = (&skew.parts[part], &problem.transmissibilities[part]);
        let skipped = self.rigid_faces.len();
        self.crossings = crossings.faces.start + skipped..crossings.connections.end;
        self.drops.resize(self.crossings.len(), DropDerivatives { by_difference: 0.0, by_ends: [[0.0; N]; 2] });
        self.responses.resize(self.crossings.len(), [[0.0; N]; 2]);
        let (shares, row_scale) = (correction.shares.as_chunks::<P>().0, attempt.row_scale());
        let faces = (self.crossings.start, &transmissibilities.faces[skipped..]);
        with_fluids!(problem, rigid if false, |fluids| {
            let cell_in = cells.of_rows(fluids, 0..problem.rows_with_ghosts());
            for (first, transmissibilities) in [faces, (crossings.links.start, &transmissibilities.links)] {
                let count = transmissibilities.len();
                let (ends, shares) = (&skew.weights[first..][..count], &shares[first..][..count]);
                let corrections = &correction.corrections[first..][..count];
                let own = first - self.crossings.start;
                let (drops, responses) = (&mut self.drops[own..][..count], &mut self.responses[own..][..count]);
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
        let own = connection.crossing - self.crossings.start;
        self.drops[own].by_ends[0] = Lanes(by_cell).narrowed();
        self.responses[own][0] = Lanes(equations::rows(weights(attempt.row_scale(), cell), flow.by_drop)).narrowed();
    }
}
