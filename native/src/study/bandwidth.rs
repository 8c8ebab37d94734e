//! How near the linear solver's kernels come to the speed of memory, on one thread.

use std::hint::black_box;
use std::time::Instant;

use permeate_core::Simulation;

use crate::console::say;
use crate::failure::Failure;
use crate::world::World;

const ROUNDS: usize = 7;
/// Far more than any cache.
const STREAMED_VALUES: usize = 32 << 20;

pub fn probe(world: &World, across: u32) -> Result<(), Failure> {
    let mut simulation = Simulation::with_host(&super::core_flood(across, 10.0, &[])?, &world.host())?;
    super::finish(&mut simulation, |_| ())?;
    let source = vec![1.0_f64; STREAMED_VALUES];
    let mut target = vec![2.0; STREAMED_VALUES];
    // STREAM's copy, which runs in the system's library whatever this crate's optimisation; then the two kernels.
    let mut rates = [[0.0; ROUNDS]; 3];
    for round in 0..ROUNDS {
        for (kernel, rates) in rates.iter_mut().enumerate() {
            let started = Instant::now();
            let bytes = if kernel == 0 {
                black_box(&mut target).copy_from_slice(&source);
                16 * STREAMED_VALUES
            } else {
                simulation.run_kernel(kernel == 2)
            };
            rates[round] = bytes as f64 / started.elapsed().as_secs_f64() / 1e9;
        }
    }
    let [stream, product, preconditioner] = rates.map(|mut rates| {
        rates.sort_by(f64::total_cmp);
        rates[ROUNDS / 2]
    });
    say(&format!("Memory streams at {stream:.1} GB/s"));
    for (name, rate) in [("The matrix product", product), ("The preconditioner", preconditioner)] {
        say(&format!("{name} moves {rate:.1} GB/s, which is {:.0} % of that", 100.0 * rate / stream));
    }
    Ok(())
}
