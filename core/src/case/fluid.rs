//! A phase's `density` and `viscosity`.

use alloc::{format, vec::Vec};

use super::columns::{COLUMN, Column, Columns, PART_KEYS, TABLE_KEYS};
use super::key::{Form, Key, Keys, Variant};
use super::range::Range;
use super::reader::{Item, Result, Section};
use crate::Figure;
use crate::laws::{Density, PressureTable, Property};
use crate::units::{DENSITY, DENSITY_PER_PRESSURE, PRESSURE, VISCOSITY};

/// The form of a key that holds a [`Property`].
pub(super) const PROPERTY: Form = Form::AnyOf(&[Form::Quantity, Form::Variants("model", &PROPERTY_MODELS)]);

pub(super) const KEYS: &[Key] = &[
    Key::new(
        "density",
        Form::AnyOf(&[Form::Quantity, Form::Variants("model", &DENSITY_MODELS)]),
        "A constant, or a law of the pressure.",
    )
    .of(DENSITY, Range::Positive)
    .resolved(),
    Key::new("viscosity", PROPERTY, "A constant, or a table of the pressure.")
        .of(VISCOSITY, Range::Positive)
        .resolved(),
    Key::quantity(
        "surface_density",
        DENSITY,
        Range::Positive,
        "What wells' surface volumes are measured at; by default the density at 1 atm.",
    )
    .resolved(),
];

const TABLE: Keys = &[
    &[
        Key::new("pressure", COLUMN, "A list, or a column of the file.").of(PRESSURE, Range::Any),
        Key::new("values", COLUMN, "The value at each pressure: a list, or a column of the file."),
        Key::new("pressure_unit", Form::Text, "Of the pressures, if it is not SI's and no heading gives it."),
        Key::new("unit", Form::Text, "Of the values, likewise."),
        Key::new(
            "extrapolate",
            Form::Flag,
            "Whether a pressure beyond the rows is allowed, and does not stop the run.",
        )
        .or_flag(false)
        .setting(),
    ],
    TABLE_KEYS,
    PART_KEYS,
];

type Read<Law> = fn(&Section) -> Result<Law>;

const DENSITY_MODELS: &[Variant<Read<Density>>] = &[
    Variant {
        name: "linear",
        about: "rho0 + psi·p",
        keys: &[&[
            Key::quantity("rho0", DENSITY, Range::Any, "At zero pressure.").required(),
            Key::quantity("psi", DENSITY_PER_PRESSURE, Range::NotNegative, "Its rise with pressure.").required(),
        ]],
        read: |law| {
            let psi = law.quantity("psi")?;
            let rho0 = law.require("rho0")?;
            Ok(Density::linear(if psi > 0.0 { rho0 } else { rho0.of(DENSITY, Range::Positive) }.quantity()?, psi))
        },
    },
    Variant {
        name: "table",
        about: "Linear between rows, and beyond them if it may extrapolate.",
        keys: TABLE,
        read: |law| read_table(law, true).map(Density::tabulated),
    },
];

const PROPERTY_MODELS: &[Variant<Read<Property>>] = &[Variant {
    name: "table",
    about: "Linear between rows, and constant beyond them if it may extrapolate.",
    keys: TABLE,
    read: |law| read_table(law, false).map(Property::Table),
}];

pub(super) fn read_density(item: &Item) -> Result<Density> {
    if !item.is_table() {
        return Ok(Density::linear(item.quantity()?, 0.0));
    }
    let (read, law) = item.variant("model", DENSITY_MODELS)?;
    read(&law)
}

pub(super) fn read_property(item: &Item) -> Result<Property> {
    if !item.is_table() {
        return item.quantity().map(Property::Constant);
    }
    let (read, law) = item.variant("model", PROPERTY_MODELS)?;
    read(&law)
}

fn read_table(section: &Section, must_rise: bool) -> Result<PressureTable> {
    let columns = [Column { key: "pressure", unit_key: "pressure_unit" }, Column { key: "values", unit_key: "unit" }];
    let Columns { mut rows, origin, row_noun, .. } = Columns::read(section, columns)?;
    rows.sort_by(|a, b| a.x.total_cmp(&b.x));
    rows.dedup_by(|row, kept| (row.x, row.y) == (kept.x, kept.y));
    let [first, .., last] = &rows[..] else {
        return Err(section.item.error("needs two rows or more").with_help("give a constant as a plain value"));
    };
    for (before, after) in rows.iter().zip(&rows[1..]) {
        let (fault, help) = match after.x - before.x {
            gap if gap <= 1e-9 * after.x.abs() => ("has two values at one pressure", "remove one of the rows"),
            _ if must_rise && after.y <= before.y => {
                ("must rise with the pressure", "mend that row; for a fluid that does not compress, give a constant")
            }
            _ => continue,
        };
        let message = format!(
            "`{}` {fault}: see {row_noun}s {} and {} of {origin}",
            section.item.path, before.number, after.number
        );
        return Err(after.place.error(message).with_help(help));
    }
    let is_plain = |key: &str, unit_key: &str| {
        let values = section.get(key).and_then(|item| item.list().ok()).filter(|_| section.get(unit_key).is_none());
        values.is_some_and(|values| values.iter().all(|value| value.text().is_err()))
    };
    if last.x < 2e4 && is_plain("pressure", "pressure_unit") {
        let error = section.item.error(format!("ends at {} Pa, as its pressures have no unit", Figure(last.x)));
        return Err(error.with_help("give `pressure_unit`, even if it is \"Pa\""));
    }
    let unit = section.item.kind.units[0];
    section.item.describe_as(|| {
        let [p0, y0, p1, y1] = [first.x, first.y, last.x, last.y].map(Figure);
        format!("from {} rows of {origin}: {y0} {unit} at {p0} Pa, to {y1} at {p1}", rows.len())
    });
    let table = PressureTable::new(&rows.iter().map(|row| [row.x, row.y]).collect::<Vec<_>>());
    Ok(table.extrapolating(section.flag("extrapolate")?))
}
