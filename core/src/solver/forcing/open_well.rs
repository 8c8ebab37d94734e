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
    pub point: OperatingPoint,
    response: Response,
    /// False while no pressure gives it its rate.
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
    pub fn new(bore: Wellbore) -> Self {
        let point = bore.stopped();
        Self {
            response: bore.response(&point),
            bore,
            stretches: Vec::new(),
            point,
            is_settled: true,
            lags_injectivity: false,
        }
    }

    /// 0 while it is shut. Otherwise it differs for a producer, for each phase injected, and for each datum.
    fn service(&self) -> f64 {
        let control = &self.bore.control;
        let code = control.injected.map_or(1, |phase| 2 + phase) + (2 + crate::MAX_PHASES) * control.datum_moves;
        if control.is_shut() { 0.0 } else { code as f64 }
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
            let weights = head::weights(problem, layout, &self.bore, point.as_ref(), None);
            self.set_heads(weights.into_iter().map(Stretch::new).collect());
            point = self.bore.solve();
        }
        if point.is_none_or(|point| point.mode == Mode::Stopped) {
            let weights = (0..self.stretches.len()).map(|k| head::still_weight(problem, layout, &self.bore, k));
            self.set_heads(weights.map(Stretch::new).collect());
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
    }

    pub fn linearise(&mut self) {
        self.response = self.bore.response(&self.point);
    }

    /// By its linear model, for these changes of its cells' pressures.
    pub fn pressure_change(&self, changes: &[f64]) -> f64 {
        let flows = self.bore.perforations.iter().map(|each| self.bore.conductance(each, &self.point).mass);
        flows.zip(changes).map(|(mass, change)| (self.response.unknowns[PRESSURE] * mass).sum() * change).sum()
    }

    /// Whether the connection at this place along it is open.
    pub fn flows_through(&self, place: usize) -> bool {
        self.bore.conductance(&self.bore.perforations[place], &self.point).mass.sum() > 0.0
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
        layout: &WellLayout,
        connections: &[&Connection],
        cells: &CellTable<P>,
        flow_of: &dyn Fn(&Connection) -> ConnectionFlow<P>,
        system: &mut Elimination<N>,
    ) {
        let mut compartments: Vec<Option<usize>> = layout.perforations.iter().map(|each| each.compartment).collect();
        compartments.sort_unstable();
        compartments.dedup();
        for shared in (0..if self.mixes() { P } else { 0 }).chain(self.is_floating().then_some(PRESSURE)) {
            let (unknown, first_group) = system.new_unknown(compartments.len());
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
                let group = first_group
                    + compartments.partition_point(|&each| each < layout.perforations[connection.face].compartment);
                system.add_term(SchurRow { row, unknown, group, effect, derivative }, share);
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
            pressure: cell.pressure,
            remainder: cell.remainder,
            capillary: widened(cell.capillary, 0.0),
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
        (0..P).for_each(|b| by_saturation[b] += by_drop * (-perforation.drive[b] * cell.capillary_derivative[b]));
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
