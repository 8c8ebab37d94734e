//! A few numbers that are worked on at once: one for each phase, or each row of a block.
//!
//! Two of them are the common case and fill a vector register on every target, so they are spelt
//! out as one. Left to itself, the compiler pairs the wrong numbers or branches on each.

use core::ops::{Add, AddAssign, Deref, DerefMut, Div, Mul, Neg, Sub};

use wide::f64x2;

/// There the instructions for the greater and the lesser of two numbers give the second if either is not a number.
const IS_X86: bool = cfg!(target_arch = "x86_64");

/// All bits set in the lanes where something holds.
#[derive(Clone, Copy)]
pub(crate) struct Mask<const P: usize>(Lanes<P>);

impl<const P: usize> Mask<P> {
    #[inline(always)]
    pub fn any(self) -> bool {
        if P == 2 { self.0.pack().any() } else { self.0.iter().any(|lane| lane.to_bits() != 0) }
    }

    #[inline(always)]
    pub fn all(self) -> bool {
        if P == 2 { self.0.pack().all() } else { self.0.iter().all(|lane| lane.to_bits() != 0) }
    }

    #[inline(always)]
    pub fn and_not(self, other: Self) -> Self {
        Self(Lanes::ZERO.when(other, self.0))
    }

    #[inline(always)]
    pub fn of(holds: impl Fn(usize) -> bool) -> Self {
        Self(Lanes::of(|a| f64::from_bits(0_u64.wrapping_sub(holds(a).into()))))
    }
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Lanes<const P: usize>(pub [f64; P]);

impl<const P: usize> Lanes<P> {
    pub const ZERO: Self = Self([0.0; P]);
    /// Adding −0 changes no number, not even its sign, so the compiler leaves it out.
    pub const NOTHING: Self = Self([-0.0; P]);

    #[inline(always)]
    pub fn of(mut lane: impl FnMut(usize) -> f64) -> Self {
        // A plain loop is a tenth of the code that `array::from_fn` gives the compiler.
        let mut lanes = [0.0; P];
        for a in 0..P {
            lanes[a] = lane(a);
        }
        Self(lanes)
    }

    /// One in a lane, and zero in the others.
    #[inline(always)]
    pub fn unit(lane: usize) -> Self {
        Self::of(|a| f64::from(a == lane))
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let mut sum = self[0];
        for a in 1..P {
            sum += self[a];
        }
        sum
    }

    /// The greatest lane, or 0 if none is above that.
    #[inline(always)]
    pub fn largest(self) -> f64 {
        self.iter().fold(0.0, |largest, &lane| if lane > largest { lane } else { largest })
    }

    /// With two different lanes exchanged.
    #[inline(always)]
    pub fn swapped(self, [first, second]: [usize; 2]) -> Self {
        let [first, second] = if P == 2 { [0, 1] } else { [first, second] };
        Self::of(|a| {
            self[if a == first {
                second
            } else if a == second {
                first
            } else {
                a
            }]
        })
    }

    /// The first `Q` lanes, with `rest` in any that are added.
    #[inline(always)]
    pub fn resized<const Q: usize>(self, rest: f64) -> Lanes<Q> {
        Lanes::of(|a| self.get(a).copied().unwrap_or(rest))
    }

    #[inline(always)]
    pub fn exceeds(self, other: Self) -> Mask<P> {
        if P == 2 { Mask(Self::unpack(self.pack().simd_gt(other.pack()))) } else { Mask::of(|a| self[a] > other[a]) }
    }

    #[inline(always)]
    pub fn is_zero(self) -> Mask<P> {
        if P == 2 { Mask(Self::unpack(self.pack().simd_eq(f64x2::ZERO))) } else { Mask::of(|a| self[a] == 0.0) }
    }

    /// Each lane of `self` where the mask is set, and of `otherwise` elsewhere.
    #[inline(always)]
    pub fn when(self, Mask(mask): Mask<P>, otherwise: Self) -> Self {
        if P == 2 {
            return Self::unpack(self.pack() & mask.pack() | otherwise.pack() & !mask.pack());
        }
        Self::of(|a| if mask[a].to_bits() == 0 { otherwise[a] } else { self[a] })
    }

    /// `other` where either is not a number.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        if IS_X86 && P == 2 {
            return Self::unpack(self.pack().fast_max(other.pack()));
        }
        self.when(self.exceeds(other), other)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        if P == 2 { Self::unpack(self.pack().abs()) } else { Self::of(|a| self[a].abs()) }
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        if IS_X86 && P == 2 {
            return Self::unpack(self.pack().fast_min(other.pack()));
        }
        self.when(other.exceeds(self), other)
    }

    #[inline(always)]
    pub fn widened<T: Copy + Into<f64>>(values: &[T; P]) -> Self {
        Self::of(|a| values[a].into())
    }

    #[inline(always)]
    pub fn narrowed(self) -> [f32; P] {
        core::array::from_fn(|a| self[a] as f32)
    }

    #[inline(always)]
    fn pack(self) -> f64x2 {
        f64x2::from_array([self[0], self[P - 1]])
    }

    #[inline(always)]
    fn unpack(pair: f64x2) -> Self {
        Self::of(|a| pair.to_array()[a % 2])
    }
}

impl<const P: usize> Deref for Lanes<P> {
    type Target = [f64; P];

    #[inline(always)]
    fn deref(&self) -> &[f64; P] {
        &self.0
    }
}

impl<const P: usize> DerefMut for Lanes<P> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64; P] {
        &mut self.0
    }
}

macro_rules! lane_by_lane {
    ($operation:ident, $method:ident) => {
        impl<const P: usize> $operation for Lanes<P> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                if P == 2 {
                    Self::unpack(self.pack().$method(other.pack()))
                } else {
                    Self::of(|a| self[a].$method(other[a]))
                }
            }
        }

        impl<const P: usize> $operation<f64> for Lanes<P> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self([other; P]))
            }
        }
    };
}

lane_by_lane!(Add, add);
lane_by_lane!(Sub, sub);
lane_by_lane!(Mul, mul);
lane_by_lane!(Div, div);

impl<const P: usize> From<f64> for Lanes<P> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self([value; P])
    }
}

impl<const P: usize> Neg for Lanes<P> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self::NOTHING - self
    }
}

impl<const P: usize> AddAssign for Lanes<P> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// A vector of space, with a fourth lane of zero.
#[inline(always)]
pub(crate) fn padded(&[x, y, z]: &[f32; 3]) -> wide::f32x4 {
    wide::f32x4::from_array([x, y, z, 0.0])
}
