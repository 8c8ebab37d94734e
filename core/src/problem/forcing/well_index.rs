//! Finds the cells that a well is open to, and Peaceman's index in each.

use alloc::{format, vec::Vec};
use core::array::from_fn;
use core::f64::consts::PI;

use crate::case::{Bore, CellAddress, Completion, Forcing, ListedConnection};
use crate::mesh::{Mesh, dot, length, minus, plus_scaled};
use crate::problem::fields::extent;
use crate::problem::{INACTIVE, Problem, name_cell};
use crate::{Error, Figure, Place};

/// A well that is in a cell for less than this share of its width only grazes it.
const LEAST_CROSSING: f64 = 1e-5;
/// A path along a face or an edge is moved by these shares of the mesh's size, so that it lies in one cell.
const NUDGE: [f64; 3] = [1.0e-11, 0.7e-11, 0.4e-11];

/// One of this rank's cells that a well is open to.
pub(super) struct Crossing {
    pub cell: usize,
    /// Rises from the heel.
    pub position: f64,
    /// Which of the completion's bores it has.
    pub bore: usize,
    /// Peaceman's, m³. With a given index, it is the cell's share of that, before the shares are scaled to one.
    pub index: f64,
}

/// All ranks call it together.
pub(super) fn crossings(problem: &Problem, forcing: &Forcing, completion: &Completion) -> Result<Vec<Crossing>, Error> {
    let [low, high] = problem.mesh.bounds();
    let found = match completion {
        &Completion::AlongZ([x, y], ref bore) => {
            let [heel, toe] = if problem.case.gravity[2] > 0.0 { [low[2], high[2]] } else { [high[2], low[2]] };
            along(problem, &[[x, y, heel], [x, y, toe]], bore, &forcing.place)
        }
        Completion::Path(points, bore) => along(problem, points, bore, &forcing.place),
        Completion::Listed(connections) => return listed(problem, connections),
    };
    problem.parallel.agree(found)
}

fn along(problem: &Problem, points: &[[f64; 3]], bore: &Bore, place: &Place) -> Result<Vec<Crossing>, Error> {
    let mesh = &problem.mesh;
    let [low, high] = mesh.bounds();
    let nudged = |point: [f64; 3]| -> [f64; 3] {
        let nudge = |k: usize| NUDGE[k] * (high[k] - low[k] + low[k].abs());
        from_fn(|k| point[k] + if point[k] + 100.0 * nudge(k) < high[k] { nudge(k) } else { -nudge(k) })
    };
    let points: Vec<[f64; 3]> = points.iter().copied().map(nudged).collect();
    let mut crossings = Vec::new();
    for cell in problem.cell_of.iter().map(|&cell| cell as usize) {
        let (mut lengths, mut position) = ([0.0; 3], f64::MAX);
        for (segment, ends) in points.windows(2).enumerate() {
            if let Some([enters, leaves]) = clip(mesh, cell, ends[0], ends[1]) {
                lengths = plus_scaled(lengths, leaves - enters, minus(ends[1], ends[0]).map(f64::abs));
                position = position.min(segment as f64 + enters);
            }
        }
        if position < f64::MAX {
            let index = peaceman(problem, cell, lengths, bore).map_err(|error| error.at(place))?;
            crossings.extend((index > 0.0).then_some(Crossing { cell, position, bore: 0, index }));
        }
    }
    Ok(crossings)
}

/// The shares of a segment at which it enters and leaves a cell, which is taken to be convex.
fn clip(mesh: &Mesh, cell: usize, from: [f64; 3], to: [f64; 3]) -> Option<[f64; 2]> {
    let (start, way) = (minus(from, mesh.centre(cell)), minus(to, from));
    let (mut enters, mut leaves) = (0.0_f64, 1.0_f64);
    for side in mesh.sides(cell) {
        let (room, approach) = (dot(minus(side.offset, start), side.area), dot(way, side.area));
        if approach > 0.0 {
            leaves = leaves.min(room / approach);
        } else if approach < 0.0 {
            enters = enters.max(room / approach);
        }
        if enters >= leaves || (approach == 0.0 && room < 0.0) {
            return None;
        }
    }
    Some([enters, leaves])
}

fn listed(problem: &Problem, connections: &[ListedConnection]) -> Result<Vec<Crossing>, Error> {
    let mesh = &problem.mesh;
    let mut crossings: Vec<Crossing> = Vec::new();
    for (bore, connection) in connections.iter().enumerate() {
        let refusal = |message: &str, help: &str| connection.place.error(message).with_help(help);
        let cell = match (connection.cell, mesh.voxels()) {
            (CellAddress::Holding(point), _) => mesh.cell_holding(&problem.parallel, point),
            (CellAddress::Voxel([i, j, k]), Some((_, voxels))) => {
                voxels.binary_search_by_key(&[k, j, i], |&[i, j, k]| [k, j, i]).ok()
            }
            _ => return Err(refusal("`cell` counts voxels, but this mesh is imported", "give a `point`")),
        };
        if !problem.parallel.any(cell.is_some()) {
            let counts = mesh.voxels().map(|(voxels, _)| format!(", in {:?} cells", voxels.counts));
            return Err(refusal("this connection is outside the mesh", &(extent(mesh) + &counts.unwrap_or_default())));
        }
        let crossing = cell.map(|cell| {
            let name = name_cell(mesh, cell);
            if problem.row_of[cell] == INACTIVE {
                return Err(refusal(&format!("this connection is in {name}, which is inactive"), "remove it"));
            }
            if crossings.iter().any(|earlier| earlier.cell == cell) {
                return Err(refusal(
                    &format!("this is the well's second connection to {name}"),
                    "remove one of the two",
                ));
            }
            let lengths = from_fn(|axis| widths(mesh, cell)[axis] * f64::from(axis == connection.axis));
            let index = match connection.bore {
                Bore::Given(_) => 1.0,
                _ => peaceman(problem, cell, lengths, &connection.bore).map_err(|error| error.at(&connection.place))?,
            };
            Ok(Crossing { cell, position: bore as f64, bore, index })
        });
        crossings.extend(problem.parallel.agree(crossing.transpose())?.filter(|crossing| crossing.index > 0.0));
    }
    Ok(crossings)
}

/// A voxel's edges; or those of a box with a cell's volume and its shadows along the axes.
fn widths(mesh: &Mesh, cell: usize) -> [f64; 3] {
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
fn peaceman(problem: &Problem, cell: usize, lengths: [f64; 3], bore: &Bore) -> Result<f64, Error> {
    let permeability = problem.rock.effective_permeability(cell);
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
            let share = (f64::from(wave) + 0.5) / f64::from(WAVES);
            let number = share * shortest;
            let [x, y] = [(a, w1), (b, w2)].map(|(phase, width)| 2.0 * libm::sin(0.5 * number * phase) / width);
            let cross = libm::sin(number * a) * libm::sin(number * b) / (w1 * w2);
            (number * number / (k1 * x * x + k2 * y * y + 2.0 * coupling * cross) - 1.0) / (share * f64::from(WAVES))
        };
        logarithm -= (libm::log(shortest) + (0..WAVES).map(excess).sum::<f64>()) / f64::from(DIRECTIONS);
    }
    // Stretched, the bore is an ellipse.
    libm::exp(logarithm) / (0.5 * libm::sqrt(k1 + k2 + 2.0))
}
