//! Finds where an imported mesh touches or overlaps itself without sharing faces, so that no fluid can cross.

use alloc::vec::Vec;

use super::geometry::{Face, box_around, face};
use super::partition::longest_axis;
use super::{Mesh, Polyhedra, length, plus_scaled};
use crate::Parallelism;
use crate::parallel::{from_words, to_words};

/// How far outside a boundary face a cell is looked for, over the face's width.
const REACH: f64 = 1e-4;
/// So few are tried one by one, which is quicker than a search.
const LEAF_PROBES: usize = 12;

/// A point just outside a boundary face, the cell that it is outside of, and the rank and face that it came from.
#[derive(Clone, Copy)]
struct Probe {
    point: [f64; 3],
    cell: u32,
    rank: u32,
    face: u32,
}

pub(crate) struct Contact {
    /// Of the boundary, which have a cell just outside them.
    pub faces: u64,
    /// The centre of one of them, and its first patch.
    pub point: [f64; 3],
    pub patch: Option<usize>,
}

impl Probe {
    fn to_record(self) -> [u32; 9] {
        let [[x0, x1], [y0, y1], [z0, z1]] = self.point.map(|coordinate| to_words(coordinate.to_bits()));
        [x0, x1, y0, y1, z0, z1, self.cell, self.rank, self.face]
    }

    fn from_record([x0, x1, y0, y1, z0, z1, cell, rank, face]: [u32; 9]) -> Self {
        Self { point: [[x0, x1], [y0, y1], [z0, z1]].map(|words| f64::from_bits(from_words(words))), cell, rank, face }
    }
}

fn is_within(point: [f64; 3], [low, high]: &[[f64; 3]; 2]) -> bool {
    (0..3).fold(true, |so_far, axis| so_far & (low[axis] <= point[axis]) & (point[axis] <= high[axis]))
}

/// Orders them as a k-d tree: the middle one parts the rest along an axis. Gives each middle's axis.
fn arrange(probes: &mut [Probe], axes: &mut [u8]) {
    if probes.len() <= LEAF_PROBES {
        return;
    }
    let axis = longest_axis(box_around(probes.iter().map(|probe| probe.point)));
    let middle = probes.len() / 2;
    axes[middle] = axis as u8;
    let (low, _, high) = probes.select_nth_unstable_by(middle, |a, b| a.point[axis].total_cmp(&b.point[axis]));
    arrange(low, &mut axes[..middle]);
    arrange(high, &mut axes[middle + 1..]);
}

fn visit_within(probes: &[Probe], axes: &[u8], bounds: &[[f64; 3]; 2], visit: &mut dyn FnMut(&Probe)) {
    if probes.len() <= LEAF_PROBES {
        return probes.iter().filter(|probe| is_within(probe.point, bounds)).for_each(visit);
    }
    let middle = probes.len() / 2;
    let (probe, [low, high]) = (&probes[middle], bounds);
    let axis = usize::from(axes[middle]);
    if is_within(probe.point, bounds) {
        visit(probe);
    }
    if low[axis] <= probe.point[axis] {
        visit_within(&probes[..middle], &axes[..middle], bounds, visit);
    }
    if high[axis] >= probe.point[axis] {
        visit_within(&probes[middle + 1..], &axes[middle + 1..], bounds, visit);
    }
}

/// Which bins of a coarse grid hold a probe. It spares most inner cells the search.
struct Sieve {
    bounds: [[f64; 3]; 2],
    /// By z and y, a bit for each bin along x.
    bins: Vec<u64>,
}

impl Sieve {
    const BINS: usize = u64::BITS as usize;

    fn new(bounds: [[f64; 3]; 2], probes: &[Probe]) -> Self {
        let mut sieve = Self { bounds, bins: alloc::vec![0; Self::BINS * Self::BINS] };
        for probe in probes {
            let [x, y, z] = sieve.bin(probe.point);
            sieve.bins[z * Self::BINS + y] |= 1 << x;
        }
        sieve
    }

    fn bin(&self, point: [f64; 3]) -> [usize; 3] {
        let [low, high] = self.bounds;
        let along =
            |k: usize| (((point[k] - low[k]) / (high[k] - low[k]) * Self::BINS as f64) as usize).min(Self::BINS - 1);
        [along(0), along(1), along(2)]
    }

    fn may_hold_any(&self, &[low, high]: &[[f64; 3]; 2]) -> bool {
        let (low, high) = (self.bin(low), self.bin(high));
        let along_x = (u64::MAX << low[0]) & (u64::MAX >> (Self::BINS - 1 - high[0]));
        (low[2]..=high[2]).any(|z| self.bins[z * Self::BINS..][low[1]..=high[1]].iter().any(|bits| bits & along_x != 0))
    }
}

impl Mesh {
    /// All ranks call it together.
    pub(crate) fn unjoined_contact(&self, parallel: &Parallelism) -> Option<Contact> {
        let polyhedra = self.polyhedra()?;
        let mut probes = self.probes_nearby(polyhedra, parallel);
        let mut axes = alloc::vec![0; probes.len()];
        arrange(&mut probes, &mut axes);
        let mut touched = Vec::new();
        let sieve = Sieve::new(self.bounds(), &probes);
        let boxes = self.boxes();
        let boxes = boxes.iter().map(|around| around.map(|corner| corner.map(f64::from))).enumerate();
        for (cell, around) in boxes.filter(|(_, around)| sieve.may_hold_any(around)) {
            visit_within(&probes, &axes, &around, &mut |probe| {
                if u64::from(probe.cell) != self.number(cell) && self.holds(cell, probe.point) {
                    touched.push((probe.rank as usize, [probe.cell, probe.face]));
                }
            });
        }
        let mut touched = parallel.route(touched.into_iter());
        touched.sort_unstable();
        touched.dedup();
        let [faces] = parallel.sum([touched.len() as f64]);
        let [negated_first] = parallel.max([touched.first().map_or(f64::MIN, |&[cell, _]| -f64::from(cell))]);
        let first = touched.first().filter(|&&[cell, _]| -f64::from(cell) == negated_first);
        let [x, y, z, patch] = parallel.sum(first.map_or([0.0; 4], |&[_, index]| {
            let [x, y, z] = face(polyhedra, index as usize).centre;
            let patch = (0..polyhedra.patches.len()).find(|&patch| self.is_on_patch(index as usize, patch));
            [x, y, z, patch.map_or(0.0, |patch| patch as f64 + 1.0)]
        }));
        (faces > 0.0).then(|| Contact { faces: faces as u64, point: [x, y, z], patch: (patch as usize).checked_sub(1) })
    }

    /// The probes of any rank that lie in the box around this one's cells.
    fn probes_nearby(&self, polyhedra: &Polyhedra, parallel: &Parallelism) -> Vec<Probe> {
        let own_box = box_around(polyhedra.points.iter().copied()).map(|corner| corner.map(f64::to_bits));
        let boxes: Vec<f64> =
            parallel.communicator().all_gather(own_box.as_flattened()).into_iter().map(f64::from_bits).collect();
        let boxes = boxes.as_chunks::<3>().0.as_chunks::<2>().0;
        let rank = parallel.communicator().rank() as u32;
        let faces = (0..self.cells())
            .flat_map(|cell| self.faces(cell))
            .filter(|&&index| index as usize >= polyhedra.neighbours.len());
        let probes = faces.filter_map(|&index| {
            let Face { area, centre } = face(polyhedra, index as usize);
            let point = plus_scaled(centre, REACH / libm::sqrt(length(area)), area);
            (length(area) > 0.0).then_some(Probe { point, cell: polyhedra.owners[index as usize], rank, face: index })
        });
        let to_ranks = |probe: Probe| {
            (0..boxes.len())
                .filter(move |&rank| is_within(probe.point, &boxes[rank]))
                .map(move |rank| (rank, probe.to_record()))
        };
        parallel.route(probes.flat_map(to_ranks)).into_iter().map(Probe::from_record).collect()
    }
}
