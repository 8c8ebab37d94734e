//! `concentration`: a mass fraction for each solute or tracer named.

use alloc::{format, vec::Vec};

use super::field::FIELD;
use super::key::{Form, Key};
use super::phases::Phases;
use super::range::Range;
use super::reader::{Item, Result, Section};
use super::schedule::SCHEDULE;
use crate::units::MASS_FRACTION;

/// Beyond this mass fraction two phases are as good as miscible.
pub(super) const MOST_DISSOLVED: f64 = 0.9;

pub(super) const INITIAL_CONCENTRATION: Key =
    Key::new("concentration", Form::ByName(&FIELD), "The initial mass fraction of each tracer or solute named.")
        .of(MASS_FRACTION, Range::Fraction)
        .physics(crate::fingerprint::Aspect::Initial);

pub(super) const CONCENTRATION: Key = Key::new(
    "concentration",
    Form::ByName(&SCHEDULE),
    "The mass fraction, in what enters, of each tracer or solute named.",
)
.of(MASS_FRACTION, Range::Fraction)
.resolved();

/// For each of the [carried](Phases::carried) substances; empty if the section gives none.
pub(super) fn read<T>(section: &Section, phases: &Phases, read: fn(&Item) -> Result<T>) -> Result<Vec<Option<T>>> {
    let Some(item) = section.get("concentration") else { return Ok(Vec::new()) };
    let names: Vec<&str> = phases.carried().collect();
    let Some(first) = names.first() else {
        return Err(item.error("has nothing to be of").with_help("add a [[tracer]], or give a phase a `solution`"));
    };
    if !item.is_table() {
        return Err(item.error("must name what each value is of").with_help(format!("write it as {{ {first} = … }}")));
    }
    let given = item.keyed_by("tracer or solute", "tracers and solutes", &names)?;
    let range =
        |index: usize| if index < phases.solutions.len() { Range::Between(0.0, MOST_DISSOLVED) } else { item.range };
    names
        .iter()
        .enumerate()
        .map(|(index, name)| given.optional(name, |item| read(&item.of(item.kind, range(index)))))
        .collect()
}
