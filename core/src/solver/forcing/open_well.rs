//! One well during a step: its flows into its cells, and their part in Newton's system.

use alloc::vec::Vec;

use super::head::{self, Segment};
use super::response::{PRESSURE, Response};
use super::shared::{SharedTerm, SharedUnknowns};
use super::wellbore::{Mode, OperatingPoint, WellCell, Wellbore};
use crate::ad::Duals;
use crate::lanes::Lanes;
use crate::problem::{Connection, Medium, WellLayout};
use crate::solver::model::{Cell, Model};

pub(super) struct OpenWell {
    pub bore: Wellbore,
    segments: Vec<Segment>,
    pub point: OperatingPoint,
    response: Response,
    /// False while no pressure gives it its rate.
    pub is_settled: bool,
}

impl OpenWell {
    pub fn new(bore: Wellbore) -> Self {
        Self { point: bore.stopped(), response: Response::NONE, bore, segments: Vec::new(), is_settled: true }
    }

    /// 0 while it is shut. Otherwise it differs for a producer, for each phase injected, and for each datum.
    fn service(&self) -> f64 {
        let control = &self.bore.control;
        let code = control.injected.map_or(1, |phase| 2 + phase) + (2 + crate::MAX_PHASES) * control.datum_moves;
        if control.is_shut() { 0.0 } else { code as f64 }
    }

    /// Takes what [`Self::next_heads`] gave after the step before. A well that has yet to flow as it does now gets a
    /// guess: its flows at fixed cells are no guide, as a slight change of head turns them round.
    pub fn take_heads(&mut self, medium: &Medium, layout: &WellLayout, carried: &[f64]) {
        if let [service, numbers @ ..] = carried
            && *service > 0.0
            && *service == self.service()
        {
            return self.set_heads(numbers.as_chunks().0.iter().copied().map(Segment::from_numbers).collect());
        }
        let mut point = None;
        for _ in 0..2 {
            let weights = head::weights(medium, layout, &self.bore, point.as_ref(), None);
            self.set_heads(weights.into_iter().map(Segment::new).collect());
            point = self.bore.solve();
        }
        if point.is_none_or(|point| point.mode == Mode::Stopped) {
            let weights =
                (0..self.segments.len()).map(|k| head::still_weight(medium.fluids.len(), layout, &self.bore, k));
            self.set_heads(weights.map(Segment::new).collect());
        }
    }

    fn set_heads(&mut self, segments: Vec<Segment>) {
        let mut head = 0.0;
        for (perforation, segment) in self.bore.perforations.iter_mut().zip(&segments) {
            head += segment.weight;
            perforation.head = head;
        }
        self.segments = segments;
    }

    /// The numbers from which the next step takes the weight of the fluid in it.
    pub fn next_heads(&self, medium: &Medium, layout: &WellLayout) -> impl Iterator<Item = f64> {
        let weights = head::weights(medium, layout, &self.bore, Some(&self.point), Some(&self.point));
        let next = self.segments.iter().zip(weights).flat_map(|(segment, weight)| segment.towards(weight).numbers());
        [self.service()].into_iter().chain(next)
    }

    /// Finds its operating point, for the cells that its bore has been given.
    pub fn solve(&mut self) {
        let wanted = self.bore.solve();
        (self.point, self.is_settled) = (wanted.unwrap_or_else(|| self.bore.stopped()), wanted.is_some());
        self.response = Response::new(&self.bore, &self.point);
    }

    /// The change of its pressure by its linear model, for these changes of its cells' pressures.
    pub fn pressure_change(&self, changes: &[f64]) -> f64 {
        let conductances =
            self.bore.perforations.iter().map(|each| self.bore.inflow(each, &self.point).conductance.value);
        conductances.zip(changes).map(|(each, change)| (self.response.unknowns[PRESSURE] * each).sum() * change).sum()
    }

    /// Whether the connection at this place along it is open.
    pub fn flows_through(&self, place: usize) -> bool {
        self.bore.inflow(&self.bore.perforations[place], &self.point).conductance.value.sum() > 0.0
    }

    /// Whether its pressure moves with its cells'.
    fn is_floating(&self) -> bool {
        self.point.mode != Mode::Pressure && (self.point.mode != Mode::Stopped || self.point.has_crossflow)
    }

    /// Whether what some connections produce goes back into the rock through others.
    fn mixes(&self) -> bool {
        let count = self.bore.perforations.iter().filter(|each| self.bore.inflow(each, &self.point).injects).count();
        self.point.has_crossflow && count > 0 && count < self.bore.perforations.len()
    }

    /// What leaves a cell, kg/s. Its derivatives are at a fixed pressure and mixture in the well.
    pub fn flow<const P: usize, M: Model<P>>(
        &self,
        connection: &Connection,
        cell: &Cell<P, P>,
        lags_injectivity: bool,
    ) -> Duals<P, P> {
        let (perforation, point) = (&self.bore.perforations[connection.face], &self.point);
        let mut cell = WellCell::of::<M>(cell, perforation.drive.resized(0.0));
        if lags_injectivity {
            cell.total_mobility = cell.total_mobility.value.into();
        }
        let mixture = Duals::constant(point.mixture.resized(0.0));
        self.bore.inflow_of(perforation, point, &cell, point.rise.into(), mixture).mass()
    }

    /// A connection's flow, with the derivatives of the whole well's.
    pub fn in_total<const P: usize>(&self, flow: Duals<P, P>) -> Duals<P, P> {
        Duals::new(flow.value, |k| self.response.in_total(flow.derivatives[k].resized(0.0)).resized(0.0))
    }

    /// Adds its mixture and its pressure, where they matter. `flows` are those of all connections.
    pub fn linearise<const P: usize>(
        &self,
        layout: &WellLayout,
        own: &[&Connection],
        flows: &[Duals<P, P>],
        shared: &mut SharedUnknowns<P>,
    ) {
        let mut compartments: Vec<Option<usize>> = layout.perforations.iter().map(|each| each.compartment).collect();
        compartments.sort_unstable();
        compartments.dedup();
        for variable in (0..if self.mixes() { P } else { 0 }).chain(self.is_floating().then_some(PRESSURE)) {
            let (unknown, first_group) = shared.add(compartments.len());
            for &&Connection { index, face, .. } in own {
                shared.terms.push(SharedTerm {
                    connection: index,
                    unknown,
                    group: first_group
                        + compartments.partition_point(|&each| each < layout.perforations[face].compartment),
                    derivative: (flows[index] * self.response.unknowns[variable].resized::<P>(0.0)).sum().derivatives,
                    offset: Lanes::ZERO,
                    by_own: Lanes::ZERO,
                    by_unknown: Response::flow(&self.bore, face, &self.point).derivatives[variable].resized(0.0),
                });
            }
        }
    }
}
