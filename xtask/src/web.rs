//! Builds the engines into `web/generated`, then the site into `web/dist`.

use anyhow::Result;
use wasm_bindgen_cli_support::Bindgen;
use xshell::{Shell, cmd};

use crate::setup::{self, WasmToolchain};

const TARGET: &str = "wasm32-unknown-unknown";

/// Flags that the standard library is built with too, and the engines that share them.
struct Flavour {
    target_features: &'static str,
    link_arguments: &'static str,
    /// Each one's name and cargo features.
    engines: &'static [(&'static str, &'static str)],
}

const FLAVOURS: [Flavour; 2] = [
    Flavour {
        target_features: "+simd128",
        link_arguments: "",
        engines: &[("engine", ""), ("engine-full", "full"), ("readers", "files")],
    },
    Flavour {
        target_features: "+simd128,+atomics,+bulk-memory",
        link_arguments: "--shared-memory --max-memory=1073741824 --import-memory --export=__wasm_init_tls \
                         --export=__tls_size --export=__tls_align --export=__tls_base",
        engines: &[("engine-threads", "threads")],
    },
];

/// Panics just trap: their messages would add bytes, and the builder's paths.
const SIZE_FLAGS: &str = "-Zunstable-options -Cpanic=immediate-abort --cfg solvers_in_caller";

pub fn build(shell: &Shell) -> Result<()> {
    setup::node_packages(shell)?;
    let toolchain = &setup::wasm_toolchain(shell)?;
    // Linking takes most of the time, on one core each.
    std::thread::scope(|scope| {
        let builds = FLAVOURS.each_ref().map(|flavour| scope.spawn(move || compile(toolchain, flavour)));
        builds.into_iter().try_for_each(|build| build.join().expect("a build reports its errors"))
    })?;
    Ok(cmd!(shell, "node web/build.js").run()?)
}

fn compile(toolchain: &WasmToolchain, flavour: &Flavour) -> Result<()> {
    let shell = Shell::new()?;
    shell.change_dir(crate::root());
    let cargo = toolchain.cargo;
    let folder = crate::target_folder().join(flavour.engines[0].0);
    let mut flags = vec![format!("{SIZE_FLAGS} -Ctarget-feature={}", flavour.target_features)];
    flags.extend(flavour.link_arguments.split_whitespace().map(|argument| format!("-Clink-arg={argument}")));
    for (name, features) in flavour.engines {
        cmd!(shell, "{cargo} build --locked -p permeate-wasm --profile web --features={features} --target {TARGET}")
            .args(["-Zbuild-std=std,panic_abort", "-Zbuild-std-features=optimize_for_size", "--target-dir"])
            .arg(&folder)
            .envs(toolchain.environment.iter().copied())
            .env("RUSTC_BOOTSTRAP", "1")
            .env("RUSTFLAGS", flags.join(" "))
            .run()?;
        let mut bindings = Bindgen::new();
        bindings.input_path(folder.join(TARGET).join("web/permeate_wasm.wasm")).out_name(name).web(true)?;
        bindings
            .typescript(true)
            .omit_default_module_path(true)
            .remove_name_section(std::env::var_os("KEEP_WASM_NAMES").is_none());
        bindings.generate(crate::root().join("web/generated"))?;
    }
    Ok(())
}
