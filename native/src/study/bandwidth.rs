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
    let mut sums = vec![1.0; STREAMED_VALUES];
    let terms = [vec![2.0; STREAMED_VALUES], vec![3.0; STREAMED_VALUES]];
    // The best of several turns each: STREAM's triad, then the two kernels.
    let mut best = [0.0_f64; 3];
    for _ in 0..ROUNDS {
        for (kernel, best) in best.iter_mut().enumerate() {
            let started = Instant::now();
            let bytes = if kernel == 0 {
                black_box(&mut sums)
                    .iter_mut()
                    .zip(terms[0].iter().zip(&terms[1]))
                    .for_each(|(sum, (a, b))| *sum = a + 0.5 * b);
                24 * STREAMED_VALUES
            } else {
                simulation.run_kernel(kernel == 2)
            };
            *best = best.max(bytes as f64 / started.elapsed().as_secs_f64() / 1e9);
        }
    }
    say(&format!("Memory streams at {:.1} GB/s", best[0]));
    for (name, rate) in [("The matrix product", best[1]), ("The preconditioner", best[2])] {
        say(&format!("{name} moves {rate:.1} GB/s, which is {:.0} % of that", 100.0 * rate / best[0]));
    }
    Ok(())
}
