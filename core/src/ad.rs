//! Automatic differentiation in forward mode.
//!
//! A formula that is written for [`Dual`] numbers gives its derivatives along with its value. A `Dual<0>` has none, so
//! the same formula gives the value alone, at no extra cost.

use core::ops::{Add, Div, Mul, Neg, Sub};

use crate::lanes::{Lanes, Mask};

/// A value, and its derivatives by `D` variables.
#[derive(Clone, Copy)]
pub(crate) struct Dual<const D: usize, V = f64> {
    pub value: V,
    pub derivatives: [V; D],
}

/// A dual number for each of `P` phases or substances. Its arithmetic is lane by lane.
pub(crate) type Duals<const P: usize, const D: usize> = Dual<D, Lanes<P>>;

/// What a dual number is made of: one `f64`, or [`Lanes`] of them.
pub(crate) trait Plain:
    Copy
    + From<f64>
    + Add<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
}

impl Plain for f64 {}
impl<const P: usize> Plain for Lanes<P> {}

/// An `f64` or a [`Dual`]. The laws of one phase are written for either.
pub(crate) trait Real:
    Copy
    + From<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    fn value(self) -> f64;

    /// Applies a function that has this value and this slope at `self`, by the chain rule.
    fn chain(self, value: f64, slope: f64) -> Self;

    /// The greater of the two. Where they are equal it is `self`, with its derivatives.
    #[inline(always)]
    fn at_least(self, least: f64) -> Self {
        if self.value() < least { least.into() } else { self }
    }

    /// The lesser of the two, likewise.
    #[inline(always)]
    fn at_most(self, most: f64) -> Self {
        if self.value() > most { most.into() } else { self }
    }
}

impl Real for f64 {
    #[inline(always)]
    fn value(self) -> f64 {
        self
    }

    #[inline(always)]
    fn chain(self, value: f64, _: f64) -> Self {
        value
    }
}

impl<const D: usize> Real for Dual<D> {
    #[inline(always)]
    fn value(self) -> f64 {
        self.value
    }

    #[inline(always)]
    fn chain(self, value: f64, slope: f64) -> Self {
        Dual::chain(self, value, slope)
    }
}

impl<const D: usize> From<f64> for Dual<D> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self::constant(value)
    }
}

impl<const D: usize> Dual<D> {
    /// The variable with this index.
    #[inline(always)]
    pub fn variable(value: f64, index: usize) -> Self {
        Self::new(value, |k| if k == index { 1.0 } else { -0.0 })
    }
}

impl<const D: usize, V: Plain> Dual<D, V> {
    /// The derivatives are −0, since the compiler drops an addition of −0 but not one of +0.
    #[inline(always)]
    pub fn constant(value: V) -> Self {
        Self { value, derivatives: [V::from(-0.0); D] }
    }

    #[inline(always)]
    pub fn new(value: V, derivative: impl Fn(usize) -> V) -> Self {
        let mut dual = Self::constant(value);
        for k in 0..D {
            dual.derivatives[k] = derivative(k);
        }
        dual
    }

    /// Applies a function that has this value and this slope at `self`, by the chain rule.
    #[inline(always)]
    pub fn chain(self, value: V, slope: V) -> Self {
        Self::new(value, |k| self.derivatives[k] * slope)
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        let inverse = V::from(1.0) / self.value;
        self.chain(inverse, -(inverse * inverse))
    }

    /// The change of the value for a change of the variables, to first order.
    #[inline(always)]
    pub fn change_for(self, change: &[f64; D]) -> V {
        let mut sum = V::from(-0.0);
        for k in 0..D {
            sum = sum + self.derivatives[k] * change[k];
        }
        sum
    }
}

impl<const P: usize, const D: usize> Duals<P, D> {
    #[inline(always)]
    pub fn of(lane: impl Fn(usize) -> Dual<D>) -> Self {
        let mut duals = Self::constant(Lanes::ZERO);
        for a in 0..P {
            duals.set_lane(a, lane(a));
        }
        duals
    }

    /// One number in every lane.
    #[inline(always)]
    pub fn splat(dual: Dual<D>) -> Self {
        Self::new(dual.value.into(), |k| dual.derivatives[k].into())
    }

    #[inline(always)]
    pub fn lane(&self, a: usize) -> Dual<D> {
        Dual::new(self.value[a], |k| self.derivatives[k][a])
    }

    #[inline(always)]
    pub fn sum(self) -> Dual<D> {
        Dual::new(self.value.sum(), |k| self.derivatives[k].sum())
    }

    #[inline(always)]
    pub fn set_lane(&mut self, a: usize, dual: Dual<D>) {
        self.value[a] = dual.value;
        (0..D).for_each(|k| self.derivatives[k][a] = dual.derivatives[k]);
    }

    /// With two lanes exchanged.
    #[inline(always)]
    pub fn swapped(self, pair: [usize; 2]) -> Self {
        Self::new(self.value.swapped(pair), |k| self.derivatives[k].swapped(pair))
    }

    /// Each lane of `self` where the mask is set, and of `otherwise` elsewhere.
    #[inline(always)]
    pub fn when(self, mask: Mask<P>, otherwise: Self) -> Self {
        Self::new(self.value.when(mask, otherwise.value), |k| self.derivatives[k].when(mask, otherwise.derivatives[k]))
    }
}

/// An operation with another dual number, and with a constant.
macro_rules! operation {
    ($name:ident, $method:ident, |$a:ident, $b:ident| $with_dual:expr, $with_constant:expr) => {
        impl<const D: usize, V: Plain + $name<W, Output = V> + Mul<W, Output = V>, W: Plain> $name<Dual<D, W>>
            for Dual<D, V>
        {
            type Output = Self;

            #[inline(always)]
            #[allow(clippy::suspicious_arithmetic_impl, reason = "the rules for products and quotients")]
            fn $method(self, $b: Dual<D, W>) -> Self {
                let $a = self;
                $with_dual
            }
        }

        impl<const D: usize, V: Plain + $name<W, Output = V>, W: Plain> $name<W> for Dual<D, V> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, $b: W) -> Self {
                let $a = self;
                $with_constant
            }
        }
    };
}

operation!(
    Add,
    add,
    |a, b| Self::new(a.value + b.value, |k| a.derivatives[k] + b.derivatives[k]),
    Self { value: a.value + b, ..a }
);
operation!(
    Sub,
    sub,
    |a, b| Self::new(a.value - b.value, |k| a.derivatives[k] - b.derivatives[k]),
    Self { value: a.value - b, ..a }
);
operation!(
    Mul,
    mul,
    |a, b| Self::new(a.value * b.value, |k| a.derivatives[k] * b.value + a.value * b.derivatives[k]),
    Self::new(a.value * b, |k| a.derivatives[k] * b)
);
operation!(Div, div, |a, b| a * b.recip(), Self::new(a.value / b, |k| a.derivatives[k] / b));

impl<const D: usize, V: Plain> Neg for Dual<D, V> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self::new(-self.value, |k| -self.derivatives[k])
    }
}

#[test]
fn a_rational_function_has_its_derivatives() {
    let (x, y) = (Dual::<2>::variable(3.0, 0), Dual::<2>::variable(2.0, 1));
    let f = (x * x * 2.0 - y + 1.0) / (x + y) - x.at_least(4.0) / 2.0;
    let near = |a: f64, b: f64| (a - b).abs() < 1e-15;
    assert!(near(f.value, 1.4) && near(f.derivatives[0], 43.0 / 25.0) && near(f.derivatives[1], -22.0 / 25.0));
    let both = (Duals::<2, 2>::of(|a| [x, y][a]) * x).sum();
    assert_eq!((both.value, both.derivatives, both.change_for(&[1.0, -1.0])), (15.0, [8.0, 3.0], 5.0));
}
