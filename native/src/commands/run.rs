//! `permeate run`.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use permeate_core::{Error, Step, Summary};
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::cli::RunArguments;
use crate::console::{self, Progress, say, table};
use crate::driver::{Ending, drive};
use crate::failure::Failure;
use crate::input::{load_and_warn, print_notes};
use crate::output::Output;
use crate::world::World;

pub fn run(world: &World, arguments: &RunArguments) -> Result<(), Failure> {
    let started = Instant::now();
    let mut loaded = load_and_warn(world, &arguments.case, world.threaded_host(arguments.threads)?)?;
    let name = arguments.case.case.file_stem().unwrap_or("case".as_ref());
    let folder = arguments.out.clone().unwrap_or_else(|| Path::new("results").join(name));
    let stop = stop_on_signal();
    let output = Output::open(world, &folder, &mut loaded, arguments.resume, started)?;
    let mut simulation = loaded.simulation;
    arguments.without.iter().for_each(|heuristic| simulation.switch_off(heuristic));

    let mut progress = None;
    if world.is_root() {
        print_notes(&simulation);
        let Summary { title, cells, ranks, threads, .. } = simulation.summary();
        let title = if title.is_empty() { name.to_string_lossy().into() } else { title };
        let count = |number: u64, noun: &str| format!("{number} {noun}{}", if number == 1 { "" } else { "s" });
        let ranks = if ranks > 1 { format!("{ranks} ranks of ") } else { String::new() };
        let resumed = if arguments.resume {
            format!(", from t = {}", console::duration(simulation.time()))
        } else {
            String::new()
        };
        say(&format!("{title}: {} on {ranks}{}{resumed}", count(cells, "cell"), count(threads as u64, "thread")));
        progress = Some(Progress::new(simulation.time(), simulation.case().end_time()));
    }
    let mut show = |step: &Step, warnings: &[Error]| {
        progress.iter_mut().for_each(|progress| progress.show(step));
        warnings.iter().filter(|_| world.is_root()).for_each(console::print_warning);
    };
    let Ending { summary, trouble } = drive(&mut simulation, output, &stop, &mut show).map_err(Failure::Run)?;
    drop(progress);
    if world.is_root() {
        print_closing(&summary, &folder);
    }
    trouble.map(Failure::Run).map_or(Ok(()), Err)
}

/// The first signal ends the run at its last finished step; a second Ctrl-C ends it at once.
pub fn stop_on_signal() -> Arc<AtomicBool> {
    let stop = Arc::new(AtomicBool::new(false));
    // Where handlers cannot be set, signals keep their usual effect.
    let _ = signal_hook::flag::register_conditional_default(SIGINT, stop.clone());
    for signal in [SIGINT, SIGTERM] {
        let _ = signal_hook::flag::register(signal, stop.clone());
    }
    // mpirun passes this one on, and unlike the others does not follow it with a kill.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGUSR1, stop.clone());
    stop
}

fn print_closing(summary: &Summary, folder: &Path) {
    let heading = ["stage", "time", "share"].map(String::from);
    say(&format!(
        "\n{} at t = {}: {}\n",
        summary.status,
        console::duration(summary.end_time),
        console::effort(summary)
    ));
    say(&format!("{}\n", table(console::mass_balance(summary))));
    say(&format!("{}\n", console::solver_error(summary)));
    say(&format!("{}\n", table([heading].into_iter().chain(console::stages(summary)))));
    say(&format!("Results are in {}; start with {}", folder.display(), folder.join("report.html").display()));
}
