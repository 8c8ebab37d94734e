//! What the fluxes of a state depend on, beyond the cells to either side of them: the controls of
//! the boundaries and sources, and the non-orthogonal correction.

use alloc::vec::Vec;

use super::cell_table::CellTable;
use super::forcing::{ConnectionFlow, Forcings, Reading};
use super::non_orthogonal::NonOrthogonalCorrection;
use super::properties::CellProperties;
use crate::problem::{Connection, Problem, State};

#[derive(Default)]
pub(crate) struct Conditions {
    pub(super) forcings: Forcings,
    pub(super) non_orthogonal: NonOrthogonalCorrection,
}

impl Conditions {
    /// Those of a state, under the controls that hold after a time.
    pub(super) fn of<const P: usize>(problem: &Problem, time: f64, state: &State) -> Self {
        let mut conditions = Self::default();
        let cells = problem.skewed().map(|_| {
            let mut cells = CellTable::<P>::new(problem);
            cells.update(problem, state);
            cells
        });
        conditions.begin(problem, time, state, &[], cells.as_ref());
        cells.iter().for_each(|cells| conditions.correct(problem, cells));
        conditions
    }

    /// Sets up a step that starts at `time`, in `start`. Only the non-orthogonal correction needs its `cells`,
    /// and it is not yet [made](Self::correct).
    pub(super) fn begin<const P: usize>(
        &mut self,
        problem: &Problem,
        time: f64,
        start: &State,
        well_heads: &[f64],
        cells: Option<&CellTable<P>>,
    ) {
        self.forcings.begin::<P>(problem, time, start, well_heads);
        if let Some((skew, cells)) = problem.skewed().zip(cells) {
            self.non_orthogonal.begin(problem, skew, cells);
        }
        self.forcings.follow::<P>(problem, start);
    }

    /// Brings all up to date with a state, whose ghosts must be.
    pub(super) fn follow<const P: usize>(&mut self, problem: &Problem, state: &State, cells: &CellTable<P>) {
        self.forcings.follow::<P>(problem, state);
        self.correct(problem, cells);
    }

    /// Makes the non-orthogonal correction, in the state that the forcings have followed.
    pub(super) fn correct<const P: usize>(&mut self, problem: &Problem, cells: &CellTable<P>) {
        if let Some(skew) = problem.skewed() {
            self.non_orthogonal.follow(problem, skew, &self.forcings, cells);
        }
    }

    /// As [`Self::follow`], but that the corrections between rows are left as they were.
    pub(super) fn follow_at_connections<const P: usize>(&mut self, problem: &Problem, state: &State) {
        self.forcings.follow::<P>(problem, state);
        if let Some(skew) = problem.skewed() {
            self.non_orthogonal.follow_at_connections::<P>(problem, skew, &self.forcings, state);
        }
    }

    /// What the next step needs to know of the wells.
    pub fn well_heads(&self, problem: &Problem) -> Vec<f64> {
        self.forcings.well_heads(problem)
    }

    /// Whether [`Self::follow`] does anything.
    pub(super) fn follows_state(&self, problem: &Problem) -> bool {
        problem.skewed().is_some() || self.forcings.follows_state()
    }

    /// What leaves a cell through a connection in `dt`.
    pub(super) fn flow<const P: usize>(
        &self,
        problem: &Problem,
        connection: &Connection,
        dt: f64,
        cell: &CellProperties<P>,
    ) -> ConnectionFlow<P> {
        self.forcings.flow(problem, connection, dt, self.non_orthogonal.at_connection(connection), cell)
    }

    /// The same in a state, with the derivatives of its forcing's whole flow.
    pub(super) fn flow_in_total<const P: usize>(
        &self,
        problem: &Problem,
        connection: &Connection,
        dt: f64,
        state: &State,
    ) -> ConnectionFlow<P> {
        self.forcings.flow_in_total(problem, connection, dt, self.non_orthogonal.at_connection(connection), state)
    }

    /// Reads every forcing, from the cell in each row. All ranks call it together.
    pub(super) fn read<const P: usize>(
        &self,
        problem: &Problem,
        cell_in: &dyn Fn(usize) -> CellProperties<P>,
        readings: &mut Vec<Reading>,
    ) {
        self.forcings.read(problem, &|connection| self.non_orthogonal.at_connection(connection), cell_in, readings);
    }
}
