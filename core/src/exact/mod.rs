//! Exact solutions of the paper's one-dimensional problems, for whatever curves and rock a case has.
//!
//! Each function works out whether its solution applies to the simulation, and says why if not.

mod depletion;
mod equilibrium;
mod welge;

use alloc::{string::String, vec::Vec};
use core::fmt;

pub use depletion::produced_mass;
pub use equilibrium::capillary_equilibrium;
pub use welge::Welge;

use crate::Simulation;
use crate::laws::{Curves, bracket};
use crate::problem::Problem;

/// Why an exact solution does not apply to a case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NotApplicable(&'static str);

impl fmt::Display for NotApplicable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

impl core::error::Error for NotApplicable {}

/// An exact saturation in each cell.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Profile {
    /// The name of the solution.
    pub name: &'static str,
    /// The field that it predicts.
    pub field: String,
    /// The values at the cells' centres.
    pub values: Vec<f64>,
}

impl Profile {
    /// The mean distance of the simulation's field from this.
    pub fn mean_error(&self, simulation: &Simulation) -> f64 {
        let computed = simulation.field(&self.field).unwrap_or_default();
        computed.iter().zip(&self.values).map(|(a, b)| (a - b).abs()).sum::<f64>() / self.values.len() as f64
    }

    fn new(name: &'static str, problem: &Problem, phase: usize, values: Vec<f64>) -> Self {
        Self { name, field: alloc::format!("saturation_{}", problem.case.phases[phase].name), values }
    }
}

/// The Buckley-Leverett profile at the simulation's time if something is injected, and otherwise
/// the equilibrium that it tends to.
///
/// # Errors
/// If that solution does not apply.
pub fn profile(simulation: &Simulation) -> Result<Profile, NotApplicable> {
    if simulation.problem.controls_after(0.0).any(|control| control.injection().is_some()) {
        Ok(Welge::new(simulation)?.profile(simulation))
    } else {
        capillary_equilibrium(simulation)
    }
}

fn require(holds: bool, otherwise: &'static str) -> Result<(), NotApplicable> {
    if holds { Ok(()) } else { Err(NotApplicable(otherwise)) }
}

/// The axis and curves of a line of one kind of rock that holds two incompressible phases.
fn two_phase_line(problem: &Problem) -> Result<(usize, &[Curves; 2]), NotApplicable> {
    let axis = problem
        .mesh
        .line_axis()
        .filter(|_| !problem.mesh.is_radial())
        .ok_or(NotApplicable("the mesh is not a single line of cells"))?;
    require(problem.parallel.ranks() == 1, "the line is shared among ranks")?;
    require(problem.case.centrifuge.is_none(), "the sample spins")?;
    require(problem.phases() == 2, "there are not exactly two phases")?;
    require(!problem.medium.is_compressible(), "a fluid or the rock is compressible")?;
    require(problem.medium.solutions.is_empty(), "the phases mix")?;
    require(!problem.medium.has_fluid_tables(), "a viscosity changes with the pressure")?;
    require(problem.rows() == problem.mesh.cells(), "some cells are inactive")?;
    let laws = problem.medium.laws::<2>();
    require(laws.parameters.is_none(), "the curves have hysteresis, or end points that vary")?;
    let in_row = |row: usize| &laws.curves[problem.medium.rocks.type_of(row)];
    let curves = in_row(0);
    let is_alike = |row: usize| core::ptr::eq(in_row(row), curves) || in_row(row) == curves;
    require((0..problem.rows()).all(is_alike), "the curves differ from place to place")?;
    require(curves[0].capillary.leverett.is_none(), "capillary pressure is scaled cell by cell")?;
    Ok((axis, curves))
}

/// Where a rising function crosses zero, or the nearer end.
fn bisect(low: f64, high: f64, function: impl Fn(f64) -> f64) -> f64 {
    let [low, high] = bracket(low, high, |at| function(at) < 0.0);
    low.midpoint(high)
}
