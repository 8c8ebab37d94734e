//! Solves one step of backward Euler for pressure and saturations together.
//!
//! `P` is the number of phases and `N` the size of a block: `P`, or `P + 1` when the reference
//! phase is kept among the unknowns.

mod assembly;
mod convergence;
mod equations;
mod flux;

mod local;
mod newton;
mod observe;
mod rebalance;
mod relaxation;
#[cfg(test)]
mod tests;
mod timing;
mod update;

use alloc::{boxed::Box, vec, vec::Vec};
use core::sync::atomic::AtomicBool;

pub(crate) use observe::{GAUGE, LEAVING, Reading};
pub(crate) use timing::Stopwatch;
pub use timing::Timings;

use crate::MAX_PHASES;
use crate::linear::block::Vector;
use crate::linear::{LinearSolver, Matrix, Method};
use crate::parallel::HaloBuffer;
use crate::problem::{Problem, Setting, State};
use assembly::Account;
use flux::Cell;
use relaxation::Relaxation;

/// A step to be tried.
#[derive(Clone, Copy)]
pub(crate) struct Attempt<'a> {
    pub problem: &'a Problem,
    pub settings: &'a [Setting],
    pub dt: f64,
    pub start: &'a State,
    /// The state one step earlier, and this step's length over that one's.
    pub trend: Option<(&'a State, f64)>,
    /// The mass that each row holds beyond what has flowed into it, phase by phase.
    pub debts: &'a [f64],
    /// The share of the debts that this step is to settle.
    pub repayment: f64,
    /// For each phase, the mass against which its balance is judged.
    pub mass_scale: [f64; MAX_PHASES],
    /// Raised on any rank, it abandons the attempt on all.
    pub stop: &'a AtomicBool,
    /// So many Newton iterations, of so many linear ones, whatever the residual.
    pub fixed_effort: Option<[u32; 2]>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Outcome {
    pub converged: bool,
    pub stopped: bool,
    pub iterations: u32,
    pub linear_iterations: u32,
    pub courant: f64,
    /// This rank's worst error, its row and its phase.
    pub worst: (f64, usize, usize),
}

/// A solver of any block size.
pub(crate) trait StepSolver: Send {
    /// Leaves its last iterate in `end`, ghosts included.
    fn attempt(&mut self, attempt: &Attempt, end: &mut State, watch: &mut Stopwatch) -> Outcome;

    /// Takes the last attempt as the step, and adds what it left unbalanced to the debts.
    fn accept(&mut self, problem: &Problem, debts: &mut [f64], repayment: f64);
}

/// The choices that the case leaves to the program.
#[derive(Clone, Copy)]
pub(crate) struct Strategy {
    pub block_size: usize,
    pub method: Method,
    pub tolerance: f64,
    pub max_iterations: u32,
    pub max_linear_iterations: u32,
}

impl Strategy {
    pub fn new(problem: &Problem) -> Self {
        let (spec, line) = (&problem.case.solver, problem.mesh.line_axis().is_some());
        let method = if line && problem.parallel.ranks() == 1 { Method::Direct } else { Method::Cpr };
        Self {
            block_size: problem.phases() + usize::from(spec.keep_reference),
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
    pub fn builder(self, phases: usize) -> Option<Builder> {
        Some(match (phases, self.block_size) {
            (1, 1) => Solver::<1, 1>::boxed,
            (2, 2) => Solver::<2, 2>::boxed,
            (3, 3) => Solver::<3, 3>::boxed,
            _ if !EVERY_BLOCK_SIZE => return None,
            (1, _) => Solver::<1, 2>::boxed,
            (2, _) => Solver::<2, 3>::boxed,
            (3, _) => Solver::<3, 4>::boxed,
            (4, 4) => Solver::<4, 4>::boxed,
            (4, _) => Solver::<4, 5>::boxed,
            (_, 5) => Solver::<5, 5>::boxed,
            _ => Solver::<5, 6>::boxed,
        })
    }
}

pub(crate) type Builder = fn(&Problem, Strategy) -> Box<dyn StepSolver>;

const EVERY_BLOCK_SIZE: bool = cfg!(feature = "every-block-size");

/// This rank's share of each opening's reading in a state.
pub(crate) fn read_openings(problem: &Problem, settings: &[Setting], state: &State, readings: &mut [Reading]) {
    use observe::read_openings as read;
    let read = match problem.phases() {
        1 => read::<1>,
        2 => read::<2>,
        3 => read::<3>,
        _ if !EVERY_BLOCK_SIZE => return,
        4 => read::<4>,
        _ => read::<5>,
    };
    read(problem, settings, state, readings);
}

/// A phase's Darcy velocity in each of this rank's cells.
pub(crate) fn velocities(problem: &Problem, settings: &[Setting], state: &State, phase: usize) -> Vec<[f64; 3]> {
    use observe::velocities as find;
    [find::<1>, find::<2>, find::<3>, find::<4>, find::<5>][problem.phases() - 1](problem, settings, state, phase)
}

/// The workspace of a step, allocated once.
struct Solver<const P: usize, const N: usize> {
    strategy: Strategy,
    /// The laws at the last iterate, for each row and ghost.
    cells: Vec<Cell<P>>,
    /// Whether that iterate is the start of the next step.
    cells_are_current: bool,
    accounts: Vec<Account<P>>,
    /// The total debt that this step leaves for later ones.
    deferred: [f64; P],
    matrix: Matrix<N>,
    right_side: Vec<Vector<N>>,
    /// Newton's correction, for each row and ghost.
    change: Vec<Vector<N>>,
    /// Rows whose saturations moved too far for a linear model.
    suspects: Vec<bool>,
    relaxations: Vec<Relaxation<P>>,
    linear: LinearSolver<N>,
    buffer: HaloBuffer,
}

impl<const P: usize, const N: usize> Solver<P, N> {
    fn new(problem: &Problem, strategy: Strategy) -> Self {
        let (rows, with_ghosts) = (problem.rows(), problem.height.len());
        Self {
            strategy,
            cells: vec![Cell::EMPTY; with_ghosts],
            cells_are_current: false,
            accounts: vec![Account { opening: [0.0; P], residual: [0.0; P], traffic: [0.0; P] }; rows],
            deferred: [0.0; P],
            matrix: Matrix::zero(problem.graph.clone()),
            right_side: vec![[0.0; N]; rows],
            change: vec![[0.0; N]; with_ghosts],
            suspects: vec![false; rows],
            relaxations: problem.graph.parts.iter().filter(|_| P > 1).map(Relaxation::new).collect(),
            linear: LinearSolver::new(strategy.method),
            buffer: HaloBuffer::default(),
        }
    }

    fn boxed(problem: &Problem, strategy: Strategy) -> Box<dyn StepSolver> {
        Box::new(Self::new(problem, strategy))
    }
}

impl<const P: usize, const N: usize> StepSolver for Solver<P, N> {
    fn attempt(&mut self, attempt: &Attempt, end: &mut State, watch: &mut Stopwatch) -> Outcome {
        self.iterate(attempt, end, watch)
    }

    fn accept(&mut self, problem: &Problem, debts: &mut [f64], repayment: f64) {
        self.close_accounts(problem, debts, repayment);
    }
}
