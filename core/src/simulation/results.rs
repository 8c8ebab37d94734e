//! What a simulation can tell of its present state. All is in SI units.

use alloc::{format, string::String, vec::Vec};
use serde::{Serialize, Serializer};

use super::material_balance::{Column, MassBalance};
use super::tracers::{self, TracerBalance};
use super::{Simulation, strategy};
use crate::linear::Method;
use crate::{Error, Figure, Mesh, Timings};

/// The totals of a run so far.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of this layout.
    pub format: u32,
    /// The case's title.
    pub title: String,
    /// `completed`, `failed`, or `interrupted` for a run that has yet to end.
    pub status: &'static str,
    /// Cells on all ranks, inactive ones included.
    pub cells: u64,
    /// Processes.
    pub ranks: usize,
    /// Threads of each process.
    pub threads: usize,
    /// Unknowns of each cell.
    pub block_size: usize,
    /// The time reached, in seconds.
    pub end_time: f64,
    /// The times of the reports so far, from 0.
    pub report_times: Vec<f64>,
    /// Steps accepted.
    pub steps: u64,
    /// Steps tried and shortened.
    pub rejected_steps: u64,
    /// Newton iterations, failed attempts included.
    pub newton_iterations: u64,
    /// Linear iterations, failed attempts included.
    pub linear_iterations: u64,
    /// Seconds in the solver, unless the caller puts in its own measure of the whole run.
    pub wall_seconds: f64,
    /// For each phase and tracer, |change in place − net inflow| over the largest of its initial, present and injected mass.
    #[serde(serialize_with = "as_map")]
    pub mass_error: Vec<(String, f64)>,
    /// For each phase and tracer, the kilograms behind that error.
    #[serde(serialize_with = "as_map")]
    pub mass: Vec<(String, MassBalance)>,
    /// In the worst step, the sum of the sizes of all cells' residuals, over the volume that moved.
    /// Nothing cancels in it, so a balance of total mass cannot hide it.
    pub solver_error: f64,
    /// Each of [`Simulation::warnings`], with its advice.
    pub warnings: Vec<String>,
    /// Seconds in each stage of the solver.
    pub timings: Timings,
}

fn as_map<S: Serializer, T: Serialize>(pairs: &[(String, T)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().map(|(name, value)| (name, value)))
}

impl Simulation {
    /// The totals so far.
    pub fn summary(&self) -> Summary {
        let problem = &self.problem;
        let phases = &self.problem.case.phases;
        let balances = phases.as_listed().map(|a| self.progress.material_balance.balance(a));
        let balances = balances.chain(self.progress.tracers.iter().map(TracerBalance::balance));
        let mass: Vec<(String, MassBalance)> =
            self.case().phases().chain(self.case().tracers()).map(String::from).zip(balances).collect();
        let timings = self.progress.timings;
        let unfinished = if self.failure.is_some() { "failed" } else { "interrupted" };
        Summary {
            format: 1,
            title: problem.case.title().into(),
            status: if self.is_finished() { "completed" } else { unfinished },
            cells: problem.mesh.total_cells(),
            ranks: problem.parallel.ranks(),
            threads: problem.parallel.threads(),
            block_size: strategy::block_size(problem),
            end_time: self.time(),
            report_times: [0.0].into_iter().chain(self.reports_until(self.time()).iter().copied()).collect(),
            steps: self.progress.counts.steps,
            rejected_steps: self.progress.counts.rejected_steps,
            newton_iterations: self.progress.counts.newton_iterations,
            linear_iterations: self.progress.counts.linear_iterations,
            wall_seconds: timings.assembly
                + timings.linear_setup
                + timings.linear_solves
                + timings.local_solves
                + timings.updates,
            mass_error: mass.iter().map(|(name, balance)| (name.clone(), balance.error())).collect(),
            mass,
            solver_error: self.progress.solver_error,
            warnings: self.warnings.iter().map(Error::sentence).collect(),
            timings,
        }
    }

    /// The names of the history's columns.
    pub fn history_columns(&self) -> Vec<String> {
        let mut names = Vec::new();
        self.history(&mut |_, _, parts| names.push(parts.join("_")));
        names
    }

    /// The unit of each of those, as a case would write it. That of a plain number is empty.
    pub fn history_units(&self) -> Vec<&'static str> {
        let mut units = Vec::new();
        self.history(&mut |_, unit, _| units.push(unit));
        units
    }

    /// The history's row for the present time.
    pub fn history_row(&self) -> Vec<f64> {
        let mut row = Vec::new();
        self.history(&mut |value, _, _| row.push(value));
        row
    }

    fn history(&self, column: Column) {
        column(self.progress.last.time, "s", &["time"]);
        column(self.progress.last.dt, "s", &["dt"]);
        column(self.progress.last.courant, "", &["courant"]);
        column(f64::from(self.progress.last.newton_iterations), "", &["newton_iterations"]);
        self.progress.material_balance.columns(&self.problem, self.progress.last.dt, column);
        column(f64::from(self.progress.last.linear_iterations), "", &["linear_iterations"]);
        column(self.progress.last.stability, "", &["stability"]);
        let tapped = self.case().measured().iter().filter(|series| series.taps.is_some());
        tapped.zip(&self.tap_drops).for_each(|(series, &drop)| column(drop, "Pa", &[&series.column()]));
        self.progress.material_balance.inventory(&self.case().phases, column);
        tracers::columns(self.case(), &self.progress.tracers, column);
    }

    /// This rank's cells, in the order of every field.
    pub fn mesh(&self) -> &Mesh {
        &self.problem.mesh
    }

    /// What the case resolved to, as rows of a heading and its text. The wording may change.
    pub fn describe(&self) -> Vec<(String, String)> {
        let Self { problem, tuning, .. } = self;
        let mesh = format!(
            "{} cells, {} active; pore volume {} m3{}",
            problem.mesh.total_cells(),
            problem.domain.total_rows,
            Figure(problem.medium.total_pore_volume),
            problem.mesh.description().map(|text| format!("; {text}")).unwrap_or_default(),
        );
        let solver = format!(
            "blocks of {}{}; {}; tolerance {}; max_iterations {}",
            strategy::block_size(problem),
            if problem.domain.skew.is_some() { ", with the non-orthogonal correction" } else { "" },
            match tuning.linear_method {
                Method::Direct => "direct elimination",
                Method::Ilu0 => "Krylov iterations with block ILU(0)",
                Method::Cpr => "Krylov iterations with CPR multigrid",
            },
            Figure(tuning.tolerance),
            tuning.max_iterations,
        );
        let complete = |(heading, text): &(String, String)| match heading.as_str() {
            "mesh" => (heading.clone(), format!("{text}; {mesh}")),
            "solver" => (heading.clone(), format!("{text}; {solver}")),
            _ => (
                heading.clone(),
                problem
                    .describe_forcing(heading)
                    .or_else(|| problem.describe_solution(heading))
                    .map_or(text.clone(), |more| format!("{text}; {more}")),
            ),
        };
        let files = problem.accounts.iter().map(|account| ("file".into(), account.lines.join("; ")));
        problem.case.description.iter().map(complete).chain(files).collect()
    }

    /// What was taken from each file of numbers.
    #[doc(hidden)]
    pub fn accounts(&self) -> &[crate::loading::Account] {
        &self.problem.accounts
    }
}
