//! Strong and weak scaling, by the paper's protocol: fixed steps and iterations, from a developed flood.

use std::process::{Command, Stdio};

use permeate_core::Error;
use permeate_core::ErrorKind;

use super::probe::{EFFORT, Measurement, STEP};
use super::sheet::{Sheet, Table, chart};
use crate::cli::Protocol;
use crate::failure::{Failure, failed};
use crate::report::chart::Line;

/// A common cluster network: seconds a message, and bytes a second.
const LATENCY: f64 = 2e-6;
const BANDWIDTH: f64 = 1e10;
const PROJECTED_RANKS: [f64; 2] = [64.0, 1024.0];
const FULL_CORE: f64 = 1.17e6;

const MEASURED: &[&str] = &[
    "ranks",
    "cells",
    "s a step",
    "speed-up",
    "efficiency",
    "Newton",
    "linear",
    "messages",
    "reductions",
    "kB sent",
    "MB a rank",
];

pub fn study(ranks: &[u32], across: u32, protocol: Protocol) -> Result<Sheet, Failure> {
    let mut ranks = ranks.to_vec();
    ranks.sort_unstable();
    ranks.dedup();
    let most = ranks[ranks.len() - 1];
    if most > 1 && !cfg!(feature = "mpi") {
        let error = Error::new("the scaling study runs on several ranks, but permeate was built without MPI");
        return Err(error.with_help("build it with `--features mpi`").into());
    }
    let strong = ranks.iter().map(|&count| measure(count, across, protocol)).collect::<Result<Vec<_>, _>>()?;
    // The meshes grow up to the strong series' own, so the last run serves both.
    let smaller = |&count: &u32| {
        measure(
            count,
            (f64::from(across) * (f64::from(count) / f64::from(most)).cbrt()).round().max(2.0) as u32,
            protocol,
        )
    };
    let weak = ranks[..ranks.len() - 1].iter().map(smaller).collect::<Result<Vec<_>, _>>()?;
    let first = &strong[0];
    let last = &strong[strong.len() - 1];

    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    // A scheduler's allocation reaches beyond this machine.
    let cores = std::env::var("SLURM_NTASKS").ok().and_then(|tasks| tasks.parse().ok()).unwrap_or(cores) as f64;
    let projection = (strong.len() > 1).then(|| project(first, last));
    let weak =
        tabulate("weak", "Weak scaling: about the same cells on each rank", weak.iter().chain([last]).collect(), cores);
    let strong = tabulate("strong", "Strong scaling: one mesh", strong.iter().collect(), cores);
    let both = |column: &str| vec![strong.line("strong", 0, column), weak.line("weak", 1, column)];
    let ideal = Line::reference("ideal", ranks.iter().map(|&n| f64::from(n)).filter(|&n| n <= cores).map(|n| (n, n)));
    let charts = vec![
        chart("Speed-up", ["ranks", "speed-up"], false, vec![strong.line("strong", 0, "speed-up"), ideal]),
        chart("Efficiency", ["ranks", "share of the ideal"], false, both("efficiency")),
        chart("Linear iterations while the flood develops", ["ranks", "iterations"], false, both("linear")),
        chart("Sent by the busiest rank in a step", ["ranks", "kB"], false, both("kB sent")),
        chart("Memory of the largest rank", ["ranks", "MB"], true, both("MB a rank")),
    ];
    let notes = vec![
        format!(
            "The core floods for {} s with its own steps, which gives the Newton and linear iterations.",
            protocol.develop
        ),
        format!(
            "Then {} steps of {STEP} s are timed, each of {} Newton times {} linear iterations; the median counts.",
            protocol.steps, EFFORT[0], EFFORT[1]
        ),
        format!(
            "Traffic is the busiest rank's in one such step. Times on more than the {cores} cores here are left out."
        ),
    ];
    Ok(Sheet { title: "Scaling", notes, tables: [strong, weak].into_iter().chain(projection).collect(), charts })
}

/// Open MPI must be told that it may run as root, or start more ranks than there are cores. As options, MPICH would refuse these.
const PERMISSIONS: [(&str, &str); 4] = [
    ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
    ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
    ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
    ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
];

fn measure(ranks: u32, across: u32, protocol: Protocol) -> Result<Measurement, Failure> {
    eprintln!("{ranks} rank(s), {across} voxels across");
    let own = std::env::current_exe().map_err(failed(ErrorKind::System))?;
    let mut command = Command::new(if ranks == 1 { own.as_os_str() } else { "mpirun".as_ref() });
    if ranks > 1 {
        command.envs(PERMISSIONS).args(["-n", &ranks.to_string()]).arg(&own);
    }
    command
        .args(format!("scaling-probe {across} --develop {} --steps {}", protocol.develop, protocol.steps).split(' '));
    let unstarted = |cause| {
        Error::new(format!("cannot start mpirun: {cause}"))
            .with_help("put the mpirun of the MPI that permeate was built with on the PATH")
            .with_kind(ErrorKind::System)
    };
    let output = command.stdin(Stdio::null()).stderr(Stdio::inherit()).output().map_err(unstarted)?;
    let last_line = output.stdout.trim_ascii().rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
    serde_json::from_slice(last_line)
        .map_err(|_| failed(ErrorKind::System)(format!("the run on {ranks} rank(s) failed, as it says above")))
}

fn tabulate(name: &'static str, caption: &str, runs: Vec<&Measurement>, cores: f64) -> Table {
    let seconds = |run: &Measurement| if run.ranks <= cores { run.seconds_a_step } else { f64::NAN };
    let row = |run: &&Measurement| {
        let speed_up = runs[0].ranks * (run.cells / seconds(run)) / (runs[0].cells / seconds(runs[0]));
        let effort = [run.newton_iterations, run.linear_iterations, run.messages, run.reductions];
        [
            &[run.ranks, run.cells, seconds(run), speed_up, speed_up / run.ranks][..],
            &effort,
            &[run.bytes / 1e3, run.memory / 1e6],
        ]
        .concat()
    };
    Table { name, caption: caption.into(), columns: MEASURED, rows: runs.iter().map(row).collect() }
}

/// Computing divides evenly, and nothing overlaps. Iterations keep their growth with the logarithm of
/// the ranks, messages rise to a block's six neighbours, and bytes go with a rank's surface.
fn project(first: &Measurement, last: &Measurement) -> Table {
    let work = first.seconds_a_step * first.ranks * FULL_CORE / first.cells;
    let growth = (last.linear_iterations / first.linear_iterations - 1.0).max(0.0) / (last.ranks / first.ranks).log2();
    let more_neighbours = (6.0 / last.ranks.log2().ceil()).max(1.0);
    let share = |run: &Measurement| run.cells / run.ranks;
    let memory_share = first.memory - last.memory;
    let row = |ranks: f64| {
        let cells = FULL_CORE / ranks;
        let iterations = 1.0 + growth * (ranks / first.ranks).log2().max(0.0);
        let bytes = last.bytes * more_neighbours * (cells / share(last)).powf(2.0 / 3.0);
        let waits = LATENCY * (last.messages * more_neighbours + last.reductions * ranks.log2());
        let speed_up = work / (iterations * (work / ranks + waits + bytes / BANDWIDTH));
        let memory = last.memory + memory_share * (cells - share(last)) / (share(first) - share(last));
        vec![ranks, cells.round(), speed_up, speed_up / ranks, iterations, bytes / 1e3, memory / 1e6]
    };
    Table {
        name: "projection",
        caption: "A projection, not a measurement: 1.17 million cells, on a network of 2 µs and 10 GB/s".into(),
        columns: &["ranks", "cells a rank", "speed-up", "efficiency", "growth of iterations", "kB sent", "MB a rank"],
        rows: PROJECTED_RANKS.map(row).into(),
    }
}
