//! The unknowns.

use alloc::vec::Vec;
use core::ops::{Deref, Range};
use itertools::izip;

use crate::MAX_PHASES;
use crate::ad::{Dual, Duals};
use crate::lanes::Lanes;
use crate::laws::unextend;
use crate::linear::Graph;

/// The unknowns of each row and ghost.
#[derive(Clone, Default)]
pub(crate) struct State {
    pub phases: usize,
    /// The reference phase's, above [`Medium::pressure_offset`](super::Medium::pressure_offset), Pa.
    pub pressure: Vec<f64>,
    /// What rounding has dropped from `pressure`, Pa. Beside a tight barrier, the drop between two
    /// cells can be less than the last digit of their pressures.
    pub remainder: Vec<f64>,
    /// Every phase's, row by row. Those of the `pair` are [extended](crate::laws::Solution).
    pub saturation: Vec<f64>,
    /// The two phases that mix, if any do.
    pub pair: Option<[usize; 2]>,
}

/// The true saturations of one row.
#[derive(Clone, Copy)]
pub(crate) struct RowSaturations([f64; MAX_PHASES], usize);

impl Deref for RowSaturations {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.0[..self.1]
    }
}

/// The unknowns of one cell, with `D` derivatives.
#[derive(Clone, Copy)]
pub(crate) struct Unknowns<const P: usize, const D: usize> {
    /// The reference phase's, above the problem's offset, and what rounding has dropped from it, Pa.
    pub pressure: Dual<D>,
    pub remainder: f64,
    pub saturation: Duals<P, D>,
}

/// The unknowns of some consecutive rows, counted from the first of them.
#[derive(Clone, Copy)]
pub(crate) struct StateRows<'a, const P: usize> {
    pressure: &'a [f64],
    remainder: &'a [f64],
    saturation: &'a [[f64; P]],
}

/// The unknowns of one thread's rows, for it to change.
pub(crate) struct StateRowsMut<'a, const P: usize> {
    pressure: &'a mut [f64],
    remainder: &'a mut [f64],
    saturation: &'a mut [[f64; P]],
}

impl State {
    #[inline]
    pub fn saturations(&self, row: usize) -> RowSaturations {
        let stored = self.extended_saturations(row);
        let mut all = core::array::from_fn(|a| stored.get(a).copied().unwrap_or(0.0));
        if let Some(pair) = self.pair {
            unextend(&mut all, pair);
            all = all.map(|saturation: f64| saturation.clamp(0.0, 1.0));
        }
        RowSaturations(all, self.phases)
    }

    #[inline]
    pub fn extended_saturations(&self, row: usize) -> &[f64] {
        &self.saturation[row * self.phases..][..self.phases]
    }

    #[inline(always)]
    pub fn at<const P: usize>(&self, row: usize) -> Unknowns<P, 0> {
        self.rows(row..row + 1).at(0)
    }

    #[inline(always)]
    pub fn rows<const P: usize>(&self, rows: Range<usize>) -> StateRows<'_, P> {
        let saturation = &self.saturation.as_chunks().0[rows.clone()];
        StateRows { pressure: &self.pressure[rows.clone()], remainder: &self.remainder[rows], saturation }
    }

    pub fn split<'a, const P: usize>(&'a mut self, graph: &'a Graph) -> impl Iterator<Item = StateRowsMut<'a, P>> {
        let saturations = graph.split(self.saturation.as_chunks_mut().0);
        izip!(graph.split(&mut self.pressure), graph.split(&mut self.remainder), saturations)
            .map(|(pressure, remainder, saturation)| StateRowsMut { pressure, remainder, saturation })
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.pressure.copy_from_slice(&other.pressure);
        self.remainder.copy_from_slice(&other.remainder);
        self.saturation.copy_from_slice(&other.saturation);
    }

    /// A row's pressure, less that in another state.
    #[inline(always)]
    pub fn pressure_above(&self, other: &Self, row: usize) -> f64 {
        (self.pressure[row] - other.pressure[row]) + (self.remainder[row] - other.remainder[row])
    }

    #[inline(always)]
    pub fn raise_pressure(&mut self, row: usize, rise: f64) {
        add_to_pressure(&mut self.pressure[row], &mut self.remainder[row], rise);
    }
}

impl<const P: usize> StateRows<'_, P> {
    #[inline(always)]
    pub fn at(&self, i: usize) -> Unknowns<P, 0> {
        Unknowns::new(self.pressure[i], self.remainder[i], Lanes(self.saturation[i]))
    }
}

impl<const P: usize> StateRowsMut<'_, P> {
    /// Replaces each row's unknowns by what `new` makes of its place and its old ones.
    #[inline(always)]
    pub fn update(self, count: usize, mut new: impl FnMut(usize, Unknowns<P, 0>) -> Unknowns<P, 0>) {
        let (pressure, remainder) = (&mut self.pressure[..count], &mut self.remainder[..count]);
        let saturation = &mut self.saturation[..count];
        for i in 0..count {
            let x = new(i, Unknowns::new(pressure[i], remainder[i], Lanes(saturation[i])));
            (pressure[i], remainder[i], saturation[i]) = (x.pressure.value, x.remainder, x.saturation.value.0);
        }
    }
}

impl<const P: usize> Unknowns<P, 0> {
    #[inline(always)]
    pub fn new(pressure: f64, remainder: f64, saturation: Lanes<P>) -> Self {
        Self { pressure: Dual::constant(pressure), remainder, saturation: Duals::constant(saturation) }
    }

    /// As the `P` variables of Newton's method: the pressure, then each saturation but the reference phase's, which
    /// falls by what any other rises.
    #[inline(always)]
    pub fn variables(self) -> Unknowns<P, P> {
        let by_variable = |k: usize| if k == 0 { Lanes::NOTHING } else { Lanes::unit(k - 1) - Lanes::unit(P - 1) };
        Unknowns {
            pressure: Dual::variable(self.pressure.value, 0),
            remainder: self.remainder,
            saturation: Duals::new(self.saturation.value, by_variable),
        }
    }

    /// The change of those variables since an `earlier` state.
    #[inline(always)]
    pub fn change_since(self, earlier: Self) -> [f64; P] {
        let rise = (self.pressure.value - earlier.pressure.value) + (self.remainder - earlier.remainder);
        Lanes::of(|k| if k == 0 { rise } else { self.saturation.value[k - 1] - earlier.saturation.value[k - 1] }).0
    }

    /// With the pressure higher by `rise`, and with new saturations.
    #[inline(always)]
    pub fn moved(mut self, rise: f64, saturation: Lanes<P>) -> Self {
        add_to_pressure(&mut self.pressure.value, &mut self.remainder, rise);
        Self { saturation: Duals::constant(saturation), ..self }
    }
}

/// Every phase's change of saturation, for a change of Newton's variables.
#[inline(always)]
pub(crate) fn saturation_changes<const P: usize>(change: &[f64; P]) -> Lanes<P> {
    Lanes::of(|a| if a + 1 < P { change[a + 1] } else { -change[1..].iter().fold(-0.0, |sum, each| sum + each) })
}

/// Knuth's two-sum, which keeps what the addition rounds off.
#[inline(always)]
pub(crate) fn add_to_pressure(pressure: &mut f64, remainder: &mut f64, rise: f64) {
    let old = *pressure;
    let rise = *remainder + rise;
    *pressure = old + rise;
    let taken = *pressure - old;
    *remainder = (old - (*pressure - taken)) + (rise - taken);
}
