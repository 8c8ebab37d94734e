//! `[lesson]`: what a page shows beside a case. The command checks it, and otherwise ignores it.

use alloc::{format, string::String, vec::Vec};

use serde::Serialize;

use super::document::Value;
use super::key::{Form, Key, Keys};
use super::reader::{Item, Result, Section};
use super::suggest::suggest;
use crate::units;

const MOST_SLIDERS: usize = 12;
const MOST_QUESTIONS: usize = 50;
const MOST_BYTES_OF_TEXT: usize = 50_000;

pub(super) const KEYS: Keys = &[&[
    Key::new("text", Form::Text, "Markdown, with formulas between dollar signs."),
    Key::new("slider", Form::List(&Form::Table(SLIDER_KEYS)), "Each changes one number of the case."),
    Key::new("question", Form::List(&Form::Table(QUESTION_KEYS)), "Each has a hidden answer."),
]];
const SLIDER_KEYS: Keys = &[&[
    Key::new("key", Form::Text, "As for --set. The case must give it a number.").required(),
    Key::new("label", Form::Text, "By default, the key."),
    Key::new("min", Form::Quantity, "Its unit is the one that the slider shows.").required(),
    Key::new("max", Form::Quantity, "Above the least.").required(),
    Key::new("scale", Form::Choice(&["linear", "log"]), "How the stops are spaced.").or_choice("linear"),
]];
const QUESTION_KEYS: Keys = &[&[
    Key::new("ask", Form::Text, "Markdown, on one line.").required(),
    Key::new("answer", Form::Text, "Markdown, hidden until the question is opened.").required(),
]];

#[derive(Clone, Serialize)]
pub(crate) struct Lesson {
    text: Option<Prose>,
    sliders: Vec<Slider>,
    questions: Vec<[Prose; 2]>,
}

/// Markdown, and the line of the case on which it starts.
#[derive(Clone, Serialize)]
struct Prose(String, usize);

/// Its numbers are in SI units.
#[derive(Clone, Serialize)]
struct Slider {
    key: String,
    label: String,
    value: f64,
    min: f64,
    max: f64,
    log: bool,
    whole: bool,
    /// As a case spells it, with its size.
    unit: Option<(String, f64)>,
}

impl Prose {
    fn read(item: &Item) -> Result<Self> {
        let text = item.text()?;
        if text.len() > MOST_BYTES_OF_TEXT {
            return Err(item
                .error(format!("is longer than {MOST_BYTES_OF_TEXT} bytes"))
                .with_help("put long text on the page around the lesson"));
        }
        // TOML reads `\frac` as a form feed and `rac`, and likewise `\beta`, `\rho` and `\theta`.
        let place = item.place();
        let written = &place.text()[place.span()];
        let is_escaped = |formula: &str| formula.contains(['\u{8}', '\u{c}', '\r', '\t', '\u{1b}']);
        if written.starts_with('"') && text.split('$').skip(1).step_by(2).any(is_escaped) {
            let error = item.error("has a formula in double quotes, where a backslash starts an escape");
            return Err(error.with_help("put the text between ''' and '''"));
        }
        // TOML drops a line's end that follows the opening quotes.
        let starts_below = written.trim_start_matches(['"', '\'']).starts_with(['\n', '\r']);
        Ok(Self(text.into(), place.line() + usize::from(starts_below)))
    }
}

/// The item that a dotted key names, with all that is declared of it.
fn find<'a>(root: &Section<'a>, key: &Item) -> Result<Item<'a>> {
    let mut item = root.item.clone();
    for name in key.text()?.split('.') {
        let children: Vec<(String, Item)> = match (item.written_form(), &item.node.value) {
            (_, Value::List(_)) => {
                let names = |(child, number): (Item<'a>, usize)| {
                    let named = child.node.name().map(|name| (name.into(), child.clone()));
                    named.into_iter().chain([(format!("{number}"), child)])
                };
                item.list()?.into_iter().zip(1..).flat_map(names).collect()
            }
            (form, Value::Table(_)) => {
                let section = match form {
                    Form::Table(keys) => item.section(keys)?,
                    Form::Variants(tag, variants) => item.variant_index(tag, variants)?.1,
                    _ => item.open_section()?,
                };
                let tag = if let Form::Variants(tag, _) = form { tag } else { "" };
                let names = section.names().filter(|name| *name != tag);
                names.filter_map(|name| Some((name.into(), section.get(name)?))).collect()
            }
            _ => Vec::new(),
        };
        let Some((_, child)) = children.iter().find(|(known, _)| known == name) else {
            let names: Vec<&str> = children.iter().map(|(name, _)| name.as_str()).collect();
            let within = if item.path.is_empty() { "the case".into() } else { format!("`{}`", item.path) };
            let help = if names.is_empty() {
                "name a number that the case gives".into()
            } else {
                suggest(name, &names, "keys given")
            };
            return Err(key.error(format!("names `{name}`, which {within} does not give")).with_help(help));
        };
        item = child.clone();
    }
    Ok(item)
}

impl Slider {
    fn read(item: &Item, root: &Section) -> Result<Self> {
        let section = item.section(SLIDER_KEYS)?;
        let key = section.require("key")?;
        let target = find(root, &key)?;
        let whole = matches!(target.written_form(), Form::Integer(..));
        if !(whole || matches!(target.written_form(), Form::Quantity)) || target.path.starts_with("lesson") {
            return Err(key.error("must name one number of the case").with_help("lead on to it, as in mesh.cells.1"));
        }
        // The ends are held to whatever holds for the key itself.
        let read = |end: &Item| {
            let end = Item { form: target.written_form(), ..end.of(target.kind, target.range) };
            if whole { end.integer().map(|count| count as f64) } else { end.quantity() }
        };
        let [low, high] = [section.require("min")?, section.require("max")?];
        let [min, max] = [read(&low)?, read(&high)?];
        let log = section.choice("scale")? == "log";
        if max <= min {
            return Err(high.error("must be above `min`"));
        }
        if log && min <= 0.0 {
            return Err(low.error("must be above 0 on a log scale").with_help("raise it, or give scale = \"linear\""));
        }
        let written = [&low, &high, &target].into_iter().find_map(|item| units::unit_of(item.text().ok()?));
        let name = written.unwrap_or(target.kind.units[0]);
        let unit = units::factor(name, target.kind)
            .ok()
            .filter(|_| !name.is_empty() && !whole)
            .map(|size| (name.into(), size));
        Ok(Self {
            key: key.text()?.into(),
            label: section.get("label").unwrap_or(key).text()?.into(),
            value: read(&target)?,
            min,
            max,
            log,
            whole,
            unit,
        })
    }
}

impl Lesson {
    pub(super) fn read(root: &Section) -> Result<Option<Self>> {
        let Some(item) = root.get("lesson") else { return Ok(None) };
        let section = item.section(KEYS)?;
        let at_most = |name: &str, most: usize| {
            let items = section
                .optional(name, Item::list)
                .map_err(|error| error.with_help(format!("start each with [[lesson.{name}]], in double brackets")))?;
            match items.unwrap_or_default() {
                items if items.len() > most => {
                    Err(items[most].error(format!("is more than the {most} that a lesson may have")))
                }
                items => Ok(items),
            }
        };
        let question = |item: &Item| {
            let section = item.section(QUESTION_KEYS)?;
            Ok([Prose::read(&section.require("ask")?)?, Prose::read(&section.require("answer")?)?])
        };
        Ok(Some(Self {
            text: section.optional("text", Prose::read)?,
            sliders: at_most("slider", MOST_SLIDERS)?
                .iter()
                .map(|item| Slider::read(item, root))
                .collect::<Result<_>>()?,
            questions: at_most("question", MOST_QUESTIONS)?.iter().map(question).collect::<Result<_>>()?,
        }))
    }

    pub(super) fn description(&self) -> String {
        let keys: Vec<&str> = self.sliders.iter().map(|slider| slider.key.as_str()).collect();
        format!(
            "sliders: {}; questions: {}",
            if keys.is_empty() { "none".into() } else { keys.join(", ") },
            self.questions.len()
        )
    }
}
