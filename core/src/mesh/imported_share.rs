//! One rank's cells of an imported mesh. Every rank reads the whole file, and finds the same partition.

use alloc::{format, string::String, sync::Arc, vec, vec::Vec};

use super::geometry::{Face, Geometry, incidences};
use super::{Beyond, Mesh, Partitioner, Polyhedra, Share, Side, length, minus, partition};
use crate::parallel::Halo;
use crate::{Error, Figure, Parallelism};

const ABSENT: u32 = u32::MAX;

pub(super) struct ImportedShare {
    pub polyhedra: Arc<Polyhedra>,
    /// Of the owned cells, then the ghosts.
    pub numbers: Vec<u32>,
    pub centres: Vec<[f64; 3]>,
    pub volumes: Vec<f64>,
    pub line_axis: Option<usize>,
    pub bounds: [[f64; 3]; 2],
    pub description: String,
    starts: Vec<u32>,
    /// For each side of each owned cell: its face in the whole mesh, that face's shape, and the cell beyond.
    faces: Vec<u32>,
    sides: Vec<(Face, u32)>,
}

impl ImportedShare {
    /// Gives nothing if a rank would be left without cells.
    pub fn mesh(
        polyhedra: &Arc<Polyhedra>,
        split: Option<[u32; 3]>,
        parallel: &Parallelism,
        partitioner: Option<Partitioner>,
    ) -> Result<Option<Mesh>, Error> {
        let geometry = Geometry::new(polyhedra)?;
        let rank = parallel.communicator().rank() as u32;
        let ranks = parallel.ranks();
        let joins: Vec<[u32; 2]> = polyhedra.owners.iter().zip(&polyhedra.neighbours).map(|(&a, &b)| [a, b]).collect();
        let all_have_cells = |homes: &Vec<u32>| {
            let mut used = vec![false; ranks];
            homes.iter().for_each(|&home| used.get_mut(home as usize).into_iter().for_each(|used| *used = true));
            homes.len() == geometry.centres.len() && !used.contains(&false)
        };
        let by_graph =
            partitioner.filter(|_| ranks > 1 && split.is_none()).map(|cut| cut(geometry.centres.len(), &joins, ranks));
        let homes =
            by_graph.filter(all_have_cells).unwrap_or_else(|| partition::of_points(&geometry.centres, split, ranks));
        if !all_have_cells(&homes) {
            return Ok(None);
        }

        let mut numbers: Vec<u32> = (0..homes.len() as u32).filter(|&cell| homes[cell as usize] == rank).collect();
        let owned = numbers.len();
        let mut local = vec![ABSENT; homes.len()];
        numbers.iter().zip(0..).for_each(|(&number, cell)| local[number as usize] = cell);
        let both_ways = joins.iter().flat_map(|&[a, b]| [[a, b], [b, a]]);
        let mut crossings: Vec<[u32; 3]> = both_ways
            .filter(|&[mine, theirs]| homes[mine as usize] == rank && homes[theirs as usize] != rank)
            .map(|[mine, theirs]| [homes[theirs as usize], mine, theirs])
            .collect();
        crossings.sort_unstable();
        let mut halo = Halo::default();
        for group in crossings.chunk_by(|a, b| a[0] == b[0]) {
            let [mut sent, mut received] = [1, 2].map(|k| group.iter().map(|crossing| crossing[k]).collect::<Vec<_>>());
            sent.dedup();
            received.sort_unstable();
            received.dedup();
            halo.add(
                group[0][0] as usize,
                &sent.iter().map(|&number| local[number as usize]).collect::<Vec<_>>(),
                received.len(),
            );
            received.iter().zip(numbers.len() as u32..).for_each(|(&number, cell)| local[number as usize] = cell);
            numbers.extend(received);
        }

        let mut own_sides: Vec<[u32; 2]> = incidences(polyhedra)
            .filter(|&(_, cell, _)| homes[cell] == rank)
            .map(|(face, cell, _)| [local[cell], face as u32])
            .collect();
        own_sides.sort_unstable();
        let side = |&[cell, face]: &[u32; 2]| {
            let Face { area, centre } = geometry.faces[face as usize];
            let owner = polyhedra.owners[face as usize];
            match owner == numbers[cell as usize] {
                true => (
                    Face { area, centre },
                    polyhedra.neighbours.get(face as usize).map_or(ABSENT, |&other| local[other as usize]),
                ),
                false => (Face { area: area.map(|component| -component), centre }, local[owner as usize]),
            }
        };
        let corners = || polyhedra.corners.iter().map(|&corner| polyhedra.points[corner as usize]);
        let bounds = [f64::min, f64::max]
            .map(|pick| core::array::from_fn(|axis| corners().map(|point| point[axis]).reduce(pick).unwrap_or(0.0)));
        let share = Self {
            polyhedra: polyhedra.clone(),
            centres: numbers.iter().map(|&number| geometry.centres[number as usize]).collect(),
            volumes: numbers.iter().map(|&number| geometry.volumes[number as usize]).collect(),
            line_axis: line_axis(&joins, &geometry.centres, bounds),
            description: describe(polyhedra, &geometry, bounds),
            starts: (0..=owned as u32).map(|cell| own_sides.partition_point(|side| side[0] < cell) as u32).collect(),
            faces: own_sides.iter().map(|[_, face]| *face).collect(),
            sides: own_sides.iter().map(side).collect(),
            bounds,
            numbers,
        };
        Ok(Some(Mesh { share: Share::Imported(share), owned, total: homes.len() as u64, halo }))
    }

    fn range(&self, cell: usize) -> core::ops::Range<usize> {
        self.starts[cell] as usize..self.starts[cell + 1] as usize
    }

    pub fn faces_of(&self, cell: usize) -> &[u32] {
        &self.faces[self.range(cell)]
    }

    /// A face that has collapsed to a line carries nothing, and is left out.
    pub fn sides(&self, cell: usize) -> impl Iterator<Item = Side> {
        self.range(cell).filter(|&index| self.sides[index].0.area != [0.0; 3]).map(move |index| {
            let (Face { area, centre }, other) = self.sides[index];
            let beyond = match self.centres.get(other as usize) {
                Some(&beyond) => Beyond::Cell(other as usize, minus(centre, beyond)),
                None => Beyond::Boundary(self.faces[index] as usize),
            };
            Side { area, offset: minus(centre, self.centres[cell]), beyond }
        })
    }

    /// From the low end of the longest axis, as a mesher's own order may be anything.
    pub fn breadth_first(&self, owned: usize) -> Vec<u32> {
        let axis = partition::longest_axis(self.bounds);
        let lowest = (0..owned).min_by(|&a, &b| self.centres[a][axis].total_cmp(&self.centres[b][axis]));
        let mut order = Vec::with_capacity(owned);
        let mut seen = vec![false; owned];
        for start in lowest.into_iter().chain(0..owned) {
            let mut next = order.len();
            order.extend((!core::mem::replace(&mut seen[start], true)).then_some(start as u32));
            while let Some(&cell) = order.get(next) {
                let others = self.sides[self.range(cell as usize)].iter().map(|&(_, other)| other);
                order.extend(
                    others.filter(|&other| {
                        seen.get_mut(other as usize).is_some_and(|seen| !core::mem::replace(seen, true))
                    }),
                );
                next += 1;
            }
        }
        order
    }
}

fn line_axis(joins: &[[u32; 2]], centres: &[[f64; 3]], bounds: [[f64; 3]; 2]) -> Option<usize> {
    let is_chain = joins.len() + 1 == centres.len() && joins.iter().all(|[a, b]| a.abs_diff(*b) == 1);
    let rises_along =
        |axis: usize| centres.windows(2).map(|pair| minus(pair[1], pair[0])).all(|way| way[axis] > 0.999 * length(way));
    [partition::longest_axis(bounds), 0, 1, 2].into_iter().find(|&axis| is_chain && rises_along(axis))
}

fn describe(polyhedra: &Polyhedra, geometry: &Geometry, [low, high]: [[f64; 3]; 2]) -> String {
    let [x, y, z] = minus(high, low).map(Figure);
    let listed = |sets: &[(String, Vec<u32>)]| match sets {
        [] => "none".into(),
        _ => sets.iter().map(|(name, members)| format!("{name} ({})", members.len())).collect::<Vec<_>>().join(", "),
    };
    let patches = listed(&polyhedra.patches);
    let zones = listed(&polyhedra.zones);
    format!("imported, within {x} × {y} × {z} m; patches: {patches}; zones: {zones}; {}", geometry.quality(polyhedra))
}
