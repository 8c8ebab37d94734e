//! What the readers of relative permeability and capillary pressure share.

use alloc::{format, vec::Vec};

use super::key::{Form, Key, each_key};
use super::phases::Phases;
use super::range::Range;
use super::reader::{Item, Result, Section};
use crate::Figure;
use crate::laws::{MobileRange, Table, formulas};
use crate::units::NUMBER;

/// A law's table in the case, and the phase that it is for.
pub(super) struct Law<'a> {
    pub section: Section<'a>,
    pub phases: &'a Phases,
    pub phase: usize,
    /// The map from the phase's saturation to its effective saturation.
    pub range: MobileRange,
}

pub(super) const VAN_GENUCHTEN_KEYS: &[Key] = &[
    Key::quantity("m", NUMBER, Range::Between(0.05, 0.99), "Van Genuchten's m."),
    Key::quantity("n", NUMBER, Range::Between(1.05, 100.0), "In place of m, which is 1 − 1/n."),
];

pub(super) const OTHER_RESIDUAL: Key = Key::quantity(
    "other_residual",
    NUMBER,
    Range::Fraction,
    "The residual saturation of the other phases together, if for this curve it is not theirs.",
);

const MOST_KNOTS: usize = 40;

pub(super) const SPLINE_KEYS: &[Key] = &[
    Key::new("values", Form::List(&Form::Quantity), "At the knots.").required(),
    Key::new("unit", Form::Text, "Of the values, if it is not SI's."),
    Key::new("knots", Form::List(&Form::Quantity), "Their effective saturations. By default they are evenly spaced.")
        .of(NUMBER, Range::Fraction),
];

impl Law<'_> {
    /// The knots of a spline. One that `rises` starts from 0 by itself.
    pub fn spline(&self, rises: bool) -> Result<Table> {
        let values = self.section.require("values")?;
        let unit = self.section.optional("unit", Item::unit)?;
        let items = values.list()?;
        if !(2..=MOST_KNOTS).contains(&items.len()) {
            return Err(values.error(format!("must list from 2 to {MOST_KNOTS} values")));
        }
        let places = self.section.optional("knots", Item::list)?;
        if places.as_ref().is_some_and(|places| places.len() != items.len()) {
            return Err(values.error("must be as many as `knots`"));
        }
        let mut knots: Vec<[f64; 2]> = if rises { [[0.0; 2]].into() } else { Vec::new() };
        let intervals = (knots.len() + items.len() - 1) as f64;
        for (k, item) in items.iter().enumerate() {
            let place = places.as_ref().map(|places| &places[k]);
            let knot = [place.map_or(Ok(knots.len() as f64 / intervals), Item::quantity)?, item.quantity_in(unit)?];
            match knots.last() {
                Some(last) if knot[0] < last[0] + 1e-4 => {
                    return Err(place.unwrap_or(item).error(format!("must be above {}", Figure(last[0]))));
                }
                Some(last) if knot[1] != last[1] && (knot[1] > last[1]) != rises => {
                    let (way, phase) = (if rises { "fall" } else { "rise" }, self.phase_name());
                    return Err(item
                        .error(format!("makes the curve {way} with the saturation of {phase}"))
                        .with_help("put the values in order"));
                }
                _ => knots.push(knot),
            }
        }
        Ok(formulas::spline(&knots, self.range))
    }

    pub fn phase_name(&self) -> &str {
        &self.phases[self.phase].name
    }

    pub fn van_genuchten_m(&self) -> Result<f64> {
        match self.section.one_of(&["m", "n"])? {
            ("m", m) => m.quantity(),
            (_, n) => Ok(1.0 - 1.0 / n.quantity()?),
        }
    }
}

/// The range of a formula that may give residuals of its own.
pub(super) fn own_range(section: &Section, usual: MobileRange) -> Result<MobileRange> {
    let get = |name: &str| each_key(section.keys).find(|key| key.name == name).and_then(|_| section.get(name));
    let [own, other] = ["residual", "other_residual"].map(get);
    let Some(given) = own.as_ref().or(other.as_ref()) else { return Ok(usual) };
    let residual = own.as_ref().map_or(Ok(usual.residual), Item::quantity)?;
    let fullest = other.as_ref().map_or(Ok(usual.fullest()), |other| other.quantity().map(|left| 1.0 - left))?;
    if residual > fullest - 1e-3 {
        let error = given.error(format!("brings this curve's residuals to {}", Figure(1.0 - fullest + residual)));
        return Err(error.with_help("they must add up to less than 1"));
    }
    Ok(MobileRange::between(residual, fullest))
}
