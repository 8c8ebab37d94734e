//! Small pictures of the fields, taken as the run goes: a line of cells, or a slice through the middle.

use permeate_core::{Simulation, Voxels, exact};
use serde::{Deserialize, Serialize};

use crate::world::World;

/// Besides the last state, so many reports are shown, spread over the run.
const FRAMES: usize = 5;
const LINE_PIXELS: u32 = 2000;
const MAP_PIXELS: u32 = 400;

/// Values on a slice, row by row from the bottom; NaN where there is no active cell.
pub type Picture = Vec<f64>;

#[derive(Clone, Serialize, Deserialize)]
pub struct Frame {
    pub time: f64,
    /// In the order of the simulation's state fields.
    pub fields: Vec<Picture>,
    /// The Buckley-Leverett profile, where it applies.
    pub exact: Option<Picture>,
}

/// Its pictures are filled on the root alone. Checkpoints store its frames.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Album {
    pub frames: Vec<Frame>,
    /// The decimal logarithm of the permeability across the page.
    #[serde(skip)]
    pub rock: Picture,
    /// The state that a column tends to, where that is known.
    #[serde(skip)]
    pub equilibrium: Option<Picture>,
}

impl Album {
    /// Takes a frame if the state is the `last`, or one of the reports that are shown.
    pub fn add(&mut self, world: &World, simulation: &Simulation, last: bool) {
        let (reports, time) = (simulation.case().report_times(), simulation.time());
        let chosen = reports.partition_point(|&report| report <= time) % reports.len().div_ceil(FRAMES) == 0;
        let fresh = self.frames.last().is_none_or(|frame| frame.time < time);
        let Some(slice) = Slice::of(simulation) else { return };
        let picture = |values: &[f64]| slice.picture(world, simulation, values);
        if fresh && (last || chosen) {
            let fields =
                simulation.state_fields().iter().filter_map(|name| Some(picture(&simulation.field(name)?))).collect();
            let exact = exact::Welge::new(simulation).ok().map(|welge| picture(&welge.profile(simulation).values));
            self.frames.push(Frame { time, fields, exact });
        }
        if last {
            let permeability = simulation.vector_field("permeability").unwrap_or_default();
            self.rock = picture(&permeability.iter().map(|k| k[slice.axes[0]].log10()).collect::<Vec<_>>());
            self.equilibrium = exact::capillary_equilibrium(simulation).ok().map(|profile| picture(&profile.values));
        }
    }
}

/// The plane that is shown.
pub struct Slice {
    pub grid: Voxels,
    /// Across the page, up it, and out of it.
    pub axes: [usize; 3],
    /// Pixels across and up.
    pub size: [u32; 2],
    strides: [u32; 2],
}

impl Slice {
    /// Gravity points down the page, and the longest other axis runs across it.
    pub fn of(simulation: &Simulation) -> Option<Self> {
        let (grid, _) = simulation.mesh().voxels()?;
        let gravity = simulation.case().gravity().map(f64::abs);
        let mut axes = [0, 1, 2];
        axes.sort_by_key(|&axis| std::cmp::Reverse(grid.counts[axis]));
        if grid.counts[axes[2]] == 1 && grid.counts[axes[1]] > 1 {
            axes[..2].sort_unstable();
        }
        let heaviest = (0..3)
            .filter(|&k| gravity[axes[k]] > 0.0 && grid.counts[axes[k]] > 1)
            .max_by(|&a, &b| gravity[axes[a]].total_cmp(&gravity[axes[b]]));
        let is_line = simulation.mesh().line_axis().is_some();
        axes.swap(1, heaviest.filter(|_| !is_line).unwrap_or(1));
        let counts = [grid.counts[axes[0]], grid.counts[axes[1]]];
        let strides = counts.map(|count| count.div_ceil(if is_line { LINE_PIXELS } else { MAP_PIXELS }));
        Some(Self { grid, axes, size: [0, 1].map(|k| counts[k].div_ceil(strides[k])), strides })
    }

    /// The coordinate of a pixel's cell along the first axis, or of the plane along the third.
    pub fn coordinate(&self, direction: usize, pixel: u32) -> f64 {
        let axis = self.axes[direction];
        let index = self.strides.get(direction).map_or(self.grid.counts[axis] / 2, |stride| pixel * stride);
        self.grid.origin[axis] + (f64::from(index) + 0.5) * self.grid.spacing[axis]
    }

    fn picture(&self, world: &World, simulation: &Simulation, values: &[f64]) -> Picture {
        let voxels = simulation.mesh().voxels().map_or(&[][..], |(_, voxels)| voxels);
        let mine = voxels.iter().zip(values).filter_map(|(voxel, &value)| {
            let [across, up, out] = self.axes.map(|axis| voxel[axis]);
            let shown =
                out == self.grid.counts[self.axes[2]] / 2 && across % self.strides[0] == 0 && up % self.strides[1] == 0;
            shown.then(|| [u64::from(up / self.strides[1] * self.size[0] + across / self.strides[0]), value.to_bits()])
        });
        let mut picture = vec![f64::NAN; (self.size[0] * self.size[1]) as usize];
        for &[pixel, bits] in world.communicator().gather(&mine.flatten().collect::<Vec<_>>()).as_chunks().0 {
            picture[pixel as usize] = f64::from_bits(bits);
        }
        picture
    }
}
