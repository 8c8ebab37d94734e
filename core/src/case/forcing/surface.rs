//! Boundaries in a hydrologist's terms: the atmosphere, and a head.

use alloc::vec::Vec;

use super::condition::{Condition, Inflow, Surface};
use crate::case::key::Key;
use crate::case::phases::Phases;
use crate::case::range::Range;
use crate::case::reader::{Result, Section};
use crate::case::schedule::{SCHEDULE, Schedule};
use crate::case::water::HeadScale;
use crate::units::{LENGTH, PRESSURE, RAINFALL};

pub(super) const ATMOSPHERE_KEYS: &[Key] = &[
    Key::new("pressure", SCHEDULE, "Of the air; by default 1 atm.").of(PRESSURE, Range::Any).resolved(),
    Key::new("rain", SCHEDULE, "The depth that falls in a time. What the soil cannot take runs off.")
        .of(RAINFALL, Range::NotNegative)
        .resolved(),
];

pub(super) const HEAD_KEYS: &[Key] = &[Key::new("head", SCHEDULE, "The height of the water table outside.")
    .of(LENGTH, Range::Any)
    .required()
    .resolved()];

fn schedule(section: &Section, key: &str, default: f64) -> Result<Schedule> {
    Ok(section.optional(key, Schedule::read)?.unwrap_or(Schedule::constant(default)))
}

fn bathed_in(phase: usize, phases: &Phases, pressure: Schedule, surface: Surface) -> Condition {
    Condition::Pressure {
        pressure,
        hydrostatic: None,
        phase: Some(phase),
        capillary: Some((0..phases.len()).map(|each| (each != phases.reference()).then_some(0.0)).collect()),
        inflow: Inflow::Given((0..phases.len()).map(|each| f64::from(each == phase)).collect::<Vec<_>>()),
        plate: None,
        surface: Some(surface),
    }
}

pub(super) fn read_atmosphere(section: &Section, phases: &Phases, heads: &HeadScale) -> Result<Condition> {
    let Some(air) = heads.air else {
        let help =
            "add a phase of air; or for rock that stays full of water, use a boundary of type \"head\" or \"flux\"";
        return Err(section.item.error("needs a gas and a liquid among the phases").with_help(help));
    };
    let surface = Surface::Atmosphere { water: heads.water, rain: schedule(section, "rain", 0.0)? };
    Ok(bathed_in(air, phases, schedule(section, "pressure", heads.atmosphere)?, surface))
}

/// Its pressure is the atmosphere's. Each face adds the column of water over it.
pub(super) fn read_head(section: &Section, phases: &Phases, heads: &HeadScale) -> Result<Condition> {
    heads.require_water(&section.item, phases)?;
    Ok(bathed_in(
        heads.water,
        phases,
        Schedule::constant(heads.atmosphere),
        Surface::Head(schedule(section, "head", 0.0)?),
    ))
}
