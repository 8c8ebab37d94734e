//! How a key of a case is declared. Each is declared once, beside the code that reads it.
//!
//! The declaration gives the check of its value, the suggestion for a misspelling, the JSON Schema, its
//! line in `permeate check`, and its part in the fingerprint by which `--resume` knows a case.

use super::range::Range;
use crate::fingerprint::Aspect;
use crate::units::{Kind, LENGTH};

/// A table's keys, in groups so that tables can share some.
pub(super) type Keys = &'static [&'static [Key]];

#[derive(Clone, Copy)]
pub(super) struct Key {
    pub name: &'static str,
    /// A sentence, for editors to show.
    pub about: &'static str,
    pub form: Form,
    /// Of the quantities within it. Where these are `None`, those of the key around it hold.
    pub kind: Option<Kind>,
    pub range: Option<Range>,
    pub absence: Absence,
    pub effect: Effect,
}

/// What a value looks like.
#[derive(Clone, Copy)]
pub(super) enum Form {
    /// A number in SI units, or text with a unit.
    Quantity,
    /// From the first to the second.
    Integer(i64, i64),
    Flag,
    Text,
    Choice(&'static [&'static str]),
    List(&'static Form),
    /// For x, y and z.
    Triple(&'static Form),
    Table(Keys),
    /// A table whose keys are names, as of phases or patches.
    ByName(&'static Form),
    /// A table whose other keys depend on the value of this one.
    Variants(&'static str, &'static dyn Variants),
    AnyOf(&'static [Form]),
}

/// What it means when a case leaves a key out.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Absence {
    /// Whatever its reader decides.
    Allowed,
    Refused,
    /// Defaults, in SI units.
    Number(f64),
    Flag(bool),
    Choice(&'static str),
}

/// Whether a key, with all that is within it, may change when a run is resumed.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Effect {
    /// As the table around it. This is right for nearly every new key.
    Inherited,
    /// No. Any value but its default joins this aspect's fingerprint.
    Physics(Aspect),
    /// No, but `problem::identity` already sees all that it does to the cells, however it is written.
    Resolved,
    /// Yes.
    Setting,
}

impl Key {
    pub const fn new(name: &'static str, form: Form, about: &'static str) -> Self {
        Self { name, about, form, kind: None, range: None, absence: Absence::Allowed, effect: Effect::Inherited }
    }

    pub const fn quantity(name: &'static str, kind: Kind, range: Range, about: &'static str) -> Self {
        Self::new(name, Form::Quantity, about).of(kind, range)
    }

    pub const fn point(name: &'static str, about: &'static str) -> Self {
        Self::new(name, Form::Triple(&Form::Quantity), about).of(LENGTH, Range::Any)
    }

    pub const fn of(self, kind: Kind, range: Range) -> Self {
        Self { kind: Some(kind), ..self.within(range) }
    }

    pub const fn within(self, range: Range) -> Self {
        Self { range: Some(range), ..self }
    }

    pub const fn required(self) -> Self {
        Self { absence: Absence::Refused, ..self }
    }

    pub const fn or(self, default: f64) -> Self {
        Self { absence: Absence::Number(default), ..self }
    }

    pub const fn or_flag(self, default: bool) -> Self {
        Self { absence: Absence::Flag(default), ..self }
    }

    pub const fn or_choice(self, default: &'static str) -> Self {
        Self { absence: Absence::Choice(default), ..self }
    }

    pub const fn physics(self, aspect: Aspect) -> Self {
        Self { effect: Effect::Physics(aspect), ..self }
    }

    /// For the keys that checkpoints knew before keys were declared. Leave it off a new one.
    pub const fn resolved(self) -> Self {
        Self { effect: Effect::Resolved, ..self }
    }

    pub const fn setting(self) -> Self {
        Self { effect: Effect::Setting, ..self }
    }
}

pub(super) fn each_key(keys: Keys) -> impl Iterator<Item = &'static Key> + Clone {
    keys.iter().copied().flatten()
}

/// One choice of a [`Form::Variants`], with what reads it.
#[derive(Clone, Copy)]
pub(super) struct Variant<Reader> {
    pub name: &'static str,
    pub about: &'static str,
    pub keys: Keys,
    pub read: Reader,
}

/// A list of variants, whatever reads them.
pub(super) trait Variants {
    fn get(&self, index: usize) -> Option<Variant<()>>;
}

impl<Reader> Variants for &[Variant<Reader>] {
    fn get(&self, index: usize) -> Option<Variant<()>> {
        (**self).get(index).map(|&Variant { name, about, keys, .. }| Variant { name, about, keys, read: () })
    }
}

pub(super) fn each_variant(variants: &dyn Variants) -> impl Iterator<Item = Variant<()>> + Clone {
    (0..).map_while(|index| variants.get(index))
}
