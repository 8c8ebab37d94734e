//! One rank's cells of an imported mesh.

use alloc::{borrow::Cow, format, string::String, sync::Arc, vec, vec::Vec};
use core::ops::Range;
use itertools::izip;

use super::description::{self, Join};
use super::geometry::{self, Face, face, with_fetched};
use super::imported::{ImportedMesh, Placement};
use super::network::Adjacency;
use super::{Beyond, Mesh, Polyhedra, Side, Subdomain, breadth_first, length, minus, partition};
use crate::parallel::{Halo, fetch_ahead, fetch_whole};
use crate::{Error, Parallelism};

const ABSENT: u32 = u32::MAX;
/// So many cells' sides are brought into the cache together.
pub(super) const FETCHED_CELLS: usize = 32;

pub(super) struct ImportedSubdomain {
    pub source: Arc<ImportedMesh>,
    owned: usize,
    /// Of the owned cells, then the ghosts.
    pub numbers: Vec<u32>,
    pub centres: Vec<[f64; 3]>,
    pub volumes: Vec<f64>,
    pub line_axis: Option<usize>,
    pub bounds: [[f64; 3]; 2],
    pub description: String,
    /// For a network.
    pub adjacency: Option<Adjacency>,
    starts: Vec<u32>,
    /// For each side of each owned cell: its face among the source's, whether the cell owns that, and the cell beyond.
    faces: Vec<u32>,
    owns: Vec<bool>,
    beyond: Vec<u32>,
    /// Each of the source's faces, and [`Self::boxes`], until the first step. Setting up visits them often and in no order.
    measured_faces: Vec<Face>,
    measured_boxes: Vec<[[f32; 3]; 2]>,
}

impl ImportedSubdomain {
    /// Gives nothing if a rank would be left without cells. All ranks call it together.
    pub fn mesh(
        source: &Arc<ImportedMesh>,
        split: Option<[u32; 3]>,
        parallel: &Parallelism,
    ) -> Result<Option<Mesh>, Error> {
        let placement = source.placement.clone().unwrap_or_else(|| source.place(split, parallel));
        if placement.ranks != parallel.ranks() {
            return Err(Error::new("the mesh was read for another number of ranks").with_help("read the case again"));
        }
        if parallel.any(placement.owned.is_empty()) {
            return Ok(None);
        }
        let owned = placement.owned.len();
        let (numbers, halo) = with_ghosts(placement);
        let mut subdomain = Self {
            source: source.clone(),
            adjacency: source.edges.as_ref().map(|edges| Adjacency::new(edges, &numbers, owned, source.cells)),
            owned,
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
        let cells_of_faces = subdomain.cells_of_faces();
        subdomain.list_sides(&cells_of_faces);
        parallel.agree(subdomain.measure())?;
        let mut centres = subdomain.centres.into_flattened();
        halo.extend(parallel, 3, &mut centres);
        subdomain.centres = centres.as_chunks().0.into();
        halo.extend(parallel, 1, &mut subdomain.volumes);
        subdomain.measured_boxes = geometry::boxes(&source.polyhedra, &cells_of_faces, owned);
        subdomain.bounds = subdomain.find_bounds(parallel);
        subdomain.line_axis = subdomain.find_line_axis(parallel);
        let contents =
            description::contents(&source.polyhedra, &subdomain.numbers[..owned], subdomain.bounds, parallel);
        let quality = description::quality(&subdomain.volumes[..owned], subdomain.joins(&cells_of_faces), parallel);
        subdomain.description = match &source.edges {
            Some(edges) => format!("given with their connections ({})", edges.len()),
            None => format!("{contents}; {quality}"),
        };
        Ok(Some(Mesh { subdomain: Subdomain::Imported(subdomain), owned, total: source.cells as u64, halo }))
    }

    pub fn shrink(&mut self) {
        (self.measured_faces, self.measured_boxes) = Default::default();
    }

    /// Each face's owner and neighbour among the owned cells and the ghosts, or [`ABSENT`].
    fn cells_of_faces(&self) -> Vec<[u32; 2]> {
        let Polyhedra { owners, neighbours, .. } = &self.source.polyhedra;
        let neighbours = neighbours.iter().copied().chain(core::iter::repeat(ABSENT));
        let mut ends: Vec<[u32; 2]> = owners.iter().zip(neighbours).map(|(&owner, other)| [owner, other]).collect();
        if self.owned < self.source.cells {
            let mut by_number: Vec<[u32; 2]> =
                self.numbers.iter().zip(0..).map(|(&number, cell)| [number, cell]).collect();
            by_number.sort_unstable();
            for end in ends.as_flattened_mut() {
                *end =
                    by_number.binary_search_by_key(end, |entry| entry[0]).map_or(ABSENT, |place| by_number[place][1]);
            }
        }
        ends
    }

    /// Each cell's faces come in rising order.
    fn list_sides(&mut self, cells_of_faces: &[[u32; 2]]) {
        let owned = self.owned;
        let mut starts = vec![0; owned + 1];
        let cells = cells_of_faces.as_flattened().iter().map(|&cell| cell as usize);
        cells.filter(|&cell| cell < owned).for_each(|cell| starts[cell] += 1);
        (0..owned).for_each(|cell| starts[cell + 1] += starts[cell]);
        let sides = starts[owned] as usize;
        (self.faces, self.owns, self.beyond) = (vec![0; sides], vec![false; sides], vec![0; sides]);
        for (face, ends) in cells_of_faces.iter().enumerate().rev() {
            for end in (0..2).filter(|&end| (ends[end] as usize) < owned) {
                let start = &mut starts[ends[end] as usize];
                *start -= 1;
                let side = *start as usize;
                (self.faces[side], self.owns[side], self.beyond[side]) = (face as u32, end == 0, ends[1 - end]);
            }
        }
        self.starts = starts;
    }

    fn measure(&mut self) -> Result<(), Error> {
        let (owned, mut sides) = (self.owned, Vec::new());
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

    /// The faces between two cells that count on this rank: those whose cell of lower number it owns.
    fn joins(&self, cells_of_faces: &[[u32; 2]]) -> impl Iterator<Item = Join> {
        let Polyhedra { owners, neighbours, .. } = &self.source.polyhedra;
        izip!(owners, neighbours, with_fetched(cells_of_faces, self.centres.as_ptr()), &self.measured_faces).filter_map(
            |(&owner, &neighbour, cells, face)| {
                let counts = (cells[usize::from(neighbour < owner)] as usize) < self.owned && face.area != [0.0; 3];
                let centres = || [self.centres[cells[0] as usize], self.centres[cells[1] as usize]];
                counts.then(|| Join { cell: owner.min(neighbour), face: *face, centres: centres() })
            },
        )
    }

    fn find_bounds(&self, parallel: &Parallelism) -> [[f64; 3]; 2] {
        let polyhedra = &self.source.polyhedra;
        let mut is_used = vec![false; polyhedra.points.len()];
        polyhedra.corners.iter().for_each(|&corner| is_used[corner as usize] = true);
        let used = polyhedra.points.iter().zip(is_used).filter_map(|(&point, is_used)| is_used.then_some(point));
        geometry::box_around_all(parallel, used)
    }

    /// Each cell of a line is joined to the next alone, which lies further along the axis.
    fn find_line_axis(&self, parallel: &Parallelism) -> Option<usize> {
        let strays = |axis: usize| {
            let follows = |cell: usize| {
                let number = self.numbers[cell];
                let is_later = |other: &&u32| self.numbers.get(**other as usize).is_some_and(|&other| other > number);
                let mut later = self.beyond[self.range(cell)].iter().filter(is_later).map(|&other| other as usize);
                let Some(next) = later.next() else { return number as usize + 1 == self.source.cells };
                let way = minus(self.centres[next], self.centres[cell]);
                later.next().is_none() && self.numbers[next] == number + 1 && way[axis] > 0.999 * length(way)
            };
            f64::from(!(0..self.owned).all(follows))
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
        let (range, own_centre) = (self.range(cell), self.centres[cell]);
        izip!(&self.faces[range.clone()], &self.owns[range.clone()], &self.beyond[range]).filter_map(
            #[inline(always)]
            move |(&number, &owns, &other)| {
                let (number, other) = (number as usize, other as usize);
                let measured = self.measured_faces.get(number).copied().unwrap_or_else(|| face(polyhedra, number));
                let Face { area, centre } = measured.seen_from(owns);
                let beyond = self
                    .centres
                    .get(other)
                    .map_or(Beyond::Boundary(number), |&beyond| Beyond::Cell(other, minus(centre, beyond)));
                (area != [0.0; 3]).then(|| Side {
                    area,
                    offset: minus(centre, own_centre),
                    beyond,
                    lengthening: [1.0; 2],
                })
            },
        )
    }

    /// Brings the sides of some cells into the cache. They lie anywhere in memory, and arrive together only if they are
    /// asked for in a short loop. `fetch_cell` is given each of the cells, and each neighbour.
    pub fn fetch_sides(&self, cells: impl Iterator<Item = usize> + Clone, fetch_cell: impl Fn(usize)) {
        cells.clone().for_each(|cell| fetch_ahead(self.starts.as_ptr(), cell as isize));
        for cell in cells.clone() {
            let first = self.starts[cell] as isize;
            fetch_whole(self.centres.as_ptr().wrapping_add(cell));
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
        match &self.measured_boxes[..] {
            [] => geometry::boxes(&self.source.polyhedra, &self.cells_of_faces(), self.owned).into(),
            measured => measured.into(),
        }
    }

    /// From the low end of the longest axis.
    pub fn solving_order(&self) -> Vec<u32> {
        let axis = partition::longest_axis(self.bounds);
        let lowest = (0..self.owned).min_by(|&a, &b| self.centres[a][axis].total_cmp(&self.centres[b][axis]));
        breadth_first::order(self.owned, lowest.unwrap_or(0), |cell| match &self.adjacency {
            Some(adjacency) => adjacency.of(cell).0,
            None => &self.beyond[self.range(cell)],
        })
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
