//! From solids to the faces between them. The sides that have the same nodes meet on one rank.

use std::collections::BTreeMap;

use permeate_core::parallel::{Hand, from_words, to_words};
use permeate_core::{DealtMesh, Error, Parallelism, Polyhedra};

use super::{Element, File};
use crate::{Result, fault};

/// The fourth corner of a triangle, the cell of a surface element, and the neighbour of a boundary face.
const NONE: u32 = u32::MAX;

/// A side of a cell, or a surface element.
#[derive(Clone, Copy)]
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

    fn least_corner(&self) -> usize {
        self.corners.into_iter().fold(NONE, u32::min) as usize
    }

    /// Its corners, sorted without a branch.
    fn key(&self) -> [u32; 4] {
        let mut key = self.corners;
        for [low, high] in [[0, 1], [2, 3], [0, 2], [1, 3], [1, 2]] {
            (key[low], key[high]) = (key[low].min(key[high]), key[low].max(key[high]));
        }
        key
    }

    /// Surface elements come last.
    fn order(&self) -> u64 {
        u64::from(self.cell) * 6 + if self.cell == NONE { 0 } else { u64::from(self.index) }
    }

    /// Two sound cells run round their common face in opposite ways.
    fn opposes(&self, other: &Self) -> bool {
        let corners = self.corners();
        let edge = |k: usize| [corners[k], *corners.get(k + 1).unwrap_or(&corners[0])];
        (0..corners.len()).fold(false, |found, k| found | (edge(k) == [other.corners[1], other.corners[0]]))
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
    let sides = Sides::gather(elements, parallel);
    // Inner faces first, and each kind in the order that the cells list them.
    let (mut mesh, mut orders, mut outer) = (Polyhedra::default(), Vec::with_capacity(sides.all.len()), Vec::new());
    let mut add = |mesh: &mut Polyhedra, side: Side| {
        mesh.corners.extend(side.corners());
        mesh.face_ends.push(mesh.corners.len() as u32);
        mesh.owners.push(side.cell);
        orders.push(side.order());
    };
    let mut soundness = Ok(());
    for place in sides.firsts().into_iter().map(|place| place as usize) {
        let first = sides.at(place);
        let mut others = sides.after(place).filter(|side| side.cell != NONE);
        let Some(second) = others.next() else {
            outer.push(place);
            continue;
        };
        if let Some(side) = Some(second).filter(|second| !first.opposes(second)).or_else(|| others.next()) {
            soundness = Err(overlap(name, first, side));
            break;
        }
        add(&mut mesh, first);
        mesh.neighbours.push(second.cell);
    }
    parallel.agree(soundness)?;
    for place in outer {
        let face = mesh.owners.len() as u32;
        add(&mut mesh, sides.at(place));
        let groups = sides.after(place).flat_map(|surface| groups_of(surface.index));
        groups.for_each(|&group| patches.entry(group).or_default().push(face));
    }
    orders.shrink_to_fit();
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

/// The cells' sides in order, and then the surface elements. Those with the same nodes are chained together.
struct Sides {
    all: Vec<[u32; 8]>,
    /// For each, the place of the next in its chain, or `NONE`.
    next: Vec<u32>,
}

impl Sides {
    fn gather(elements: Vec<Element>, parallel: &Parallelism) -> Self {
        let (hand, mut all) = (Hand::of(parallel), route_sides(elements, parallel));
        all.sort_unstable_by_key(|&record| Side::from_record(record).order());
        // They are first counted into one pile for each point, which leaves a few to sort in each.
        let pile = |&record: &[u32; 8]| hand.place(Side::from_record(record).least_corner());
        let mut starts = vec![0; all.iter().map(|record| pile(record) + 2).max().unwrap_or(0)];
        all.iter().for_each(|record| starts[pile(record)] += 1);
        (1..starts.len()).for_each(|pile| starts[pile] += starts[pile - 1]);
        let mut piled = vec![0_u128; all.len()];
        for (record, place) in all.iter().zip(0..) {
            let ([_, second, third, fourth], start) = (Side::from_record(*record).key(), &mut starts[pile(record)]);
            *start -= 1;
            piled[*start] =
                [second, third, fourth, place].into_iter().fold(0, |key, word| key << 32 | u128::from(word));
        }
        let mut next = vec![NONE; all.len()];
        for ends in starts.windows(2) {
            let pile = &mut piled[ends[0]..ends[1]];
            pile.sort_unstable();
            for pair in pile.windows(2).filter(|pair| pair[0] >> 32 == pair[1] >> 32) {
                next[pair[0] as u32 as usize] = pair[1] as u32;
            }
        }
        Self { all, next }
    }

    fn at(&self, place: usize) -> Side {
        Side::from_record(self.all[place])
    }

    /// The places of the cells' sides that start a chain.
    fn firsts(&self) -> Vec<u32> {
        // These loops have no branches, which would be unpredictable. So one more entry takes those that have no next.
        let mut follows = vec![false; self.all.len() + 1];
        self.next.iter().for_each(|&next| follows[(next as usize).min(self.all.len())] = true);
        let (mut firsts, mut count) = (vec![0; self.all.len()], 0);
        for place in 0..self.all.partition_point(|&record| Side::from_record(record).cell != NONE) {
            firsts[count] = place as u32;
            count += usize::from(!follows[place]);
        }
        firsts.truncate(count);
        firsts
    }

    fn after(&self, place: usize) -> impl Iterator<Item = Side> {
        let next = |&place: &usize| Some(self.next[place]).filter(|&next| next != NONE).map(|next| next as usize);
        std::iter::successors(next(&place), next).map(|place| self.at(place))
    }
}

/// Each goes to the holder of its least corner.
fn route_sides(mut elements: Vec<Element>, parallel: &Parallelism) -> Vec<[u32; 8]> {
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
    parallel.route(sides.map(|side| (hand.holder(side.least_corner()), side.to_record())))
}

fn overlap(name: &str, first: Side, side: Side) -> Error {
    let message = format!(
        "in {name}, element {} (cell {}) or its neighbour, cell {}, is folded over the other: they overlap",
        side.element, side.cell, first.cell
    );
    fault(message, "mend it in the mesher, and export it again")
}
