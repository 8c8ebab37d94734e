//! The mass of each phase in a cell, `m = V(p) · ρ(p) · S`, where `V` is the pore volume.

use super::attempt::Attempt;
use super::fluids::Fluids;
use super::flux::Derivatives;
use crate::lanes::Lanes;
use crate::linear::Part;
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
    state.saturations(row) * fluids.density(pressure) * fluids.pore_volume(problem, row, pressure)
}

/// What rows have gained since `start`, kg. It is formed from the changes of the unknowns, since a
/// slow flow is less than the last digit of the mass itself.
#[derive(Clone, Copy)]
pub(super) struct Accumulation<'a, const P: usize> {
    problem: &'a Problem,
    state: &'a State,
    start: &'a State,
    first_row: usize,
    // The part's share of all that rigid fluids need, cut to one length.
    pore_volumes: &'a [f64],
    saturations: [&'a [[f64; P]]; 2],
}

impl<'a, const P: usize> Accumulation<'a, P> {
    #[inline(always)]
    pub fn new(&Attempt { problem, start, .. }: &Attempt<'a>, state: &'a State, part: &Part) -> Self {
        let saturations = [part.of(state.saturation.as_chunks().0), part.of(start.saturation.as_chunks().0)];
        Self {
            problem,
            state,
            start,
            first_row: part.rows.start,
            pore_volumes: part.of(&problem.pore_volume),
            saturations,
        }
    }

    /// `i` counts from the start of the part.
    #[inline(always)]
    pub fn at(&self, fluids: &Fluids<P>, i: usize) -> Lanes<P> {
        let Self { problem, state, start, saturations: [now, before], .. } = *self;
        let mut saturation_change = Lanes(now[i]) - Lanes(before[i]);
        saturation_change[P - 1] = -saturation_change[..P - 1].iter().sum::<f64>();
        if fluids.are_rigid() {
            return fluids.density(0.0) * self.pore_volumes[i] * saturation_change;
        }
        let row = self.first_row + i;
        let pressure = state.pressure[row];
        let pore_volume = problem.pore_volume_at(row, pressure);
        let storage = fluids.density_chord(start.pressure[row], pressure) * pore_volume
            + fluids.density(start.pressure[row])
                * problem.pore_volume_derivative(row, pressure.midpoint(start.pressure[row]));
        let compression = storage * state.pressure_above(start, row);
        fluids.density(pressure) * pore_volume * saturation_change + Lanes(before[i]) * compression
    }

    #[inline(always)]
    pub fn derivatives(&self, fluids: &Fluids<P>, i: usize, pressure: f64, saturation: &[f64; P]) -> Derivatives<P> {
        if fluids.are_rigid() {
            return Derivatives { pressure: Lanes::NOTHING, saturation: fluids.density(0.0) * self.pore_volumes[i] };
        }
        accumulation_derivatives(self.problem, fluids, self.first_row + i, pressure, saturation)
    }

    #[inline(always)]
    pub fn pore_volume(&self, fluids: &Fluids<P>, i: usize, pressure: f64) -> f64 {
        if fluids.are_rigid() {
            self.pore_volumes[i]
        } else {
            self.problem.pore_volume_at(self.first_row + i, pressure)
        }
    }
}

#[inline(always)]
pub(super) fn accumulation_derivatives<const P: usize>(
    problem: &Problem,
    fluids: &Fluids<P>,
    row: usize,
    pressure: f64,
    saturation: &[f64; P],
) -> Derivatives<P> {
    let pore_volume = fluids.pore_volume(problem, row, pressure);
    let density = fluids.density(pressure);
    let storage =
        fluids.density_derivative(pressure) * pore_volume + density * problem.pore_volume_derivative(row, pressure);
    Derivatives { pressure: Lanes(*saturation) * storage, saturation: density * pore_volume }
}
