//! `[time]`.

use alloc::{format, string::String, vec::Vec};

use super::key::{Form, Key, Keys};
use super::range::Range;
use super::reader::{Item, Result, Section};
use crate::Figure;
use crate::units::{NUMBER, TIME, TIME_ROUNDING};

/// Reports are numbered with four digits.
const MAX_REPORTS: usize = 9999;
const MAX_STEPS: f64 = 1e8;

pub(super) const KEYS: Keys = &[
    &[
        Key::quantity("end", TIME, Range::Positive, "The run starts at 0.").required(),
        Key::quantity("step", TIME, Range::Positive, "A fixed step. Without it, steps adapt."),
        Key::new("report", Form::AnyOf(&[Form::Quantity, Form::List(&Form::Quantity)]), "When fields are written.")
            .of(TIME, Range::NotNegative),
        Key::quantity("report_every", TIME, Range::Positive, "An interval at which fields are written."),
    ],
    ADAPTIVE_KEYS,
];
const ADAPTIVE_KEYS: &[Key] = &[
    Key::quantity(
        "initial_step",
        TIME,
        Range::Positive,
        "The first step, and the first after each large change of schedule.",
    ),
    Key::quantity("max_step", TIME, Range::Positive, "The longest step."),
    Key::quantity("max_growth", NUMBER, Range::Between(1.001, 1e6), "The largest ratio of a step to the one before.")
        .or(2.0),
    Key::quantity("max_courant", NUMBER, Range::Between(1e-3, 1e12), "A bound on the Courant number."),
    Key::quantity(
        "tolerance",
        NUMBER,
        Range::Between(1e-8, 1.0),
        "The error that one step may add, relative to all that moves. 1 leaves the steps to their caps.",
    )
    .or(3e-4),
];

/// Times are in seconds.
#[derive(Clone)]
pub(crate) struct TimeSpec {
    pub end: f64,
    pub step: Option<f64>,
    pub initial_step: Option<f64>,
    pub max_step: Option<f64>,
    pub max_growth: f64,
    pub max_courant: Option<f64>,
    /// The error that one step may add, relative to all that moves; or none, if steps are not chosen by that.
    pub tolerance: Option<f64>,
    /// Rising, after 0, and ending with `end`.
    pub reports: Vec<f64>,
}

impl TimeSpec {
    /// `scans` are the times of measured profiles, which are reported too.
    pub(super) fn read(item: &Item, scans: Vec<f64>) -> Result<Self> {
        let section = item.section(KEYS)?;
        let end = section.quantity("end")?;
        let step_length = |item: &Item| match item.quantity()? {
            step if end / step > MAX_STEPS => Err(item
                .error(format!(
                    "would take {:.2} steps to reach the end; the limit is {}",
                    Figure(end / step),
                    Figure(MAX_STEPS)
                ))
                .with_help("lengthen it, or check its unit")),
            step => Ok(step),
        };
        let step = section.optional("step", step_length)?;
        let max_step = section.optional("max_step", step_length)?;
        for key in ADAPTIVE_KEYS.iter().filter(|_| step.is_some()) {
            section.get(key.name).inspect(|unused| unused.warn("has no effect, since `time.step` fixes the step"));
            section.describe(key.name, String::new);
        }
        Ok(Self {
            end,
            step,
            initial_step: section.optional_quantity("initial_step")?,
            max_step,
            max_growth: section.quantity("max_growth")?,
            max_courant: section.optional_quantity("max_courant")?,
            tolerance: Some(section.quantity("tolerance")?).filter(|&tolerance| tolerance < 1.0),
            reports: read_reports(&section, end, scans)?,
        })
    }
}

fn read_reports(section: &Section, end: f64, mut times: Vec<f64>) -> Result<Vec<f64>> {
    let too_many = |item: &Item| {
        item.error(format!("asks for more than the {MAX_REPORTS} reports that a run can write"))
            .with_help("report less often")
    };

    if times.iter().any(|&time| time > end * (1.0 + TIME_ROUNDING)) {
        section.require("end")?.warn("comes before a measured profile, which the report will leave out");
    }
    if let Some(item) = section.get("report_every") {
        let interval = item.quantity()?;
        if end / interval > MAX_REPORTS as f64 {
            return Err(too_many(&item));
        }
        times.extend((1..=(end / interval) as u32).map(|k| f64::from(k) * interval));
    }
    if let Some(item) = section.get("report") {
        let listed = item.one_or_more()?;
        let listed = listed.iter().map(Item::quantity).collect::<Result<Vec<_>>>()?;
        if listed.iter().any(|&time| time > end * (1.0 + TIME_ROUNDING)) {
            item.warn("has times after `time.end`, which the run will not reach");
        }
        times.extend(listed);
        if times.len() >= MAX_REPORTS {
            return Err(too_many(&item));
        }
    }
    times.retain(|&time| time > 0.0 && time < end * (1.0 - TIME_ROUNDING));
    times.push(end);
    times.sort_unstable_by(f64::total_cmp);
    times.dedup_by(|later, earlier| *later <= *earlier * (1.0 + TIME_ROUNDING));
    section.describe("report", || format!("{} times", times.len() + 1));
    Ok(times)
}
