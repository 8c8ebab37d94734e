//! A box of voxels, whole or trimmed to a cylinder. It describes any voxel without storing it.

use alloc::{boxed::Box, vec::Vec};
use core::{
    array::from_fn,
    f64::consts::{FRAC_PI_4, TAU},
    ops::Range,
};

pub(crate) type Voxel = [u32; 3];
/// The voxels within a range on each axis.
pub(crate) type Block = [Range<u32>; 3];

/// A box of voxels, in which a generated mesh lies.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Voxels {
    /// Voxels along x, y and z.
    pub counts: [u32; 3],
    /// The lowest corner, in metres.
    pub origin: [f64; 3],
    /// A voxel's edges, in metres. Where they are graded this is their mean, and [`Mesh::edges`](super::Mesh::edges) has each.
    pub spacing: [f64; 3],
}

/// The cross-section of a generated mesh.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Outline {
    Box,
    /// The voxels whose centres lie in a circle, which stand for that circle.
    Circle,
    /// Those voxels, as they are.
    Staircase,
    /// Each voxel stands for the ring that it sweeps around the z axis. The first starts at this radius, m.
    Rings(f64),
}

#[derive(Clone)]
pub(crate) struct Grid {
    pub voxels: Voxels,
    /// What each volume and area is multiplied by, so that the voxels of a layer have the circle's area.
    pub area_scale: f64,
    /// What the area of a face on the wall is multiplied by besides, so that the steps have the circle's perimeter.
    pub wall_scale: f64,
    pub is_radial: bool,
    /// For a cylinder, each row's voxels along x, and how many voxels of its layer come before them.
    trimmed_rows: Option<Vec<(Range<u32>, u64)>>,
    layer_size: u64,
    /// For each axis that is graded, where its faces lie, m.
    edges: [Vec<f64>; 3],
}

impl Grid {
    pub fn new(size: [f64; 3], counts: [u32; 3], outline: Outline) -> Self {
        let cylinder = matches!(outline, Outline::Circle | Outline::Staircase);
        let [nx, ny, _] = counts;
        let origin = match outline {
            Outline::Box => [0.0; 3],
            Outline::Circle | Outline::Staircase => [-0.5 * size[0], -0.5 * size[1], 0.0],
            Outline::Rings(inner_radius) => [inner_radius, -0.5 * size[1], 0.0],
        };
        let voxels = Voxels { counts, origin, spacing: from_fn(|axis| size[axis] / f64::from(counts[axis])) };
        if !cylinder {
            return Self {
                voxels,
                area_scale: 1.0,
                wall_scale: 1.0,
                is_radial: outline != Outline::Box,
                trimmed_rows: None,
                layer_size: u64::from(nx) * u64::from(ny),
                edges: Default::default(),
            };
        }
        // In integers, so that rounding never decides a voxel on the rim.
        let reach =
            |index: u32, count: u32, other: u32| (i128::from(2 * index + 1) - i128::from(count)) * i128::from(other);
        let inside = |i: u32, j: u32| {
            reach(i, nx, ny).pow(2) + reach(j, ny, nx).pow(2) <= (i128::from(nx) * i128::from(ny)).pow(2)
        };
        let mut layer_size = 0;
        let rows = (0..ny).map(|j| {
            let row = (0..nx.div_ceil(2)).find(|&i| inside(i, j)).map_or(0..0, |first| first..nx - first);
            layer_size += row.len() as u64;
            (row.clone(), layer_size - row.len() as u64)
        });
        let rows: Vec<(Range<u32>, u64)> = rows.collect();
        let widest = rows.iter().map(|(row, _)| row.len()).max().unwrap_or(0);
        let tallest = rows.iter().filter(|(row, _)| !row.is_empty()).count();
        // Both are in diameters.
        let area = layer_size as f64 / f64::from(nx) / f64::from(ny);
        let perimeter = 2.0 * (widest as f64 / f64::from(nx) + tallest as f64 / f64::from(ny));
        let [area_scale, wall_scale] =
            if outline == Outline::Circle { [FRAC_PI_4 / area, 4.0 * area / perimeter] } else { [1.0; 2] };
        Self {
            voxels,
            area_scale,
            wall_scale,
            is_radial: false,
            trimmed_rows: Some(rows),
            layer_size,
            edges: Default::default(),
        }
    }

    pub fn graded(mut self, grading: &Grading) -> Self {
        let Voxels { counts, origin, spacing } = self.voxels;
        for axis in 0..3 {
            let widths = grading.widths(axis, counts[axis]);
            if widths.iter().any(|&width| width != widths[0]) {
                let scale = f64::from(counts[axis]) * spacing[axis] / widths.iter().sum::<f64>();
                self.edges[axis].push(origin[axis]);
                widths
                    .iter()
                    .for_each(|width| self.edges[axis].push(self.edges[axis].last().unwrap_or(&0.0) + scale * width));
            }
        }
        self
    }

    pub fn is_graded(&self) -> bool {
        self.edges.iter().any(|edges| !edges.is_empty())
    }

    /// Where the lower face of a layer lies.
    pub fn edge(&self, axis: usize, index: u32) -> f64 {
        let even = || self.voxels.origin[axis] + f64::from(index) * self.voxels.spacing[axis];
        self.edges[axis].get(index as usize).copied().unwrap_or_else(even)
    }

    fn graded_layer(&self, axis: usize, index: u32) -> Option<&[f64; 2]> {
        self.edges[axis].get(index as usize..)?.first_chunk()
    }

    #[inline]
    pub fn width(&self, axis: usize, layer: u32) -> f64 {
        self.graded_layer(axis, layer).map_or(self.voxels.spacing[axis], |[low, high]| high - low)
    }

    pub fn widths(&self, voxel: Voxel) -> [f64; 3] {
        from_fn(|axis| self.width(axis, voxel[axis]))
    }

    /// Its widths, but along y what it stands for: in a radial mesh, the circumference at its centre.
    #[inline]
    pub fn extents(&self, voxel: Voxel) -> [f64; 3] {
        let [x, y, z] = self.widths(voxel);
        [x, if self.is_radial { TAU * self.middle(0, voxel[0]) } else { y }, z]
    }

    /// The resistance from a ring's centre to its inner or outer face, over that of a straight tube with the face's
    /// area. It makes steady radial flow exact.
    pub fn lengthening(&self, ring: u32, is_outer: bool) -> f64 {
        let ratio = self.edge(0, ring + u32::from(is_outer)) / self.middle(0, ring);
        ratio * libm::log(ratio) / (ratio - 1.0)
    }

    pub fn is_cylinder(&self) -> bool {
        self.trimmed_rows.is_some()
    }

    pub fn cells(&self) -> u64 {
        self.layer_size * u64::from(self.voxels.counts[2])
    }

    pub fn whole(&self) -> Block {
        self.voxels.counts.map(|count| 0..count)
    }

    /// The voxels along x of one row of a layer, and how many voxels of the layer come before them.
    pub fn row(&self, j: u32) -> (Range<u32>, u64) {
        let nx = self.voxels.counts[0];
        self.trimmed_rows.as_ref().map_or((0..nx, u64::from(j) * u64::from(nx)), |rows| rows[j as usize].clone())
    }

    fn row_within(&self, j: u32, limits: &Range<u32>) -> Range<u32> {
        let (row, _) = self.row(j);
        row.start.max(limits.start)..row.end.min(limits.end)
    }

    /// The cells of a block, in mesh order.
    pub fn voxels_in(&self, [xs, ys, zs]: Block) -> impl Iterator<Item = Voxel> {
        let rows = zs.flat_map(move |k| ys.clone().map(move |j| (j, k)));
        rows.flat_map(move |(j, k)| self.row_within(j, &xs).map(move |i| [i, j, k]))
    }

    pub fn count_in(&self, [xs, ys, zs]: &Block) -> u64 {
        let layer = match self.trimmed_rows {
            Some(_) => ys.clone().map(|j| self.row_within(j, xs).len() as u64).sum(),
            None => xs.len() as u64 * ys.len() as u64,
        };
        layer * zs.len() as u64
    }

    /// The cells in each of a block's layers along an axis.
    pub fn layers(&self, block: &Block, axis: usize) -> Vec<f64> {
        let layer = |index: u32| from_fn(|k| if k == axis { index..index + 1 } else { block[k].clone() });
        block[axis].clone().map(|index| self.count_in(&layer(index)) as f64).collect()
    }

    /// A cell's number in mesh order.
    pub fn number(&self, [i, j, k]: Voxel) -> u64 {
        let (row, before) = self.row(j);
        u64::from(k) * self.layer_size + before + u64::from(i - row.start)
    }

    /// A voxel's number in the bounding box.
    pub fn box_number(&self, voxel: Voxel) -> u64 {
        (0..3).rev().fold(0, |number, axis| number * u64::from(self.voxels.counts[axis]) + u64::from(voxel[axis]))
    }

    pub fn centre(&self, [i, j, k]: Voxel) -> [f64; 3] {
        [self.middle(0, i), self.middle(1, j), self.middle(2, k)]
    }

    #[inline]
    fn middle(&self, axis: usize, layer: u32) -> f64 {
        match self.graded_layer(axis, layer) {
            Some([low, high]) => low.midpoint(*high),
            None => self.voxels.origin[axis] + (f64::from(layer) + 0.5) * self.voxels.spacing[axis],
        }
    }
}

/// How the widths of voxels vary.
#[derive(Clone)]
pub(crate) enum Grading {
    Even,
    /// Each cell's, along x, y and z, m.
    Widths([Vec<f64>; 3]),
    /// At both ends of this axis, so many cells are each half as wide as the next.
    Ends {
        axis: usize,
        halvings: u32,
    },
    /// Along x, the cells' edges rise in geometric steps by this factor in all.
    Geometric(f64),
    /// The cells of another grading, each cut into so many along x, y and z.
    Subdivided(Box<Self>, [u32; 3]),
}

impl Grading {
    /// Of the cells along an axis, in proportion; or none, if they are equal.
    pub fn widths(&self, axis: usize, count: u32) -> Vec<f64> {
        match *self {
            Self::Widths(ref widths) => widths[axis].clone(),
            Self::Ends { axis: refined, halvings } if refined == axis => {
                (0..count).map(|k| 1.0 / f64::from(1 << halvings.saturating_sub(k.min(count - 1 - k)))).collect()
            }
            Self::Geometric(factor) if axis == 0 => {
                (0..count).map(|k| libm::pow(factor, f64::from(k) / f64::from(count))).collect()
            }
            Self::Subdivided(ref whole, parts) => {
                let widths = whole.widths(axis, count / parts[axis]).into_iter();
                widths.flat_map(|width| core::iter::repeat_n(width, parts[axis] as usize)).collect()
            }
            _ => Vec::new(),
        }
    }
}
