//! `permeate run`.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use permeate_core::{InputError, Simulation, Step, Summary};
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::cli::RunArguments;
use crate::console::{self, Progress, say, table};
use crate::failure::Failure;
use crate::input::{Loaded, load};
use crate::output::Output;
use crate::world::World;

pub fn run(world: &World, arguments: &RunArguments) -> Result<(), Failure> {
    let started = Instant::now();
    let Loaded { mut simulation, files } = load(world, &arguments.case, world.threaded_host(arguments.threads)?)?;
    let name = arguments.case.case.file_stem().unwrap_or("case".as_ref());
    let folder = arguments.out.clone().unwrap_or_else(|| Path::new("results").join(name));
    let stop = stop_on_signal();
    let output = match arguments.resume {
        true => Output::resume(world, &folder, &mut simulation, started)?,
        false => Output::create(world, &folder, &simulation, &files, started)?,
    };

    let mut progress = None;
    if world.is_root() {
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
    let show = |step: &Step| progress.iter_mut().for_each(|progress| progress.show(step));
    let (summary, ending) = drive(&mut simulation, output, &stop, show)?;
    drop(progress);
    if world.is_root() {
        print_closing(&summary, &folder);
    }
    ending
}

/// Steps until the end, a failure, or `stop`. Whatever was computed is then on disk.
pub fn drive(
    simulation: &mut Simulation,
    mut output: Output,
    stop: &AtomicBool,
    mut show: impl FnMut(&Step),
) -> Result<(Summary, Result<(), Failure>), Failure> {
    output.begin(simulation).map_err(Failure::Run)?;
    let mut trouble = None;
    let mut warned = simulation.warnings().len();
    while !simulation.is_finished() && trouble.is_none() {
        match simulation.step_unless(stop) {
            Ok(Some(step)) => {
                output.record(simulation, step.is_report).map_err(Failure::Run)?;
                show(&step);
                simulation.warnings()[warned..].iter().for_each(|warning| output.warn(warning));
                warned = simulation.warnings().len();
            }
            Ok(None) => {
                let error = InputError::new(format!("interrupted at t = {}", console::duration(simulation.time())));
                trouble = Some(error.with_help("add --resume to the same command to go on from there"));
            }
            Err(error) => {
                let help = format!("the last good state is saved as the last report; {}", error.help());
                trouble = Some(InputError::new(error.to_string()).with_help(help));
            }
        }
    }
    let told = trouble.as_ref().map(|error| format!("{}; {}", error.message(), error.help().unwrap_or_default()));
    let summary = output.finish(simulation, told.as_deref()).map_err(Failure::Run)?;
    Ok((summary, trouble.map(Failure::Run).map_or(Ok(()), Err)))
}

/// The first signal ends the run at its last finished step; a second Ctrl-C ends it at once.
fn stop_on_signal() -> Arc<AtomicBool> {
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
