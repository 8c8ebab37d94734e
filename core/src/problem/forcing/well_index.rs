//! Peaceman's well index.

use alloc::format;
use core::f64::consts::PI;

use crate::case::Bore;
use crate::mesh::{Mesh, length, plus_scaled};
use crate::problem::{Problem, name_cell};
use crate::{Error, Figure};

/// A well that is in a cell for less than this fraction of its width only grazes it.
const LEAST_CROSSING: f64 = 1e-5;

/// How a well passes through a cell.
#[derive(Clone, Copy)]
pub(super) struct Passage {
    /// Along each axis, m. What lies on a face counts by half, and on an edge by a quarter.
    pub lengths: [f64; 3],
    /// For each axis, the fraction of it that lies on a face across that axis.
    pub on_face: [f64; 3],
}

impl Passage {
    pub fn is_shared(self) -> bool {
        self.on_face != [0.0; 3]
    }
}

/// A voxel's edges; or those of a box with a cell's volume and its shadows along the axes.
pub(super) fn widths(mesh: &Mesh, cell: usize) -> [f64; 3] {
    let shadows = mesh.sides(cell).fold([0.0; 3], |sum, side| plus_scaled(sum, 0.5, side.area.map(f64::abs)));
    let widths = shadows.map(|shadow| mesh.volume(cell) / shadow);
    if mesh.polyhedra().is_none() {
        return widths;
    }
    // A layer of prisms keeps its thickness.
    let stretch = libm::sqrt(mesh.volume(cell) / widths.iter().product::<f64>());
    [stretch * widths[0], stretch * widths[1], widths[2]]
}

/// `2π √(k₁ k₂) L / (ln(r₀ / r) + skin)` for the well's length along each axis (Peaceman 1983), added as a vector.
pub(super) fn peaceman(problem: &Problem, cell: usize, passage: Passage, bore: &Bore) -> Result<f64, Error> {
    let Passage { lengths, on_face } = passage;
    let mut permeability = problem.rock.effective_permeability(cell);
    if let Some((_, voxels)) = problem.mesh.voxels().filter(|_| problem.mesh.is_radial()) {
        if voxels[cell][0] > 0 || lengths[0] + lengths[1] > LEAST_CROSSING * lengths[2] {
            let error = Error::new("a well in a radial mesh must lie along its axis, or it would be a ring");
            return Err(error.with_help("give at = [0, 0], or a `path` of points [0, 0, z]"));
        }
        permeability[1] = permeability[0];
    }
    let off_diagonal = problem.rock.off_diagonal(cell).unwrap_or_default();
    let widths = widths(&problem.mesh, cell);
    let mut indices = [0.0; 3];
    for axis in (0..3).filter(|&axis| lengths[axis] > LEAST_CROSSING * widths[axis]) {
        let [(k1, w1), (k2, w2)] = [1, 2].map(|turn| (permeability[(axis + turn) % 3], widths[(axis + turn) % 3]));
        let coupling = off_diagonal[2 - axis];
        indices[axis] = 2.0 * PI * libm::sqrt(k1 * k2 - coupling * coupling) * lengths[axis];
        let (&Bore::Peaceman { radius, skin }, true) = (bore, indices[axis] > 0.0) else { continue };
        let equivalent_radius = match coupling {
            0.0 => 0.28 * libm::sqrt(k2 * w1 * w1 + k1 * w2 * w2) / (libm::sqrt(k1) + libm::sqrt(k2)),
            _ => coupled_radius([k1, k2, coupling], [w1, w2]),
        };
        let halved = [1, 2].map(|turn| on_face[(axis + turn) % 3]);
        let equivalent_radius = match problem.mesh.is_radial() {
            true => problem.mesh.centre(cell)[0],
            false => equivalent_radius * widening(libm::sqrt(k1 / k2) * w2 / w1, halved),
        };
        let resistance = libm::log(equivalent_radius / radius) + skin;
        if resistance <= 0.0 {
            let message = format!(
                "the well is too wide for {}: with its skin it acts as a radius of {} m, and the cell's pressure is that at {} m",
                name_cell(&problem.mesh, cell),
                Figure(radius * libm::exp(-skin)),
                Figure(equivalent_radius),
            );
            return Err(
                Error::new(message).with_help("check the unit of `diameter`; or use wider cells, or give an `index`")
            );
        }
        indices[axis] /= resistance;
    }
    Ok(length(indices))
}

/// What Peaceman's radius is multiplied by where two or four cells share a well. Each then has the mean of the
/// pressures that a source in one gives to all, which follow from the resistances of an endless grid.
/// `aspect` is the root of the transmissibility along the first axis over that along the second.
fn widening(aspect: f64, [first, second]: [f64; 2]) -> f64 {
    let to_neighbour = |aspect: f64| 2.0 * libm::atan(aspect) / aspect;
    let to_diagonal = 2.0;
    // The fractions of the well that lie beyond the face across each axis.
    let [a, b] = [0.5 * first, 0.5 * second];
    libm::exp(a * (1.0 - b) * to_neighbour(aspect) + b * (1.0 - a) * to_neighbour(1.0 / aspect) + a * b * to_diagonal)
}

/// Peaceman's radius where the permeability's axes are not the cell's: that at which the exact pressure about a well
/// is the one that the scheme gives its cell. Both are integrals over waves, here in the plane that is stretched to be
/// isotropic, and the scheme's ends at the shortest wave that the cells carry.
fn coupled_radius([k1, k2, coupling]: [f64; 3], [w1, w2]: [f64; 2]) -> f64 {
    const DIRECTIONS: u32 = 96;
    const WAVES: u32 = 24;
    const EULER: f64 = 0.577_215_665;
    let mean = libm::sqrt(k1 * k2 - coupling * coupling);
    let [k1, k2, coupling] = [k1, k2, coupling].map(|k| k / mean);
    let mut logarithm = core::f64::consts::LN_2 - EULER;
    for direction in 0..DIRECTIONS {
        let (sine, cosine) = libm::sincos(PI * (f64::from(direction) + 0.5) / f64::from(DIRECTIONS));
        // The phases across a cell of the wave that has unit number in the stretched plane.
        let [a, b] = [w1 * (cosine - coupling * sine), w2 * k1 * sine].map(|phase| phase / libm::sqrt(k1));
        let shortest = PI / a.abs().max(b.abs());
        let excess = |wave: u32| {
            let fraction = (f64::from(wave) + 0.5) / f64::from(WAVES);
            let number = fraction * shortest;
            let [x, y] = [(a, w1), (b, w2)].map(|(phase, width)| 2.0 * libm::sin(0.5 * number * phase) / width);
            let cross = libm::sin(number * a) * libm::sin(number * b) / (w1 * w2);
            (number * number / (k1 * x * x + k2 * y * y + 2.0 * coupling * cross) - 1.0) / (fraction * f64::from(WAVES))
        };
        logarithm -= (libm::log(shortest) + (0..WAVES).map(excess).sum::<f64>()) / f64::from(DIRECTIONS);
    }
    // Stretched, the bore is an ellipse.
    libm::exp(logarithm) / (0.5 * libm::sqrt(k1 + k2 + 2.0))
}
