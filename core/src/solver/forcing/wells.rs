//! The wells during a step. Each iterate's cells are gathered, and every rank solves every well for them.
//!
//! So a well's flows are functions of its cells alone. Only the head of fluid in it comes from the flows of the step
//! before, and the mean pressure for a reservoir rate from the start of this one, as in OPM Flow.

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

/// Flows that a millionth of this drives are rounding, and say nothing of what is in a well. In Pa.
const LEAST_DRAWDOWN: f64 = 1.0;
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
    /// `heads` are what [`Self::heads`] gave after the step before, if there was one.
    pub fn begin<const P: usize>(&mut self, problem: &Problem, time: f64, start: &State, mut heads: &[f64]) {
        if problem.wells.is_empty() {
            return;
        }
        self.open(problem, time, start);
        self.gather::<P>(problem, start);
        for (well, layout) in self.0.iter_mut().zip(&problem.wells) {
            match heads.split_off(..1 + layout.perforations.len()) {
                Some([service, heads @ ..]) if *service > 0.0 && *service == well.service() => well.set_heads(heads),
                _ => well.guess_heads(problem, layout),
            }
        }
    }

    /// For each well, what it does and then the heads that its present flows give.
    pub fn heads(&self, problem: &Problem) -> Vec<f64> {
        let mut all = Vec::new();
        for (well, layout) in self.0.iter().zip(&problem.wells) {
            all.push(well.service());
            all.extend(well.weigh_fluid(problem, layout, Some(&well.point), true));
        }
        all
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

    /// 0 while it is shut, 1 for a producer, and more for each phase that it may inject.
    fn service(&self) -> f64 {
        if self.bore.control.is_shut() {
            0.0
        } else {
            self.bore.control.injected.map_or(1.0, |phase| 2.0 + phase as f64)
        }
    }

    fn set_heads(&mut self, heads: &[f64]) {
        self.bore.perforations.iter_mut().zip(heads).for_each(|(perforation, &head)| perforation.head = head);
    }

    /// For a well that has yet to flow. Flows at fixed cells are no guide: a slight change of head turns them round.
    fn guess_heads(&mut self, problem: &Problem, layout: &WellLayout) {
        if layout.perforations.iter().any(|perforation| perforation.depth != 0.0) {
            self.set_heads(&self.weigh_fluid(problem, layout, None, false));
            self.set_heads(&self.weigh_fluid(problem, layout, self.bore.solve().as_ref(), false));
        }
    }

    /// Each connection's head, from the density of what passes on the way to it. Without a point, that is at the
    /// cells' pressures. Unless it is `by_flows`, it is what an even drawdown would bring.
    fn weigh_fluid(
        &self,
        problem: &Problem,
        layout: &WellLayout,
        point: Option<&OperatingPoint>,
        by_flows: bool,
    ) -> Vec<f64> {
        let perforations = &self.bore.perforations;
        let mut heads = vec![0.0; perforations.len()];
        let (mut passing, mut below, mut gross) = (ByPhase::ZERO, ByPhase::ZERO, 0.0);
        let in_all = self.bore.standing_fluid();
        for (k, perforation) in perforations.iter().enumerate().rev() {
            let Conductance { mass, drawdown, .. } = self.bore.conductance(perforation, &self.point);
            passing += mass * drawdown;
            gross += mass.sum() * (drawdown.abs() + LEAST_DRAWDOWN);
            below += perforation.mobility * perforation.density * perforation.index;
            let mixture = match self.bore.control.injected {
                _ if by_flows && passing.abs().sum() > 1e-6 * gross => passing.abs(),
                None if below.sum() > 0.0 => below,
                _ => in_all,
            };
            let above = perforations[k.saturating_sub(1)];
            let pressure = point.map_or(perforation.pressure.midpoint(above.pressure), |point| {
                point.level + point.rise + perforation.head.midpoint(if k > 0 { above.head } else { 0.0 })
            });
            let volume =
                |a: usize| mixture[a] / problem.fluids[a].density.at(pressure).max(1e-3 * perforation.density[a]);
            let fall = layout.perforations[k].depth - if k > 0 { layout.perforations[k - 1].depth } else { 0.0 };
            heads[k] = fall * mixture.sum() / (0..problem.phases()).map(volume).sum::<f64>();
        }
        (1..heads.len()).for_each(|k| heads[k] += heads[k - 1]);
        heads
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
