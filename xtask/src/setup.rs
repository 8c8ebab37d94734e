//! Finds the tools that tasks need, and installs those that are missing.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use xshell::{Shell, cmd};

/// What a command prints, if it runs and succeeds.
pub fn output(shell: &Shell, program: &str, arguments: &[&str]) -> Option<String> {
    shell.cmd(program).args(arguments).quiet().ignore_stderr().read().ok()
}

pub fn has(shell: &Shell, program: &str) -> bool {
    output(shell, program, &["--version"]).is_some()
}

fn is_root(shell: &Shell) -> bool {
    output(shell, "id", &["-u"]).as_deref() == Some("0")
}

/// A build that pip starts must change nothing outside the clone.
fn may_install() -> bool {
    std::env::var_os("XTASK_INSTALL").is_none_or(|when| when != "never")
}

/// Installs Debian packages, unless what they provide is `present`.
pub fn provide(shell: &Shell, what: &str, packages: &[&str], present: impl Fn() -> bool) -> Result<()> {
    if present() {
        return Ok(());
    }
    let missing = || format!("{what} is missing. Install it and try again; on Debian, it is: {}", packages.join(" "));
    if !may_install() || !has(shell, "apt-get") || !(is_root(shell) || has(shell, "sudo")) {
        bail!(missing());
    }
    let sudo: &[&str] = if is_root(shell) { &[] } else { &["sudo"] };
    eprintln!("Installing {what} with apt: {}", packages.join(" "));
    // One unreachable source fails the update, though the rest may serve.
    cmd!(shell, "env {sudo...} apt-get update -qq").ignore_status().run()?;
    let install = cmd!(shell, "env {sudo...} env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq");
    install.arg("--no-install-recommends").args(packages).ignore_stdout().run().with_context(missing)?;
    ensure!(present(), missing());
    Ok(())
}

pub fn linters(shell: &Shell) -> Result<()> {
    for (subcommand, component) in [("fmt", "rustfmt"), ("clippy", "clippy")] {
        if output(shell, "cargo", &[subcommand, "--version"]).is_none() {
            cmd!(shell, "rustup component add {component}").run().with_context(|| format!("{component} is missing"))?;
        }
    }
    Ok(())
}

pub fn node_packages(shell: &Shell) -> Result<()> {
    let major =
        || output(shell, "node", &["--version"])?.trim_start_matches('v').split('.').next()?.parse::<u32>().ok();
    provide(shell, "Node.js 18 or newer, with npm", &["nodejs", "npm"], || major() >= Some(18) && has(shell, "npm"))?;
    let changed = |file: &str| crate::root().join(file).metadata().and_then(|file| file.modified()).ok();
    if changed("web/node_modules/.package-lock.json") < changed("web/package-lock.json") {
        eprintln!("Installing the site's build tools into web/node_modules");
        cmd!(shell, "npm ci --prefix web --ignore-scripts --no-audit --no-fund").run()?;
    }
    Ok(())
}

pub fn mpi(shell: &Shell) -> Result<()> {
    provide(shell, "Open MPI", &["libopenmpi-dev", "openmpi-bin"], || has(shell, "mpirun") && has_headers(shell))?;
    let libraries = || output(shell, "/sbin/ldconfig", &["-p"]);
    // `libclang-cpp` is another library.
    let is_clang =
        |line: &str| ["libclang-", "libclang."].iter().any(|name| line.contains(name)) && !line.contains("-cpp");
    let has_clang =
        || std::env::var_os("LIBCLANG_PATH").is_some() || libraries().is_none_or(|all| all.lines().any(is_clang));
    provide(shell, "libclang (or name its folder in LIBCLANG_PATH)", &["libclang-dev"], has_clang)
}

fn has_headers(shell: &Shell) -> bool {
    cmd!(shell, "mpicc -E -x c -").stdin("#include <mpi.h>").quiet().ignore_stdout().ignore_stderr().run().is_ok()
}

pub fn chromium(shell: &Shell) -> Result<()> {
    let named = ["chromium", "chromium-browser", "google-chrome"];
    let present = || std::env::var_os("CHROMIUM").is_some() || named.iter().any(|name| has(shell, name));
    provide(shell, "Chromium (or name one in CHROMIUM)", &["chromium", "fonts-dejavu-core"], present)
}

/// Firefox, and on Linux WebKitGTK with a display to run it on.
pub fn other_browsers(shell: &Shell) -> Result<()> {
    let has_firefox =
        || std::env::var_os("FIREFOX").is_some() || ["firefox-esr", "firefox"].iter().any(|name| has(shell, name));
    provide(shell, "Firefox (or name one in FIREFOX)", &["firefox-esr"], has_firefox)?;
    let has_webkit =
        || !cfg!(target_os = "linux") || output(shell, "which", &["WebKitWebDriver", "xvfb-run"]).is_some();
    provide(shell, "WebKitGTK's driver and Xvfb", &["webkit2gtk-driver", "xvfb", "xauth"], has_webkit)
}

/// A compiler that can build the standard library for WebAssembly, as threads require.
pub struct WasmToolchain {
    pub cargo: &'static str,
    pub environment: Vec<(&'static str, &'static str)>,
}

pub fn wasm_toolchain(shell: &Shell) -> Result<WasmToolchain> {
    let has_source = |rustc: &str| {
        let sysroot = output(shell, rustc, &["--print", "sysroot"]);
        sysroot.is_some_and(|sysroot| Path::new(&sysroot).join("lib/rustlib/src/rust/library/Cargo.lock").exists())
    };
    let debians = || has_source("/usr/bin/rustc") && has(shell, "/usr/bin/cargo") && has(shell, "wasm-ld-22");
    if !has_source("rustc") && !debians() && may_install() && has(shell, "rustup") {
        eprintln!("Installing the standard library's source with rustup");
        cmd!(shell, "rustup component add rust-src").ignore_status().run()?;
    }
    if has_source("rustc") && has(shell, "rustup") {
        return Ok(WasmToolchain { cargo: "cargo", environment: Vec::new() });
    }
    let packages = ["rustc-web", "cargo-web", "rust-web-src", "lld-22"];
    provide(shell, "A Rust with its library's source (rustup component add rust-src)", &packages, debians)?;
    let environment = vec![("RUSTC", "/usr/bin/rustc"), ("CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER", "wasm-ld-22")];
    Ok(WasmToolchain { cargo: "/usr/bin/cargo", environment })
}
