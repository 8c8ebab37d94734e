//! `[[well]]`.

use alloc::{format, string::String, vec::Vec};

use super::WellMeasure;
use super::completion::{BORE_KEYS, Bore, Completion, PLACE_KEYS};
use super::stage::{CONTROL_KEYS, STAGE_KEYS, Stage, read_stages};
use crate::case::concentration::CONCENTRATION;
use crate::case::hydrostatic::{DISTANT_DATUM, Datum};
use crate::case::key::{Form, Key, Keys};
use crate::case::phases::Phases;
use crate::case::reader::{Item, Result, is_plain_name};

pub(in crate::case) const WELL_KEYS: Keys = &[
    &[Key::new("name", Form::Text, "Starts its columns in the history.").required()],
    PLACE_KEYS,
    BORE_KEYS,
    CONTROL_KEYS,
    &[
        Key::new(
            "schedule",
            Form::List(&Form::Table(STAGE_KEYS)),
            "Later changes. Each keeps what it does not change.",
        ),
        Key::point("datum", "Any point at the height of its pressure; by default its highest connection."),
        DISTANT_DATUM,
        CONCENTRATION,
        Key::new(
            "phase",
            Form::Text,
            "Whose pressure in the rock drives its flow; by default that of the one that flows.",
        ),
        Key::new("crossflow", Form::Flag, "Whether some connections may flow against the rest.").or_flag(true),
    ],
];

#[derive(Clone)]
pub(crate) struct Well {
    pub completion: Completion,
    /// The first starts at 0.
    pub stages: Vec<Stage>,
    pub datum: Option<Datum>,
    /// Whose pressure drives its flow, if the case says.
    pub phase: Option<usize>,
    pub allows_crossflow: bool,
}

impl Well {
    /// Gives its name too. `format` is the case's.
    pub(super) fn read(item: &Item, phases: &Phases, format: i64) -> Result<(String, Self)> {
        let section = item.section(WELL_KEYS)?;
        let name = section.require("name")?;
        // A spreadsheet would take a heading that starts with a minus for a formula.
        if !is_plain_name(name.text()?) || name.text()?.starts_with('-') {
            let error = name.error("must be 1 to 40 letters, digits, `_` or `-`, and not start with `-`");
            return Err(error.with_help("for example, \"PROD-1\""));
        }
        section.describe("name", String::new);
        if let Some(phase) = phases.iter().find(|phase| phase.surface_density.is_none()) {
            let message = format!(
                "the density of {} at the surface is not known, and wells report their rates there",
                phase.name
            );
            return Err(phase.density_place.error(message).with_help("give that phase a `surface_density`"));
        }
        let well = Self {
            stages: read_stages(&section, phases, format)?,
            completion: Completion::read(&section)?,
            datum: section.get("datum").map(|_| Datum::read(&section)).transpose()?,
            phase: section.optional("phase", |item| phases.named_by(item))?,
            allows_crossflow: section.flag("crossflow")?,
        };
        Ok((name.text()?.into(), well))
    }

    /// The stage of a step that starts at `time`.
    pub fn stage_after(&self, time: f64) -> &Stage {
        &self.stages[self.stages.partition_point(|stage| stage.start <= time).max(1) - 1]
    }

    pub fn has_reservoir_rate(&self) -> bool {
        self.stages.iter().flat_map(|stage| &stage.rates).any(|rate| matches!(rate.measure, WellMeasure::Reservoir))
    }

    pub fn changes(&self) -> Vec<f64> {
        let mut times = Vec::new();
        for (k, stage) in self.stages.iter().enumerate() {
            let end = self.stages.get(k + 1).map_or(f64::MAX, |next| next.start);
            times.extend((k > 0).then_some(stage.start));
            for schedule in stage.rates.iter().map(|rate| &rate.target).chain(&stage.pressure) {
                times.extend(schedule.changes().filter(|&time| time > stage.start && time < end));
            }
        }
        self.completion.bores().into_iter().filter_map(Bore::schedule).for_each(|index| times.extend(index.changes()));
        times
    }
}
