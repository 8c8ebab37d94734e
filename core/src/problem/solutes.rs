//! What is dissolved in each row at time 0.

use alloc::{format, string::String, vec::Vec};

use super::fields::Sampler;
use super::initial::{concentrations, fractions};
use super::{Medium, Numbering, Problem, Rock, State, name_cell};
use crate::case::Case;
use crate::laws::extend;
use crate::{Error, Figure};

/// A concentration may pass the solubility by this fraction, as one that is read off a table does.
const SLACK: f64 = 0.01;

/// Extends the rows' saturations. Beside its own phase a solute saturates its solvent, and elsewhere there is what the
/// case gives. All ranks call it together.
pub(super) fn dissolve(
    case: &Case,
    sampler: &Sampler,
    rock: &Rock,
    numbering: &Numbering,
    medium: &Medium,
    state: &mut State,
) -> Result<(), Error> {
    state.pair = medium.solutions.first().map(|solution| [solution.solvent, solution.solute]);
    for (index, solution) in medium.solutions.iter().enumerate() {
        let (given, mut refusal) = (concentrations(case, sampler, rock, numbering, index)?, None);
        for (row, (dissolved, field)) in given.into_iter().enumerate() {
            let (solubility, saturations) = (medium.solubility(state, row, solution), state.saturations(row));
            let is_free = saturations[solution.solute] > 0.0;
            if let Some(field) = field.filter(|_| dissolved > (1.0 + SLACK) * solubility && !is_free) {
                let cell = name_cell(sampler.mesh, numbering.cell_of[row] as usize);
                let [dissolved, solubility] = [dissolved, solubility].map(Figure);
                let message = format!("`{}` is {dissolved} in {cell}, where only {solubility} can dissolve", field.key);
                refusal = Some(field.place.error(message).with_help("give the excess as a saturation of its phase"));
                break;
            }
            extend(&mut state.saturation[row * state.phases..][..state.phases], solution, dissolved / solubility);
        }
        sampler.host.parallelism.agree(refusal.map_or(Ok(()), Err))?;
    }
    Ok(())
}

/// For each tracer, each row's mass fraction. All ranks call it together.
pub(super) fn tracers(
    case: &Case,
    sampler: &Sampler,
    rock: &Rock,
    numbering: &Numbering,
) -> Result<Vec<Vec<f64>>, Error> {
    let of_tracer = |index: usize| fractions(case, sampler, rock, numbering, case.phases.solutions.len() + index);
    (0..case.phases.tracers.len()).map(of_tracer).collect()
}

impl Problem {
    /// What dissolves in the phase that has this heading in the case's description.
    pub fn describe_solution(&self, heading: &str) -> Option<String> {
        let (phases, pressure) = (&self.case.phases, self.medium.pressure_offset);
        let solvent = heading.strip_prefix("phase ")?;
        let solution = phases.solutions.iter().find(|solution| phases[solution.solvent].name == solvent)?;
        Some(format!(
            "{} dissolves in it, up to a mass fraction of {:.4} at {} Pa, and diffuses at {:.3} m2/s",
            phases[solution.solute].name,
            Figure(solution.solubility_at(pressure)),
            Figure(pressure),
            Figure(solution.spreading.diffusion),
        ))
    }
}
