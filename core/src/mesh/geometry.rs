//! The centres, areas, volumes and bounds of polyhedra.

use alloc::{format, vec, vec::Vec};
use core::array::from_fn;
use wide::f32x4;

use super::{Polyhedra, dot, length, minus, plus_scaled};
use crate::lanes::padded;
use crate::parallel::fetch_whole;
use crate::{Error, Figure, Parallelism};

const FACES_AHEAD: usize = 16;

#[derive(Clone, Copy)]
pub(super) struct Face {
    /// The normal out of the owner, times the area.
    pub area: [f64; 3],
    pub centre: [f64; 3],
}

impl Face {
    /// With its normal out of its owner, or else out of its neighbour.
    pub fn seen_from(self, is_owner: bool) -> Self {
        let sign = f64::from_bits(core::hint::select_unpredictable(is_owner, 1.0_f64.to_bits(), (-1.0_f64).to_bits()));
        Self { area: self.area.map(|component| sign * component), ..self }
    }
}

/// The lowest and the highest corner.
pub(super) fn box_around(points: impl Iterator<Item = [f64; 3]>) -> [[f64; 3]; 2] {
    points.fold([[f64::MAX; 3], [f64::MIN; 3]], |[low, high], point| {
        [from_fn(|k| low[k].min(point[k])), from_fn(|k| high[k].max(point[k]))]
    })
}

/// Around the points of all ranks.
pub(super) fn box_around_all(parallel: &Parallelism, points: impl Iterator<Item = [f64; 3]>) -> [[f64; 3]; 2] {
    let [low, high] = box_around(points);
    [least_of_all(parallel, low), parallel.max(high)]
}

/// Each coordinate's least on any rank.
pub(super) fn least_of_all(parallel: &Parallelism, corner: [f64; 3]) -> [f64; 3] {
    let negated = |corner: [f64; 3]| corner.map(|coordinate| -coordinate);
    negated(parallel.max(negated(corner)))
}

pub(crate) fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    from_fn(|k| a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3])
}

pub(super) fn face(mesh: &Polyhedra, face: usize) -> Face {
    let point = |corner: u32| mesh.points[corner as usize];
    // The same sums, unrolled for the usual faces.
    match *mesh.face(face) {
        [a, b, c] => fan(&[point(a), point(b), point(c)], |&point| point),
        [a, b, c, d] => fan(&[point(a), point(b), point(c), point(d)], |&point| point),
        ref corners => fan(corners, |&corner| point(corner)),
    }
}

/// A fan of triangles about the mean of the corners, which serves for a warped face too.
#[inline(always)]
fn fan<T>(corners: &[T], place: impl Fn(&T) -> [f64; 3]) -> Face {
    let count = corners.len();
    let hub = corners.iter().fold([0.0; 3], |sum, corner| plus_scaled(sum, 1.0 / count as f64, place(corner)));
    let spoke = |k: usize| minus(place(&corners[if k < count { k } else { 0 }]), hub);
    let (mut area, mut centre) = ([0.0; 3], hub);
    for k in 0..count {
        area = plus_scaled(area, 0.5, cross(spoke(k), spoke(k + 1)));
    }
    for k in 0..count {
        let weight = dot(cross(spoke(k), spoke(k + 1)), area) / (6.0 * dot(area, area)).max(f64::MIN_POSITIVE);
        centre = plus_scaled(centre, weight, plus_scaled(spoke(k), 1.0, spoke(k + 1)));
    }
    Face { area, centre }
}

/// Each face once for each of its cells: the face, the cell, and the sign that turns its normal outwards.
pub(super) fn incidences(mesh: &Polyhedra) -> impl Iterator<Item = (usize, usize, f64)> {
    [(&mesh.owners, 1.0), (&mesh.neighbours, -1.0)]
        .into_iter()
        .flat_map(|(cells, sign)| cells.iter().enumerate().map(move |(face, &cell)| (face, cell as usize, sign)))
}

/// The centre and the volume of the cell with this number and these faces, whose normals point out of it.
pub(super) fn cell(number: u32, sides: &[Face]) -> Result<([f64; 3], f64), Error> {
    let towards = |hub, (side, count): (&Face, u32)| plus_scaled(hub, 1.0 / f64::from(count), minus(side.centre, hub));
    let hub = sides.iter().zip(1..).fold([0.0; 3], towards);
    // It is the pyramids on its faces. Their normals cancel if it is closed.
    let (mut volume, mut moment, mut gap, mut skin) = (0.0, [0.0; 3], [0.0; 3], 0.0);
    for &Face { area, centre } in sides {
        let way = minus(centre, hub);
        let pyramid = dot(area, way) / 3.0;
        moment = plus_scaled(moment, 0.75 * pyramid, way);
        gap = plus_scaled(gap, 1.0, area);
        volume += pyramid;
        skin += length(area);
    }
    let centre = plus_scaled(hub, 1.0 / volume, moment);
    let complaint = if sides.len() < 4 || length(gap) > 1e-6 * skin {
        "is not closed: a face is missing or inverted".into()
    } else if volume <= 1e-12 * skin * libm::sqrt(skin) {
        format!("is inverted or flat: its volume is {} m3", Figure(volume))
    } else if sides.iter().any(|side| side.area != [0.0; 3] && dot(side.area, minus(side.centre, centre)) <= 0.0) {
        "is partly inverted: its centre lies outside one of its faces".into()
    } else {
        return Ok((centre, volume));
    };
    let [x, y, z] = hub.map(Figure);
    let error = Error::new(format!("cell {number} of the mesh, at ({x}, {y}, {z}) m, {complaint}"));
    Err(error.with_help("mend it in the mesher, and export it again"))
}

/// For each of the first so many cells, the lowest and highest corners of a box that holds it.
pub(super) fn boxes(polyhedra: &Polyhedra, cells_of_faces: &[[u32; 2]], cells: usize) -> Vec<[[f32; 3]; 2]> {
    let widened = |point: &[f64; 3]| [f32::next_down, f32::next_up].map(|next| padded(&point.map(|x| next(x as f32))));
    let points: Vec<[f32x4; 2]> = polyhedra.points.iter().map(widened).collect();
    let around = |a: [f32x4; 2], b: [f32x4; 2]| [a[0].fast_min(b[0]), a[1].fast_max(b[1])];
    let mut boxes = vec![[[f32::MAX; 3], [f32::MIN; 3]]; cells];
    for (face, ends) in with_fetched(cells_of_faces, boxes.as_ptr()).enumerate() {
        let of_corners = polyhedra.face(face).iter().map(|&corner| points[corner as usize]);
        let Some(of_face) = of_corners.reduce(around) else { continue };
        for &cell in ends {
            if let Some([low, high]) = boxes.get_mut(cell as usize) {
                let both = around([padded(low), padded(high)], of_face);
                (*low, *high) = (from_fn(|k| both[0].as_array()[k]), from_fn(|k| both[1].as_array()[k]));
            }
        }
    }
    boxes
}

/// Gives each face's cells, and asks ahead for the neighbours' `values`. Files list faces by their owners.
pub(super) fn with_fetched<T>(cells_of_faces: &[[u32; 2]], values: *const T) -> impl Iterator<Item = &[u32; 2]> {
    cells_of_faces.iter().zip(FACES_AHEAD..).map(move |(cells, later)| {
        cells_of_faces.get(later).inspect(|[_, neighbour]| fetch_whole(values.wrapping_add(*neighbour as usize)));
        cells
    })
}
