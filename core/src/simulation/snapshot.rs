//! All that a simulation needs to carry on later, on any number of ranks.
//!
//! A snapshot names its totals and its cells' arrays, so that a model can add its own. Layouts 1 to 3 have no names:
//! theirs stand in a fixed order, which is given here.

use alloc::{format, string::String, vec::Vec};

use super::named::NamedLists;
use super::tracers::TracerBalance;
use super::{Progress, Simulation};
use crate::fingerprint::{ASPECTS, Aspect, Layout};
use crate::parallel::HaloBuffer;
use crate::problem::{INACTIVE, State};
use crate::{Error, Figure};

/// These start the common numbers. Those of layout 1 start with a fingerprint.
const SECOND_LAYOUT: u64 = u64::from_le_bytes(*b"permeat2");
const THIRD_LAYOUT: u64 = u64::from_le_bytes(*b"permeat3");
/// It has the fingerprints of layout 3.
const NAMED_LAYOUT: u64 = u64::from_le_bytes(*b"permeat4");

/// A simulation between two steps. Store its numbers as they are; their meaning is private.
pub struct Snapshot<'a> {
    simulation: &'a Simulation,
    arrays: Vec<Array>,
    /// Numbers that every rank has alike: what case it is, the names of its cells' arrays, and its running totals.
    pub common: Vec<u64>,
}

/// One of the arrays that have a value for each cell. The states are numbered by their age: 0 is the present one,
/// and 1 that before the last step.
#[derive(Clone, Copy)]
enum Array {
    Pressure(usize),
    Remainder(usize),
    /// Of a state, and a phase.
    Saturation(usize, usize),
    /// The greatest saturation so far of a phase.
    Greatest(usize),
    /// Of a tracer.
    Concentration(usize),
    Carrier(usize),
}

impl Snapshot<'_> {
    /// Appends the values of one of this rank's cells. Every cell has equally many.
    pub fn cell(&self, cell: usize, values: &mut Vec<f64>) {
        let Simulation { problem, state, earlier, plumes, .. } = self.simulation;
        let (states, row) = ([state, earlier], problem.row_of[cell] as usize);
        values.extend(self.arrays.iter().map(|&array| match array {
            _ if row == INACTIVE as usize => 0.0,
            Array::Pressure(age) => states[age].pressure[row],
            Array::Remainder(age) => states[age].remainder[row],
            Array::Saturation(age, phase) => states[age].extended_saturations(row)[phase],
            Array::Greatest(phase) => problem.medium.rocks.greatest()[row * problem.phases() + phase],
            Array::Concentration(tracer) => plumes[tracer].concentration[row],
            Array::Carrier(tracer) => plumes[tracer].carrier[row],
        }));
    }
}

fn malformed() -> Error {
    Error::new("the checkpoint has too few or too many values for this case")
}

impl Simulation {
    /// Each array that this simulation keeps, with its name. Up to the remainders, they are in the order of layout 2.
    fn arrays(&self) -> Vec<(String, Array)> {
        let ages = || ["", "earlier_"].into_iter().enumerate();
        let pressures = ages().map(|(age, prefix)| (format!("{prefix}pressure"), Array::Pressure(age)));
        let saturations = ages().flat_map(|(age, prefix)| {
            let phases = self.problem.case.phases.iter().enumerate();
            phases.map(move |(a, phase)| (format!("{prefix}saturation_{}", phase.name), Array::Saturation(age, a)))
        });
        let remainders = ages().map(|(age, prefix)| (format!("{prefix}pressure_remainder"), Array::Remainder(age)));
        let name = |a: usize| format!("greatest_saturation_{}", self.problem.case.phases[a].name);
        let greatest = self.case().receding_phases().map(|a| (name(a), Array::Greatest(a)));
        let tracers = self.case().tracers().enumerate().flat_map(|(k, name)| {
            [
                (format!("concentration_{name}"), Array::Concentration(k)),
                (format!("carrier_of_{name}"), Array::Carrier(k)),
            ]
        });
        pressures.chain(saturations).chain(remainders).chain(greatest).chain(tracers).collect()
    }

    /// A view of the present state. All ranks call it together.
    pub fn snapshot(&self) -> Snapshot<'_> {
        let mut common = Vec::from([NAMED_LAYOUT]);
        let cells = self.cell_identity.get_or_init(|| self.problem.identity_of_cells(Layout::Third));
        common.extend(self.problem.identity(self.time(), cells));
        let (names, arrays): (Vec<String>, Vec<Array>) = self.arrays().into_iter().unzip();
        NamedLists::of_names(names).write(&mut common);
        let mut totals = NamedLists::default();
        self.progress.clone().visit(Layout::Third, &mut |name, value| totals.push(name, *value));
        totals.write(&mut common);
        Snapshot { simulation: self, arrays, common }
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
        let is_named = common.first() == Some(&NAMED_LAYOUT);
        let (layout, common) = match common {
            [NAMED_LAYOUT | THIRD_LAYOUT, rest @ ..] => (Layout::Third, rest),
            [SECOND_LAYOUT, rest @ ..] => (Layout::Second, rest),
            _ => (Layout::First, common),
        };
        let (identity, rest) = common.split_at_checked(ASPECTS.len()).ok_or_else(malformed)?;
        let has_other_defaults = layout < Layout::Third || (!is_named && self.problem.parts_fluid_pressures());
        let incomparable = if has_other_defaults { self.problem.incomparable_aspects() } else { Vec::new() };
        let (stored, time) = Stored::read(is_named, rest)?;
        self.check_identity(layout, time, identity, &incomparable)?;
        let (progress, columns) = match stored {
            Stored::Named { arrays, totals } => (self.named_progress(totals)?, self.named_columns(&arrays)?),
            Stored::InOrder(totals) => {
                (self.ordered_progress(layout, totals, &incomparable)?, self.ordered_columns(layout))
            }
        };
        let (problem, width) = (&self.problem, columns.len());
        let fitting = |cells: Vec<f64>| Some(cells).filter(|cells| cells.len() == width * problem.mesh.cells());
        let cells = problem
            .parallel
            .agree(cells(&problem.mesh, width).and_then(|cells| fitting(cells).ok_or_else(malformed)))?;
        self.fill_arrays(&columns, &cells);

        self.progress = progress;
        self.progress.material_balance.knows_last_step = layout == Layout::Third;
        let totals = self.totals();
        (self.progress.material_balance.dissolved, self.progress.material_balance.trapped) =
            (totals.dissolved, totals.trapped);
        if has_other_defaults && self.problem.has_corrected_defaults() {
            self.progress.material_balance.recount(totals);
            let warning = Error::new(
                "the checkpoint was written under defaults that have since been corrected, and the run goes on under today's",
            );
            self.warnings.push(
                warning.with_help("for one consistent run, start afresh, or give the keys that the changelog lists"),
            );
        }
        self.start_afresh();
        Ok(())
    }

    /// Refuses a snapshot that is of another case up to its time, or lies after the end. All ranks call it together.
    fn check_identity(
        &self,
        layout: Layout,
        time: f64,
        identity: &[u64],
        incomparable: &[Aspect],
    ) -> Result<(), Error> {
        let present = self.problem.identity(time, &self.problem.identity_of_cells(layout));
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
        Ok(())
    }

    fn named_progress(&self, mut totals: NamedLists) -> Result<Progress, Error> {
        let (mut progress, mut is_whole) = (self.progress.clone(), true);
        progress.visit(Layout::Third, &mut |name, value| match totals.take(name) {
            Some(stored) => *value = stored,
            None => is_whole = false,
        });
        Some(progress).filter(|_| is_whole && totals.is_used_up()).ok_or_else(malformed)
    }

    /// The array that each of a cell's values belongs to.
    fn named_columns(&self, stored: &NamedLists) -> Result<Vec<Option<Array>>, Error> {
        let own = self.arrays();
        let unmatched = |name: &str, fault: &str| {
            let error = Error::new(format!("the checkpoint {fault} the array `{name}`"));
            error.with_help("resume with the case and the permeate that wrote it")
        };
        if let Some((name, _)) = own.iter().find(|(name, _)| stored.names().all(|stored| stored != name)) {
            return Err(unmatched(name, "lacks"));
        }
        let array = |name: &str| own.iter().find(|(own, _)| own == name).map(|&(_, array)| Some(array));
        stored
            .names()
            .map(|name| array(name).ok_or_else(|| unmatched(name, "has more than this case can use, such as")))
            .collect()
    }

    fn ordered_progress(&self, layout: Layout, totals: &[u64], incomparable: &[Aspect]) -> Result<Progress, Error> {
        let (mut progress, mut count) = (self.progress.clone(), 0);
        progress.visit(layout, &mut |_, value| {
            *value = totals.get(count).map_or(0.0, |&bits| f64::from_bits(bits));
            count += 1;
        });
        // A well that is now shared by more cells weighs its fluid anew.
        if count > totals.len() && incomparable.contains(&Aspect::Forcings) {
            progress.well_heads.fill(0.0);
            count = totals.len().max(count - progress.well_heads.len());
        }
        Some(progress).filter(|_| count == totals.len()).ok_or_else(malformed)
    }

    /// In place of the remainders, layout 1 has each phase's residual, which is within the tolerance and is not needed.
    fn ordered_columns(&self, layout: Layout) -> Vec<Option<Array>> {
        let phases = self.problem.phases();
        let (known, unknown) = if layout == Layout::First { (2 + 2 * phases, phases) } else { (4 + 2 * phases, 0) };
        let known = self.arrays().into_iter().take(known).map(|(_, array)| Some(array));
        known.chain(core::iter::repeat_n(None, unknown)).collect()
    }

    /// `cells` has a value for each of the `columns`, cell by cell. All ranks call it together.
    fn fill_arrays(&mut self, columns: &[Option<Array>], cells: &[f64]) {
        let (problem, mut states): (_, [&mut State; 2]) = (&mut self.problem, [&mut self.state, &mut self.earlier]);
        states.iter_mut().for_each(|state| state.remainder.fill(0.0));
        let (phases, mut greatest) = (problem.phases(), problem.medium.rocks.greatest().to_vec());
        for (row, &cell) in problem.cell_of.iter().enumerate() {
            for (array, &value) in columns.iter().zip(&cells[cell as usize * columns.len()..]) {
                match *array {
                    Some(Array::Pressure(age)) => states[age].pressure[row] = value,
                    Some(Array::Remainder(age)) => states[age].remainder[row] = value,
                    Some(Array::Saturation(age, phase)) => states[age].saturation[row * phases + phase] = value,
                    Some(Array::Greatest(phase)) => greatest[row * phases + phase] = value,
                    Some(Array::Concentration(tracer)) => self.plumes[tracer].concentration[row] = value,
                    Some(Array::Carrier(tracer)) => self.plumes[tracer].carrier[row] = value,
                    None => {}
                }
            }
        }
        let buffer = &mut HaloBuffer::default();
        problem.domain.update_ghosts(&mut self.state, buffer);
        self.plumes.iter_mut().for_each(|plume| problem.domain.exchange(1, &mut plume.concentration, buffer));
        if problem.case.receding_phases().next().is_some() {
            problem.domain.exchange(phases, &mut greatest, buffer);
            problem.medium.rocks.recall(greatest);
        }
    }
}

/// What follows the fingerprints in a snapshot's common numbers.
enum Stored<'a> {
    Named { arrays: NamedLists, totals: NamedLists },
    InOrder(&'a [u64]),
}

impl<'a> Stored<'a> {
    /// Gives the snapshot's time too.
    fn read(is_named: bool, mut words: &'a [u64]) -> Result<(Self, f64), Error> {
        if !is_named {
            return Ok((Self::InOrder(words), f64::from_bits(*words.first().ok_or_else(malformed)?)));
        }
        let mut next = || NamedLists::read(&mut words).ok_or_else(malformed);
        let (arrays, totals) = (next()?, next()?);
        let time = totals.clone().take("time").ok_or_else(malformed)?;
        Ok((Self::Named { arrays, totals }, time))
    }
}

impl Progress {
    /// Shows each number in turn with the name of its list, to be read or replaced. Layouts 1 to 3 have this order.
    fn visit(&mut self, layout: Layout, visit: &mut dyn FnMut(&str, &mut f64)) {
        let Self {
            last,
            plan,
            solver_error,
            fastest_rate,
            counts,
            material_balance: balance,
            tracers,
            well_heads,
            timings,
        } = self;
        let mut list = |name: &str, values: &mut [f64]| values.iter_mut().for_each(|value| visit(name, value));
        let one = core::slice::from_mut;
        list("time", one(&mut last.time));
        list("dt", one(&mut last.dt));
        list("courant", one(&mut last.courant));
        if layout == Layout::First {
            list("no longer needed", &mut [0.0]);
        } else {
            list("solver_error", one(solver_error));
            list("fastest_rate", one(fastest_rate));
        }
        list("next_step", one(&mut plan.wanted));
        list("courant_rate", one(&mut plan.courant_rate));
        let crate::Timings { assembly, linear_setup, linear_solves, local_solves, updates } = timings;
        [assembly, linear_setup, linear_solves, local_solves, updates]
            .into_iter()
            .for_each(|seconds| list("timings", one(seconds)));
        list("initial_mass", &mut balance.initial_mass);
        list("mass", &mut balance.mass);
        list("mean_saturation", &mut balance.mean_saturation);
        list("injected", &mut balance.injected);
        list("net_inflow", balance.net_inflow.as_flattened_mut());
        for rates in &mut balance.rates {
            list("entering", &mut rates.entering);
            list("leaving", &mut rates.leaving);
            list("forcing_pressure", one(&mut rates.pressure));
        }
        for count in [
            &mut counts.steps,
            &mut counts.rejected_steps,
            &mut counts.newton_iterations,
            &mut counts.linear_iterations,
        ] {
            let mut value = [*count as f64];
            list("counts", &mut value);
            *count = value[0] as u64;
        }
        if layout == Layout::Third {
            list("first_order_step", one(&mut plan.first_order_step));
            list("gain_rate", one(&mut balance.gain_rate));
            list("last_inflow", balance.last_inflow.as_flattened_mut());
        }
        list("runoff", balance.runoff.as_flattened_mut());
        for TracerBalance { initial, mass, injected, decayed, net_inflow, effluent } in tracers {
            [initial, mass, injected, decayed].into_iter().for_each(|total| list("tracer_totals", one(total)));
            list("tracer_net_inflow", net_inflow);
            list("tracer_effluent", effluent);
        }
        list("well_heads", well_heads);
    }
}
