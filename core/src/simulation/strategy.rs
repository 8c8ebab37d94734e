//! The solver's settings: the case's own, and the choices that it leaves to the program.

use crate::case::Scheme;
use crate::linear::Method;
use crate::problem::Problem;
use crate::solver::Tuning;

/// The unknowns of a cell in the linear system. With several phases, 1 means IMPES.
pub(super) fn block_size(problem: &Problem) -> usize {
    let spec = &problem.case.solver;
    // One phase has no saturation to treat explicitly.
    let is_impes = spec.scheme == Scheme::Impes && problem.phases() > 1;
    if is_impes { 1 } else { problem.phases() + usize::from(spec.keep_reference) }
}

pub(super) fn tuning(problem: &Problem) -> Tuning {
    let (spec, default) = (&problem.case.solver, Tuning::DEFAULT);
    let is_line = problem.mesh.line_axis().is_some();
    let is_chain = is_line
        && problem.parallel.ranks() == 1
        && problem.domain.skew.is_none()
        && !problem.connections.join_distant_cells();
    // A fixed step is worth more effort than one that may simply be shortened.
    let is_step_fixed = problem.case.time.step.is_some();
    Tuning {
        // On a line, iterations cost next to nothing.
        tolerance: spec.tolerance.unwrap_or(if is_line { 1e-7 } else { default.tolerance }),
        max_iterations: spec.max_iterations.unwrap_or(if is_step_fixed { 100 } else { default.max_iterations }),
        diverged_growth: if is_step_fixed { f64::INFINITY } else { default.diverged_growth },
        linear_method: spec.method.unwrap_or(if is_chain { Method::Direct } else { default.linear_method }),
        max_linear_iterations: if spec.method == Some(Method::Ilu0) { 1000 } else { default.max_linear_iterations },
        ..default
    }
}
