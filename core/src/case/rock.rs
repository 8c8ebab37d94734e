//! `[rock]`, `[[region]]` and `[initial]`: what each cell holds at the start.

use alloc::{vec, vec::Vec};

use super::boundary::Hydrostatic;
use super::curves::{read_capillary, read_relperm};
use super::field::{Field, Saturations};
use super::mesh::Selection;
use super::phase::Phases;
use super::range::Range;
use super::reader::{Item, Result};
use super::units::{COMPRESSIBILITY, NUMBER, PERMEABILITY, PRESSURE};
use crate::Place;
use crate::laws::{Capillary, Relperm};
use crate::mesh::MeshSpec;

#[derive(Clone)]
pub(crate) struct Rock {
    pub pore_space: PoreSpace,
    /// One field, or one for each axis.
    pub permeability: Vec<Field>,
    pub compressibility: f64,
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
        let section = item.section(&["porosity", "solids", "permeability", "compressibility"])?;
        let pore_space = match section.one_of(&["porosity", "solids"])? {
            (0, porosity) => PoreSpace::Porosity(fraction(&porosity)?),
            (_, solids) => {
                let fields =
                    solids.open_section()?.items().map(|solid| fraction(&solid)).collect::<Result<Vec<_>>>()?;
                if fields.is_empty() {
                    return Err(solids.error("names no solid").with_help("for example, { quartz = 0.7, clay = 0.1 }"));
                }
                PoreSpace::Solids(fields, solids.place())
            }
        };
        Ok(Self {
            pore_space,
            permeability: permeability(&section.require("permeability")?)?,
            compressibility: section
                .optional_quantity("compressibility", COMPRESSIBILITY, Range::NotNegative)?
                .unwrap_or(0.0),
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
    pub(super) fn read(item: &Item, mesh: &MeshSpec, phases: &Phases) -> Result<Self> {
        let section =
            item.section(&["box", "zone", "porosity", "permeability", "saturation", "relperm", "capillary"])?;
        let relperm =
            section.optional("relperm", |item| phases.each(item, |phase, item| read_relperm(item, phases, phase)))?;
        let capillary = section
            .optional("capillary", |item| phases.each(item, |phase, item| read_capillary(item, phases, phase)))?;
        Ok(Self {
            cells: match section.one_of(&["box", "zone"])? {
                (0, bounds) => Selection::read_box(&bounds)?,
                (_, zone) => Selection::read_zone(&zone, mesh)?,
            },
            porosity: section.optional("porosity", fraction)?,
            permeability: section.optional("permeability", permeability)?,
            saturation: section.optional("saturation", |item| Saturations::read(item, phases, fraction))?,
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
        let section = item.section(&["pressure", "hydrostatic", "phase", "saturation"])?;
        Ok(Self {
            pressure: Field::read(&section.require("pressure")?, PRESSURE, Range::Any)?,
            hydrostatic: section.optional("hydrostatic", Hydrostatic::read)?.unwrap_or_default(),
            phase: section.optional("phase", |item| item.choice(&phases.names()))?,
            saturation: section.optional("saturation", |item| Saturations::read(item, phases, fraction))?,
        })
    }
}

fn fraction(item: &Item) -> Result<Field> {
    Field::read(item, NUMBER, Range::Fraction)
}

fn permeability(item: &Item) -> Result<Vec<Field>> {
    let read = |item: &Item| Field::read(item, PERMEABILITY, Range::NotNegative);
    Ok(if item.is_list() { item.triple(read)?.into() } else { vec![read(item)?] })
}
