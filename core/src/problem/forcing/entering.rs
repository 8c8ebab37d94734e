//! The concentrations in what enters the rock.

use super::Connection;
use crate::case::Forcing;
use crate::problem::Problem;

impl Problem {
    /// The mass fraction of the solute or the tracer with this index in what a connection brings in, during a step that
    /// starts at `time`. Unless the case gives one, a cut through rock brings the `initial` one, and all else none.
    pub fn entering(&self, connection: &Connection, index: usize, time: f64, initial: impl FnOnce() -> f64) -> f64 {
        let forcing: &Forcing = self.forcing_of(connection);
        let given = forcing.concentration(index).map(|schedule| schedule.after(time));
        given.unwrap_or_else(|| if connection.outside.is_rock { initial() } else { 0.0 })
    }

    /// Gives the connections their solutes during a step that starts at `time`.
    pub(in crate::problem) fn dissolve_after(&mut self, time: f64) {
        for (k, solution) in self.medium.solutions.iter().enumerate() {
            for index in 0..self.connections.len() {
                let connection = &self.connections[index];
                let initial = || self.medium.dissolved(&self.initial, connection.row, solution);
                let is_saturated = connection.outside.saturation[solution.solute] > 0.0
                    && self.forcing_of(connection).concentration(k).is_none();
                let dissolved = (!is_saturated).then(|| self.entering(connection, k, time, initial));
                self.connections.all[index].dissolved[k] = dissolved;
            }
        }
    }
}
