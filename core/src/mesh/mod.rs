//! One rank's subdomain of the mesh, seen as cells and their faces.

mod breadth_first;
mod contact;
mod dealt;
mod description;
mod geometry;
mod grid;
mod imported;
mod imported_subdomain;
mod network;
mod partition;
mod polyhedra;
mod spec;
mod voxel_subdomain;

use alloc::{borrow::Cow, format, vec::Vec};
use core::{array::from_fn, ops::Range};

use itertools::Either;

pub use dealt::DealtMesh;
pub(crate) use geometry::cross;
pub use grid::Voxels;
pub(crate) use grid::{Grading, Outline};
pub(crate) use imported::ImportedMesh;
use imported_subdomain::{FETCHED_CELLS, ImportedSubdomain};
pub(crate) use network::Edge;
pub use polyhedra::Polyhedra;
pub(crate) use spec::{MeshShape, MeshSpec};
use voxel_subdomain::VoxelSubdomain;

use crate::parallel::Halo;
use crate::{Error, Parallelism};

/// The cells that this rank owns, numbered from 0 in mesh order. A serial run owns them all.
pub struct Mesh {
    subdomain: Subdomain,
    owned: usize,
    total: u64,
    pub(crate) halo: Halo,
}

/// Each numbers its ghosts after its own cells.
enum Subdomain {
    Voxels(VoxelSubdomain),
    Imported(ImportedSubdomain),
}

/// A face, as one of its cells sees it.
pub(crate) struct Side {
    /// The outward normal times the area.
    pub area: [f64; 3],
    /// From the cell's centre to the face's.
    pub offset: [f64; 3],
    pub beyond: Beyond,
    /// What the way from each cell's centre is multiplied by in its resistance. It is 1, except where flow is radial.
    pub lengthening: [f64; 2],
}

impl Side {
    /// How far inside it a way from the cell's centre ends, times the area.
    fn clearance(&self, way: [f64; 3]) -> f64 {
        (1.0 + 1e-9) * dot(self.offset, self.area) - dot(way, self.area)
    }
}

/// The least and the greatest move along an axis that leave a point within a cell's sides. `way` leads from its centre to the point.
fn chord(sides: &[Side], way: [f64; 3], axis: usize) -> [f64; 2] {
    sides.iter().fold([f64::MIN, f64::MAX], |[low, high], side| match (side.clearance(way), side.area[axis]) {
        (clearance, 0.0) if clearance >= 0.0 => [low, high],
        (_, 0.0) => [f64::MAX, f64::MIN],
        (clearance, slope) if slope > 0.0 => [low, high.min(clearance / slope)],
        (clearance, slope) => [low.max(clearance / slope), high],
    })
}

pub(crate) enum Beyond {
    /// The other cell, and the way from its centre to the face's.
    Cell(usize, [f64; 3]),
    /// What [`Mesh::is_on_patch`] knows the face by.
    Boundary(usize),
}

impl Mesh {
    pub(crate) fn new(spec: &MeshSpec, parallel: &Parallelism) -> Result<Self, Error> {
        let ranks = parallel.ranks();
        let split = spec.split.as_ref().filter(|_| ranks > 1);
        if let Some((split, place)) = split {
            let pieces: u128 = split.iter().map(|&count| u128::from(count)).product();
            if pieces != ranks as u128 {
                let error =
                    place.error(format!("`parallel.split` makes {pieces} pieces, but the run has {ranks} ranks"));
                return Err(error.with_help("match the two, or remove `split` for an automatic one"));
            }
        }
        let counts = split.map(|(counts, _)| *counts);
        let mesh = match &spec.shape {
            MeshShape::Voxels { outline, size, cells, grading } => {
                let even = grid::Grid::new(*size, *cells, *outline);
                VoxelSubdomain::mesh(even.graded(grading), counts, parallel)
            }
            MeshShape::Imported(source) => {
                ImportedSubdomain::mesh(source, counts, parallel).map_err(|error| error.at(&spec.place))?
            }
        };
        mesh.ok_or_else(|| {
            let error = split
                .map_or(&spec.place, |(_, place)| place)
                .error(format!("sharing these cells among {ranks} ranks leaves a rank with none"));
            error.with_help("use fewer ranks or more cells")
        })
    }

    /// A new subdomain of the mesh, if the `active` cells are so unevenly spread that it would pay.
    pub(crate) fn rebalanced(&self, parallel: &Parallelism, active: &dyn Fn(usize) -> bool) -> Option<Self> {
        let mine = (0..self.owned).filter(|&cell| active(cell)).count() as f64;
        let [total] = parallel.sum([mine]);
        let [most] = parallel.max([mine]);
        let uneven = total < self.total as f64 && most * parallel.ranks() as f64 > 1.05 * total;
        self.subdomain().left().filter(|_| uneven)?.rebalanced(self.owned, parallel, active)
    }

    /// Frees what only speeds up the setting up of a problem.
    pub(crate) fn shrink(&mut self) {
        if let Subdomain::Imported(subdomain) = &mut self.subdomain {
            subdomain.shrink();
        }
    }

    #[inline]
    fn subdomain(&self) -> Either<&VoxelSubdomain, &ImportedSubdomain> {
        match &self.subdomain {
            Subdomain::Voxels(subdomain) => Either::Left(subdomain),
            Subdomain::Imported(subdomain) => Either::Right(subdomain),
        }
    }

    /// The number of cells on this rank.
    pub fn cells(&self) -> usize {
        self.owned
    }

    /// The number of cells on all ranks.
    pub fn total_cells(&self) -> u64 {
        self.total
    }

    /// A cell's number in the whole mesh: x fastest, then y, then z; or as its file has it.
    pub fn number(&self, cell: usize) -> u64 {
        self.subdomain().either(
            |subdomain| subdomain.grid.number(subdomain.voxels[cell]),
            |subdomain| subdomain.numbers[cell].into(),
        )
    }

    /// A cell's centre, in metres.
    pub fn centre(&self, cell: usize) -> [f64; 3] {
        self.subdomain()
            .either(|subdomain| subdomain.grid.centre(subdomain.voxels[cell]), |subdomain| subdomain.centres[cell])
    }

    /// A cell's volume, in cubic metres. Those of a cylinder's voxels add up to the cylinder's.
    pub fn volume(&self, cell: usize) -> f64 {
        self.area_scale() * self.drawn_volume(cell)
    }

    /// The volume within a cell's faces, or its whole ring's, m³.
    pub(crate) fn drawn_volume(&self, cell: usize) -> f64 {
        self.subdomain().either(
            |subdomain| subdomain.grid.extents(subdomain.voxels[cell]).iter().product(),
            |subdomain| subdomain.volumes[cell],
        )
    }

    /// A cylinder's cross-section over that of its voxels. It is 1 for any other mesh.
    pub(crate) fn area_scale(&self) -> f64 {
        self.subdomain().left().map_or(1.0, |subdomain| subdomain.grid.area_scale)
    }

    /// The area that a face on the boundary stands for, m².
    pub(crate) fn surface_area(&self, side: &Side) -> f64 {
        let of_wall =
            self.subdomain().left().filter(|_| side.area[2] == 0.0).map(|subdomain| subdomain.grid.wall_scale);
        length(side.area) * of_wall.unwrap_or(1.0)
    }

    /// For a mesh of voxels, their box and each owned cell's place in it.
    pub fn voxels(&self) -> Option<(Voxels, &[[u32; 3]])> {
        self.subdomain().left().map(|subdomain| (subdomain.grid.voxels, &subdomain.voxels[..self.owned]))
    }

    /// For a mesh of voxels, where the faces between its layers lie along an axis, both ends included. In metres.
    pub fn edges(&self, axis: usize) -> Option<Vec<f64>> {
        let grid = &self.subdomain().left()?.grid;
        Some((0..=grid.voxels.counts[axis]).map(|index| grid.edge(axis, index)).collect())
    }

    /// For a mesh of voxels, those that are cells in each row along x of a layer. A cylinder leaves out the rest.
    #[doc(hidden)]
    pub fn rows_of_layer(&self) -> Option<Vec<Range<u32>>> {
        let grid = &self.subdomain().left()?.grid;
        Some((0..grid.voxels.counts[1]).map(|j| grid.row(j).0).collect())
    }

    /// Whether its voxels stand for rings around the z axis, with x their radius.
    pub fn is_radial(&self) -> bool {
        self.subdomain().left().is_some_and(|subdomain| subdomain.grid.is_radial)
    }

    /// Whether it is of voxels that differ in width.
    #[doc(hidden)]
    pub fn is_graded(&self) -> bool {
        self.subdomain().left().is_some_and(|subdomain| subdomain.grid.is_graded())
    }

    /// For an imported mesh, what [`DataFiles::mesh`](crate::DataFiles::mesh) gave, in metres. The ranks of the `permeate`
    /// command read it together, and each then has only its own cells' faces.
    pub fn polyhedra(&self) -> Option<&Polyhedra> {
        self.subdomain().right().map(|subdomain| &subdomain.source.polyhedra)
    }

    /// For an imported mesh, a cell's faces among [`Self::polyhedra`].
    pub fn faces(&self, cell: usize) -> &[u32] {
        self.subdomain().either(|_| &[][..], |subdomain| subdomain.faces_of(cell))
    }

    /// The axis along which the cells lie in order, if they form a single line.
    pub fn line_axis(&self) -> Option<usize> {
        self.subdomain().either(
            |subdomain| (0..3).find(|&axis| u64::from(subdomain.grid.voxels.counts[axis]) == self.total),
            |subdomain| subdomain.line_axis,
        )
    }

    /// The lowest and highest corners, in metres.
    pub fn bounds(&self) -> [[f64; 3]; 2] {
        let of_voxels = |Voxels { counts, origin, spacing }| {
            [origin, from_fn(|axis| origin[axis] + f64::from(counts[axis]) * spacing[axis])]
        };
        self.subdomain().either(|subdomain| of_voxels(subdomain.grid.voxels), |subdomain| subdomain.bounds)
    }

    /// Whether a point lies within an owned cell, or on it. The cell is taken to be convex.
    pub fn holds(&self, cell: usize, point: [f64; 3]) -> bool {
        let way = minus(point, self.centre(cell));
        self.sides(cell).all(|side| side.clearance(way) >= 0.0)
    }

    /// The owned cells that [hold](Self::holds) a point. Where a network's cubes overlap, only the nearest do.
    pub(crate) fn cells_holding(&self, point: [f64; 3]) -> impl Iterator<Item = usize> {
        let least =
            self.polyhedra().filter(|_| self.is_network()).map(|cubes| network::least_square_distance(cubes, point));
        let is_nearest = move |cell: usize| {
            least.is_none_or(|least| {
                length(minus(point, self.centre(cell))) <= libm::sqrt(least) + 1e-6 * libm::cbrt(self.volume(cell))
            })
        };
        (0..self.owned).filter(move |&cell| self.holds(cell, point) && is_nearest(cell))
    }

    /// Gives the least and the greatest coordinate that an owned cell [holds](Self::holds), on the line through a point
    /// along an axis. The least is the greater where the line misses the cell.
    #[doc(hidden)]
    pub fn chords(&self, cell: usize, axis: usize) -> impl Fn([f64; 3]) -> [f64; 2] {
        let (centre, sides): (_, Vec<Side>) = (self.centre(cell), self.sides(cell).collect());
        move |point| chord(&sides, minus(point, centre), axis).map(|length| point[axis] + length)
    }

    pub(crate) fn box_number(&self, cell: usize) -> u64 {
        self.subdomain()
            .left()
            .map_or_else(|| self.number(cell), |subdomain| subdomain.grid.box_number(subdomain.voxels[cell]))
    }

    /// The least and the greatest `−g·x` within its bounds, m²/s².
    pub(crate) fn geopotentials(&self, gravity: [f64; 3]) -> [f64; 2] {
        let [low, high] = self.bounds();
        [f64::min, f64::max].map(|pick| (0..3).map(|k| pick(-gravity[k] * low[k], -gravity[k] * high[k])).sum())
    }

    /// How far the geopotential at an owned cell's faces lies from that at its centre, at most. In m²/s².
    pub(crate) fn vertical_reach(&self, cell: usize, gravity: [f64; 3]) -> f64 {
        self.sides(cell).map(|side| dot(gravity, side.offset).abs()).fold(0.0, f64::max)
    }

    /// The faces of an owned cell.
    pub(crate) fn sides(&self, cell: usize) -> impl Iterator<Item = Side> {
        self.subdomain().map_either(|subdomain| subdomain.sides(cell), |subdomain| subdomain.sides(cell))
    }

    /// Whether it is given as cells and transmissibilities. Its [sides](Self::sides) are then all closed.
    pub(crate) fn is_network(&self) -> bool {
        self.subdomain().right().is_some_and(|subdomain| subdomain.adjacency.is_some())
    }

    /// In a network, each cell that an owned cell is connected to, and the transmissibility between them, m³.
    pub(crate) fn given_connections(&self, cell: usize) -> impl Iterator<Item = (usize, f64)> {
        let adjacency = self.subdomain().right().and_then(|subdomain| subdomain.adjacency.as_ref());
        let (neighbours, transmissibilities) = adjacency.map(|adjacency| adjacency.of(cell)).unwrap_or_default();
        neighbours.iter().map(|&other| other as usize).zip(transmissibilities.iter().copied())
    }

    /// Gives each of some owned cells in turn, with its sides in the cache. `fetch_cell` asks for any more of the cells
    /// to either side of them.
    pub(crate) fn with_sides_fetched(
        &self,
        mut cells: impl Iterator<Item = usize> + Clone,
        fetch_cell: impl Fn(usize),
    ) -> impl Iterator<Item = usize> {
        (0..).map_while(move |count| {
            if let Some(subdomain) = self.subdomain().right().filter(|_| count % FETCHED_CELLS == 0) {
                subdomain.fetch_sides(cells.clone().take(FETCHED_CELLS), &fetch_cell);
            }
            cells.next()
        })
    }

    /// For an imported mesh, the lowest and highest corners of a box around each owned cell.
    #[doc(hidden)]
    pub fn boxes(&self) -> Cow<'_, [[[f32; 3]; 2]]> {
        self.subdomain().right().map(ImportedSubdomain::boxes).unwrap_or_default()
    }

    /// Whether any of an owned cell's faces is. That costs less than its sides.
    pub(crate) fn is_on_boundary(&self, cell: usize) -> bool {
        self.subdomain().either(|subdomain| subdomain.is_on_boundary(cell), |subdomain| subdomain.is_on_boundary(cell))
    }

    pub(crate) fn is_on_patch(&self, face: usize, patch: usize) -> bool {
        self.polyhedra()
            .map_or(face == patch, |polyhedra| polyhedra.patches[patch].1.binary_search(&(face as u32)).is_ok())
    }

    /// The cells in an order that keeps neighbours close, as threads and incomplete factors need.
    pub(crate) fn solving_order(&self) -> Vec<u32> {
        if self.line_axis().is_some() {
            return (0..self.owned as u32).collect();
        }
        self.subdomain().either(|subdomain| subdomain.two_lines_at_a_time(self.owned), ImportedSubdomain::solving_order)
    }

    /// What an imported mesh holds, and how sound it is.
    pub(crate) fn description(&self) -> Option<&str> {
        self.subdomain().right().map(|subdomain| subdomain.description.as_str())
    }
}

pub(crate) fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub(crate) fn minus(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    from_fn(|axis| a[axis] - b[axis])
}

pub(crate) fn plus_scaled(a: [f64; 3], scale: f64, b: [f64; 3]) -> [f64; 3] {
    from_fn(|axis| a[axis] + scale * b[axis])
}

pub(crate) fn length(a: [f64; 3]) -> f64 {
    libm::sqrt(dot(a, a))
}
