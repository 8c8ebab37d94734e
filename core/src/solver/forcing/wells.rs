//! The wells during a step. Each iterate's cells are gathered, and every rank solves every well for them.
//!
//! So a well's flows are functions of its cells alone, and it has no state for a checkpoint to hold. Only the head of
//! fluid in it, and the mean pressure for a reservoir rate, are those of the start of the step.

use alloc::{vec, vec::Vec};

use super::flow::ConnectionFlow;
use super::schur::{Elimination, ShareChange};
use super::wellbore::{ByPhase, Conductance, Mode, OperatingPoint, PRESSURE, Perforation, Response, Wellbore};
use crate::lanes::Lanes;
use crate::linear::SchurRow;
use crate::parallel::Reduction;
use crate::problem::{Connection, Control, Problem, State, WellLayout};
use crate::solver::attempt::Attempt;
use crate::solver::equations::{self, by_unknowns, weights};
use crate::solver::properties::{CellProperties, densities};

/// The head follows the flows, which follow the head.
const HEAD_ROUNDS: usize = 3;
/// Where only wells can hold the level of the pressure and none does, the Jacobian sees them leak this share.
const LEAK: f64 = 1e-7;

#[derive(Default)]
pub(super) struct Wells(Vec<OpenWell>);

pub(super) struct OpenWell {
    bore: Wellbore,
    /// Whose pressure drives its flow.
    phase: usize,
    pub point: OperatingPoint,
    response: Response,
    /// The mode of the last iterate that was linearised.
    last_mode: Option<Mode>,
    /// False while it is in another mode than its control asks for.
    is_settled: bool,
}

fn widened<const P: usize>(lanes: Lanes<P>, rest: f64) -> ByPhase {
    Lanes::of(|a| lanes.get(a).copied().unwrap_or(rest))
}

fn narrowed<const P: usize>(lanes: ByPhase) -> Lanes<P> {
    Lanes::of(|a| lanes[a])
}

impl Wells {
    pub fn begin<const P: usize>(&mut self, problem: &Problem, time: f64, start: &State) {
        if problem.wells.is_empty() {
            return;
        }
        self.open(problem, time, start);
        self.gather::<P>(problem, start);
        for (well, layout) in self.0.iter_mut().zip(&problem.wells) {
            if layout.perforations.iter().any(|perforation| perforation.depth != 0.0) {
                (0..HEAD_ROUNDS).for_each(|round| well.weigh_fluid(problem, layout, round > 0));
            }
        }
    }

    fn open(&mut self, problem: &Problem, time: f64, start: &State) {
        let weighted = problem.pore_volume.iter().zip(&start.pressure).map(|(volume, pressure)| volume * pressure);
        let mean_pressure = problem.parallel.sum([weighted.sum()])[0] / problem.total_pore_volume;
        self.0.clear();
        for (layout, well) in
            problem.wells.iter().zip(problem.case.forcings.iter().filter_map(|forcing| forcing.well()))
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
            let point = bore.stopped();
            let phase = well.phase.unwrap_or(problem.phases() - 1);
            self.0.push(OpenWell {
                response: bore.response(&point),
                bore,
                phase,
                point,
                last_mode: None,
                is_settled: true,
            });
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn of(&self, problem: &Problem, forcing: usize) -> &OpenWell {
        &self.0[forcing - problem.wells[0].forcing]
    }

    /// Gives every rank the cells of all connections.
    fn gather<const P: usize>(&mut self, problem: &Problem, state: &State) {
        let width = 2 + 2 * P;
        let mut starts = vec![0];
        self.0.iter().for_each(|well| starts.push(starts[starts.len() - 1] + well.bore.perforations.len()));
        let mut values = vec![0.0; width * starts[self.0.len()]];
        for connection in &problem.connections {
            let Some(number) = connection.forcing.checked_sub(problem.wells[0].forcing) else { continue };
            let cell = CellProperties::<P>::new(problem, state, connection.row);
            let own = &mut values[width * (starts[number] + connection.face)..][..width];
            own[..2].copy_from_slice(&[cell.pressure - cell.capillary[self.0[number].phase], cell.remainder]);
            own[2..][..P].copy_from_slice(&*cell.mobility);
            own[2 + P..].copy_from_slice(&*cell.density);
        }
        problem.parallel.communicator().all_reduce(&mut values, Reduction::Sum);
        for (perforation, own) in
            self.0.iter_mut().flat_map(|well| &mut well.bore.perforations).zip(values.chunks(width))
        {
            (perforation.pressure, perforation.remainder) = (own[0], own[1]);
            perforation.mobility[..P].copy_from_slice(&own[2..][..P]);
            perforation.density[..P].copy_from_slice(&own[2 + P..]);
        }
    }

    /// Solves each for a state.
    pub fn follow<const P: usize>(&mut self, problem: &Problem, controls: &[Control], state: &State) {
        if !self.0.is_empty() {
            self.gather::<P>(problem, state);
            self.solve(problem, controls);
        }
    }

    fn solve(&mut self, problem: &Problem, controls: &[Control]) {
        for well in &mut self.0 {
            let wanted = well.bore.solve();
            (well.point, well.is_settled) = (wanted.unwrap_or_else(|| well.bore.stopped()), wanted.is_some());
            // On its rate or stopped, a well does not feel the pressure. Newton would leap from one to the other and
            // back, over the narrow range between them where it does.
            if let (Some(Mode::Rate(_)), Mode::Stopped) | (Some(Mode::Stopped), Mode::Rate(_)) =
                (well.last_mode, well.point.mode)
            {
                well.hold_pressure();
            }
        }
        for (number, layout) in problem.wells.iter().enumerate() {
            let is_first = problem.wells[..number].iter().all(|earlier| earlier.compartment != layout.compartment);
            if let Some(compartment) = layout.compartment.filter(|_| is_first) {
                self.find_level(problem, controls, compartment);
            }
        }
        self.0.iter_mut().for_each(|well| well.response = well.bore.response(&well.point));
    }

    /// If the rates into a compartment that stores nothing do not balance, its pressure moves at once, until the
    /// first well meets its own. That well is held there.
    fn find_level(&mut self, problem: &Problem, controls: &[Control], compartment: u64) {
        let is_inside = |layout: &WellLayout| layout.compartment == Some(compartment);
        let wells = || self.0.iter().zip(&problem.wells).filter(|(_, layout)| is_inside(layout)).map(|(well, _)| well);
        if wells().any(|well| well.point.mode == Mode::Pressure) {
            return;
        }
        let others = problem.connections.iter().filter(|connection| connection.compartment == Some(compartment));
        let [given] =
            problem.parallel.sum([others.map(|each| problem.given_inflow(each, &controls[each.forcing])).sum()]);
        let inflow =
            |well: &OpenWell| -well.point.rate * (well.point.at_head / well.bore.perforations[0].density).sum();
        let net = given + wells().map(inflow).sum::<f64>();
        if net.abs() <= 1e-10 * wells().map(|well| inflow(well).abs()).sum::<f64>() {
            return;
        }
        let distance = |well: &OpenWell| {
            let pressure = well.bore.control.pressure.filter(|_| !well.bore.control.is_idle())?;
            // A rising level stops an injector that flows, and starts a producer that does not.
            let is_ahead = (well.point.mode == Mode::Stopped) == (well.bore.sign() * net > 0.0);
            is_ahead.then(|| (pressure - well.point.level - well.point.rise).abs())
        };
        let inside = self.0.iter_mut().zip(&problem.wells).filter(|(_, layout)| is_inside(layout));
        let nearest = inside.filter_map(|(well, _)| Some((distance(well)?, well))).min_by(|a, b| a.0.total_cmp(&b.0));
        nearest.into_iter().for_each(|(_, well)| well.hold_pressure());
    }

    /// Takes the present modes as those that the next system is built on.
    pub fn keep_modes(&mut self) {
        self.0.iter_mut().for_each(|well| well.last_mode = Some(well.point.mode));
    }

    pub fn are_settled(&self) -> bool {
        self.0.iter().all(|well| well.is_settled)
    }

    /// `flow_of` gives a connection's flow in a second, with all its derivatives.
    pub fn eliminate<const P: usize, const N: usize>(
        &self,
        attempt: &Attempt,
        cells: &[CellProperties<P>],
        flow_of: &dyn Fn(&Connection) -> ConnectionFlow<P>,
        system: &mut Elimination<N>,
    ) {
        let problem = attempt.problem;
        for (well, layout) in self.0.iter().zip(&problem.wells) {
            let own = || problem.connections.iter().filter(|connection| connection.forcing == layout.forcing);
            for shared in (0..P).filter(|_| well.mixes()).chain(well.is_floating().then_some(PRESSURE)) {
                let unknown = system.new_unknown();
                let response = narrowed::<P>(well.response.unknowns[shared]);
                for connection in own() {
                    let (row, flow) = (connection.row, flow_of(connection));
                    let by_shared =
                        well.bore.derivatives(&well.bore.perforations[connection.face], &well.point)[shared];
                    let effect =
                        equations::rows(weights(attempt.row_scale() * attempt.dt, &cells[row]), narrowed(by_shared));
                    let by_saturation = Lanes::<P>::of(|b| (response * flow.by_saturation[b]).sum());
                    let derivative = by_unknowns((response * flow.by_pressure).sum(), by_saturation);
                    let by_all = f64::from(shared == PRESSURE);
                    let share = ShareChange { connection: connection.index, by_all, ..ShareChange::default() };
                    system.add_term(SchurRow { row, unknown, effect, derivative }, share);
                }
            }
            for connection in own().filter(|_| layout.compartment.is_some() && well.point.mode != Mode::Pressure) {
                let leak = LEAK * attempt.row_scale() * attempt.dt * connection.transmissibility;
                let mut block = [[0.0; N]; N];
                block[0] = equations::rows(Lanes([leak; P]), cells[connection.row].mobility);
                system.add_to_row(connection.row, &block, &[0.0; N]);
            }
        }
    }
}

impl OpenWell {
    fn hold_pressure(&mut self) {
        if let Some(pressure) = self.bore.control.pressure {
            (self.point, self.is_settled) = (self.bore.at_pressure(pressure), false);
        }
    }

    /// Whether its pressure follows its cells'.
    fn is_floating(&self) -> bool {
        self.point.mode != Mode::Pressure && (self.point.mode != Mode::Stopped || self.point.has_crossflow)
    }

    /// Whether what some connections produce goes back into the rock through others.
    fn mixes(&self) -> bool {
        let injects = |each: &Perforation| self.bore.conductance(each, &self.point).specific_volume.is_some();
        let count = self.bore.perforations.iter().filter(|each| injects(each)).count();
        self.point.has_crossflow && count > 0 && count < self.bore.perforations.len()
    }

    /// Sets each connection's head, from the density of what passes on the way to it.
    fn weigh_fluid(&mut self, problem: &Problem, layout: &WellLayout, is_solved: bool) {
        let count = layout.perforations.len();
        let (mut passing, mut gross, mut densities) = (ByPhase::ZERO, 0.0, vec![0.0; count]);
        let standing = self.bore.standing_fluid(&self.bore.perforations);
        for (k, perforation) in self.bore.perforations.iter().enumerate().rev() {
            let Conductance { mass, drawdown, .. } = self.bore.conductance(perforation, &self.point);
            passing += mass * drawdown;
            gross += mass.sum() * drawdown.abs();
            let is_flowing = is_solved && passing.abs().sum() > 1e-9 * gross;
            let mixture = if is_flowing { passing.abs() / passing.abs().sum() } else { standing };
            let above = self.bore.perforations[k.saturating_sub(1)];
            let pressure = match is_solved {
                true => self.point.level + self.point.rise + perforation.head.midpoint(above.head),
                false => perforation.pressure.midpoint(above.pressure),
            };
            let volume =
                |a: usize| mixture[a] / problem.fluids[a].density.at(pressure).max(1e-3 * perforation.density[a]);
            densities[k] = 1.0 / (0..problem.phases()).map(volume).sum::<f64>();
        }
        let (mut head, mut depth) = (0.0, 0.0);
        for (k, perforation) in self.bore.perforations.iter_mut().enumerate() {
            head += densities[k]
                * (layout.perforations[k].depth - core::mem::replace(&mut depth, layout.perforations[k].depth));
            perforation.head = head;
        }
        self.point = self.bore.solve().unwrap_or_else(|| self.bore.stopped());
    }

    /// What leaves a cell in `dt`. Its derivatives are at a fixed pressure and mixture in the well.
    pub fn flow<const P: usize>(
        &self,
        problem: &Problem,
        connection: &Connection,
        dt: f64,
        cell: &CellProperties<P>,
    ) -> ConnectionFlow<P> {
        let perforation = Perforation {
            pressure: cell.pressure - cell.capillary[self.phase],
            remainder: cell.remainder,
            mobility: widened(cell.mobility, 0.0),
            density: widened(cell.density, 1.0),
            ..self.bore.perforations[connection.face]
        };
        let Conductance { mass, drawdown, specific_volume } = self.bore.conductance(&perforation, &self.point);
        let by_drop = narrowed::<P>(mass) * dt;
        let fluids = densities::<P>(problem);
        let compressibility = fluids.derivative(cell.pressure) * cell.specific_volume;
        let mobility_growth = fluids.mobility_growth(cell.pressure);
        let is_open = self.bore.is_open(drawdown, &self.point);
        let by_mobility = cell.mobility_derivative * (dt * drawdown * if is_open { perforation.index } else { 0.0 });
        let mixture = narrowed::<P>(self.point.mixture);
        let (growth, mut by_saturation): (Lanes<P>, [Lanes<P>; P]) = match specific_volume {
            None => (
                compressibility + mobility_growth,
                core::array::from_fn(|b| Lanes::unit(b) * cell.density * by_mobility),
            ),
            Some(volume) => {
                let through_mobility =
                    (cell.mobility * mobility_growth).sum() / cell.mobility.sum().max(f64::MIN_POSITIVE);
                let through_density = (mixture * cell.specific_volume * compressibility).sum() / volume;
                (
                    Lanes([through_mobility + through_density; P]),
                    core::array::from_fn(|b| mixture * (by_mobility[b] / volume)),
                )
            }
        };
        by_saturation[self.phase] = by_saturation[self.phase] - by_drop * cell.capillary_derivative[self.phase];
        ConnectionFlow {
            mass: by_drop * drawdown,
            by_pressure: by_drop * (growth * drawdown + 1.0),
            by_saturation,
            by_drop,
        }
    }

    /// The same flow, with the derivatives of the whole well's.
    pub fn in_total<const P: usize>(&self, flow: ConnectionFlow<P>) -> ConnectionFlow<P> {
        let in_total = |change: Lanes<P>| narrowed(self.response.in_total(widened(change, 0.0)));
        ConnectionFlow {
            by_pressure: in_total(flow.by_pressure),
            by_saturation: flow.by_saturation.map(in_total),
            ..flow
        }
    }

    pub fn is_stopped(&self) -> bool {
        self.point.mode == Mode::Stopped
    }
}
