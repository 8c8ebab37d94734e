//! `x^exponent` for one exponent and many `x` in (0, 1], several times faster than `pow`.

use alloc::sync::Arc;
use core::array::from_fn;

use crate::ad::Real;

const OCTAVES: usize = 64;
const NODE_BITS: u32 = 8;
const TERMS: usize = 7;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Power {
    pub exponent: f64,
    form: Form,
}

#[derive(Clone, Debug, PartialEq)]
enum Form {
    Whole(u32),
    Tabulated(Arc<Factors>),
}

/// With `x = 2^-octave · node · (1 + rest)`, the power is two look-ups and a short binomial series.
#[derive(Debug, PartialEq)]
struct Factors {
    octaves: [f64; OCTAVES],
    /// Each node's reciprocal and power.
    nodes: [(f64, f64); 1 << NODE_BITS],
    binomials: [f64; TERMS],
}

impl Power {
    pub fn new(exponent: f64) -> Self {
        if exponent == f64::from(exponent as u32) && exponent <= 6.0 {
            return Self { exponent, form: Form::Whole(exponent as u32) };
        }
        let mut binomials = [1.0; TERMS];
        for k in 1..TERMS {
            binomials[k] = binomials[k - 1] * (exponent - (k - 1) as f64) / k as f64;
        }
        let factors = Factors {
            octaves: from_fn(|octave| libm::exp2(-exponent * octave as f64)),
            nodes: from_fn(|k| {
                let node = 1.0 + k as f64 / f64::from(1 << NODE_BITS);
                (1.0 / node, libm::pow(node, exponent))
            }),
            binomials,
        };
        Self { exponent, form: Form::Tabulated(Arc::new(factors)) }
    }

    /// `x^(exponent + 1)`, whose slope needs no second power and no division.
    #[inline(always)]
    pub fn times_base<T: Real>(&self, x: T) -> T {
        let power = self.of(x.value());
        x.chain(power * x.value(), power * (self.exponent + 1.0))
    }

    /// `x^exponent`, continued along its tangent below `least`.
    #[inline(always)]
    pub fn straight_below<T: Real>(&self, least: f64, x: T) -> T {
        let touching = x.value().max(least);
        let power = self.of(touching);
        let slope = self.exponent * power / touching;
        x.chain(power + slope * (x.value() - touching), slope)
    }

    #[inline(always)]
    pub fn of(&self, x: f64) -> f64 {
        match &self.form {
            Form::Whole(1) => x,
            Form::Whole(times) => (0..*times).fold(1.0, |product, _| product * x),
            Form::Tabulated(factors) => {
                let bits = x.to_bits();
                let Some(octave) = factors.octaves.get(1023_usize.wrapping_sub((bits >> 52) as usize)) else {
                    return if x == 0.0 && self.exponent > 0.0 { 0.0 } else { libm::pow(x, self.exponent) };
                };
                let (reciprocal, node) = factors.nodes[(bits >> (52 - NODE_BITS)) as usize % (1 << NODE_BITS)];
                let rest = f64::from_bits(bits & ((1 << 52) - 1) | 1023 << 52) * reciprocal - 1.0;
                octave * node * factors.binomials.iter().rev().fold(0.0, |sum, binomial| sum * rest + binomial)
            }
        }
    }
}
