//! The keys that go with a given pressure: whose it is, at what height it holds, and the weight of its column.

use alloc::string::String;

use super::key::{Form, Key, Keys};
use super::range::Range;
use super::reader::{Item, Result, Section};
use crate::Place;
use crate::mesh::{dot, minus};
use crate::units::DENSITY;

pub(super) const PRESSURE_PHASE: Key =
    Key::new("phase", Form::Text, "Whose pressure is given; by default that of the phase that is there to flow.")
        .resolved();
pub(super) const HYDROSTATIC: Key =
    Key::new("hydrostatic", Form::Table(KEYS), "Adds density · g·(x − datum) to the pressure.").resolved();
pub(super) const DISTANT_DATUM: Key =
    Key::new("distant_datum", Form::Flag, "Allows a datum so far from the mesh that it looks like a depth.")
        .or_flag(false)
        .setting();

const KEYS: Keys = &[&[
    Key::quantity("density", DENSITY, Range::NotNegative, "Of the column.").required(),
    Key::point("datum", "Where the pressure is as given; by default the origin."),
    DISTANT_DATUM,
]];

/// A point at the height where a pressure is given.
#[derive(Clone)]
pub(crate) struct Datum {
    pub point: [f64; 3],
    pub may_be_distant: bool,
    pub key: String,
    pub place: Place,
}

impl Datum {
    /// From the keys `datum`, which is by default the origin, and `distant_datum`.
    pub(super) fn read(section: &Section) -> Result<Self> {
        let item = section.get("datum").unwrap_or_else(|| section.child("datum", section.item.node));
        section.describe("distant_datum", String::new);
        Ok(Self {
            point: section.optional("datum", read_point)?.unwrap_or_default(),
            may_be_distant: section.flag("distant_datum")?,
            place: item.place(),
            key: item.path,
        })
    }
}

/// One number is likely a depth.
pub(super) fn read_point(item: &Item) -> Result<[f64; 3]> {
    let help = "give a point [x, y, z] in the mesh's coordinates, not a depth";
    item.vector().map_err(|error| if item.is_list() { error } else { error.with_help(help) })
}

/// The weight of a column of fluid, added to a pressure that is given at a datum.
#[derive(Clone)]
pub(crate) struct Hydrostatic {
    pub density: f64,
    pub datum: Datum,
}

impl Hydrostatic {
    pub(super) fn read(item: &Item) -> Result<Self> {
        let section = item.section(KEYS)?;
        Ok(Self { density: section.quantity("density")?, datum: Datum::read(&section)? })
    }

    pub fn at(&self, gravity: [f64; 3], point: [f64; 3]) -> f64 {
        self.density * dot(gravity, minus(point, self.datum.point))
    }
}
