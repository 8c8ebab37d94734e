//! A whole Eclipse deck, as a case: immiscible fluids on a Cartesian grid.
//!
//! What would change the answer and has no counterpart is refused, with its file and line. Defaults and units are
//! those of OPM Flow.

mod arrays;
mod connections;
mod curves;
mod fluids;
mod grid;
mod schedule;
mod start;
mod wells;

use crate::draft::{Draft, quoted};
use crate::eclipse::Deck;
use crate::{Open, Result};
use arrays::Arrays;
use curves::Curves;
use fluids::Fluids;
use grid::Grid;
use schedule::Schedule;
use start::Start;

/// Translates the deck at `path`. Its includes are found from the same folder as it is.
///
/// # Errors
/// If it is malformed, or asks for what a case cannot give.
pub fn translate(files: &dyn Open, path: &str) -> Result<Draft> {
    let deck = Deck::read(files, path)?;
    let arrays = Arrays::read(&deck, files.memory())?;
    let mut grid = Grid::new(&deck, &arrays)?;
    let mut fluids = Fluids::declared(&deck)?;
    let curves = Curves::read(&deck, &fluids, &grid)?;
    let start = Start::read(&deck, &fluids, &curves, &grid)?;
    let mut draft = Draft::default();
    let schedule = Schedule::read(&deck, &fluids, &grid, &curves.facies, &mut draft.notes)?;
    schedule.open_cells().for_each(|cell| grid.keep(cell));
    if fluids.phases.len() == 3 && !start.may_hold_gas(&grid, &curves) && !schedule.injects("gas") {
        fluids.phases.retain(|&phase| phase != "gas");
        draft.notes.push("The gas, of which there is none at the start and none is injected".into());
    }

    draft
        .line("# Imported from an Eclipse deck. Here z is the height above the bottom of the grid, so layers count from there.");
    draft.line(format!("\nformat = 2\ntitle = {}\ngravity = [0, 0, -9.80665]", quoted(&deck.title)));
    grid.write(&deck, &curves.facies, &mut draft)?;
    if ["water", "oil", "gas"].iter().all(|phase| fluids.has(phase)) {
        draft.line("capillary_pairing = \"own-saturation\"");
    }
    let pressures = schedule.pressure_range(start.pressure_range(&grid));
    for &phase in &fluids.phases {
        fluids.write(&deck, phase, pressures, &mut draft)?;
        curves.write_phase(&fluids, phase, &mut draft);
    }
    curves.write_regions(&fluids, &mut draft);
    start.write(&fluids, &grid, &mut draft);
    schedule.write(&fluids, &grid, &mut draft);
    let left_out =
        [&deck.left_out[..], &Vec::from_iter(deck.first("SUMMARY").map(|section| section.name.clone()))].concat();
    if !left_out.is_empty() {
        draft.notes.push(format!("What only sizes tables, tunes a solver or asks for output: {}", left_out.join(", ")));
    }
    draft.notes.extend(deck.notes);
    Ok(draft)
}
