//! The centres, areas and volumes of polyhedra, and how sound they are.

use alloc::{format, string::String, vec, vec::Vec};

use super::{Polyhedra, dot, length, minus, plus_scaled};
use crate::{Error, Figure};

#[derive(Clone, Copy)]
pub(super) struct Face {
    /// The normal out of the owner, times the area.
    pub area: [f64; 3],
    pub centre: [f64; 3],
}

pub(super) struct Geometry {
    pub faces: Vec<Face>,
    pub centres: Vec<[f64; 3]>,
    pub volumes: Vec<f64>,
}

fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    core::array::from_fn(|k| a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3])
}

/// A fan of triangles about the mean of the corners, which serves for a warped face too.
pub(super) fn face(mesh: &Polyhedra, face: usize) -> Face {
    let corners = mesh.face(face);
    let point = |k: usize| mesh.points[corners[k % corners.len()] as usize];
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

impl Geometry {
    pub fn new(mesh: &Polyhedra) -> Result<Self, Error> {
        let cells: usize = mesh.cells();
        let faces: Vec<Face> = (0..mesh.owners.len()).map(|index| face(mesh, index)).collect();
        let mut hubs = vec![[0.0; 3]; cells];
        let mut counts = vec![0.0; cells];
        for (face, cell, _) in incidences(mesh) {
            counts[cell] += 1.0;
            hubs[cell] = plus_scaled(hubs[cell], 1.0 / counts[cell], minus(faces[face].centre, hubs[cell]));
        }
        // Each cell is the pyramids on its faces. Their normals cancel if it is closed.
        let mut volumes = vec![0.0; cells];
        let mut moments = vec![[0.0; 3]; cells];
        let mut gaps = vec![[0.0; 3]; cells];
        let mut skins = vec![0.0; cells];
        for (face, cell, sign) in incidences(mesh) {
            let area = faces[face].area;
            let way = minus(faces[face].centre, hubs[cell]);
            let volume = sign * dot(area, way) / 3.0;
            moments[cell] = plus_scaled(moments[cell], 0.75 * volume, way);
            gaps[cell] = plus_scaled(gaps[cell], sign, area);
            volumes[cell] += volume;
            skins[cell] += length(area);
        }
        let fault = |cell: usize, complaint: &str| {
            let [x, y, z] = hubs[cell].map(Figure);
            Error::new(format!("cell {cell} of the mesh, at ({x}, {y}, {z}) m, {complaint}"))
                .with_help("mend it in the mesher, and export it again")
        };
        for cell in 0..cells {
            if counts[cell] < 4.0 || length(gaps[cell]) > 1e-6 * skins[cell] {
                return Err(fault(cell, "is not closed: a face is missing or inverted"));
            }
            if volumes[cell] <= 1e-12 * skins[cell] * libm::sqrt(skins[cell]) {
                return Err(fault(cell, &format!("is inverted or flat: its volume is {} m3", Figure(volumes[cell]))));
            }
        }
        let centres: Vec<[f64; 3]> =
            (0..cells).map(|cell| plus_scaled(hubs[cell], 1.0 / volumes[cell], moments[cell])).collect();
        let behind = |&(face, cell, sign): &(usize, usize, f64)| {
            faces[face].area != [0.0; 3]
                && sign * dot(faces[face].area, minus(faces[face].centre, centres[cell])) <= 0.0
        };
        match incidences(mesh).find(behind) {
            Some((face, cell, _)) => {
                Err(fault(cell, &format!("is partly inverted: its centre lies outside its face {face}")))
            }
            None => Ok(Self { faces, centres, volumes }),
        }
    }

    /// The measures of OpenFOAM's checkMesh that matter to a two-point flux.
    pub fn quality(&self, mesh: &Polyhedra) -> String {
        let mut worst = (0.0, 0);
        let mut sum = 0.0;
        let mut skewness = 0.0_f64;
        for (Face { area, centre }, (&owner, &neighbour)) in
            self.faces.iter().zip(mesh.owners.iter().zip(&mesh.neighbours))
        {
            let way = minus(self.centres[neighbour as usize], self.centres[owner as usize]);
            let to_face = minus(*centre, self.centres[owner as usize]);
            let angle = libm::atan2(length(cross(way, *area)), dot(way, *area)).to_degrees();
            worst = if angle > worst.0 { (angle, owner) } else { worst };
            sum += angle;
            skewness =
                skewness.max(length(plus_scaled(to_face, -dot(to_face, *area) / dot(way, *area), way)) / length(way));
        }
        let [least, most] =
            [f64::min, f64::max].map(|pick| Figure(self.volumes.iter().copied().reduce(pick).unwrap_or(0.0)));
        let mean = sum / mesh.neighbours.len().max(1) as f64;
        let remark =
            if worst.0 > 70.0 { ", which is severe: expect more iterations, and errors near that cell" } else { "" };
        format!(
            "volumes from {least:.3} to {most:.3} m3; non-orthogonality {mean:.1}° on average, and at most {:.1}° at cell {}{remark}; skewness at most {skewness:.2}",
            worst.0, worst.1,
        )
    }
}
