//! The solver's settings: the case's own, and the choices that it leaves to the program.

use crate::case::Scheme;
use crate::linear::Method;
use crate::problem::Problem;

#[derive(Clone, Copy)]
pub(crate) struct Strategy {
    /// Unknowns of a cell in the linear system. With several phases, 1 means IMPES.
    pub block_size: usize,
    pub method: Method,
    pub tolerance: f64,
    pub max_iterations: u32,
    pub max_linear_iterations: u32,
    /// Whether an attempt ends once its residual has clearly diverged.
    pub abandons_divergence: bool,
}

impl Strategy {
    pub fn new(problem: &Problem) -> Self {
        let spec = &problem.case.solver;
        let line = problem.mesh.line_axis().is_some();
        let is_chain = line
            && problem.parallel.ranks() == 1
            && problem.skewed().is_none()
            && !problem.has_shared_pressure_across_cells();
        // One phase has no saturation to treat explicitly.
        let impes = spec.scheme == Scheme::Impes && problem.phases() > 1;
        let method = if is_chain { Method::Direct } else { Method::Cpr };
        // A fixed step is worth more effort than one that may simply be shortened.
        let is_step_fixed = problem.case.time.step.is_some();
        Self {
            block_size: if impes { 1 } else { problem.phases() + usize::from(spec.keep_reference) },
            method: spec.method.unwrap_or(method),
            // On a line, iterations cost next to nothing.
            tolerance: spec.tolerance.unwrap_or(if line { 1e-7 } else { 1e-3 }),
            max_iterations: spec.max_iterations.unwrap_or(if is_step_fixed { 100 } else { 30 }),
            abandons_divergence: !is_step_fixed,
            max_linear_iterations: if spec.method == Some(Method::Ilu0) { 1000 } else { 100 },
        }
    }
}
