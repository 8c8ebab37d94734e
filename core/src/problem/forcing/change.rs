//! How large a change of schedule is.

use crate::case::{Condition, Schedule, Surface, Well};
use crate::lanes::Lanes;
use crate::problem::Problem;

/// The difference of two values over the larger.
fn relative([before, after]: [f64; 2]) -> f64 {
    if before == after { 0.0 } else { (after - before).abs() / before.abs().max(after.abs()) }
}

impl Problem {
    /// The largest share by which any rate, or any pressure over the `drive` that is in the rock, differs between two
    /// times. It is 1 where a well opens, shuts or changes its work.
    pub fn change_of_controls(&self, times: [f64; 2], drive: f64) -> f64 {
        let of_rate = |schedule: &Schedule| relative(times.map(|time| schedule.after(time)));
        let of_pressure = |[before, after]: [f64; 2]| (after - before).abs() / drive.max(f64::MIN_POSITIVE);
        let of_well = |well: &Well| {
            let [before, after] = times.map(|time| self.well_control(well, time, Lanes::ZERO));
            let pairs = || before.limits.iter().zip(&after.limits);
            let is_alike = before.injected == after.injected
                && before.pressure.is_some() == after.pressure.is_some()
                && before.limits.len() == after.limits.len()
                && pairs().all(|(old, new)| old.weights.0 == new.weights.0);
            let pressure = before.pressure.zip(after.pressure).map(|pair| of_pressure(pair.into()));
            pairs()
                .map(|(old, new)| relative([old.target, new.target]))
                .chain(pressure)
                .fold((!is_alike).into(), f64::max)
        };
        let of_forcings = self.case.forcings.iter().map(|forcing| match &forcing.condition {
            Condition::Injection(rates) => rates.iter().flatten().map(|(_, rate)| of_rate(rate)).fold(0.0, f64::max),
            Condition::Withdrawal(rate) => of_rate(rate),
            Condition::Pressure { surface: Some(Surface::Head(head)), .. } => {
                let weight = self.medium.fluids[self.case.heads.water].density.rho0 * self.case.heads.gravity;
                of_pressure(times.map(|time| weight * head.after(time)))
            }
            Condition::Pressure { pressure, surface, .. } => {
                let of_rain = surface.as_ref().map_or(0.0, |surface| of_rate(surface.schedule()));
                of_pressure(times.map(|time| pressure.after(time))).max(of_rain)
            }
            Condition::Well(well) => of_well(well),
        });
        let indices = self.connections.wells.iter().flat_map(|layout| &layout.perforations).map(|each| &each.index);
        let speeds = self.case.centrifuge.iter().map(|centrifuge| &centrifuge.speed);
        let concentrations = self.case.forcings.iter().flat_map(|forcing| forcing.concentrations.iter().flatten());
        of_forcings.chain(indices.chain(speeds).chain(concentrations).map(of_rate)).fold(0.0, f64::max)
    }
}
