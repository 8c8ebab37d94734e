//! Values that may vary from cell to cell.

use alloc::{format, string::String, sync::Arc, vec::Vec};

use super::columns::{read_choice, read_file};
use super::phase::Phases;
use super::range::Range;
use super::reader::{Item, Result};
use super::units::{Kind, LENGTH, NUMBER};
use crate::{DataFile, Figure, InputError, Place};

#[derive(Clone)]
pub(crate) struct Field {
    pub source: FieldSource,
    pub key: String,
    pub place: Place,
    kind: Kind,
    range: Range,
    has_unit: bool,
}

#[derive(Clone)]
pub(crate) enum FieldSource {
    Uniform(f64),
    /// A file, and the size of its unit.
    File(DataFile, f64),
    Listed(Arc<[f64]>),
    Lognormal(Lognormal),
}

#[derive(Clone, Copy)]
pub(crate) struct Lognormal {
    pub geometric_mean: f64,
    pub sigma: f64,
    pub correlation_length: [f64; 3],
    pub seed: u64,
}

impl Field {
    pub(super) fn read(item: &Item, kind: Kind, range: Range) -> Result<Self> {
        let mut has_unit = true;
        let source = if item.is_table() {
            let section = item.section(&["file", "column", "sheet", "keyword", "values", "unit", "lognormal"])?;
            let (form, main) = section.one_of(&["file", "values", "lognormal"])?;
            let unit = section.optional("unit", |unit| unit.unit(kind))?;
            let allowed: [&[&str]; 3] =
                [&["file", "column", "sheet", "keyword", "unit"], &["values", "unit"], &["lognormal"]];
            item.section(allowed[form])?;
            has_unit = unit.is_some() || form > 0;
            match form {
                0 => FieldSource::File(
                    read_file(&section, [section.optional("column", read_choice)?, None])?,
                    unit.unwrap_or(1.0),
                ),
                1 => FieldSource::Listed(
                    main.list()?.iter().map(|value| value.scaled_quantity(kind, range, unit)).collect::<Result<_>>()?,
                ),
                _ => FieldSource::Lognormal(Lognormal::read(&main, kind, range)?),
            }
        } else {
            FieldSource::Uniform(item.quantity(kind, range)?)
        };
        Ok(Self { source, key: item.path.clone(), place: item.place(), kind, range, has_unit })
    }

    /// Checks the value that one cell takes. `cell` names it, if need be.
    pub fn check(&self, value: f64, cell: impl FnOnce() -> String) -> core::result::Result<f64, InputError> {
        self.range.check(value, self.kind, self.has_unit).map_err(|fault| {
            let (origin, help) = match &self.source {
                FieldSource::File(file, _) => (format!(", from {},", file.path), fault.help),
                _ => (String::new(), "lower `sigma` or `geometric_mean`".into()),
            };
            self.place.error(format!("`{}` in {}{origin} {}", self.key, cell(), fault.complaint)).with_help(help)
        })
    }

    pub fn unit(&self) -> &'static str {
        self.kind.units[0]
    }
}

impl Lognormal {
    fn read(item: &Item, kind: Kind, range: Range) -> Result<Self> {
        let section = item.section(&["geometric_mean", "sigma", "correlation_length", "seed"])?;
        section.quantity("geometric_mean", kind, Range::Positive)?;
        let lengths = section.require("correlation_length")?;
        let length = |item: &Item| item.quantity(LENGTH, Range::Positive);
        Ok(Self {
            geometric_mean: section.quantity("geometric_mean", kind, range)?,
            sigma: section.quantity("sigma", NUMBER, Range::Between(0.0, 10.0))?,
            correlation_length: if lengths.is_list() { lengths.triple(length)? } else { [length(&lengths)?; 3] },
            seed: section.optional("seed", |seed| seed.integer(0, i64::MAX))?.unwrap_or(1) as u64,
        })
    }
}

/// Saturations of some phases, and the rule that gives the rest.
#[derive(Clone)]
pub(crate) struct Saturations<T> {
    pub given: Vec<Option<T>>,
    /// The phase that takes what the others leave. With none, the given ones must add up to one.
    remainder: Option<usize>,
    key: String,
    place: Place,
}

impl<T> Saturations<T> {
    pub(super) fn read(item: &Item, phases: &Phases, read: impl Fn(&Item) -> Result<T>) -> Result<Self> {
        let given = phases.each(item, |_, item| read(item))?;
        let unnamed: Vec<usize> = (0..given.len()).filter(|&phase| given[phase].is_none()).collect();
        let remainder = unnamed.last().copied().filter(|&last| last == phases.reference() || unnamed.len() == 1);
        Ok(Self { given, remainder, key: item.path.clone(), place: item.place() })
    }

    /// Completes a cell's saturations, in which the given ones have been set.
    pub fn complete(
        &self,
        saturations: &mut [f64],
        cell: impl FnOnce() -> String,
    ) -> core::result::Result<(), InputError> {
        let counts = |phase: usize| self.remainder.map_or(self.given[phase].is_some(), |remainder| phase != remainder);
        (0..saturations.len()).filter(|&phase| !counts(phase)).for_each(|phase| saturations[phase] = 0.0);
        let sum: f64 = saturations.iter().sum();
        if sum > 1.0 + 1e-6 || (self.remainder.is_none() && sum < 1.0 - 1e-6) {
            let error =
                self.place.error(format!("`{}` makes the saturations add up to {}{}", self.key, Figure(sum), cell()));
            return Err(error.with_help(
                "they must add up to 1; leave out the reference phase, and it takes what the others leave",
            ));
        }
        match self.remainder {
            // What rounding leaves of a full cell is no trace of another phase.
            Some(phase) if sum < 1.0 - 4.0 * f64::EPSILON => saturations[phase] = 1.0 - sum,
            _ => saturations.iter_mut().for_each(|saturation| *saturation /= sum),
        }
        Ok(())
    }
}
