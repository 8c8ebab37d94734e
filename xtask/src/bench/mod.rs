//! The measurements of `docs/performance.md`. Runs that are compared take turns, as a machine's pace drifts.

mod deck;
mod fit;
mod flow;

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, ensure};
use clap::ValueEnum;
use serde_json::Value;
use xshell::{Shell, cmd};

use crate::{native, setup, web};

const ROUNDS: usize = 5;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Part {
    /// Against OPM Flow, where it is installed
    Race,
    /// Cost against the number of cells
    Growth,
    /// Bytes a cell, and the kernels' share of the memory bandwidth, on the full core
    Memory,
    /// Two threads, and two ranks, against one
    Parallel,
    /// Speed and size in Chromium
    Browser,
    /// A fit against a run of its case, natively and in Chromium
    Fit,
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
            Part::Fit => fit::against_runs(&bench, case.as_deref())?,
            Part::Deck => deck::race(&bench, case.as_deref(), step)?,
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
fn spread(mut values: Vec<f64>) -> String {
    values.sort_by(f64::total_cmp);
    format!("{:.2} ({:.2} to {:.2})", values[values.len() / 2], values[0], values[values.len() - 1])
}

/// Voxels along a core with so many across.
fn along(across: usize) -> usize {
    (across * 183 + 45) / 90
}

impl Bench<'_> {
    /// Runs the core flood. Gives its summary, with the seconds of the whole command added.
    fn flood(&self, across: usize, hours: f64, [ranks, threads]: [u32; 2], overrides: &[&str]) -> Result<Value> {
        let own = [
            format!("mesh.cells=[{across},{across},{}]", along(across)),
            format!("time={{end='{hours} h',initial_step=10,max_step=500}}"),
            "output.formats=npy".into(),
        ];
        let mut command = native::launcher(self.shell, &self.binary, ranks);
        let out = self.folder.join("out");
        let started = Instant::now();
        command.args(["run", "core-flood", "--threads", &threads.to_string(), "--out"]).arg(&out);
        let ended = command
            .args(own.iter().map(String::as_str).chain(overrides.iter().copied()).flat_map(|set| ["--set", set]))
            .output()?;
        ensure!(ended.status.success(), "{}", String::from_utf8_lossy(&ended.stderr));
        let mut summary: Value = serde_json::from_slice(&std::fs::read(out.join("summary.json"))?)?;
        summary["seconds"] = started.elapsed().as_secs_f64().into();
        Ok(summary)
    }

    fn growth(&self) -> Result<()> {
        // The small core runs before and after the large one.
        for across in [30, 65, 30] {
            let summary = self.flood(across, 3.0, [1, 1], &[])?;
            let [cells, newton, linear, seconds] =
                ["cells", "newton_iterations", "linear_iterations", "seconds"].map(|key| figure(&summary, key));
            println!(
                "{cells} cells, 3 h: {:.0} ns a cell and Newton iteration, {:.2} linear iterations a solve, {newton} Newton",
                1e9 * seconds / cells / newton,
                linear / newton
            );
        }
        Ok(())
    }

    fn memory(&self) -> Result<()> {
        let summary = self.flood(90, 0.01, [1, 1], &["output.formats=vtk"])?;
        println!(
            "The full core holds {:.0} bytes a cell",
            figure(&summary, "peak_memory_bytes") / figure(&summary, "cells")
        );
        Ok(self.shell.cmd(&self.binary).args(["bandwidth-probe", "90"]).quiet().run()?)
    }

    fn parallel(&self) -> Result<()> {
        let mut gains = [Vec::new(), Vec::new()];
        for _ in 0..ROUNDS {
            let [threads, alone, ranks] = [[1, 2], [1, 1], [2, 1]]
                .map(|width| self.flood(45, 3.0, width, &[]).map(|summary| figure(&summary, "seconds")));
            let alone = alone?;
            gains[0].push(alone / threads?);
            gains[1].push(alone / ranks?);
        }
        for (name, gains) in ["threads", "ranks"].into_iter().zip(gains) {
            println!("Two {name} against one, 45 across, 3 h: {} times as fast", spread(gains));
        }
        Ok(())
    }
}
