//! The centres, areas and volumes of polyhedra.

use alloc::format;

use super::{Polyhedra, dot, length, minus, plus_scaled};
use crate::{Error, Figure, Parallelism};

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
        [core::array::from_fn(|k| low[k].min(point[k])), core::array::from_fn(|k| high[k].max(point[k]))]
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
    core::array::from_fn(|k| a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3])
}

/// A fan of triangles about the mean of the corners, which serves for a warped face too.
pub(super) fn face(mesh: &Polyhedra, face: usize) -> Face {
    let corners = mesh.face(face);
    let point = |k: usize| mesh.points[corners[if k < corners.len() { k } else { 0 }] as usize];
    let hub = (0..corners.len()).fold([0.0; 3], |sum, k| plus_scaled(sum, 1.0 / corners.len() as f64, point(k)));
    let spokes = |k: usize| [minus(point(k), hub), minus(point(k + 1), hub)];
    let area = (0..corners.len()).map(spokes).fold([0.0; 3], |sum, [a, b]| plus_scaled(sum, 0.5, cross(a, b)));
    let weight = |a: [f64; 3], b: [f64; 3]| dot(cross(a, b), area) / (6.0 * dot(area, area)).max(f64::MIN_POSITIVE);
    let centre =
        (0..corners.len()).map(spokes).fold(hub, |sum, [a, b]| plus_scaled(sum, weight(a, b), plus_scaled(a, 1.0, b)));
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
