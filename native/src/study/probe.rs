//! One measurement of the scaling study, which every rank of a job takes part in.

use std::time::Instant;

use permeate_core::parallel::Reduction;
use permeate_core::{ErrorKind, Simulation};
use serde::{Deserialize, Serialize};

use crate::cli::ProbeArguments;
use crate::console::say;
use crate::failure::{Failure, failed};
use crate::world::{World, traffic};

/// The paper's step and Newton iterations. It fixed 20 linear iterations of ILU; multigrid needs 4.
pub const STEP: f64 = 5.0;
pub const EFFORT: [u32; 2] = [2, 4];

/// What differs between ranks is the largest, and traffic is for one timed step.
#[derive(Serialize, Deserialize)]
pub struct Measurement {
    pub ranks: f64,
    pub cells: f64,
    /// While the flood developed, with its own steps and to the usual tolerance.
    pub newton_iterations: f64,
    pub linear_iterations: f64,
    pub seconds_a_step: f64,
    pub messages: f64,
    pub reductions: f64,
    pub bytes: f64,
    pub memory: f64,
}

pub fn probe(world: &World, ProbeArguments { across, protocol }: &ProbeArguments) -> Result<(), Failure> {
    let mut simulation =
        Simulation::with_host(&super::core_flood(*across, protocol.develop.into(), &[])?, &world.host())?;
    super::finish(&mut simulation, |_| ())?;
    let developed = simulation.summary();
    traffic::take();
    let mut times = Vec::from_iter((0..protocol.steps).map(|_| {
        let started = Instant::now();
        simulation.step_with_fixed_effort(STEP, EFFORT);
        started.elapsed().as_secs_f64()
    }));
    times.sort_by(f64::total_cmp);
    let [messages, reductions, bytes] = traffic::take().map(|count| count as f64 / f64::from(protocol.steps));
    let mut largest = [times[times.len() / 2], messages, reductions, bytes, traffic::peak_memory() as f64];
    world.communicator().all_reduce(&mut largest, Reduction::Max);
    let [seconds_a_step, messages, reductions, bytes, memory] = largest;
    let measurement = Measurement {
        ranks: developed.ranks as f64,
        cells: developed.cells as f64,
        newton_iterations: developed.newton_iterations as f64,
        linear_iterations: developed.linear_iterations as f64,
        seconds_a_step,
        messages,
        reductions,
        bytes,
        memory,
    };
    if world.is_root() {
        say(&serde_json::to_string(&measurement).map_err(failed(ErrorKind::System))?);
    }
    Ok(())
}
