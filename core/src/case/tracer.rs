//! `[[tracer]]`.

use alloc::{format, string::String, vec::Vec};

use super::key::{Form, Key, Keys};
use super::phases::{Phases, read_name};
use super::range::Range;
use super::reader::{Result, Section};
use super::spreading;
use crate::laws::Tracer;
use crate::units::{DENSITY, NUMBER, SPECIFIC_VOLUME, TIME};

const MOST_TRACERS: usize = 1000;

pub(super) const KEYS: Keys = &[
    &[
        Key::new("name", Form::Text, "Up to 40 letters, digits, `_` or `-`.").required(),
        Key::new("phase", Form::Text, "The one that carries it; by default the water."),
    ],
    spreading::KEYS,
    &[
        Key::quantity(
            "retardation",
            NUMBER,
            Range::Between(1.0, 1e9),
            "All there is of it, over what is in its phase.",
        )
        .or(1.0),
        Key::quantity(
            "distribution_coefficient",
            SPECIFIC_VOLUME,
            Range::NotNegative,
            "In place of that: K_d, the mass sorbed on a mass of rock, over the mass in a volume of the phase.",
        ),
        Key::quantity(
            "bulk_density",
            DENSITY,
            Range::Positive,
            "Of the dry rock, for that; by default its grains are quartz.",
        ),
        Key::quantity("half_life", TIME, Range::Positive, "Of the dissolved and the sorbed alike."),
    ],
];

pub(super) fn read_all(root: &Section, phases: &Phases) -> Result<Vec<(String, Tracer)>> {
    let items = root.repeated("tracer")?;
    if let Some(item) = items.get(MOST_TRACERS) {
        return Err(item
            .error(format!("is one too many: a case has at most {MOST_TRACERS}"))
            .with_help("run the others apart"));
    }
    let mut all: Vec<(String, Tracer)> = Vec::new();
    for item in items {
        let section = item.section(KEYS)?;
        let taken = phases.iter().map(|phase| &phase.name).chain(all.iter().map(|(name, _)| name));
        let name = read_name(&section.require("name")?, taken)?;
        section.describe("name", String::new);
        all.push((name, read(&section, phases)?));
    }
    Ok(all)
}

fn read(section: &Section, phases: &Phases) -> Result<Tracer> {
    let phase = match section.get("phase").is_none().then(|| phases.lone_or_water()).flatten() {
        Some(usual) => usual,
        None => phases.named_by(&section.require("phase")?)?,
    };
    section.describe("phase", || phases[phase].name.clone());
    if let Some(bulk_density) = section.get("bulk_density") {
        section.require("distribution_coefficient")?;
        bulk_density.require_unit_if(|density| density < 25.0)?;
    }
    if section.get("distribution_coefficient").is_some() {
        section.one_of(&["retardation", "distribution_coefficient"])?;
        section.describe("retardation", String::new);
    }
    Ok(Tracer {
        phase,
        spreading: spreading::read(section, &phases[phase], 0.0)?,
        retardation: section.quantity("retardation")?,
        distribution_coefficient: section.optional_quantity("distribution_coefficient")?.unwrap_or(0.0),
        bulk_density: section.optional_quantity("bulk_density")?,
        decay_rate: section.optional_quantity("half_life")?.map_or(0.0, |time| core::f64::consts::LN_2 / time),
    })
}
