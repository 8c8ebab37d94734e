//! The physics. A [`Model`] gives a cell's state, its storage and the flux across a face, each written once.

pub(super) mod bounds;
pub(super) mod darcy;
mod immiscible;
mod solutions;
mod weights;

pub(super) use immiscible::Immiscible;
pub(crate) use immiscible::immiscible_mobilities;
pub(super) use solutions::Solutions;
pub(super) use weights::Weights;

use crate::ad::{Dual, Duals};
use crate::lanes::Lanes;
use crate::laws::{CurveValues, Laws};
use crate::problem::{State, Unknowns};
use crate::solver::tuning::Tuning;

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
    /// `X`: the mass fraction of each phase that is another phase's substance, and the most that it can be.
    pub dissolved: Duals<P, D>,
    pub solubility: Duals<P, D>,
    /// The two phases that mix, or the first one twice.
    pub pair: [usize; 2],
}

/// What joins two cells.
#[derive(Clone, Copy)]
pub(super) struct Face<const D: usize> {
    /// In m³. Times a length of time, it gives the masses that cross in that time, in place of their rates.
    pub transmissibility: f64,
    /// What the non-orthogonal correction adds to the drop in potential, Pa.
    pub correction: Dual<D>,
    /// For each solution, what diffusion and dispersion carry for a unit difference of mass fraction, kg/s. It is times
    /// a length of time if the transmissibility is.
    pub mixing: [f64; 2],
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

    /// The mass rate of each phase in a flow from the first cell to the second, kg/s.
    fn phase_masses<const D: usize>(flow: &darcy::Flow<P, D>, first: &Cell<P, D>, second: &Cell<P, D>) -> Duals<P, D>;

    /// What turns a cell's balances into volumes, whose sum is the pressure equation.
    fn weights<const D: usize>(cell: &Cell<P, D>) -> Weights<P>;

    /// A row's unknowns after a change of its variables, which goes only as far as the linear model can be trusted.
    /// `kept` gives the masses that it would hold if nothing flowed, kg.
    fn update(
        laws: &Laws<P>,
        tuning: &Tuning,
        row: usize,
        cell: &Cell<P, P>,
        x: Unknowns<P, 0>,
        change: [f64; P],
        kept: impl FnOnce() -> Lanes<P>,
    ) -> Unknowns<P, 0>;

    /// The least and the most of each substance that can leave a row, which holds these masses, kg.
    fn room(laws: &Laws<P>, row: usize, x: &Unknowns<P, 0>, cell: &Cell<P, P>, mass: Lanes<P>) -> [Lanes<P>; 2];

    // The next six are as given here while each substance stays in its own phase.

    /// The saturations that the unknowns stand for.
    #[inline(always)]
    fn saturations<const D: usize>(_: &Laws<P>, unknown: Duals<P, D>) -> Duals<P, D> {
        unknown
    }

    /// How far each of a row's unknown saturations is free to move.
    #[inline(always)]
    fn freedom(laws: &Laws<P>, row: usize, x: &Unknowns<P, 0>) -> Lanes<P> {
        bounds::mobile(x.saturation.value, laws.critical_saturations(row))
    }

    /// Unknown saturations that have strayed a little, back within their bounds.
    #[inline(always)]
    fn bounded(_: &Laws<P>, unknown: Lanes<P>) -> Lanes<P> {
        bounds::normalised(unknown)
    }

    /// The mass of each substance in these masses of a cell's phases.
    #[inline(always)]
    fn substances<const D: usize>(_: &Cell<P, D>, phases: Duals<P, D>) -> Duals<P, D> {
        phases
    }

    /// The masses of a cell's phases that hold these substances.
    #[inline(always)]
    fn phases<const D: usize>(_: &Cell<P, D>, substances: Duals<P, D>) -> Duals<P, D> {
        substances
    }

    /// A cell with these mass fractions of solute, where they are given, in place of its own.
    #[inline(always)]
    fn refilled<const D: usize>(_: &Laws<P>, cell: &Cell<P, D>, _: [Option<f64>; 2]) -> Cell<P, D> {
        *cell
    }

    /// A row's state, with the saturation functions of its own rock.
    #[inline(always)]
    fn evaluate<const D: usize>(laws: &Laws<P>, row: usize, x: &Unknowns<P, D>) -> Cell<P, D> {
        let saturation = Self::saturations(laws, x.saturation);
        let mut curves = laws.curve_values(row, saturation);
        if D > 0 && laws.is_taylor {
            // The paper's linearisation holds `kr / S` fixed. An absent phase keeps its own slope.
            let relperm = curves.relperm;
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
}

/// The cell that has the same expression of each of another's dual numbers.
macro_rules! with_each_dual {
    ($cell:expr, |$dual:ident| $new:expr) => {
        with_each_dual!($cell, $dual, $new, pressure, capillary, density, mobility, dissolved, solubility)
    };
    ($cell:expr, $dual:ident, $new:expr, $($field:ident),*) => {
        Cell { remainder: $cell.remainder, geopotential: $cell.geopotential, pair: $cell.pair, $($field: { let $dual = $cell.$field; $new }),* }
    };
}

impl<const P: usize, const D: usize> Cell<P, D> {
    /// One of phases that hold nothing dissolved. The last three are its capillary pressures, densities and mobilities.
    #[inline(always)]
    pub fn pure(pressure: Dual<D>, remainder: f64, geopotential: f64, by_phase: [Duals<P, D>; 3]) -> Self {
        let ([capillary, density, mobility], none) = (by_phase, Duals::constant(Lanes::ZERO));
        Self {
            pressure,
            remainder,
            geopotential,
            capillary,
            density,
            mobility,
            dissolved: none,
            solubility: none,
            pair: [0; 2],
        }
    }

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
        Self { transmissibility, correction: correction.into(), mixing: [0.0; 2] }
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
