//! `[rock]`, `[[region]]` and `[initial]`: what each cell holds at the start.

use alloc::{vec, vec::Vec};

use super::capillary::{self, CAPILLARY};
use super::field::{FIELD, Field, Saturations};
use super::hydrostatic::{HYDROSTATIC, Hydrostatic, PRESSURE_PHASE};
use super::key::{Form, Key, Keys};
use super::mesh::{SELECTION_KEYS, Selection};
use super::phases::Phases;
use super::range::Range;
use super::reader::{Item, Result};
use super::relperm::{self, RELPERM};
use crate::Place;
use crate::laws::{Capillary, Relperm};
use crate::mesh::MeshSpec;
use crate::units::{COMPRESSIBILITY, NUMBER, PERMEABILITY, PRESSURE};

const POROSITY: Key =
    Key::new("porosity", FIELD, "The share of the bulk volume that is pores.").of(NUMBER, Range::Fraction).resolved();
const PERMEABILITY_KEY: Key = Key::new(
    "permeability",
    Form::AnyOf(&[FIELD, Form::Triple(&FIELD)]),
    "One field of permeability, or three for x, y and z.",
)
.of(PERMEABILITY, Range::NotNegative)
.resolved();
const SATURATION: Key = Key::new("saturation", Form::ByName(&FIELD), "The initial saturation of each phase named.")
    .of(NUMBER, Range::Fraction)
    .resolved();

pub(super) const ROCK_KEYS: Keys = &[&[
    POROSITY,
    Key::new("solids", Form::ByName(&FIELD), "In place of the porosity: the fraction of each named solid.")
        .of(NUMBER, Range::Fraction)
        .resolved(),
    PERMEABILITY_KEY.required(),
    Key::quantity(
        "compressibility",
        COMPRESSIBILITY,
        Range::NotNegative,
        "The relative growth of the pore volume with pressure.",
    )
    .or(0.0)
    .resolved(),
    Key::new("capillary_scale", FIELD, "What every capillary curve is multiplied by in each cell.")
        .of(NUMBER, Range::NotNegative)
        .resolved(),
]];

pub(super) const REGION_KEYS: Keys = &[
    SELECTION_KEYS,
    &[
        POROSITY,
        PERMEABILITY_KEY,
        SATURATION,
        Key { form: Form::ByName(&relperm::FORM), about: "A law for each phase named.", ..RELPERM },
        Key { form: Form::ByName(&capillary::FORM), about: "A law for each phase named.", ..CAPILLARY },
    ],
];

pub(super) const INITIAL_KEYS: Keys = &[&[
    Key::new("pressure", FIELD, "The pressure at time 0.").of(PRESSURE, Range::Any).required().resolved(),
    HYDROSTATIC,
    PRESSURE_PHASE,
    SATURATION,
]];

#[derive(Clone)]
pub(crate) struct Rock {
    pub pore_space: PoreSpace,
    /// One field, or one for each axis.
    pub permeability: Vec<Field>,
    pub compressibility: f64,
    pub capillary_scale: Option<Field>,
    pub place: Place,
}

#[derive(Clone)]
#[expect(clippy::large_enum_variant, reason = "a case has one")]
pub(crate) enum PoreSpace {
    Porosity(Field),
    /// The fractions of the stationary phases.
    Solids(Vec<Field>, Place),
}

impl Rock {
    pub(super) fn read(item: &Item) -> Result<Self> {
        let section = item.section(ROCK_KEYS)?;
        let pore_space = match section.one_of(&["porosity", "solids"])? {
            ("porosity", porosity) => PoreSpace::Porosity(Field::read(&porosity)?),
            (_, solids) => {
                let fields =
                    solids.open_section()?.items().map(|(_, solid)| Field::read(&solid)).collect::<Result<Vec<_>>>()?;
                if fields.is_empty() {
                    return Err(solids.error("names no solid").with_help("for example, { quartz = 0.7, clay = 0.1 }"));
                }
                PoreSpace::Solids(fields, solids.place())
            }
        };
        Ok(Self {
            pore_space,
            permeability: permeability(&section.require("permeability")?)?,
            compressibility: section.quantity("compressibility")?,
            capillary_scale: section.optional("capillary_scale", |item| {
                crate::beyond_lessons!();
                Field::read(item)
            })?,
            place: item.place(),
        })
    }
}

#[derive(Clone)]
pub(crate) struct Region {
    pub cells: Selection,
    pub porosity: Option<Field>,
    pub permeability: Option<Vec<Field>>,
    pub saturation: Option<Saturations<Field>>,
    /// For each phase; empty when the region sets none.
    pub relperm: Vec<Option<Relperm>>,
    pub capillary: Vec<Option<Capillary>>,
}

impl Region {
    pub fn gives_curves(&self) -> bool {
        self.relperm.len() + self.capillary.len() > 0
    }

    pub(super) fn read(item: &Item, mesh: &MeshSpec, phases: &Phases) -> Result<Self> {
        let section = item.section(REGION_KEYS)?;
        let (key, cells) = section.one_of(&["box", "zone"])?;
        let relperm =
            section.optional("relperm", |item| phases.each(item, |phase, item| relperm::read(item, phases, phase)))?;
        let capillary = section
            .optional("capillary", |item| phases.each(item, |phase, item| capillary::read(item, phases, phase)))?;
        Ok(Self {
            cells: Selection::read(key, &cells, mesh)?,
            porosity: section.optional("porosity", Field::read)?,
            permeability: section.optional("permeability", permeability)?,
            saturation: section.optional("saturation", |item| Saturations::read(item, phases, Field::read))?,
            relperm: relperm.unwrap_or_default(),
            capillary: capillary.unwrap_or_default(),
        })
    }
}

#[derive(Clone)]
pub(crate) struct Initial {
    pub pressure: Field,
    pub hydrostatic: Hydrostatic,
    /// Whose pressure those two give, if the case says. Otherwise it is the reference phase's.
    pub phase: Option<usize>,
    /// With none, the reference phase fills the rock.
    pub saturation: Option<Saturations<Field>>,
}

impl Initial {
    pub(super) fn read(item: &Item, phases: &Phases) -> Result<Self> {
        let section = item.section(INITIAL_KEYS)?;
        Ok(Self {
            pressure: Field::read(&section.require("pressure")?)?,
            hydrostatic: section.optional("hydrostatic", Hydrostatic::read)?.unwrap_or_default(),
            phase: section.optional("phase", |item| phases.named_by(item))?,
            saturation: section.optional("saturation", |item| Saturations::read(item, phases, Field::read))?,
        })
    }
}

fn permeability(item: &Item) -> Result<Vec<Field>> {
    Ok(if item.is_list() { item.triple(Field::read)?.into() } else { vec![Field::read(item)?] })
}
