//! `[[region]]`: what differs in some cells.

use alloc::{format, sync::Arc, vec::Vec};

use super::capillary::{self, CAPILLARY};
use super::concentration::{self, INITIAL_CONCENTRATION};
use super::field::{FIELD, Field};
use super::hysteresis::{self, HYSTERESIS};
use super::initial::SATURATION;
use super::key::{Absence, Form, Key, Keys};
use super::phase::{RESIDUAL, with_residuals};
use super::phases::{Phase, Phases};
use super::range::Range;
use super::reader::{Context, Item, Result, Section};
use super::relperm::{self, RELPERM};
use super::rock::{CONDUCTIVITY_KEY, PERMEABILITY_KEY, POROSITY, read_permeability};
use super::saturations::Saturations;
use super::selection::{SELECTION_KEYS, Selection};
use super::water::HeadScale;
use crate::laws::{Capillary, Curves, Hysteresis, Relperm};
use crate::mesh::MeshSpec;
use crate::units::PRESSURE;

/// Every formula is tabulated again for each.
const MOST_RESIDUAL_REGIONS: usize = 200;

pub(super) const KEYS: Keys = &[
    SELECTION_KEYS,
    &[
        Key::new("name", Form::Text, "For --set and sliders, in place of its number.").setting(),
        POROSITY,
        PERMEABILITY_KEY,
        CONDUCTIVITY_KEY,
        SATURATION,
        INITIAL_CONCENTRATION,
        Key::new("pressure", FIELD, "In place of `initial.pressure`.").of(PRESSURE, Range::Any).resolved(),
        Key {
            form: Form::ByName(&Form::Quantity),
            about: "The residual saturation of each phase named.",
            absence: Absence::Allowed,
            ..RESIDUAL
        },
        Key { form: Form::ByName(&relperm::FORM), about: "A law for each phase named.", ..RELPERM },
        Key { form: Form::ByName(&capillary::FORM), about: "A law for each phase named.", ..CAPILLARY },
        Key { form: Form::ByName(&hysteresis::FORM), about: "A law for each phase named.", ..HYSTERESIS },
    ],
];

#[derive(Clone)]
pub(crate) struct Region {
    pub cells: Selection,
    pub porosity: Option<Field>,
    pub permeability: Option<Vec<Field>>,
    pub saturation: Option<Saturations<Field>>,
    pub pressure: Option<Field>,
    pub concentrations: Vec<Option<Field>>,
    /// With the phases' own residuals.
    pub laws: RegionLaws,
    pub residuals: Option<Residuals>,
}

/// For each phase; empty when the region sets none.
#[derive(Clone, Default)]
pub(crate) struct RegionLaws {
    pub relperm: Vec<Option<Relperm>>,
    pub capillary: Vec<Option<Capillary>>,
    pub hysteresis: Vec<Option<Arc<Hysteresis>>>,
}

/// Every law that may hold in a region that has residuals of its own, made with those.
#[derive(Clone)]
pub(crate) struct Residuals {
    /// For each phase, whether the region names it.
    pub is_given: Vec<bool>,
    pub of_phases: Vec<Curves>,
    pub of_regions: Vec<RegionLaws>,
}

impl RegionLaws {
    fn read(section: &Section, phases: &Phases) -> Result<Self> {
        let relperm =
            section.optional("relperm", |item| phases.each(item, |phase, item| relperm::read(item, phases, phase)))?;
        let capillary = section
            .optional("capillary", |item| phases.each(item, |phase, item| capillary::read(item, phases, phase)))?;
        let hysteresis = section
            .optional("hysteresis", |item| phases.each(item, |phase, item| hysteresis::read(item, phases, phase)))?;
        Ok(Self {
            relperm: relperm.unwrap_or_default(),
            capillary: capillary.unwrap_or_default(),
            hysteresis: hysteresis.unwrap_or_default(),
        })
    }
}

impl Region {
    pub fn gives_curves(&self) -> bool {
        self.laws.relperm.len() + self.laws.capillary.len() + self.laws.hysteresis.len() > 0 || self.residuals.is_some()
    }

    fn read(section: &Section, mesh: &MeshSpec, phases: &Phases, heads: &HeadScale) -> Result<Self> {
        section.optional("name", Item::text)?;
        let (key, cells) = section.one_of(&["box", "zone", "facies"])?;
        Ok(Self {
            laws: RegionLaws::read(section, phases)?,
            cells: Selection::read(key, &cells, mesh)?,
            porosity: section.optional("porosity", Field::read)?,
            permeability: read_permeability(section, heads.permeability(phases))?,
            saturation: section.optional("saturation", |item| Saturations::read(item, phases, Field::read))?,
            pressure: section.optional("pressure", Field::read)?,
            concentrations: concentration::read(section, phases, Field::read)?,
            residuals: None,
        })
    }
}

pub(super) fn read_all(root: &Section, mesh: &MeshSpec, phases: &Phases, heads: &HeadScale) -> Result<Vec<Region>> {
    let sections = root.repeated("region")?.iter().map(|item| item.section(KEYS)).collect::<Result<Vec<_>>>()?;
    let mut regions =
        sections.iter().map(|section| Region::read(section, mesh, phases, heads)).collect::<Result<Vec<_>>>()?;
    let with_residuals =
        sections.iter().enumerate().filter_map(|(index, section)| Some((index, section.get("residual")?)));
    for ((index, item), count) in with_residuals.zip(1..) {
        if count > MOST_RESIDUAL_REGIONS {
            let error =
                item.error(format!("is one too many: at most {MOST_RESIDUAL_REGIONS} regions may give residuals"));
            return Err(error.with_help("give regions that are alike one number in `rock.facies`"));
        }
        let residuals = read_residuals(root, &regions, index, phases, &item)?;
        let is_changed =
            |(new, old): (&Curves, &Phase)| new.residual != old.curves.residual && new.relperm == old.curves.relperm;
        let unmoved = residuals.of_phases.iter().zip(phases.iter()).position(is_changed);
        if let Some(phase) = unmoved.filter(|&phase| regions[index].laws.relperm.get(phase).is_none_or(Option::is_none))
        {
            let name = &phases[phase].name;
            let error = item.error(format!("cannot move the relative permeability of {name}, which is a table"));
            return Err(error.with_help(format!("give the region a `relperm.{name}` of its own")));
        }
        regions[index].residuals = Some(residuals);
    }
    Ok(regions)
}

/// Reads the laws a second time, and drops what they have to say of themselves.
fn read_residuals(root: &Section, regions: &[Region], index: usize, phases: &Phases, item: &Item) -> Result<Residuals> {
    let context = Context { files: root.item.context.files, ..Context::default() };
    let root = Item { context: &context, ..root.item.clone() }.section(root.keys)?;
    let phases = with_residuals(&root, phases, item)?;
    let of_region = |(region, item): (&Region, &Item)| match region.cells.may_overlap(&regions[index].cells) {
        true => RegionLaws::read(&item.section(KEYS)?, &phases),
        false => Ok(RegionLaws::default()),
    };
    Ok(Residuals {
        is_given: phases.each(item, |_, _| Ok(()))?.iter().map(Option::is_some).collect(),
        of_regions: regions.iter().zip(&root.repeated("region")?).map(of_region).collect::<Result<_>>()?,
        of_phases: phases.iter().map(|phase| phase.curves.clone()).collect(),
    })
}
