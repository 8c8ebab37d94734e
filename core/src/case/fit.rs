//! `[fit]`: which numbers of the case `permeate fit` may change, and how far.

use alloc::{format, string::String, vec::Vec};

use super::key::{Form, Key, Keys};
use super::reader::{Item, Result, Section};
use super::target::{Fault, Target, find, refuse_mixed_units};
use crate::units::{self, Kind};
use crate::{Figure, Place};

pub(crate) const MOST_PARAMETERS: usize = 60;
/// Bounds that are this many times apart are searched on a log scale, unless the case says otherwise.
const WIDE: f64 = 20.0;

pub(super) const KEYS: Keys = &[&[
    Key::new("parameter", Form::List(&Form::Table(PARAMETER_KEYS)), "Each is a number to fit, or a list of them."),
    Key::new("starts", Form::Integer(1, 1000), "How many searches to make. The first starts from the case's values.")
        .or(8.0),
    Key::new(
        "max_refinement",
        Form::Integer(1, 1024),
        "How many times finer than the case's the fit may make its cells and steps. 1 keeps them.",
    )
    .or(64.0),
]];
const PARAMETER_KEYS: Keys = &[&[
    Key::new("key", Form::Text, "As for --set. Its value in the case is the first start.").required(),
    Key::new("min", Form::Quantity, "The least that it may be.").required(),
    Key::new("max", Form::Quantity, "The most that it may be.").required(),
    Key::new("scale", Form::Choice(&["linear", "log"]), "By default log, if max is at least 20 times a positive min."),
    Key::new(
        "shared",
        Form::Flag,
        "Whether all cases of a fit have one value. By default so, but for keys of `measured`.",
    ),
]];

#[derive(Clone, Default)]
pub(crate) struct FitSpec {
    pub parameters: Vec<Parameter>,
    pub starts: usize,
    pub max_refinement: u32,
}

/// Its numbers are in SI units.
#[derive(Clone)]
pub(crate) struct Parameter {
    pub key: String,
    pub start: f64,
    pub min: f64,
    pub max: f64,
    pub log: bool,
    pub shared: bool,
    pub kind: Kind,
    /// The one that the case writes it in, and its size.
    pub unit: Option<(String, f64)>,
    /// If it is one of a curve's values: their key, and whether they rise.
    pub curve: Option<(String, bool)>,
    pub place: Place,
}

impl FitSpec {
    pub(super) fn read(root: &Section) -> Result<Self> {
        let section = root.table("fit", KEYS)?;
        let mut parameters: Vec<Parameter> = Vec::new();
        for item in section.repeated("parameter")? {
            for parameter in read_parameters(&item.section(PARAMETER_KEYS)?, root)? {
                if parameters.iter().any(|earlier| earlier.key == parameter.key) {
                    return Err(item.error(format!("names `{}` a second time", parameter.key)).with_help("remove one"));
                }
                if parameters.len() == MOST_PARAMETERS {
                    return Err(item.error(format!("is more than the {MOST_PARAMETERS} numbers that a fit may have")));
                }
                parameters.push(parameter);
            }
        }
        Ok(Self {
            parameters,
            starts: section.integer("starts")? as usize,
            max_refinement: section.integer("max_refinement")? as u32,
        })
    }

    pub(super) fn description(&self) -> String {
        let one = |each: &Parameter| {
            format!("{} from {} to {}", each.key, Figure(each.min), units::amount(each.max, each.kind))
        };
        self.parameters.iter().map(one).chain([format!("{} starts", self.starts)]).collect::<Vec<_>>().join("; ")
    }
}

/// One, or one for each item of a list.
fn read_parameters(section: &Section, root: &Section) -> Result<Vec<Parameter>> {
    let key = section.require("key")?;
    let (item, absence) = find(root, key.text()?, &key).map_err(Fault::into_error)?;
    let Some(items) = item.list().ok().filter(|_| absence.is_none()) else {
        return Ok([Parameter::read(section, root, &item.path)?].into());
    };
    let mut all = items.iter().map(|each| Parameter::read(section, root, &each.path)).collect::<Result<Vec<_>>>()?;
    let is_relperm = item.path.contains(".relperm.");
    if item.path.ends_with(".values") && (is_relperm || item.path.contains(".capillary.")) && all.len() > 1 {
        let (first, last) = (all[0].start, all[all.len() - 1].start);
        let rises = if first == last { is_relperm } else { first < last };
        all.iter_mut().for_each(|each| each.curve = Some((item.path.clone(), rises)));
    }
    Ok(all)
}

impl Parameter {
    fn read(section: &Section, root: &Section, path: &str) -> Result<Self> {
        let key = section.require("key")?;
        let not_a_number = || {
            let error = key.error(format!("names `{path}`, which is not a number that can vary smoothly"));
            error.with_help("name one such as phase.water.relperm.exponent, and give it a value in the case")
        };
        let target = Target::find(root, path, &key).map_err(|_| not_a_number())?;
        let is_of_the_run = ["time.", "solver.", "output."].iter().any(|table| path.starts_with(table));
        let is_of_the_data = path.starts_with("measured.");
        if !matches!(target.form, Form::Quantity) || is_of_the_run {
            return Err(not_a_number());
        }
        if is_of_the_data && !(path.ends_with(".time_offset") || path.ends_with(".dead_volume")) {
            return Err(key
                .error("names the data themselves")
                .with_help("of a series, fit only `time_offset` or `dead_volume`"));
        }
        let Item { kind, range, .. } = target.item;
        let [low, high] = [section.require("min")?, section.require("max")?].map(|end| end.of(kind, range));
        refuse_mixed_units(&[low.clone(), high.clone()])?;
        let (min, max) = (low.quantity()?, high.quantity()?);
        if max <= min {
            return Err(high.error("must be above `min`"));
        }
        let log =
            section.optional("scale", Item::choice)?.map_or(min > 0.0 && max >= WIDE * min, |scale| scale == "log");
        if log && min <= 0.0 {
            return Err(low.error("must be above 0 on a log scale").with_help("raise it, or give scale = \"linear\""));
        }
        let unit = target.unit.or([&low, &high].into_iter().find_map(|end| units::unit_of(end.text().ok()?)));
        Ok(Self {
            key: path.into(),
            start: target.value,
            min,
            max,
            log,
            shared: section.optional("shared", Item::flag)?.unwrap_or(!is_of_the_data),
            kind,
            // A temperature is shown in kelvin.
            unit: unit
                .filter(|_| kind != units::TEMPERATURE)
                .map(|name| units::factor(name, kind).map(|size| (name.into(), size)))
                .transpose()?,
            curve: None,
            place: key.place(),
        })
    }

    /// As TOML, to eight digits.
    pub fn written(&self, value: f64) -> String {
        match &self.unit {
            Some((name, size)) => format!("\"{:.8} {name}\"", Figure(value / size)),
            None => format!("{:.8}", Figure(value)),
        }
    }
}
