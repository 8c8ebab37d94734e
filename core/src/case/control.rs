//! `[time]`, `[solver]` and `[output]`.

use alloc::{format, vec, vec::Vec};

use super::range::Range;
use super::reader::{Item, Result, Section};
use super::units::{NUMBER, TIME};
use crate::linear::Method;
use crate::{Figure, InputError};

/// Reports are numbered with four digits.
const MAX_REPORTS: usize = 9999;
const MAX_STEPS: f64 = 1e8;
const ADAPTIVE_KEYS: [&str; 5] = ["initial_step", "max_step", "max_growth", "max_courant", "tolerance"];

#[derive(Clone)]
pub(crate) struct TimeSpec {
    pub end: f64,
    pub step: Option<f64>,
    pub initial_step: Option<f64>,
    pub max_step: Option<f64>,
    pub max_growth: f64,
    pub max_courant: Option<f64>,
    /// The error that one step may add, relative to the change so far.
    pub tolerance: Option<f64>,
    /// Rising, after 0, and ending with `end`.
    pub reports: Vec<f64>,
}

impl TimeSpec {
    /// `scans` are the times of measured profiles, which are reported too.
    pub(super) fn read(item: &Item, scans: Vec<f64>, warnings: &mut Vec<InputError>) -> Result<Self> {
        let section = item.section(&[&["end", "step", "report", "report_every"], &ADAPTIVE_KEYS[..]].concat())?;
        let end = section.quantity("end", TIME, Range::Positive)?;
        let step_length = |item: &Item| match item.quantity(TIME, Range::Positive)? {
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
        for unused in ADAPTIVE_KEYS.iter().filter_map(|key| section.get(key)).filter(|_| step.is_some()) {
            warnings.push(unused.error("has no effect, since `time.step` fixes the step"));
        }
        let max_step = section.optional("max_step", step_length)?;
        let max_courant = section.optional_quantity("max_courant", NUMBER, Range::Between(1e-3, 1e12))?;
        // Who bounds the step has chosen its accuracy.
        let default_tolerance = (max_step.is_none() && max_courant.is_none()).then_some(3e-4);
        Ok(Self {
            end,
            step,
            initial_step: section.optional_quantity("initial_step", TIME, Range::Positive)?,
            max_step,
            max_growth: section.optional_quantity("max_growth", NUMBER, Range::Between(1.001, 1e6))?.unwrap_or(2.0),
            max_courant,
            tolerance: section.optional_quantity("tolerance", NUMBER, Range::Between(1e-8, 1.0))?.or(default_tolerance),
            reports: read_reports(&section, end, scans, warnings)?,
        })
    }
}

fn read_reports(section: &Section, end: f64, mut times: Vec<f64>, warnings: &mut Vec<InputError>) -> Result<Vec<f64>> {
    let too_many = |item: &Item| {
        item.error(format!("asks for more than the {MAX_REPORTS} reports that a run can write"))
            .with_help("report less often")
    };

    if times.iter().any(|&time| time > end * (1.0 + 1e-12)) {
        warnings
            .push(section.require("end")?.error("comes before a measured profile, which the report will leave out"));
    }
    if let Some(item) = section.get("report_every") {
        let interval = item.quantity(TIME, Range::Positive)?;
        if end / interval > MAX_REPORTS as f64 {
            return Err(too_many(&item));
        }
        times.extend((1..=(end / interval) as u32).map(|k| f64::from(k) * interval));
    }
    if let Some(item) = section.get("report") {
        let listed = item.one_or_more()?;
        let listed = listed.iter().map(|time| time.quantity(TIME, Range::NotNegative)).collect::<Result<Vec<_>>>()?;
        if listed.iter().any(|&time| time > end * (1.0 + 1e-12)) {
            warnings.push(item.error("has times after `time.end`, which the run will not reach"));
        }
        times.extend(listed);
        if times.len() >= MAX_REPORTS {
            return Err(too_many(&item));
        }
    }
    times.retain(|&time| time > 0.0 && time < end * (1.0 - 1e-12));
    times.push(end);
    times.sort_unstable_by(f64::total_cmp);
    times.dedup_by(|later, earlier| *later <= *earlier * (1.0 + 1e-12));
    Ok(times)
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Linearization {
    #[default]
    Newton,
    /// The paper's: relative permeability over saturation is frozen.
    Taylor,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Scheme {
    #[default]
    Implicit,
    Impes,
}

/// What is `None` the program picks, by the mesh.
#[derive(Clone, Copy, Default)]
pub(crate) struct SolverSpec {
    pub scheme: Scheme,
    pub van_leer: bool,
    pub linearization: Linearization,
    pub keep_reference: bool,
    pub method: Option<Method>,
    pub tolerance: Option<f64>,
    pub max_iterations: Option<u32>,
}

impl SolverSpec {
    pub(super) fn read(item: &Item, warnings: &mut Vec<InputError>) -> Result<Self> {
        let keys = [
            "scheme",
            "linearization",
            "eliminate_reference",
            "transport",
            "preconditioner",
            "tolerance",
            "max_iterations",
        ];
        let section = item.section(&keys)?;
        let choice = |key: &str, options: &[&str]| section.optional(key, |item| item.choice(options));
        let scheme = [Scheme::Implicit, Scheme::Impes][choice("scheme", &["implicit", "impes"])?.unwrap_or(0)];
        let mut linearization = [Linearization::Newton, Linearization::Taylor]
            [choice("linearization", &["newton", "taylor"])?.unwrap_or(0)];
        // IMPES needs the curves' true slopes for its limit, and no others.
        if scheme == Scheme::Impes && core::mem::take(&mut linearization) == Linearization::Taylor {
            warnings
                .push(section.require("linearization")?.error("has no effect, since IMPES solves for pressure alone"));
        }
        Ok(Self {
            scheme,
            van_leer: choice("transport", &["upwind", "van-leer"])? == Some(1),
            linearization,
            keep_reference: section.optional("eliminate_reference", Item::flag)? == Some(false),
            method: choice("preconditioner", &["cpr", "ilu0"])?.map(|index| [Method::Cpr, Method::Ilu0][index]),
            tolerance: section.optional_quantity("tolerance", NUMBER, Range::Between(1e-12, 0.1))?,
            max_iterations: section.optional("max_iterations", |item| Ok(item.integer(1, 10_000)? as u32))?,
        })
    }
}

/// A format in which a run writes its fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// For ParaView.
    Vtk,
    /// For NumPy.
    Npy,
    /// For spreadsheets.
    Csv,
}

#[derive(Clone)]
pub(super) struct OutputSpec {
    pub formats: Vec<Format>,
    /// In seconds of wall-clock time.
    pub checkpoint_every: f64,
}

impl Default for OutputSpec {
    fn default() -> Self {
        Self { formats: vec![Format::Vtk], checkpoint_every: 600.0 }
    }
}

impl OutputSpec {
    pub fn read(item: &Item) -> Result<Self> {
        let section = item.section(&["formats", "checkpoint_every"])?;
        let default = Self::default();
        let format = |item: &Item| Ok([Format::Vtk, Format::Npy, Format::Csv][item.choice(&["vtk", "npy", "csv"])?]);
        let formats = section.optional("formats", |item| item.one_or_more()?.iter().map(format).collect())?;
        let interval = section.optional_quantity("checkpoint_every", TIME, Range::NotNegative)?;
        Ok(Self {
            formats: formats.unwrap_or(default.formats),
            checkpoint_every: interval.unwrap_or(default.checkpoint_every),
        })
    }
}
