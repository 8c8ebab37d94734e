//! Products of blocks and vectors in the smoother's sweeps: plainly, or with AVX2 and fused multiply-adds.
//!
//! The two differ by rounding. For blocks of two, the second takes a quarter less time.

use super::block::{Block, Coupling, Vector, subtract, times};
use crate::lanes::Lanes;

/// As `vectorised!`, with the fastest [`Arithmetic`] that there is for blocks of `N`.
macro_rules! with_arithmetic {
    (|$math:ident| $work:block) => {{
        use $crate::linear::arithmetic::Plain;
        $crate::parallel::vectorised!(if true, {
            if let Some($math) = $crate::linear::arithmetic::Fused::<N>::new() $work else {
                let $math = Plain;
                $work
            }
        } else {
            let $math = Plain;
            $work
        })
    }};
}
pub(super) use with_arithmetic;

pub(super) trait Arithmetic<const N: usize>: Copy {
    /// Products that have yet to be added up.
    type Sum: Copy;

    fn empty(self) -> Self::Sum;

    fn gather(self, sum: Self::Sum, block: &Coupling<N>, x: &Vector<N>) -> Self::Sum;

    fn total(self, sum: Self::Sum) -> Lanes<N>;

    /// `y + block · x`.
    fn plus(self, y: Vector<N>, block: &Block<N>, x: Lanes<N>) -> Lanes<N>;

    /// `y += block · x`.
    fn scatter(self, y: &mut Vector<N>, block: &Coupling<N>, x: Lanes<N>);

    /// `pivot −= lower · inverse · upper`.
    fn eliminate(self, pivot: &mut Block<N>, lower: &Coupling<N>, inverse: &Block<N>, upper: &Coupling<N>);
}

#[derive(Clone, Copy)]
pub(super) struct Plain;

impl<const N: usize> Arithmetic<N> for Plain {
    type Sum = Lanes<N>;

    #[inline(always)]
    fn empty(self) -> Lanes<N> {
        Lanes::NOTHING
    }

    #[inline(always)]
    fn gather(self, sum: Lanes<N>, block: &Coupling<N>, x: &Vector<N>) -> Lanes<N> {
        sum + Lanes(times(block, x))
    }

    #[inline(always)]
    fn total(self, sum: Lanes<N>) -> Lanes<N> {
        sum
    }

    #[inline(always)]
    fn plus(self, y: Vector<N>, block: &Block<N>, x: Lanes<N>) -> Lanes<N> {
        Lanes(y) + Lanes(times(block, &x))
    }

    #[inline(always)]
    fn scatter(self, y: &mut Vector<N>, block: &Coupling<N>, x: Lanes<N>) {
        *y = self.gather(Lanes(*y), block, &x).0;
    }

    #[inline(always)]
    fn eliminate(self, pivot: &mut Block<N>, lower: &Coupling<N>, inverse: &Block<N>, upper: &Coupling<N>) {
        for (pivot, column) in pivot.iter_mut().zip(upper) {
            subtract(pivot, &times(lower, &times(inverse, &Lanes::widened(column))));
        }
    }
}

#[cfg(target_arch = "x86_64")]
pub(super) use fused::Fused;

// SAFETY: every intrinsic here needs only AVX2 and FMA, and is reached through a `Fused`, which exists only where the
// processor has both. Each load reads a block or a vector whole, and `N` is 2.
#[cfg(target_arch = "x86_64")]
#[expect(unsafe_code)]
mod fused {
    use core::arch::x86_64::*;

    use super::{Arithmetic, Block, Coupling, Lanes, Vector};

    #[derive(Clone, Copy)]
    pub(in crate::linear) struct Fused<const N: usize>(());

    impl<const N: usize> Fused<N> {
        #[inline(always)]
        pub fn new() -> Option<Self> {
            (const { N == 2 } && crate::parallel::has_avx2()).then_some(Self(()))
        }

        #[inline(always)]
        fn add_columns(self, y: &Vector<N>, [first, second]: [__m128d; 2], x: Lanes<N>) -> Lanes<N> {
            unsafe {
                let x = _mm_loadu_pd(x.as_ptr());
                let half = _mm_fmadd_pd(first, _mm_movedup_pd(x), _mm_loadu_pd(y.as_ptr()));
                self.lanes(_mm_fmadd_pd(second, _mm_permute_pd::<3>(x), half))
            }
        }

        #[inline(always)]
        fn column(self, column: &[f32; N]) -> __m128d {
            unsafe { _mm_cvtps_pd(_mm_castsi128_ps(_mm_loadu_si64(column.as_ptr().cast()))) }
        }

        #[inline(always)]
        fn whole(self, block: &Coupling<N>) -> __m256d {
            unsafe { _mm256_cvtps_pd(_mm_loadu_ps(block.as_flattened().as_ptr())) }
        }

        #[inline(always)]
        fn lanes(self, pair: __m128d) -> Lanes<N> {
            let mut lanes = Lanes::ZERO;
            unsafe { _mm_storeu_pd(lanes.as_mut_ptr(), pair) };
            lanes
        }
    }

    impl<const N: usize> Arithmetic<N> for Fused<N> {
        /// Each column's own sum.
        type Sum = __m256d;

        #[inline(always)]
        fn empty(self) -> __m256d {
            unsafe { _mm256_set1_pd(-0.0) }
        }

        #[inline(always)]
        fn gather(self, sum: __m256d, block: &Coupling<N>, x: &Vector<N>) -> __m256d {
            unsafe {
                let x = _mm_loadu_pd(x.as_ptr());
                let by_column = _mm256_permute_pd::<0b1100>(_mm256_set_m128d(x, x));
                _mm256_fmadd_pd(self.whole(block), by_column, sum)
            }
        }

        #[inline(always)]
        fn total(self, sum: __m256d) -> Lanes<N> {
            self.lanes(unsafe { _mm_add_pd(_mm256_castpd256_pd128(sum), _mm256_extractf128_pd::<1>(sum)) })
        }

        #[inline(always)]
        fn plus(self, y: Vector<N>, block: &Block<N>, x: Lanes<N>) -> Lanes<N> {
            self.add_columns(&y, unsafe { [_mm_loadu_pd(block[0].as_ptr()), _mm_loadu_pd(block[N - 1].as_ptr())] }, x)
        }

        #[inline(always)]
        fn scatter(self, y: &mut Vector<N>, block: &Coupling<N>, x: Lanes<N>) {
            let columns = [self.column(&block[0]), self.column(&block[N - 1])];
            *y = self.add_columns(y, columns, x).0;
        }

        #[inline(always)]
        fn eliminate(self, pivot: &mut Block<N>, lower: &Coupling<N>, inverse: &Block<N>, upper: &Coupling<N>) {
            // A product takes each column of its left block twice over, and each row of its right block doubled.
            unsafe {
                let [first, second] = [0, N - 1].map(|column| _mm_loadu_pd(inverse[column].as_ptr()));
                let upper = self.whole(upper);
                let half = _mm256_mul_pd(_mm256_set_m128d(first, first), _mm256_movedup_pd(upper));
                let right = _mm256_fmadd_pd(_mm256_set_m128d(second, second), _mm256_permute_pd::<15>(upper), half);
                let (lower, pivot) = (self.whole(lower), pivot.as_flattened_mut().as_mut_ptr());
                let [first, second] = [_mm256_permute4x64_pd::<0x44>(lower), _mm256_permute4x64_pd::<0xee>(lower)];
                let half = _mm256_fnmadd_pd(first, _mm256_movedup_pd(right), _mm256_loadu_pd(pivot));
                _mm256_storeu_pd(pivot, _mm256_fnmadd_pd(second, _mm256_permute_pd::<15>(right), half));
            }
        }
    }
}
