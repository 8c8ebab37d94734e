//! `[[measured]]`: laboratory data, for a report to draw under the run's own curves.

use alloc::{string::String, vec::Vec};

use super::columns::{Column, Columns, FILE_KEYS};
use super::phase::Phases;
use super::range::Range;
use super::reader::{Item, Result};
use super::units::{LENGTH, NUMBER, PRESSURE, TIME, VOLUME};

/// A measured series, in SI units.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Measured {
    /// What was measured.
    pub quantity: Quantity,
    /// The phase that it is of; empty for a pressure drop.
    pub phase: String,
    /// Times, or positions along the sample, and their values.
    pub points: Vec<[f64; 2]>,
}

/// What a laboratory measures.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Quantity {
    /// From inlet to outlet, against time.
    PressureDrop,
    /// The volume that has left, against time.
    Production,
    /// Against time.
    MeanSaturation,
    /// Against position, at this time.
    SaturationProfile(f64),
}

impl Measured {
    pub(super) fn read(item: &Item, phases: &Phases) -> Result<Self> {
        let keys = |own: &[&'static str]| [own, &["values", "unit"], &FILE_KEYS].concat();
        let drop = keys(&["time", "time_unit"]);
        let series = keys(&["phase", "time", "time_unit"]);
        let profile = keys(&["phase", "at", "position", "position_unit"]);
        let kinds: [(&str, &[&str]); 4] = [
            ("pressure_drop", &drop),
            ("production", &series),
            ("mean_saturation", &series),
            ("saturation_profile", &profile),
        ];
        let (index, section) = item.variant("quantity", &kinds)?;
        let time = Column { key: "time", unit_key: "time_unit", kind: TIME, range: Range::Any };
        let position = Column { key: "position", unit_key: "position_unit", kind: LENGTH, range: Range::Any };
        // Noise takes a measured saturation a little past its bounds.
        let saturation = (NUMBER, Range::Between(-0.2, 1.2));
        let (quantity, along, (kind, range)) = match index {
            0 => (Quantity::PressureDrop, time, (PRESSURE, Range::Any)),
            1 => (Quantity::Production, time, (VOLUME, Range::Any)),
            2 => (Quantity::MeanSaturation, time, saturation),
            _ => (Quantity::SaturationProfile(section.quantity("at", TIME, Range::NotNegative)?), position, saturation),
        };
        let phase = if index == 0 {
            String::new()
        } else {
            phases[section.require("phase")?.choice(&phases.names())?].name.clone()
        };
        let columns = Columns::read(&section, [along, Column { key: "values", unit_key: "unit", kind, range }])?;
        Ok(Self { quantity, phase, points: columns.rows.iter().map(|row| [row.x, row.y]).collect() })
    }
}
