//! Refuses an absolute pressure that has no unit, and is so low in pascals that it was meant in bar or psi.

use alloc::vec::Vec;

use super::reader::{Item, Result, Section};
use super::schedule::Schedule;
use super::{forcing, initial, region, rock};

/// In Pa. Warm water boils under this, and few pressures in psi are above it.
const LEAST_PLAIN_PRESSURE: f64 = 2e4;

/// Of a document that has been read without error. A case that counts from a pressure of 0 may have any.
pub(super) fn check(root: &Section) -> Result<()> {
    let initial = root.table("initial", initial::KEYS)?;
    let mut of_rock: Vec<Item> = initial.get("pressure").into_iter().collect();
    if let Some(item) = initial.get("equilibrium") {
        of_rock.extend(item.section(initial::EQUILIBRIUM_KEYS)?.get("pressure"));
    }
    for item in root.repeated("region")? {
        of_rock.extend(item.section(region::KEYS)?.get("pressure"));
    }
    let (of_boundaries, of_wells) = forcing::written_pressures(root)?;
    let levels: Vec<Item> = of_rock.iter().flat_map(highest_listed).chain(values_of(&of_boundaries)).collect();
    if levels.iter().any(|item| item.quantity().is_ok_and(|pressure| pressure == 0.0)) {
        return Ok(());
    }
    let others = values_of(&of_wells).chain(root.table("rock", rock::KEYS)?.get("reference_pressure"));
    let is_too_low = |pressure: f64| pressure > 0.0 && pressure < LEAST_PLAIN_PRESSURE;
    levels.into_iter().chain(others).try_for_each(|item| item.require_unit_if(is_too_low))
}

fn values_of<'a>(schedules: &[Item<'a>]) -> impl Iterator<Item = Item<'a>> {
    schedules.iter().flat_map(Schedule::written_values)
}

/// The item of a uniform field, or the highest of a list that has no `unit`.
fn highest_listed<'a>(field: &Item<'a>) -> Option<Item<'a>> {
    let Ok(table) = field.open_section() else { return Some(field.clone()) };
    let values = table.get("values").filter(|_| table.get("unit").is_none())?.list().ok()?;
    values.into_iter().max_by(|a, b| a.quantity().unwrap_or(0.0).total_cmp(&b.quantity().unwrap_or(0.0)))
}
