//! Every linter and every test.

use anyhow::Result;
use xshell::{Shell, cmd};

use crate::{python, setup, web};

pub fn everything(shell: &Shell) -> Result<()> {
    setup::linters(shell)?;
    setup::chromium(shell)?;
    setup::other_browsers(shell)?;
    setup::mpi(shell)?;

    cmd!(shell, "cargo fmt --all --check").run()?;
    cmd!(shell, "cargo clippy --locked --workspace --all-targets --features mpi -- -D warnings").run()?;
    cmd!(shell, "cargo clippy --locked -p permeate -- -D warnings").run()?;
    cmd!(shell, "cargo rustc --locked -p permeate-core --profile check -- --cfg prove_no_std").run()?;
    cmd!(
        shell,
        "cargo test --locked -p permeate-core -p permeate-edit -p permeate-formats -p permeate-report -p permeate --features mpi"
    )
    .run()?;

    web::build(shell, false)?;
    cmd!(shell, "npm --prefix web run lint").run()?;
    // The browser's results are compared with those of the command that was just tested.
    let _command = shell.push_env("PERMEATE", crate::target_folder().join("debug/permeate"));
    cmd!(shell, "npm --prefix web test").run()?;
    cmd!(shell, "npm --prefix web run test:firefox").run()?;
    if cfg!(target_os = "linux") {
        cmd!(shell, "npm --prefix web run test:webkit").run()?;
    }
    python::test(shell)
}

/// The tests that use `mpirun`, with MPICH's programs in the place of the default ones.
pub fn under_mpich(shell: &Shell) -> Result<()> {
    // First, so that MPICH does not become the machine's default.
    setup::mpi(shell)?;
    setup::provide(shell, "MPICH", &["mpich", "libmpich-dev"], || setup::has(shell, "mpicc.mpich"))?;
    // Cargo does not notice a change of MPI, so this build has its own folder.
    let folder = crate::target_folder().join("mpich");
    let programs = shell.create_dir(folder.join("bin"))?;
    for name in ["mpicc", "mpirun"] {
        shell.write_file(programs.join(name), format!("#!/bin/sh\nexec {name}.mpich \"$@\"\n"))?;
        cmd!(shell, "chmod +x {programs}/{name}").quiet().run()?;
    }
    let usual = std::env::var_os("PATH").unwrap_or_default();
    let path = std::env::join_paths([programs].into_iter().chain(std::env::split_paths(&usual)))?;
    // Its ranks spin while they wait, unless one job has more of them than there are cores.
    let tests = cmd!(shell, "cargo test --locked -p permeate --features mpi --target-dir {folder} --test end-to-end");
    Ok(tests.args(["mpi", "--", "--test-threads=1"]).env("PATH", path).run()?)
}
