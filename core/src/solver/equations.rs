//! How the `P` mass balances and saturations of a cell make the `N` rows and columns of a block.
//!
//! A block is indexed `[column][row]`, and in this file a row is a block's, unless it is a number `row`, which
//! is a cell. Each row is one phase's balance over its density: the reference phase's first, though it is last
//! in `Lanes`, then the others'. Their sum is the paper's pressure equation. It is not stored as a row, since
//! single precision would round a nearly immobile phase out of it. Column 0 is the pressure, and the
//! saturations of all but the reference phase follow. With `N = P + 1` the reference saturation is one more
//! column, and "the saturations add up to one" one more row. IMPES has the pressure equation alone.

use alloc::{vec, vec::Vec};

use super::flux::Derivatives;
use super::properties::CellProperties;
use crate::lanes::Lanes;
use crate::linear::block::{Block, Vector};
use crate::problem::Problem;

/// The solution `δ` of Newton's system.
pub(super) struct Correction {
    pub block_size: usize,
    /// A block for each row and ghost: the change of pressure, Pa, then those of the saturations.
    pub unknowns: Vec<f64>,
    /// For each face of an end plate, the change in its share of the plate's rate; and for each connection of a well,
    /// that in the well's pressure, Pa.
    pub shares: Vec<f64>,
}

impl Correction {
    pub fn zero(problem: &Problem, block_size: usize) -> Self {
        let unknowns = vec![0.0; block_size * problem.rows_with_ghosts()];
        Self { block_size, unknowns, shares: vec![0.0; problem.connections.len()] }
    }

    pub fn clear(&mut self) {
        self.unknowns.fill(0.0);
        self.shares.fill(0.0);
    }

    pub fn scale(&mut self, factor: f64) {
        self.unknowns.iter_mut().for_each(|change| *change *= factor);
    }

    #[inline(always)]
    pub fn of_row(&self, row: usize) -> &[f64] {
        &self.unknowns[row * self.block_size..][..self.block_size]
    }

    pub fn blocks_mut<const N: usize>(&mut self) -> &mut [Vector<N>] {
        self.unknowns.as_chunks_mut().0
    }
}

/// What turns a cell's masses into volumes, times the scale of all rows.
#[inline(always)]
pub(super) fn weights<const P: usize>(row_scale: f64, cell: &CellProperties<P>) -> Lanes<P> {
    cell.specific_volume * row_scale
}

/// A mass of each phase, as a block's rows.
#[inline(always)]
pub(super) fn rows<const P: usize, const N: usize>(weights: Lanes<P>, masses: Lanes<P>) -> Vector<N> {
    let volumes = weights * masses;
    let mut rows = [0.0; N];
    rows[0] = if N == 1 { volumes.sum() } else { volumes[P - 1] };
    for row in 1..P.min(N) {
        rows[row] = volumes[row - 1];
    }
    rows
}

/// The block of masses that each depend on the pressure and on their own saturation.
#[inline(always)]
pub(super) fn block<const P: usize, const N: usize>(weights: Lanes<P>, derivatives: &Derivatives<P>) -> Block<N> {
    let mut block = [[0.0; N]; N];
    block[0] = rows(weights, derivatives.pressure);
    if P == 2 && N == 2 {
        // The same as below, in the form that the compiler keeps in vectors.
        block[1] = rows(weights * Lanes::of(|a| if a == 0 { 1.0 } else { -1.0 }), derivatives.saturation);
        return block;
    }
    let volumes = weights * derivatives.saturation;
    for b in 0..N - 1 {
        // An eliminated reference saturation falls by what any other rises.
        if N == P {
            block[1 + b][0] = -volumes[P - 1];
        }
        block[1 + b][if b < P - 1 { 1 + b } else { 0 }] = volumes[b];
    }
    block
}

/// The block of masses that each depend on every saturation.
pub(super) fn full_block<const P: usize, const N: usize>(
    weights: Lanes<P>,
    by_pressure: Lanes<P>,
    by_saturation: &[Lanes<P>; P],
) -> Block<N> {
    let displaced = if N == P { by_saturation[P - 1] } else { Lanes::ZERO };
    let mut block = [rows(weights, by_pressure); N];
    for b in 0..N - 1 {
        block[1 + b] = rows(weights, by_saturation[b] - displaced);
    }
    block
}

/// The derivatives of one quantity by a block's unknowns, from those by the pressure and each saturation.
#[inline(always)]
pub(super) fn by_unknowns<const P: usize, const N: usize>(by_pressure: f64, by_saturation: Lanes<P>) -> Vector<N> {
    let displaced = if N == P { by_saturation[P - 1] } else { 0.0 };
    Lanes::of(|column| if column == 0 { by_pressure } else { by_saturation[column - 1] - displaced }).0
}

/// Adds the closure row, scaled by `-pore_volume`, to a diagonal block that has room for it. That frees
/// the sum of the rows of storage terms in the saturations, as CPR needs. Its residual is zero,
/// since every iterate adds up to one.
#[inline(always)]
pub(super) fn close_block<const P: usize, const N: usize>(block: &mut Block<N>, pore_volume: f64) {
    if N > P {
        for column in 1..N {
            block[column][N - 1] = -pore_volume;
        }
    }
}

/// Every phase's change of saturation, from a block of a [`Correction`].
#[inline(always)]
pub(super) fn saturation_changes<const P: usize>(block: &[f64]) -> Lanes<P> {
    let mut changes = Lanes::ZERO;
    // IMPES solves for none.
    if block.len() >= P {
        changes[..P - 1].copy_from_slice(&block[1..P]);
        changes[P - 1] = block.get(P).copied().unwrap_or_else(|| -block[1..P].iter().sum::<f64>());
    }
    changes
}

/// The sum of the sizes of a diagonal block's derivatives by the saturations.
#[inline(always)]
pub(super) fn saturation_stiffness<const N: usize>(diagonal: &Block<N>) -> f64 {
    let mut sum = Lanes::ZERO;
    for column in 1..N {
        sum += Lanes(diagonal[column]).abs();
    }
    sum.sum()
}

/// Each phase's derivative by the pressure in a diagonal block, or zero where that is negative.
#[inline(always)]
pub(super) fn by_own_pressure<const P: usize, const N: usize>(diagonal: &Block<N>) -> Lanes<P> {
    Lanes::of(|a| diagonal[0][(a + 1) % P]).max(Lanes::ZERO)
}

/// Each phase's derivative by its own saturation in a diagonal block.
#[inline(always)]
pub(super) fn by_own_saturation<const P: usize, const N: usize>(diagonal: &Block<N>) -> Lanes<P> {
    Lanes::of(|a| if a + 1 < P { diagonal[1 + a][1 + a] } else { diagonal[N - 1][0].abs() })
}
