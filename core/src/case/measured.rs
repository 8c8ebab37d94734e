//! `[[measured]]`: laboratory data, for a report to draw and a fit to follow.

use alloc::{format, string::String, vec::Vec};

use super::columns::{self, COLUMN, Columns, PART_KEYS, TABLE_KEYS, VALUES};
use super::document::Node;
use super::forcing::Forcing;
use super::key::{Form, Key, Variant};
use super::phases::Phases;
use super::range::Range;
use super::reader::{Context, Item, Result, Section};
use super::{column_phase, pressure_drop, scans};
use crate::loading::Account;
use crate::units::amount;
use crate::units::{Kind, LENGTH, MASS_FRACTION, NUMBER, PRESSURE_DIFFERENCE, TIME, VOLUME};
use crate::{DataFiles, Place};

pub(super) const MEASURED: Form = Form::Variants("quantity", &QUANTITIES);

const PHASE: Key = Key::new("phase", Form::Text, "Whose it is.").required();
const TIME_COLUMN: &[Key] = &[
    Key::new("time", COLUMN, "A list, or a column of the file.").of(TIME, Range::Any),
    Key::new("time_unit", Form::Text, "Of the times, if it is not SI's."),
    Key::quantity("time_offset", TIME, Range::Any, "Added to each time. It is negative if the clock started early.")
        .or(0.0),
    Key::new("time_zero", Form::Text, "What a file's clock reads when the run starts; by default its first reading."),
];
const AGAINST_POSITION: &[Key] = &[
    Key::new(
        "at",
        Form::AnyOf(&[Form::Quantity, Form::List(&Form::Quantity)]),
        "When it was measured; or when each scan was.",
    )
    .of(TIME, Range::NotNegative),
    Key::new("position", COLUMN, "A list, or a column of the file.").of(LENGTH, Range::Any),
    Key::new("position_unit", Form::Text, "Of the positions, if it is not SI's."),
    Key::new("scans", Form::Choice(&["columns", "rows"]), "Which of the file's each scan takes up."),
];
const TAP_KEYS: &[Key] = &[
    Key::new("phase", Form::Text, "Whose pressure is read. By default, the highest of those that flow."),
    Key::new("taps", Form::List(&Form::Quantity), "Two places along the sample, the upstream one first.")
        .of(LENGTH, Range::Any),
    Key::new(
        "minus",
        Form::AnyOf(&[COLUMN, Form::Flag]),
        "The outlet's column or its one pressure, if `values` are the inlet's; or false.",
    )
    .of(PRESSURE_DIFFERENCE, Range::Any),
];
const EFFLUENT_KEYS: &[Key] = &[
    Key::new("tracer", Form::Text, "Whose it is, if there are several."),
    Key::new(
        "opening",
        Form::Text,
        "The patch, source or well where it is sampled; by default that where most leaves.",
    ),
];
const DEAD_VOLUME: Key =
    Key::quantity("dead_volume", VOLUME, Range::NotNegative, "Of the line between the outlet and the meter.").or(0.0);
/// Noise takes a measured saturation a little past its bounds.
const SATURATION: Range = Range::Between(-0.2, 1.2);

const fn values(form: Form, kind: Kind, range: Range) -> [Key; 3] {
    [
        Key::new("values", form, "A list, or a column of the file.").of(kind, range),
        Key::new("unit", Form::Text, "Of the values, if it is not SI's."),
        Key::quantity("sigma", kind, Range::Positive, "One reading's standard error. By default a fit estimates it."),
    ]
}

const QUANTITIES: &[Variant<Quantity>] = &[
    Variant {
        name: "pressure_drop",
        about: "From inlet to outlet, or between two taps.",
        keys: &[TAP_KEYS, TIME_COLUMN, &values(COLUMN, PRESSURE_DIFFERENCE, Range::Any), TABLE_KEYS, PART_KEYS],
        read: Quantity::PressureDrop,
    },
    Variant {
        name: "production",
        about: "The volume of a phase that has left.",
        keys: &[&[PHASE, DEAD_VOLUME], TIME_COLUMN, &values(COLUMN, VOLUME, Range::Any), TABLE_KEYS, PART_KEYS],
        read: Quantity::Production,
    },
    Variant {
        name: "mean_saturation",
        about: "Of the whole sample.",
        keys: &[&[PHASE], TIME_COLUMN, &values(COLUMN, NUMBER, SATURATION), TABLE_KEYS, PART_KEYS],
        read: Quantity::MeanSaturation,
    },
    Variant {
        name: "concentration",
        about: "A tracer's mass fraction in what leaves.",
        keys: &[EFFLUENT_KEYS, TIME_COLUMN, &values(COLUMN, MASS_FRACTION, Range::Any), TABLE_KEYS, PART_KEYS],
        read: Quantity::Concentration,
    },
    Variant {
        name: "saturation_profile",
        about: "Along the sample, at one time or many.",
        keys: &[
            &[PHASE],
            AGAINST_POSITION,
            TIME_COLUMN,
            &values(Form::AnyOf(&[COLUMN, Form::List(&COLUMN)]), NUMBER, SATURATION),
            TABLE_KEYS,
            PART_KEYS,
        ],
        read: Quantity::SaturationProfile(0.0),
    },
];

/// A measured series, in SI units.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Measured {
    /// What was measured.
    pub quantity: Quantity,
    /// The phase or the tracer that it is of; empty for a pressure drop of no one phase.
    pub phase: String,
    /// Times, or positions along the sample, and their values.
    pub points: Vec<[f64; 2]>,
    /// Which `[[measured]]` it is of, from 1. A table of scans gives one of these for each.
    pub(crate) number: usize,
    pub(crate) sigma: Option<f64>,
    pub(crate) taps: Option<Taps>,
    pub(crate) dead_volume: f64,
    /// Where a concentration is sampled, if the case says.
    pub(crate) opening: Option<String>,
    pub(crate) place: Place,
}

/// Pressure taps within the sample.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Taps {
    /// Along the sample, m. By default they are the first and the last cells.
    pub places: Option<[f64; 2]>,
    pub phase: Option<usize>,
}

/// What a laboratory measures.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Quantity {
    /// From inlet to outlet, against time.
    PressureDrop,
    /// The volume that has left, against time.
    Production,
    /// Against time.
    MeanSaturation,
    /// Against position, at this time.
    SaturationProfile(f64),
    /// A tracer's mass fraction in what leaves, against time.
    Concentration,
}

impl Measured {
    /// Where it was read, if that is not at the sample's ends.
    #[doc(hidden)]
    pub fn remark(&self) -> &'static str {
        match self.taps {
            Some(_) => "at taps",
            None if self.dead_volume > 0.0 => "past the dead volume",
            None => "",
        }
    }

    /// For a page: the points against time that the keys of one `[[measured]]` take from a file, and its accounts.
    #[doc(hidden)]
    pub fn read_alone(keys: &str, files: &dyn DataFiles) -> Result<(Vec<[f64; 2]>, Vec<Account>)> {
        let (node, context) = (Node::parse("form", keys)?, Context { files: Some(files), ..Context::default() });
        let item = Item { form: MEASURED, ..Item::root(&node, &context, &[]) };
        let (quantity, section) = item.variant("quantity", QUANTITIES)?;
        Ok((against_time(&section, quantity)?, context.accounts.take()))
    }

    /// The history's column that holds the drop between its taps.
    pub(crate) fn column(&self) -> String {
        format!("measured{}_pressure_drop", self.number)
    }
}

/// `length` is the sample's longest side, where that is known.
pub(super) fn read_all(
    root: &Section,
    phases: &Phases,
    forcings: &[Forcing],
    length: Option<f64>,
) -> Result<Vec<Measured>> {
    let (mut all, mut clocks) = (Vec::new(), Vec::new());
    for (item, number) in root.repeated("measured")?.iter().zip(1..) {
        let first = item.context.accounts.borrow().len();
        all.append(&mut read(item, number, phases, forcings, length)?);
        let zero = item.context.accounts.borrow()[first..].iter().find_map(|account| account.clock_zero.clone());
        let is_chosen =
            ["time_zero", "time_offset"].iter().any(|key| item.open_section().is_ok_and(|own| own.get(key).is_some()));
        clocks.extend(zero.map(|zero| (item.clone(), zero, is_chosen)));
    }
    // Logs of one flood that begin at different times cannot both begin with it.
    for (item, zero, _) in clocks.iter().filter(|(.., is_chosen)| !is_chosen) {
        if let Some((other, theirs, _)) = clocks.iter().find(|(_, theirs, _)| theirs != zero) {
            let error = item.error(format!("counts its times from {zero}, but `{}` from {theirs}", other.path));
            return Err(
                error.with_help("give each the flood's start as `time_zero`, or for plain numbers a `time_offset`")
            );
        }
    }
    Ok(all)
}

fn read(
    item: &Item,
    number: usize,
    phases: &Phases,
    forcings: &[Forcing],
    length: Option<f64>,
) -> Result<Vec<Measured>> {
    let (quantity, section) = item.variant("quantity", QUANTITIES)?;
    let (phase, (name, opening)) = match quantity {
        Quantity::Concentration => (None, read_effluent(&section, phases, forcings)?),
        _ => {
            let phase = section.optional("phase", |item| phases.named_by(item))?;
            (phase, (phase.map(|phase| phases[phase].name.clone()).unwrap_or_default(), None))
        }
    };
    let offset = section.quantity("time_offset")?;
    let blank = Measured {
        quantity,
        phase: name,
        opening,
        points: Vec::new(),
        number,
        sigma: section.optional_quantity("sigma")?,
        taps: if quantity == Quantity::PressureDrop { read_taps(&section, phase)? } else { None },
        dead_volume: if quantity == Quantity::Production { section.quantity("dead_volume")? } else { 0.0 },
        place: item.place(),
    };
    let accounts = &item.context.accounts;
    let (mut all, first) = (Vec::new(), accounts.borrow().len());
    if let Quantity::SaturationProfile(_) = quantity {
        for (at, points) in scans::read(&section, length)? {
            if at + offset < 0.0 {
                return Err(item.error(format!("has a scan at {}, before the run begins", amount(at + offset, TIME))));
            }
            all.push(Measured { quantity: Quantity::SaturationProfile(at + offset), points, ..blank.clone() });
        }
    } else {
        all.push(Measured { points: against_time(&section, quantity)?, ..blank });
    }
    if let Some(phase) = phase.filter(|_| quantity != Quantity::PressureDrop) {
        column_phase::check(&section, phases, phase, first)?;
        // One account of a file of scans is enough.
        accounts.borrow_mut().truncate(first + 1 + usize::from(section.get("time").is_some()));
    }
    describe(&section, &all);
    Ok(all)
}

/// The names of the tracer, and of the opening if that is given.
fn read_effluent(section: &Section, phases: &Phases, forcings: &[Forcing]) -> Result<(String, Option<String>)> {
    let tracers: Vec<&str> = phases.tracers.iter().map(|(name, _)| name.as_str()).collect();
    let openings: Vec<&str> = forcings.iter().map(|forcing| forcing.name.as_str()).collect();
    let tracer = match tracers.len() {
        0 => return Err(section.item.error("is of a tracer, and the case has none").with_help("add a [[tracer]]")),
        1 if section.get("tracer").is_none() => 0,
        _ => section.require("tracer")?.index_among(&tracers)?,
    };
    Ok((
        tracers[tracer].into(),
        section.optional("opening", |item| item.index_among(&openings))?.map(|k| openings[k].into()),
    ))
}

/// Refuses an effluent that is far stronger than anything that enters, as one of C/C₀ is.
pub(super) fn check_effluents(case: &super::Case) -> Result<()> {
    for series in case.measured.iter().filter(|series| series.quantity == Quantity::Concentration) {
        let index = case.phases.carried().position(|name| name == series.phase).unwrap_or(0);
        let mut initial =
            case.regions.iter().map(|region| &region.concentrations).chain([&case.initial.concentrations]);
        let schedules = case.forcings.iter().filter_map(|forcing| forcing.concentration(index));
        let entering = schedules.flat_map(|schedule| schedule.until(f64::INFINITY)).map(|(_, value)| value);
        let [entering, measured] =
            [entering.fold(0.0, f64::max), series.points.iter().map(|point| point[1]).fold(0.0, f64::max)];
        if measured > 10.0 * entering && !initial.any(|given| given.get(index).is_some_and(Option::is_some)) {
            let (name, [measured, entering]) = (&series.phase, [measured, entering].map(crate::Figure));
            let message = format!("the measured {name} reaches {measured}, but at most {entering} of it enters");
            let help =
                "give the series a `unit` such as \"ppm\"; or if it is C/C0, give the inlet a `concentration` of 1";
            return Err(series.place.error(message).with_help(help));
        }
    }
    Ok(())
}

fn against_time(section: &Section, quantity: Quantity) -> Result<Vec<[f64; 2]>> {
    let series = match quantity {
        Quantity::PressureDrop => pressure_drop::read(section)?,
        _ => Columns::read(section, [columns::TIME, VALUES])?,
    };
    let offset = section.quantity("time_offset")? - epoch(section, &series)?;
    Ok(series.rows.iter().map(|row| [row.x + offset, row.y]).collect())
}

/// The first time, if a file counts from 1970 or 1900 as loggers and spreadsheets do, and no offset takes that off.
fn epoch(section: &Section, series: &Columns) -> Result<f64> {
    let Some((first, has_unit)) = series.start else { return Ok(0.0) };
    let is_narrow = series.rows.iter().all(|row| (row.x / first - 1.0).abs() < 0.01);
    let is_offset = section.quantity("time_offset").is_ok_and(|offset| offset < -0.5 * first);
    let may_be_days = !has_unit && (3.6e4..5.5e4).contains(&first);
    if !is_narrow || is_offset || (first < 1e9 && !may_be_days) {
        return Ok(0.0);
    } else if may_be_days || first > 5e9 {
        let error = section.item.error(format!("starts at {}, which looks like a date", amount(first, TIME)));
        let help = "give `time_unit`: \"d\" for a spreadsheet's days, \"ms\" for milliseconds since 1970, or \"s\"";
        return Err(error.with_help(help));
    }
    if let Some(last) = section.item.context.accounts.borrow_mut().last_mut() {
        last.note("its times are a calendar's, so they count from the first".into());
        last.clock_zero = Some(format!("{first}"));
    }
    Ok(first)
}

fn read_taps(section: &Section, phase: Option<usize>) -> Result<Option<Taps>> {
    let places = section.optional("taps", |item| match &item.list()?[..] {
        [first, second] if first.quantity()? != second.quantity()? => Ok([first.quantity()?, second.quantity()?]),
        _ => Err(item.error("must be two different places along the sample")),
    })?;
    Ok((places.is_some() || phase.is_some()).then_some(Taps { places, phase }))
}

fn describe(section: &Section, all: &[Measured]) {
    let range = |key: &str, values: Vec<f64>, noun: &str| {
        let [least, most] = [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).unwrap_or(0.0));
        let kind = section.child(key, section.item.node).kind;
        section.describe(key, || {
            format!("from {} to {}, in {} {noun}", amount(least, kind), amount(most, kind), values.len())
        });
    };
    let column = |k: usize| all.iter().flat_map(|series| &series.points).map(|point| point[k]).collect();
    let scans: Vec<f64> = all.iter().filter_map(|series| series.quantity.scanned_at()).collect();
    ["unit", "time_unit"].into_iter().for_each(|key| section.describe(key, String::new));
    range("values", column(1), "points");
    if scans.is_empty() {
        return range("time", column(0), "points");
    }
    ["position_unit", "time"].into_iter().for_each(|key| section.describe(key, String::new));
    range("position", column(0), "points");
    if section.get("at").is_none_or(|at| at.is_list()) {
        range("at", scans, "scans");
    }
}

impl Quantity {
    pub(crate) fn scanned_at(self) -> Option<f64> {
        if let Self::SaturationProfile(at) = self { Some(at) } else { None }
    }
}
