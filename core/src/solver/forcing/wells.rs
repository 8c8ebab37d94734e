//! The wells during a step. Each iterate's cells are gathered, and every rank solves every well for them.
//!
//! So a well's flows are functions of its cells alone. Only the head of fluid in it comes from the flows of the step
//! before, as in OPM Flow; and the mean pressure for a reservoir rate is fixed for the step.

use alloc::{vec, vec::Vec};
use itertools::izip;

use super::open_well::OpenWell;
use super::shared::SharedUnknowns;
use super::wellbore::{ByPhase, Perforation, WellCell, Wellbore};
use crate::ad::Duals;
use crate::lanes::Lanes;
use crate::parallel::Reduction;
use crate::problem::Connection;
use crate::solver::attempt::Attempt;
use crate::solver::model::{Cell, Model};

#[derive(Default)]
pub(super) struct Wells {
    pub all: Vec<OpenWell>,
}

impl Wells {
    /// `cells` are those of all connections, at the start of the step. All ranks call it together.
    pub fn begin<const P: usize, M: Model<P>>(&mut self, attempt: &Attempt, cells: &[Cell<P, P>]) {
        let (layouts, mut heads) = (&attempt.connections.wells, attempt.well_heads);
        self.all.clear();
        for (layout, control) in layouts.iter().zip(&attempt.controls.of_wells) {
            let perforations = layout.perforations.iter().map(|each| Perforation::new(each.index.after(attempt.time)));
            self.all.push(OpenWell::new(Wellbore { control: control.clone(), perforations: perforations.collect() }));
        }
        self.gather::<P, M>(attempt, cells);
        for (well, layout) in self.all.iter_mut().zip(layouts) {
            // These choices hold for the step, or a trace of a phase could turn them to and fro.
            let Wellbore { control, perforations } = &mut well.bore;
            for each in perforations {
                each.drive = control.phase.map_or_else(|| each.flowing_phases(P, control.injected), ByPhase::unit);
            }
            well.bore.settle_zero_limits();
            well.take_heads(attempt.medium, layout, heads.split_off(..layout.carried_numbers()).unwrap_or_default());
        }
    }

    pub fn of(&self, attempt: &Attempt, connection: &Connection) -> &OpenWell {
        &self.all[connection.forcing - attempt.connections.wells[0].forcing]
    }

    /// For each connection of each well, the `width` numbers that `fill` gives of it. All ranks get all.
    pub fn gather_values(&self, attempt: &Attempt, width: usize, fill: &dyn Fn(&Connection, &mut [f64])) -> Vec<f64> {
        let mut starts = vec![0];
        self.all.iter().for_each(|well| starts.push(starts[starts.len() - 1] + well.bore.perforations.len()));
        let mut values = vec![0.0; width * starts[self.all.len()]];
        for connection in attempt.connections.iter() {
            let Some(well) = attempt.connections.well_of(connection.forcing) else { continue };
            fill(connection, &mut values[width * (starts[well] + connection.face)..][..width]);
        }
        attempt.domain.parallel.communicator().all_reduce(&mut values, Reduction::Sum);
        values
    }

    /// Gives every rank the cells of all wells. All ranks call it together.
    pub fn gather<const P: usize, M: Model<P>>(&mut self, attempt: &Attempt, cells: &[Cell<P, P>]) {
        if self.all.is_empty() {
            return;
        }
        let width = 2 + P * if M::IS_IMMISCIBLE { 5 } else { 6 };
        let values = self.gather_values(attempt, width, &|connection, own| {
            let cell = &cells[connection.index].constant::<0>();
            let WellCell { production, specific_volume, uptake, .. } = WellCell::of::<M>(cell, Lanes::ZERO);
            let by_phase = [cell.capillary, cell.mobility, cell.density, production, specific_volume];
            own[..2].copy_from_slice(&[cell.pressure.value, cell.remainder]);
            own[2..][..5 * P].copy_from_slice(by_phase.map(|duals| duals.value.0).as_flattened());
            uptake.iter().for_each(|(_, uptake)| own[2 + 5 * P..].copy_from_slice(&uptake.value.0));
        });
        for (each, own) in self.all.iter_mut().flat_map(|well| &mut well.bore.perforations).zip(values.chunks(width)) {
            (each.pressure, each.remainder) = (own[0], own[1]);
            let Perforation { capillary, mobility, density, production, specific_volume, uptake, .. } = each;
            *uptake = attempt.start.pair.map(|pair| (pair, Lanes::ZERO));
            let all = [capillary, mobility, density, production, specific_volume];
            for (lanes, values) in
                all.into_iter().chain(uptake.as_mut().map(|(_, lanes)| lanes)).zip(own[2..].chunks(P))
            {
                lanes[..P].copy_from_slice(values);
            }
        }
    }

    /// Adds each well's unknowns, for these flows of all connections. All ranks call it together.
    pub fn linearise<const P: usize>(&self, attempt: &Attempt, flows: &[Duals<P, P>], shared: &mut SharedUnknowns<P>) {
        let mut of_wells = vec![Vec::new(); self.all.len()];
        for connection in attempt.connections.iter() {
            attempt
                .connections
                .well_of(connection.forcing)
                .into_iter()
                .for_each(|well| of_wells[well].push(connection));
        }
        for (well, layout, own) in izip!(&self.all, &attempt.connections.wells, &of_wells) {
            well.linearise(layout, own, flows, shared);
        }
    }
}
