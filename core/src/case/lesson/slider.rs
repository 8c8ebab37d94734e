//! `[[lesson.slider]]`.

use alloc::{format, string::String, vec::Vec};

use serde::Serialize;

use crate::case::key::{Form, Key, Keys};
use crate::case::reader::{Item, Section};
use crate::case::target::{Fault, Target, refuse_mixed_units};
use crate::{Error, units};

const MOST_STOPS: usize = 200;

pub(super) const KEYS: Keys = &[&[
    Key::new("key", Form::Text, "As for --set. It names one number or choice.").required(),
    Key::new("also", Form::List(&Form::Text), "Further keys that take the same value."),
    Key::new("label", Form::Text, "By default, the key."),
    Key::new("min", Form::Quantity, "The first stop."),
    Key::new("max", Form::Quantity, "The last stop."),
    Key::new("scale", Form::Choice(&["linear", "log"]), "How the stops are spaced.").or_choice("linear"),
    Key::new("stops", Form::List(&Form::Quantity), "In place of min, max and scale: every stop, in rising order."),
    Key::new("unit", Form::Text, "Of the plain numbers here, and the one shown. By default that of `min`."),
]];

/// Its numbers are in SI units, from the zero of its own unit. Those of a choice are indices.
#[derive(Clone, Default, Serialize)]
pub(super) struct Slider {
    pub key: String,
    also: Vec<String>,
    label: String,
    value: f64,
    stops: Vec<f64>,
    /// `linear` or `log`, if the stops are only the two ends.
    scale: Option<String>,
    whole: bool,
    /// As a case spells it, with its size.
    unit: Option<(String, f64)>,
    choices: Option<&'static [&'static str]>,
    #[serde(skip)]
    pub doubt: Option<Error>,
}

impl Slider {
    pub fn read(item: &Item, root: &Section) -> Result<Self, Fault> {
        let section = item.section(KEYS)?;
        let key = section.require("key")?;
        let Target { item: target, form, value, unit: own_unit } = Target::find(root, key.text()?, &key)?;
        let label = section.get("label").unwrap_or(key).text()?.into();
        let mut slider = Self { key: target.path.clone(), label, value, ..Self::default() };
        for other in section.optional("also", Item::list)?.unwrap_or_default() {
            let twin = Target::find(root, other.text()?, &other)?.item;
            if twin.kind != target.kind {
                return Err(other.error(format!("is {}, and `key` is {}", twin.kind.name, target.kind.name)).into());
            }
            slider.also.push(twin.path);
        }
        let refuse = |names: &[&str], beside: &str| match names.iter().find_map(|name| section.get(name)) {
            Some(stray) => Err(stray.error(format!("cannot stand beside {beside}")).with_help("remove it")),
            None => Ok(()),
        };
        if let Form::Choice(choices) = form {
            refuse(&["min", "max", "scale", "stops", "unit"], "a key that is a choice")?;
            slider.choices = Some(choices);
            return Ok(slider);
        }
        let stops = match section.get("stops") {
            Some(stops) => {
                refuse(&["min", "max", "scale"], "`stops`")?;
                let list = stops.list()?;
                if !(2..=MOST_STOPS).contains(&list.len()) {
                    return Err(stops.error(format!("must list from 2 to {MOST_STOPS} values")).into());
                }
                list
            }
            None => {
                slider.scale = Some(section.choice("scale")?.into());
                [section.require("min")?, section.require("max")?].into()
            }
        };
        slider.whole = matches!(form, Form::Integer(..));
        let unit = section.optional("unit", |unit| unit.of(target.kind, target.range).unit())?;
        // Each is held to whatever holds for the key itself.
        let stops: Vec<Item> = stops.iter().map(|stop| Item { form, ..stop.of(target.kind, target.range) }).collect();
        for stop in &stops {
            let at = if slider.whole { stop.integer()? as f64 } else { stop.quantity_in(unit.or(Some(1.0)))? };
            if slider.stops.last().is_some_and(|&last| at <= last) {
                let before = if slider.scale.is_some() { "`min`" } else { "the stop before it" };
                return Err(stop.error(format!("must be above {before}")).into());
            }
            if at <= 0.0 && slider.scale.as_deref() == Some("log") {
                let error = stop.error("must be above 0 on a log scale");
                return Err(error.with_help("raise it, or list the `stops`").into());
            }
            slider.stops.push(at);
        }
        if unit.is_none() {
            refuse_mixed_units(&stops)?;
            let is_beyond = value < slider.stops[0] || value > slider.stops[slider.stops.len() - 1];
            // Ends that reach the case's own value show that they are in SI units.
            for stop in stops.iter().filter(|_| is_beyond && !slider.whole) {
                stop.quantity()?;
            }
            if is_beyond && own_unit.is_some() && stops.iter().all(|stop| stop.text().is_err()) {
                let error = stops[0].error(format!(
                    "is in {}, and the slider does not reach the case's own value",
                    target.kind.units[0]
                ));
                slider.doubt = Some(error.with_help("give each end its unit"));
            }
        }
        let written = || stops.iter().find_map(|item| units::unit_of(item.text().ok()?)).or(own_unit);
        let name = section.optional("unit", Item::text)?.or_else(written).unwrap_or(target.kind.units[0]);
        if !name.is_empty() && !slider.whole {
            let (zero, size) = units::scale(name, target.kind)?;
            slider.stops.iter_mut().chain([&mut slider.value]).for_each(|number| *number -= zero);
            slider.unit = Some((name.into(), size));
        }
        Ok(slider)
    }
}
