//! The wells during a step. Each iterate's cells are gathered, and every rank solves every well for them.
//!
//! So a well's flows are functions of its cells alone. Only the head of fluid in it comes from the flows of the step
//! before, and the mean pressure for a reservoir rate from the start of this one, as in OPM Flow.

use alloc::{vec, vec::Vec};
use itertools::izip;

use super::flow::ConnectionFlow;
use super::open_well::OpenWell;
use super::schur::Elimination;
use super::wellbore::{ByPhase, Perforation, Wellbore};
use crate::lanes::Lanes;
use crate::parallel::Reduction;
use crate::problem::{Connection, Problem, State};
use crate::solver::attempt::Attempt;
use crate::solver::cell_table::CellTable;
use crate::solver::properties::CellProperties;

#[derive(Default)]
pub(super) struct Wells {
    pub all: Vec<OpenWell>,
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
            // These choices hold for the step, or a trace of a phase could turn them to and fro.
            let Wellbore { control, perforations, .. } = &mut well.bore;
            let named = problem.case.forcings[layout.forcing].well().and_then(|well| well.phase).map(ByPhase::unit);
            for each in perforations {
                each.drive = named.unwrap_or_else(|| each.flowing_phases(P, control.injected));
            }
            well.bore.settle_zero_limits();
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
        for (layout, well) in
            problem.wells().iter().zip(problem.case.forcings.iter().filter_map(|forcing| forcing.well()))
        {
            let perforation = |index: f64| Perforation {
                index,
                head: 0.0,
                pressure: 0.0,
                remainder: 0.0,
                capillary: Lanes::ZERO,
                drive: Lanes::ZERO,
                mobility: Lanes::ZERO,
                density: Lanes([1.0; _]),
            };
            let bore = Wellbore {
                control: problem.well_control(well, time, mean_pressure),
                allows_crossflow: well.allows_crossflow,
                perforations: layout.perforations.iter().map(|each| perforation(each.index.after(time))).collect(),
            };
            self.all.push(OpenWell::new(bore));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub fn of(&self, problem: &Problem, forcing: usize) -> &OpenWell {
        &self.all[forcing - problem.wells()[0].forcing]
    }

    /// For each connection of each well, the `width` numbers that `fill` gives of its row. All ranks get all.
    pub fn gather_rows(&self, problem: &Problem, width: usize, fill: &dyn Fn(usize, &mut [f64])) -> Vec<f64> {
        let mut starts = vec![0];
        self.all.iter().for_each(|well| starts.push(starts[starts.len() - 1] + well.bore.perforations.len()));
        let mut values = vec![0.0; width * starts[self.all.len()]];
        for connection in &problem.connections {
            let Some(number) = connection.forcing.checked_sub(problem.wells()[0].forcing) else { continue };
            fill(connection.row, &mut values[width * (starts[number] + connection.face)..][..width]);
        }
        problem.parallel.communicator().all_reduce(&mut values, Reduction::Sum);
        values
    }

    /// Gives every rank the cells of all connections.
    pub fn gather<const P: usize>(&mut self, problem: &Problem, state: &State) {
        let width = 2 + 3 * P;
        let values = self.gather_rows(problem, width, &|row, own| {
            let cell = CellProperties::<P>::new(problem, state, row);
            own[..2].copy_from_slice(&[cell.pressure, cell.remainder]);
            own[2..][..P].copy_from_slice(&*cell.mobility);
            own[2 + P..][..P].copy_from_slice(&*cell.density);
            own[2 + 2 * P..].copy_from_slice(&*cell.capillary);
        });
        for (perforation, own) in
            self.all.iter_mut().flat_map(|well| &mut well.bore.perforations).zip(values.chunks(width))
        {
            (perforation.pressure, perforation.remainder) = (own[0], own[1]);
            perforation.mobility[..P].copy_from_slice(&own[2..][..P]);
            perforation.density[..P].copy_from_slice(&own[2 + P..][..P]);
            perforation.capillary[..P].copy_from_slice(&own[2 + 2 * P..]);
        }
    }

    /// Solves each for a state.
    pub fn follow<const P: usize>(&mut self, problem: &Problem, state: &State) {
        if !problem.wells().is_empty() {
            self.gather::<P>(problem, state);
            self.all.iter_mut().for_each(OpenWell::solve);
            self.all.iter_mut().for_each(OpenWell::linearise);
        }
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
        cells: &CellTable<P>,
        flow_of: &dyn Fn(&Connection) -> ConnectionFlow<P>,
        system: &mut Elimination<N>,
    ) {
        let Some(first) = attempt.problem.wells().first() else { return };
        let mut connections = vec![Vec::new(); self.all.len()];
        for connection in attempt.problem.connections.iter().filter(|connection| connection.forcing >= first.forcing) {
            connections[connection.forcing - first.forcing].push(connection);
        }
        for (well, layout, own) in izip!(&self.all, attempt.problem.wells(), &connections) {
            well.eliminate(attempt, layout, own, cells, flow_of, system);
        }
    }
}
