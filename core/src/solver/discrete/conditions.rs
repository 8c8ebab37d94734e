//! What the fluxes of a state depend on, beyond the cells to either side of them: the forcings, and the
//! non-orthogonal correction.

use alloc::{boxed::Box, vec::Vec};

use super::cell_table::CellTable;
use super::kernel::Kernel;
use super::non_orthogonal::NonOrthogonalCorrection;
use crate::lanes::Lanes;
use crate::problem::{Connections, Domain, HalfFace, Medium, State};
use crate::solver::attempt::Attempt;
use crate::solver::forcing::{ForcingRates, Forcings};
use crate::solver::model::{Face, Model, darcy};

pub(in crate::solver) struct Conditions<const P: usize, M> {
    pub forcings: Forcings<P, M>,
    pub non_orthogonal: NonOrthogonalCorrection,
}

/// The flows of one state, for code that is not generic in the model.
pub(crate) trait Flows: Send {
    /// Each forcing's rates and pressure.
    fn rates(&self) -> &[ForcingRates];

    /// What the next step needs to know of the wells.
    fn well_heads(&self, medium: &Medium, connections: &Connections) -> Vec<f64>;

    /// The volume of a phase that leaves a row through a connection, m³/s.
    fn through_connection(&self, index: usize, phase: usize) -> f64;

    /// The volume of a phase that leaves a row of `state` across each of these faces, m³/s.
    fn across_faces(
        &self,
        domain: &Domain,
        medium: &Medium,
        state: &State,
        row: usize,
        faces: &[HalfFace],
        phase: usize,
    ) -> Vec<f64>;
}

impl<const P: usize, M: Model<P>> Conditions<P, M> {
    pub fn new() -> Self {
        Self { forcings: Forcings::new(), non_orthogonal: NonOrthogonalCorrection::default() }
    }

    /// The flows at the start of an attempt, without solving it. All ranks call it together.
    pub fn at_start<K: Kernel<P, Model = M>>(attempt: &Attempt) -> Box<dyn Flows> {
        let (mut conditions, mut cells) = (Self::new(), CellTable::<P, K>::new());
        if attempt.domain.skew.is_some() {
            cells.update(attempt, attempt.start);
        }
        conditions.begin(attempt, &cells);
        conditions.update(attempt, attempt.start, &cells);
        Box::new(conditions)
    }

    /// Makes the choices that hold throughout a step. `cells` are those of its start. All ranks call it together.
    pub(super) fn begin<K: Kernel<P>>(&mut self, attempt: &Attempt, cells: &CellTable<P, K>) {
        self.forcings.begin(attempt);
        self.non_orthogonal.begin(attempt, cells);
    }

    /// Brings all up to date with a state, which has these cells. All ranks call it together.
    pub fn update<K: Kernel<P>>(&mut self, attempt: &Attempt, state: &State, cells: &CellTable<P, K>) {
        self.forcings.solve(attempt, state);
        self.non_orthogonal.update(attempt, &self.forcings, cells);
        self.forcings.evaluate_flows(attempt, &|connection| self.non_orthogonal.at_connection(connection));
    }
}

impl<const P: usize, M: Model<P>> Flows for Conditions<P, M> {
    fn rates(&self) -> &[ForcingRates] {
        &self.forcings.rates
    }

    fn well_heads(&self, medium: &Medium, connections: &Connections) -> Vec<f64> {
        self.forcings.well_heads(medium, connections)
    }

    fn through_connection(&self, index: usize, phase: usize) -> f64 {
        let volumes: Lanes<P> = self.forcings.flows[index].value * M::weights(&self.forcings.cells[index]);
        volumes[phase]
    }

    fn across_faces(
        &self,
        domain: &Domain,
        medium: &Medium,
        state: &State,
        row: usize,
        faces: &[HalfFace],
        phase: usize,
    ) -> Vec<f64> {
        let laws = &medium.laws();
        let own = M::cell_in(laws, state, row).constant();
        let rate = |half: &HalfFace| {
            let face = Face::<0>::new(half.transmissibility, self.non_orthogonal.at_half_face(domain, row, half));
            darcy::flow(face, &own, &M::cell_in(laws, state, half.other).constant()).volume.value[phase]
        };
        faces.iter().map(rate).collect()
    }
}
