//! A well's control, and the stages of its schedule that change it.

use alloc::{format, vec::Vec};

use crate::MAX_PHASES;
use crate::case::hydrostatic::{DISTANT_DATUM, Datum};
use crate::case::key::{Form, Key, Keys};
use crate::case::phases::Phases;
use crate::case::range::Range;
use crate::case::reader::{Item, Result, Section};
use crate::case::schedule::{SCHEDULE, Schedule};
use crate::case::suggest::suggest;
use crate::units::{Kind, MASS_RATE, PRESSURE, TIME, TIME_ROUNDING, VOLUME_RATE};

/// No well flows so many m³/s of a liquid, or of a gas.
const MOST_LIQUID_RATE: f64 = 1.0;
const MOST_GAS_RATE: f64 = 500.0;

const fn rate_key(name: &'static str, kind: Kind, about: &'static str) -> Key {
    Key::new(name, Form::AnyOf(&[SCHEDULE, Form::ByName(&SCHEDULE)]), about).of(kind, Range::Any)
}

pub(super) const CONTROL_KEYS: &[Key] = &[
    Key::new("inject", Form::AnyOf(&[Form::Text, Form::Flag]), "The phase that it injects; or false, to produce."),
    rate_key("surface_rate", VOLUME_RATE, "A volume at the surface: of all phases, or of each named."),
    rate_key(
        "reservoir_rate",
        VOLUME_RATE,
        "A volume at the mean pressure in the rock: of all phases, or of each named.",
    ),
    rate_key("mass_rate", MASS_RATE, "A mass: of all phases, or of each named."),
    Key::new(
        "pressure",
        SCHEDULE,
        "At the bottom hole. Beside a rate, it is a limit; a producer's is 1 atm by default.",
    )
    .of(PRESSURE, Range::Any),
    Key::new("shut", Form::Flag, "Closes every connection."),
];
pub(super) const STAGE_KEYS: Keys = &[
    &[Key::quantity("time", TIME, Range::NotNegative, "When it begins.").required()],
    CONTROL_KEYS,
    &[
        Key::new("replace", Form::Flag, "Whether it keeps nothing of the control before it."),
        Key::point("datum", "Any point at the height of the well's pressure, from then on."),
        DISTANT_DATUM,
    ],
];

/// A well flows as fast as its pressure and all its rates allow. With none of them it is shut.
#[derive(Clone, Default)]
pub(crate) struct Stage {
    pub start: f64,
    /// None for a producer.
    pub injected: Option<usize>,
    pub pressure: Option<Schedule>,
    pub rates: Vec<WellRate>,
    /// Whether any of those is kept from an earlier stage.
    pub inherits: bool,
    /// In place of the well's own, and how many stages have given one so far.
    pub datum: Option<Datum>,
    pub datum_moves: usize,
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
const ALL_PHASES: [bool; MAX_PHASES] = [true; _];

/// A well's own control from time 0, then its schedule. In a case of format 1, each stage replaces the one before.
pub(super) fn read_stages(well: &Section, phases: &Phases, format: i64) -> Result<Vec<Stage>> {
    let later = well.repeated("schedule")?;
    // What holds whenever the well is open.
    let mut control = Stage::default().changed_by(well, phases)?;
    let mut is_shut = well.optional("shut", Item::flag)?.unwrap_or(control.is_shut() && !later.is_empty());
    let mut stages = Vec::from([control.as_stage(0.0, is_shut, well)?]);
    let (mut datum, mut datum_moves) = (None, 0);
    for item in later {
        let section = item.section(STAGE_KEYS)?;
        let start = section.quantity("time")?;
        let keeps_control = CONTROL_KEYS.iter().all(|key| section.get(key.name).is_none());
        if section.optional("replace", Item::flag)?.unwrap_or(format == 1) {
            control = Stage::default();
        } else if keeps_control && section.get("datum").is_none() {
            return Err(item.error("changes nothing").with_help("give it a rate, a `pressure`, `inject` or `shut`"));
        }
        if stages.iter().all(Stage::is_shut) {
            // It has yet to flow, so its own limits are meant for whatever it first does.
            control.injected =
                section.optional("inject", |item| read_injected(item, phases))?.unwrap_or(control.injected);
        }
        control = control.changed_by(&section, phases)?;
        is_shut = section.optional("shut", Item::flag)?.unwrap_or(is_shut && keeps_control);
        stages.pop_if(|first| first.is_shut() && first.start == 0.0 && start == 0.0);
        stages.pop_if(|last| item.context.is_steered && start <= last.start * (1.0 + TIME_ROUNDING));
        if stages.last().is_some_and(|last| start <= last.start) {
            let error = section.require("time")?.error("is not after the time before it");
            return Err(error.with_help("list the stages in order; the well's own keys hold from time 0"));
        }
        if section.get("datum").is_some() {
            (datum, datum_moves) = (Some(Datum::read(&section)?), datum_moves + 1);
        }
        stages.push(Stage { datum: datum.clone(), datum_moves, ..control.as_stage(start, is_shut, &section)? });
    }
    Ok(stages)
}

impl Stage {
    pub fn is_shut(&self) -> bool {
        self.pressure.is_none() && self.rates.is_empty()
    }

    fn as_stage(&self, start: f64, is_shut: bool, section: &Section) -> Result<Self> {
        if is_shut {
            return Ok(Self { start, injected: self.injected, ..Self::default() });
        }
        if self.is_shut() {
            let error = section.item.error("needs `pressure`, `surface_rate`, `reservoir_rate` or `mass_rate`");
            return Err(error.with_help("or close the well, with shut = true"));
        }
        Ok(Self { start, ..self.clone() })
    }

    /// Keeps what `section` does not change. An injector's limits are no producer's, nor the other way round.
    fn changed_by(self, section: &Section, phases: &Phases) -> Result<Self> {
        let named = section.optional("inject", |item| read_injected(item, phases))?;
        let injected = named.unwrap_or(self.injected);
        let Self { pressure: old_pressure, rates: mut kept, .. } =
            if injected.is_some() == self.injected.is_some() { self.clone() } else { Self::default() };
        if injected != self.injected {
            kept.iter_mut().for_each(|rate| rate.phases = ALL_PHASES);
        }
        let given = read_rates(section, injected, phases)?;
        kept.retain(|old| !given.iter().any(|new| new.replaces(old, injected.is_some())));
        let pressure = section.optional("pressure", Schedule::read)?;
        Ok(Self {
            injected,
            inherits: !kept.is_empty()
                || (pressure.is_none() && old_pressure.is_some())
                || (named.is_none() && injected.is_some()),
            pressure: pressure.or(old_pressure),
            rates: kept.into_iter().chain(given).collect(),
            ..Self::default()
        })
    }
}

impl WellRate {
    /// A rate takes the place of one of the same phases, in whichever measure. A key's plain value and its table by
    /// phase take each other's, and any rate ends a stop.
    fn replaces(&self, old: &Self, is_injected: bool) -> bool {
        let [is_total, was_total] = [self, old].map(|rate| rate.phases == ALL_PHASES);
        let was_stop = was_total && old.target.0.iter().all(|&(_, target)| target == 0.0);
        is_injected || self.phases == old.phases || (self.measure == old.measure && is_total != was_total) || was_stop
    }
}

fn read_injected(item: &Item, phases: &Phases) -> Result<Option<usize>> {
    match item.flag() {
        Ok(false) => Ok(None),
        Ok(true) => Err(item.error("must name the phase").with_help(format!("for example, \"{}\"", phases[0].name))),
        Err(_) => phases.named_by(item).map(Some),
    }
}

fn read_rates(section: &Section, injected: Option<usize>, phases: &Phases) -> Result<Vec<WellRate>> {
    let mut rates = Vec::new();
    for (measure, key) in MEASURES {
        let Some(item) = section.get(key) else { continue };
        let mut add = |item: &Item, counted: [bool; MAX_PHASES]| {
            let mut flowing = (0..phases.len()).filter(|&a| counted[a] && injected.is_none_or(|only| only == a));
            let target = read_target(item, flowing.all(|a| phases[a].is_gas()))?;
            rates.push(WellRate { measure, phases: counted, target });
            Ok::<(), crate::Error>(())
        };
        if !item.is_table() || matches!(item.written_form(), Form::Table(_)) {
            add(&item, ALL_PHASES)?;
            continue;
        }
        for (names, item) in item.open_section()?.items() {
            let counted = read_phases(names, &item, phases)?;
            if injected.is_some_and(|injected| !counted[injected]) {
                let error = item.error("is not of the phase that the well injects");
                return Err(error.with_help("give the rate by itself; or to produce, give inject = false"));
            }
            add(&item, counted)?;
        }
    }
    Ok(rates)
}

fn read_target(item: &Item, is_of_gas: bool) -> Result<Schedule> {
    let target = Schedule::read(item)?;
    if item.kind == VOLUME_RATE {
        let most = if is_of_gas { MOST_GAS_RATE } else { MOST_LIQUID_RATE };
        Schedule::written_values(item).iter().try_for_each(|value| value.require_unit_if(|rate| rate >= most))?;
    }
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
