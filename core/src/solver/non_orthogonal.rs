//! The non-orthogonal correction: what each face's drop in potential gains when its cells' centres
//! are shifted (see `problem::stencil`).
//!
//! All phases share one correction, from the gradient of their potentials weighted by mobility. So it
//! vanishes at rest, and a phase that cannot move adds nothing to it.

use alloc::{vec, vec::Vec};

use itertools::izip;

use super::attempt::Attempt;
use super::equations::{self, by_unknowns, weights};
use super::fluids::Fluids;
use super::flux::FaceFlux;
use super::forcing::{Forcings, Sides};
use super::properties::CellProperties;
use crate::lanes::Lanes;
use crate::linear::block::Vector;
use crate::mesh::{dot, plus_scaled};
use crate::parallel::HaloBuffer;
use crate::problem::{Across, Connection, HalfFace, Problem, State, Stencil};

/// Empty where the mesh is orthogonal.
#[derive(Default)]
pub(super) struct NonOrthogonalCorrection {
    /// Each phase's share of each half-face's mobility. They hold for a step, which keeps the correction linear.
    shares: Vec<f64>,
    /// The corrections, Pa: for each half-face, and again in the order of each part's faces and links, and of the connections.
    pub half_faces: Vec<f64>,
    parts: Vec<PartCorrections>,
    connections: Vec<f64>,
}

#[derive(Default)]
struct PartCorrections {
    faces: Vec<f64>,
    links: Vec<f64>,
}

/// How a half-face's rise in potential changes with the unknowns to either side, and what its correction does to the row.
pub(super) struct HalfFaceDerivatives<const N: usize> {
    rise: [Vector<N>; 2],
    response: Vector<N>,
}

/// The drop in potential that carries a given flow through a half-face, Pa.
fn drop_for<const P: usize>(leaving: Lanes<P>, half_face: &HalfFace, cell: &CellProperties<P>) -> f64 {
    let conductance = half_face.transmissibility * cell.mobility.sum();
    if conductance > 0.0 { (leaving * cell.specific_volume).sum() / conductance } else { 0.0 }
}

/// Visits the half-faces of a cell, each with its rise in potential.
type Rises<'a> = dyn Fn(usize, &mut dyn FnMut(&HalfFace, f64)) + Sync + 'a;

/// Each half-face's correction, from each half-face's rise in potential.
fn corrections(problem: &Problem, stencil: &Stencil, rises: &Rises, result: &mut Vec<f64>) {
    let graph = &problem.graph;
    let mut gradients = vec![[0.0; 3]; problem.rows_with_ghosts()];
    problem.parallel.for_each(graph.parts.iter().zip(graph.split(&mut gradients)), |(part, gradients)| {
        for (row, gradient) in part.rows.clone().zip(gradients) {
            rises(row, &mut |half_face, rise| *gradient = plus_scaled(*gradient, rise, half_face.weight));
        }
    });
    graph.halo.update(&problem.parallel, 3, gradients.as_flattened_mut(), &mut HaloBuffer::default());
    let correction = |row: usize, half_face: &HalfFace| match half_face.across {
        Across::Row(other) => {
            dot(gradients[row], half_face.shifts[0]) - dot(gradients[other as usize], half_face.shifts[1])
        }
        Across::Connection(_) => dot(gradients[row], half_face.shifts[0]),
    };
    result.clear();
    (0..problem.rows())
        .for_each(|row| result.extend(stencil.half_faces_of(row).iter().map(|half_face| correction(row, half_face))));
}

impl NonOrthogonalCorrection {
    pub fn begin<const P: usize>(&mut self, problem: &Problem, stencil: &Stencil, start: &State) {
        self.shares.clear();
        for row in 0..problem.rows() {
            let cell = CellProperties::<P>::new(problem, start, row);
            for half_face in stencil.half_faces_of(row) {
                let mobility = match half_face.across {
                    Across::Row(other) => {
                        FaceFlux::new(
                            &Fluids::of(problem),
                            1.0,
                            0.0,
                            &cell,
                            &CellProperties::new(problem, start, other as usize),
                        )
                        .mobility
                    }
                    Across::Connection(_) => cell.mobility,
                };
                self.shares.extend((mobility * (1.0 / mobility.sum().max(f64::MIN_POSITIVE))).0);
            }
        }
    }

    pub fn follow<const P: usize>(&mut self, problem: &Problem, stencil: &Stencil, forcings: &Forcings, state: &State) {
        let cells =
            Vec::from_iter((0..problem.rows_with_ghosts()).map(|row| CellProperties::<P>::new(problem, state, row)));
        let shares = self.shares.as_chunks::<P>().0;
        let rises = |row: usize, add: &mut dyn FnMut(&HalfFace, f64)| {
            for (half_face, shares) in stencil.half_faces_of(row).iter().zip(&shares[stencil.range(row)]) {
                let across = |here: &CellProperties<P>, there: &CellProperties<P>| {
                    (FaceFlux::new(&Fluids::of(problem), 1.0, 0.0, here, there).potential_drop * Lanes(*shares)).sum()
                };
                let cell = &cells[row];
                let drop = match half_face.across {
                    Across::Row(other) => across(cell, &cells[other as usize]),
                    Across::Connection(index) => {
                        let connection = &problem.connections[index as usize];
                        match forcings.sides(problem, connection, cell) {
                            Some(Sides { inside, outside, .. }) => across(&inside, &outside),
                            None => drop_for(forcings.flow(problem, connection, 1.0, 0.0, cell).mass, half_face, cell),
                        }
                    }
                };
                add(half_face, -drop);
            }
        };
        corrections(problem, stencil, &rises, &mut self.half_faces);

        // A part lists its faces and links in the order of their rows' half-faces.
        self.connections.resize(problem.connections.len(), 0.0);
        self.parts.resize_with(problem.graph.parts.len(), PartCorrections::default);
        for (part, PartCorrections { faces, links }) in problem.graph.parts.iter().zip(&mut self.parts) {
            faces.clear();
            links.clear();
            for (row, index) in part.rows.clone().flat_map(|row| stencil.range(row).map(move |index| (row, index))) {
                match stencil.half_faces[index].across {
                    Across::Connection(connection) => self.connections[connection as usize] = self.half_faces[index],
                    Across::Row(other) if !part.rows.contains(&(other as usize)) => links.push(self.half_faces[index]),
                    Across::Row(other) => faces.extend((other as usize > row).then_some(self.half_faces[index])),
                }
            }
        }
    }

    /// For a part's faces, from the lower row to the higher; and for its links, outwards.
    #[inline(always)]
    pub fn of_part(&self, part: usize) -> NonOrthogonalDrops<'_> {
        let of = self.parts.get(part);
        NonOrthogonalDrops { faces: of.map_or(&[], |of| &of.faces), links: of.map_or(&[], |of| &of.links) }
    }

    pub fn at_connection(&self, connection: &Connection) -> f64 {
        self.connections.get(connection.index).copied().unwrap_or(0.0)
    }

    pub fn derivatives<const P: usize, const N: usize>(
        &self,
        attempt: &Attempt,
        stencil: &Stencil,
        forcings: &Forcings,
        cells: &[CellProperties<P>],
    ) -> Vec<HalfFaceDerivatives<N>> {
        let problem = attempt.problem;
        let dt = attempt.dt;
        let fluids = Fluids::<P>::of(attempt.problem);
        let mut derivatives = Vec::with_capacity(stencil.half_faces.len());
        for (row, cell) in cells[..problem.rows()].iter().enumerate() {
            let range = stencil.range(row);
            for (half_face, shares, &correction) in izip!(
                stencil.half_faces_of(row),
                &self.shares.as_chunks::<P>().0[range.clone()],
                &self.half_faces[range]
            ) {
                let shares = Lanes(*shares);
                // How the weight of the fluid between the cell and a place beyond it changes with the pressure at one end.
                let through_density = |end: &CellProperties<P>, there: &CellProperties<P>| {
                    0.5 * (shares * fluids.density_derivative(end.pressure)).sum()
                        * (there.geopotential - cell.geopotential)
                };
                let (rise, by_drop) = match half_face.across {
                    Across::Row(other) => {
                        let other = &cells[other as usize];
                        let dt_transmissibility = dt * half_face.transmissibility;
                        let flux = FaceFlux::new(&fluids, dt_transmissibility, correction, cell, other);
                        let rise = [(cell, -1.0), (other, 1.0)].map(|(end, sign)| {
                            by_unknowns(
                                sign * shares.sum() + through_density(end, other),
                                shares * end.capillary_derivative * -sign,
                            )
                        });
                        (rise, flux.mobility * flux.density * dt_transmissibility)
                    }
                    Across::Connection(index) => {
                        let connection = &problem.connections[index as usize];
                        let flow = forcings.flow(problem, connection, dt, correction, cell);
                        let rise = match forcings.sides(problem, connection, cell) {
                            Some(Sides { inside, outside, outside_derivative, .. }) => {
                                let by_saturation = shares * inside.capillary_derivative
                                    + outside_derivative * (shares.sum() + through_density(&outside, &outside));
                                by_unknowns(through_density(&inside, &outside) - shares.sum(), by_saturation)
                            }
                            None => {
                                let drop = drop_for(flow.mass / dt, half_face, cell);
                                let volume_by_pressure = flow.by_pressure
                                    - flow.mass * cell.specific_volume * fluids.density_derivative(cell.pressure);
                                let by_mobility = drop / cell.mobility.sum().max(f64::MIN_POSITIVE);
                                let mobility_by_pressure =
                                    (cell.mobility * fluids.mobility_growth(cell.pressure)).sum();
                                by_unknowns(
                                    by_mobility * mobility_by_pressure
                                        - drop_for(volume_by_pressure / dt, half_face, cell),
                                    cell.mobility_derivative * by_mobility,
                                )
                            }
                        };
                        ([rise, [0.0; N]], flow.by_drop)
                    }
                };
                derivatives.push(HalfFaceDerivatives {
                    rise,
                    response: equations::rows(weights(attempt.row_scale(), cell), by_drop),
                });
            }
        }
        derivatives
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

/// Adds the correction's part of the Jacobian, times `x`, to `y`. It reaches past a row's
/// neighbours, so it stays out of the matrix and the preconditioner.
pub(super) fn add_product<const N: usize>(
    problem: &Problem,
    stencil: &Stencil,
    derivatives: &[HalfFaceDerivatives<N>],
    x: &[Vector<N>],
    y: &mut [Vector<N>],
) {
    let mut with_ghosts = x.as_flattened().to_vec();
    let mut changes = Vec::with_capacity(derivatives.len());
    problem.graph.halo.extend(&problem.parallel, N, &mut with_ghosts);
    let times = |derivative: &Vector<N>, row: usize| (Lanes(*derivative) * Lanes(with_ghosts.as_chunks().0[row])).sum();
    let rises = |row: usize, add: &mut dyn FnMut(&HalfFace, f64)| {
        for (half_face, HalfFaceDerivatives { rise, .. }) in
            stencil.half_faces_of(row).iter().zip(&derivatives[stencil.range(row)])
        {
            add(
                half_face,
                times(&rise[0], row)
                    + if let Across::Row(other) = half_face.across { times(&rise[1], other as usize) } else { 0.0 },
            );
        }
    };
    corrections(problem, stencil, &rises, &mut changes);
    for (row, y) in y.iter_mut().enumerate() {
        *y = stencil
            .range(row)
            .fold(Lanes(*y), |sum, half_face| sum + Lanes(derivatives[half_face].response) * changes[half_face])
            .0;
    }
}
