//! From solids to the faces between them. The sides that have the same nodes meet on one rank.

use std::collections::BTreeMap;

use permeate_core::parallel::{Hand, from_words, to_words};
use permeate_core::{DealtMesh, Parallelism, Polyhedra};

use super::{Element, File, key};
use crate::{Result, fault};

/// The fourth corner of a triangle, the cell of a surface element, and the neighbour of a boundary face.
const NONE: u32 = u32::MAX;

/// A side of a cell, or a surface element.
#[derive(Clone, Copy, Default)]
struct Side {
    corners: [u32; 4],
    cell: u32,
    /// Its place among its cell's sides, or a surface element's set of groups.
    index: u32,
    element: i64,
}

impl Side {
    fn new(element: &Element, corners: impl Iterator<Item = u32>, cell: u32, index: u32) -> Self {
        let mut corners = corners.fuse();
        Self { corners: std::array::from_fn(|_| corners.next().unwrap_or(NONE)), cell, index, element: element.tag }
    }

    fn to_record(self) -> [u32; 8] {
        let ([a, b, c, d], [low, high]) = (self.corners, to_words(self.element as u64));
        [a, b, c, d, self.cell, self.index, low, high]
    }

    fn from_record([a, b, c, d, cell, index, low, high]: [u32; 8]) -> Self {
        Self { corners: [a, b, c, d], cell, index, element: from_words([low, high]) as i64 }
    }

    fn corners(&self) -> &[u32] {
        &self.corners[..if self.corners[3] == NONE { 3 } else { 4 }]
    }

    /// Two sound cells run round their common face in opposite ways.
    fn opposes(&self, other: &Self) -> bool {
        let corners = self.corners();
        let start = corners.iter().position(|&corner| corner == other.corners[1]).unwrap_or(0);
        corners[(start + 1) % corners.len()] == other.corners[0]
    }
}

/// All ranks call it together. `dimension` is that of the cells in the file.
pub fn connect(name: &str, file: File, dimension: usize, parallel: &Parallelism) -> Result<DealtMesh> {
    let File { points, elements, group_sets, used_sets, group_names, .. } = file;
    let groups_of = |set: u32| &group_sets[set as usize];
    let [mut patches, mut zones] = [dimension - 1, dimension].map(|dimension| {
        used_sets[dimension]
            .iter()
            .flat_map(|&set| groups_of(set))
            .map(|&group| (group, Vec::new()))
            .collect::<BTreeMap<i64, Vec<u32>>>()
    });
    for solid in elements.iter().filter(|element| element.shape.dimension == 3) {
        groups_of(solid.groups).iter().for_each(|&group| zones.entry(group).or_default().push(solid.number));
    }
    let sides = gather_sides(elements, parallel);
    let alike =
        || sides.chunk_by(|a, b| key::<4>(&a.corners) == key::<4>(&b.corners)).filter(|alike| alike[0].cell != NONE);
    parallel.agree(alike().try_for_each(|alike| refuse_overlap(name, alike)))?;

    // Inner faces first, and each kind in the order that the cells list them.
    let neighbour = |alike: &[Side]| alike.get(1).map_or(NONE, |side| side.cell);
    let order = |alike: &[Side]| u64::from(alike[0].cell) * 6 + u64::from(alike[0].index);
    let mut faces: Vec<(u64, &[Side])> =
        alike().map(|alike| (order(alike) | u64::from(neighbour(alike) == NONE) << 63, alike)).collect();
    faces.sort_unstable_by_key(|&(place, _)| place);
    let (mut mesh, mut orders) = (Polyhedra::default(), Vec::with_capacity(faces.len()));
    for (face, (_, alike)) in (0..).zip(faces) {
        mesh.corners.extend(alike[0].corners());
        mesh.face_ends.push(mesh.corners.len() as u32);
        mesh.owners.push(alike[0].cell);
        orders.push(order(alike));
        match neighbour(alike) {
            NONE => alike[1..]
                .iter()
                .flat_map(|surface| groups_of(surface.index))
                .for_each(|&group| patches.entry(group).or_default().push(face)),
            cell => mesh.neighbours.push(cell),
        }
    }
    let named = |sets: BTreeMap<i64, Vec<u32>>, dimension: usize| {
        let name = |(tag, mut members): (i64, Vec<u32>)| {
            members.dedup();
            (group_names.get(&(dimension as i64, tag)).cloned().unwrap_or_else(|| tag.to_string()), members)
        };
        sets.into_iter().map(name).collect()
    };
    mesh.patches = named(patches, dimension - 1);
    mesh.zones = named(zones, dimension);
    mesh.points = points;
    Ok(DealtMesh { polyhedra: mesh, order: orders, parallel: parallel.clone() })
}

/// Those with the same nodes come together: the cells' in order, and then any surface elements.
fn gather_sides(mut elements: Vec<Element>, parallel: &Parallelism) -> Vec<Side> {
    elements.dedup_by(|next, kept| (next.shape.dimension, kept.shape.dimension, next.number) == (3, 3, kept.number));
    let sides = elements.into_iter().flat_map(|element| {
        let surface = (element.shape.dimension == 2)
            .then(|| Side::new(&element, element.nodes().iter().copied(), NONE, element.groups));
        let of_solid = element.shape.faces.iter().zip(0..);
        of_solid
            .map(move |(face, index)| {
                Side::new(&element, face.iter().map(|&k| element.nodes[k]), element.number, index)
            })
            .chain(surface)
    });
    let hand = Hand::of(parallel);
    let least_corner = |side: &Side| side.corners.into_iter().fold(NONE, u32::min) as usize;
    let records = parallel.route(sides.map(|side| (hand.holder(least_corner(&side)), side.to_record())));
    // They are first counted into one pile for each point, which leaves a few to sort in each.
    let piled =
        || records.iter().map(|&record| Side::from_record(record)).map(|side| (hand.place(least_corner(&side)), side));
    let mut starts = vec![0; piled().map(|(pile, _)| pile + 2).max().unwrap_or(0)];
    piled().for_each(|(pile, _)| starts[pile] += 1);
    (1..starts.len()).for_each(|pile| starts[pile] += starts[pile - 1]);
    let mut sides = vec![Side::default(); records.len()];
    for (pile, side) in piled() {
        starts[pile] -= 1;
        sides[starts[pile]] = side;
    }
    for ends in starts.windows(2) {
        sides[ends[0]..ends[1]].sort_by_cached_key(|side| (key::<4>(&side.corners), side.cell, side.index));
    }
    sides
}

fn refuse_overlap(name: &str, alike: &[Side]) -> Result<()> {
    let mut others = alike[1..].iter().filter(|side| side.cell != NONE);
    let Some(side) = others.next().filter(|second| !alike[0].opposes(second)).or(others.next()) else { return Ok(()) };
    let message = format!(
        "in {name}, element {} (cell {}) or its neighbour, cell {}, is inverted: they overlap",
        side.element, side.cell, alike[0].cell
    );
    Err(fault(message, "mend it in the mesher, and export it again"))
}
