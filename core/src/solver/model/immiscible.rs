//! Phases that do not mix: each is one substance.
//!
//! Where there are two and nothing depends on the pressure, the kernel `IncompressiblePair` takes its cells from here
//! and Darcy's law from [`darcy`], but has its own form of `storage` and `flux`. A test fails if they come to differ.

use super::{Cell, Face, Model, Weights, bounds, darcy};
use crate::ad::Duals;
use crate::lanes::Lanes;
use crate::laws::{CurveValues, Laws};
use crate::problem::{Medium, Unknowns, saturation_changes};
use crate::solver::tuning::Tuning;

pub(in crate::solver) struct Immiscible;

impl<const P: usize> Model<P> for Immiscible {
    const IS_IMMISCIBLE: bool = true;

    #[inline(always)]
    fn cell<const D: usize>(laws: &Laws<P>, row: usize, x: &Unknowns<P, D>, curves: CurveValues<P, D>) -> Cell<P, D> {
        let own_pressure = Duals::splat(x.pressure) - curves.capillary;
        let viscosity = laws.fluids.viscosity(own_pressure);
        let by_phase = [curves.capillary, laws.fluids.density(own_pressure), curves.relperm / viscosity];
        Cell::pure(x.pressure, x.remainder, laws.geopotential[row], by_phase)
    }

    #[inline(always)]
    fn storage<const D: usize>(laws: &Laws<P>, row: usize, x: &Unknowns<P, D>, cell: &Cell<P, D>) -> Duals<P, D> {
        cell.density * laws.pores.volume(row, x.pressure) * x.saturation
    }

    #[inline(always)]
    fn flux<const D: usize>(face: Face<D>, first: &Cell<P, D>, second: &Cell<P, D>) -> Duals<P, D> {
        Self::phase_masses(&darcy::flow(face, first, second), first, second)
    }

    #[inline(always)]
    fn phase_masses<const D: usize>(flow: &darcy::Flow<P, D>, _: &Cell<P, D>, _: &Cell<P, D>) -> Duals<P, D> {
        flow.volume * flow.density
    }

    #[inline(always)]
    fn weights<const D: usize>(cell: &Cell<P, D>) -> Weights<P> {
        (Lanes::from(1.0) / cell.density.value).into()
    }

    #[inline(always)]
    fn room(laws: &Laws<P>, row: usize, x: &Unknowns<P, 0>, _: &Cell<P, P>, mass: Lanes<P>) -> [Lanes<P>; 2] {
        [f64::MIN.into(), bounds::mobile_mass(mass, x.saturation.value, laws.critical_saturations(row))]
    }

    #[inline(always)]
    fn update(
        laws: &Laws<P>,
        tuning: &Tuning,
        row: usize,
        cell: &Cell<P, P>,
        x: Unknowns<P, 0>,
        change: [f64; P],
        kept: impl FnOnce() -> Lanes<P>,
    ) -> Unknowns<P, 0> {
        let rise = bounds::limited_pressure_change(laws, row, &x, cell.capillary.value, change[0]);
        let changes = saturation_changes(&change);
        let chop = bounds::chop(changes, tuning.max_saturation_change);
        let mut saturation = x.saturation.value + changes * chop;
        let critical = laws.critical_saturations(row);
        if critical.exceeds(saturation).any() {
            let pressure = x.pressure + rise;
            let capillary = cell.capillary.value + cell.capillary.change_for(&change) * chop;
            let full = laws.fluids.density(Duals::splat(pressure) - capillary) * laws.pores.volume(row, pressure);
            saturation = bounds::project(saturation, bounds::least_saturations(critical, kept() / full.value));
        }
        x.moved(rise, bounds::normalised(saturation))
    }
}

/// The mobilities of two phases in the first row, at these saturations and the problem's offset of pressure, 1/(Pa s).
pub(crate) fn immiscible_mobilities(medium: &Medium, saturations: [f64; 2]) -> Lanes<2> {
    Immiscible::evaluate(&medium.laws(), 0, &Unknowns::new(0.0, 0.0, Lanes(saturations))).mobility.value
}
