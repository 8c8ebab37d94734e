//! Counts of steps and iterations, which catch a slowdown without a timer.

use crate::harness::simulate;

#[test]
fn iteration_counts() {
    let line = |(name, _): &(&str, &str)| {
        let summary = simulate(name, &[]).summary();
        let (steps, rejected) = (summary.steps, summary.rejected_steps);
        format!(
            "{name}: {steps} steps, {rejected} rejected, {} Newton, {} linear\n",
            summary.newton_iterations, summary.linear_iterations
        )
    };
    let cases = permeate_core::BUILTIN_CASES.iter().filter(|(name, _)| *name != "core-flood");
    insta::assert_snapshot!(cases.map(line).collect::<String>());
}
