//! What the command prints. Results go to standard output; progress and errors to standard error.

mod progress;

use std::io::{self, Write};
use std::sync::OnceLock;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use permeate_core::{Error, ErrorKind, Figure, Summary};
use tabled::{builder::Builder, settings::Style};

pub use permeate_report::duration;
pub(crate) use progress::{FitProgress, Progress};

/// Why standard output could not be written.
static LOST_OUTPUT: OnceLock<io::Error> = OnceLock::new();

/// Unlike `println!`, it outlives a closed pipe or a full disk, so that a run does too.
pub fn say(text: &str) {
    note_outcome(writeln!(anstream::stdout(), "{}", printable(text)));
}

/// Of printing. A reader that closes its pipe has had all that it wants.
pub fn note_outcome(outcome: io::Result<()>) {
    if let Some(cause) = outcome.err().filter(|cause| cause.kind() != io::ErrorKind::BrokenPipe) {
        let _ = LOST_OUTPUT.set(cause);
    }
}

/// Fails if anything that was said has been lost.
pub fn check_output() -> Result<(), Error> {
    let lost = |cause| Error::new(format!("cannot write to standard output: {cause}")).with_kind(ErrorKind::System);
    LOST_OUTPUT.get().map(lost).map_or(Ok(()), Err)
}

/// A case's title or keys must not drive the terminal.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && !"\n\t".contains(c), "\u{fffd}")
}

pub fn print_error(error: &Error) {
    print_diagnostic(Level::ERROR, error);
}

pub fn print_warning(warning: &Error) {
    print_diagnostic(Level::WARNING, warning);
}

pub fn print_note(note: &str) {
    print_diagnostic(Level::NOTE, &Error::new(note));
}

fn print_diagnostic(level: Level, error: &Error) {
    let _ = writeln!(anstream::stderr(), "{}", diagnostic(&Renderer::styled(), level, error));
}

/// What the command would print of an error or a warning, without colours and without that word.
pub fn plain_text(error: &Error) -> String {
    diagnostic(&Renderer::plain(), Level::ERROR.no_name(), error)
}

fn diagnostic(renderer: &Renderer, level: Level, error: &Error) -> String {
    let snippet = error.place().map(|place| {
        // The renderer replaces only those of ASCII. This mark is as long as the others, so that the span holds.
        let text = place.text().replace(|c: char| c.is_control() && !c.is_ascii(), "¿");
        Snippet::source(text).path(printable(place.name())).annotation(AnnotationKind::Primary.span(place.span()))
    });
    let group = annotate_snippets::Group::with_title(level.primary_title(printable(error.message())))
        .elements(snippet)
        .elements(error.help().map(|help| Level::HELP.message(printable(help))));
    renderer.render(&[group])
}

/// Aligned columns. The first row is the heading.
pub fn table(rows: impl IntoIterator<Item = impl IntoIterator<Item = String>>) -> String {
    let table = Builder::from_iter(rows).build().with(Style::blank()).to_string();
    table.lines().map(str::trim_end).collect::<Vec<_>>().join("\n")
}

pub fn effort(summary: &Summary) -> String {
    format!(
        "{} steps ({} rejected), {} Newton and {} linear iterations",
        summary.steps, summary.rejected_steps, summary.newton_iterations, summary.linear_iterations
    )
}

/// Where the time went: a stage, its seconds and its share.
pub fn stages(summary: &Summary) -> Vec<[String; 3]> {
    let timings = &summary.timings;
    let solver = [
        ("assembly", timings.assembly),
        ("preconditioner set-up", timings.linear_setup),
        ("linear solves", timings.linear_solves),
        ("local solves", timings.local_solves),
        ("updates", timings.updates),
    ];
    let rest = (summary.wall_seconds - solver.iter().map(|(_, seconds)| seconds).sum::<f64>()).max(0.0);
    let stages = solver.into_iter().chain([("input and output", rest), ("total", summary.wall_seconds)]);
    stages
        .map(|(stage, seconds)| {
            [stage.into(), format!("{seconds:.2} s"), format!("{:.0} %", 100.0 * seconds / summary.wall_seconds)]
        })
        .collect()
}

/// The heading, then each phase's masses and error.
pub fn mass_balance(summary: &Summary) -> Vec<[String; 5]> {
    let heading = ["phase", "at the start, kg", "net inflow, kg", "at the end, kg", "mass error"].map(String::from);
    let rows = summary.mass.iter().zip(&summary.mass_error).map(|((phase, mass), (_, error))| {
        let [initial, inflow, present] = [mass.initial, mass.net_inflow, mass.present].map(|kg| Figure(kg).to_string());
        [phase.clone(), initial, inflow, present, format!("{:.2}", Figure(*error))]
    });
    [heading].into_iter().chain(rows).collect()
}

pub fn solver_error(summary: &Summary) -> String {
    format!("Solver error: at most {:.2} % of the flow in any step.", Figure(100.0 * summary.solver_error))
}
