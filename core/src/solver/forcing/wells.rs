//! The wells during a step. Each iterate's cells are gathered, and every rank solves every well for them.
//!
//! So a well's flows are functions of its cells alone. Only the head of fluid in it comes from the flows of the step
//! before, and the mean pressure for a reservoir rate from the start of this one, as in OPM Flow.

use alloc::{vec, vec::Vec};

use super::flow::ConnectionFlow;
use super::levels::{self, Pin};
use super::open_well::OpenWell;
use super::schur::Elimination;
use super::wellbore::{Perforation, Wellbore};
use crate::lanes::Lanes;
use crate::parallel::Reduction;
use crate::problem::{Connection, Control, Problem, State};
use crate::solver::attempt::Attempt;
use crate::solver::cell_table::CellTable;
use crate::solver::properties::CellProperties;

#[derive(Default)]
pub(super) struct Wells {
    all: Vec<OpenWell>,
    pins: Vec<Pin>,
    /// Whether the next state is the start of the step, which shows each well in the mode that its control asks for.
    is_at_start: bool,
}

impl Wells {
    /// `heads` are what [`Self::heads`] gave after the step before, if there was one.
    pub fn begin<const P: usize>(&mut self, problem: &Problem, time: f64, start: &State, mut heads: &[f64]) {
        if problem.wells().is_empty() {
            return;
        }
        self.open(problem, time, start);
        self.gather::<P>(problem, start);
        for (well, layout) in self.all.iter_mut().zip(problem.wells()) {
            well.take_heads(problem, layout, heads.split_off(..layout.carried_numbers()).unwrap_or_default());
        }
    }

    /// What the next step needs to know of them.
    pub fn heads(&self, problem: &Problem) -> Vec<f64> {
        let mut carried = Vec::new();
        self.all.iter().zip(problem.wells()).for_each(|(well, layout)| well.carry_heads(problem, layout, &mut carried));
        carried
    }

    fn open(&mut self, problem: &Problem, time: f64, start: &State) {
        let weighted = problem.pore_volume.iter().zip(&start.pressure).map(|(volume, pressure)| volume * pressure);
        let mean_pressure = problem.parallel.sum([weighted.sum()])[0] / problem.total_pore_volume;
        self.all.clear();
        self.is_at_start = true;
        for (layout, well) in
            problem.wells().iter().zip(problem.case.forcings.iter().filter_map(|forcing| forcing.well()))
        {
            let perforation = |index: f64| Perforation {
                index,
                head: 0.0,
                pressure: 0.0,
                remainder: 0.0,
                mobility: Lanes::ZERO,
                density: Lanes([1.0; _]),
            };
            let bore = Wellbore {
                control: problem.well_control(well, time, mean_pressure),
                allows_crossflow: well.allows_crossflow,
                perforations: layout.perforations.iter().map(|each| perforation(each.index.after(time))).collect(),
            };
            self.all.push(OpenWell::new(bore, well.phase.unwrap_or(problem.phases() - 1)));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub fn of(&self, problem: &Problem, forcing: usize) -> &OpenWell {
        &self.all[forcing - problem.wells()[0].forcing]
    }

    /// Gives every rank the cells of all connections.
    fn gather<const P: usize>(&mut self, problem: &Problem, state: &State) {
        let width = 2 + 2 * P;
        let mut starts = vec![0];
        self.all.iter().for_each(|well| starts.push(starts[starts.len() - 1] + well.bore.perforations.len()));
        let mut values = vec![0.0; width * starts[self.all.len()]];
        for connection in &problem.connections {
            let Some(number) = connection.forcing.checked_sub(problem.wells()[0].forcing) else { continue };
            let cell = CellProperties::<P>::new(problem, state, connection.row);
            let own = &mut values[width * (starts[number] + connection.face)..][..width];
            own[..2].copy_from_slice(&[cell.pressure - cell.capillary[self.all[number].phase], cell.remainder]);
            own[2..][..P].copy_from_slice(&*cell.mobility);
            own[2 + P..].copy_from_slice(&*cell.density);
        }
        problem.parallel.communicator().all_reduce(&mut values, Reduction::Sum);
        for (perforation, own) in
            self.all.iter_mut().flat_map(|well| &mut well.bore.perforations).zip(values.chunks(width))
        {
            (perforation.pressure, perforation.remainder) = (own[0], own[1]);
            perforation.mobility[..P].copy_from_slice(&own[2..][..P]);
            perforation.density[..P].copy_from_slice(&own[2 + P..]);
        }
    }

    /// Solves each for a state.
    pub fn follow<const P: usize>(&mut self, problem: &Problem, controls: &[Control], state: &State) {
        if !problem.wells().is_empty() {
            self.gather::<P>(problem, state);
            self.all.iter_mut().for_each(OpenWell::solve);
            if !core::mem::take(&mut self.is_at_start) {
                self.pins = levels::find(problem, controls, &mut self.all);
            }
            self.all.iter_mut().for_each(OpenWell::linearise);
        }
    }

    /// Takes the present modes as those that the next system is built on.
    pub fn keep_modes(&mut self) {
        self.all.iter_mut().for_each(OpenWell::keep_mode);
    }

    pub fn lag_injectivity(&mut self, lags: bool) {
        self.all.iter_mut().for_each(|well| well.lags_injectivity = lags);
    }

    pub fn are_settled(&self) -> bool {
        self.all.iter().all(|well| well.is_settled)
    }

    /// `flow_of` gives a connection's flow in a second, with all its derivatives.
    pub fn eliminate<const P: usize, const N: usize>(
        &self,
        attempt: &Attempt,
        state: &State,
        cells: &CellTable<P>,
        flow_of: &dyn Fn(&Connection) -> ConnectionFlow<P>,
        system: &mut Elimination<N>,
    ) {
        let Some(first) = attempt.problem.wells().first() else { return };
        let mut connections = vec![Vec::new(); self.all.len()];
        for connection in attempt.problem.connections.iter().filter(|connection| connection.forcing >= first.forcing) {
            connections[connection.forcing - first.forcing].push(connection);
        }
        self.all.iter().zip(&connections).for_each(|(well, own)| well.eliminate(attempt, own, cells, flow_of, system));
        for &Pin { well, place, rise } in &self.pins {
            for Connection { row, .. } in connections[well].iter().filter(|connection| connection.face == place) {
                system.pin(attempt, *row, rise.unwrap_or_else(|| attempt.start.pressure_above(state, *row)));
            }
        }
    }
}
