//! What instruments at each forcing would read.

use alloc::vec::Vec;

use super::Forcings;
use super::presence::Presence;
use super::shared_pressure::head_to_face;
use super::wellbore::Mode;
use crate::MAX_PHASES;
use crate::lanes::Lanes;
use crate::problem::{Connection, Control, Problem};
use crate::solver::properties::CellProperties;

/// One forcing's rates and pressure, summed over all ranks.
#[derive(Clone, Copy, Default)]
pub(crate) struct Reading {
    /// Each phase's mass rate into the rock, kg/s.
    pub entering: [f64; MAX_PHASES],
    /// The same, out of it.
    pub leaving: [f64; MAX_PHASES],
    /// On a patch the mean pressure, and in a well that at its datum, above the problem's offset, Pa.
    pub pressure: f64,
    /// Whether that pressure is given, and the rates follow from it.
    pub is_held: bool,
    /// The share of a flux patch on which the reference phase is absent.
    absent_share: f64,
    /// On a pressure patch that is given for an absent reference phase, how far it lies above the fluid's own, Pa.
    absent_excess: f64,
}

impl Reading {
    fn sums(&mut self) -> impl Iterator<Item = &mut f64> {
        let rest = [&mut self.pressure, &mut self.absent_share, &mut self.absent_excess];
        self.entering.iter_mut().chain(&mut self.leaving).chain(rest)
    }
}

impl Forcings {
    /// Reads every forcing. All ranks call it together.
    pub fn read<const P: usize>(
        &self,
        problem: &Problem,
        correction: &dyn Fn(&Connection) -> f64,
        cell_in: &dyn Fn(usize) -> CellProperties<P>,
        readings: &mut Vec<Reading>,
    ) {
        readings.clear();
        readings.resize(self.controls.len(), Reading::default());
        for connection in &problem.connections {
            self.add_reading(
                problem,
                connection,
                correction(connection),
                &cell_in(connection.row),
                &mut readings[connection.forcing],
            );
        }
        problem.parallel.sum_in_place(&mut readings.iter_mut().flat_map(Reading::sums));
        // What one connection of a well gives to another never passes its head.
        for layout in problem.wells() {
            let (well, reading) = (self.wells.of(problem, layout.forcing), &mut readings[layout.forcing]);
            let net = (Lanes(reading.entering) - Lanes(reading.leaving)) * f64::from(!well.is_stopped());
            let [entering, leaving] = [1.0, -1.0].map(|way| net.0.map(|rate| (way * rate).max(0.0)));
            let (pressure, is_held) = (well.point.level + well.point.rise, well.point.mode == Mode::Pressure);
            *reading = Reading { entering, leaving, pressure, is_held, ..Reading::default() };
        }
        for (reading, control) in readings.iter_mut().zip(&self.controls) {
            reading.is_held |= matches!(control, Control::Pressure(_));
        }
        // A pressure that is given for an absent phase lies above that of the fluid. Gauges that lack
        // the phase too are quoted on the same footing, so that the drop between them is the fluid's.
        let held = self.controls.iter().filter(|control| matches!(control, Control::Pressure(_))).count();
        let excess = readings.iter().map(|reading| reading.absent_excess).sum::<f64>() / held.max(1) as f64;
        readings.iter_mut().for_each(|reading| reading.pressure += reading.absent_share * excess);
    }

    fn add_reading<const P: usize>(
        &self,
        problem: &Problem,
        connection: &Connection,
        correction: f64,
        cell: &CellProperties<P>,
        reading: &mut Reading,
    ) {
        let leaving = self.flow(problem, connection, 1.0, correction, cell).mass;
        for a in 0..P {
            reading.entering[a] += (-leaving[a]).max(0.0);
            reading.leaving[a] += leaving[a].max(0.0);
        }
        // A phase that enters is there, however little of it the cell holds.
        let Presence(in_cell) = Presence::of(cell);
        let presence = Presence(Lanes::<P>::of(|a| if leaving[a] < 0.0 { 1.0 } else { in_cell[a] }));
        let absent = connection.share * (1.0 - presence.0[P - 1]);
        let least_capillary = |capillary: Lanes<P>| (presence.highest(Lanes::ZERO - capillary) * capillary).sum();
        match &self.controls[connection.forcing] {
            Control::Pressure(held) => {
                reading.pressure += connection.share * (held.pressure + connection.head);
                if connection.outside.phase == P - 1 {
                    let outside = Lanes::of(|a| connection.outside.capillary[a].unwrap_or(cell.capillary[a]));
                    reading.absent_excess += absent * (least_capillary(outside) - connection.outside.entry_pressure);
                }
            }
            Control::Well => {}
            _ => {
                // The highest pressure in the cell, carried to the face by the total flux and total mobility.
                let conductance = connection.transmissibility * cell.mobility.sum();
                let drop = if conductance > 0.0 { (leaving * cell.specific_volume).sum() / conductance } else { 0.0 };
                let highest = cell.pressure - least_capillary(cell.capillary);
                reading.pressure += connection.share * (highest + head_to_face(connection, cell) - drop + correction);
                reading.absent_share += absent;
            }
        }
    }
}
