//! Builds the command for speed, and starts it.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use xshell::{Shell, cmd};

use crate::setup;

pub fn build(shell: &Shell, with_mpi: bool) -> Result<PathBuf> {
    if with_mpi {
        setup::mpi(shell)?;
    }
    let features = if with_mpi { "mpi" } else { "" };
    cmd!(shell, "cargo build --locked --release -p permeate --features={features}").run()?;
    Ok(crate::target_folder().join("release/permeate"))
}

/// A command that starts a program on so many ranks.
pub fn launcher(shell: &Shell, program: &Path, ranks: u32) -> Command {
    if ranks == 1 {
        return Command::new(program);
    }
    let mut command = Command::new("mpirun");
    // MPICH needs no such permissions, and refuses the options.
    if setup::output(shell, "mpirun", &["--version"]).is_some_and(|version| version.contains("open-mpi")) {
        command.args(setup::is_root(shell).then_some("--allow-run-as-root")).arg("--oversubscribe");
    }
    command.args(["-n", &ranks.to_string()]).arg(program);
    command
}
