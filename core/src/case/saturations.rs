//! A table of saturations by phase.

use alloc::{format, string::String, vec::Vec};

use super::phases::Phases;
use super::reader::{Item, Result};
use crate::{Error, Figure, Place};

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

    /// Every phase's, for an item that stands for them.
    pub(super) fn of(item: &Item, phases: &Phases, saturation: impl Fn(usize) -> T) -> Self {
        Self {
            given: (0..phases.len()).map(saturation).map(Some).collect(),
            remainder: None,
            key: item.path.clone(),
            place: item.place(),
        }
    }

    /// Completes a cell's saturations, in which the given ones have been set.
    pub fn complete(&self, saturations: &mut [f64], cell: impl FnOnce() -> String) -> core::result::Result<(), Error> {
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
