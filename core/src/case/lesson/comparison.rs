//! `[[lesson.compare]]`: another run of the case, drawn beside it.

use alloc::{format, string::String, vec::Vec};

use serde::Serialize;

use crate::Error;
use crate::case::key::{Form, Key, Keys};
use crate::case::reader::{Item, Section};
use crate::case::target::{Fault, Target, find};

const ASSIGNMENTS: Form = Form::AnyOf(&[Form::List(&Form::Text), Form::Text]);

pub(super) const KEYS: Keys = &[&[
    Key::new("label", Form::Text, "Its name in the legends.").required(),
    Key::new("set", ASSIGNMENTS, "KEY=VALUE, as for --set, or a list of those."),
    Key::new("multiply", ASSIGNMENTS, "KEY=FACTOR, which follows the sliders, or a list of those."),
    Key::new("reference", Form::Flag, "The case's own error is measured against this run.").or_flag(false),
]];

/// Reads the case with further overrides, for its errors.
pub(in crate::case) type Trial<'a> = &'a dyn Fn(&[String]) -> Result<(), Error>;

#[derive(Clone, Serialize)]
pub(super) struct Comparison {
    label: String,
    overrides: Vec<String>,
    reference: bool,
}

/// Each assignment's item, key and value.
fn assignments<'a>(section: &Section<'a>, name: &str) -> Result<Vec<(Item<'a>, &'a str, &'a str)>, Error> {
    let mut all = Vec::new();
    for item in section.optional(name, Item::one_or_more)?.unwrap_or_default() {
        let Some((key, value)) = item.text()?.split_once('=') else {
            return Err(item.error("must be a key, `=` and a value").with_help("for example, \"mesh.cells.1=2\""));
        };
        all.push((item, key, value));
    }
    Ok(all)
}

impl Comparison {
    pub fn read(item: &Item, root: &Section, trial: Trial) -> Result<Self, Fault> {
        let section = item.section(KEYS)?;
        let (label, reference) = (section.require("label")?.text()?.into(), section.flag("reference")?);
        let failed = |cause: Error| {
            let error = item.error(format!("gives a case that cannot be read: {}", cause.message()));
            error.with_help(cause.help().unwrap_or("change what it sets"))
        };
        let set = assignments(&section, "set")?;
        let mut overrides: Vec<String> = set.iter().map(|(_, key, value)| format!("{key}={value}")).collect();
        if let Err(cause) = trial(&overrides) {
            for (item, key, _) in &set {
                find(root, key, item)?;
            }
            return Err(failed(cause).into());
        }
        for (item, key, factor) in assignments(&section, "multiply")? {
            let target = Target::find(root, key, &item)?;
            let product = factor.trim().parse().map_or(f64::NAN, |factor: f64| factor * target.value);
            let product = match target.form {
                Form::Integer(..) if product.is_finite() => libm::round(product),
                Form::Quantity if product.is_finite() => product,
                _ => return Err(item.error("must multiply a number of the case by a plain number").into()),
            };
            overrides.push(format!("{key}={product:e}"));
        }
        if overrides.is_empty() {
            return Err(item.error("needs `set` or `multiply`").into());
        }
        // A slider may take a product out of its range.
        trial(&overrides).map_err(|cause| Fault::Unsuited(failed(cause)))?;
        Ok(Self { label, overrides, reference })
    }
}
