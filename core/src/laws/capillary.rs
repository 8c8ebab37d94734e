//! Capillary pressure: the reference phase's pressure less this phase's, by this phase's saturation.

use alloc::sync::Arc;
use core::fmt;

use super::{MobileRange, Table, power::Power};
use crate::Figure;
use crate::ad::Real;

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

    /// In Pa, in a cell whose rock has this `√(φ/k)`.
    #[inline(always)]
    pub fn at<T: Real>(&self, saturation: T, leverett_scale: f64) -> T {
        let unscaled = self.shape.at(saturation);
        self.leverett.map_or(unscaled, |factor| unscaled * (factor * leverett_scale))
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
    pub fn at<T: Real>(&self, saturation: T) -> T {
        match self {
            Self::None => 0.0.into(),
            Self::BrooksCorey { entry_pressure, power, regularize_below, range } => match range.effective(saturation) {
                effective if effective.value() > 1.0 => (*entry_pressure).into(),
                effective => power.straight_below(*regularize_below, effective) * *entry_pressure,
            },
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
                    Figure(table.at(0.0)),
                    Figure(table.at(1.0))
                )?;
            }
        }
        self.leverett.iter().try_for_each(|&factor| write!(f, ", times {} √(φ/k), in Pa", Figure(factor)))
    }
}
