//! Coverage-guided fuzzing, with libFuzzer on a stable compiler.

use anyhow::Result;
use xshell::{Shell, cmd};

const COVERAGE: &str = "--cfg fuzzing -Cpasses=sancov-module -Cllvm-args=-sanitizer-coverage-level=4 \
    -Cllvm-args=-sanitizer-coverage-inline-8bit-counters -Cllvm-args=-sanitizer-coverage-pc-table \
    -Cllvm-args=-sanitizer-coverage-trace-compares";

/// The inputs that it finds are kept in the target folder, and the next run starts from them.
pub fn run(shell: &Shell, target: &str, seconds: u32) -> Result<()> {
    let folder = crate::target_folder().join("fuzz");
    let corpus = shell.create_dir(folder.join(format!("corpus-{target}")))?;
    // With a named target, the flags do not reach build scripts.
    let host = cmd!(shell, "rustc --print host-tuple").read()?;
    let build = cmd!(shell, "cargo build --locked --profile fuzz -p permeate-fuzz --bin {target} --target {host}");
    build.arg("--target-dir").arg(&folder).env("RUSTFLAGS", COVERAGE).run()?;
    let (fuzzer, seconds) = (folder.join(host).join("fuzz").join(target), seconds.to_string());
    let limits = ["-timeout=10", "-rss_limit_mb=2048", "-max_len=8192"];
    let run = cmd!(shell, "{fuzzer} {limits...} -max_total_time={seconds} -artifact_prefix={folder}/ {corpus}");
    Ok(run.args(["fuzz/seeds", "tests/fixtures"]).run()?)
}
