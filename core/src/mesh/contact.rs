//! Finds where an imported mesh touches or overlaps itself without sharing faces, so that no fluid can cross.

use alloc::vec::Vec;

use super::geometry::{Face, face};
use super::partition::longest_axis;
use super::{Mesh, Polyhedra, length, plus_scaled};
use crate::Parallelism;

/// How far outside a boundary face a cell is looked for, over the face's width.
const REACH: f64 = 1e-4;

/// A point just outside a boundary face.
#[derive(Clone, Copy)]
struct Probe {
    point: [f64; 3],
    face: u32,
}

pub(crate) struct Contact {
    /// Of the boundary, which have a cell just outside them.
    pub faces: u64,
    /// The first of them.
    pub face: usize,
    pub point: [f64; 3],
}

fn probe(polyhedra: &Polyhedra, index: usize) -> Option<Probe> {
    let Face { area, centre } = face(polyhedra, index);
    let size = length(area);
    (size > 0.0).then(|| Probe { point: plus_scaled(centre, REACH / libm::sqrt(size), area), face: index as u32 })
}

/// Orders them as a k-d tree: the middle one parts the rest along an axis. Gives each middle's axis.
fn arrange(probes: &mut [Probe], axes: &mut [u8]) {
    if probes.len() < 2 {
        return;
    }
    let extreme = |pick: fn(f64, f64) -> f64, from: f64| {
        [0, 1, 2].map(|axis| probes.iter().map(|probe| probe.point[axis]).fold(from, pick))
    };
    let axis = longest_axis([extreme(f64::min, f64::MAX), extreme(f64::max, f64::MIN)]);
    let middle = probes.len() / 2;
    axes[middle] = axis as u8;
    let (low, _, high) = probes.select_nth_unstable_by(middle, |a, b| a.point[axis].total_cmp(&b.point[axis]));
    arrange(low, &mut axes[..middle]);
    arrange(high, &mut axes[middle + 1..]);
}

fn visit_within(probes: &[Probe], axes: &[u8], bounds: &[[f64; 3]; 2], visit: &mut dyn FnMut(&Probe)) {
    let middle = probes.len() / 2;
    let Some(probe) = probes.get(middle) else { return };
    let [low, high] = bounds;
    let axis = usize::from(axes[middle]);
    if (0..3).all(|axis| (low[axis]..=high[axis]).contains(&probe.point[axis])) {
        visit(probe);
    }
    if low[axis] <= probe.point[axis] {
        visit_within(&probes[..middle], &axes[..middle], bounds, visit);
    }
    if high[axis] >= probe.point[axis] {
        visit_within(&probes[middle + 1..], &axes[middle + 1..], bounds, visit);
    }
}

impl Mesh {
    /// All ranks call it together.
    pub(crate) fn unjoined_contact(&self, parallel: &Parallelism) -> Option<Contact> {
        let polyhedra = self.polyhedra()?;
        let boundary = polyhedra.neighbours.len()..polyhedra.owners.len();
        let mut probes: Vec<Probe> = boundary.filter_map(|index| probe(polyhedra, index)).collect();
        let mut axes = alloc::vec![0; probes.len()];
        arrange(&mut probes, &mut axes);
        let mut touched = Vec::new();
        for cell in 0..self.cells() {
            let corners = self.faces(cell).iter().flat_map(|&index| polyhedra.face(index as usize));
            let widen = |[low, high]: [[f64; 3]; 2], &corner: &u32| {
                let point = polyhedra.points[corner as usize];
                [core::array::from_fn(|k| low[k].min(point[k])), core::array::from_fn(|k| high[k].max(point[k]))]
            };
            visit_within(&probes, &axes, &corners.fold([[f64::MAX; 3], [f64::MIN; 3]], widen), &mut |probe| {
                if u64::from(polyhedra.owners[probe.face as usize]) != self.number(cell)
                    && self.holds(cell, probe.point)
                {
                    touched.push(u64::from(probe.face));
                }
            });
        }
        let mut touched = parallel.communicator().all_gather(&touched);
        touched.sort_unstable();
        touched.dedup();
        let first = *touched.first()? as usize;
        Some(Contact { faces: touched.len() as u64, face: first, point: face(polyhedra, first).centre })
    }
}
