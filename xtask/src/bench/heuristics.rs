//! Switches off each of the solver's heuristics in turn. Everything here is counted, and nothing is timed.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result};
use rayon::prelude::*;
use serde_json::Value;
use xshell::cmd;

use super::families::{Dice, FAMILIES};
use super::{Bench, figure};
use crate::setup;

const SEEDS: u64 = 270;
/// A case that takes more of the processor than this has failed. None takes a fifth of it with all heuristics.
const MOST_SECONDS: &str = "--cpu=5";
/// Voxels across the core whose instructions are counted.
const ACROSS: usize = 14;

pub fn switch_off_each(bench @ Bench { shell, binary, folder }: &Bench) -> Result<()> {
    setup::provide(shell, "Valgrind", &["valgrind"], || setup::has(shell, "valgrind"))?;
    let mut cases = shell.read_dir("tests/hard")?;
    for seed in 0..SEEDS {
        cases.push(folder.join(format!("seed-{seed}.toml")));
        shell.write_file(&cases[cases.len() - 1], FAMILIES[seed as usize % FAMILIES.len()](&mut Dice::new(seed)))?;
    }
    let names = cmd!(shell, "{binary} heuristics").read()?;
    let switches: Vec<Vec<&str>> =
        [vec![]].into_iter().chain(names.lines().map(|name| vec!["--without", name])).collect();
    let floods: Vec<Command> =
        (0..switches.len()).map(|k| bench.flood_command(ACROSS, 50.0, [1, 1], &[], &format!("flood-{k}"))).collect();
    let counts: Vec<f64> =
        floods.par_iter().zip(&switches).map(|(flood, switch)| instructions(flood, switch)).collect::<Result<_>>()?;
    let campaign =
        |switch: &[&str]| -> Vec<_> { cases.par_iter().map(|case| iterations(binary, folder, case, switch)).collect() };
    let with_all = campaign(&[]);
    let left_out: Vec<String> =
        cases.iter().zip(&with_all).filter(|each| each.1.is_none()).map(|each| name_of(each.0)).collect();
    println!("Left out, as they fail with all heuristics: {left_out:?}");

    println!(
        "Without: the flood's instructions; Newton iterations of {} cases, on average and at worst; failures",
        cases.len() - left_out.len()
    );
    for (switch, count) in switches.iter().zip(&counts).skip(1) {
        let (mut ratios, mut failures) = (Vec::new(), Vec::new());
        for ((case, before), now) in cases.iter().zip(&with_all).zip(campaign(switch)) {
            match (before, now) {
                (Some(before), Some(now)) => ratios.push((now / before, name_of(case))),
                (Some(_), None) => failures.push(name_of(case)),
                (None, _) => {}
            }
        }
        let mean = (ratios.iter().map(|(ratio, _)| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
        let (worst, case) = ratios.iter().max_by(|a, b| a.0.total_cmp(&b.0)).context("every case fails")?;
        println!("{}: {:.2}; {mean:.2}, and {worst:.1} in {case}; {failures:?}", switch[1], count / counts[0]);
    }
    Ok(())
}

fn name_of(case: &Path) -> String {
    case.file_stem().unwrap_or_default().to_string_lossy().into()
}

fn instructions(flood: &Command, switch: &[&str]) -> Result<f64> {
    let mut command = Command::new("valgrind");
    command.args(["--tool=cachegrind", "--cache-sim=no", "--cachegrind-out-file=/dev/null"]);
    let ended = command.arg(flood.get_program()).args(flood.get_args()).args(switch).output()?;
    let log = String::from_utf8_lossy(&ended.stderr);
    let count = log.rsplit_once("refs:").filter(|_| ended.status.success()).with_context(|| log.to_string())?.1;
    Ok(count.trim().replace(',', "").parse()?)
}

/// A case's Newton iterations, or none if it fails.
fn iterations(binary: &Path, folder: &Path, case: &Path, switch: &[&str]) -> Option<f64> {
    let out: PathBuf = folder.join(name_of(case));
    let mut command = Command::new("prlimit");
    command.arg(MOST_SECONDS).arg(binary).arg("run").arg(case).arg("--out").arg(&out).args(switch);
    command.args(["--threads", "1", "--set", "output.formats=[]"]).stdout(Stdio::null()).stderr(Stdio::null());
    command.status().ok().filter(|status| status.success())?;
    let summary: Value = serde_json::from_slice(&std::fs::read(out.join("summary.json")).ok()?).ok()?;
    Some(figure(&summary, "newton_iterations"))
}
