//! The plane through the middle of a mesh that a report shows, as a grid of pixels.

use permeate_core::Simulation;
use permeate_core::observations::{Series, cross_sections};

use crate::world::World;

const LINE_PIXELS: u32 = 2000;
const MAP_PIXELS: u32 = 400;

/// Values row by row from the bottom; NaN where there is no active cell.
pub type Picture = Vec<f64>;

pub const AXES: [&str; 3] = ["x", "y", "z"];

/// How a picture lies in the mesh.
#[derive(Clone, Copy)]
pub struct View {
    /// Across the page, up it, and out of it.
    pub axes: [usize; 3],
    /// Pixels across and up.
    pub size: [u32; 2],
    pub bounds: [[f64; 3]; 2],
}

impl View {
    /// Across the page or up it, m.
    pub fn extent(&self, direction: usize) -> f64 {
        self.bounds[1][self.axes[direction]] - self.bounds[0][self.axes[direction]]
    }
}

pub struct Slice {
    pub view: View,
    /// Whether the mesh has cells beside the plane too.
    pub is_of_solid: bool,
    /// Its coordinate along the third axis.
    pub depth: f64,
    /// Where the faces between voxels lie, along x, y and z.
    edges: [Vec<f64>; 3],
    /// Whether each pixel across is a cell of a graded line, and so as wide as that.
    follows_cells: bool,
    /// This rank's cells on the plane, with each pixel that shows one.
    shown: Vec<(usize, usize)>,
}

impl Slice {
    /// Gravity points down the page, and the longest other axis runs across it.
    pub fn of(world: &World, simulation: &Simulation) -> Self {
        let mesh = simulation.mesh();
        let gravity = simulation.case().gravity().map(f64::abs);
        let bounds @ [low, high] = mesh.bounds();
        // The centres of a mesh that is one cell thick have no spread that way.
        let mut extremes = [f64::MIN; 6];
        (0..mesh.cells()).for_each(|cell| {
            let [x, y, z] = mesh.centre(cell);
            extremes.iter_mut().zip([x, y, z, -x, -y, -z]).for_each(|(extreme, reach)| *extreme = extreme.max(reach));
        });
        world.communicator().all_reduce(&mut extremes, permeate_core::parallel::Reduction::Max);
        let spread = [0, 1, 2].map(|axis| {
            Some(extremes[axis] + extremes[axis + 3])
                .filter(|&spread| spread > 1e-6 * (high[axis] - low[axis]))
                .unwrap_or(0.0)
        });
        let mut axes = [0, 1, 2];
        axes.sort_by(|&a, &b| spread[b].total_cmp(&spread[a]));
        if spread[axes[2]] == 0.0 && spread[axes[1]] > 0.0 {
            axes[..2].sort_unstable();
        }
        let heaviest = (0..3)
            .filter(|&k| gravity[axes[k]] * spread[axes[k]] > 0.0)
            .max_by(|&a, &b| gravity[axes[a]].total_cmp(&gravity[axes[b]]));
        let is_line = mesh.line_axis().is_some();
        axes.swap(1, heaviest.filter(|_| !is_line).unwrap_or(1));

        let follows_cells = mesh.is_graded() && is_line && mesh.total_cells() <= LINE_PIXELS.into();
        let counts = mesh.voxels().map(|(grid, _)| grid.counts).filter(|_| !mesh.is_graded());
        let most = if is_line { [LINE_PIXELS, 1] } else { [MAP_PIXELS; 2] };
        let size = [0, 1].map(|k| {
            counts.map_or(most[k].min(if is_line { mesh.total_cells() as u32 } else { u32::MAX }), |counts| {
                counts[axes[k]].min(most[k])
            })
        });
        let middle =
            counts.map_or(0.5001, |counts| (f64::from(counts[axes[2]] / 2) + 0.5) / f64::from(counts[axes[2]]));
        let mut slice = Self {
            view: View { axes, size, bounds },
            is_of_solid: !spread.contains(&0.0),
            depth: low[axes[2]] + middle * (high[axes[2]] - low[axes[2]]),
            edges: [0, 1, 2].map(|axis| mesh.edges(axis).unwrap_or_default()),
            follows_cells,
            shown: Vec::new(),
        };
        let boxes = mesh.boxes();
        (0..mesh.cells()).for_each(|cell| slice.add(simulation, &boxes, cell));
        slice
    }

    fn add(&mut self, simulation: &Simulation, boxes: &[[[f32; 3]; 2]], cell: usize) {
        let mesh = simulation.mesh();
        let [across, up, out] = self.view.axes;
        let [low, high] = match mesh.voxels() {
            Some((_, voxels)) => {
                [0, 1].map(|far| [0, 1, 2].map(|axis| self.edges[axis][voxels[cell][axis] as usize + far]))
            }
            None => boxes[cell].map(|corner| corner.map(f64::from)),
        };
        if !(low[out]..=high[out]).contains(&self.depth) {
            return;
        }
        let chord_through = mesh.chords(cell, across);
        for j in self.pixel(1, low[up])..self.pixel(1, high[up]) + 1 {
            let mut point = [self.depth; 3];
            (point[across], point[up]) = (low[across], self.coordinate(1, j));
            let [from, to] = chord_through(point);
            for i in self.pixel(0, from)..self.pixel(0, to) + 1 {
                if (from..=to).contains(&self.coordinate(0, i)) {
                    self.shown.push((cell, (j * self.view.size[0] + i) as usize));
                }
            }
        }
    }

    /// Of a pixel's middle, across the page or up it.
    pub fn coordinate(&self, direction: usize, pixel: u32) -> f64 {
        if self.follows_cells && direction == 0 {
            let edges = &self.edges[self.view.axes[0]][pixel as usize..];
            return edges[0].midpoint(edges[1]);
        }
        self.view.bounds[0][self.view.axes[direction]]
            + (f64::from(pixel) + 0.5) / f64::from(self.view.size[direction]) * self.view.extent(direction)
    }

    fn pixel(&self, direction: usize, coordinate: f64) -> u32 {
        if self.follows_cells && direction == 0 {
            return (self.edges[self.view.axes[0]][1..].partition_point(|&edge| edge <= coordinate) as u32)
                .min(self.view.size[0] - 1);
        }
        let share = (coordinate - self.view.bounds[0][self.view.axes[direction]]) / self.view.extent(direction);
        ((share * f64::from(self.view.size[direction])) as u32).min(self.view.size[direction] - 1)
    }

    /// It is empty on all ranks but the root.
    pub fn picture(&self, world: &World, values: &[f64]) -> Picture {
        let mine: Vec<[u64; 2]> =
            self.shown.iter().map(|&(cell, pixel)| [pixel as u64, values[cell].to_bits()]).collect();
        let pixels = if world.is_root() { self.view.size[0] * self.view.size[1] } else { 0 };
        let mut picture = vec![f64::NAN; pixels as usize];
        for &[pixel, bits] in world.communicator().gather(mine.as_flattened()).as_chunks().0 {
            picture[pixel as usize] = f64::from_bits(bits);
        }
        picture
    }

    /// A field's mean over each cross-section, across the page.
    pub fn profile(&self, simulation: &Simulation, values: &[f64]) -> Series {
        let mesh = simulation.mesh();
        let slabs = mesh.voxels().map_or((mesh.total_cells() as f64).cbrt().ceil() as usize, |(grid, _)| {
            grid.counts[self.view.axes[0]].min(self.view.size[0]) as usize
        });
        cross_sections(simulation, values, self.view.axes[0], slabs)
    }

    /// The picture of a line, against position.
    pub fn along(&self, picture: &[f64]) -> Series {
        picture.iter().zip(0..).map(|(&value, pixel)| [self.coordinate(0, pixel), value]).collect()
    }
}
