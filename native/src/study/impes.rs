//! The steps and the cost of both schemes on the core flood, as its voxels shrink.

use std::time::Instant;

use permeate_core::{Host, Simulation, Summary};

use super::sheet::{Sheet, Table, chart};
use super::{core_flood, finish};
use crate::failure::Failure;
use crate::report::chart::Line;

const END: f64 = 50.0 * 3600.0;
/// Where IMPES is sampled: the front is half way, has just left, and is long gone.
const SAMPLE_TIMES: [f64; 4] = [3600.0, 3.0 * 3600.0, 10.0 * 3600.0, 40.0 * 3600.0];
/// The coarsest core is run to the end by IMPES too, which tests the extrapolation.
const WHOLE_RUN_CELLS: u64 = 5000;
const PAPERS_COURANT: &str = "time.max_courant=0.75";
const SAMPLED_STEPS: usize = 30;

struct Comparison {
    implicit: Summary,
    /// Times and steps.
    implicit_steps: Vec<(f64, f64)>,
    /// Times, steps, and the seconds that a step takes.
    samples: Vec<[f64; 3]>,
    whole: Option<(Summary, Vec<(f64, f64)>)>,
}

fn run_whole(simulation: &mut Simulation) -> Result<Vec<(f64, f64)>, Failure> {
    let mut steps = Vec::new();
    finish(simulation, |step| steps.push((step.time, step.dt))).map(|()| steps)
}

/// IMPES takes over from the implicit run at each sample time, for a few steps.
fn sample(implicit: &Simulation, across: u32, host: &Host) -> Result<[f64; 3], Failure> {
    let mut explicit =
        Simulation::with_host(&core_flood(across, END, &["solver.scheme=impes", PAPERS_COURANT])?, host)?;
    let snapshot = implicit.snapshot();
    explicit.restore(&snapshot.common, |mesh, _| {
        let mut values = Vec::new();
        (0..mesh.cells()).for_each(|cell| snapshot.cell(cell, &mut values));
        Ok(values)
    })?;
    let mut timed = Vec::new();
    for _ in 0..SAMPLED_STEPS {
        let started = Instant::now();
        timed.push([explicit.step()?.dt, started.elapsed().as_secs_f64()]);
    }
    // The first steps find the limit, and the pressure.
    let mean =
        |k: usize| timed[SAMPLED_STEPS / 2..].iter().map(|step| step[k]).sum::<f64>() / (SAMPLED_STEPS / 2) as f64;
    Ok([implicit.time(), mean(0), mean(1)])
}

fn compare(across: u32, host: &Host) -> Result<Comparison, Failure> {
    eprintln!("{across} voxels across");
    let mut implicit = Simulation::with_host(&core_flood(across, END, &[])?, host)?;
    let mut implicit_steps = Vec::new();
    let mut samples = Vec::new();
    while !implicit.is_finished() {
        let step = implicit.step()?;
        implicit_steps.push((step.time, step.dt));
        if SAMPLE_TIMES.get(samples.len()).is_some_and(|&time| step.time >= time) {
            samples.push(sample(&implicit, across, host)?);
        }
    }
    let mut whole = None;
    if implicit.mesh().total_cells() <= WHOLE_RUN_CELLS {
        let mut explicit =
            Simulation::with_host(&core_flood(across, END, &["solver.scheme=impes", PAPERS_COURANT])?, host)?;
        whole = Some(run_whole(&mut explicit).map(|steps| (explicit.summary(), steps))?);
    }
    Ok(Comparison { implicit: implicit.summary(), implicit_steps, samples, whole })
}

impl Comparison {
    /// IMPES's steps and seconds, if each sample holds until half way to the next.
    fn extrapolated(&self) -> [f64; 2] {
        let edge = |k: usize| {
            self.samples
                .get(k)
                .map_or(END, |later| if k == 0 { 0.0 } else { later[0].midpoint(self.samples[k - 1][0]) })
        };
        let steps =
            self.samples.iter().enumerate().map(|(k, [_, dt, seconds])| ((edge(k + 1) - edge(k)) / dt, seconds));
        steps.fold([0.0; 2], |[count, total], (steps, seconds)| [count + steps, total + steps * seconds])
    }
}

pub fn study(resolutions: &[u32], host: &Host) -> Result<Sheet, Failure> {
    let runs = resolutions.iter().map(|&across| compare(across, host)).collect::<Result<Vec<_>, _>>()?;
    let row = |(&across, run): (&u32, &Comparison)| {
        let [steps, seconds] = run.extrapolated();
        let Summary { cells, steps: implicit, wall_seconds, .. } = &run.implicit;
        let [whole_steps, whole_seconds] =
            run.whole.as_ref().map_or([f64::NAN; 2], |(whole, _)| [whole.steps as f64, whole.wall_seconds]);
        let ratios = [steps / *implicit as f64, seconds / wall_seconds];
        vec![
            90.0 / f64::from(across),
            *cells as f64,
            END / *implicit as f64,
            END / steps,
            ratios[0],
            *wall_seconds,
            seconds,
            ratios[1],
            END / whole_steps,
            whole_seconds,
        ]
    };
    let table = Table {
        name: "cost",
        caption: "Mean steps in seconds of flood, and cost in seconds of computing".into(),
        columns: &[
            "voxel, mm",
            "cells",
            "implicit step",
            "IMPES step",
            "step ratio",
            "implicit cost",
            "IMPES cost",
            "cost ratio",
            "whole IMPES step",
            "whole IMPES cost",
        ],
        rows: resolutions.iter().zip(&runs).map(row).collect(),
    };
    let histories = |steps: &dyn Fn(&Comparison) -> Vec<(f64, f64)>| {
        let line = |(k, run)| {
            Line::new(
                format!("{} across", resolutions[k]),
                k,
                steps(run).into_iter().map(|(time, dt)| (time / 3600.0, dt)),
            )
        };
        runs.iter().enumerate().map(line).collect()
    };
    let sampled = |run: &Comparison| {
        run.whole
            .as_ref()
            .map_or_else(|| run.samples.iter().map(|&[time, dt, _]| (time, dt)).collect(), |(_, steps)| steps.clone())
    };
    let charts = vec![
        chart("Implicit steps", ["time, h", "step, s"], false, histories(&|run| run.implicit_steps.clone())),
        chart("Steps of IMPES", ["time, h", "step, s"], true, histories(&sampled)),
        chart(
            "Implicit over IMPES",
            ["voxel, mm", "times longer, and cheaper"],
            true,
            vec![table.line("step", 0, "step ratio"), table.line("cost", 1, "cost ratio")],
        ),
    ];
    let notes = vec![
        "The implicit scheme runs the whole 50 h, at a Courant number of at most 33 and steps of at most 500 s.".into(),
        format!(
            "IMPES keeps to Coats's limit and a Courant number of 0.75. It takes over for {SAMPLED_STEPS} steps at 1, 3, 10 and 40 h."
        ),
        format!(
            "Its step and cost are extrapolated from those samples. Up to {WHOLE_RUN_CELLS} cells, the last two columns measure a whole run."
        ),
    ];
    Ok(Sheet { title: "Implicit against IMPES", notes, tables: vec![table], charts })
}
