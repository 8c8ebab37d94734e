//! Moves the state: along its trend before a step, and by each Newton correction within it.

use core::array::from_fn;
use itertools::izip;

use super::equations::saturation_changes;
use super::{Attempt, Solver};
use crate::problem::{Problem, State};

/// The most that one correction may change a saturation.
const SATURATION_CAP: f64 = 0.2;
/// A linear model is trusted for a change of saturation up to this.
const TRUSTED_CHANGE: f64 = 0.01;

/// The size of a correction to the pressure.
#[derive(Clone, Copy)]
pub(super) struct PressureChange {
    pub rms: f64,
    /// The standard deviation of the pressure itself.
    pub spread: f64,
}

impl<const P: usize, const N: usize> Solver<P, N> {
    /// Continues the last step's change, if there is one to go by.
    pub(super) fn predict(&mut self, attempt: &Attempt, state: &mut State) {
        let (problem, start) = (attempt.problem, attempt.start);
        let (earlier, ratio) = attempt.trend.unwrap_or((start, 0.0));
        self.change.fill([0.0; N]);
        self.move_state(problem, state, &|_, row| {
            let (now, before) =
                (&start.saturation.as_chunks::<P>().0[row], &earlier.saturation.as_chunks::<P>().0[row]);
            let pressure_change = ratio * (start.pressure[row] - earlier.pressure[row]);
            (start.pressure[row], pressure_change, *now, from_fn(|a| ratio * (now[a] - before[a])))
        });
    }

    /// Applies `change`. A phase that is nowhere stays so, whatever noise the linear solver made.
    pub(super) fn correct(&mut self, problem: &Problem, state: &mut State, present: [bool; P]) -> PressureChange {
        let change = core::mem::take(&mut self.change);
        let [moved, sum, squares] = self.move_state(problem, state, &|(pressure, saturation), row| {
            let changes: [f64; P] = saturation_changes(&change[row]);
            (pressure, change[row][0], saturation, from_fn(|a| if present[a] { changes[a] } else { 0.0 }))
        });
        self.change = change;
        let [moved, mean, squares] = problem.parallel.sum([moved, sum, squares]).map(|sum| sum / problem.total_rows);
        PressureChange { rms: libm::sqrt(moved), spread: libm::sqrt((squares - mean * mean).max(0.0)) }
    }

    /// `step` gives a row's pressure, its change, its saturations and their changes. Returns this
    /// rank's sums of the squared change of pressure, of the pressure, and of its square.
    #[inline(always)]
    fn move_state(
        &mut self,
        problem: &Problem,
        state: &mut State,
        step: &(impl Fn((f64, [f64; P]), usize) -> (f64, f64, [f64; P], [f64; P]) + Sync),
    ) -> [f64; 3] {
        let graph = &problem.graph;
        let vacuum =
            problem.fluids.iter().map(|fluid| -fluid.density.rho0 / fluid.density.psi).fold(f64::MIN, f64::max);
        let collapse = -1.0 / problem.case.rock.compressibility;
        let saturations = state.saturation.as_chunks_mut::<P>().0;
        let parts = izip!(
            &graph.parts,
            graph.split(&mut state.pressure),
            graph.split(saturations),
            graph.split(&mut self.suspects)
        );
        let move_part = |(part, pressures, saturations, suspects): (
            &crate::linear::Part,
            &mut [f64],
            &mut [[f64; P]],
            &mut [bool],
        )| {
            let mut sums = [0.0; 3];
            for (row, pressure, saturation, suspect) in izip!(part.rows.clone(), pressures, saturations, suspects) {
                let (from, rise, old, changes) = step((*pressure, *saturation), row);
                // Density and porosity must stay positive.
                let floor =
                    if collapse.is_finite() { vacuum.max(problem.initial.pressure[row] + collapse) } else { vacuum };
                *pressure = from + if rise < 0.9 * (floor - from) { 0.9 * (floor - from) } else { rise };
                let largest = changes
                    .iter()
                    .fold(0.0, |largest, change| if change.abs() > largest { change.abs() } else { largest });
                let damping = if largest > SATURATION_CAP { SATURATION_CAP / largest } else { 1.0 };
                *saturation = normalised(from_fn(|a| old[a] + damping * changes[a]));
                *suspect = largest > TRUSTED_CHANGE;
                sums = [sums[0] + rise * rise, sums[1] + *pressure, sums[2] + *pressure * *pressure];
            }
            sums
        };
        problem.parallel.fold(parts, [0.0; 3], move_part, |a, b| from_fn(|k| a[k] + b[k]))
    }
}

/// Not negative, and adding up to one.
#[inline(always)]
pub(super) fn normalised<const P: usize>(saturation: [f64; P]) -> [f64; P] {
    let kept: [f64; P] = from_fn(|a| if saturation[a] < 1e-100 { 0.0 } else { saturation[a] });
    let sum: f64 = kept.iter().sum();
    if sum == 1.0 { kept } else { from_fn(|a| kept[a] / sum) }
}
