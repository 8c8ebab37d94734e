//! The physics. A [`Model`] gives a cell's state, its storage and the flux across a face, each written once.

pub(super) mod bounds;
pub(super) mod darcy;
mod immiscible;

pub(super) use immiscible::Immiscible;
pub(crate) use immiscible::immiscible_mobilities;

use crate::ad::{Dual, Duals};
use crate::lanes::Lanes;
use crate::laws::{CurveValues, Laws};
use crate::problem::{State, Unknowns};

/// The state of a cell's phases, with `D` derivatives.
#[derive(Clone, Copy)]
pub(super) struct Cell<const P: usize, const D: usize> {
    /// The reference phase's pressure, and what rounding dropped from it, Pa.
    pub pressure: Dual<D>,
    pub remainder: f64,
    /// `Γ = −g·x`, m²/s².
    pub geopotential: f64,
    /// `pc = p_reference − p_phase`, Pa.
    pub capillary: Duals<P, D>,
    /// `ρ`, kg/m³.
    pub density: Duals<P, D>,
    /// `λ = kr / μ`, 1/(Pa s).
    pub mobility: Duals<P, D>,
}

/// What joins two cells.
#[derive(Clone, Copy)]
pub(super) struct Face<const D: usize> {
    /// In m³. Times a length of time, it gives the masses that cross in that time, in place of their rates.
    pub transmissibility: f64,
    /// What the non-orthogonal correction adds to the drop in potential, Pa.
    pub correction: Dual<D>,
}

/// The physics of `P` substances in `P` phases. Each substance has a mass balance, and gives its name to one phase.
pub(super) trait Model<const P: usize>: 'static {
    /// Whether each substance stays in its own phase, which the local sweeps assume.
    const IS_IMMISCIBLE: bool;

    /// A cell's state, from its unknowns and its saturation functions. The fluid outside a boundary is such a cell too.
    fn cell<const D: usize>(laws: &Laws<P>, row: usize, x: &Unknowns<P, D>, curves: CurveValues<P, D>) -> Cell<P, D>;

    /// The mass of each substance in a row, kg.
    fn storage<const D: usize>(laws: &Laws<P>, row: usize, x: &Unknowns<P, D>, cell: &Cell<P, D>) -> Duals<P, D>;

    /// The mass rate of each substance across a face, from the first cell to the second, kg/s. Swapping the cells must
    /// change only its sign, to the last bit, so that no rank creates or loses mass.
    fn flux<const D: usize>(face: Face<D>, first: &Cell<P, D>, second: &Cell<P, D>) -> Duals<P, D>;

    /// The mass of each substance in these masses of a cell's phases.
    fn substances<const D: usize>(cell: &Cell<P, D>, phases: Duals<P, D>) -> Duals<P, D>;

    /// The volume that a kilogram more of each substance would take up in a cell, m³/kg. These are the weights that
    /// make the pressure equation.
    fn specific_volumes<const D: usize>(cell: &Cell<P, D>) -> Duals<P, D>;

    /// A row's unknowns after a change of its variables, which goes only as far as the linear model can be trusted.
    /// `kept` gives the masses that it would hold if nothing flowed, kg.
    fn update(
        laws: &Laws<P>,
        max_saturation_change: f64,
        row: usize,
        cell: &Cell<P, P>,
        x: Unknowns<P, 0>,
        change: [f64; P],
        kept: impl FnOnce() -> Lanes<P>,
    ) -> Unknowns<P, 0>;

    /// A row's state, with the saturation functions of its own rock.
    #[inline(always)]
    fn evaluate<const D: usize>(laws: &Laws<P>, row: usize, x: &Unknowns<P, D>) -> Cell<P, D> {
        let mut curves = laws.curve_values(row, x.saturation);
        if D > 0 && laws.is_taylor {
            // The paper's linearisation holds `kr / S` fixed. An absent phase keeps its own slope.
            let (relperm, saturation) = (curves.relperm, x.saturation);
            let is_present = saturation.value.exceeds(bounds::LEAST_SATURATION.into());
            curves.relperm =
                saturation.chain(relperm.value, relperm.value / saturation.value).when(is_present, relperm);
        }
        Self::cell(laws, row, x, curves)
    }

    /// A row's state in `state`, with its derivatives, for code outside the hot loops.
    #[inline(never)]
    fn cell_in(laws: &Laws<P>, state: &State, row: usize) -> Cell<P, P> {
        Self::evaluate(laws, row, &state.at(row).variables())
    }

    /// The weights of a cell's equations, m³/kg.
    #[inline(always)]
    fn weights<const D: usize>(cell: &Cell<P, D>) -> Lanes<P> {
        Self::specific_volumes::<0>(&cell.constant()).value
    }
}

/// The cell that has the same expression of each of another's dual numbers.
macro_rules! with_each_dual {
    ($cell:expr, |$dual:ident| $new:expr) => {
        with_each_dual!($cell, $dual, $new, pressure, capillary, density, mobility)
    };
    ($cell:expr, $dual:ident, $new:expr, $($field:ident),*) => {
        Cell { remainder: $cell.remainder, geopotential: $cell.geopotential, $($field: { let $dual = $cell.$field; $new }),* }
    };
}

impl<const P: usize, const D: usize> Cell<P, D> {
    /// This cell's values, with `E` derivatives that are all zero.
    #[inline(always)]
    pub fn constant<const E: usize>(&self) -> Cell<P, E> {
        with_each_dual!(self, |dual| Dual::constant(dual.value))
    }

    /// This cell's values, with one derivative: that along a change of the variables.
    #[inline(always)]
    pub fn along(&self, change: &[f64; D]) -> Cell<P, 1> {
        with_each_dual!(self, |dual| Dual { value: dual.value, derivatives: [dual.change_for(change)] })
    }
}

impl<const D: usize> Face<D> {
    #[inline(always)]
    pub fn new(transmissibility: f64, correction: f64) -> Self {
        Self { transmissibility, correction: correction.into() }
    }
}

/// A function of two cells, twice: with its derivatives by the first cell's variables, and with those by the second's.
#[inline(always)]
pub(super) fn by_each_cell<const P: usize, R>(
    [first, second]: [&Cell<P, P>; 2],
    function: impl Fn(&Cell<P, P>, &Cell<P, P>) -> R,
) -> [R; 2] {
    [function(first, &second.constant()), function(&first.constant(), second)]
}
