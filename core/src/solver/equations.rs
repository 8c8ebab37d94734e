//! How the `P` mass balances and variables of a cell make the `N` rows and columns of a block.
//!
//! Here a row is a block's, and not a cell. A block is indexed `[column][row]`. Each row is one substance's balance times its *weight*, which is the volume that a
//! kilogram of it takes up in the cell. The sum of the rows is then a balance of volumes, in which the saturations store
//! nothing: it is the pressure equation, which CPR solves by multigrid. It is not stored as a row, since single
//! precision would round a nearly immobile phase out of it. Each column is one variable, and the pressure is the first.
//!
//! That makes `N = P`. With `N = P + 1` the reference phase's saturation is one more column, and "the saturations add
//! up to one" one more row, as in the paper. IMPES has the pressure equation alone, and `N = 1`.

use alloc::{vec, vec::Vec};

use super::model::Weights;
use crate::lanes::Lanes;
use crate::linear::block::{Block, Vector};
use crate::problem::Domain;

/// The solution `δ` of Newton's system.
pub(super) struct Correction {
    pub block_size: usize,
    /// A block for each row and ghost: the change of pressure, Pa, then those of the saturations.
    pub values: Vec<f64>,
}

impl Correction {
    pub fn zero(domain: &Domain, block_size: usize) -> Self {
        Self { block_size, values: vec![0.0; block_size * domain.rows_with_ghosts()] }
    }

    pub fn scale(&mut self, factor: f64) {
        if factor != 1.0 {
            self.values.iter_mut().for_each(|change| *change *= factor);
        }
    }

    /// Gives [`Self::of_row`] to a hot loop, which knows the size `N` of a block.
    #[inline(always)]
    pub fn by_row<const P: usize, const N: usize>(&self) -> impl Fn(usize) -> [f64; P] + Copy {
        let blocks = self.values.as_chunks::<N>().0;
        move |row| Lanes(blocks[row]).resized(0.0).0
    }

    /// The changes of a row's first `P` variables.
    #[inline(always)]
    pub fn of_row<const P: usize>(&self, row: usize) -> [f64; P] {
        *self.values[row * self.block_size..].first_chunk().expect("a block has every variable")
    }
}

/// A mass of each substance, as a block's rows.
#[inline(always)]
pub(super) fn rows<const P: usize, const N: usize>(weights: Weights<P>, masses: Lanes<P>) -> Vector<N> {
    let volumes = weights * masses;
    if N == 1 { [volumes.sum(); N] } else { volumes.resized(0.0).0 }
}

/// One quantity's derivatives by a cell's variables, as a block's columns.
#[inline(always)]
pub(super) fn columns<const P: usize, const N: usize>(derivatives: [f64; P]) -> Vector<N> {
    Lanes(derivatives).resized(0.0).0
}

/// The derivatives of a mass of each substance by a cell's variables, as a block.
#[inline(always)]
pub(super) fn block<const P: usize, const N: usize>(weights: Weights<P>, derivatives: &[Lanes<P>; P]) -> Block<N> {
    let mut block = [[0.0; N]; N];
    for column in 0..P.min(N) {
        block[column] = rows(weights, derivatives[column]);
    }
    if N > P {
        // The reference phase's balance depends on its own saturation, and no longer on the others' through it.
        let by_own = weights.own[P - 1] * by_own_saturation(derivatives)[P - 1];
        (1..N).for_each(|column| block[column][P - 1] += by_own);
    }
    block
}

/// Adds the row "the saturations add up to one", scaled by `-pore_volume`, to a diagonal block that has room for it.
/// That keeps the sum of the rows free of storage in the saturations. Its residual is zero in every iterate.
#[inline(always)]
pub(super) fn close_block<const P: usize, const N: usize>(block: &mut Block<N>, pore_volume: f64) {
    if N > P {
        (1..N).for_each(|column| block[column][N - 1] = -pore_volume);
    }
}

/// Each phase's derivative by its own saturation, from those by the variables.
#[inline(always)]
pub(super) fn by_own_saturation<const P: usize>(derivatives: &[Lanes<P>; P]) -> Lanes<P> {
    let of_reference = derivatives.get(1).map_or(0.0, |by_first| -by_first[P - 1]);
    Lanes::of(|a| if a + 1 < P { derivatives[1 + a][a] } else { of_reference })
}

/// The sum of the sizes of a diagonal block's derivatives by the saturations.
#[inline(always)]
pub(super) fn saturation_stiffness<const N: usize>(diagonal: &Block<N>) -> f64 {
    let mut sum = Lanes::NOTHING;
    for column in 1..N {
        sum += Lanes(diagonal[column]).abs();
    }
    sum.sum()
}
