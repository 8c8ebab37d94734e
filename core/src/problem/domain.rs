//! The rows of one rank and the faces that join them. This is all that the solver knows of a mesh.

use alloc::{sync::Arc, vec::Vec};

use super::{Compartments, Passages, Skew, State, Stencil, Transmissibilities};
use crate::Parallelism;
use crate::linear::Graph;
use crate::parallel::HaloBuffer;

pub(crate) struct Domain {
    pub parallel: Parallelism,
    pub graph: Arc<Graph>,
    /// The transmissibilities of the faces and links of each part of the graph, m³.
    pub transmissibilities: Vec<Transmissibilities>,
    /// On all ranks.
    pub total_rows: f64,
    pub compartments: Compartments,
    /// The geometry of the non-orthogonal correction, if two-point fluxes need one.
    pub skew: Option<Skew>,
    /// The geometry of van Leer's slopes, if the case asks for them.
    pub stencil: Option<Stencil>,
    /// The geometry of diffusion and dispersion, if the case has any.
    pub passages: Option<Passages>,
    /// Whether gravity can turn the fluids over, which it cannot on a line of cells.
    pub can_overturn: bool,
    pub scales: FlowScales,
}

/// The range of the flows that the faces can carry.
#[derive(Clone, Copy, Default)]
pub(crate) struct FlowScales {
    /// The largest transmissibility over the least viscosity, m³/(Pa s).
    pub largest_conductance: f64,
    /// What the last digit of a pressure drives through the tightest face, m³/s. Any slower flow is rest.
    pub least_rate: f64,
    /// Whether some faces are so much tighter than others that rounding drops them from a sum.
    pub has_extreme_contrast: bool,
}

impl Domain {
    pub fn rows(&self) -> usize {
        self.graph.rows()
    }

    pub fn rows_with_ghosts(&self) -> usize {
        self.rows() + self.graph.halo.ghosts()
    }

    /// Each face that this rank's rows have: its two rows or ghosts, and its transmissibility.
    pub fn faces(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.graph.parts.iter().zip(&self.transmissibilities).flat_map(|(part, values)| {
            let start = part.rows.start;
            let within = part.faces().zip(&values.faces).map(move |((i, j), &value)| (start + i, start + j, value));
            let links = part.links.iter().zip(&values.links);
            within.chain(links.map(move |(link, &value)| (start + link.row as usize, link.column as usize, value)))
        })
    }

    /// Refreshes the ghosts at the end of `values`, which has `width` numbers for each row. All ranks call it together.
    pub fn exchange(&self, width: usize, values: &mut [f64], buffer: &mut HaloBuffer) {
        self.graph.halo.update(&self.parallel, width, values, buffer);
    }

    pub fn update_ghosts(&self, state: &mut State, buffer: &mut HaloBuffer) {
        let phases = state.phases;
        self.exchange(1, &mut state.pressure, buffer);
        self.exchange(1, &mut state.remainder, buffer);
        self.exchange(phases, &mut state.saturation, buffer);
    }
}
