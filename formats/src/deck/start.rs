//! A deck's state at time 0.

use super::arrays::Arrays;
use super::curves::Curves;
use super::fluids::Fluids;
use super::grid::Grid;
use crate::Result;
use crate::draft::{Draft, quantity};
use crate::eclipse::Deck;

/// No fluid's pressure rises faster with depth, Pa/m.
const STEEPEST_GRADIENT: f64 = 1.3e4;

/// In the deck's units.
pub enum Start {
    Equilibrium { datum: f64, pressure: f64, water: Contact, gas: Contact, slices: u32 },
    Given { pressure: Vec<f64>, saturations: Vec<(&'static str, Vec<f64>)> },
}

#[derive(Clone, Copy)]
pub struct Contact {
    depth: f64,
    /// As its table has it.
    capillary: f64,
}

impl Start {
    pub fn read(deck: &Deck, fluids: &Fluids, curves: &Curves, grid: &Grid) -> Result<Self> {
        let arrays = grid.arrays;
        let Some(equilibrium) = deck.only("EQUIL")? else { return Self::given(deck, fluids, arrays, grid) };
        if let Some(array) = ["PRESSURE", "SWAT", "SGAS"].into_iter().find_map(|name| arrays.get(name)) {
            return Err(array.origin.fault(&format!("{} stands beside EQUIL", array.name), "remove one of the two"));
        }
        let items = equilibrium.records[0].items(9)?;
        let or_zero = |item: usize| items.number(item).map(|value| value.unwrap_or(0.0));
        let contact = |phase: &str, item: usize| -> Result<Contact> {
            let complaint =
                "but the regions' capillary curves, of which some are flat, need other values at this contact";
            let help = "give every flat curve this item's value, or a slope";
            let capillary =
                curves.at_contact(phase, or_zero(item + 1)?).ok_or_else(|| items.fault(item + 1, complaint, help))?;
            Ok(Contact { depth: or_zero(item)?, capillary })
        };
        let (water, gas) = (contact("water", 3)?, contact("gas", 5)?);
        if fluids.phases.len() == 3 && gas.depth > water.depth {
            let help = "put the gas's contact above it";
            return Err(items.fault(5, "so the gas would reach below the water's contact", help));
        }
        let slices = match items.number(9)?.unwrap_or(-5.0) {
            accuracy @ -50.0..=0.0 if accuracy.fract() == 0.0 => (-2.0 * accuracy).max(1.0) as u32,
            _ => {
                let help = "give 0 for the cells' centres, or down to -50 for level slices";
                return Err(items.fault(9, "which is not supported", help));
            }
        };
        Ok(Self::Equilibrium { datum: or_zero(1)?, pressure: items.required(2)?, water, gas, slices })
    }

    fn given(deck: &Deck, fluids: &Fluids, arrays: &Arrays, grid: &Grid) -> Result<Self> {
        let pressure = arrays
            .get("PRESSURE")
            .ok_or_else(|| deck.lacks("EQUIL or PRESSURE", "give the initial state, in SOLUTION"))?;
        let mut saturations = Vec::new();
        let mut sums = vec![0.0; arrays.cells()];
        for (phase, name) in
            [("water", "SWAT"), ("gas", "SGAS")].into_iter().filter(|(phase, _)| fluids.has_other(phase))
        {
            let array = arrays.get(name).ok_or_else(|| deck.lacks(name, "give it beside PRESSURE"))?;
            let values = grid.values(array, 0.0..=1.0)?;
            sums.iter_mut().zip(&values).for_each(|(sum, value)| *sum += value);
            if let Some(cell) = sums.iter().position(|&sum| sum > 1.0 + 1e-6) {
                return Err(arrays.fault(array, cell, "which with SWAT is more than 1", "mend one of the two"));
            }
            saturations.push((phase, grid.filled(values)));
        }
        Ok(Self::Given { pressure: grid.filled(grid.values(pressure, 0.0..=1e6)?), saturations })
    }

    pub fn may_hold_gas(&self, grid: &Grid, curves: &Curves) -> bool {
        match self {
            Self::Equilibrium { datum, gas, .. } => {
                gas.depth > grid.top || *datum < gas.depth || !curves.keeps_gas_out(gas.capillary)
            }
            Self::Given { saturations, .. } => {
                saturations.iter().any(|(phase, values)| *phase == "gas" && values.iter().any(|&value| value > 0.0))
            }
        }
    }

    /// Holds every cell's pressure, and what the weight of fluid in a well may add to one.
    pub fn pressure_range(&self, grid: &Grid) -> ([f64; 2], f64) {
        let head = |height: f64| height * STEEPEST_GRADIENT * grid.units.length.size / grid.units.pressure.size;
        let range = match self {
            Self::Equilibrium { datum, pressure, .. } => [
                pressure - head((datum - grid.top).max(0.0)),
                pressure + head((grid.top + grid.thickness() - datum).max(0.0)),
            ],
            Self::Given { pressure, .. } => {
                pressure.iter().fold([f64::MAX, 0.0], |[low, high], &at| [low.min(at), high.max(at)])
            }
        };
        (range, head(grid.thickness()))
    }

    pub fn write(self, fluids: &Fluids, grid: &Grid, draft: &mut Draft) {
        let unit = grid.units.pressure.name;
        match self {
            Self::Equilibrium { datum, pressure, water, gas, slices } => {
                let (pressure, point) = (quantity(pressure, unit), grid.point_at(datum));
                draft.line(format!("\n[initial.equilibrium]\npressure = {pressure}\ndatum = {point}"));
                let contacts = [("water", water, 1.0), ("gas", gas, -1.0)]
                    .into_iter()
                    .filter(|(phase, ..)| fluids.has_other(phase));
                grid.vouch_for(contacts.clone().map(|(_, contact, _)| contact.depth).chain([datum]), draft);
                let mut at_datum = fluids.reference();
                for (phase, Contact { depth, capillary }, sign) in contacts {
                    draft.line(format!("contact.{phase} = {}", grid.point_at(depth)));
                    if capillary != 0.0 {
                        draft.line(format!("capillary_pressure.{phase} = {}", quantity(sign * capillary, unit)));
                    }
                    // The pressure is that of the phase whose zone the datum is in.
                    if sign * (datum - depth) > 0.0 {
                        at_datum = phase;
                    }
                }
                draft.line(format!("phase = \"{at_datum}\""));
                if slices > 1 {
                    draft.line(format!("slices = {slices}"));
                }
            }
            Self::Given { pressure, saturations } => {
                let pressure = grid.field(draft, "pressure", pressure, unit);
                draft.line(format!("\n[initial]\npressure = {pressure}\nphase = \"{}\"", fluids.reference()));
                for (phase, values) in saturations.into_iter().filter(|(phase, _)| fluids.has(phase)) {
                    let field = grid.field(draft, &format!("saturation_{phase}"), values, "");
                    draft.line(format!("saturation.{phase} = {field}"));
                }
            }
        }
    }
}
