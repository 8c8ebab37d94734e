//! `[lesson]`: what a page shows beside a case. The command checks it, and otherwise ignores it.

mod comparison;
mod prose;
mod slider;

use alloc::{format, string::String, vec::Vec};

use serde::Serialize;

use super::key::{Form, Key, Keys};
use super::range::Range;
use super::reader::{Item, Result, Section};
use super::target::Fault;
use crate::units::NUMBER;
use comparison::{Comparison, Trial};
use prose::Prose;
use slider::Slider;

/// `web/src/figures/choose.ts` draws them. The case adds its fields of saturation and concentration.
const PLOTS: &[&str] = &[
    "saturation",
    "pressure",
    "permeability",
    "gradient",
    "fractional_flow",
    "relperm",
    "capillary",
    "mean_saturation",
    "recovery",
    "water_cut",
    "pressure_drop",
    "production",
    "mass_produced",
    "inventory",
    "concentration",
    "well_rate",
    "well_pressure",
    "well_cut",
];

pub(super) const KEYS: Keys = &[&[
    Key::new("text", Form::Text, "Markdown, with formulas between dollar signs."),
    Key::new("plots", Form::List(&Form::Text), "In order. By default, those that suit the case."),
    Key::new("against", Form::Choice(&["pore_volumes", "time"]), "What a flood's history is first plotted against.")
        .or_choice("pore_volumes"),
    Key::new("label", Form::Text, "The name of the case's own run, beside those that it is compared with."),
    Key::new("exact", Form::Flag, "Say why, whenever the exact solution does not apply.").or_flag(false),
    Key::quantity("time_power", NUMBER, Range::Between(1.0, 10.0), "Above 1, playback dwells on the start.").or(1.0),
    Key::new("slider", Form::List(&Form::Table(slider::KEYS)), "Each changes one value of the case."),
    Key::new("compare", Form::List(&Form::Table(comparison::KEYS)), "Each is another run, drawn beside this one."),
    Key::new("question", Form::List(&Form::Table(QUESTION_KEYS)), "Each has a hidden answer."),
]];
const QUESTION_KEYS: Keys = &[&[
    Key::new("ask", Form::Text, "Markdown, on one line.").required(),
    Key::new("answer", Form::Text, "Markdown, hidden until the question is opened.").required(),
    Key::new("paint", Form::Flag, "It needs painting, so students get the brush.").or_flag(false),
]];

#[derive(Clone, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Lesson {
    text: Option<Prose>,
    plots: Vec<String>,
    against_time: bool,
    label: Option<String>,
    exact: bool,
    time_power: f64,
    sliders: Vec<Slider>,
    comparisons: Vec<Comparison>,
    /// What is asked, its answer, and whether it needs the brush.
    questions: Vec<(Prose, Prose, bool)>,
    /// For each slider or comparison that does not suit the case or is in doubt, its line and why.
    notes: Vec<String>,
}

fn at_most<'a>(most: usize, items: Vec<Item<'a>>) -> Result<Vec<Item<'a>>> {
    match items.get(most) {
        Some(extra) => Err(extra.error(format!("is more than the {most} that a lesson may have"))),
        None => Ok(items),
    }
}

impl Lesson {
    /// A lesson that `is_borrowed` was written for another case, so whatever does not fit this one is no mistake.
    pub(super) fn read(root: &Section, fields: &[String], trial: Trial, is_borrowed: bool) -> Result<Option<Self>> {
        let Some(item) = root.get("lesson") else { return Ok(None) };
        let section = item.section(KEYS)?;
        let mut lesson = Self {
            text: section.optional("text", Prose::read)?,
            against_time: section.choice("against")? == "time",
            label: section.optional("label", Item::text)?.map(Into::into),
            exact: section.flag("exact")?,
            time_power: section.quantity("time_power")?,
            ..Self::default()
        };
        let mut excuse = |fault: Fault| match fault {
            _ if is_borrowed => Ok(()),
            Fault::Mistake(error) => Err(error),
            Fault::Unsuited(error) => {
                let (line, cause) = (error.place().map_or(0, |place| place.line()), error.sentence());
                lesson
                    .notes
                    .push(format!("what line {line} asks for is left out, as it does not suit the case: {cause}"));
                Ok(())
            }
        };
        let plots: Vec<&str> = PLOTS.iter().copied().chain(fields.iter().map(String::as_str)).collect();
        for plot in at_most(12, section.optional("plots", Item::list)?.unwrap_or_default())? {
            match plot.index_among(&plots) {
                Ok(index) => lesson.plots.push(plots[index].into()),
                Err(error) => excuse(error.into())?,
            }
        }
        for item in at_most(12, section.repeated("slider")?)? {
            match Slider::read(&item, root) {
                Ok(slider) => lesson.sliders.push(slider),
                Err(fault) => excuse(fault)?,
            }
        }
        for item in at_most(4, section.repeated("compare")?)? {
            match Comparison::read(&item, root, trial) {
                Ok(comparison) => lesson.comparisons.push(comparison),
                Err(fault) => excuse(fault)?,
            }
        }
        for item in at_most(50, section.repeated("question")?)? {
            let question = item.section(QUESTION_KEYS)?;
            let prose = |name: &str| Prose::read(&question.require(name)?);
            lesson.questions.push((prose("ask")?, prose("answer")?, question.flag("paint")?));
        }
        for doubt in lesson.sliders.iter().filter_map(|slider| slider.doubt.as_ref()) {
            lesson.notes.push(format!("line {}: {}", doubt.place().map_or(0, |place| place.line()), doubt.sentence()));
        }
        if is_borrowed {
            // Its words may be untrue of this case.
            (lesson.text, lesson.questions) = (None, Vec::new());
        }
        Ok(Some(lesson))
    }

    pub(super) fn description(&self) -> String {
        let keys: Vec<&str> = self.sliders.iter().map(|slider| slider.key.as_str()).collect();
        let sliders = if keys.is_empty() { "none".into() } else { keys.join(", ") };
        let counts = format!("comparisons: {}; questions: {}", self.comparisons.len(), self.questions.len());
        [&[format!("sliders: {sliders}"), counts], &self.notes[..]].concat().join("; ")
    }
}
