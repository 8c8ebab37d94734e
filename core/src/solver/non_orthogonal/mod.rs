//! The non-orthogonal correction: what each face's drop in potential gains when its cells' centres
//! are shifted (see `problem::skew`).
//!
//! All phases share one correction, from the gradient of their potentials weighted by mobility. So it
//! vanishes at rest, and a phase that cannot move adds nothing to it.

mod far_terms;
mod gradients;
mod limiter;
mod rigid_pair;

use alloc::vec::Vec;
use itertools::izip;

pub(super) use far_terms::FarTerms;

use super::cell_table::CellTable;
use super::fluids::{Fluids, with_fluids};
use super::flux::{FaceFlux, potential_drop};
use super::forcing::{Forcings, Sides};
use super::properties::CellProperties;
use crate::lanes::Lanes;
use crate::parallel::vectorised;
use crate::problem::{Connection, Crossings, Ends, HalfFace, Problem, Shift, Skew, State};
use gradients::Gradients;

/// Empty where the mesh is orthogonal.
#[derive(Default)]
pub(super) struct NonOrthogonalCorrection {
    /// Each phase's share of each crossing's mobility, or of its less mobile cell's if that is more. They hold for a step,
    /// which keeps the correction linear.
    shares: Vec<f32>,
    /// For each crossing, from its first row to its second, Pa.
    corrections: Vec<f64>,
    /// The derivatives of each by its two rows' terms in the mean.
    slopes: Vec<[f32; 2]>,
    gradients: Gradients<[f64; 3]>,
}

/// The drop in potential that carries a given flow through a connection, Pa.
fn drop_for<const P: usize>(leaving: Lanes<P>, connection: &Connection, cell: &CellProperties<P>) -> f64 {
    let conductance = connection.transmissibility * cell.mobility.sum();
    if conductance > 0.0 { (leaving * cell.specific_volume).sum() / conductance } else { 0.0 }
}

#[inline(always)]
fn mean_drop<const P: usize>(
    fluids: &Fluids<P>,
    shares: &[f32; P],
    from: &CellProperties<P>,
    to: &CellProperties<P>,
) -> f64 {
    (potential_drop(fluids, 0.0, from, to) * Lanes::widened(shares)).sum()
}

/// Each part's crossings, and its share of some values for all of them.
fn split<'a, T>(skew: &'a Skew, mut values: &'a mut [T]) -> impl Iterator<Item = (&'a Crossings, &'a mut [T])> {
    skew.parts.iter().map(move |part| (part, values.split_off_mut(..part.all().len()).expect("one value a crossing")))
}

/// The drop across a connection, without the correction, Pa.
fn drop_at_connection<const P: usize>(
    problem: &Problem,
    forcings: &Forcings,
    connection: &Connection,
    shares: &[f32; P],
    cell: &CellProperties<P>,
) -> f64 {
    match forcings.sides(problem, connection, cell) {
        Some(Sides { inside, outside, .. }) => mean_drop(&Fluids::of(problem), shares, &inside, &outside),
        None => drop_for(forcings.flow(problem, connection, 1.0, 0.0, cell).mass, connection, cell),
    }
}

impl NonOrthogonalCorrection {
    /// `cells` are those of the start of a step.
    pub fn begin<const P: usize>(&mut self, problem: &Problem, skew: &Skew, cells: &CellTable<P>) {
        self.shares.resize(P * skew.weights.len(), 0.0);
        self.corrections.resize(skew.weights.len(), 0.0);
        self.slopes.resize(skew.weights.len(), [1.0; 2]);
        problem.parallel.for_each(split(skew, self.shares.as_chunks_mut::<P>().0), |(crossings, shares)| {
            with_fluids!(problem, |fluids| {
                let cell_in = cells.of_rows(fluids, 0..problem.rows_with_ghosts());
                for (Shift { rows, .. }, shares) in skew.shifts[crossings.all()].iter().zip(shares) {
                    let (first, second) = (cell_in(rows[0] as usize), cell_in(rows[1] as usize));
                    let mobility = FaceFlux::new(fluids, 1.0, 0.0, &first, &second).mobility;
                    // A face that holds the phases back, as a seal's does, tells little of the gradient beside it.
                    let whole = mobility.sum().max(first.mobility.sum().min(second.mobility.sum()));
                    *shares = (mobility * (1.0 / whole.max(f64::MIN_POSITIVE))).narrowed();
                }
            })
        });
    }

    /// All ranks call it together.
    pub fn follow<const P: usize>(
        &mut self,
        problem: &Problem,
        skew: &Skew,
        forcings: &Forcings,
        cells: &CellTable<P>,
    ) {
        let Self { shares, corrections, slopes, gradients } = self;
        let shares = shares.as_chunks::<P>().0;
        for connection @ &Connection { crossing, row, .. } in &problem.connections {
            corrections[crossing] =
                drop_at_connection(problem, forcings, connection, &shares[crossing], &cells.at(row));
        }
        gradients.fit(problem, skew, |mut fit| {
            with_fluids!(problem, |fluids| {
                let cell_in = cells.of_rows(fluids, fit.rows.clone());
                fit.start_with_faces(
                    &shares[fit.crossings.faces.clone()],
                    #[inline(always)]
                    |shares, [i, j]| mean_drop(fluids, shares, &cell_in(i), &cell_in(j)),
                );
            });
            let fluids = &Fluids::of(problem);
            let across_link =
                |link: usize, [i, j]: [usize; 2]| mean_drop(fluids, &shares[link], &cells.at(i), &cells.at(j));
            fit.add_outer(fit.crossings.links.clone(), across_link);
            fit.add_outer(fit.crossings.connections.clone(), |connection, _| corrections[connection]);
        });
        problem.parallel.for_each(
            split(skew, corrections).zip(split(skew, slopes)),
            |((crossings, corrections), (_, slopes))| {
                vectorised!({
                    let of_ends = gradients.of_ends();
                    let (shifts, scales) = (&skew.shifts[crossings.all()], &skew.deviation_scales[crossings.all()]);
                    for (value, slopes, shift, &scales) in izip!(corrections, slopes, shifts, scales) {
                        let terms =
                            of_ends(shift).map(|gradient| (Lanes(gradient) * Lanes::widened(&shift.vector)).sum());
                        (*value, *slopes) = limiter::limited(terms, scales);
                    }
                })
            },
        );
    }

    /// The same for the connections alone, which need only their own rows' gradients.
    pub fn follow_at_connections<const P: usize>(
        &mut self,
        problem: &Problem,
        skew: &Skew,
        forcings: &Forcings,
        state: &State,
    ) {
        let (shares, fluids) = (self.shares.as_chunks::<P>().0, &Fluids::of(problem));
        for connections in problem.connections.chunk_by(|a, b| a.row == b.row) {
            let row = connections[0].row;
            let cell = &CellProperties::new(problem, state, row);
            let mut gradient = Lanes::ZERO;
            for crossing in skew.crossings_of_connected(row) {
                let Ends { rows, vectors } = &skew.weights[crossing];
                let end = usize::from(rows[0] as usize != row);
                let beyond = &CellProperties::new(problem, state, rows[1 - end] as usize);
                gradient += Lanes::widened(&vectors[end]) * mean_drop(fluids, &shares[crossing], beyond, cell);
            }
            for connection @ &Connection { crossing, .. } in connections {
                let drop = drop_at_connection(problem, forcings, connection, &shares[crossing], cell);
                gradient += Lanes::widened(&skew.weights[crossing].vectors[0]) * -drop;
            }
            for &Connection { crossing, .. } in connections {
                self.corrections[crossing] = (gradient * skew.shifts[crossing].of_connection()).sum();
            }
        }
    }

    /// For a part's faces, from the lower row to the higher; and for its links, outwards.
    #[inline(always)]
    pub fn of_part(&self, problem: &Problem, part: usize) -> NonOrthogonalDrops<'_> {
        let Some(Crossings { faces, links, .. }) = problem.skewed().map(|skew| skew.parts[part].clone()) else {
            return NonOrthogonalDrops { faces: &[], links: &[] };
        };
        NonOrthogonalDrops { faces: &self.corrections[faces], links: &self.corrections[links] }
    }

    pub fn at_connection(&self, connection: &Connection) -> f64 {
        self.corrections.get(connection.crossing).copied().unwrap_or(0.0)
    }

    /// Out of a row.
    pub fn at_half_face(&self, problem: &Problem, row: usize, half_face: &HalfFace) -> f64 {
        let Some((crossing, end)) = problem.skewed().map(|skew| skew.locate(problem, row, half_face)) else {
            return 0.0;
        };
        if end == 0 { self.corrections[crossing] } else { -self.corrections[crossing] }
    }
}

#[derive(Clone, Copy)]
pub(super) struct NonOrthogonalDrops<'a> {
    faces: &'a [f64],
    links: &'a [f64],
}

impl NonOrthogonalDrops<'_> {
    #[inline(always)]
    pub fn face(&self, face: usize) -> f64 {
        self.faces.get(face).copied().unwrap_or(0.0)
    }

    #[inline(always)]
    pub fn link(&self, link: usize) -> f64 {
        self.links.get(link).copied().unwrap_or(0.0)
    }
}
