//! `relperm` and `capillary`.

use alloc::{format, sync::Arc};

use super::phase::Phases;
use super::range::Range;
use super::reader::{Item, Result, Section};
use super::table::{self, Curve};
use super::units::{NUMBER, PERMEABILITY, PRESSURE, TENSION};
use crate::Figure;
use crate::laws::{Capillary, Relperm, Shape, formulas};

/// End points a little over 1 are measured in the laboratory; percentages are a slip.
const PLAUSIBLE_RELPERM: Range = Range::Between(0.0, 5.0);

/// By default a capillary formula is followed down to this effective saturation, or until it is so
/// many entry pressures. For a clay that is about 1 GPa, the suction of oven-dry soil.
const LEAST_SATURATION: f64 = 1e-3;
const MOST_ENTRY_PRESSURES: f64 = 1e5;

pub(super) fn read_relperm(item: &Item, phases: &Phases, phase: usize) -> Result<Relperm> {
    let models: [(&str, &[&str]); 4] = [
        ("brooks-corey", &["exponent", "max"]),
        ("van-genuchten", &["m", "n", "connectivity", "wetting", "max"]),
        ("let", &["l", "e", "t", "L", "E", "T", "max"]),
        ("table", &table::KEYS),
    ];
    let (model, section) = item.variant("model", &models)?;
    let range = phases[phase].range;
    let max = section.optional_quantity("max", NUMBER, PLAUSIBLE_RELPERM)?.unwrap_or(1.0);
    let exponent = Range::Between(0.1, 20.0);
    Ok(match model {
        0 => Relperm::brooks_corey(section.quantity("exponent", NUMBER, exponent)?, max, range),
        1 => {
            let connectivity =
                section.optional_quantity("connectivity", NUMBER, Range::Between(0.0, 10.0))?.unwrap_or(0.5);
            // Capillary pressure is measured from the phase that wets least.
            let wetting = section.optional("wetting", Item::flag)?.unwrap_or(phase != phases.reference());
            Relperm::Table(formulas::mualem(van_genuchten_m(&section)?, connectivity, wetting, max, range))
        }
        2 => {
            let parameter = |keys: [&str; 2], range: Range| section.one_of(&keys)?.1.quantity(NUMBER, range);
            let shape = [
                parameter(["l", "L"], exponent)?,
                parameter(["e", "E"], Range::Positive)?,
                parameter(["t", "T"], exponent)?,
            ];
            Relperm::Table(formulas::lomeland(shape, max, range))
        }
        _ => read_relperm_table(&section, phases, phase)?,
    })
}

fn read_relperm_table(section: &Section, phases: &Phases, phase: usize) -> Result<Relperm> {
    let name = &phases[phase].name;
    let residual = phases[phase].range.residual;
    let rule = format!("relative permeability must never fall as the saturation of {name} rises");
    let mut curve = Curve::read(section, phases, phase, (NUMBER, PLAUSIBLE_RELPERM), true, &rule)?;
    let mut first = curve.rows[0].clone();
    if first.y > 0.0 && phases.len() > 1 {
        if !curve.fitted || residual > first.x - 1e-9 {
            let key = &section.item.path;
            let value = Figure(first.y);
            let origin = &curve.origin;
            let message = format!(
                "`{key}` is {value} where {name} is scarcest (row {} of {origin}), so {name} could leave a cell that holds none",
                first.number
            );
            let help = "add a row with a relative permeability of 0; or give fit = true, which adds one at the phase's `residual`";
            return Err(first.place.error(message).with_help(help));
        }
        first.x = residual;
        first.y = 0.0;
        curve.rows.insert(0, first);
    }
    Ok(Relperm::Table(curve.table()))
}

fn van_genuchten_m(section: &Section) -> Result<f64> {
    match section.one_of(&["m", "n"])? {
        (0, m) => m.quantity(NUMBER, Range::Between(0.05, 0.99)),
        (_, n) => Ok(1.0 - 1.0 / n.quantity(NUMBER, Range::Between(1.05, 100.0))?),
    }
}

pub(super) fn read_capillary(item: &Item, phases: &Phases, phase: usize) -> Result<Capillary> {
    refuse_for_reference(item, phases, phase)?;
    let models: [(&str, &[&str]); 3] = [
        ("brooks-corey", &["entry_pressure", "exponent", "regularize_below", "leverett"]),
        ("van-genuchten", &["entry_pressure", "m", "n", "regularize_below", "leverett"]),
        ("table", &[&table::KEYS[..], &["leverett"]].concat()),
    ];
    let (model, section) = item.variant("model", &models)?;
    let range = phases[phase].range;
    let leverett = section.optional("leverett", read_leverett)?;
    let kind = if leverett.is_some_and(|(_, is_j_function)| is_j_function) { NUMBER } else { PRESSURE };
    let entry_pressure = || section.quantity("entry_pressure", kind, Range::NotNegative);
    let given = section.optional_quantity("regularize_below", NUMBER, Range::Between(1e-9, 1.0))?;
    // `steep_from` is the effective saturation at which the formula reaches its bound.
    let regularized = |steep_from: f64, shape: &dyn Fn(f64) -> Shape| match given {
        None if steep_from > LEAST_SATURATION => (shape(steep_from), Some(Arc::new(shape(LEAST_SATURATION)))),
        _ => (shape(given.unwrap_or(LEAST_SATURATION)), None),
    };
    let (shape, first_shape) = match model {
        0 => {
            let entry = entry_pressure()?;
            let exponent = section.quantity("exponent", NUMBER, Range::Between(0.0, 5.0))?;
            let steep_from = libm::pow(MOST_ENTRY_PRESSURES, -1.0 / exponent);
            regularized(steep_from, &|below| Shape::brooks_corey(entry, exponent, below, range))
        }
        1 => {
            let entry = entry_pressure()?;
            let m = van_genuchten_m(&section)?;
            let steep_from = libm::pow(1.0 + libm::pow(MOST_ENTRY_PRESSURES, 1.0 / (1.0 - m)), -m);
            regularized(steep_from, &|below| Shape::Table(formulas::van_genuchten(entry, m, below, range)))
        }
        _ => {
            let name = &phases[phase].name;
            let reference = &phases[phases.reference()].name;
            let rule = format!(
                "capillary pressure is p_{reference} − p_{name}, which must never rise with the saturation of {name}"
            );
            (Shape::Table(Curve::read(&section, phases, phase, (kind, Range::Any), false, &rule)?.table()), None)
        }
    };
    Ok(Capillary { shape, first_shape, leverett: leverett.map(|(coefficient, _)| coefficient) })
}

/// The factor on `√(φ/k)`, and whether the curve is the dimensionless J.
fn read_leverett(item: &Item) -> Result<(f64, bool)> {
    let section = item.section(&["permeability", "porosity", "tension"])?;
    if let (1, tension) = section.one_of(&["permeability", "tension"])? {
        section.one_of(&["tension", "porosity"])?;
        return Ok((tension.quantity(TENSION, Range::Between(0.0, 1.0))?, true));
    }
    let porosity = section.quantity("porosity", NUMBER, Range::Positive).and(section.quantity(
        "porosity",
        NUMBER,
        Range::Fraction,
    ))?;
    Ok((libm::sqrt(section.quantity("permeability", PERMEABILITY, Range::Positive)? / porosity), false))
}

pub(super) fn refuse_for_reference(item: &Item, phases: &Phases, phase: usize) -> Result<()> {
    if phase != phases.reference() {
        return Ok(());
    }
    let error = item.error("is given for the reference phase, from which capillary pressures are measured");
    Err(error.with_help("give it for the other phase, or set `reference = true` on another phase"))
}
