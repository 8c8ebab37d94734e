//! What was taken from a file, in words.

use alloc::{format, string::String, vec::Vec};

use crate::provenance::{ColumnSource, Provenance};
use crate::units::{self, Kind, NUMBER};
use crate::{Error, Figure};

/// A fraction that is said to be in percent and never passes this was probably a fraction already.
const ONE_PERCENT: f64 = 0.010_001;

/// The unit in which a column was read.
#[derive(Clone, Debug)]
pub struct Unit {
    /// In SI units.
    pub size: f64,
    /// As a case would write it. With none, the values are in SI units.
    pub name: Option<String>,
    /// Where the file gives it, if the case does not.
    pub(super) stated_at: Option<String>,
    /// Whether each number carries it.
    pub(super) is_in_cells: bool,
}

impl Unit {
    /// Whether it shows that large numbers are meant. A heading's `m2` may stand after a factor that was not seen.
    pub(crate) fn is_deliberate(&self) -> bool {
        self.name.is_some() && (self.stated_at.is_none() || self.size != 1.0)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Account {
    pub path: String,
    /// The key of the case that names the file.
    pub key: String,
    /// All that was taken and left, as `permeate check` shows it.
    pub lines: Vec<String>,
    /// Those that a run prints too: a unit that the case did not give, and data that were left out.
    pub notes: Vec<String>,
    /// What the clock read at time 0, if the times are a clock's.
    pub clock_zero: Option<String>,
    /// Of each column that was taken.
    pub units: Vec<Unit>,
    /// Of a table's second column.
    pub(crate) label: String,
}

impl Account {
    pub fn notes_in_one_line(&self) -> Option<String> {
        (!self.notes.is_empty()).then(|| format!("{}, for {}: {}", self.path, self.key, self.notes.join("; ")))
    }

    pub(super) fn new(path: &str, key: &str, provenance: &Provenance) -> Self {
        let part = provenance.part.as_ref().map(|part| format!(", {part}")).unwrap_or_default();
        Self {
            path: path.into(),
            key: key.into(),
            lines: [format!("{path}{part}, for {key}")].into(),
            notes: Vec::new(),
            units: Vec::new(),
            clock_zero: provenance.clock_zero.clone(),
            label: provenance.columns[1].label.clone().unwrap_or_default(),
        }
    }

    /// `range` is in SI units.
    pub(super) fn add_column(
        &mut self,
        name: &str,
        source: &ColumnSource,
        unit: &Unit,
        kind: Kind,
        [least, most]: [f64; 2],
    ) -> Result<(), Error> {
        let label = source.label.as_ref().map(|label| format!("{label}, ")).unwrap_or_default();
        let in_unit = match (&unit.name, &unit.stated_at) {
            (Some(name), Some(place)) => format!("in {name}, as {place} says"),
            (Some(name), None) => format!("in {name}, as the case says"),
            (None, _) if kind.units[0].is_empty() => "with no unit".into(),
            (None, _) => format!("in {}, as no unit is given", kind.units[0]),
        };
        let range = if least <= most {
            format!(", from {} to {}", Figure(least), units::amount(most, kind))
        } else {
            String::new()
        };
        self.lines.push(format!("{name}: {label}{in_unit}{range}"));
        self.units.push(unit.clone());
        // A heading may give a unit in a way that is not recognised.
        let is_assumed = unit.name.is_none() && kind != NUMBER && source.has_heading;
        if is_assumed || (unit.stated_at.is_some() && unit.size != 1.0) {
            self.notes.push(format!("{name} read {in_unit}"));
        }
        if kind != NUMBER || unit.size != 0.01 || most <= 0.0 || most > ONE_PERCENT || unit.is_in_cells {
            return Ok(());
        }
        let message = format!("`{name}` in {} is read {in_unit}, but none of it is above 1 %", self.path);
        let help = "if the numbers are fractions already, take the % out of the heading and the case";
        if unit.stated_at.is_some() {
            return Err(Error::new(message).with_help(format!("{help}; if not, give the unit \"%\" in the case")));
        }
        self.note(message);
        Ok(())
    }

    /// `count` is such as `6 rows`.
    pub(super) fn add_extent(&mut self, count: &str, provenance: &Provenance) {
        let extent = provenance.extent.as_ref().map(|extent| format!(", from {extent}")).unwrap_or_default();
        self.lines.push(format!("{count} used{extent}"));
        provenance.notes.iter().for_each(|note| self.note(note.clone()));
        self.lines.extend(provenance.passed_over.iter().cloned());
    }

    pub(crate) fn note(&mut self, note: String) {
        self.lines.push(note.clone());
        self.notes.push(note);
    }
}
