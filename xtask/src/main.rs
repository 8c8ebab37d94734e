//! Sets up, builds, tests and measures permeate: `cargo xtask --help`.

mod bench;
mod fuzz;
mod native;
mod python;
mod setup;
mod test;
mod web;

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Parser;
use xshell::{Shell, cmd};

/// Each task first installs what it needs, and says so.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run every linter and every test
    Test,
    /// Run only those of the Python package, with the site as it was last built
    TestPython,
    /// Run the tests of MPI again, under Debian's MPICH
    TestMpich,
    /// Look for files on which a reader panics, hangs or takes too much memory
    Fuzz {
        #[arg(value_parser = ["deck", "data"])]
        target: String,
        #[arg(long, default_value_t = 600)]
        seconds: u32,
    },
    /// Measure speed, memory and size; all parts take about half an hour
    Bench {
        parts: Vec<bench::Part>,
        /// What `fit` fits, in place of the built-in case. For the browser, its data must be in the file. Or what `deck` runs
        #[arg(long)]
        case: Option<std::path::PathBuf>,
        /// The longest step of a deck, in days
        #[arg(long, default_value_t = 30.0)]
        step: f64,
    },
    /// Build the site and the npm package into web/dist
    Web {
        /// Keep the engines' panic messages and function names, for the browser's console and profiler
        #[arg(long)]
        debug: bool,
    },
    /// Build the Python package's wheel into target/wheels/python
    Wheel,
    /// Build the site, and serve it on loopback
    Serve {
        #[arg(long, default_value_t = 8080)]
        port: u16,
        /// Keep the engines' panic messages and function names, for the browser's console and profiler
        #[arg(long)]
        debug: bool,
    },
    /// Build the command, with MPI for more than one rank, and run a case
    Run {
        #[arg(short = 'n', long, default_value_t = 1)]
        ranks: u32,
        /// A case file, or the name of a built-in case
        #[arg(default_value = "core-flood-small")]
        case: String,
        /// More arguments for `permeate run`
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        more: Vec<String>,
    },
}

fn main() -> Result<()> {
    let shell = Shell::new()?;
    shell.change_dir(root());
    match Task::parse() {
        Task::Test => test::everything(&shell),
        Task::TestPython => python::test(&shell),
        Task::TestMpich => test::under_mpich(&shell),
        Task::Fuzz { target, seconds } => fuzz::run(&shell, &target, seconds),
        Task::Run { ranks, case, more } => {
            let binary = native::build(&shell, ranks > 1)?;
            let mut command = native::launcher(&binary, ranks);
            // Inherited streams keep the progress bar, and the case's path starts where the user is.
            std::process::exit(command.args(["run", &case]).args(more).status()?.code().unwrap_or(1))
        }
        Task::Bench { parts, case, step } => bench::run(&shell, &parts, case, step),
        Task::Web { debug } => web::build(&shell, debug),
        Task::Wheel => python::release(&shell).map(drop),
        Task::Serve { port, debug } => {
            web::build(&shell, debug)?;
            let port = port.to_string();
            Ok(cmd!(shell, "node web/serve.js {port}").run()?)
        }
    }
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies in the workspace")
}

fn target_folder() -> PathBuf {
    root().join(std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()))
}
