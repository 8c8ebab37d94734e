//! Builds the engines into `web/generated`, then the site into `web/dist`. Notebooks get its offline page.

use std::fs;

use anyhow::Result;
use wasm_bindgen_cli_support::Bindgen;
use xshell::{Shell, cmd};

use crate::setup;

const TARGET: &str = "wasm32-unknown-unknown";
const MODULES: [&str; 5] = ["engine", "editor", "engine-full", "fitter", "readers"];

/// Threads need these of the standard library too, so it is built with them.
const FLAGS: &str = "-Ctarget-feature=+simd128,+atomics,+bulk-memory -Cembed-bitcode=yes";
/// LTO makes the first download smaller. On the other engines it would take a minute and gain nothing.
const PACKAGES: &str = "-p permeate-engine -p permeate-editor -p permeate-engine-full -p permeate-fitter -p permeate-wasm \
                        --config profile.web.package.permeate-editor.rustflags=['-Clto=fat'] \
                        --config profile.web.package.permeate-engine.rustflags=['-Clto=fat']";
/// Panics just trap: their messages would make the first download a fifth larger, and hold the builder's paths.
const SIZE_FLAGS: &str = "-Zunstable-options -Cpanic=immediate-abort";
const LINK_ARGUMENTS: &str = "--shared-memory --max-memory=1073741824 --import-memory --export=__wasm_init_tls \
                              --export=__tls_size --export=__tls_align --export=__tls_base";

/// With `debug`, panics print their message to the console, and profiles show the functions' names.
pub fn build(shell: &Shell, debug: bool) -> Result<()> {
    setup::node_packages(shell)?;
    let toolchain = setup::wasm_toolchain(shell)?;
    let cargo = toolchain.cargo;
    let folder = crate::target_folder().join("engines");
    let mut flags = vec![FLAGS.to_owned()];
    flags.push(if debug { "--cfg panic_messages" } else { SIZE_FLAGS }.to_owned());
    flags.extend(LINK_ARGUMENTS.split_whitespace().map(|argument| format!("-Clink-arg={argument}")));
    cmd!(shell, "{cargo} build --locked --bins --profile web --target {TARGET} --target-dir {folder}")
        .args(PACKAGES.split_whitespace())
        .args(["-Zprofile-rustflags", "-Zbuild-std=std,panic_abort", "-Zbuild-std-features=optimize_for_size"])
        .envs(toolchain.environment.clone())
        .env("RUSTC_BOOTSTRAP", "1")
        .env("RUSTFLAGS", flags.join(" "))
        .run()?;
    let compiled = &folder.join(TARGET).join("web");
    std::thread::scope(|scope| {
        let bindings = MODULES.map(|name| scope.spawn(move || bind(compiled, name, debug)));
        bindings.into_iter().try_for_each(|binding| binding.join().expect("a binding reports its errors"))
    })?;
    cmd!(shell, "node web/build.js").args(debug.then_some("--debug")).run()?;
    Ok(shell.copy_file("web/dist/offline.html", "python/permeate/lesson.html")?)
}

/// Writes a module's JavaScript, and its WebAssembly twice: with shared memory for threads, and without for
/// pages that may not have that. Atomic instructions are valid on either, so one compilation serves both.
fn bind(compiled: &std::path::Path, name: &str, debug: bool) -> Result<()> {
    let generated = crate::root().join("web/generated");
    let mut bindgen = Bindgen::new();
    bindgen.input_path(compiled.join(format!("{name}.wasm"))).out_name(name).web(true)?;
    bindgen.typescript(true).omit_default_module_path(true);
    // `build.js` orders the small engine's functions by their names, and then drops those.
    let mut output = bindgen.remove_name_section(!debug && name != MODULES[0]).generate_output()?;
    output.emit(&generated)?;
    let module = output.wasm_mut();
    module.memories.iter_mut().for_each(|memory| memory.shared = false);
    Ok(fs::write(generated.join(format!("{name}_unshared.wasm")), module.emit_wasm())?)
}
