//! `[output]`.

use alloc::{vec, vec::Vec};

use super::key::{Form, Key, Keys};
use super::range::Range;
use super::reader::{Item, Result, Section};
use crate::units::TIME;

const FORMAT: Form = Form::Choice(&["vtk", "npy", "csv"]);

pub(super) const KEYS: Keys = &[&[
    Key::new("formats", Form::AnyOf(&[FORMAT, Form::List(&FORMAT)]), "Of the fields; an empty list writes none.")
        .or_choice("vtk"),
    Key::quantity("checkpoint_every", TIME, Range::NotNegative, "In wall-clock time.").or(600.0),
]];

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

impl OutputSpec {
    pub fn read(section: &Section) -> Result<Self> {
        let names = match section.get("formats") {
            Some(item) => item.one_or_more()?.iter().map(Item::choice).collect::<Result<_>>()?,
            None => vec![section.choice("formats")?],
        };
        let format = |name: &str| match name {
            "npy" => Format::Npy,
            "csv" => Format::Csv,
            _ => Format::Vtk,
        };
        Ok(Self {
            formats: names.into_iter().map(format).collect(),
            checkpoint_every: section.quantity("checkpoint_every")?,
        })
    }
}
