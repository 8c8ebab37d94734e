//! The keys that go with a given pressure, in `[initial]` and on a boundary.

use super::key::{Form, Key, Keys};
use super::range::Range;
use super::reader::{Item, Result};
use crate::mesh::dot;
use crate::units::DENSITY;

pub(super) const PRESSURE_PHASE: Key =
    Key::new("phase", Form::Text, "Whose pressure is given; by default the reference phase's.").resolved();
pub(super) const HYDROSTATIC: Key =
    Key::new("hydrostatic", Form::Table(KEYS), "Adds density · g·(x − datum) to the pressure.").resolved();

const KEYS: Keys = &[&[
    Key::quantity("density", DENSITY, Range::NotNegative, "Of the column.").required(),
    Key::point("datum", "Where the pressure is as given; by default the origin."),
]];

/// The weight of a column of fluid, added to a pressure that is given at a datum.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hydrostatic {
    pub density: f64,
    pub datum: [f64; 3],
}

impl Hydrostatic {
    pub(super) fn read(item: &Item) -> Result<Self> {
        let section = item.section(KEYS)?;
        let datum = section.optional("datum", Item::vector)?.unwrap_or_default();
        Ok(Self { density: section.quantity("density")?, datum })
    }

    pub fn at(&self, gravity: [f64; 3], point: [f64; 3]) -> f64 {
        self.density * dot(gravity, core::array::from_fn(|axis| point[axis] - self.datum[axis]))
    }
}
