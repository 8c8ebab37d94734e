//! Capillary pressure: the reference phase's pressure less this phase's, by this phase's saturation.

use alloc::sync::Arc;
use core::fmt;

use super::{MobileRange, Table, ValueAndDerivative, power::Power};
use crate::Figure;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Capillary {
    pub shape: Shape,
    /// Leverett's scaling: the shape is multiplied by this, and by the rock's `√(φ/k)`.
    pub leverett: Option<f64>,
    /// Checkpoints of format 1 hold the fingerprint of a curve regularised at `Se = 0.001`. This is that curve,
    /// if the default now differs. Nothing else reads it.
    pub first_shape: Option<Arc<Shape>>,
}

impl Capillary {
    pub fn new(shape: Shape) -> Self {
        Self { shape, leverett: None, first_shape: None }
    }

    pub fn is_none(&self) -> bool {
        matches!(self.shape, Shape::None)
    }

    pub fn in_first_layout(&self) -> Self {
        Self { shape: self.first_shape.as_deref().unwrap_or(&self.shape).clone(), ..self.clone() }
    }

    /// Of a phase, in a cell with these saturations whose rock has this `√(φ/k)`. In Pa.
    #[inline(always)]
    pub fn at(&self, saturations: &[f64], phase: usize, leverett_scale: f64) -> ValueAndDerivative {
        let plain = self.shape.at(saturations[phase]);
        self.leverett.map_or(plain, |factor| plain.times(factor * leverett_scale))
    }

    /// The same for many cells, as [`Relperm::at_each`](super::Relperm::at_each). Where there is no curve, nothing is kept.
    #[inline(always)]
    pub fn at_each<T, const P: usize>(
        &self,
        cells: &[[f64; P]],
        phase: usize,
        leverett_scales: &[f64],
        places: &mut [T],
        keep: impl Fn(&mut T, ValueAndDerivative),
    ) {
        let cells = cells.iter().zip(places);
        match (&self.shape, self.leverett) {
            (Shape::None, _) => {}
            (Shape::Table(table), None) => {
                let table = table.borrowed();
                for (saturations, place) in cells {
                    keep(place, table.at(saturations[phase]));
                }
            }
            _ => {
                for (cell, (saturations, place)) in cells.enumerate() {
                    keep(place, self.at(saturations, phase, leverett_scales.get(cell).copied().unwrap_or(1.0)));
                }
            }
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Shape {
    None,
    /// `entry_pressure · Se^-exponent`, continued along its tangent below `regularize_below`.
    BrooksCorey {
        entry_pressure: f64,
        power: Power,
        regularize_below: f64,
        range: MobileRange,
    },
    Table(Table),
}

impl Shape {
    pub fn brooks_corey(entry_pressure: f64, exponent: f64, regularize_below: f64, range: MobileRange) -> Self {
        Self::BrooksCorey { entry_pressure, power: Power::new(-exponent), regularize_below, range }
    }

    #[inline(always)]
    pub fn at(&self, saturation: f64) -> ValueAndDerivative {
        match self {
            Self::None => ValueAndDerivative::default(),
            Self::BrooksCorey { entry_pressure, power, regularize_below, range } => {
                let effective = range.effective(saturation);
                if effective > 1.0 {
                    return ValueAndDerivative { value: *entry_pressure, derivative: 0.0 };
                }
                let touching = effective.max(*regularize_below);
                let value = entry_pressure * power.of(touching);
                let slope = power.exponent * value / touching;
                ValueAndDerivative { value: value + slope * (effective - touching), derivative: slope * range.stretch }
            }
            Self::Table(table) => table.at(saturation),
        }
    }

    /// Whether it cannot drive any flow within one kind of rock.
    pub fn is_constant(&self) -> bool {
        match self {
            Self::None => true,
            Self::BrooksCorey { entry_pressure, power, .. } => *entry_pressure == 0.0 || power.exponent == 0.0,
            Self::Table(table) => table.is_constant(),
        }
    }
}

impl fmt::Display for Capillary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // With Leverett's J it is the factor that has the unit.
        let unit = if self.leverett.is_some() { "" } else { " Pa" };
        match &self.shape {
            Shape::None => f.write_str("none")?,
            Shape::BrooksCorey { entry_pressure, power, regularize_below, .. } => {
                let [entry_pressure, exponent, below] =
                    [*entry_pressure, power.exponent, *regularize_below].map(Figure);
                write!(f, "{entry_pressure} Se^{exponent}{unit}, straight below Se = {below}")?;
            }
            Shape::Table(table) => {
                write!(
                    f,
                    "{}, which falls from {} to {}{unit}",
                    table.label,
                    Figure(table.at(0.0).value),
                    Figure(table.at(1.0).value)
                )?;
            }
        }
        self.leverett.iter().try_for_each(|&factor| write!(f, ", times {} √(φ/k), in Pa", Figure(factor)))
    }
}
