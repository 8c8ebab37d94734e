//! `permeate check`.

use crate::cli::CaseArguments;
use crate::console::{say, table};
use crate::failure::Failure;
use crate::input::load_and_warn;
use crate::world::World;

pub fn check(world: &World, arguments: &CaseArguments) -> Result<(), Failure> {
    let simulation = load_and_warn(world, arguments, world.host())?.simulation;
    if world.is_root() {
        let title = ("title".to_owned(), simulation.case().title().to_owned());
        let rows = [title].into_iter().chain(simulation.describe()).filter(|(_, text)| !text.is_empty());
        say(&table(rows.map(|(heading, text)| [heading, text.replace("; ", "\n")])));
        say(&format!("\n{} is valid.", arguments.case.display()));
    }
    Ok(())
}
