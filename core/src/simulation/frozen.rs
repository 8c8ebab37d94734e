//! Runs whose results vary smoothly with the case's numbers, so that their differences are derivatives.

use alloc::vec::Vec;

use super::Simulation;

/// The solver's error must be far below the change that a fit makes.
const TOLERANCE: f64 = 1e-7;

impl Simulation {
    /// Has the steps end at these times, and at no others but reports and changes, unless one does not converge.
    pub(crate) fn freeze_steps(&mut self, times: &[f64]) {
        self.step_control.freeze(times);
        self.progress.plan.wanted = f64::MAX;
        self.tuning.tolerance = self.tuning.tolerance.min(TOLERANCE);
    }

    /// Adds the pressures and then the saturations to a path.
    pub(crate) fn record_state(&self, path: &mut Vec<f64>) {
        path.extend(self.state.pressure.iter().chain(&self.state.saturation));
    }

    /// Has the next step start from the change that another run's made at the same time, if its `path` holds that step.
    pub(crate) fn replay(&mut self, path: &[f64], step: usize) {
        let (rows, phases) = (self.state.pressure.len(), self.problem.phases());
        let width = rows * (1 + phases);
        // Extended saturations change their meaning where a phase appears, so their changes do not carry over.
        let both = path.get(step * width..(step + 2) * width).filter(|_| self.state.pair.is_none());
        let Some((from, to)) = both.map(|both| both.split_at(width)) else {
            return;
        };
        let mut guess = self.state.clone();
        let values = guess.pressure.iter_mut().chain(&mut guess.saturation);
        values.zip(from.iter().zip(to)).for_each(|(value, (from, to))| *value += to - from);
        for cell in guess.saturation.chunks_mut(phases) {
            cell.iter_mut().for_each(|saturation| *saturation = saturation.max(0.0));
            let sum: f64 = cell.iter().sum();
            cell.iter_mut().for_each(|saturation| *saturation /= sum);
        }
        self.replayed = Some(guess);
    }
}
