//! `[[well]]`, and what controls it.

use alloc::{format, string::String, vec, vec::Vec};

use super::completion::{BORE_KEYS, Bore, Completion, PLACE_KEYS};
use crate::MAX_PHASES;
use crate::case::key::{Form, Key, Keys};
use crate::case::phases::Phases;
use crate::case::range::Range;
use crate::case::reader::{Item, Result, Section, is_plain_name};
use crate::case::schedule::{SCHEDULE, Schedule};
use crate::case::suggest::suggest;
use crate::units::{Kind, MASS_RATE, PRESSURE, TIME, VOLUME_RATE};

pub(in crate::case) const WELL_KEYS: Keys = &[
    &[Key::new("name", Form::Text, "Starts its columns in the history.").required()],
    PLACE_KEYS,
    BORE_KEYS,
    CONTROL_KEYS,
    &[
        Key::new("schedule", Form::List(&Form::Table(STAGE_KEYS)), "Later controls, each in place of all before it."),
        Key::point("datum", "Any point at the height of its pressure; by default its highest connection."),
        Key::new("phase", Form::Text, "Whose pressure in the rock drives its flow; by default the reference phase's."),
        Key::new("crossflow", Form::Flag, "Whether some connections may flow against the rest.").or_flag(true),
    ],
];

const fn rate_key(name: &'static str, kind: Kind, about: &'static str) -> Key {
    Key::new(name, Form::AnyOf(&[SCHEDULE, Form::ByName(&SCHEDULE)]), about).of(kind, Range::Any)
}

const CONTROL_KEYS: &[Key] = &[
    Key::new("inject", Form::Text, "The phase that it injects. Without it, the well produces."),
    rate_key("surface_rate", VOLUME_RATE, "A volume at the surface: of all phases, or of each named."),
    rate_key("reservoir_rate", VOLUME_RATE, "Likewise, at the mean pressure in the rock."),
    rate_key("mass_rate", MASS_RATE, "Likewise, a mass."),
    Key::new("pressure", SCHEDULE, "At the bottom hole. Beside a rate, it is a limit.").of(PRESSURE, Range::Any),
    Key::new("shut", Form::Flag, "Closes every connection.").or_flag(false),
];
const STAGE_KEYS: Keys =
    &[&[Key::quantity("time", TIME, Range::NotNegative, "When it begins.").required()], CONTROL_KEYS];

#[derive(Clone)]
pub(crate) struct Well {
    pub completion: Completion,
    /// The first starts at 0.
    pub stages: Vec<Stage>,
    pub datum: Option<[f64; 3]>,
    /// Whose pressure drives its flow, if the case says.
    pub phase: Option<usize>,
    pub allows_crossflow: bool,
}

/// A well flows as fast as its pressure and all its rates allow. With none of them it is shut.
#[derive(Clone, Default)]
pub(crate) struct Stage {
    pub start: f64,
    /// None for a producer.
    pub injected: Option<usize>,
    pub pressure: Option<Schedule>,
    pub rates: Vec<WellRate>,
}

#[derive(Clone)]
pub(crate) struct WellRate {
    pub measure: WellMeasure,
    /// The phases that count.
    pub phases: [bool; MAX_PHASES],
    pub target: Schedule,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum WellMeasure {
    Surface,
    Reservoir,
    Mass,
}

const MEASURES: [(WellMeasure, &str); 3] = [
    (WellMeasure::Surface, "surface_rate"),
    (WellMeasure::Reservoir, "reservoir_rate"),
    (WellMeasure::Mass, "mass_rate"),
];

impl Well {
    /// Gives its name too.
    pub(super) fn read(item: &Item, phases: &Phases) -> Result<(String, Self)> {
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
        let later = section.repeated("schedule")?;
        let mut stages = vec![Stage::read(&section, 0.0, phases, !later.is_empty())?];
        for item in later {
            let section = item.section(STAGE_KEYS)?;
            let stage = Stage::read(&section, section.quantity("time")?, phases, false)?;
            stages.pop_if(|first| first.is_shut() && first.start == 0.0 && stage.start == 0.0);
            if stages.last().is_some_and(|last| stage.start <= last.start) {
                let error = section.require("time")?.error("is not after the time before it");
                return Err(error.with_help("list the stages in order; the well's own keys hold from time 0"));
            }
            if let Some(last) = stages.iter().rfind(|last| !last.is_idle()).filter(|_| !stage.is_idle()) {
                stage.warn_of_omissions(last, &section);
            }
            stages.push(stage);
        }
        let well = Self {
            completion: Completion::read(&section)?,
            stages,
            datum: section.optional("datum", Item::vector)?,
            phase: section.optional("phase", |item| phases.named_by(item))?,
            allows_crossflow: section.flag("crossflow")?,
        };
        Ok((name.text()?.into(), well))
    }

    /// The stage of a step that starts at `time`.
    pub fn stage_after(&self, time: f64) -> &Stage {
        &self.stages[self.stages.partition_point(|stage| stage.start <= time).max(1) - 1]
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

impl Stage {
    pub fn is_shut(&self) -> bool {
        self.pressure.is_none() && self.rates.is_empty()
    }

    fn read(section: &Section, start: f64, phases: &Phases, may_be_empty: bool) -> Result<Self> {
        let injected = section.optional("inject", |item| phases.named_by(item))?;
        let mut stage =
            Self { start, injected, pressure: section.optional("pressure", Schedule::read)?, rates: Vec::new() };
        section.get("pressure").inspect(|item| item.doubt_unit(|pascals| pascals > 0.0 && pascals < 2e4));
        for (measure, key) in MEASURES {
            let Some(item) = section.get(key) else { continue };
            if !item.is_table() || matches!(item.written_form(), Form::Table(_)) {
                stage.rates.push(WellRate { measure, phases: [true; _], target: read_target(&item)? });
                continue;
            }
            for (names, item) in item.open_section()?.items() {
                let counted = read_phases(names, &item, phases)?;
                if injected.is_some_and(|injected| !counted[injected]) {
                    return Err(item
                        .error("is not of the phase that the well injects")
                        .with_help("give the rate by itself"));
                }
                stage.rates.push(WellRate { measure, phases: counted, target: read_target(&item)? });
            }
        }
        if section.flag("shut")? {
            return Ok(Self { start, injected, ..Self::default() });
        }
        if stage.is_shut() && (!may_be_empty || injected.is_some()) {
            let error = section.item.error("needs `pressure`, `surface_rate`, `reservoir_rate` or `mass_rate`");
            return Err(error.with_help("or close the well, with shut = true"));
        }
        Ok(stage)
    }

    /// Whether nothing passes the well's head throughout.
    fn is_idle(&self) -> bool {
        self.is_shut() || self.rates.iter().any(|rate| rate.target.0.iter().all(|&(_, target)| target == 0.0))
    }

    fn warn_of_omissions(&self, last: &Self, section: &Section) {
        if last.pressure.is_some() && self.pressure.is_none() {
            section.item.warn("has no `pressure`, so its rate has no limit: a stage keeps nothing from the one before");
        }
        if last.injected.is_some()
            && self.injected.is_none()
            && self
                .pressure
                .as_ref()
                .zip(last.pressure.as_ref())
                .is_none_or(|(now, before)| now.after(self.start) >= before.after(last.start))
        {
            section
                .item
                .warn("has no `inject`, so the well produces from then on: a stage keeps nothing from the one before");
        }
    }
}

fn read_target(item: &Item) -> Result<Schedule> {
    let target = Schedule::read(item)?;
    item.doubt_unit(|rate| item.kind == VOLUME_RATE && rate >= 1.0);
    if target.0.iter().any(|&(_, rate)| rate < 0.0) {
        let error = item.error("is negative, but a well's rate has no sign");
        return Err(error.with_help("a well with `inject` injects, and any other produces"));
    }
    Ok(target)
}

/// One name, or several joined by `+`.
fn read_phases(names: &str, item: &Item, phases: &Phases) -> Result<[bool; MAX_PHASES]> {
    let known: Vec<&str> = phases.iter().map(|phase| phase.name.as_str()).collect();
    let mut counted = [false; MAX_PHASES];
    for name in names.split('+').map(str::trim) {
        let unknown = || {
            item.error(format!("names no phase `{name}`"))
                .with_help(suggest(name, &known, "phases") + "; for a sum, join them as in \"oil+water\"")
        };
        counted[known.iter().position(|known| *known == name).ok_or_else(unknown)?] = true;
    }
    Ok(counted)
}
