//! What the fluxes of a state depend on, beyond the cells to either side of them: the forcings, the non-orthogonal
//! correction, and the conductances to diffusion.

use alloc::{boxed::Box, vec::Vec};

use super::cell_table::CellTable;
use super::kernel::Kernel;
use super::mixing::Mixing;
use super::non_orthogonal::NonOrthogonalCorrection;
use crate::problem::{Connection, Connections, Domain, HalfFace, Medium, Passage, Passages, State};
use crate::solver::attempt::Attempt;
use crate::solver::carrier::Carrier;
use crate::solver::forcing::{ForcingRates, Forcings};
use crate::solver::model::{Cell, Face, Model, darcy};

pub(in crate::solver) struct Conditions<const P: usize, M> {
    pub forcings: Forcings<P, M>,
    pub non_orthogonal: NonOrthogonalCorrection,
    pub mixing: Mixing,
}

/// The flows of one state, for code that is not generic in the model.
pub(crate) trait Flows: Send {
    /// Each forcing's rates and pressure.
    fn rates(&self) -> &[ForcingRates];

    /// What the next step needs to know of the wells.
    fn well_heads(&self, medium: &Medium, connections: &Connections) -> Vec<f64>;

    /// A phase's flow, in the `state` that these are of. All ranks call it together.
    fn carrier(
        &self,
        domain: &Domain,
        passages: &Passages,
        medium: &Medium,
        connections: &Connections,
        state: &State,
        phase: usize,
    ) -> Carrier;

    /// The volume of a phase that leaves a row through a connection, m³/s.
    fn through_connection(&self, connection: &Connection, phase: usize) -> f64;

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
        Self {
            forcings: Forcings::new(),
            non_orthogonal: NonOrthogonalCorrection::default(),
            mixing: Mixing::default(),
        }
    }

    /// The flows at the start of an attempt, without solving it. All ranks call it together.
    pub fn at_start<K: Kernel<P, Model = M>>(attempt: &Attempt) -> Box<dyn Flows> {
        let (mut conditions, mut cells) = (Self::new(), CellTable::<P, K>::new());
        if attempt.domain.skew.is_some() || !M::IS_IMMISCIBLE {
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
        let Attempt { domain, medium, connections, .. } = *attempt;
        let Some(passages) = domain.passages.as_ref().filter(|_| !M::IS_IMMISCIBLE) else { return };
        self.update(attempt, attempt.start, cells);
        let (laws, mut mixing) = (&medium.laws(), Mixing::none(attempt, passages));
        // The initial pressure need not be one that the flow could have.
        let scale = f64::from(attempt.time > 0.0);
        for (index, solution) in medium.solutions.iter().enumerate().filter(|(_, each)| !each.spreading.is_none()) {
            let cell_in = |row: usize| cells.at(laws, row).constant();
            let carrier = self.carrier_of(domain, passages, connections, &cell_in, solution.solvent, scale);
            mixing.set(attempt, passages, index, &carrier);
        }
        self.forcings.mixing.clone_from(&mixing.of_connections);
        self.mixing = mixing;
    }

    /// A phase's flow between these cells, times a `scale`. All ranks call it together.
    fn carrier_of(
        &self,
        domain: &Domain,
        passages: &Passages,
        connections: &Connections,
        cell_in: &(dyn Fn(usize) -> Cell<P, 0> + Sync),
        phase: usize,
        scale: f64,
    ) -> Carrier {
        let across = domain.parallel.map(passages.of_parts.iter().enumerate(), |(index, own)| {
            let (transmissibilities, corrections) =
                (&domain.transmissibilities[index], self.non_orthogonal.of_part(domain, index));
            let rate = |(number, passage): (usize, &Passage)| {
                let [first, second] = &passage.rows().map(cell_in);
                let face = Face::new(scale * transmissibilities.of_crossing(number), corrections.of_crossing(number));
                M::phase_masses(&darcy::flow(face, first, second), first, second).value[phase]
            };
            own.iter().enumerate().map(rate).collect()
        });
        let through = connections.iter().map(|each| scale * self.forcings.phase_flows(each)[phase]).collect();
        let density = (0..domain.rows_with_ghosts()).map(|row| cell_in(row).density.value[phase]).collect();
        let mut carrier = Carrier { across, through, density, fluxes: Vec::new() };
        carrier.find_fluxes(domain, passages, connections);
        carrier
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

    fn carrier(
        &self,
        domain: &Domain,
        passages: &Passages,
        medium: &Medium,
        connections: &Connections,
        state: &State,
        phase: usize,
    ) -> Carrier {
        let laws = &medium.laws();
        let cells: Vec<Cell<P, 0>> =
            (0..domain.rows_with_ghosts()).map(|row| M::cell_in(laws, state, row).constant()).collect();
        self.carrier_of(domain, passages, connections, &|row| cells[row], phase, 1.0)
    }

    fn through_connection(&self, connection: &Connection, phase: usize) -> f64 {
        self.forcings.phase_flows(connection)[phase] / self.forcings.cells[connection.index].density.value[phase]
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
