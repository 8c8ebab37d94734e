//! What a tracer's rows exchange with each other and with the forcings, by the monotone scheme: values from upstream,
//! and two points for each face.

use alloc::{vec, vec::Vec};
use itertools::izip;

use super::{FlowStep, Setting};
use crate::problem::{Connection, Passage};
use crate::solver::carrier::{Spread, less_upwinding, outwards};

/// All are in kg/s.
#[derive(Clone, Copy)]
pub(super) struct Coupling {
    /// Of the phase, from the passage's first row to its second.
    pub rate: f64,
    /// The part of the [`Spread`]'s conductance that the scheme has.
    pub conductance: f64,
    pub spread: Spread,
}

/// Sums over a row's passages and connections, kg/s.
#[derive(Clone, Copy, Default)]
pub(super) struct RowSums {
    pub inflow: f64,
    pub outflow: f64,
    pub conductance: f64,
}

pub(super) struct Exchange<'a> {
    pub setting: Setting<'a>,
    pub step: &'a FlowStep<'a>,
    /// For each passage of each part.
    pub couplings: Vec<Vec<Coupling>>,
    /// Each connection's conductance to diffusion and dispersion, kg/s.
    pub conductances: Vec<f64>,
    pub rows: Vec<RowSums>,
}

impl Coupling {
    /// What leaves the row at one end for each unit of its own concentration, kg/s.
    pub fn out_of(&self, end: usize) -> f64 {
        outwards(self.rate, end).max(0.0) + self.conductance
    }

    /// The tracer's rate from the first row to the second, kg/s.
    pub fn flux(&self, [first, second]: [f64; 2]) -> f64 {
        self.rate * if self.rate > 0.0 { first } else { second } + self.conductance * (first - second)
    }
}

impl RowSums {
    fn add(&mut self, outflow: f64, conductance: f64) {
        *(if outflow > 0.0 { &mut self.outflow } else { &mut self.inflow }) += outflow.abs();
        self.conductance += conductance;
    }

    pub fn gain(&self) -> f64 {
        self.inflow - self.outflow
    }
}

impl<'a> Exchange<'a> {
    pub fn new(
        setting @ Setting { domain, passages, connections, tracer, .. }: Setting<'a>,
        step: &'a FlowStep,
    ) -> Self {
        let carrier = step.carrier;
        let content = |row: usize| passages.porosity[row] * step.end.saturations(row)[tracer.phase];
        let couplings: Vec<Vec<Coupling>> =
            domain.parallel.map(passages.of_parts.iter().zip(&carrier.across), |(own, rates)| {
                let coupling = |(passage, &rate): (&Passage, &f64)| {
                    let spread = carrier.spread(&tracer.spreading, passage, rate, passage.rows().map(content));
                    Coupling { rate, conductance: less_upwinding(spread.conductance, passage, rate), spread }
                };
                own.iter().zip(rates).map(coupling).collect()
            });
        let conductance = |each: &Connection| carrier.conductance_at(&tracer.spreading, each, content(each.row));
        let conductances: Vec<f64> = connections.iter().map(conductance).collect();
        let mut rows = vec![RowSums::default(); domain.rows()];
        passages.add_to_rows(&domain.graph, &domain.parallel, &mut rows, |sums, [part, number], end| {
            sums.add(outwards(couplings[part][number].rate, end), couplings[part][number].conductance);
        });
        izip!(connections.iter(), &carrier.through, &conductances)
            .for_each(|(each, &rate, &conductance)| rows[each.row].add(rate, conductance));
        Self { setting, step, couplings, conductances, rows }
    }

    /// The mass fraction outside each connection. A well mixes what some of its connections produce into what the
    /// others inject. `inside` gives each row's. All ranks call it together.
    fn outside(&self, inside: &dyn Fn(usize) -> f64) -> Vec<f64> {
        let (connections, entering) = (self.setting.connections, self.step.entering);
        if connections.wells.is_empty() {
            return entering.into();
        }
        let sums = self.passing(inside);
        let mixed = |(connection, &entering): (&Connection, &f64)| match sums[connection.forcing] {
            [produced, carried, injected] if connections.well_of(connection.forcing).is_some() && produced > 0.0 => {
                (carried + (injected - produced).max(0.0) * entering) / produced.max(injected)
            }
            _ => entering,
        };
        connections.iter().zip(entering).map(mixed).collect()
    }

    /// For each forcing, in kg/s: the phase that leaves the rock, the tracer in that, and the phase that enters.
    fn passing(&self, inside: &dyn Fn(usize) -> f64) -> Vec<[f64; 3]> {
        let Setting { domain, connections, .. } = self.setting;
        let mut sums = vec![[0.0; 3]; connections.is_patch.len()];
        for (connection, &rate) in connections.iter().zip(&self.step.carrier.through) {
            let [leaving, carried, entering] = &mut sums[connection.forcing];
            *leaving += rate.max(0.0);
            *carried += rate.max(0.0) * inside(connection.row);
            *entering += (-rate).max(0.0);
        }
        domain.parallel.sum_in_place(&mut sums.iter_mut().flatten());
        sums
    }

    /// The mass fraction in what leaves through each forcing, or 0 where nothing does. All ranks call it together.
    pub fn effluent(&self, concentration: &[f64]) -> Vec<f64> {
        let mean = |[leaving, carried, _]: [f64; 3]| if leaving > 0.0 { carried / leaving } else { 0.0 };
        self.passing(&|row| concentration[row]).into_iter().map(mean).collect()
    }

    /// The tracer's rate out of each row, and out through each connection, kg/s. `at` gives the concentration of a row
    /// for what it exchanges with another, or with itself for a connection. All ranks call it together.
    pub fn outflows(&self, at: impl Fn(usize, usize) -> f64 + Sync) -> [Vec<f64>; 2] {
        let Setting { domain, passages, connections, .. } = self.setting;
        let mut of_rows = vec![0.0; domain.rows()];
        passages.add_to_rows(&domain.graph, &domain.parallel, &mut of_rows, |sum, [part, number], end| {
            let [first, second] = passages.of_parts[part][number].rows();
            *sum += outwards(self.couplings[part][number].flux([at(first, second), at(second, first)]), end);
        });
        let mut through = self.outside(&|row| at(row, row));
        for (value, connection, &rate, &conductance) in
            izip!(&mut through, connections.iter(), &self.step.carrier.through, &self.conductances)
        {
            *value = Coupling { rate, conductance, spread: Spread::default() }
                .flux([at(connection.row, connection.row), *value]);
            of_rows[connection.row] += *value;
        }
        [of_rows, through]
    }
}
