//! The non-orthogonal correction: what each face's drop in potential gains when its cells' centres
//! are shifted (see `problem::skew`).
//!
//! All phases share one correction, from the gradient of their potentials weighted by mobility. So it
//! vanishes at rest, and a phase that cannot move adds nothing to it.

mod far_terms;
mod gradients;

use alloc::vec::Vec;
use itertools::izip;

pub(super) use far_terms::FarTerms;

use super::cell_table::CellTable;
use super::fluids::{Fluids, with_fluids};
use super::flux::FaceFlux;
use super::forcing::{Forcings, Sides};
use super::properties::CellProperties;
use crate::lanes::Lanes;
use crate::problem::{Connection, Crossings, HalfFace, Problem, Skew};
use gradients::Gradients;

/// Empty where the mesh is orthogonal.
#[derive(Default)]
pub(super) struct NonOrthogonalCorrection {
    /// Each phase's share of each crossing's mobility. They hold for a step, which keeps the correction linear.
    shares: Vec<f64>,
    /// For each crossing, from its first row to its second, Pa.
    corrections: Vec<f64>,
    gradients: Gradients,
}

/// The drop in potential that carries a given flow through a connection, Pa.
fn drop_for<const P: usize>(leaving: Lanes<P>, connection: &Connection, cell: &CellProperties<P>) -> f64 {
    let conductance = connection.transmissibility * cell.mobility.sum();
    if conductance > 0.0 { (leaving * cell.specific_volume).sum() / conductance } else { 0.0 }
}

#[inline(always)]
fn mean_drop<const P: usize>(shares: [f64; P], flux: FaceFlux<P>) -> f64 {
    (flux.potential_drop * Lanes(shares)).sum()
}

/// Each part's crossings, and its share of some values for all of them.
fn split<'a, T>(skew: &'a Skew, mut values: &'a mut [T]) -> impl Iterator<Item = (&'a Crossings, &'a mut [T])> {
    skew.parts.iter().map(move |part| (part, values.split_off_mut(..part.all().len()).expect("one value a crossing")))
}

/// Sets each face's and link's value from the flux across it, without the correction. A connection's is left.
#[inline(always)]
fn for_each_flux<const P: usize, T: Send>(
    problem: &Problem,
    skew: &Skew,
    cells: &CellTable<P>,
    values: &mut [T],
    value: impl Fn(usize, FaceFlux<P>) -> T + Sync,
) {
    problem.parallel.for_each(split(skew, values), |(crossings, values)| {
        with_fluids!(problem, |fluids| {
            let inner = crossings.faces.start..crossings.links.end;
            for (crossing, ends, place) in izip!(inner.clone(), &skew.weights[inner], values) {
                let (first, second) =
                    (cells.inlined(fluids, ends.rows[0] as usize), cells.inlined(fluids, ends.rows[1] as usize));
                *place = value(crossing, FaceFlux::new(fluids, 1.0, 0.0, &first, &second));
            }
        })
    });
}

impl NonOrthogonalCorrection {
    /// `cells` are those of the start of a step.
    pub fn begin<const P: usize>(&mut self, problem: &Problem, skew: &Skew, cells: &CellTable<P>) {
        self.shares.resize(P * skew.weights.len(), 0.0);
        self.corrections.resize(skew.weights.len(), 0.0);
        let shares = self.shares.as_chunks_mut().0;
        let shares_of = |mobility: Lanes<P>| (mobility * (1.0 / mobility.sum().max(f64::MIN_POSITIVE))).0;
        for_each_flux(
            problem,
            skew,
            cells,
            shares,
            #[inline(always)]
            |_, flux| shares_of(flux.mobility),
        );
        problem.connections.iter().for_each(|each| shares[each.crossing] = shares_of(cells.at(each.row).mobility));
    }

    /// All ranks call it together.
    pub fn follow<const P: usize>(
        &mut self,
        problem: &Problem,
        skew: &Skew,
        forcings: &Forcings,
        cells: &CellTable<P>,
    ) {
        let Self { shares, corrections, gradients } = self;
        let shares = shares.as_chunks::<P>().0;
        let drops = &mut corrections[..];
        for_each_flux(
            problem,
            skew,
            cells,
            drops,
            #[inline(always)]
            |crossing, flux| mean_drop(shares[crossing], flux),
        );
        for connection in &problem.connections {
            let cell = &cells.at(connection.row);
            drops[connection.crossing] = match forcings.sides(problem, connection, cell) {
                Some(Sides { inside, outside, .. }) => mean_drop(
                    shares[connection.crossing],
                    FaceFlux::new(&Fluids::of(problem), 1.0, 0.0, &inside, &outside),
                ),
                None => drop_for(forcings.flow(problem, connection, 1.0, 0.0, cell).mass, connection, cell),
            };
        }
        let drops = &*drops;
        gradients.fit(problem, skew, |crossing, _| drops[crossing]);
        problem.parallel.for_each(split(skew, corrections), |(crossings, corrections)| {
            let correction = gradients.correction();
            corrections
                .iter_mut()
                .zip(&skew.shifts[crossings.all()])
                .for_each(|(value, shifts)| *value = correction(shifts));
        });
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
