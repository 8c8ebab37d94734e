//! A mesh as a case describes it, before any cell is made.

use alloc::{sync::Arc, vec::Vec};

use super::ImportedMesh;
use super::grid::{Grading, Outline};
use crate::Place;

#[derive(Clone)]
pub(crate) struct MeshSpec {
    pub shape: MeshShape,
    /// How many cells each of the case's own is cut into, along x, y and z. `shape` has them cut.
    pub parts: [u32; 3],
    /// Of `cells`, or of `path`.
    pub place: Place,
    pub split: Option<([u32; 3], Place)>,
    /// Whether faces that touch without being shared are meant as walls.
    pub allows_baffles: bool,
    /// Whether tetrahedra may be inaccurate in anisotropic rock.
    pub allows_distortion: bool,
}

#[derive(Clone)]
pub(crate) enum MeshShape {
    /// The size and cells are those of the bounding box.
    Voxels {
        outline: Outline,
        size: [f64; 3],
        cells: [u32; 3],
        grading: Grading,
    },
    Imported(Arc<ImportedMesh>),
}

impl MeshSpec {
    pub fn is_cylinder(&self) -> bool {
        matches!(self.shape, MeshShape::Voxels { outline: Outline::Circle | Outline::Staircase, .. })
    }

    pub fn is_radial(&self) -> bool {
        matches!(self.shape, MeshShape::Voxels { outline: Outline::Rings(_), .. })
    }

    /// Of a mesh of voxels, m.
    pub fn longest_side(&self) -> Option<f64> {
        let MeshShape::Voxels { size, .. } = &self.shape else { return None };
        size.iter().copied().reduce(f64::max)
    }

    pub fn patch_names(&self) -> Vec<&str> {
        match &self.shape {
            MeshShape::Voxels { .. } if self.is_cylinder() => ["zmin", "zmax", "wall"].into(),
            MeshShape::Voxels { .. } if self.is_radial() => ["inner", "outer", "zmin", "zmax"].into(),
            MeshShape::Voxels { .. } => ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"].into(),
            MeshShape::Imported(mesh) => mesh.polyhedra.patches.iter().map(|(name, _)| name.as_str()).collect(),
        }
    }

    /// About how many cells the mesh has, known before any is made.
    pub fn estimated_cells(&self) -> f64 {
        match &self.shape {
            MeshShape::Voxels { cells, .. } => {
                let voxels: f64 = cells.iter().map(|&count| f64::from(count)).product();
                voxels
                    * if self.is_cylinder() && cells[0].min(cells[1]) > 3 { core::f64::consts::FRAC_PI_4 } else { 1.0 }
            }
            MeshShape::Imported(mesh) => mesh.cells as f64,
        }
    }
}
