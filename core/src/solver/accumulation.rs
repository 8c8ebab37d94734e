//! The mass of each phase in a cell, `m = V(p) · ρ(p) · S`, where `V` is the pore volume.

use super::fluids::Fluids;
use super::flux::Derivatives;
use crate::lanes::Lanes;
use crate::problem::{Problem, State};

/// In kg.
#[inline(always)]
pub(super) fn mass_in_place<const P: usize>(
    problem: &Problem,
    fluids: &Fluids<P>,
    row: usize,
    state: &State,
) -> Lanes<P> {
    let pressure = state.pressure[row];
    state.saturations(row) * fluids.density(pressure) * problem.pore_volume_at(row, pressure)
}

/// What a row has gained since `start`, kg. It is formed from the changes of the unknowns, since a
/// slow flow is less than the last digit of the mass itself.
#[inline(always)]
pub(super) fn accumulation<const P: usize>(
    problem: &Problem,
    fluids: &Fluids<P>,
    row: usize,
    state: &State,
    start: &State,
) -> Lanes<P> {
    let pressure = state.pressure[row];
    let mut saturation_change = state.saturations::<P>(row) - start.saturations(row);
    saturation_change[P - 1] = -saturation_change[..P - 1].iter().sum::<f64>();
    let pore_volume = problem.pore_volume_at(row, pressure);
    let storage = fluids.density_chord(start.pressure[row], pressure) * pore_volume
        + fluids.density(start.pressure[row]) * problem.pore_volume_derivative(row);
    let compression = storage * state.pressure_above(start, row);
    fluids.density(pressure) * pore_volume * saturation_change + start.saturations(row) * compression
}

#[inline(always)]
pub(super) fn accumulation_derivatives<const P: usize>(
    problem: &Problem,
    fluids: &Fluids<P>,
    row: usize,
    pressure: f64,
    saturation: &[f64; P],
) -> Derivatives<P> {
    let pore_volume = problem.pore_volume_at(row, pressure);
    let density = fluids.density(pressure);
    let storage = fluids.density_derivative(pressure) * pore_volume + density * problem.pore_volume_derivative(row);
    Derivatives { pressure: Lanes(*saturation) * storage, saturation: density * pore_volume }
}
