//! `[[measured]]`: laboratory data, for a report to draw under the run's own curves.

use alloc::{format, string::String, vec::Vec};

use super::columns::{COLUMN, Column, Columns, PART_KEYS, TABLE_KEYS};
use super::key::{Form, Key, Variant};
use super::phases::Phases;
use super::range::Range;
use super::reader::{Item, Result, Section};
use crate::units::amount;
use crate::units::{Kind, LENGTH, NUMBER, PRESSURE_DIFFERENCE, TIME, VOLUME};

pub(super) const MEASURED: Form = Form::Variants("quantity", &QUANTITIES);

const PHASE: Key = Key::new("phase", Form::Text, "Whose it is.").required();
const AGAINST_TIME: &[Key] = &[
    Key::new("time", COLUMN, "A list, or a column of the file.").of(TIME, Range::Any),
    Key::new("time_unit", Form::Text, "Of the times, if it is not SI's."),
];
const AGAINST_POSITION: &[Key] = &[
    Key::quantity("at", TIME, Range::NotNegative, "When it was measured.").required(),
    Key::new("position", COLUMN, "A list, or a column of the file.").of(LENGTH, Range::Any),
    Key::new("position_unit", Form::Text, "Of the positions, if it is not SI's."),
];
/// Noise takes a measured saturation a little past its bounds.
const SATURATIONS: &[Key] = &values(NUMBER, Range::Between(-0.2, 1.2));

const fn values(kind: Kind, range: Range) -> [Key; 2] {
    [
        Key::new("values", COLUMN, "A list, or a column of the file.").of(kind, range),
        Key::new("unit", Form::Text, "Of the values, if it is not SI's."),
    ]
}

type ReadQuantity = fn(&Section) -> Result<Quantity>;

const QUANTITIES: &[Variant<ReadQuantity>] = &[
    Variant {
        name: "pressure_drop",
        about: "From inlet to outlet.",
        keys: &[AGAINST_TIME, &values(PRESSURE_DIFFERENCE, Range::Any), TABLE_KEYS, PART_KEYS],
        read: |_| Ok(Quantity::PressureDrop),
    },
    Variant {
        name: "production",
        about: "The volume of a phase that has left.",
        keys: &[&[PHASE], AGAINST_TIME, &values(VOLUME, Range::Any), TABLE_KEYS, PART_KEYS],
        read: |_| Ok(Quantity::Production),
    },
    Variant {
        name: "mean_saturation",
        about: "Of the whole sample.",
        keys: &[&[PHASE], AGAINST_TIME, SATURATIONS, TABLE_KEYS, PART_KEYS],
        read: |_| Ok(Quantity::MeanSaturation),
    },
    Variant {
        name: "saturation_profile",
        about: "Along the sample, at one time.",
        keys: &[&[PHASE], AGAINST_POSITION, SATURATIONS, TABLE_KEYS, PART_KEYS],
        read: |section| Ok(Quantity::SaturationProfile(section.quantity("at")?)),
    },
];

/// A measured series, in SI units.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Measured {
    /// What was measured.
    pub quantity: Quantity,
    /// The phase that it is of; empty for a pressure drop.
    pub phase: String,
    /// Times, or positions along the sample, and their values.
    pub points: Vec<[f64; 2]>,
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
}

impl Measured {
    pub(super) fn read(item: &Item, phases: &Phases) -> Result<Self> {
        let (read, section) = item.variant("quantity", QUANTITIES)?;
        let quantity = read(&section)?;
        let phase = match quantity {
            Quantity::PressureDrop => String::new(),
            _ => phases[phases.named_by(&section.require("phase")?)?].name.clone(),
        };
        let along = match quantity {
            Quantity::SaturationProfile(_) => Column { key: "position", unit_key: "position_unit" },
            _ => Column { key: "time", unit_key: "time_unit" },
        };
        let columns = [along, Column { key: "values", unit_key: "unit" }];
        let points: Vec<[f64; 2]> = Columns::read(&section, columns)?.rows.iter().map(|row| [row.x, row.y]).collect();
        for (k, column) in columns.into_iter().enumerate() {
            let kind = column.declared(&section).kind;
            let [least, most] =
                [f64::min, f64::max].map(|pick| points.iter().map(|point| point[k]).fold(points[0][k], pick));
            section.describe(column.key, || {
                format!("from {} to {}, in {} points", amount(least, kind), amount(most, kind), points.len())
            });
            section.describe(column.unit_key, String::new);
        }
        Ok(Self { quantity, phase, points })
    }
}
