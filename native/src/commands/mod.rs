//! The command line: one module for each subcommand.

mod check;
mod fit;
mod new;
mod run;
mod verify;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use permeate_core::Error;

use crate::cli::{Cli, Command};
use crate::failure::Failure;
use crate::world::World;
use crate::{console, import, study};

/// Runs the command that this process's arguments give, with its printing, signals and MPI.
#[must_use]
pub fn main() -> ExitCode {
    with_arguments(std::env::args_os().collect()).into()
}

/// As [`main`], where the first of `arguments` is the program's name. Gives the exit code.
pub fn with_arguments(arguments: Vec<OsString>) -> u8 {
    let world = World::join();
    if let Some(launch) = world.isolation() {
        return launch.complaint().inspect(console::print_error).map_or(0, |_| 2);
    }
    let outcome = match Cli::try_parse_from(arguments) {
        Ok(cli) => dispatch(&world, cli.command),
        Err(usage) => {
            console::note_outcome(if world.is_root() { usage.print() } else { Ok(()) });
            if usage.use_stderr() {
                return 2;
            }
            Ok(())
        }
    };
    let outcome = outcome.and_then(|()| console::check_output().map_err(Failure::Run));
    let Err(failure) = outcome else { return 0 };
    if world.is_root() {
        console::print_error(failure.error());
    }
    failure.exit_code()
}

fn dispatch(world: &World, command: Command) -> Result<(), Failure> {
    match command {
        Command::Run(arguments) => run::run(world, &arguments),
        Command::Check(arguments) => check::check(world, &arguments),
        Command::Fit(arguments) => fit::fit(world, &arguments),
        Command::ScalingProbe(arguments) => study::probe::probe(world, &arguments),
        _ if world.communicator().size() > 1 => Err(Error::new("only `run`, `check` and `fit` work on several ranks")
            .with_help("start this one without mpirun")
            .into()),
        Command::New { name, file, lesson } => new::new(name.as_deref(), file.as_deref(), lesson),
        Command::Verify { out } => verify::verify(world, out.as_deref()),
        Command::Import { case, out, factor } => import::import(world, &case, &out, factor),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "permeate", &mut script);
            console::say(String::from_utf8_lossy(&script).trim_end());
            Ok(())
        }
        Command::Schema => {
            console::say(&format!("{:#}", serde_json::json!(permeate_core::Case::schema())));
            Ok(())
        }
        Command::Heuristics => {
            permeate_core::Simulation::heuristics().for_each(console::say);
            Ok(())
        }
        Command::BandwidthProbe { across } => study::bandwidth::probe(world, across),
        Command::Study(study) => study::run(world, &study),
    }
}
