//! Every linter and every test.

use anyhow::Result;
use xshell::{Shell, cmd};

use crate::{setup, web};

pub fn everything(shell: &Shell) -> Result<()> {
    setup::linters(shell)?;
    setup::chromium(shell)?;
    setup::mpi(shell)?;

    cmd!(shell, "cargo fmt --all --check").run()?;
    cmd!(shell, "cargo clippy --locked --workspace --all-targets --features mpi -- -D warnings").run()?;
    cmd!(shell, "cargo clippy --locked -p permeate -- -D warnings").run()?;
    cmd!(shell, "cargo rustc --locked -p permeate-core --profile check -- --cfg prove_no_std").run()?;
    cmd!(
        shell,
        "cargo test --locked -p permeate-core -p permeate-formats -p permeate-report -p permeate --features mpi"
    )
    .run()?;

    web::build(shell, false)?;
    cmd!(shell, "npm --prefix web run lint").run()?;
    // The browser's results are compared with those of the command that was just tested.
    Ok(cmd!(shell, "npm --prefix web test").env("PERMEATE", crate::target_folder().join("debug/permeate")).run()?)
}
