//! How the `P` mass balances and saturations of a cell make the `N` rows and columns of a block.
//!
//! Row 0 is the paper's pressure equation: the sum of the balances, each over its density. Then
//! comes the balance of each phase but the reference. Column 0 is the pressure, and the same
//! phases' saturations follow. With `N = P + 1` the reference saturation is one more column, and
//! "the saturations add up to one" one more row.

use core::array::from_fn;

use super::flux::{PortFlux, Slopes};
use crate::lanes::Lanes;
use crate::linear::block::{Block, Vector};

/// `weights` turn masses into volumes, on the scale of the mean cell.
#[inline(always)]
pub(super) fn rows<const P: usize, const N: usize>(weights: &[f64; P], masses: &[f64; P]) -> Vector<N> {
    let volumes = Lanes(*weights) * Lanes(*masses);
    let mut rows = [0.0; N];
    rows[0] = volumes.sum();
    // IMPES has the first row alone.
    rows[1..P.min(N)].copy_from_slice(&volumes[..P.min(N) - 1]);
    rows
}

#[inline(always)]
pub(super) fn block<const P: usize, const N: usize>(weights: &[f64; P], slopes: &Slopes<P>) -> Block<N> {
    let mut block = [[0.0; N]; N];
    block[0] = rows(weights, &slopes.pressure);
    let volumes = Lanes(*weights) * slopes.saturation;
    let displaced = if N == P { volumes[P - 1] } else { 0.0 };
    for b in 0..N - 1 {
        let own = volumes[b];
        block[1 + b][0] = own - displaced;
        if b < P - 1 {
            block[1 + b][1 + b] = own;
        }
    }
    block
}

pub(super) fn port_block<const P: usize, const N: usize>(weights: &[f64; P], flux: &PortFlux<P>) -> Block<N> {
    let displaced = |a: usize| if N == P { flux.by_saturation[P - 1][a] } else { 0.0 };
    from_fn(|column| match column.checked_sub(1) {
        None => rows(weights, &flux.by_pressure),
        Some(b) => rows(weights, &from_fn(|a| flux.by_saturation[b][a] - displaced(a))),
    })
}

/// Adds the closure row, scaled by `pores`, to a diagonal block that has room for it. Taking it
/// from row 0 frees the pressure equation of storage terms in the saturations, as CPR needs.
#[inline(always)]
pub(super) fn close_block<const P: usize, const N: usize>(block: &mut Block<N>, pores: f64) {
    if N > P {
        for column in &mut block[1..] {
            (column[0], column[N - 1]) = (column[0] - pores, pores);
        }
    }
}

/// The residual's counterpart of [`close_block`].
#[inline(always)]
pub(super) fn close_rows<const P: usize, const N: usize>(rows: &mut Vector<N>, pores: f64, saturation: &[f64; P]) {
    if N > P {
        let excess = pores * (saturation.iter().sum::<f64>() - 1.0);
        (rows[0], rows[N - 1]) = (rows[0] - excess, excess);
    }
}

/// Every phase's change of saturation in a solution's block.
#[inline(always)]
pub(super) fn saturation_changes<const P: usize, const N: usize>(change: &Vector<N>) -> [f64; P] {
    from_fn(|a| change.get(1 + a).copied().unwrap_or_else(|| -change[1..].iter().sum::<f64>()))
}
