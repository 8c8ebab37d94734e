//! All that a simulation needs to carry on later, on any number of ranks.
//!
//! Checkpoints store these numbers in this order. Changing it takes a new [`Layout`], and a new
//! version of their format.

use alloc::{format, vec::Vec};

use super::Simulation;
use crate::fingerprint::{ASPECTS, Aspect, Layout};
use crate::parallel::{HaloBuffer, fetch_ahead};
use crate::problem::INACTIVE;
use crate::{Error, Figure};

/// These start the common numbers. Those of layout 1 start with a fingerprint.
const SECOND_LAYOUT: u64 = u64::from_le_bytes(*b"permeat2");
const THIRD_LAYOUT: u64 = u64::from_le_bytes(*b"permeat3");

/// A simulation between two steps. Store its numbers as they are; their meaning is private.
pub struct Snapshot<'a> {
    simulation: &'a Simulation,
    /// The same on every rank: what case it is, and its running totals.
    pub common: Vec<u64>,
}

impl Snapshot<'_> {
    /// Appends the values of one of this rank's cells. Every cell has equally many.
    pub fn cell(&self, cell: usize, values: &mut Vec<f64>) {
        let Simulation { problem, state, earlier, .. } = self.simulation;
        let row = problem.row_of[cell] as usize;
        let phases = problem.phases();
        if let Some(later) = problem.row_soon_after(cell) {
            for state in [state, earlier] {
                fetch_ahead(state.pressure.as_ptr(), later);
                fetch_ahead(state.remainder.as_ptr(), later);
                fetch_ahead(state.saturation.as_ptr(), later * phases as isize);
            }
        }
        if row == INACTIVE as usize {
            return values.resize(values.len() + cell_width(Layout::Third, phases), 0.0);
        }
        values.extend([state.pressure[row], earlier.pressure[row]]);
        for state in [state, earlier] {
            problem.saturations(state, row).iter().for_each(|&saturation| values.push(saturation));
        }
        values.extend([state.remainder[row], earlier.remainder[row]]);
    }
}

/// Two pressures and two sets of saturations. Layout 1 then has each phase's residual, which is
/// within the solver's tolerance and is not needed; later layouts have the pressures' remainders.
fn cell_width(layout: Layout, phases: usize) -> usize {
    2 + 2 * phases + if layout == Layout::First { phases } else { 2 }
}

impl Simulation {
    /// A view of the present state. All ranks call it together.
    pub fn snapshot(&self) -> Snapshot<'_> {
        let mut common = Vec::from([THIRD_LAYOUT]);
        let cells = self.cell_identity.get_or_init(|| self.problem.identity_of_cells(Layout::Third));
        common.extend(self.problem.identity(self.time(), cells));
        self.progress.clone().visit(Layout::Third, &mut |value| common.push(value.to_bits()));
        Snapshot { simulation: self, common }
    }

    /// Carries on from a snapshot of the same case, by this release or an earlier one. Its times, solver
    /// and outputs may have changed since, and so may the future of its schedules. All ranks call it together.
    ///
    /// `cells` is asked for the values only if `common` fits, and is told how many each cell has.
    ///
    /// # Errors
    /// If the snapshot is of another case, or lies after the end. The simulation is then unchanged.
    pub fn restore(
        &mut self,
        common: &[u64],
        cells: impl FnOnce(&crate::Mesh, usize) -> Result<Vec<f64>, Error>,
    ) -> Result<(), Error> {
        let malformed = || Error::new("the checkpoint has too few or too many values for this case");
        let (layout, common) = match common {
            [THIRD_LAYOUT, rest @ ..] => (Layout::Third, rest),
            [SECOND_LAYOUT, rest @ ..] => (Layout::Second, rest),
            _ => (Layout::First, common),
        };
        let (identity, totals) = common.split_at_checked(ASPECTS.len()).ok_or_else(malformed)?;
        let time = f64::from_bits(*totals.first().ok_or_else(malformed)?);
        let present = self.problem.identity(time, &self.problem.identity_of_cells(layout));
        let incomparable = if layout < Layout::Third { self.problem.incomparable_aspects() } else { Vec::new() };
        let is_compared = |aspect: usize| incomparable.iter().all(|&other| other as usize != aspect);
        if let Some(aspect) =
            (0..ASPECTS.len()).find(|&aspect| is_compared(aspect) && identity[aspect] != present[aspect])
        {
            let error =
                Error::new(format!("the checkpoint is from another case: they differ in the {}", ASPECTS[aspect]));
            return Err(error.with_help("give the same case file and --set overrides as the run that wrote it"));
        }
        if time > self.case().end_time() {
            let error = Error::new(format!("the checkpoint is at t = {} s, which is after `time.end`", Figure(time)));
            return Err(error.with_help("set a later end"));
        }
        let mut progress = self.progress.clone();
        let mut count = 0;
        progress.visit(layout, &mut |value| {
            *value = totals.get(count).map_or(0.0, |&bits| f64::from_bits(bits));
            count += 1;
        });
        // A well that is now shared by more cells weighs its fluid anew.
        let has_other_wells = count > totals.len() && incomparable.contains(&Aspect::Forcings);
        if has_other_wells {
            progress.well_heads.fill(0.0);
            count = totals.len().max(count - progress.well_heads.len());
        }
        let problem = &self.problem;
        let phases = self.problem.phases();
        let width = cell_width(layout, phases);
        let fitting = |cells: Vec<f64>| {
            Some(cells).filter(|cells| count == totals.len() && cells.len() == width * problem.mesh.cells())
        };
        let cells = problem
            .parallel
            .agree(cells(&problem.mesh, width).and_then(|cells| fitting(cells).ok_or_else(malformed)))?;

        for (row, &cell) in problem.cell_of.iter().enumerate() {
            let values = &cells[cell as usize * width..][..width];
            for (age, state) in [&mut self.state, &mut self.earlier].into_iter().enumerate() {
                state.pressure[row] = values[age];
                state.saturation[row * phases..][..phases].copy_from_slice(&values[2 + age * phases..][..phases]);
                state.remainder[row] = if layout == Layout::First { 0.0 } else { values[2 + 2 * phases + age] };
            }
        }
        problem.update_ghosts(&mut self.state, &mut HaloBuffer::default());

        if layout < Layout::Third && problem.has_corrected_defaults() {
            progress.material_balance.recount(problem, &self.state);
            let warning = Error::new(
                "the checkpoint was written under defaults that have since been corrected, and the run goes on under today's",
            );
            self.warnings.push(
                warning.with_help("for one consistent run, start afresh, or give the keys that the changelog lists"),
            );
        }
        progress.material_balance.knows_last_step = layout == Layout::Third;
        self.step_control.resumed(&mut progress.plan, time);
        self.progress = progress;
        self.solver = None;
        self.failure = None;
        self.recall_conditions();
        Ok(())
    }
}

impl super::Progress {
    /// Shows each number in turn, to be read or replaced. The time comes first.
    fn visit(&mut self, layout: Layout, visit: &mut dyn FnMut(&mut f64)) {
        let Self { last, plan, solver_error, fastest_rate, counts, material_balance, well_heads, timings } = self;
        [&mut last.time, &mut last.dt, &mut last.courant].into_iter().for_each(&mut *visit);
        match layout {
            // Format 1 has a number here that is no longer needed.
            Layout::First => visit(&mut 0.0),
            Layout::Second | Layout::Third => [solver_error, fastest_rate].into_iter().for_each(&mut *visit),
        }
        let steps = [&mut plan.wanted, &mut plan.courant_rate];
        let stages = [
            &mut timings.assembly,
            &mut timings.linear_setup,
            &mut timings.linear_solves,
            &mut timings.local_solves,
            &mut timings.updates,
        ];
        let masses = [
            &mut material_balance.initial_mass,
            &mut material_balance.mass,
            &mut material_balance.mean_saturation,
            &mut material_balance.injected,
        ];
        let readings = material_balance
            .readings
            .iter_mut()
            .flat_map(|reading| reading.entering.iter_mut().chain(&mut reading.leaving).chain([&mut reading.pressure]));
        let forcings = material_balance.net_inflow.as_flattened_mut().iter_mut().chain(readings);
        steps.into_iter().chain(stages).chain(masses.into_iter().flatten()).chain(forcings).for_each(&mut *visit);
        for count in [
            &mut counts.steps,
            &mut counts.rejected_steps,
            &mut counts.newton_iterations,
            &mut counts.linear_iterations,
        ] {
            let mut value = *count as f64;
            visit(&mut value);
            *count = value as u64;
        }
        if layout == Layout::Third {
            [&mut plan.first_order_step, &mut material_balance.gain_rate].into_iter().for_each(&mut *visit);
            material_balance.last_inflow.as_flattened_mut().iter_mut().for_each(&mut *visit);
        }
        well_heads.iter_mut().for_each(visit);
    }
}
