//! The non-orthogonal correction: what each face's drop in potential gains when its cells' centres
//! are shifted (see `problem::skew`).
//!
//! All phases have one correction, from the gradient of their potentials weighted by mobility. So it
//! vanishes at rest, and a phase that cannot move adds nothing to it.

mod far_terms;
mod gradients;
mod limiter;

use alloc::vec::Vec;
use itertools::izip;

pub(in crate::solver) use far_terms::FarTerms;

use super::cell_table::CellTable;
use super::kernel::{Kernel, is_common};
use crate::ad::Dual;
use crate::lanes::Lanes;
use crate::parallel::vectorised;
use crate::problem::{Connection, Crossings, Domain, Ends, HalfFace, Shift, Skew, State};
use crate::solver::attempt::Attempt;
use crate::solver::forcing::Forcings;
use crate::solver::model::{Cell, Face, Model, darcy};
use gradients::Gradients;

/// Empty where the mesh is orthogonal.
#[derive(Default)]
pub(in crate::solver) struct NonOrthogonalCorrection {
    /// Each phase's fraction of each crossing's mobility, or of its less mobile cell's if that is more. They hold for a
    /// step, which keeps the correction linear.
    weights: Vec<f32>,
    /// For each crossing, from its first row to its second, Pa.
    corrections: Vec<f64>,
    /// The derivatives of each by its two rows' terms in the mean.
    slopes: Vec<[f32; 2]>,
    gradients: Gradients<[f64; 3]>,
}

/// The weighted mean of the phases' drops in potential, without the correction, Pa.
#[inline(always)]
fn mean_drop<const P: usize, const D: usize>(weights: &[f32; P], from: &Cell<P, D>, to: &Cell<P, D>) -> Dual<D> {
    (darcy::flow(Face::new(0.0, -0.0), from, to).potential_drop * Lanes::widened(weights)).sum()
}

/// Each part's crossings, and its own among some values for all of them.
fn split<'a, T>(skew: &'a Skew, mut values: &'a mut [T]) -> impl Iterator<Item = (&'a Crossings, &'a mut [T])> {
    skew.parts.iter().map(move |part| (part, values.split_off_mut(..part.all().len()).expect("one value a crossing")))
}

impl NonOrthogonalCorrection {
    /// Fixes the weights for a step. `cells` are those of its start.
    pub(super) fn begin<const P: usize, K: Kernel<P>>(
        &mut self,
        &Attempt { domain, medium, .. }: &Attempt,
        cells: &CellTable<P, K>,
    ) {
        let Some(skew) = &domain.skew else { return };
        self.weights.resize(P * skew.weights.len(), 0.0);
        self.corrections.resize(skew.weights.len(), 0.0);
        self.slopes.resize(skew.weights.len(), [1.0; 2]);
        domain.parallel.for_each(split(skew, self.weights.as_chunks_mut::<P>().0), |(crossings, weights)| {
            let laws = &K::laws(medium);
            let cell_in = cells.of_rows(laws, 0..domain.rows_with_ghosts());
            for (Shift { rows, .. }, weights) in skew.shifts[crossings.all()].iter().zip(weights) {
                let (first, second) =
                    (&cell_in(rows[0] as usize).constant::<0>(), &cell_in(rows[1] as usize).constant());
                let mobility = darcy::flow(Face::new(0.0, 0.0), first, second).mobility.value;
                // A face that holds the phases back, as a seal's does, tells little of the gradient beside it.
                let whole = mobility.sum().max(first.mobility.value.sum().min(second.mobility.value.sum()));
                *weights = (mobility * (1.0 / whole.max(f64::MIN_POSITIVE))).narrowed();
            }
        });
    }

    /// The drop across each of these connections, without the correction, Pa.
    fn drops_at<const P: usize, M: Model<P>>(
        &self,
        attempt: &Attempt,
        forcings: &Forcings<P, M>,
        connections: &[Connection],
    ) -> Vec<Dual<P>> {
        let (laws, weights) = (&attempt.medium.laws(), self.weights.as_chunks::<P>().0);
        let drop =
            |each: &Connection| forcings.potential_drop(attempt, laws, each, Lanes::widened(&weights[each.crossing]));
        connections.iter().map(drop).collect()
    }

    /// Finds every crossing's correction, in the state that the forcings have been solved for. All ranks call it together.
    pub(super) fn update<const P: usize, M: Model<P>, K: Kernel<P>>(
        &mut self,
        attempt: &Attempt,
        forcings: &Forcings<P, M>,
        cells: &CellTable<P, K>,
    ) {
        let Attempt { domain, medium, connections, .. } = *attempt;
        let Some(skew) = &domain.skew else { return };
        let at_connections = self.drops_at(attempt, forcings, connections);
        let Self { weights, corrections, slopes, gradients } = self;
        let weights = weights.as_chunks::<P>().0;
        gradients.fit(domain, skew, |mut fit| {
            vectorised!(if is_common(P, P), {
                let laws = &K::laws(medium);
                let cell_in = cells.of_rows(laws, fit.rows.clone());
                fit.start_with_faces(
                    &weights[fit.crossings.faces.clone()],
                    #[inline(always)]
                    |weights, [i, j]| mean_drop::<P, 0>(weights, &cell_in(i).constant(), &cell_in(j).constant()).value,
                );
            });
            let (laws, own) = (&K::laws(medium), connections.of_rows(fit.rows.clone()));
            let cell_in = |row: usize| cells.at(laws, row).constant::<0>();
            fit.add_outer(fit.crossings.links.clone(), |link, [i, j]| {
                mean_drop(&weights[link], &cell_in(i), &cell_in(j)).value
            });
            let crossings = fit.crossings.connections.clone();
            fit.add_outer(crossings.clone(), |crossing, _| at_connections[own[crossing - crossings.start].index].value);
        });
        domain
            .parallel
            .for_each(split(skew, corrections).zip(split(skew, slopes)), |((crossings, corrections), (_, slopes))| {
                limit(gradients, skew, crossings, corrections, slopes)
            });
    }

    /// Finds only the connections' corrections, which need only their own rows' gradients. The ghosts of `state` must
    /// be up to date.
    pub fn update_at_connections<const P: usize, M: Model<P>>(
        &mut self,
        attempt: &Attempt,
        forcings: &Forcings<P, M>,
        state: &State,
    ) {
        let Some(skew) = &attempt.domain.skew else { return };
        let (laws, drops) = (&attempt.medium.laws(), self.drops_at(attempt, forcings, attempt.connections));
        for connections in attempt.connections.chunk_by(|a, b| a.row == b.row) {
            let (row, cell) = (connections[0].row, &forcings.cells[connections[0].index].constant::<0>());
            let mut gradient = Lanes::ZERO;
            for crossing in skew.crossings_of_connected(row) {
                let Ends { rows, vectors } = &skew.weights[crossing];
                let end = usize::from(rows[0] as usize != row);
                let beyond = &M::cell_in(laws, state, rows[1 - end] as usize).constant();
                gradient += Lanes::widened(&vectors[end])
                    * mean_drop(&self.weights.as_chunks().0[crossing], beyond, cell).value;
            }
            for &Connection { crossing, index, .. } in connections {
                gradient += Lanes::widened(&skew.weights[crossing].vectors[0]) * -drops[index].value;
            }
            for &Connection { crossing, .. } in connections {
                self.corrections[crossing] = (gradient * skew.shifts[crossing].of_connection()).sum();
            }
        }
    }

    #[inline(always)]
    pub fn of_part(&self, domain: &Domain, part: usize) -> Corrections<'_> {
        let Some(Crossings { faces, links, .. }) = domain.skew.as_ref().map(|skew| skew.parts[part].clone()) else {
            return Corrections { faces: &[], links: &[] };
        };
        Corrections { faces: &self.corrections[faces], links: &self.corrections[links] }
    }

    pub fn at_connection(&self, connection: &Connection) -> f64 {
        self.corrections.get(connection.crossing).copied().unwrap_or(0.0)
    }

    /// The correction to the drop out of a row across one of its faces, Pa.
    pub(super) fn at_half_face(&self, domain: &Domain, row: usize, half_face: &HalfFace) -> f64 {
        let Some((crossing, end)) = domain.skew.as_ref().map(|skew| skew.locate(&domain.graph, row, half_face)) else {
            return 0.0;
        };
        if end == 0 { self.corrections[crossing] } else { -self.corrections[crossing] }
    }
}

/// Gives one part's crossings their corrections, from their rows' gradients.
fn limit(
    gradients: &Gradients<[f64; 3]>,
    skew: &Skew,
    crossings: &Crossings,
    corrections: &mut [f64],
    slopes: &mut [[f32; 2]],
) {
    vectorised!({
        let of_ends = gradients.of_ends();
        let (shifts, scales) = (&skew.shifts[crossings.all()], &skew.deviation_scales[crossings.all()]);
        for (value, slopes, shift, &scales) in izip!(corrections, slopes, shifts, scales) {
            let terms = of_ends(shift).map(|gradient| (Lanes(gradient) * Lanes::widened(&shift.vector)).sum());
            (*value, *slopes) = limiter::limited(terms, scales);
        }
    })
}

/// The corrections of one part, Pa: for its faces from the lower row to the higher, and for its links outwards.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Corrections<'a> {
    faces: &'a [f64],
    links: &'a [f64],
}

impl Corrections<'_> {
    #[inline(always)]
    pub fn face(&self, face: usize) -> f64 {
        self.faces.get(face).copied().unwrap_or(0.0)
    }

    #[inline(always)]
    pub fn link(&self, link: usize) -> f64 {
        self.links.get(link).copied().unwrap_or(0.0)
    }

    /// With the links counted after the faces.
    pub fn of_crossing(&self, number: usize) -> f64 {
        number.checked_sub(self.faces.len()).map_or_else(|| self.faces[number], |link| self.link(link))
    }
}
