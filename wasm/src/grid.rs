//! The grid on which a page draws a mesh.

use permeate_core::Mesh;
use serde::Serialize;

/// Along each axis, for cells that are no voxels.
const MOST_LAYERS: usize = 64;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Grid {
    counts: [usize; 3],
    edges: [Vec<f64>; 3],
    /// Whether its voxels are the mesh's own. If not, a cell is drawn in the one that holds its centre.
    is_mesh: bool,
}

impl Grid {
    pub fn of(mesh: &Mesh) -> Self {
        let edges = [0, 1, 2].map(|axis| mesh.edges(axis).unwrap_or_else(|| edges_between_centres(mesh, axis)));
        Self { counts: edges.each_ref().map(|edges| edges.len() - 1), edges, is_mesh: mesh.voxels().is_some() }
    }

    /// Each cell's three indices.
    pub fn voxels(&self, mesh: &Mesh) -> Vec<u32> {
        let index =
            |(edges, at): (&Vec<f64>, f64)| edges[1..edges.len() - 1].partition_point(|&edge| edge <= at) as u32;
        (0..mesh.cells()).flat_map(|cell| self.edges.iter().zip(mesh.centre(cell)).map(index)).collect()
    }
}

/// Centres that lie close together along the axis share a layer.
fn edges_between_centres(mesh: &Mesh, axis: usize) -> Vec<f64> {
    let [low, high] = mesh.bounds().map(|corner| corner[axis]);
    let mut centres = [None; MOST_LAYERS];
    for at in (0..mesh.cells()).map(|cell| mesh.centre(cell)[axis]) {
        let layer = ((at - low) / (high - low) * MOST_LAYERS as f64) as usize;
        centres[layer.min(MOST_LAYERS - 1)].get_or_insert(at);
    }
    let centres: Vec<f64> = centres.into_iter().flatten().collect();
    [low].into_iter().chain(centres.windows(2).map(|pair| pair[0].midpoint(pair[1]))).chain([high]).collect()
}
