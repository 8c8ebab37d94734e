//! One well during a step: its flows into its cells, and their part in Newton's system.

use alloc::vec::Vec;

use super::flow::ConnectionFlow;
use super::head::{self, Stretch};
use super::schur::{Elimination, ShareChange};
use super::wellbore::{ByPhase, Conductance, Mode, OperatingPoint, PRESSURE, Perforation, Response, Wellbore};
use crate::lanes::Lanes;
use crate::linear::SchurRow;
use crate::problem::{Connection, Problem, WellLayout};
use crate::solver::attempt::Attempt;
use crate::solver::cell_table::CellTable;
use crate::solver::equations::{self, by_unknowns, weights};
use crate::solver::fluids::Fluids;
use crate::solver::properties::CellProperties;

pub(super) struct OpenWell {
    pub bore: Wellbore,
    stretches: Vec<Stretch>,
    /// Whose pressure drives its flow.
    pub phase: usize,
    pub point: OperatingPoint,
    response: Response,
    /// The mode of the last iterate that was linearised.
    last_mode: Option<Mode>,
    /// Whether any such iterate of this step had it at its pressure.
    has_held: bool,
    /// False while it is in another mode than its control asks for.
    pub is_settled: bool,
    /// Whether its derivatives leave out what a cell's saturations do to the rate that is injected there.
    pub lags_injectivity: bool,
}

fn widened<const P: usize>(lanes: Lanes<P>, rest: f64) -> ByPhase {
    Lanes::of(|a| lanes.get(a).copied().unwrap_or(rest))
}

fn narrowed<const P: usize>(lanes: ByPhase) -> Lanes<P> {
    Lanes::of(|a| lanes[a])
}

impl OpenWell {
    pub fn new(bore: Wellbore, phase: usize) -> Self {
        let point = bore.stopped();
        Self {
            response: bore.response(&point),
            bore,
            stretches: Vec::new(),
            phase,
            point,
            last_mode: None,
            has_held: false,
            is_settled: true,
            lags_injectivity: false,
        }
    }

    /// 0 while it is shut, 1 for a producer, and more for each phase that it may inject.
    fn service(&self) -> f64 {
        if self.bore.control.is_shut() {
            0.0
        } else {
            self.bore.control.injected.map_or(1.0, |phase| 2.0 + phase as f64)
        }
    }

    /// From what [`Self::carry_heads`] gave after the step before. A well that has yet to flow as it does now gets a
    /// guess: its flows at fixed cells are no guide, as a slight change of head turns them round.
    pub fn take_heads(&mut self, problem: &Problem, layout: &WellLayout, carried: &[f64]) {
        if let [service, numbers @ ..] = carried
            && *service > 0.0
            && *service == self.service()
        {
            return self.set_heads(numbers.as_chunks().0.iter().copied().map(Stretch::from_numbers).collect());
        }
        let mut point = None;
        for _ in 0..2 {
            self.set_heads(
                head::weights(problem, layout, &self.bore, point.as_ref(), None)
                    .into_iter()
                    .map(Stretch::new)
                    .collect(),
            );
            point = self.bore.solve();
        }
    }

    fn set_heads(&mut self, stretches: Vec<Stretch>) {
        let mut head = 0.0;
        for (perforation, stretch) in self.bore.perforations.iter_mut().zip(&stretches) {
            head += stretch.weight;
            perforation.head = head;
        }
        self.stretches = stretches;
    }

    pub fn carry_heads(&self, problem: &Problem, layout: &WellLayout, carried: &mut Vec<f64>) {
        let weights = head::weights(problem, layout, &self.bore, Some(&self.point), Some(&self.point));
        carried.push(self.service());
        self.stretches
            .iter()
            .zip(weights)
            .for_each(|(stretch, weight)| carried.extend(stretch.towards(weight).numbers()));
    }

    /// For the cells that its bore has been given.
    pub fn solve(&mut self) {
        let wanted = self.bore.solve();
        (self.point, self.is_settled) = (wanted.unwrap_or_else(|| self.bore.stopped()), wanted.is_some());
        // On its rate or stopped, a well does not feel the pressure. Newton would leap from one to the other and
        // back, over the narrow range between them where it does.
        if let (Some(Mode::Rate(_)), Mode::Stopped) | (Some(Mode::Stopped), Mode::Rate(_)) =
            (self.last_mode, self.point.mode)
        {
            self.hold_pressure();
        }
    }

    pub fn hold_pressure(&mut self) {
        if let Some(pressure) = self.bore.control.pressure {
            (self.point, self.is_settled) = (self.bore.at_pressure(pressure), false);
        }
    }

    /// Takes its present mode as the one that the next system is built on.
    pub fn keep_mode(&mut self) {
        self.last_mode = Some(self.point.mode);
        self.has_held |= self.point.mode == Mode::Pressure;
    }

    /// If it has left its pressure in this step, the rise of the rock's that would just bring it back.
    pub fn overshoot(&self) -> Option<f64> {
        let pressure = self.bore.control.pressure.filter(|_| self.has_held)?;
        let is_closed = self.is_stopped() && !self.bore.allows_crossflow;
        Some(pressure - if is_closed { self.bore.opening_pressure() } else { self.point.level + self.point.rise })
    }

    pub fn linearise(&mut self) {
        self.response = self.bore.response(&self.point);
    }

    /// Whether the connection at this place along it is open.
    pub fn flows_through(&self, place: usize) -> bool {
        self.bore.conductance(&self.bore.perforations[place], &self.point).mass.sum() > 0.0
    }

    /// The volume that it brings in, m³/s, where nothing is compressible.
    pub fn inflow(&self) -> f64 {
        -self.point.rate * (self.point.at_head / self.bore.perforations[0].density).sum()
    }

    /// How far the rock's pressure must move in this direction, for it to meet its own.
    pub fn distance_to_pressure(&self, direction: f64) -> Option<f64> {
        let pressure = self.bore.control.pressure.filter(|_| !self.bore.control.is_idle())?;
        // A rising level stops an injector that flows, and starts a producer that does not.
        let is_ahead = self.is_stopped() == (self.bore.sign() * direction > 0.0);
        is_ahead.then(|| (pressure - self.point.level - self.point.rise).abs())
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

    /// `flow_of` gives a connection's flow in a second, with all its derivatives.
    pub fn eliminate<const P: usize, const N: usize>(
        &self,
        attempt: &Attempt,
        connections: &[&Connection],
        cells: &CellTable<P>,
        flow_of: &dyn Fn(&Connection) -> ConnectionFlow<P>,
        system: &mut Elimination<N>,
    ) {
        for shared in (0..if self.mixes() { P } else { 0 }).chain(self.is_floating().then_some(PRESSURE)) {
            let unknown = system.new_unknown();
            let response = narrowed::<P>(self.response.unknowns[shared]);
            for connection in connections {
                let (row, flow) = (connection.row, flow_of(connection));
                let by_shared = self.bore.derivatives(&self.bore.perforations[connection.face], &self.point)[shared];
                let effect =
                    equations::rows(weights(attempt.row_scale() * attempt.dt, &cells.at(row)), narrowed(by_shared));
                let by_saturation = Lanes::<P>::of(|b| (response * flow.by_saturation[b]).sum());
                let derivative = by_unknowns((response * flow.by_pressure).sum(), by_saturation);
                let by_all = f64::from(shared == PRESSURE);
                let share = ShareChange { connection: connection.index, by_all, ..ShareChange::default() };
                system.add_term(SchurRow { row, unknown, effect, derivative }, share);
            }
        }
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
        let fluids = Fluids::<P>::of(problem);
        let compressibility = fluids.density_derivative(cell.pressure) * cell.specific_volume;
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
                let by_mobility = if self.lags_injectivity { Lanes::ZERO } else { by_mobility };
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
