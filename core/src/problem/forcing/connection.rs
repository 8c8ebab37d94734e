//! The connections of all forcings, as the solver is given them.

use alloc::{string::String, vec::Vec};
use core::ops::{Deref, Range};

use super::well_layout::WellLayout;
use crate::MAX_PHASES;

#[derive(Default)]
pub(crate) struct Connections {
    /// This rank's, sorted by row.
    pub all: Vec<Connection>,
    /// The wells are the last of the forcings, in their order.
    pub wells: Vec<WellLayout>,
    /// For each forcing, whether it is an end plate over several faces.
    pub has_end_plate: Vec<bool>,
    /// For each forcing, whether it is on a patch of the boundary.
    pub is_patch: Vec<bool>,
    /// For each forcing, the head that its faces were last set to, m.
    pub(super) heads: Vec<Option<f64>>,
    /// For each pressure boundary, its heading in the description and what lies outside it.
    pub(super) outsides: Vec<(String, String)>,
}

/// A face on an open patch, or one cell's fraction of a source or a well.
#[derive(Clone, Default)]
pub(crate) struct Connection {
    pub row: usize,
    /// Its own place among the connections.
    pub index: usize,
    /// What the mesh knows its face by, or its place along its well.
    pub face: usize,
    /// An index into the case's forcings.
    pub forcing: usize,
    /// Its part of the forcing's area, or of a source's volume.
    pub fraction: f64,
    /// The area of its face, m², or 0 for a source or a well.
    pub area: f64,
    /// Its cell's porosity.
    pub porosity: f64,
    /// From the cell's centre to the face's, m.
    pub offset: [f64; 3],
    /// The geopotential of the cell's centre less that of the face, m²/s².
    pub geopotential_drop: f64,
    /// In m³.
    pub transmissibility: f64,
    /// What the hydrostatic column adds to the imposed pressure, Pa.
    pub head: f64,
    /// Whether it is on a pressure boundary, and then what lies beyond that.
    pub holds_pressure: bool,
    pub outside: Outside,
    /// For each solution, the mass fraction of solute in what enters during this step. A boundary may leave it saturated.
    pub dissolved: [Option<f64>; 2],
    /// Whether its face is held at the concentrations that enter, so that they diffuse across it too.
    pub holds_concentration: bool,
    /// Whether its well or its source lies on a face of its cell, and so in other cells too.
    pub is_shared: bool,
    /// Its number in the non-orthogonal correction, if there is one.
    pub crossing: usize,
    /// What the drop across the face gains from a uniform rise of pressure, through the non-orthogonal correction.
    pub non_orthogonal_gain: f64,
}

/// The fluids beyond one face.
#[derive(Clone, Copy, Default)]
pub(crate) struct Outside {
    /// Whose pressure the boundary holds.
    pub phase: usize,
    /// How far that lies above the pressure that the case gives, Pa.
    pub entry_pressure: f64,
    /// Each phase's capillary pressure, Pa, unless it follows the cell's.
    pub capillary: [Option<f64>; MAX_PHASES],
    /// The saturations of what enters.
    pub saturation: [f64; MAX_PHASES],
    pub relperm: [f64; MAX_PHASES],
    /// The level area on which the rain that reaches it falls, m².
    pub catchment: f64,
    /// A laboratory outlet: the rock cannot suck one phase in while another leaves.
    pub is_outlet: bool,
    /// Whether they are those that the cell behind the face held at the start.
    pub is_rock: bool,
}

impl Deref for Connections {
    type Target = [Connection];

    fn deref(&self) -> &[Connection] {
        &self.all
    }
}

impl Connections {
    pub fn of_rows(&self, rows: Range<usize>) -> &[Connection] {
        let from = &self[self.partition_point(|connection| connection.row < rows.start)..];
        &from[..from.iter().take_while(|connection| connection.row < rows.end).count()]
    }

    /// The place of a forcing among the wells, if it is one.
    pub fn well_of(&self, forcing: usize) -> Option<usize> {
        forcing.checked_sub(self.wells.first()?.forcing)
    }

    /// Whether fluid that one connection of a forcing turns away enters through the others.
    pub fn joins_cells(&self, forcing: usize, are_wells_open: bool) -> bool {
        self.has_end_plate[forcing] || (are_wells_open && self.well_of(forcing).is_some())
    }

    /// Whether a well or an end plate joins cells that need not be neighbours.
    pub fn join_distant_cells(&self) -> bool {
        self.has_end_plate.contains(&true) || self.wells.iter().any(|well| well.perforations.len() > 1)
    }
}
