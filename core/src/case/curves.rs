//! `relperm` and `capillary`.

use alloc::{format, vec::Vec};

use super::phase::Phases;
use super::range::Range;
use super::reader::{Item, Result, Section};
use super::units::{Kind, NUMBER, PRESSURE};
use crate::Figure;
use crate::laws::{Capillary, Relperm, Table};

const TABLE: (&str, &[&str]) = ("table", &["saturation", "values", "unit", "of"]);

pub(super) fn read_relperm(item: &Item, phases: &Phases, phase: usize) -> Result<Relperm> {
    let (model, section) = item.variant("model", &[("brooks-corey", &["exponent", "max"]), TABLE])?;
    // End points a little over 1 are measured in the laboratory; percentages are a slip.
    let plausible = Range::Between(0.0, 5.0);
    if model == 0 {
        let exponent = section.quantity("exponent", NUMBER, Range::Between(0.1, 20.0))?;
        let max = section.optional_quantity("max", NUMBER, plausible)?.unwrap_or(1.0);
        return Ok(Relperm::brooks_corey(exponent, max, phases[phase].range));
    }
    let rows = Rows::read(&section, phases, phase, NUMBER, plausible)?;
    rows.check_direction(1.0, "relative permeability must never fall")?;
    let first = &rows.rows[0];
    if first.value > 0.0 && phases.len() > 1 {
        let (name, value) = (&phases[phase].name, Figure(first.value));
        let error = first
            .item
            .error(format!("is {value} where {name} is scarcest, so {name} could leave a cell that holds none"));
        return Err(error.with_help("add a row with a relative permeability of 0 at the residual saturation"));
    }
    Ok(Relperm::Table(rows.table()))
}

pub(super) fn read_capillary(item: &Item, phases: &Phases, phase: usize) -> Result<Capillary> {
    refuse_for_reference(item, phases, phase)?;
    let brooks_corey: &[&str] = &["entry_pressure", "exponent", "regularize_below"];
    let (model, section) = item.variant("model", &[("brooks-corey", brooks_corey), TABLE])?;
    if model == 0 {
        return Ok(Capillary::brooks_corey(
            section.quantity("entry_pressure", PRESSURE, Range::NotNegative)?,
            section.quantity("exponent", NUMBER, Range::Between(0.0, 5.0))?,
            section.optional_quantity("regularize_below", NUMBER, Range::Between(1e-9, 1.0))?.unwrap_or(1e-3),
            phases[phase].range,
        ));
    }
    let rows = Rows::read(&section, phases, phase, PRESSURE, Range::Any)?;
    let (name, reference) = (&phases[phase].name, &phases[phases.reference()].name);
    rows.check_direction(-1.0, &format!("capillary pressure is p_{reference} − p_{name}, which must never rise"))?;
    Ok(Capillary::Table(rows.table()))
}

pub(super) fn refuse_for_reference(item: &Item, phases: &Phases, phase: usize) -> Result<()> {
    if phase != phases.reference() {
        return Ok(());
    }
    let error = item.error("is given for the reference phase, from which capillary pressures are measured");
    Err(error.with_help("give it for the other phase, or set `reference = true` on another phase"))
}

struct Row<'a> {
    /// Of the phase that the curve belongs to.
    saturation: f64,
    value: f64,
    item: Item<'a>,
}

/// A table's rows, in rising order of its own phase's saturation.
struct Rows<'a> {
    rows: Vec<Row<'a>>,
    phase: &'a str,
}

impl<'a> Rows<'a> {
    fn read(section: &Section<'a>, phases: &'a Phases, phase: usize, kind: Kind, range: Range) -> Result<Self> {
        let of = section.optional("of", |item| match item.choice(&phases.names())? {
            other if other != phase && phases.len() != 2 => Err(item
                .error("may name another phase only in a two-phase case")
                .with_help("list this phase's own saturation")),
            named => Ok(named),
        })?;
        let unit = section.optional("unit", |item| item.unit(kind))?;
        let (saturations, values) = (section.require("saturation")?.list()?, section.require("values")?);
        let items = values.list()?;
        if items.len() != saturations.len() || items.is_empty() {
            let error =
                values.error(format!("has {} entries, and `saturation` has {}", items.len(), saturations.len()));
            return Err(error.with_help("give one value for each saturation, and at least one"));
        }
        let mut rows: Vec<Row> = Vec::new();
        for (position, item) in saturations.iter().zip(items) {
            let listed = position.quantity(NUMBER, Range::Fraction)?;
            let saturation = if of.is_some_and(|of| of != phase) { 1.0 - listed } else { listed };
            let value = item.scaled_quantity(kind, range, unit)?;
            if let Some(last) = rows.last() {
                let rise = saturation - last.saturation;
                if rise == 0.0 && value == last.value {
                    continue;
                }
                if rise.abs() < 1e-12 || rise * (last.saturation - rows[0].saturation) < 0.0 {
                    return Err(position
                        .error("repeats a saturation or is out of order")
                        .with_help("list each saturation once, all rising or all falling"));
                }
            }
            rows.push(Row { saturation, value, item });
        }
        if rows[0].saturation > rows[rows.len() - 1].saturation {
            rows.reverse();
        }
        Ok(Self { rows, phase: &phases[phase].name })
    }

    fn check_direction(&self, sign: f64, rule: &str) -> Result<()> {
        let Some(pair) = self.rows.windows(2).find(|pair| sign * (pair[1].value - pair[0].value) < 0.0) else {
            return Ok(());
        };
        let [from, to, start, end] = [pair[0].value, pair[1].value, pair[0].saturation, pair[1].saturation].map(Figure);
        let complaint = format!(
            "goes from {from} to {to} as the saturation of {} rises from {start} to {end}, but {rule}",
            self.phase
        );
        Err(pair[1].item.error(complaint).with_help(
            "check the sign and order of the values; if the saturations are another phase's, name it with `of`",
        ))
    }

    fn table(&self) -> Table {
        Table::new(&self.rows.iter().map(|row| (row.saturation, row.value)).collect::<Vec<_>>())
    }
}
