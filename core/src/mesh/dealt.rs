//! Turns a mesh that ranks have read in turns into one piece for each, so that none ever holds the whole.
//!
//! What is known of point or cell `k` is kept by the rank whose [`Hand`] has it, and the others ask it.

use alloc::{string::String, vec, vec::Vec};
use core::mem::take;

use super::imported::{ImportedMesh, Middles, Placement, lowest_corner};
use super::{Polyhedra, minus, partition, plus_scaled};
use crate::Parallelism;
use crate::parallel::{Hand, from_words, to_words};

/// The neighbour of a boundary face.
const NONE: u32 = u32::MAX;

/// What one rank has read of a mesh. On a lone rank it is the whole.
#[doc(hidden)]
pub struct DealtMesh {
    /// The points, dealt round-robin, and any of the faces and of each zone. Points and cells go by their numbers in the
    /// whole. Every rank has every patch's and zone's name.
    pub polyhedra: Polyhedra,
    /// For each face, a number that puts it in its place in the whole.
    pub order: Vec<u64>,
    pub parallel: Parallelism,
}

/// A face on its way to a rank.
struct FaceRecord<'a> {
    order: u64,
    cells: [u32; 2],
    homes: [u32; 2],
    corners: &'a [u32],
    patches: &'a [u32],
}

impl<'a> FaceRecord<'a> {
    fn write(&self, words: &mut Vec<u32>) {
        let counts = [self.corners.len() as u32, self.patches.len() as u32];
        words.extend([to_words(self.order), self.cells, self.homes, counts].as_flattened());
        words.extend(self.corners.iter().chain(self.patches));
    }

    /// Takes one from the start of the words.
    fn read(words: &mut &'a [u32]) -> Option<Self> {
        let &[order, cells, homes, counts] = words.split_off(..8)?.as_chunks().0 else { return None };
        let corners = words.split_off(..counts[0] as usize)?;
        Some(Self { order: from_words(order), cells, homes, corners, patches: words.split_off(..counts[1] as usize)? })
    }
}

/// Renumbers some points from 0, and gives the numbers that they had.
fn renumber(corners: &mut [u32]) -> Vec<u32> {
    let mut points = corners.to_vec();
    points.sort_unstable();
    points.dedup();
    points.shrink_to_fit();
    corners.iter_mut().for_each(|corner| *corner = points.partition_point(|point| point < corner) as u32);
    points
}

impl DealtMesh {
    /// For one that has been checked, and has so many `cells`. All ranks call it together.
    pub(crate) fn into_piece(mut self, cells: usize, split: Option<[u32; 3]>) -> ImportedMesh {
        let parallel = self.parallel.clone();
        let (rank, ranks) = (parallel.communicator().rank(), parallel.ranks());
        if ranks == 1 {
            return ImportedMesh::whole(self.polyhedra);
        }
        let hand = Hand::of(&parallel);
        let number = |kept: u32| hand.item(kept as usize) as u32;
        let split =
            split.filter(|counts| counts.iter().map(|&count| u128::from(count)).product::<u128>() == ranks as u128);
        let homes = partition::of_points(&parallel, &self.middles(hand.count(cells)), &number, split, ranks);
        let mut owned =
            parallel.route(homes.iter().zip(0..).map(|(&home, kept)| (home as usize, [number(kept)]))).into_flattened();
        owned.sort_unstable();

        let (points, zones) = (take(&mut self.polyhedra.points), take(&mut self.polyhedra.zones));
        let patches = self.polyhedra.patches.iter().map(|(name, _)| (name.clone(), Vec::new())).collect();
        let mut piece = Polyhedra { patches, ..Polyhedra::default() };
        let parcels = parallel.all_to_all(self.parcels(&homes));
        let crossings = add_faces(&mut piece, &parcels, rank as u32);
        drop(parcels);
        piece.points = parallel.fetch_points(&points, &renumber(&mut piece.corners));
        piece.zones =
            zones_of(&parallel, zones, owned.iter().copied().chain(crossings.iter().map(|crossing| crossing[2])));
        ImportedMesh { polyhedra: piece, cells, edges: None, placement: Some(Placement { ranks, owned, crossings }) }
    }

    /// Of the cells that this rank keeps, from the lowest corner of the mesh.
    fn middles(&self, kept: usize) -> Vec<[f32; 3]> {
        let Self { polyhedra, parallel, .. } = self;
        let (hand, origin) = (Hand::of(parallel), lowest_corner(parallel, &polyhedra.points));
        let mut corners = polyhedra.corners.clone();
        let points = parallel.fetch_points(&polyhedra.points, &renumber(&mut corners));
        let records = super::geometry::incidences(polyhedra).map(move |(face, cell, _)| {
            let corners = &corners[polyhedra.corners_of(face)];
            let add = |sum, &corner: &u32| {
                plus_scaled(sum, 1.0 / corners.len() as f64, minus(points[corner as usize], origin))
            };
            let [x, y, z] = corners.iter().fold([0.0; 3], add).map(|coordinate| (coordinate as f32).to_bits());
            (hand.holder(cell), [hand.place(cell) as u32, x, y, z])
        });
        let mut middles = Middles::new(kept);
        for [cell, place @ ..] in parallel.route(records) {
            middles.add(cell as usize, place.map(|bits| f32::from_bits(bits).into()));
        }
        middles.means()
    }

    /// For each rank, the faces of its cells. `homes` are those of the cells that this rank keeps.
    fn parcels(self, homes: &[u32]) -> Vec<Vec<u32>> {
        let Self { polyhedra, order, parallel } = self;
        let hand = Hand::of(&parallel);
        let homes_of =
            |cells: &[u32]| parallel.ask(cells.iter().map(|&cell| [cell]), |[cell]| [homes[hand.place(cell as usize)]]);
        let (of_owners, of_neighbours) = (homes_of(&polyhedra.owners), homes_of(&polyhedra.neighbours));
        let of_patch = |((_, faces), patch): (&(String, Vec<u32>), u32)| {
            faces.iter().map(move |&face| [face, patch]).collect::<Vec<_>>()
        };
        let mut memberships: Vec<[u32; 2]> = polyhedra.patches.iter().zip(0..).flat_map(of_patch).collect();
        memberships.sort_unstable();
        let mut memberships = memberships.into_iter().peekable();
        let (mut parcels, mut patches) = (vec![Vec::new(); parallel.ranks()], Vec::new());
        for (face, (&owner, [home])) in polyhedra.owners.iter().zip(of_owners).enumerate() {
            patches.clear();
            patches.extend(
                core::iter::from_fn(|| memberships.next_if(|each| each[0] as usize == face)).map(|each| each[1]),
            );
            let cells = [owner, polyhedra.neighbours.get(face).copied().unwrap_or(NONE)];
            let homes = [home, of_neighbours.get(face).map_or(home, |&[other]| other)];
            let record =
                FaceRecord { order: order[face], cells, homes, corners: polyhedra.face(face), patches: &patches };
            homes[..if homes[1] == home { 1 } else { 2 }]
                .iter()
                .for_each(|&home| record.write(&mut parcels[home as usize]));
        }
        parcels
    }
}

/// In their order in the whole. Gives the [`Placement::crossings`].
fn add_faces(piece: &mut Polyhedra, parcels: &[Vec<u32>], rank: u32) -> Vec<[u32; 3]> {
    let mut starts = Vec::new();
    for mut words in parcels.iter().map(Vec::as_slice) {
        while let (start, Some(_)) = (words, FaceRecord::read(&mut words)) {
            starts.push(start);
        }
    }
    starts.sort_unstable_by_key(|start| {
        FaceRecord::read(&mut { *start }).map(|face| (face.cells[1] == NONE, face.order))
    });
    let mut crossings = Vec::new();
    for FaceRecord { cells, homes, corners, patches, .. } in
        starts.into_iter().filter_map(|mut start| FaceRecord::read(&mut start))
    {
        patches.iter().for_each(|&patch| piece.patches[patch as usize].1.push(piece.owners.len() as u32));
        piece.corners.extend(corners);
        piece.face_ends.push(piece.corners.len() as u32);
        piece.owners.push(cells[0]);
        piece.neighbours.extend(Some(cells[1]).filter(|&cell| cell != NONE));
        crossings.extend((0..2).find(|&end| homes[end] != rank).map(|end| [homes[end], cells[1 - end], cells[end]]));
    }
    crossings
}

/// Each zone's members among some cells.
fn zones_of(
    parallel: &Parallelism,
    dealt: Vec<(String, Vec<u32>)>,
    cells: impl Iterator<Item = u32>,
) -> Vec<(String, Vec<u32>)> {
    let hand = Hand::of(parallel);
    let members = dealt
        .iter()
        .zip(0..)
        .flat_map(|((_, cells), zone)| cells.iter().map(move |&cell| (hand.holder(cell as usize), [cell, zone])));
    let mut kept = parallel.route(members);
    kept.sort_unstable();
    let zones_of_cell = |[cell]: [u32; 1]| {
        let from = &kept[kept.partition_point(|each| each[0] < cell)..];
        from.iter().take_while(move |each| each[0] == cell).flatten().copied()
    };
    let mut zones: Vec<(String, Vec<u32>)> = dealt.into_iter().map(|(name, _)| (name, Vec::new())).collect();
    for parcel in parallel.ask_holders(cells.map(|cell| [cell]), zones_of_cell) {
        parcel.as_chunks().0.iter().for_each(|&[cell, zone]| zones[zone as usize].1.push(cell));
    }
    for (_, cells) in &mut zones {
        cells.sort_unstable();
        cells.dedup();
    }
    zones
}
