//! Builds the Python package's wheel, and installs it beside the tools that test it.

use std::path::PathBuf;

use anyhow::{Context, Result};
use xshell::{Shell, cmd};

use crate::{setup, web};

/// The interpreter of an environment that has `python/requirements-dev.txt`.
fn environment(shell: &Shell) -> Result<PathBuf> {
    let system = if cfg!(windows) { "python" } else { "python3" };
    let is_there = || setup::output(shell, system, &["-c", "import ensurepip, tomllib"]).is_some();
    setup::provide(shell, "Python 3.11 or newer, with venv", &["python3", "python3-venv"], is_there)?;
    let folder = crate::target_folder().join("venv");
    let (python, installed) =
        (folder.join(if cfg!(windows) { "Scripts/python" } else { "bin/python" }), folder.join("installed"));
    let wanted = shell.read_file("python/requirements-dev.txt")?;
    if shell.read_file(&installed).ok().as_ref() != Some(&wanted) {
        eprintln!("Installing the Python package's tools into {}", folder.display());
        cmd!(shell, "{system} -m venv --clear {folder}").run()?;
        cmd!(shell, "{python} -m pip install --quiet --disable-pip-version-check -r python/requirements-dev.txt")
            .run()?;
        shell.write_file(installed, wanted)?;
    }
    Ok(python)
}

/// Builds it by one of Cargo's profiles, with the page as it was last built. Gives the interpreter that has it.
pub fn install(shell: &Shell, profile: &str) -> Result<PathBuf> {
    let (python, wheels) = (environment(shell)?, crate::target_folder().join("wheels").join(profile));
    shell.remove_path(&wheels)?;
    cmd!(shell, "{python} -m maturin build -m python/Cargo.toml -i {python} --profile {profile} --out {wheels}")
        .run()?;
    let wheel = shell.read_dir(&wheels)?.pop().context("maturin wrote no wheel")?;
    cmd!(shell, "{python} -m pip install --quiet --disable-pip-version-check --no-deps --force-reinstall {wheel}")
        .run()?;
    Ok(python)
}

/// The wheel that users get.
pub fn release(shell: &Shell) -> Result<PathBuf> {
    web::build(shell, false)?;
    install(shell, "python")
}

/// The wheel is built as the other tests' binaries are, which spares compiling the solvers again.
pub fn test(shell: &Shell) -> Result<()> {
    let python = install(shell, "dev")?;
    let _within = shell.push_dir("python");
    cmd!(shell, "{python} -m ruff format --check").run()?;
    cmd!(shell, "{python} -m ruff check").run()?;
    cmd!(shell, "{python} -m mypy").run()?;
    // -P keeps the source off the path, so that it is the wheel which is tested.
    cmd!(shell, "{python} -P -m mypy.stubtest --mypy-config-file pyproject.toml --allowlist tests/unstubbed.txt permeate._native").run()?;
    Ok(cmd!(shell, "{python} -P -m pytest").run()?)
}
