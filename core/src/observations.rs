//! What a laboratory would measure of a run, in SI units. Reports and pages draw these, and compute none themselves.

use alloc::{format, string::String, vec, vec::Vec};

use crate::parallel::Reduction;
use crate::{Case, Measured, Quantity, Simulation};

/// Values against time or position, which rises.
pub type Series = Vec<[f64; 2]>;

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

    /// At a patch, in Pa. It starts after the first step, as no flow has been solved for before that.
    pub fn pressure(&self, patch: &str) -> Series {
        self.series(&format!("{patch}_pressure")).into_iter().skip(1).collect()
    }

    /// The patches with the highest and the lowest mean pressure, if there are two.
    pub fn inlet_and_outlet<'a>(&self, case: &'a Case) -> Option<[&'a str; 2]> {
        let level = |patch: &str| self.pressure(patch).iter().map(|[_, pressure]| pressure).sum::<f64>();
        let mut patches: Vec<&str> = case.openings().filter(|name| !self.pressure(name).is_empty()).collect();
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

    /// The volume of a phase that has left through the patches, each part at the pressure where it left, in m³.
    pub fn production(&self, case: &Case, phase: &str) -> Series {
        let mut in_step = vec![0.0; self.column("time").len()];
        for patch in case.openings() {
            let entered = self.column(&format!("{patch}_{phase}_mass"));
            let pressures = self.column(&format!("{patch}_pressure"));
            for row in 1..entered.len().min(pressures.len()) {
                let left = (entered[row - 1] - entered[row]).max(0.0);
                in_step[row] += case.density(phase, pressures[row]).map_or(0.0, |density| left / density);
            }
        }
        self.against_time(in_step.into_iter().scan(0.0, |total, volume| {
            *total += volume;
            Some(*total)
        }))
    }

    /// The share of a phase's initial mass that is no longer in place. Empty if there was none.
    pub fn recovery(&self, phase: &str) -> Series {
        match self.column(&format!("mass_{phase}")) {
            masses @ &[initial, ..] if initial > 0.0 => {
                self.against_time(masses.iter().map(|mass| 1.0 - mass / initial))
            }
            _ => Vec::new(),
        }
    }

    /// The run's own values of what was measured against time. Empty for a profile, which [`cross_sections`] gives.
    pub fn counterpart(&self, case: &Case, measured: &Measured) -> Series {
        match measured.quantity {
            Quantity::PressureDrop => self.pressure_drop(case),
            Quantity::Production => self.production(case, &measured.phase),
            Quantity::MeanSaturation => self.series(&format!("mean_saturation_{}", measured.phase)),
            Quantity::SaturationProfile(_) => Vec::new(),
        }
    }
}

/// A field's mean by pore volume over each of so many slabs along an axis, as a scanner's profile of a core
/// gives. Each stands at its slab's centre of pore volume. All ranks call it together.
pub fn cross_sections(simulation: &Simulation, field: &[f64], axis: usize, slabs: usize) -> Series {
    let mesh = simulation.mesh();
    let [low, high] = mesh.bounds().map(|corner| corner[axis]);
    let pore_volumes = simulation.field("pore_volume").unwrap_or_default();
    let mut sums = vec![[0.0; 3]; slabs];
    for (cell, &volume) in pore_volumes.iter().enumerate().filter(|&(_, &volume)| volume > 0.0) {
        let position = mesh.centre(cell)[axis];
        let slab = (((position - low) / (high - low) * slabs as f64) as usize).min(slabs - 1);
        let [pores, positions, values] = &mut sums[slab];
        *pores += volume;
        *positions += volume * position;
        *values += volume * field[cell];
    }
    simulation.communicator().all_reduce(sums.as_flattened_mut(), Reduction::Sum);
    let filled = sums.into_iter().filter(|[pores, ..]| *pores > 0.0);
    filled.map(|[pores, positions, values]| [positions / pores, values / pores]).collect()
}

/// Simulated less measured, for each measured point that lies within the simulated series, which is linear between its own.
pub fn residuals(simulated: &[[f64; 2]], measured: &[[f64; 2]]) -> Vec<f64> {
    let at = |x: f64| {
        let next = simulated.partition_point(|point| point[0] < x);
        let [x1, y1] = *simulated.get(next)?;
        if x1 == x {
            return Some(y1);
        }
        let [x0, y0] = simulated[next.checked_sub(1)?];
        Some(y0 + (y1 - y0) * (x - x0) / (x1 - x0))
    };
    measured.iter().filter_map(|&[x, value]| Some(at(x)? - value)).collect()
}

/// The root mean square of some [`residuals`].
pub fn misfit(residuals: &[f64]) -> Option<f64> {
    let squares: f64 = residuals.iter().map(|residual| residual * residual).sum();
    (!residuals.is_empty()).then(|| libm::sqrt(squares / residuals.len() as f64))
}
