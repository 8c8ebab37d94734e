//! Values that may vary from cell to cell.

use alloc::{boxed::Box, format, string::String, sync::Arc, vec::Vec};

use super::columns::{FILE, PART, PART_KEYS, read_choice, read_file};
use super::key::{Form, Key, Keys, each_key, each_variant};
use super::range::Range;
use super::reader::{Item, Result};
use crate::loading::Layers;
use crate::units::{Kind, LENGTH, NUMBER};
use crate::{DataFile, Error, Place};

/// The form of a key that holds a [`Field`].
pub(super) const FIELD: Form =
    Form::AnyOf(&[Form::Quantity, Form::Table(FROM_FILE), Form::Table(LISTED), Form::Table(RANDOM)]);

const UNIT: Key = Key::new("unit", Form::Text, "Of the numbers, if it is not SI's.");
const LAYERS: Key = Key::new(
    "layers",
    Form::Choice(&["top-down", "bottom-up"]),
    "The order of the file's layers. By default an Eclipse file's start at the top, and others' are in mesh order.",
);
const FROM_FILE: Keys = &[
    &[FILE.required(), Key::new("column", PART, "A table's column, or a vector's component."), UNIT, LAYERS],
    PART_KEYS,
];
const LISTED: Keys = &[&[
    Key::new(
        "values",
        Form::AnyOf(&[Form::List(&Form::Quantity), Form::Text]),
        "One a cell, in mesh order; or text such as \"40*1 3 9*2\".",
    )
    .required(),
    UNIT,
]];
const RANDOM: Keys = &[&[Key::new("lognormal", Form::Table(LOGNORMAL), "A random field.").required()]];
const LOGNORMAL: Keys = &[&[
    Key::new("geometric_mean", Form::Quantity, "The median.").required(),
    Key::quantity("sigma", NUMBER, Range::Between(0.0, 10.0), "The standard deviation of the logarithm.").required(),
    Key::new(
        "correlation_length",
        Form::AnyOf(&[Form::Quantity, Form::Triple(&Form::Quantity)]),
        "One, or one for each axis.",
    )
    .of(LENGTH, Range::Positive)
    .required(),
    Key::new("seed", Form::Integer(0, i64::MAX), "Picks the draw.").or(1.0),
]];

/// Whether a field may stand at this key within a value of some form.
pub(super) fn is_within(form: Form, key: &[&str]) -> bool {
    let in_table = |keys: Keys| match key {
        [] => each_key(keys).any(|each| each.name == RANDOM[0][0].name),
        [name, rest @ ..] => each_key(keys).any(|each| each.name == *name && is_within(each.form, rest)),
    };
    match (form, key) {
        (Form::AnyOf(forms), _) => forms.iter().any(|&form| is_within(form, key)),
        (Form::Table(keys), _) => in_table(keys),
        (Form::Variants(_, variants), _) => each_variant(variants).any(|variant| in_table(variant.keys)),
        (Form::Triple(&form), ["1" | "2" | "3", rest @ ..])
        | (Form::List(&form) | Form::ByName(&form), [_, rest @ ..]) => is_within(form, rest),
        _ => false,
    }
}

#[derive(Clone)]
pub(crate) struct Field {
    pub source: FieldSource,
    pub key: String,
    pub place: Place,
    pub kind: Kind,
    pub(super) range: Range,
    /// What its values are multiplied by, where they stand for another quantity.
    pub scale: f64,
}

#[derive(Clone)]
pub(crate) enum FieldSource {
    Uniform(f64),
    File(Box<FieldFile>),
    Listed(Arc<[f64]>),
    Lognormal(Lognormal),
}

#[derive(Clone)]
pub(crate) struct FieldFile {
    pub file: DataFile,
    /// As the case gives it.
    pub unit: Option<String>,
    pub layers: Option<Layers>,
}

#[derive(Clone, Copy)]
pub(crate) struct Lognormal {
    pub geometric_mean: f64,
    pub sigma: f64,
    pub correlation_length: [f64; 3],
    pub seed: u64,
}

impl Field {
    pub(super) fn read(item: &Item) -> Result<Self> {
        let Item { kind, range, .. } = *item;
        let field = |source| Ok(Self { source, key: item.path.clone(), place: item.place(), kind, range, scale: 1.0 });
        if !item.is_table() {
            return field(FieldSource::Uniform(item.quantity()?));
        }
        let names: Vec<&str> = [FROM_FILE, LISTED, RANDOM].into_iter().flat_map(each_key).map(|key| key.name).collect();
        let all = item.keyed_by("key", "keys", &names)?;
        match all.one_of(&["file", "values", "lognormal"])?.0 {
            "file" => {
                let section = item.section(FROM_FILE)?;
                let unit = section.optional("unit", |item| item.unit().and(item.text()).map(String::from))?;
                let layers = section.optional("layers", Item::choice)?;
                let layers = layers.map(|order| if order == "top-down" { Layers::TopDown } else { Layers::BottomUp });
                let file = read_file(&section, [section.optional("column", read_choice)?, None])?;
                item.describe_as(|| format!("from {}", file.path));
                field(FieldSource::File(Box::new(FieldFile { file, unit, layers })))
            }
            "values" => {
                let section = item.section(LISTED)?;
                let unit = section.optional("unit", Item::unit)?;
                let list = section.require("values")?;
                let values: Arc<[f64]> = match list.text() {
                    Ok(_) => read_runs(&list, unit)?.into(),
                    Err(_) => list.list()?.iter().map(|value| value.quantity_in(unit)).collect::<Result<_>>()?,
                };
                item.describe_as(|| format!("from a list of {} values", values.len()));
                field(FieldSource::Listed(values))
            }
            _ => field(FieldSource::Lognormal(Lognormal::read(&item.section(RANDOM)?.require("lognormal")?)?)),
        }
    }

    /// For a component that `item` leaves out.
    pub(super) fn zero(item: &Item) -> Self {
        let Item { kind, range, .. } = *item;
        Self { source: FieldSource::Uniform(0.0), key: item.path.clone(), place: item.place(), kind, range, scale: 1.0 }
    }

    /// Checks the value that one cell takes. `cell` names it, if need be.
    pub fn check(&self, value: f64, has_unit: bool, cell: impl FnOnce() -> String) -> core::result::Result<f64, Error> {
        self.range.check(value, self.kind, has_unit).map_err(|fault| {
            let (origin, help) = match &self.source {
                FieldSource::File(source) => (format!(", from {},", source.file.path), fault.help),
                _ => (String::new(), "lower `sigma` or `geometric_mean`".into()),
            };
            self.place.error(format!("`{}` in {}{origin} {}", self.key, cell(), fault.complaint)).with_help(help)
        })
    }
}

/// Numbers between blanks, where `9*2` stands for nine of 2, as in Eclipse's files.
fn read_runs(item: &Item, unit: Option<f64>) -> Result<Vec<f64>> {
    const MOST_VALUES: usize = 20_000_000;
    let mut values = Vec::new();
    for word in item.text()?.split_whitespace() {
        let (count, value) = word.split_once('*').unwrap_or(("1", word));
        let (Ok(count), Ok(value)) = (count.parse::<usize>(), value.parse::<f64>()) else {
            return Err(item
                .error(format!("has `{word}`"))
                .with_help("give plain numbers between blanks, and 9*2 for nine of 2"));
        };
        let checked = item.range.check(value * unit.unwrap_or(1.0), item.kind, unit.is_some());
        let value = checked
            .map_err(|fault| item.error(format!("has `{word}`, which {}", fault.complaint)).with_help(fault.help))?;
        if count > MOST_VALUES - values.len() {
            return Err(item.error(format!("has more than {MOST_VALUES} values")).with_help("put them in a file"));
        }
        values.resize(values.len() + count, value);
    }
    Ok(values)
}

impl Lognormal {
    fn read(item: &Item) -> Result<Self> {
        let section = item.section(LOGNORMAL)?;
        let mean = section.require("geometric_mean")?;
        mean.of(mean.kind, Range::Positive).quantity()?;
        let lengths = section.require("correlation_length")?;
        Ok(Self {
            geometric_mean: mean.quantity()?,
            sigma: section.quantity("sigma")?,
            correlation_length: if lengths.is_list() { lengths.vector()? } else { [lengths.quantity()?; 3] },
            seed: section.integer("seed")? as u64,
        })
    }
}
