//! The non-orthogonal correction: what each face's drop in potential gains when its cells' centres
//! are shifted (see `problem::stencil`).
//!
//! All phases share one correction, from the gradient of their potentials weighted by mobility. So it
//! vanishes at rest, and a phase that cannot move adds nothing to it.

use alloc::{vec, vec::Vec};

use itertools::izip;

use super::Attempt;
use super::equations::{self, saturation_changes, weights};
use super::flux::{Cell, FaceFlux, densities};
use super::forcing::{Forcings, Sides};
use crate::lanes::Lanes;
use crate::linear::block::Vector;
use crate::mesh::{dot, plus_scaled};
use crate::parallel::HaloBuffer;
use crate::problem::{Across, Arm, Conductances, Connection, Problem, State, Stencil};

/// Empty where the mesh is orthogonal.
#[derive(Default)]
pub(super) struct Skew {
    /// Each phase's share of each arm's mobility. They hold for a step, which keeps the correction linear.
    shares: Vec<f64>,
    /// For each arm, each face and link of each part, and each connection.
    pub arms: Vec<f64>,
    parts: Vec<Conductances>,
    connections: Vec<f64>,
}

/// How an arm's rise in potential changes with the unknowns to either side, and what its correction does to the row.
pub(super) struct ArmSlopes<const N: usize> {
    rise: [Vector<N>; 2],
    response: Vector<N>,
}

/// The drop in potential that carries a given flow through an arm, Pa.
fn drop_for<const P: usize>(leaving: Lanes<P>, arm: &Arm, cell: &Cell<P>) -> f64 {
    let conductance = arm.transmissibility * cell.mobility.sum();
    if conductance > 0.0 { (leaving * cell.specific_volume).sum() / conductance } else { 0.0 }
}

/// The derivatives of a quantity by a row's unknowns, from those by its pressure and each saturation.
fn by_unknowns<const P: usize, const N: usize>(by_pressure: f64, by_saturation: Lanes<P>) -> Vector<N> {
    core::array::from_fn(|column| {
        let unit: Vector<N> = core::array::from_fn(|k| f64::from(k == column));
        by_pressure * unit[0] + (by_saturation * Lanes(saturation_changes(&unit))).sum()
    })
}

/// Visits the arms of a cell, each with its rise in potential.
type Rises<'a> = dyn Fn(usize, &mut dyn FnMut(&Arm, f64)) + Sync + 'a;

/// Each arm's correction, from each arm's rise in potential.
fn corrections(problem: &Problem, stencil: &Stencil, rises: &Rises, result: &mut Vec<f64>) {
    let graph = &problem.graph;
    let mut gradients = vec![[0.0; 3]; problem.height.len()];
    problem.parallel.for_each(graph.parts.iter().zip(graph.split(&mut gradients)), |(part, gradients)| {
        for (row, gradient) in part.rows.clone().zip(gradients) {
            rises(row, &mut |arm, rise| *gradient = plus_scaled(*gradient, rise, arm.weight));
        }
    });
    graph.halo.update(&problem.parallel, 3, gradients.as_flattened_mut(), &mut HaloBuffer::default());
    let correction = |row: usize, arm: &Arm| match arm.across {
        Across::Row(other) => dot(gradients[row], arm.shifts[0]) - dot(gradients[other as usize], arm.shifts[1]),
        Across::Connection(_) => dot(gradients[row], arm.shifts[0]),
    };
    result.clear();
    (0..problem.rows()).for_each(|row| result.extend(stencil.arms_of(row).iter().map(|arm| correction(row, arm))));
}

impl Skew {
    pub fn begin<const P: usize>(&mut self, problem: &Problem, stencil: &Stencil, start: &State) {
        self.shares.clear();
        for row in 0..problem.rows() {
            let cell = Cell::<P>::new(problem, start, row);
            for arm in stencil.arms_of(row) {
                let mobility = match arm.across {
                    Across::Row(other) => {
                        FaceFlux::new(&densities(problem), 1.0, 0.0, &cell, &Cell::new(problem, start, other as usize))
                            .mobility
                    }
                    Across::Connection(_) => cell.mobility,
                };
                self.shares.extend((mobility * (1.0 / mobility.sum().max(f64::MIN_POSITIVE))).0);
            }
        }
    }

    pub fn follow<const P: usize>(&mut self, problem: &Problem, stencil: &Stencil, forcings: &Forcings, state: &State) {
        let cells = Vec::from_iter((0..problem.height.len()).map(|row| Cell::<P>::new(problem, state, row)));
        let shares = self.shares.as_chunks::<P>().0;
        let rises = |row: usize, add: &mut dyn FnMut(&Arm, f64)| {
            for (arm, shares) in stencil.arms_of(row).iter().zip(&shares[stencil.range(row)]) {
                let across = |here: &Cell<P>, there: &Cell<P>| {
                    (FaceFlux::new(&densities(problem), 1.0, 0.0, here, there).potential * Lanes(*shares)).sum()
                };
                let cell = &cells[row];
                let drop = match arm.across {
                    Across::Row(other) => across(cell, &cells[other as usize]),
                    Across::Connection(index) => {
                        let connection = &problem.connections[index as usize];
                        match forcings.sides(problem, connection, cell) {
                            Some(Sides { inside, outside, .. }) => across(&inside, &outside),
                            None => drop_for(forcings.flow(problem, connection, 1.0, 0.0, cell).mass, arm, cell),
                        }
                    }
                };
                add(arm, -drop);
            }
        };
        corrections(problem, stencil, &rises, &mut self.arms);

        // A part lists its faces and links in the order of their rows' arms.
        self.connections.resize(problem.connections.len(), 0.0);
        self.parts.resize_with(problem.graph.parts.len(), Conductances::default);
        for (part, Conductances { faces, links }) in problem.graph.parts.iter().zip(&mut self.parts) {
            faces.clear();
            links.clear();
            for (row, index) in part.rows.clone().flat_map(|row| stencil.range(row).map(move |index| (row, index))) {
                match stencil.arms[index].across {
                    Across::Connection(connection) => self.connections[connection as usize] = self.arms[index],
                    Across::Row(other) if !part.rows.contains(&(other as usize)) => links.push(self.arms[index]),
                    Across::Row(other) => faces.extend((other as usize > row).then_some(self.arms[index])),
                }
            }
        }
    }

    /// For a part's faces, from the lower row to the higher; and for its links, outwards.
    #[inline(always)]
    pub fn of_part(&self, part: usize) -> Corrections<'_> {
        let of = self.parts.get(part).filter(|_| crate::FULL);
        Corrections { faces: of.map_or(&[], |of| &of.faces), links: of.map_or(&[], |of| &of.links) }
    }

    pub fn at_connection(&self, connection: &Connection) -> f64 {
        self.connections.get(connection.index).copied().unwrap_or(0.0)
    }

    pub fn slopes<const P: usize, const N: usize>(
        &self,
        attempt: &Attempt,
        stencil: &Stencil,
        forcings: &Forcings,
        cells: &[Cell<P>],
    ) -> Vec<ArmSlopes<N>> {
        let problem = attempt.problem;
        let dt = attempt.dt;
        let laws = densities::<P>(attempt.problem);
        let mut slopes = Vec::with_capacity(stencil.arms.len());
        for (row, cell) in cells[..problem.rows()].iter().enumerate() {
            let range = stencil.range(row);
            for (arm, shares, &correction) in
                izip!(stencil.arms_of(row), &self.shares.as_chunks::<P>().0[range.clone()], &self.arms[range])
            {
                let shares = Lanes(*shares);
                // How the weight of the fluid between two ends changes with the pressure at either.
                let swelling =
                    |here: &Cell<P>, there: &Cell<P>| 0.5 * (shares * laws.psi).sum() * (there.height - here.height);
                let (rise, by_drop) = match arm.across {
                    Across::Row(other) => {
                        let other = &cells[other as usize];
                        let conductance = dt * arm.transmissibility;
                        let flux = FaceFlux::new(&laws, conductance, correction, cell, other);
                        let rise = [(cell, -1.0), (other, 1.0)].map(|(end, sign)| {
                            by_unknowns(
                                sign * shares.sum() + swelling(cell, other),
                                shares * end.capillary_slope * -sign,
                            )
                        });
                        (rise, flux.mobility * flux.density * conductance)
                    }
                    Across::Connection(index) => {
                        let connection = &problem.connections[index as usize];
                        let flow = forcings.flow(problem, connection, dt, correction, cell);
                        let rise = match forcings.sides(problem, connection, cell) {
                            Some(Sides { inside, outside, outside_slope }) => {
                                let swelling = swelling(&inside, &outside);
                                let by_saturation =
                                    shares * inside.capillary_slope + outside_slope * (shares.sum() + swelling);
                                by_unknowns(swelling - shares.sum(), by_saturation)
                            }
                            None => {
                                let drop = drop_for(flow.mass / dt, arm, cell);
                                let packing = flow.by_pressure - flow.mass * cell.specific_volume * laws.psi;
                                let easing = cell.mobility_slope / cell.mobility.sum().max(f64::MIN_POSITIVE);
                                by_unknowns(-drop_for(packing / dt, arm, cell), easing * drop)
                            }
                        };
                        ([rise, [0.0; N]], flow.by_drop)
                    }
                };
                slopes
                    .push(ArmSlopes { rise, response: equations::rows(&weights(attempt.row_scale(), cell), &by_drop) });
            }
        }
        slopes
    }
}

#[derive(Clone, Copy)]
pub(super) struct Corrections<'a> {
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
}

/// Adds the correction's part of the Jacobian, times `x`, to `y`. It reaches past a row's
/// neighbours, so it stays out of the matrix and the preconditioner.
pub(super) fn add_product<const N: usize>(
    problem: &Problem,
    stencil: &Stencil,
    slopes: &[ArmSlopes<N>],
    x: &[Vector<N>],
    y: &mut [Vector<N>],
) {
    let mut with_ghosts = x.as_flattened().to_vec();
    let mut changes = Vec::with_capacity(slopes.len());
    problem.graph.halo.extend(&problem.parallel, N, &mut with_ghosts);
    let times = |slope: &Vector<N>, row: usize| (Lanes(*slope) * Lanes(with_ghosts.as_chunks().0[row])).sum();
    let rises = |row: usize, add: &mut dyn FnMut(&Arm, f64)| {
        for (arm, ArmSlopes { rise, .. }) in stencil.arms_of(row).iter().zip(&slopes[stencil.range(row)]) {
            add(
                arm,
                times(&rise[0], row)
                    + if let Across::Row(other) = arm.across { times(&rise[1], other as usize) } else { 0.0 },
            );
        }
    };
    corrections(problem, stencil, &rises, &mut changes);
    for (row, y) in y.iter_mut().enumerate() {
        *y = stencil.range(row).fold(Lanes(*y), |sum, arm| sum + Lanes(slopes[arm].response) * changes[arm]).0;
    }
}
