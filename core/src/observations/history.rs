//! The series against time that follow from a run's history.

use alloc::{format, string::String, vec, vec::Vec};

use super::Series;
use crate::problem::interpolate;
use crate::{Case, Measured, Quantity, Simulation};

/// The rows of a run's history, by column.
#[derive(Clone, Debug)]
pub struct History(Vec<(String, Vec<f64>)>);

impl History {
    /// One without rows, with these [`Simulation::history_columns`].
    pub fn new(names: impl IntoIterator<Item = String>) -> Self {
        Self(names.into_iter().map(|name| (name, Vec::new())).collect())
    }

    /// Adds a [`Simulation::history_row`].
    pub fn push(&mut self, row: impl IntoIterator<Item = f64>) {
        self.0.iter_mut().zip(row).for_each(|((_, values), value)| values.push(value));
    }

    /// Keeps only the first rows.
    pub fn truncate(&mut self, rows: usize) {
        self.0.iter_mut().for_each(|(_, values)| values.truncate(rows));
    }

    /// Drops every second row. The series of the rest still hold, as masses are counted from time 0.
    pub fn thin(&mut self) {
        self.0.iter_mut().for_each(|(_, values)| *values = values.iter().step_by(2).copied().collect());
    }

    /// Empty for an unknown name.
    pub fn column(&self, name: &str) -> &[f64] {
        self.0.iter().find(|(known, _)| known == name).map_or(&[], |(_, values)| values)
    }

    /// A column against time.
    pub fn series(&self, name: &str) -> Series {
        self.against_time(self.column(name).iter().copied())
    }

    fn against_time(&self, values: impl IntoIterator<Item = f64>) -> Series {
        self.column("time").iter().zip(values).map(|(&time, value)| [time, value]).collect()
    }

    /// At a patch or in a well, in Pa. It starts after the first step, as no flow has been solved for before that.
    pub fn pressure(&self, patch: &str) -> Series {
        self.series(&format!("{patch}_pressure")).into_iter().skip(1).collect()
    }

    /// The patches with the highest and the lowest mean pressure, if there are two. If not, wells count too.
    pub fn inlet_and_outlet<'a>(&self, case: &'a Case) -> Option<[&'a str; 2]> {
        let level = |patch: &str| self.pressure(patch).iter().map(|[_, pressure]| pressure).sum::<f64>();
        let mut patches: Vec<&str> = case.openings().filter(|name| !self.pressure(name).is_empty()).collect();
        if patches.len() >= case.wells().count() + 2 {
            patches.retain(|name| case.wells().all(|well| well != *name));
        }
        patches.sort_by(|a, b| level(a).total_cmp(&level(b)));
        let [outlet, .., inlet] = patches[..] else { return None };
        Some([inlet, outlet])
    }

    /// From the inlet to the outlet, in Pa.
    pub fn pressure_drop(&self, case: &Case) -> Series {
        let Some([inlet, outlet]) = self.inlet_and_outlet(case) else { return Vec::new() };
        let pairs = self.pressure(inlet).into_iter().zip(self.pressure(outlet));
        pairs.map(|([time, high], [_, low])| [time, high - low]).collect()
    }

    /// For each opening and each row, the volume of a phase that entered since the row before, in m³. It is at the
    /// pressure of its patch; at a source or a well, it is at the phase's mean density in the rock.
    fn inflows(&self, simulation: &Simulation, phase: &str) -> Vec<Vec<f64>> {
        let problem = &simulation.problem;
        let [mass, saturation] = ["mass", "mean_saturation"].map(|name| self.column(&format!("{name}_{phase}")));
        let through = |opening: &str| {
            let entered = self.column(&format!("{opening}_{phase}_mass"));
            let is_well = problem.case.wells().any(|well| well == opening);
            let pressures = if is_well { &[] } else { self.column(&format!("{opening}_pressure")) };
            let at = |pressure: f64| problem.case.density(phase, pressure).unwrap_or(f64::NAN);
            let density = |row: usize| match pressures.get(row) {
                None if mass[row] > 0.0 => mass[row] / (saturation[row] * problem.medium.total_pore_volume),
                pressure => at(*pressure.unwrap_or(&problem.medium.pressure_offset)),
            };
            let changes = (0..entered.len()).map(|row| (row, entered[row] - entered[row.saturating_sub(1)]));
            changes.map(|(row, change)| if change == 0.0 { 0.0 } else { change / density(row) }).collect()
        };
        problem.case.openings().map(through).collect()
    }

    /// For each row, the volumes of these phases that entered and left since the row before, in m³.
    fn crossings(&self, simulation: &Simulation, phases: &[&str]) -> Vec<[f64; 2]> {
        let mut volumes = vec![[0.0; 2]; self.column("time").len()];
        for inflows in phases.iter().flat_map(|phase| self.inflows(simulation, phase)) {
            for (volumes, inflow) in volumes.iter_mut().zip(inflows) {
                volumes[usize::from(inflow < 0.0)] += inflow.abs();
            }
        }
        volumes
    }

    fn summed(&self, in_steps: impl Iterator<Item = f64>) -> Series {
        self.against_time(in_steps.scan(0.0, |total, volume| {
            *total += volume;
            Some(*total)
        }))
    }

    /// The volume of a phase that has left, less what has come back the way that it left, in m³.
    pub fn production(&self, simulation: &Simulation, phase: &str) -> Series {
        let mut totals = vec![0.0; self.column("time").len()];
        for inflows in self.inflows(simulation, phase) {
            let mut outside = 0.0_f64;
            for (total, inflow) in totals.iter_mut().zip(inflows) {
                outside = (outside - inflow).max(0.0);
                *total += outside;
            }
        }
        self.against_time(totals)
    }

    /// What of a phase has passed a meter at the end of a line from the outlet, in m³. The fluids pass the line in
    /// order, and at first it holds the one that leaves first.
    fn metered(&self, simulation: &Simulation, phase: &str, dead_volume: f64) -> Series {
        let phases: Vec<&str> = simulation.case().phases().collect();
        let total = self.summed(self.crossings(simulation, &phases).into_iter().map(|[_, left]| left));
        let own = self.production(simulation, phase);
        let by_total: Series = total.iter().zip(&own).map(|(total, own)| [total[1], own[1]]).collect();
        let fills_line = by_total.iter().find(|[total, _]| *total > 0.0).is_some_and(|[total, own]| *own > 0.5 * total);
        let passed = |total: f64| {
            interpolate(&by_total, total - dead_volume) + if fills_line { total.min(dead_volume) } else { 0.0 }
        };
        total.into_iter().map(|[time, total]| [time, passed(total)]).collect()
    }

    /// The volume that has entered, over the rock's pore volume.
    pub fn pore_volumes_injected(&self, simulation: &Simulation) -> Series {
        let crossings = self.crossings(simulation, &simulation.case().phases().collect::<Vec<_>>());
        self.summed(crossings.into_iter().map(|[entered, _]| entered / simulation.problem.medium.total_pore_volume))
    }

    /// A phase's fraction of the volume that left in each step in which any did. For water, this is the water cut.
    pub fn cut(&self, simulation: &Simulation, phase: &str) -> Series {
        let all = self.crossings(simulation, &simulation.case().phases().collect::<Vec<_>>());
        let own = self.crossings(simulation, &[phase]);
        let mut fractions = self.against_time(own.iter().zip(&all).map(|([_, own], [_, all])| own / all));
        fractions.retain(|[_, fraction]| fraction.is_finite());
        fractions
    }

    /// The mass of a phase that is no longer in place, in kg.
    pub fn mass_produced(&self, phase: &str) -> Series {
        let masses = self.column(&format!("mass_{phase}"));
        self.against_time(masses.iter().map(|mass| masses[0] - mass))
    }

    /// The fraction of a phase's initial mass that is no longer in place. Empty if there was none.
    pub fn recovery(&self, phase: &str) -> Series {
        match self.column(&format!("mass_{phase}")) {
            masses @ &[initial, ..] if initial > 0.0 => {
                self.against_time(masses.iter().map(|mass| 1.0 - mass / initial))
            }
            _ => Vec::new(),
        }
    }

    /// A tracer's mass fraction in what leaves through an opening.
    pub fn effluent(&self, tracer: &str, opening: &str) -> Series {
        self.series(&format!("{opening}_{tracer}_concentration"))
    }

    /// The opening through which most of a tracer's phase has left.
    fn outlet_of<'a>(&self, case: &'a Case, tracer: &str) -> Option<&'a str> {
        let carrier = &case.phases[case.phases.tracers.iter().find(|(name, _)| name == tracer)?.1.phase].name;
        let entered = |opening: &&str| self.column(&format!("{opening}_{carrier}_mass")).last().copied().unwrap_or(0.0);
        case.openings().min_by(|a, b| entered(a).total_cmp(&entered(b)))
    }

    /// The run's own values of what was measured against time. Empty for a profile, which [`super::cross_sections`] gives.
    pub fn counterpart(&self, simulation: &Simulation, measured: &Measured) -> Series {
        match measured.quantity {
            Quantity::PressureDrop if measured.taps.is_some() => {
                self.series(&measured.column()).into_iter().skip(1).collect()
            }
            Quantity::Production if measured.dead_volume > 0.0 => {
                self.metered(simulation, &measured.phase, measured.dead_volume)
            }
            Quantity::PressureDrop => self.pressure_drop(simulation.case()),
            Quantity::Production => self.production(simulation, &measured.phase),
            Quantity::MeanSaturation => self.series(&format!("mean_saturation_{}", measured.phase)),
            Quantity::SaturationProfile(_) => Vec::new(),
            Quantity::Concentration => {
                let opening =
                    measured.opening.as_deref().or_else(|| self.outlet_of(simulation.case(), &measured.phase));
                self.effluent(&measured.phase, opening.unwrap_or_default())
            }
        }
    }
}
