//! Solves one step of backward Euler for pressure and saturations together.
//!
//! `P` is the number of phases and `N` the size of a block: `P`, or `P + 1` when the reference
//! phase is kept among the unknowns.

mod assembly;
mod bounds;
mod conditions;
mod convergence;
mod equations;
mod flux;
mod forcing;
mod impes;
mod local;
mod newton;
mod observe;
mod relaxation;
mod skew;
#[cfg(test)]
mod tests;
mod timing;
mod total_mass;
mod update;
mod van_leer;

use alloc::{boxed::Box, vec, vec::Vec};
use core::sync::atomic::AtomicBool;

pub(crate) use conditions::Conditions;
pub(crate) use forcing::Reading;
pub(crate) use timing::Stopwatch;
pub use timing::Timings;

use crate::case::Scheme;
use crate::lanes::Lanes;
use crate::linear::block::Vector;
use crate::linear::{Goal, LinearSolver, Matrix, Method};
use crate::parallel::HaloBuffer;
use crate::problem::{Connection, Problem, State};
use crate::{FULL, MAX_PHASES};
use assembly::CellBalance;
use convergence::{Convergence, ConvergenceCheck};
use flux::Cell;
use forcing::SchurRows;
use impes::Impes;
use relaxation::Relaxation;

/// A step to be tried.
#[derive(Clone, Copy)]
pub(crate) struct Attempt<'a> {
    pub problem: &'a Problem,
    /// When it starts.
    pub time: f64,
    pub dt: f64,
    /// Whether the step before it had the same controls.
    pub is_under_way: bool,
    pub start: &'a State,
    /// The state one step earlier, and this step's length over that one's.
    pub trend: Option<(&'a State, f64)>,
    /// For each phase, the mass against which its balance is judged.
    pub mass_scale: [f64; MAX_PHASES],
    /// Raised on any rank, it abandons the attempt on all.
    pub stop: &'a AtomicBool,
    /// So many Newton iterations, of so many linear ones, whatever the residual.
    pub fixed_effort: Option<[u32; 2]>,
}

impl Attempt<'_> {
    /// Scales all rows alike, so that the strongest coupling of two pressures is about 1e10. The
    /// single-precision blocks then have room for capillarity above it, and for the tightest rock below.
    fn row_scale(&self) -> f64 {
        1e10 / (self.dt * self.problem.largest_conductance)
    }
}

/// This rank's largest error in a saturation, and where it is.
#[derive(Clone, Copy, Default)]
pub(crate) struct WorstCell {
    pub error: f64,
    pub row: usize,
    pub phase: usize,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Outcome {
    pub converged: bool,
    pub stopped: bool,
    /// For IMPES: the step over the longest stable one, and whether it drove a saturation out of bounds.
    pub stability: f64,
    pub unstable: bool,
    pub iterations: u32,
    pub linear_iterations: u32,
    /// Whether the last linear solve ran out of iterations.
    pub linear_solve_failed: bool,
    pub courant: f64,
    /// The volume that the last iterate leaves out of place, and the volume that it moves, m³.
    pub misplaced: f64,
    pub moved: f64,
    /// Whether rounding kept the first from getting any smaller.
    pub is_rounding: bool,
    pub worst: WorstCell,
}

impl Outcome {
    /// Counts an iteration, and those of its linear solve.
    fn count(&mut self, linear_iterations: u32, goal: Goal) {
        self.iterations += 1;
        self.linear_iterations += linear_iterations;
        self.linear_solve_failed = linear_iterations == goal.max_iterations;
    }

    fn record<const P: usize>(&mut self, convergence: &Convergence<P>) {
        let Convergence { stopped, courant, misplaced, moved, is_rounding, worst, .. } = *convergence;
        *self = Self { stopped, courant, misplaced, moved, is_rounding, worst, ..*self };
    }
}

/// A solver of any block size.
pub(crate) trait StepSolver: Send {
    /// Leaves its last iterate in `end`, ghosts included, and the conditions of its fluxes.
    fn attempt(
        &mut self,
        attempt: &Attempt,
        conditions: &mut Conditions,
        end: &mut State,
        watch: &mut Stopwatch,
    ) -> Outcome;

    /// Takes the last attempt as the step.
    fn accept(&mut self) {}

    /// See [`LinearSolver::run_kernel`].
    fn run_kernel(&mut self, _problem: &Problem, _preconditioner: bool) -> usize {
        0
    }

    /// The state that drove the last attempt's fluxes, if that is not the one it ended in.
    fn inflow_state(&self) -> Option<&State> {
        None
    }
}

/// The choices that the case leaves to the program.
#[derive(Clone, Copy)]
pub(crate) struct Strategy {
    pub impes: bool,
    pub block_size: usize,
    pub method: Method,
    pub tolerance: f64,
    pub max_iterations: u32,
    pub max_linear_iterations: u32,
}

impl Strategy {
    pub fn new(problem: &Problem) -> Self {
        let spec = &problem.case.solver;
        let line = problem.mesh.line_axis().is_some();
        // A shared inlet along the side of a line joins cells that are not neighbours.
        let joined = |connection: &&Connection| {
            problem.case.forcings[connection.forcing].shares_pressure && connection.share < 1.0
        };
        let is_chain = line
            && problem.parallel.ranks() == 1
            && problem.skewed().is_none()
            && problem.connections.iter().find(joined).is_none();
        // One phase has no saturation to treat explicitly.
        let impes = spec.scheme == Scheme::Impes && problem.phases() > 1;
        let method = if is_chain { Method::Direct } else { Method::Cpr };
        Self {
            impes,
            block_size: if impes { 1 } else { problem.phases() + usize::from(spec.keep_reference) },
            method: spec.method.unwrap_or(method),
            // On a line, iterations cost next to nothing.
            tolerance: spec.tolerance.unwrap_or(if line { 1e-7 } else { 1e-3 }),
            // A fixed step is worth more effort than one that may simply be shortened.
            max_iterations: spec.max_iterations.unwrap_or(if problem.case.time.step.is_some() { 100 } else { 30 }),
            max_linear_iterations: if spec.method == Some(Method::Ilu0) { 1000 } else { 100 },
        }
    }

    /// What makes the solver, unless this build leaves its block size out.
    #[cfg_attr(solvers_in_caller, inline)]
    pub fn builder(self, problem: &Problem) -> Option<Builder> {
        let is_plain =
            !problem.case.solver.van_leer && !problem.case.forcings.iter().any(|forcing| forcing.shares_pressure);
        Some(match (problem.phases(), self.block_size) {
            (2, 2) if FULL || is_plain => Solver::<2, 2>::boxed,
            _ if !FULL => return None,
            (1, 1) => Solver::<1, 1>::boxed,
            (1, _) => Solver::<1, 2>::boxed,
            (2, 1) => Impes::<2>::boxed,
            (2, _) => Solver::<2, 3>::boxed,
            (3, 1) => Impes::<3>::boxed,
            (3, 3) => Solver::<3, 3>::boxed,
            (3, _) => Solver::<3, 4>::boxed,
            (4, 1) => Impes::<4>::boxed,
            (4, 4) => Solver::<4, 4>::boxed,
            (4, _) => Solver::<4, 5>::boxed,
            (_, 1) => Impes::<5>::boxed,
            (_, 5) => Solver::<5, 5>::boxed,
            _ => Solver::<5, 6>::boxed,
        })
    }
}

pub(crate) type Builder = fn(&Problem, Strategy) -> Box<dyn StepSolver>;

/// Calls a function that is generic in the number of phases, unless this build leaves that number out.
macro_rules! for_phases {
    ($problem:expr, $($function:ident)::+, $($argument:expr),*) => {
        match $problem.phases() {
            2 => Some($($function)::+::<2>($($argument),*)),
            _ if !FULL => None,
            1 => Some($($function)::+::<1>($($argument),*)),
            3 => Some($($function)::+::<3>($($argument),*)),
            4 => Some($($function)::+::<4>($($argument),*)),
            _ => Some($($function)::+::<5>($($argument),*)),
        }
    };
}

/// The conditions of a state, under the controls that hold after a time.
pub(crate) fn conditions(problem: &Problem, time: f64, state: &State) -> Conditions {
    let mut conditions = Conditions::default();
    for_phases!(problem, Conditions::begin, &mut conditions, problem, time, state);
    conditions
}

/// Reads each forcing in a state. All ranks call it together.
pub(crate) fn read_forcings(problem: &Problem, conditions: &Conditions, state: &State, readings: &mut Vec<Reading>) {
    for_phases!(problem, observe::read_forcings, problem, conditions, state, readings);
}

/// A phase's Darcy velocity in each of this rank's cells.
pub(crate) fn velocities(
    problem: &Problem,
    conditions: &Conditions,
    state: &State,
    phase: usize,
) -> Option<Vec<[f64; 3]>> {
    for_phases!(problem, observe::velocities, problem, conditions, state, phase)
}

/// The workspace of a step, allocated once.
struct Solver<const P: usize, const N: usize> {
    strategy: Strategy,
    /// Borrowed for an attempt.
    conditions: Conditions,
    /// The parts of the Jacobian that reach past a row's neighbours.
    schur_rows: SchurRows<N>,
    arm_slopes: Vec<skew::ArmSlopes<N>>,
    /// The laws at the last iterate, for each row and ghost.
    cells: Vec<Cell<P>>,
    /// Whether that iterate is the start of the next step.
    cells_are_current: bool,
    balances: Vec<CellBalance<P>>,
    /// What van Leer's correction takes from each row in this step, kg; empty without it.
    antidiffusion: Vec<Lanes<P>>,
    convergence: ConvergenceCheck,
    matrix: Matrix<N>,
    right_side: Vec<Vector<N>>,
    /// Newton's correction, for each row and ghost.
    change: Vec<Vector<N>>,
    /// What that adds to each connection's share of a shared rate.
    share_changes: Vec<f64>,
    /// Rows whose saturations moved too far for a linear model.
    suspects: Vec<bool>,
    relaxations: Vec<Relaxation<P>>,
    linear: LinearSolver<N>,
    buffer: HaloBuffer,
}

impl<const P: usize, const N: usize> Solver<P, N> {
    fn new(problem: &Problem, strategy: Strategy) -> Self {
        let rows = problem.rows();
        let with_ghosts = problem.height.len();
        Self {
            strategy,
            cells: vec![Cell::EMPTY; with_ghosts],
            cells_are_current: false,
            conditions: Conditions::default(),
            schur_rows: SchurRows::default(),
            arm_slopes: Vec::new(),
            balances: vec![CellBalance { residual: [0.0; P], traffic: [0.0; P] }; rows],
            antidiffusion: Vec::new(),
            convergence: ConvergenceCheck::new(strategy.tolerance),
            matrix: Matrix::zero(problem.graph.clone()),
            right_side: vec![[0.0; N]; rows],
            change: vec![[0.0; N]; with_ghosts],
            share_changes: vec![0.0; problem.connections.len()],
            suspects: vec![false; rows],
            relaxations: problem.graph.parts.iter().filter(|_| P > 1 && N > 1).map(Relaxation::new).collect(),
            linear: LinearSolver::new(strategy.method, problem.has_extreme_contrast),
            buffer: HaloBuffer::default(),
        }
    }

    fn boxed(problem: &Problem, strategy: Strategy) -> Box<dyn StepSolver> {
        Box::new(Self::new(problem, strategy))
    }
}

impl<const P: usize, const N: usize> StepSolver for Solver<P, N> {
    fn attempt(
        &mut self,
        attempt: &Attempt,
        conditions: &mut Conditions,
        end: &mut State,
        watch: &mut Stopwatch,
    ) -> Outcome {
        core::mem::swap(&mut self.conditions, conditions);
        self.conditions.begin::<P>(attempt.problem, attempt.time, attempt.start);
        let outcome = self.iterate(attempt, end, watch);
        core::mem::swap(&mut self.conditions, conditions);
        outcome
    }

    fn accept(&mut self) {
        self.cells_are_current = true;
    }

    #[cfg(feature = "full")]
    fn run_kernel(&mut self, problem: &Problem, preconditioner: bool) -> usize {
        self.linear.run_kernel(
            &problem.parallel,
            &self.matrix,
            &self.right_side,
            &mut self.change[..problem.rows()],
            preconditioner,
        )
    }
}
