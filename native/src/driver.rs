//! The loop of a run: step, record, and leave everything on disk however it ends.

use std::sync::atomic::AtomicBool;

use permeate_core::{Error, ErrorKind, Simulation, Step, Summary};

use crate::console::duration;
use crate::output::Output;

pub struct Ending {
    pub summary: Summary,
    /// Why the run did not reach its end.
    pub trouble: Option<Error>,
}

/// Steps until the end, a failure, or `stop`, and shows each step with the warnings that it raised.
/// An error is a failure to write.
pub fn drive(
    simulation: &mut Simulation,
    mut output: Output,
    stop: &AtomicBool,
    show: &mut dyn FnMut(&Step, &[Error]),
) -> Result<Ending, Error> {
    output.begin(simulation)?;
    let mut trouble = None;
    while !simulation.is_finished() && trouble.is_none() {
        let warned = simulation.warnings().len();
        match simulation.step_unless(stop) {
            Ok(Some(step)) => {
                output.record(simulation, step.is_report)?;
                show(&step, &simulation.warnings()[warned..]);
            }
            Ok(None) => {
                let error = Error::new(format!("interrupted at t = {}", duration(simulation.time())));
                let help = "add --resume to the same command to go on from there";
                trouble = Some(error.with_help(help).with_kind(ErrorKind::Interrupted));
            }
            Err(error) => {
                let help = format!("the last good state is saved as the last report; {}", error.help());
                trouble = Some(error.to_error().with_help(help));
            }
        }
    }
    let summary = output.finish(simulation, trouble.as_ref().map(Error::sentence).as_deref())?;
    Ok(Ending { summary, trouble })
}
