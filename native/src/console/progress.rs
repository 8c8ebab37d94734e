//! A bar with the time left on a terminal, and plain lines in a log.

use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use permeate_core::{Figure, Step, fit};

use super::duration;

const TICKS: u64 = 1_000_000;
const QUIET: Duration = Duration::from_secs(30);

pub struct Progress {
    bar: Option<ProgressBar>,
    end: f64,
    /// When the last plain line was printed, and the share done by then.
    last_line: (Instant, f64),
}

impl Progress {
    pub fn new(start: f64, end: f64) -> Self {
        let style = ProgressStyle::with_template("{bar:28.cyan/blue} {percent:>3} %  {eta} left  {wide_msg}")
            .expect("a valid template");
        let bar = std::io::stderr()
            .is_terminal()
            .then(|| ProgressBar::new(TICKS).with_style(style).with_position((start / end * TICKS as f64) as u64));
        bar.iter().for_each(ProgressBar::reset_eta);
        Self { bar, end, last_line: (Instant::now(), start / end) }
    }

    pub fn show(&mut self, step: &Step) {
        let done = step.time / self.end;
        let (then, done_then) = self.last_line;
        let state =
            || format!("t = {}, dt = {}, {} Newton", duration(step.time), duration(step.dt), step.newton_iterations);
        if let Some(bar) = &self.bar {
            bar.set_message(state());
            bar.set_position((done * TICKS as f64) as u64);
        } else if (10.0 * done).floor() > (10.0 * done_then).floor() || then.elapsed() > QUIET {
            let left = then.elapsed().as_secs_f64() * (1.0 - done) / (done - done_then);
            let left = Duration::try_from_secs_f64(left.min(1e10)).unwrap_or_default();
            let _ = writeln!(std::io::stderr(), "{:>3.0} %  {}, {} left", 100.0 * done, state(), HumanDuration(left));
            self.last_line = (Instant::now(), done);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

/// A line that is rewritten on a terminal, and in a log one for each start that ends.
pub struct FitProgress {
    spinner: Option<ProgressBar>,
    /// When the last plain line was printed, and the starts that had ended by then.
    last_line: (Instant, usize),
}

impl FitProgress {
    pub fn new() -> Self {
        let spinner = std::io::stderr().is_terminal().then(ProgressBar::new_spinner);
        spinner.iter().for_each(|spinner| spinner.enable_steady_tick(Duration::from_millis(120)));
        Self { spinner, last_line: (Instant::now(), 0) }
    }

    pub fn show(&mut self, fit::Progress { misfit, runs, finished, starts, refinement }: fit::Progress, seconds: f64) {
        let cells = if refinement > 1 { format!(" on cells {refinement} times finer") } else { String::new() };
        let state = format!(
            "{finished} of {starts} starts, {runs} runs, {seconds:.2} s: the least misfit{cells} is {:.5}",
            Figure(misfit)
        );
        if let Some(spinner) = &self.spinner {
            spinner.set_message(state);
        } else if finished > self.last_line.1 || self.last_line.0.elapsed() > QUIET {
            let _ = writeln!(std::io::stderr(), "{state}");
            self.last_line = (Instant::now(), finished);
        }
    }
}

impl Drop for FitProgress {
    fn drop(&mut self) {
        self.spinner.iter().for_each(ProgressBar::finish_and_clear);
    }
}
