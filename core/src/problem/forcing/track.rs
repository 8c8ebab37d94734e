//! Finds the cells that a well is open to.
//!
//! A well on a face or an edge belongs to all the cells there. So it is traced eight times, a hair to either side of
//! itself along each axis, and each trace counts for an eighth.

use alloc::{format, vec::Vec};
use core::array::from_fn;

use super::well_index::{Passage, peaceman, widths};
use crate::case::{Bore, CellAddress, Completion, Forcing, ListedConnection};
use crate::mesh::{Mesh, dot, length, minus, plus_scaled};
use crate::problem::fields::extent;
use crate::problem::{INACTIVE, Problem, name_cell};
use crate::{Error, Place};

/// The hair, as a fraction of the mesh's size along each axis. They differ, so that no trace follows a diagonal face.
const NUDGE: [f64; 3] = [1.0e-11, 0.7e-11, 0.4e-11];
const TRACES: usize = 8;

/// One of this rank's cells that a well is open to.
pub(super) struct Crossing {
    pub cell: usize,
    /// Rises from the heel.
    pub position: f64,
    /// Which of the completion's bores it has.
    pub bore: usize,
    /// Peaceman's, m³. With a given index, it is the cell's fraction of that, before the fractions are scaled to one.
    pub index: f64,
    pub passage: Passage,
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

/// The owned cells that hold a point, each with its fraction of it.
pub(super) fn cells_at(mesh: &Mesh, point: [f64; 3]) -> impl Iterator<Item = (usize, Passage)> {
    let point = off_axis(mesh, point);
    let traces = traces(mesh, &[point]);
    mesh.cells_holding(point).filter_map(move |cell| {
        let holds = |trace: &Vec<[f64; 3]>| f64::from(clip(mesh, cell, trace[0], trace[0], 0.0).is_some());
        Some((cell, mean_passage(traces.each_ref().map(|trace| [holds(trace), 0.0, 0.0]))?))
    })
}

/// A point within the hole of a radial mesh stands for its first ring.
fn off_axis(mesh: &Mesh, point @ [x, y, z]: [f64; 3]) -> [f64; 3] {
    let inner_radius = mesh.bounds()[0][0];
    if mesh.is_radial() && libm::hypot(x, y) <= inner_radius { [inner_radius, 0.0, z] } else { point }
}

/// Bit `k` of a trace's number tells to which side it lies along axis `k`. On the mesh's bounds, both lie within.
fn traces(mesh: &Mesh, points: &[[f64; 3]]) -> [Vec<[f64; 3]>; TRACES] {
    let [low, high] = mesh.bounds();
    let nudged = |trace: usize, at: f64, k: usize| {
        let nudge = NUDGE[k] * (high[k] - low[k] + low[k].abs());
        let is_above = at + 100.0 * nudge < high[k] && (trace >> k & 1 == 0 || at - 100.0 * nudge <= low[k]);
        at + if is_above { nudge } else { -nudge }
    };
    from_fn(|trace| points.iter().map(|point| from_fn(|k| nudged(trace, point[k], k))).collect())
}

/// From each trace's lengths in a cell. None if no trace is in it.
fn mean_passage(lengths: [[f64; 3]; TRACES]) -> Option<Passage> {
    let sizes = lengths.map(length);
    let total: f64 = sizes.iter().sum();
    let imbalance =
        |k: usize| (0..TRACES).map(move |trace| if trace >> k & 1 == 0 { sizes[trace] } else { -sizes[trace] });
    (total > 0.0).then(|| Passage {
        lengths: lengths.into_iter().fold([0.0; 3], |sum, each| plus_scaled(sum, 1.0 / TRACES as f64, each)),
        // What a hair changes of a slanted length is no sharing.
        on_face: from_fn(|k| {
            Some(imbalance(k).sum::<f64>().abs() / total).filter(|&fraction| fraction > 1e-3).unwrap_or(0.0)
        }),
    })
}

fn along(problem: &Problem, points: &[[f64; 3]], bore: &Bore, place: &Place) -> Result<Vec<Crossing>, Error> {
    let mesh = &problem.mesh;
    let points = &points.iter().map(|&point| off_axis(mesh, point)).collect::<Vec<_>>();
    let traces = traces(mesh, points);
    let slack = 4.0 * length(minus(traces[0][0], points[0]));
    let mut crossings = Vec::new();
    for cell in problem.cell_of.iter().map(|&cell| cell as usize) {
        let (mut lengths, mut position) = ([[0.0; 3]; TRACES], f64::MAX);
        for segment in (0..points.len() - 1).filter(|&k| clip(mesh, cell, points[k], points[k + 1], slack).is_some()) {
            for (trace, lengths) in traces.iter().zip(&mut lengths) {
                let [from, to] = [trace[segment], trace[segment + 1]];
                if let Some([enters, leaves]) = clip(mesh, cell, from, to, 0.0) {
                    *lengths = plus_scaled(*lengths, leaves - enters, minus(to, from).map(f64::abs));
                    position = position.min(segment as f64 + enters);
                }
            }
        }
        if let Some(passage) = mean_passage(lengths) {
            let index = peaceman(problem, cell, passage, bore).map_err(|error| error.at(place))?;
            crossings.extend((index > 0.0).then_some(Crossing { cell, position, bore: 0, index, passage }));
        }
    }
    Ok(crossings)
}

/// The fractions of a segment at which it enters and leaves a cell, which is taken to be convex, and larger by `slack`.
fn clip(mesh: &Mesh, cell: usize, from: [f64; 3], to: [f64; 3], slack: f64) -> Option<[f64; 2]> {
    let (start, way) = (minus(from, mesh.centre(cell)), minus(to, from));
    let (mut enters, mut leaves) = (0.0_f64, 1.0_f64);
    for side in mesh.sides(cell) {
        let room = dot(minus(side.offset, start), side.area) + slack * length(side.area);
        let approach = dot(way, side.area);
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
        let mut cells: Vec<(usize, Passage)> = match (connection.cell, mesh.voxels()) {
            (CellAddress::Holding(point), _) => cells_at(mesh, point).collect(),
            (CellAddress::Voxel([i, j, k]), Some((_, voxels))) => {
                let cell = voxels.binary_search_by_key(&[k, j, i], |&[i, j, k]| [k, j, i]).ok();
                cell.map(|cell| (cell, Passage { lengths: [1.0, 0.0, 0.0], on_face: [0.0; 3] })).into_iter().collect()
            }
            _ => return Err(refusal("`cell` counts voxels, but this mesh is imported", "give a `point`")),
        };
        if !problem.parallel.any(!cells.is_empty()) {
            let counts = mesh.voxels().map(|(voxels, _)| format!(", in {:?} cells", voxels.counts));
            return Err(refusal("this connection is outside the mesh", &(extent(mesh) + &counts.unwrap_or_default())));
        }
        let name = cells.first().map(|&(cell, _)| name_cell(mesh, cell));
        cells.retain(|&(cell, _)| problem.row_of[cell] != INACTIVE);
        let is_open = problem.parallel.any(!cells.is_empty());
        let found = match name.filter(|_| !is_open) {
            Some(name) => Err(refusal(&format!("this connection is in {name}, which is inactive"), "remove it")),
            None => cells
                .into_iter()
                .map(|(cell, held)| connect(problem, connection, bore, cell, held, &crossings))
                .collect(),
        };
        let found: Vec<Crossing> = problem.parallel.agree(found)?;
        crossings.extend(found.into_iter().filter(|crossing| crossing.index > 0.0));
    }
    Ok(crossings)
}

/// `held` has the cell's fraction of the connection as its first length.
fn connect(
    problem: &Problem,
    connection: &ListedConnection,
    bore: usize,
    cell: usize,
    held: Passage,
    earlier: &[Crossing],
) -> Result<Crossing, Error> {
    if earlier.iter().any(|other| other.cell == cell && !(held.is_shared() && other.passage.is_shared())) {
        let message = format!("this is the well's second connection to {}", name_cell(&problem.mesh, cell));
        return Err(connection.place.error(message).with_help("remove one of the two"));
    }
    let fraction = held.lengths[0];
    let lengths = from_fn(|axis| fraction * widths(&problem.mesh, cell)[axis] * f64::from(axis == connection.axis));
    let passage = Passage { lengths, ..held };
    let index = match connection.bore {
        Bore::Given(_) => fraction,
        _ => peaceman(problem, cell, passage, &connection.bore).map_err(|error| error.at(&connection.place))?,
    };
    Ok(Crossing { cell, position: bore as f64, bore, index, passage })
}
