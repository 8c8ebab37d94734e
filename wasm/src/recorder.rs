//! As much of a run's history as its plots need.

use permeate_core::Simulation;
use permeate_core::observations::{History, Series};

/// Past this, every second row goes, so that a long run's plots cost no more than a short one's.
const MOST_ROWS: usize = 4000;

pub struct Recorder {
    history: History,
    steps: usize,
    /// Steps between rows. The latest step has a row too.
    stride: usize,
}

impl Recorder {
    pub fn new(simulation: &Simulation) -> Self {
        let mut history = History::new(simulation.history_columns());
        history.push(simulation.history_row());
        Self { history, steps: 0, stride: 1 }
    }

    pub fn add(&mut self, simulation: &Simulation) {
        let rows = self.steps / self.stride + 1;
        self.history.truncate(rows);
        if rows > MOST_ROWS {
            self.history.thin();
            self.stride *= 2;
        }
        self.history.push(simulation.history_row());
        self.steps += 1;
    }

    pub fn series(&self, simulation: &Simulation, name: &str, phase: &str) -> Series {
        match name {
            "injected" => self.history.pore_volumes_injected(simulation),
            "pressure_drop" => self.history.pressure_drop(simulation.case()),
            "recovery" => self.history.recovery(phase),
            "cut" => self.history.cut(simulation, phase),
            "production" => self.history.production(simulation, phase),
            "mass_produced" => self.history.mass_produced(phase),
            _ => self.history.series(&format!("{name}_{phase}")),
        }
    }
}
