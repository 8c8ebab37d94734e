//! The weights of each row's gradient, by least squares. Each side of its cell gives the gradient's component in one
//! direction. Closed sides only shape the weights of the others.

use alloc::{vec, vec::Vec};

use super::{Crossings, Shift, Skew, shift};
use crate::lanes::Lanes;
use crate::linear::{Link, Part};
use crate::mesh::{Beyond, Side, dot, length, minus, plus_scaled};
use crate::parallel::HaloBuffer;
use crate::problem::transmissibility::{conormal, with_rock_fetched};
use crate::problem::{Connection, Problem};

/// It leaves a gradient zero in a direction that no side tells of.
const RIDGE: f64 = 1e-9;

/// A symmetric matrix of three rows.
#[derive(Clone, Copy)]
struct Symmetric {
    diagonal: Lanes<3>,
    /// The entries yz, zx and xy.
    off: Lanes<3>,
}

/// The components that follow each by one place, and by two.
#[inline(always)]
fn turned(Lanes([x, y, z]): Lanes<3>) -> [Lanes<3>; 2] {
    [Lanes([y, z, x]), Lanes([z, x, y])]
}

impl Symmetric {
    /// Adds the projection onto a direction, if it is one.
    #[inline(always)]
    fn add_projection(&mut self, direction: Lanes<3>) {
        let scaled = reciprocal(direction);
        self.diagonal += scaled * direction;
        self.off += turned(scaled)[0] * turned(direction)[1];
    }

    /// The spread, which lies between a third of the least eigenvalue and all of that; and the inverse times it.
    fn spread_and_inverse(self) -> (f64, Self) {
        let Self { diagonal: d, off: o } = self;
        let ([d1, d2], [o1, o2]) = (turned(d), turned(o));
        let (diagonal, off) = (d1 * d2 - o * o, o1 * o2 - d * o);
        let (determinant, scale) = (d[0] * diagonal[0] + o[2] * off[2] + o[1] * off[1], 1.0 / diagonal.sum());
        (determinant * scale, Self { diagonal: diagonal * scale, off: off * scale })
    }

    #[inline(always)]
    fn times(&self, vector: Lanes<3>) -> Lanes<3> {
        let ([v1, v2], [o1, o2]) = (turned(vector), turned(self.off));
        self.diagonal * vector + o2 * v1 + o1 * v2
    }
}

/// The vector along it whose product with it is 1, or zero for zero.
#[inline(always)]
fn reciprocal(vector: Lanes<3>) -> Lanes<3> {
    let square = dot(vector.0, vector.0);
    vector * if square > 0.0 { 1.0 / square } else { 0.0 }
}

struct Fit<'a> {
    problem: &'a Problem,
    skew: &'a mut Skew,
    /// The matrix of each row's normal equations.
    matrices: Vec<Symmetric>,
}

/// Fills in the weights and the shifts. All ranks call it together.
pub(super) fn fit(problem: &Problem, skew: &mut Skew) {
    let ridge = Symmetric { diagonal: Lanes([RIDGE; 3]), off: Lanes::ZERO };
    let mut fit = Fit { problem, matrices: vec![ridge; problem.rows()], skew };
    for (part, crossings) in problem.domain.graph.parts.iter().zip(fit.skew.parts.clone()) {
        fit.add_part(part, &crossings);
    }
    fit.solve();
}

impl Fit<'_> {
    /// The sides come in the order in which the graph was made from them. A face's lower row adds it for both.
    fn add_part(&mut self, part: &Part, crossings: &Crossings) {
        let Problem { mesh, rock, row_of, cell_of, .. } = self.problem;
        let mut links = part.links.iter().zip(crossings.links.clone()).peekable();
        for (row, cell) in part.rows.clone().zip(with_rock_fetched(mesh, rock, row_of, part.of(cell_of))) {
            let local = |row: usize| (row - part.rows.start) as u32;
            let mut faces = part.faces_of(local(row) as usize).peekable();
            mesh.sides(cell).for_each(|side| {
                let Beyond::Cell(other_cell, offset) = side.beyond else { return self.add_boundary(row, &side) };
                let other = row_of[other_cell] as usize;
                let is_inside = part.rows.contains(&other);
                if is_inside && other < row {
                    return;
                }
                let conormals = [conormal(rock, cell, side.area), conormal(rock, other_cell, side.area)];
                // The graph has no side that leads to an inactive cell or conducts nothing, though it may have another
                // between the same two cells.
                let crossing = if conormals.iter().any(|&conormal| dot(conormal, side.area) == 0.0) {
                    None
                } else if is_inside {
                    let face = faces.next_if(|&face| part.neighbours()[face] == local(other));
                    face.map(|face| crossings.faces.start + face)
                } else {
                    let link = Link { row: local(row), column: other as u32 };
                    links.next_if(|next| *next.0 == link).map(|next| next.1)
                };
                let (rows, offsets) = ([row, other], [side.offset, offset]);
                if let Some(crossing) = crossing {
                    let [own, beyond] = [0, 1].map(|end| shift(conormals[end], side.area, offsets[end]));
                    self.set_shift(crossing, rows, minus(own, beyond));
                }
                for (end, far) in [(0, 1), (1, 0)].into_iter().take(1 + usize::from(is_inside)) {
                    let Some(crossing) = crossing else {
                        self.matrices[rows[end]].add_projection(Lanes(conormals[end]));
                        continue;
                    };
                    // Where permeability jumps, the gradient refracts. This keeps the fit exact (Agélas et al. 2009).
                    let refraction = -dot(offsets[far], side.area) / dot(conormals[far], side.area);
                    let to_beyond = minus(offsets[end], offsets[far]);
                    self.add_end(
                        crossing,
                        end,
                        plus_scaled(to_beyond, refraction, minus(conormals[end], conormals[far])),
                    );
                }
            });
            debug_assert!(faces.peek().is_none(), "each face is a side");
        }
        debug_assert!(links.peek().is_none(), "each link is a side");
    }

    fn add_boundary(&mut self, row: usize, side: &Side) {
        let problem = self.problem;
        let conormal = conormal(&problem.rock, problem.cell_of[row] as usize, side.area);
        let Some(connection) = connection_on(problem, row, side) else {
            return self.matrices[row].add_projection(Lanes(conormal));
        };
        let shift = shift(conormal, side.area, side.offset);
        // Where a held potential is even over the face, the cell's gradient along it is only error. But rock
        // that turns the flow has a real one, close behind the face.
        let is_level = problem.case.centrifuge.is_none() && dot(problem.case.gravity, shift) == 0.0;
        let is_straight = length(conormal) * length(side.area) <= (1.0 + 1e-9) * dot(conormal, side.area);
        let is_even = connection.holds_pressure && is_level && is_straight && !problem.medium.has_capillarity;
        self.set_shift(connection.crossing, [row; 2], if is_even { [0.0; 3] } else { shift });
        // A given flux tells the rise from the shifted centre; a given pressure, that from the centre itself.
        let from = if connection.holds_pressure { [0.0; 3] } else { shift };
        self.add_end(connection.crossing, 0, minus(side.offset, from));
    }

    #[inline(always)]
    fn set_shift(&mut self, crossing: usize, rows: [usize; 2], difference: [f64; 3]) {
        let rows = rows.map(|row| row as u32);
        self.skew.shifts[crossing] = Shift { rows, vector: Lanes(difference).narrowed() };
        self.skew.weights[crossing].rows = rows;
    }

    /// The rise in potential across the crossing is the product of `direction` with the gradient at that end.
    #[inline(always)]
    fn add_end(&mut self, crossing: usize, end: usize, direction: [f64; 3]) {
        let ends = &mut self.skew.weights[crossing];
        ends.vectors[end] = reciprocal(Lanes(direction)).narrowed();
        // With the direction as it was rounded, since a matrix of little spread would magnify the difference.
        self.matrices[ends.rows[end] as usize].add_projection(Lanes::widened(&ends.vectors[end]));
    }

    fn solve(self) {
        let Self { problem, skew, mut matrices } = self;
        let mut spreads = vec![0.0; problem.domain.rows_with_ghosts()];
        matrices
            .iter_mut()
            .zip(&mut spreads)
            .for_each(|(matrix, spread)| (*spread, *matrix) = matrix.spread_and_inverse());
        problem.domain.graph.halo.update(&problem.parallel, 1, &mut spreads, &mut HaloBuffer::default());
        for (ends, shift) in skew.weights.iter_mut().zip(&mut skew.shifts) {
            let rows = ends.rows.map(|row| row as usize);
            for (vector, row) in ends.vectors.iter_mut().zip(rows).filter(|&(_, row)| row < matrices.len()) {
                *vector = matrices[row].times(Lanes::widened(vector)).narrowed();
            }
            shift.vector = (Lanes::widened(&shift.vector) / (spreads[rows[0]] + spreads[rows[1]])).narrowed();
        }
        let near_wells = near_wells(problem, &skew.shifts);
        let scales = |shift: &Shift| {
            let [first, second] = shift.rows.map(|row| row as usize);
            let ratio = libm::sqrt(spreads[second] / spreads[first]) as f32;
            if near_wells[first].max(near_wells[second]) > 0.0 { [0.0; 2] } else { [ratio, 1.0 / ratio] }
        };
        skew.deviation_scales = skew.shifts.iter().map(scales).collect();
    }
}

/// For each row and ghost, 1 if it is within two faces of a well. An extremum there is real, and the well's index is
/// made for the correction without a limiter.
fn near_wells(problem: &Problem, shifts: &[Shift]) -> Vec<f64> {
    let mut near = vec![0.0; problem.domain.rows_with_ghosts()];
    let of_wells =
        problem.connections.iter().filter(|connection| problem.connections.well_of(connection.forcing).is_some());
    of_wells.for_each(|connection| near[connection.row] = 1.0);
    let update =
        |near: &mut [f64]| problem.domain.graph.halo.update(&problem.parallel, 1, near, &mut HaloBuffer::default());
    update(&mut near);
    for _ in 0..2 {
        let before = near.clone();
        for rows in shifts.iter().map(|shift| shift.rows.map(|row| row as usize)) {
            rows.into_iter().filter(|_| before[rows[0]] + before[rows[1]] > 0.0).for_each(|row| near[row] = 1.0);
        }
        update(&mut near);
    }
    near
}

fn connection_on<'a>(problem: &'a Problem, row: usize, side: &Side) -> Option<&'a Connection> {
    let Beyond::Boundary(face) = side.beyond else { return None };
    problem
        .connections
        .of_rows(row..row + 1)
        .iter()
        .find(|connection| connection.face == face && connection.offset == side.offset && connection.area > 0.0)
}
