//! Seeded cases from families that users bring, at the default settings. Each must end without
//! crawling, and near where it ends at tight tolerances.
//!
//! `PERMEATE_SEEDS=0..800` runs other seeds than the few that every test run has. `PERMEATE_FAMILY=8` gives them
//! all to one family, here that with wells.

use std::fmt::Write;

use permeate_core::{Case, Simulation};

use crate::families::{Dice, FAMILIES};

const DEFAULT_SEEDS: &str = "0..34";
const MAX_NEWTON_ITERATIONS: u64 = 12_000;
/// The mean difference in saturation from the tight run.
const MAX_DIFFERENCE: f64 = 0.005;
const TIGHT: [&str; 2] = ["solver.tolerance=1e-7", "time.tolerance=5e-5"];

/// Gives every saturation at the end.
fn run(text: &str, overrides: &[&str], max_iterations: u64) -> Result<Vec<f64>, String> {
    let case = Case::parse_with("case", text, overrides).map_err(|error| error.to_string())?;
    let (mut simulation, mut iterations) = (Simulation::new(&case).map_err(|error| error.to_string())?, 0);
    while !simulation.is_finished() {
        iterations += u64::from(simulation.step().map_err(|error| error.to_string())?.newton_iterations);
        if iterations > max_iterations {
            return Err(format!("it crawls at t = {} s", simulation.time()));
        }
    }
    let summary = simulation.summary();
    let fields = simulation.state_fields().into_iter().skip(1).flat_map(|name| simulation.field(&name).unwrap());
    let saturations: Vec<f64> = fields.collect();
    let is_sound = summary.solver_error < 0.01 && summary.mass_error.iter().all(|(_, error)| *error < 1e-8);
    match is_sound && saturations.iter().all(|saturation| (0.0..=1.0).contains(saturation)) {
        true => Ok(saturations),
        false => Err(format!("solver error {}, mass error {:?}", summary.solver_error, summary.mass_error)),
    }
}

fn judge(text: &str) -> Result<(), String> {
    let default = run(text, &[], MAX_NEWTON_ITERATIONS)?;
    let tight =
        run(text, &TIGHT, 5 * MAX_NEWTON_ITERATIONS).map_err(|fault| format!("at tight tolerances, {fault}"))?;
    let difference = default.iter().zip(&tight).map(|(a, b)| (a - b).abs()).sum::<f64>() / tight.len() as f64;
    if difference < MAX_DIFFERENCE { Ok(()) } else { Err(format!("it differs from the tight run by {difference}")) }
}

#[test]
fn ordinary_cases_end_soon_and_accurately() {
    let seeds = std::env::var("PERMEATE_SEEDS").unwrap_or(DEFAULT_SEEDS.into());
    let (first, end) = seeds.split_once("..").expect("a range such as 0..800");
    let mut failures = String::new();
    for seed in first.parse().unwrap()..end.parse().unwrap() {
        let family = std::env::var("PERMEATE_FAMILY").map_or(seed as usize, |family| family.parse().unwrap());
        let text = FAMILIES[family % FAMILIES.len()](&mut Dice::new(seed));
        if let Err(fault) = judge(&text) {
            writeln!(failures, "# Seed {seed}: {fault}\n{text}\n").unwrap();
        }
    }
    assert!(failures.is_empty(), "{failures}");
}
