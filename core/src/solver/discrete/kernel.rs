//! How the hot loops keep a model's cells, and turn its storage and flux into the terms of Newton's system.

use core::marker::PhantomData;

use crate::ad::{Dual, Duals};
use crate::lanes::Lanes;
use crate::laws::Laws;
use crate::linear::block::{Coupling, narrow};
use crate::parallel::rarely;
use crate::problem::{Medium, Unknowns, saturation_changes};
use crate::solver::equations;
use crate::solver::model::{Cell, Face, Model, Weights, by_each_cell};

/// A mass that changes by less than this fraction is taken as linear in the variables.
pub(in crate::solver) const SLIGHT_CHANGE: f64 = 1e-7;

/// Whether loops for these many phases and this size of block are also compiled for AVX2.
pub(in crate::solver) const fn is_common(phases: usize, block_size: usize) -> bool {
    phases <= 3 && block_size <= phases
}

/// What a face adds to the system. Each pair of blocks is by the first cell's variables, then by the second's.
pub(in crate::solver) struct FaceTerms<const P: usize, const N: usize> {
    /// From the first cell to the second, kg.
    pub mass: Lanes<P>,
    pub in_first: [Coupling<N>; 2],
    pub in_second: [Coupling<N>; 2],
}

#[derive(Clone, Copy)]
pub(in crate::solver) struct Scales {
    /// [`Attempt::row_scale`](crate::solver::Attempt::row_scale).
    pub row: f64,
    /// [`Attempt::least_mobility`](crate::solver::Attempt::least_mobility).
    pub least_mobility: f64,
}

/// [`General`] serves any model. [`IncompressiblePair`](super::IncompressiblePair) is a faster one for the commonest case.
pub(in crate::solver) trait Kernel<const P: usize>: 'static {
    type Model: Model<P>;
    /// A cell, as the table of all cells holds it.
    type Entry: Copy + Send + Sync;
    /// Whether no density, viscosity or pore volume may depend on the pressure.
    const IS_INCOMPRESSIBLE: bool;

    #[inline(always)]
    fn laws(medium: &Medium) -> Laws<'_, P> {
        if Self::IS_INCOMPRESSIBLE { medium.laws().incompressible() } else { medium.laws() }
    }

    fn pack(cell: &Cell<P, P>) -> Self::Entry;

    fn unpack(laws: &Laws<P>, entry: &Self::Entry, geopotential: f64) -> Cell<P, P>;

    /// The mass that a row has gained between two states, kg, with its derivatives in the later one. `cell` gives the
    /// row's state in that one, and `mass_before` its mass in the earlier.
    fn gain(
        laws: &Laws<P>,
        row: usize,
        before_and_now: [Unknowns<P, 0>; 2],
        cell: impl FnOnce() -> Cell<P, P>,
        mass_before: impl FnOnce() -> Lanes<P>,
    ) -> Duals<P, P>;

    /// The face's transmissibility is times the length of the step.
    fn face<const N: usize>(face: Face<P>, cells: [&Cell<P, P>; 2], scales: Scales) -> FaceTerms<P, N>;
}

/// `S` is 1 for a model with solutions, whose cells hold more.
pub(in crate::solver) struct General<M, const S: usize = 0>(PhantomData<M>);

/// A [`Cell`] whose derivatives have the precision of the matrix.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Entry<const P: usize, const S: usize> {
    pressure: f64,
    remainder: f64,
    /// Of the capillary pressures, the densities and the mobilities.
    values: [Lanes<P>; 3],
    derivatives: [[[f32; P]; P]; 3],
    /// The mass fractions that are dissolved, their derivatives, and the solubilities.
    solutions: [(Lanes<P>, [[f32; P]; P], Lanes<P>); S],
}

#[inline(always)]
fn narrowed<const P: usize>(duals: &Duals<P, P>) -> [[f32; P]; P] {
    let mut derivatives = [[0.0; P]; P];
    (0..P).for_each(|variable| derivatives[variable] = duals.derivatives[variable].narrowed());
    derivatives
}

#[inline(always)]
fn widened<const P: usize>(value: Lanes<P>, derivatives: &[[f32; P]; P]) -> Duals<P, P> {
    Duals::new(value, |variable| Lanes::widened(&derivatives[variable]))
}

impl<const P: usize, M: Model<P>, const S: usize> Kernel<P> for General<M, S> {
    type Model = M;
    type Entry = Entry<P, S>;
    const IS_INCOMPRESSIBLE: bool = false;

    #[inline(always)]
    fn pack(cell @ Cell { capillary, density, mobility, dissolved, .. }: &Cell<P, P>) -> Entry<P, S> {
        Entry {
            pressure: cell.pressure.value,
            remainder: cell.remainder,
            values: [capillary.value, density.value, mobility.value],
            derivatives: [narrowed(capillary), narrowed(density), narrowed(mobility)],
            solutions: [(dissolved.value, narrowed(dissolved), cell.solubility.value); S],
        }
    }

    #[inline(always)]
    fn unpack(laws: &Laws<P>, entry: &Entry<P, S>, geopotential: f64) -> Cell<P, P> {
        let duals = |k: usize| widened(entry.values[k], &entry.derivatives[k]);
        let by_phase = [duals(0), duals(1), duals(2)];
        let pure = Cell::pure(Dual::variable(entry.pressure, 0), entry.remainder, geopotential, by_phase);
        let Some((dissolved, derivatives, solubility)) = entry.solutions.first() else { return pure };
        let (dissolved, solubility) = (widened(*dissolved, derivatives), Duals::constant(*solubility));
        Cell { dissolved, solubility, pair: laws.pair(), ..pure }
    }

    /// A slow flow is less than the last digit of the mass. So a slight gain comes from the changes of the variables,
    /// and not from the difference of two masses.
    #[inline(always)]
    fn gain(
        laws: &Laws<P>,
        row: usize,
        [before, mut now]: [Unknowns<P, 0>; 2],
        cell: impl FnOnce() -> Cell<P, P>,
        mass_before: impl FnOnce() -> Lanes<P>,
    ) -> Duals<P, P> {
        let change = now.change_since(before);
        // The reference phase's saturation is rounded on its own, which must not count as a gain of volume.
        now.saturation.value[P - 1] = before.saturation.value[P - 1] + saturation_changes(&change)[P - 1];
        let mass = M::storage(laws, row, &now.variables(), &cell());
        let difference = mass.value - mass_before();
        // Where a phase has appeared or vanished, the derivatives tell of only a part of the way.
        let least = if M::IS_IMMISCIBLE { Lanes::NOTHING } else { difference.abs() };
        let size = (0..P).fold(least, |size, k| size + (mass.derivatives[k] * change[k]).abs());
        let is_slight = (mass.value * SLIGHT_CHANGE).exceeds(size);
        Duals { value: mass.change_for(&change).when(is_slight, difference), ..mass }
    }

    #[inline(always)]
    fn face<const N: usize>(face: Face<P>, [first, second]: [&Cell<P, P>; 2], scales: Scales) -> FaceTerms<P, N> {
        let [mut by_first, mut by_second] = by_each_cell(
            [first, second],
            #[inline(always)]
            |first, second| M::flux(face, first, second),
        );
        // A face that no phase can cross still joins the two pressures; see `Tuning::least_relperm`.
        let least = face.transmissibility * scales.least_mobility;
        if (M::weights(first) * by_first.derivatives[0]).sum().abs() < least {
            rarely();
            let least = Lanes::unit(P - 1) * (first.density + second.density).value * (0.5 * least);
            (by_first.derivatives[0], by_second.derivatives[0]) =
                (by_first.derivatives[0] + least, by_second.derivatives[0] - least);
        }
        let [out_of_first, out_of_second] = [M::weights(first) * scales.row, M::weights(second) * -scales.row];
        FaceTerms {
            mass: by_first.value,
            in_first: [coupling(out_of_first, &by_first), coupling(out_of_first, &by_second)],
            in_second: [coupling(out_of_second, &by_first), coupling(out_of_second, &by_second)],
        }
    }
}

/// The diagonal takes a face's blocks rounded too, so that rounding acts as a slightly different rock and never as a leak.
#[inline(always)]
fn coupling<const P: usize, const N: usize>(weights: Weights<P>, mass: &Duals<P, P>) -> Coupling<N> {
    narrow(&equations::block(weights, &mass.derivatives))
}
