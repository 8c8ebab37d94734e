//! The measurements of `docs/performance.md`. Runs that are compared take turns, as a machine's pace drifts.

mod deck;
#[path = "../../../tests/families/mod.rs"]
mod families;
mod fit;
mod flow;
mod heuristics;
mod imported;

use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Result, ensure};
use clap::ValueEnum;
use serde_json::Value;
use xshell::{Shell, cmd};

use crate::{native, python, setup, web};

const ROUNDS: usize = 5;
/// For runs of hundreds of thousands of cells.
const LONG_ROUNDS: usize = 3;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Part {
    /// Against OPM Flow
    Race,
    /// Cost against the number of cells
    Growth,
    /// Bytes a cell, and the kernels' share of the memory bandwidth, on the full core
    Memory,
    /// Two threads, and two ranks, against one
    Parallel,
    /// Tetrahedra against voxels, and the share of their memory that a rank holds
    Imported,
    /// What the solver loses without each of its heuristics
    Heuristics,
    /// Speed and size in Chromium
    Browser,
    /// A fit against a run of its case, natively and in Chromium
    Fit,
    /// What Python adds to a run, and what a sweep gains from a second core
    Python,
    /// The Eclipse deck given with --case, against OPM Flow
    Deck,
}

struct Bench<'a> {
    shell: &'a Shell,
    binary: PathBuf,
    folder: PathBuf,
}

pub fn run(shell: &Shell, parts: &[Part], case: Option<PathBuf>, step: f64) -> Result<()> {
    let bench = Bench {
        shell,
        binary: native::build(shell, true)?,
        folder: shell.create_dir(crate::target_folder().join("bench"))?,
    };
    for part in if parts.is_empty() { Part::value_variants() } else { parts } {
        match part {
            Part::Race => flow::race(&bench)?,
            Part::Growth => bench.growth()?,
            Part::Memory => bench.memory()?,
            Part::Parallel => bench.parallel()?,
            Part::Imported => imported::against_voxels(&bench)?,
            Part::Heuristics => heuristics::switch_off_each(&bench)?,
            Part::Fit => fit::against_runs(&bench, case.as_deref())?,
            Part::Deck => deck::race(&bench, case.as_deref(), step)?,
            Part::Python => shell.cmd(python::install(shell, "python")?).args(["-P", "python/bench.py"]).run()?,
            Part::Browser => {
                setup::chromium(shell)?;
                web::build(shell, false)?;
                cmd!(shell, "node web/test/bench.js").env("PERMEATE", &bench.binary).run()?;
            }
        }
    }
    Ok(())
}

fn figure(summary: &Value, key: &str) -> f64 {
    summary[key].as_f64().unwrap_or(f64::NAN)
}

/// The median, and the range.
fn spread(values: impl IntoIterator<Item = f64>) -> String {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    let median = values[values.len() / 2];
    // Three significant digits.
    let decimals = (2.0 - median.log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{median:.decimals$} ({:.decimals$} to {:.decimals$})", values[0], values[values.len() - 1])
}

/// Voxels along a core with so many across.
fn along(across: usize) -> usize {
    (across * 183 + 45) / 90
}

impl Bench<'_> {
    fn flood_command(
        &self,
        across: usize,
        hours: f64,
        [ranks, threads]: [u32; 2],
        overrides: &[&str],
        out: &str,
    ) -> Command {
        let own = [
            format!("mesh.cells=[{across},{across},{}]", along(across)),
            format!("time={{end='{hours} h',initial_step=10,max_step=500,tolerance=1}}"),
            "output.formats=npy".into(),
        ];
        let mut command = native::launcher(&self.binary, ranks);
        command.args(["run", "core-flood", "--threads", &threads.to_string(), "--out"]).arg(self.folder.join(out));
        command.args(own.iter().map(String::as_str).chain(overrides.iter().copied()).flat_map(|set| ["--set", set]));
        command
    }

    /// Runs the core flood. Gives its summary, with the seconds of the whole command added.
    fn flood(&self, across: usize, hours: f64, width: [u32; 2], overrides: &[&str]) -> Result<Value> {
        let (out, started) = (self.folder.join("out"), Instant::now());
        let ended = self.flood_command(across, hours, width, overrides, "out").output()?;
        ensure!(ended.status.success(), "{}", String::from_utf8_lossy(&ended.stderr));
        let mut summary: Value = serde_json::from_slice(&std::fs::read(out.join("summary.json"))?)?;
        summary["seconds"] = started.elapsed().as_secs_f64().into();
        Ok(summary)
    }

    fn growth(&self) -> Result<()> {
        let mut runs = [Vec::new(), Vec::new()];
        for _ in 0..LONG_ROUNDS {
            for (runs, across) in runs.iter_mut().zip([30, 65]) {
                let summary = self.flood(across, 3.0, [1, 1], &[])?;
                runs.push(
                    ["cells", "newton_iterations", "linear_iterations", "seconds"].map(|key| figure(&summary, key)),
                );
            }
        }
        for runs in runs {
            let [cells, newton, linear, _] = runs[0];
            println!(
                "{cells} cells, 3 h: {} ns a cell and Newton iteration, {:.2} linear iterations a solve, {newton} Newton",
                spread(runs.iter().map(|[.., seconds]| 1e9 * seconds / cells / newton)),
                linear / newton
            );
        }
        Ok(())
    }

    fn memory(&self) -> Result<()> {
        let bytes_a_cell = |_| {
            let summary = self.flood(90, 0.01, [1, 1], &["output.formats=vtk"])?;
            Ok(figure(&summary, "peak_memory_bytes") / figure(&summary, "cells"))
        };
        let bytes: Vec<f64> = (0..LONG_ROUNDS).map(bytes_a_cell).collect::<Result<_>>()?;
        println!("The full core holds {} bytes a cell", spread(bytes));
        Ok(self.shell.cmd(&self.binary).args(["bandwidth-probe", "90"]).quiet().run()?)
    }

    fn parallel(&self) -> Result<()> {
        let mut gains = [Vec::new(), Vec::new(), Vec::new()];
        let seconds = |width| self.flood(45, 50.0, width, &[]).map(|summary| figure(&summary, "seconds"));
        for _ in 0..ROUNDS {
            let [threads, alone, ranks] = [seconds([1, 2])?, seconds([1, 1])?, seconds([2, 1])?];
            // What the machine allows: two runs that share nothing but its caches and memory.
            let mut rival = self
                .flood_command(45, 50.0, [1, 1], &[], "rival")
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()?;
            let beside = seconds([1, 1]);
            rival.wait()?;
            gains.iter_mut().zip([threads, ranks, 0.5 * beside?]).for_each(|(gains, time)| gains.push(alone / time));
        }
        for (name, gains) in ["threads", "ranks", "separate runs at once"].into_iter().zip(gains) {
            println!("Two {name} against one, 45 across, 50 h: {} times as fast", spread(gains));
        }
        Ok(())
    }
}
