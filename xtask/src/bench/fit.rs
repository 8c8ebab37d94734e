//! The cost of a fit, in runs of its case.

use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use serde_json::Value;
use xshell::cmd;

use super::{Bench, ROUNDS, spread};
use crate::{setup, web};

const RUNS: u32 = 10;

pub fn against_runs(bench: &Bench, case: Option<&Path>) -> Result<()> {
    let Bench { shell, binary, folder } = bench;
    let case = case.map_or(Ok(crate::root().join("cases/plug-fit.toml")), std::path::absolute)?;
    let seconds = |verb: &str, more: &[&str]| -> Result<f64> {
        let (out, started) = (folder.join(verb), Instant::now());
        cmd!(shell, "{binary} {verb} {case} --out {out} --threads 1 {more...}")
            .quiet()
            .ignore_stdout()
            .ignore_stderr()
            .run()?;
        Ok(started.elapsed().as_secs_f64())
    };
    // A run's command spends longer on its report than on its steps.
    let solver_seconds = || -> Result<f64> {
        seconds("run", &["--set", "output.formats=[]"])?;
        let summary: Value = serde_json::from_slice(&std::fs::read(folder.join("run/summary.json"))?)?;
        Ok(summary["timings"].as_object().into_iter().flatten().filter_map(|(_, stage)| stage.as_f64()).sum())
    };
    let [mut first, mut in_runs, mut all] = [const { Vec::new() }; 3];
    for _ in 0..ROUNDS {
        let runs = (0..RUNS).map(|_| solver_seconds()).sum::<Result<f64>>()?;
        let one = seconds("fit", &["--set", "fit.starts=1"])?;
        first.push(one);
        in_runs.push(one * f64::from(RUNS) / runs);
        all.push(seconds("fit", &[])?);
    }
    println!("One start: {} s, the time of {} runs. All starts: {} s", spread(first), spread(in_runs), spread(all));
    setup::chromium(shell)?;
    web::build(shell, false)?;
    Ok(cmd!(shell, "node web/test/bench-fit.js {case}").run()?)
}
