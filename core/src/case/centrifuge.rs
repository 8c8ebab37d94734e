//! `[centrifuge]`: the sample spins, with its length along the radius.

use super::key::{Form, Key, Keys};
use super::phases::Phases;
use super::range::Range;
use super::reader::{Item, Result};
use super::schedule::{SCHEDULE, Schedule};
use crate::mesh::MeshSpec;
use crate::units::{self, LENGTH, SPIN};

pub(super) const KEYS: Keys = &[&[
    Key::new("speed", SCHEDULE, "With its unit, as in \"3000 rpm\".")
        .of(SPIN, Range::Between(0.0, 1e4))
        .required()
        .resolved(),
    Key::quantity("inner_radius", LENGTH, Range::NotNegative, "From the rotor's axis to the sample's low end.")
        .required(),
    Key::new("bath", Form::Text, "The phase around the sample, whose column presses on its open faces.").required(),
    Key::new(
        "axis",
        Form::Choice(&["x", "y", "z"]),
        "The one that points outwards. By default z in a cylinder, and otherwise x.",
    ),
]];

#[derive(Clone)]
pub(crate) struct Centrifuge {
    /// In rad/s.
    pub speed: Schedule,
    pub inner_radius: f64,
    pub bath: usize,
    pub axis: usize,
}

impl Centrifuge {
    pub(super) fn read(item: &Item, mesh: &MeshSpec, phases: &Phases) -> Result<Self> {
        let section = item.section(KEYS)?;
        let item = section.require("speed")?;
        let speed = Schedule::read(&item)?;
        // A plain number would be in rad/s, and was surely meant in rpm.
        for value in Schedule::written_values(&item) {
            if value.text().ok().and_then(units::unit_of).is_none() && value.quantity()? != 0.0 {
                return Err(value.error("needs its unit").with_help("for example, \"3000 rpm\""));
            }
        }
        let usual = if mesh.is_cylinder() { 2 } else { 0 };
        Ok(Self {
            speed,
            inner_radius: section.quantity("inner_radius")?,
            bath: phases.named_by(&section.require("bath")?)?,
            axis: section.optional("axis", |item| item.index_among(&["x", "y", "z"]))?.unwrap_or(usual),
        })
    }
}
