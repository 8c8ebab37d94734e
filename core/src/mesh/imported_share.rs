//! One rank's cells of an imported mesh.

use alloc::{borrow::Cow, string::String, sync::Arc, vec, vec::Vec};
use core::{array::from_fn, ops::Range};
use wide::f32x4;

use super::geometry::{self, Face, face, incidences};
use super::imported::{ImportedMesh, Placement};
use super::{Beyond, Mesh, Partitioner, Share, Side, description, length, minus, partition};
use crate::parallel::{Halo, fetch_ahead, fetch_whole};
use crate::{Error, Parallelism};

const ABSENT: u32 = u32::MAX;
/// So many cells' sides are brought into the cache together.
pub(super) const FETCHED_CELLS: usize = 32;

pub(super) struct ImportedShare {
    pub source: Arc<ImportedMesh>,
    /// Of the owned cells, then the ghosts.
    pub numbers: Vec<u32>,
    pub centres: Vec<[f64; 3]>,
    pub volumes: Vec<f64>,
    pub line_axis: Option<usize>,
    pub bounds: [[f64; 3]; 2],
    pub description: String,
    starts: Vec<u32>,
    /// For each side of each owned cell: its face among the source's, whether the cell owns that, and the cell beyond.
    faces: Vec<u32>,
    owns: Vec<bool>,
    beyond: Vec<u32>,
    /// Each of the source's faces, and [`Self::boxes`], until the first step. Setting up visits them often and in no order.
    measured_faces: Vec<Face>,
    measured_boxes: Vec<[[f32; 3]; 2]>,
}

impl ImportedShare {
    /// Gives nothing if a rank would be left without cells. All ranks call it together.
    pub fn mesh(
        source: &Arc<ImportedMesh>,
        split: Option<[u32; 3]>,
        parallel: &Parallelism,
        partitioner: Option<Partitioner>,
    ) -> Result<Option<Mesh>, Error> {
        let placement = source.placement.clone().unwrap_or_else(|| source.place(split, parallel, partitioner));
        if placement.ranks != parallel.ranks() {
            return Err(Error::new("the mesh was read for another number of ranks").with_help("read the case again"));
        }
        if parallel.any(placement.owned.is_empty()) {
            return Ok(None);
        }
        let owned = placement.owned.len();
        let (numbers, halo) = with_ghosts(placement);
        let mut share = Self {
            source: source.clone(),
            numbers,
            centres: Vec::with_capacity(owned),
            volumes: Vec::with_capacity(owned),
            line_axis: None,
            bounds: [[0.0; 3]; 2],
            description: String::new(),
            starts: Vec::new(),
            faces: Vec::new(),
            owns: Vec::new(),
            beyond: Vec::new(),
            measured_boxes: Vec::new(),
            measured_faces: (0..source.polyhedra.owners.len()).map(|index| face(&source.polyhedra, index)).collect(),
        };
        share.list_sides(owned);
        parallel.agree(share.measure(owned))?;
        let mut centres = share.centres.into_flattened();
        halo.extend(parallel, 3, &mut centres);
        share.centres = centres.as_chunks().0.into();
        halo.extend(parallel, 1, &mut share.volumes);
        share.measured_boxes = share.boxes().into();
        share.bounds = share.find_bounds(parallel);
        share.line_axis = share.find_line_axis(owned, parallel);

        let mut mesh = Mesh { share: Share::Imported(share), owned, total: source.cells as u64, halo };
        let numbers = mesh.share().right().map_or(&[][..], |share| &share.numbers[..owned]);
        let described = description::describe(&mesh, &source.polyhedra, numbers, parallel);
        if let Share::Imported(share) = &mut mesh.share {
            share.description = described;
        }
        Ok(Some(mesh))
    }

    pub fn shrink(&mut self) {
        (self.measured_faces, self.measured_boxes) = Default::default();
    }

    /// Each cell's faces come in rising order.
    fn list_sides(&mut self, owned: usize) {
        let polyhedra = &self.source.polyhedra;
        let mut by_number: Vec<[u32; 2]> = Vec::new();
        if owned < self.source.cells {
            by_number.extend(self.numbers.iter().zip(0..).map(|(&number, cell)| [number, cell]));
            by_number.sort_unstable();
        }
        let local = |number: u32| match by_number.binary_search_by_key(&number, |entry| entry[0]) {
            _ if by_number.is_empty() => number,
            found => found.map_or(ABSENT, |place| by_number[place][1]),
        };
        let mut starts = vec![0; owned + 1];
        let cells = incidences(polyhedra).map(|(_, number, _)| local(number as u32) as usize);
        cells.filter(|&cell| cell < owned).for_each(|cell| starts[cell] += 1);
        (0..owned).for_each(|cell| starts[cell + 1] += starts[cell]);
        let sides = starts[owned] as usize;
        (self.faces, self.owns, self.beyond) = (vec![0; sides], vec![false; sides], vec![0; sides]);
        for (index, &owner) in polyhedra.owners.iter().enumerate().rev() {
            let ends = [local(owner), polyhedra.neighbours.get(index).map_or(ABSENT, |&neighbour| local(neighbour))];
            for end in (0..2).filter(|&end| (ends[end] as usize) < owned) {
                let start = &mut starts[ends[end] as usize];
                *start -= 1;
                let side = *start as usize;
                (self.faces[side], self.owns[side], self.beyond[side]) = (index as u32, end == 0, ends[1 - end]);
            }
        }
        self.starts = starts;
    }

    fn measure(&mut self, owned: usize) -> Result<(), Error> {
        let mut sides = Vec::new();
        for cell in 0..owned {
            if cell % FETCHED_CELLS == 0 {
                self.fetch_sides(cell..owned.min(cell + FETCHED_CELLS), |_| ());
            }
            // Checkpoints hold fingerprints of the results, so the order of the sums stays: the faces that it owns come first.
            sides.clear();
            for is_owner in [true, false] {
                let own = self.range(cell).filter(|&side| self.owns[side] == is_owner);
                sides.extend(own.map(|side| self.measured_faces[self.faces[side] as usize].seen_from(is_owner)));
            }
            let (centre, volume) = geometry::cell(self.numbers[cell], &sides)?;
            self.centres.push(centre);
            self.volumes.push(volume);
        }
        Ok(())
    }

    fn find_bounds(&self, parallel: &Parallelism) -> [[f64; 3]; 2] {
        let polyhedra = &self.source.polyhedra;
        let mut is_used = vec![false; polyhedra.points.len()];
        polyhedra.corners.iter().for_each(|&corner| is_used[corner as usize] = true);
        let used = polyhedra.points.iter().zip(is_used).filter_map(|(&point, is_used)| is_used.then_some(point));
        geometry::box_around_all(parallel, used)
    }

    /// Each cell of a line is joined to the next alone, which lies further along the axis.
    fn find_line_axis(&self, owned: usize, parallel: &Parallelism) -> Option<usize> {
        let strays = |axis: usize| {
            let follows = |cell: usize| {
                let number = self.numbers[cell];
                let is_later = |other: &&u32| self.numbers.get(**other as usize).is_some_and(|&other| other > number);
                let mut later = self.beyond[self.range(cell)].iter().filter(is_later).map(|&other| other as usize);
                let Some(next) = later.next() else { return number as usize + 1 == self.source.cells };
                let way = minus(self.centres[next], self.centres[cell]);
                later.next().is_none() && self.numbers[next] == number + 1 && way[axis] > 0.999 * length(way)
            };
            f64::from(!(0..owned).all(follows))
        };
        let strays = parallel.max([0, 1, 2].map(strays));
        [partition::longest_axis(self.bounds), 0, 1, 2].into_iter().find(|&axis| strays[axis] == 0.0)
    }

    fn range(&self, cell: usize) -> Range<usize> {
        self.starts[cell] as usize..self.starts[cell + 1] as usize
    }

    pub fn faces_of(&self, cell: usize) -> &[u32] {
        &self.faces[self.range(cell)]
    }

    pub fn is_on_boundary(&self, cell: usize) -> bool {
        self.beyond[self.range(cell)].contains(&ABSENT)
    }

    /// A face that has collapsed to a line carries nothing, and is left out.
    pub fn sides(&self, cell: usize) -> impl Iterator<Item = Side> {
        let polyhedra = &self.source.polyhedra;
        let (mut indices, own_centre) = (self.range(cell), self.centres[cell]);
        core::iter::from_fn(
            #[inline(always)]
            move || loop {
                let index = indices.next()?;
                let (number, other) = (self.faces[index] as usize, self.beyond[index] as usize);
                let measured = self.measured_faces.get(number).copied().unwrap_or_else(|| face(polyhedra, number));
                let Face { area, centre } = measured.seen_from(self.owns[index]);
                let beyond = self
                    .centres
                    .get(other)
                    .map_or(Beyond::Boundary(number), |&beyond| Beyond::Cell(other, minus(centre, beyond)));
                if area != [0.0; 3] {
                    return Some(Side { area, offset: minus(centre, own_centre), beyond });
                }
            },
        )
    }

    /// Brings the sides of some cells into the cache. They lie anywhere in memory, and arrive together only if they are
    /// asked for in a short loop. `fetch_cell` is given each of the cells, and each neighbour.
    pub fn fetch_sides(&self, cells: impl Iterator<Item = usize> + Clone, fetch_cell: impl Fn(usize)) {
        cells.clone().for_each(|cell| fetch_ahead(self.starts.as_ptr(), cell as isize));
        for cell in cells.clone() {
            let first = self.starts[cell] as isize;
            self.centres.get(cell).inspect(|centre| fetch_whole(*centre));
            fetch_ahead(self.faces.as_ptr(), first);
            fetch_ahead(self.owns.as_ptr(), first);
            fetch_ahead(self.beyond.as_ptr(), first);
            fetch_cell(cell);
        }
        // These are read, at both ends, since the processor drops some of so many requests.
        let mut read = 0;
        for sides in cells.map(|cell| self.range(cell)) {
            for (&face, &other) in self.faces[sides.clone()].iter().zip(&self.beyond[sides]) {
                if let Some(Face { area, centre }) = self.measured_faces.get(face as usize) {
                    read ^= area[0].to_bits() ^ centre[2].to_bits();
                }
                if let Some(centre) = self.centres.get(other as usize) {
                    read ^= centre[0].to_bits() ^ centre[2].to_bits();
                    fetch_cell(other as usize);
                }
            }
        }
        core::hint::black_box(read);
    }

    /// For each owned cell, the lowest and highest corners of a box that holds it.
    pub fn boxes(&self) -> Cow<'_, [[[f32; 3]; 2]]> {
        if !self.measured_boxes.is_empty() {
            return self.measured_boxes[..].into();
        }
        let polyhedra = &self.source.polyhedra;
        let narrowed = |&[x, y, z]: &[f64; 3]| f32x4::from_array([x as f32, y as f32, z as f32, 0.0]);
        let points: Vec<f32x4> = polyhedra.points.iter().map(narrowed).collect();
        let of_cell = |cell: usize| {
            let (mut low, mut high) = (f32x4::splat(f32::MAX), f32x4::splat(f32::MIN));
            for &face in self.faces_of(cell) {
                for &corner in polyhedra.face(face as usize) {
                    (low, high) = (low.fast_min(points[corner as usize]), high.fast_max(points[corner as usize]));
                }
            }
            [from_fn(|k| low.as_array()[k].next_down()), from_fn(|k| high.as_array()[k].next_up())]
        };
        (0..self.starts.len() - 1).map(of_cell).collect()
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
                let others = self.beyond[self.range(cell as usize)].iter().copied();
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

/// The numbers of the owned cells and then of the ghosts, and how those are exchanged.
fn with_ghosts(Placement { owned: mut numbers, mut crossings, .. }: Placement) -> (Vec<u32>, Halo) {
    let owned = numbers.len();
    let mut halo = Halo::default();
    crossings.sort_unstable();
    for group in crossings.chunk_by(|a, b| a[0] == b[0]) {
        let [mut sent, mut received] = [1, 2].map(|k| group.iter().map(|crossing| crossing[k]).collect::<Vec<_>>());
        sent.dedup();
        sent.iter_mut().for_each(|cell| *cell = numbers[..owned].partition_point(|number| number < cell) as u32);
        received.sort_unstable();
        received.dedup();
        halo.add(group[0][0] as usize, &sent, received.len());
        numbers.extend(received);
    }
    numbers.shrink_to_fit();
    (numbers, halo)
}
