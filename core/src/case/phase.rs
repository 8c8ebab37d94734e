//! `[[phase]]`.

use alloc::{format, string::String, vec::Vec};

use super::capillary::{self, CAPILLARY};
use super::field::{FIELD, Field};
use super::fluid;
use super::hysteresis::{self, HYSTERESIS};
use super::key::{Form, Key, Keys};
use super::named_fluid::{self, NamedFluid};
use super::phases::{Phase, Phases, read_name};
use super::range::Range;
use super::reader::{Item, Result, Section};
use super::relperm::{self, RELPERM};
use super::solution::{self, SOLUTION};
use super::tracer;
use crate::laws::{Capillary, Curves, MobileRange, Relperm, Shape, Table};
use crate::units::{ATMOSPHERE, NUMBER};
use crate::{Figure, MAX_PHASES};

pub(super) const KEYS: Keys = &[
    &[
        Key::new("name", Form::Text, "Up to 40 letters, digits, `_` or `-`.").required().resolved(),
        Key::new(
            "reference",
            Form::Flag,
            "Whether this phase's pressure is the one solved for. By default the last phase's is.",
        )
        .resolved(),
    ],
    fluid::KEYS,
    named_fluid::KEYS,
    &[RESIDUAL, RELPERM, MAX_RELPERM, CAPILLARY, HYSTERESIS, SOLUTION],
];

pub(super) const RESIDUAL: Key =
    Key::new("residual", FIELD, "The residual saturation. A field stretches the curves in each cell.")
        .of(NUMBER, Range::Fraction)
        .or(0.0)
        .resolved();
const MAX_RELPERM: Key =
    Key::new("max_relperm", FIELD, "Scales the relative permeability to this end point in each cell.")
        .of(NUMBER, Range::Between(0.0, 5.0))
        .resolved();

/// No gas is so viscous, Pa s.
const THINNEST_LIQUID: f64 = 2e-4;
/// No gas is so thin, cP.
const THINNEST_GAS: f64 = 5e-3;

pub(super) fn read_phases(root: &Section) -> Result<Phases> {
    let items = root.repeated("phase")?;
    if !(1..=MAX_PHASES).contains(&items.len()) {
        let culprit = items.get(MAX_PHASES).map_or(root.require("phase")?.place(), Item::place);
        return Err(
            culprit.error(format!("a case has from 1 to {MAX_PHASES} phases, but this one has {}", items.len()))
        );
    }
    let sections = items.iter().map(|item| item.section(KEYS)).collect::<Result<Vec<_>>>()?;
    let mut fluids: Vec<Phase> = Vec::new();
    for section in &sections {
        let name = read_name(&section.require("name")?, fluids.iter().map(|phase| &phase.name))?;
        fluids.push(read_fluid(section, name, NamedFluid::read(root, section)?)?);
    }
    if let Some(unused) = root.get("temperature").filter(|_| fluids.iter().all(|phase| phase.fluid.is_none())) {
        unused.quantity()?;
        unused.warn("has no effect, since no phase names its `fluid`");
    }
    let last = sections.iter().rev().find_map(|section| section.get("residual"));
    stretch_ranges(&mut fluids, last.as_ref().unwrap_or(&root.item))?;

    let reference = find_reference(&sections)?;
    sections[reference].describe("reference", || "true".into());
    let mut phases = Phases::new(fluids, reference);
    read_curves(&mut phases, &sections)?;
    phases.solutions = solution::read_all(&phases, &sections)?;
    phases.tracers = tracer::read_all(root, &phases)?;
    Ok(phases)
}

/// The phases as they are where `item` gives some of them other residuals.
pub(super) fn with_residuals(root: &Section, phases: &Phases, item: &Item) -> Result<Phases> {
    let given = phases.each(item, |_, item| item.quantity())?;
    let mut changed = phases.clone();
    changed.iter_mut().zip(given).for_each(|(phase, new)| phase.range.residual = new.unwrap_or(phase.range.residual));
    stretch_ranges(&mut changed, item)?;
    let sections = root.repeated("phase")?.iter().map(|item| item.section(KEYS)).collect::<Result<Vec<_>>>()?;
    read_curves(&mut changed, &sections).map(|()| changed)
}

/// `culprit` is the last item that gave a residual.
fn stretch_ranges(phases: &mut [Phase], culprit: &Item) -> Result<()> {
    let residuals: f64 = phases.iter().map(|phase| phase.range.residual).sum();
    if residuals > 0.999 {
        let error =
            culprit.error(format!("brings the residual saturations to {}, so nothing can move", Figure(residuals)));
        return Err(error.with_help("they must add up to less than 1"));
    }
    for phase in phases {
        phase.range.stretch = 1.0 / (1.0 - residuals);
        phase.curves.residual = phase.range.residual;
    }
    Ok(())
}

fn read_curves(phases: &mut Phases, sections: &[Section]) -> Result<()> {
    for (phase, section) in phases.as_listed().zip(sections) {
        section.describe("name", String::new);
        if phases.len() > 1 || section.get("relperm").is_some() {
            phases[phase].curves.relperm = relperm::read(&section.require("relperm")?, phases, phase)?;
        }
        if let Some(item) = section.get("capillary") {
            phases[phase].curves.capillary = capillary::read(&item, phases, phase)?;
        }
    }
    for (phase, section) in phases.as_listed().zip(sections) {
        phases[phase].curves.hysteresis =
            section.optional("hysteresis", |item| hysteresis::read(item, phases, phase))?;
    }
    Ok(())
}

fn read_fluid(section: &Section, name: String, fluid: Option<NamedFluid>) -> Result<Phase> {
    let item = section.require(if fluid.is_some() { "fluid" } else { "density" })?;
    let (density, viscosity) = match fluid {
        Some(named) => named.laws(),
        None => (fluid::read_density(&item)?, fluid::read_property(&section.require("viscosity")?)?),
    };
    let residuals = section.get("residual").filter(Item::is_table).map(|item| Field::read(&item)).transpose()?;
    let residual = if residuals.is_some() { 0.0 } else { section.quantity("residual")? };
    // A table that starts far above the atmosphere says nothing of it.
    let reaches_surface = density.table.as_ref().is_none_or(|table| table.span()[0] < 1.5 * ATMOSPHERE);
    let at_surface = Some(density.at(ATMOSPHERE)).filter(|&density| density > 0.0 && reaches_surface);
    let phase = Phase {
        name,
        place: section.item.place(),
        surface_density: section
            .optional_quantity("surface_density")?
            .or(fluid.map(NamedFluid::surface_density))
            .or(at_surface),
        fluid,
        density,
        density_place: item.place(),
        viscosity,
        range: MobileRange { residual, stretch: 1.0 },
        curves: Curves::new(
            Relperm::Table(Table::new(&[(0.0, 1.0)], "a lone phase")),
            Capillary::new(Shape::None),
            residual,
        ),
        residuals,
        max_relperms: section.optional("max_relperm", Field::read)?,
    };
    if fluid.is_some() {
        return Ok(phase);
    }
    // A liquid's density in g/cm³ is a gas's in kg/m³, and a gas's viscosity in cP is a liquid's in Pa s.
    let viscosity = phase.viscosity.at(ATMOSPHERE);
    if phase.is_gas() && viscosity >= THINNEST_LIQUID {
        item.require_unit_if(|_| true)?;
    }
    if phase.is_gas() || phase.is_co2() {
        section.require("viscosity")?.require_unit_if(|_| viscosity >= THINNEST_GAS)?;
    }
    Ok(phase)
}

/// The phase with `reference = true`, or else the last without `reference = false`.
fn find_reference(sections: &[Section]) -> Result<usize> {
    let flags = sections.iter().map(|section| section.optional("reference", Item::flag)).collect::<Result<Vec<_>>>()?;
    let mut chosen = (0..flags.len()).filter(|&phase| flags[phase] == Some(true));
    let first = chosen.next();
    let second = chosen.next();
    match first.or_else(|| flags.iter().rposition(Option::is_none)) {
        Some(reference) if second.is_none() => Ok(reference),
        _ => {
            let culprit = sections[second.unwrap_or(0)].require("reference")?;
            Err(culprit
                .error("must be true for exactly one phase")
                .with_help("without it, the last phase is the reference"))
        }
    }
}
