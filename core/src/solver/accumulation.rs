//! The mass of each phase in a cell, `m = V(p) · ρ(p) · S`, where `V` is the pore volume.

use super::flux::Derivatives;
use super::properties::densities;
use crate::lanes::Lanes;
use crate::problem::{Problem, State};

/// In kg.
#[inline(always)]
pub(super) fn mass_in_place<const P: usize>(problem: &Problem, row: usize, state: &State) -> Lanes<P> {
    let pressure = state.pressure[row];
    state.saturations(row) * densities::<P>(problem).at(pressure) * problem.pore_volume_at(row, pressure)
}

/// What a row has gained since `start`, kg. It is formed from the changes of the unknowns, since a
/// slow flow is less than the last digit of the mass itself.
#[inline(always)]
pub(super) fn accumulation<const P: usize>(problem: &Problem, row: usize, state: &State, start: &State) -> Lanes<P> {
    let pressure = state.pressure[row];
    let densities = densities::<P>(problem);
    let mut saturation_change = state.saturations::<P>(row) - start.saturations(row);
    saturation_change[P - 1] = -saturation_change[..P - 1].iter().sum::<f64>();
    let pore_volume = problem.pore_volume_at(row, pressure);
    let storage = densities.chord(start.pressure[row], pressure) * pore_volume
        + densities.at(start.pressure[row]) * problem.pore_volume_derivative(row);
    let compression = storage * state.pressure_above(start, row);
    densities.at(pressure) * pore_volume * saturation_change + start.saturations(row) * compression
}

#[inline(always)]
pub(super) fn accumulation_derivatives<const P: usize>(
    problem: &Problem,
    row: usize,
    pressure: f64,
    saturation: &[f64; P],
) -> Derivatives<P> {
    let pore_volume = problem.pore_volume_at(row, pressure);
    let densities = densities::<P>(problem);
    let density = densities.at(pressure);
    let storage = densities.derivative(pressure) * pore_volume + density * problem.pore_volume_derivative(row);
    Derivatives { pressure: Lanes(*saturation) * storage, saturation: density * pore_volume }
}
