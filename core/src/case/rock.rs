//! `[rock]`.

use alloc::{format, vec, vec::Vec};

use super::field::{FIELD, Field, FieldSource};
use super::key::{Form, Key, Keys, each_key};
use super::range::Range;
use super::reader::{Item, Result, Section};
use super::selection::MOST_FACIES;
use crate::units::{COMPRESSIBILITY, CONDUCTIVITY, NUMBER, PERMEABILITY, PRESSURE};
use crate::{Choice, Place};

pub(super) const POROSITY: Key = Key::new("porosity", FIELD, "The fraction of the bulk volume that is pores.")
    .of(NUMBER, Range::Fraction)
    .resolved();
pub(super) const PERMEABILITY_KEY: Key = Key::new(
    "permeability",
    Form::AnyOf(&[FIELD, Form::Triple(&FIELD), Form::Table(TENSOR_KEYS)]),
    "One field of permeability, three for x, y and z, or a tensor's components.",
)
.of(PERMEABILITY, Range::NotNegative)
.resolved();
pub(super) const CONDUCTIVITY_KEY: Key = Key {
    name: "conductivity",
    about: "In place of that: the hydraulic conductivity, to the case's water.",
    ..PERMEABILITY_KEY
}
.of(CONDUCTIVITY, Range::NotNegative);
const TENSOR_KEYS: Keys = &[&[
    Key::new("xx", FIELD, "Along x.").required(),
    Key::new("yy", FIELD, "Along y.").required(),
    Key::new("zz", FIELD, "Along z.").required(),
    Key::new("xy", FIELD, "What a gradient along y drives along x. By default 0.").within(Range::Any),
    Key::new("xz", FIELD, "Likewise, for z and x.").within(Range::Any),
    Key::new("yz", FIELD, "Likewise, for z and y.").within(Range::Any),
]];

pub(super) const KEYS: Keys = &[&[
    POROSITY,
    Key::new("solids", Form::ByName(&FIELD), "In place of the porosity: the fraction of each named solid.")
        .of(NUMBER, Range::Fraction)
        .resolved(),
    PERMEABILITY_KEY,
    CONDUCTIVITY_KEY,
    Key::quantity(
        "compressibility",
        COMPRESSIBILITY,
        Range::NotNegative,
        "The relative growth of the pore volume with pressure.",
    )
    .or(0.0)
    .resolved(),
    Key::quantity(
        "reference_pressure",
        PRESSURE,
        Range::Any,
        "At which the porosity is as given; by default each cell's initial pressure.",
    ),
    Key::new("capillary_scale", FIELD, "What every capillary curve is multiplied by in each cell.")
        .of(NUMBER, Range::NotNegative)
        .resolved(),
    Key::new(
        "capillary_pairing",
        Form::Choice(&["wetting-order", "own-saturation"]),
        "Whether the curve of a phase that wets between two others follows it with the wetter ones, or alone as in the paper.",
    )
    .or_choice("wetting-order"),
    Key::new("facies", FIELD, "A whole number for each cell, by which regions select it.")
        .of(NUMBER, Range::Between(0.0, MOST_FACIES as f64))
        .resolved(),
]];

#[derive(Clone)]
pub(crate) struct Rock {
    pub pore_space: PoreSpace,
    /// One field; or xx, yy and zz; or those, xy, xz and yz.
    pub permeability: Vec<Field>,
    pub compressibility: f64,
    pub reference_pressure: Option<f64>,
    pub capillary_scale: Option<Field>,
    /// False for the paper's form, in which each capillary curve follows its own phase alone.
    pub pairs_by_wetting: bool,
    pub facies: Option<Field>,
    pub place: Place,
}

#[derive(Clone)]
pub(crate) enum PoreSpace {
    Porosity(Field),
    /// The fractions of the stationary phases.
    Solids(Vec<Field>, Place),
}

impl Rock {
    /// `per_conductivity` is as for [`read_permeability`]. `format` is the case's. Imports wrote the first, and those cases keep the paper's form.
    pub(super) fn read(item: &Item, per_conductivity: f64, format: i64) -> Result<Self> {
        let section = item.section(KEYS)?;
        let pairing = section.optional("capillary_pairing", Item::choice)?;
        section.describe("capillary_pairing", || pairing.unwrap_or_default().into());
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
            permeability: read_permeability(&section, per_conductivity)?
                .ok_or_else(|| item.error("needs `permeability`"))?,
            compressibility: section.quantity("compressibility")?,
            reference_pressure: section.optional_quantity("reference_pressure")?,
            capillary_scale: section.optional("capillary_scale", Field::read)?,
            pairs_by_wetting: pairing.map_or(format > 1, |pairing| pairing == "wetting-order"),
            facies: section.optional("facies", Field::read)?,
            place: item.place(),
        })
    }
}

/// From that key, or else from a conductivity, of which 1 m/s is a permeability of `per_conductivity`.
pub(super) fn read_permeability(section: &Section, per_conductivity: f64) -> Result<Option<Vec<Field>>> {
    let Some(item) = section.get("conductivity") else { return section.optional("permeability", permeability) };
    section.one_of(&["permeability", "conductivity"])?;
    Ok(Some(permeability(&item)?.into_iter().map(|field| Field { scale: per_conductivity, ..field }).collect()))
}

fn permeability(item: &Item) -> Result<Vec<Field>> {
    let is_tensor =
        item.open_section().is_ok_and(|table| each_key(TENSOR_KEYS).any(|key| table.get(key.name).is_some()));
    if !is_tensor {
        let fields = if item.is_list() { along_axes(item)? } else { components(item, Field::read(item)?) };
        return refuse_part_of_tensor(item, fields);
    }
    let section = item.section(TENSOR_KEYS)?;
    let component = |key: &Key| Ok(section.optional(key.name, Field::read)?.unwrap_or_else(|| Field::zero(item)));
    let is_diagonal = each_key(TENSOR_KEYS).skip(3).all(|key| section.get(key.name).is_none());
    let fields = each_key(TENSOR_KEYS).take(if is_diagonal { 3 } else { 6 }).map(component).collect::<Result<_>>()?;
    refuse_part_of_tensor(item, fields)
}

fn refuse_part_of_tensor(item: &Item, fields: Vec<Field>) -> Result<Vec<Field>> {
    if fields.len() == 6 || fields.iter().all(|field| count_components(item, field) < 6) {
        return Ok(fields);
    }
    let error = item.error("takes part of a tensor, whose components off the diagonal turn the flow");
    Err(error.with_help("name the file alone, with no `column`; or to do without them, give xx, yy, zz and xy = 0"))
}

/// The components of a file that is named with no `column`.
fn components(item: &Item, field: Field) -> Vec<Field> {
    let FieldSource::File(source) = &field.source else { return vec![field] };
    let count = if source.file.columns[0].is_none() { count_components(item, &field) } else { 1 };
    let component = |key: &Key| {
        let mut source = source.clone();
        source.file.columns[0] = Some(Choice::Name(key.name.into()));
        let range = if key.name[..1] == key.name[1..] { item.range } else { Range::Any };
        Field { source: FieldSource::File(source), key: format!("{}.{}", field.key, key.name), range, ..field.clone() }
    };
    if count == 1 { vec![field.clone()] } else { each_key(TENSOR_KEYS).take(count).map(component).collect() }
}

fn count_components(item: &Item, field: &Field) -> usize {
    let FieldSource::File(source) = &field.source else { return 1 };
    item.read_file(|files| Ok(files.components(&source.file))).unwrap_or(1)
}

/// The diagonal of a file's tensor brings the rest along, which turns the flow.
fn along_axes(item: &Item) -> Result<Vec<Field>> {
    let mut fields: Vec<Field> = item.triple(Field::read)?.into();
    let FieldSource::File(first) = &fields[0].source else { return Ok(fields) };
    let is_alike =
        |field: &Field| matches!(&field.source, FieldSource::File(other) if other.file.path == first.file.path);
    if fields.iter().all(is_alike) {
        let mut whole = first.clone();
        whole.file.columns[0] = None;
        let whole = Field { source: FieldSource::File(whole), key: item.path.clone(), ..fields[0].clone() };
        fields.extend(components(item, whole).into_iter().skip(3));
    }
    Ok(fields)
}
