//! A mesh as a case describes it, before any cell is made.

use alloc::{sync::Arc, vec::Vec};

use super::Polyhedra;
use crate::Place;

#[derive(Clone)]
pub(crate) struct MeshSpec {
    pub shape: MeshShape,
    /// Of `cells`, or of `path`.
    pub place: Place,
    pub split: Option<([u32; 3], Place)>,
}

#[derive(Clone)]
pub(crate) enum MeshShape {
    /// The size and cells are those of the bounding box.
    Voxels { cylinder: bool, size: [f64; 3], cells: [u32; 3], grading: Grading },
    /// In metres.
    Imported(Arc<Polyhedra>),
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
}

impl Grading {
    /// Of the cells along an axis, in proportion; or none, if they are equal.
    pub fn widths(&self, axis: usize, count: u32) -> Vec<f64> {
        match *self {
            Self::Widths(ref widths) => widths[axis].clone(),
            Self::Ends { axis: refined, halvings } if refined == axis => {
                (0..count).map(|k| 1.0 / f64::from(1 << halvings.saturating_sub(k.min(count - 1 - k)))).collect()
            }
            _ => Vec::new(),
        }
    }
}

impl MeshSpec {
    pub fn patch_names(&self) -> Vec<&str> {
        match &self.shape {
            MeshShape::Voxels { cylinder: true, .. } => ["zmin", "zmax", "wall"].into(),
            MeshShape::Voxels { .. } => ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"].into(),
            MeshShape::Imported(polyhedra) => polyhedra.patches.iter().map(|(name, _)| name.as_str()).collect(),
        }
    }

    /// About how many cells the mesh has, known before any is made.
    pub fn estimated_cells(&self) -> f64 {
        match &self.shape {
            MeshShape::Voxels { cylinder, cells, .. } => {
                let voxels: f64 = cells.iter().map(|&count| f64::from(count)).product();
                voxels * if *cylinder && cells[0].min(cells[1]) > 3 { core::f64::consts::FRAC_PI_4 } else { 1.0 }
            }
            MeshShape::Imported(polyhedra) => polyhedra.cells() as f64,
        }
    }
}
