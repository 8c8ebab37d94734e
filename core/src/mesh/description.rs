//! What an imported mesh holds, and how sound it is by the measures of OpenFOAM's checkMesh that matter to a two-point flux.

use alloc::{format, string::String, vec::Vec};
use wide::f32x4;

use super::geometry::{Face, cross};
use super::{Polyhedra, dot, length, minus, plus_scaled};
use crate::parallel::Reduction;
use crate::{Figure, Parallelism};

/// A face between two cells.
pub(super) struct Join {
    /// The lower of the two cells' numbers.
    pub cell: u32,
    pub face: Face,
    /// The centres of the face's owner and its neighbour.
    pub centres: [[f64; 3]; 2],
}

/// `owned` are the numbers of this rank's cells. All ranks call it together.
pub(super) fn contents(
    polyhedra: &Polyhedra,
    owned: &[u32],
    [low, high]: [[f64; 3]; 2],
    parallel: &Parallelism,
) -> String {
    let listed = |sets: &[(String, Vec<u32>)], cell_of: &dyn Fn(u32) -> u32| {
        let is_own = |member: &&u32| parallel.ranks() == 1 || owned.binary_search(&cell_of(**member)).is_ok();
        let mut counts: Vec<f64> =
            sets.iter().map(|(_, members)| members.iter().filter(is_own).count() as f64).collect();
        parallel.communicator().all_reduce(&mut counts, Reduction::Sum);
        let each: Vec<String> =
            sets.iter().zip(counts).map(|((name, _), count)| format!("{name} ({})", count as u64)).collect();
        if each.is_empty() { "none".into() } else { each.join(", ") }
    };
    let patches = listed(&polyhedra.patches, &|face| polyhedra.owners[face as usize]);
    let zones = listed(&polyhedra.zones, &|cell| cell);
    let [x, y, z] = minus(high, low).map(Figure);
    format!("imported, within {x} × {y} × {z} m; patches: {patches}; zones: {zones}")
}

/// All ranks call it together, and each face is among the `joins` of one.
pub(super) fn quality(volumes: &[f64], joins: impl Iterator<Item = Join>, parallel: &Parallelism) -> String {
    // The steepest tangent, and the negated number of its first cell.
    let (mut worst, mut sum, mut count, mut skewness) = ((0.0, 0.0), 0.0, 0.0, 0.0_f64);
    joins.for_each(|Join { cell, face: Face { area, centre }, centres: [from, to] }| {
        let (way, offset) = (minus(to, from), minus(centre, from));
        let tangent = length(cross(way, area)) / dot(way, area);
        worst = if (tangent, -f64::from(cell)) > worst { (tangent, -f64::from(cell)) } else { worst };
        // This arctangent has no branches.
        (sum, count) = (sum + f64::from(f32x4::splat(tangent as f32).atan().as_array()[0]), count + 1.0);
        let miss = plus_scaled(offset, -dot(offset, area) / dot(way, area), way);
        skewness = skewness.max(length(miss) / length(way));
    });
    let extreme = |sign: f64| volumes.iter().map(|volume| sign * volume).fold(f64::MIN, f64::max);
    let [negated_least, most, tangent, skewness] = parallel.max([extreme(-1.0), extreme(1.0), worst.0, skewness]);
    let cell = -parallel.max([if worst.0 == tangent { worst.1 } else { f64::MIN }])[0] as u64;
    let [sum, count] = parallel.sum([sum, count]);
    let [mean, angle] = [sum / count.max(1.0), libm::atan(tangent)].map(f64::to_degrees);
    let [least, most] = [-negated_least, most].map(Figure);
    let remark = if angle > 70.0 { ", which is severe: expect more iterations, and errors near that cell" } else { "" };
    format!(
        "volumes from {least:.3} to {most:.3} m3; non-orthogonality {mean:.1}° on average, and at most {angle:.1}° at cell {cell}{remark}; skewness at most {skewness:.2}"
    )
}
