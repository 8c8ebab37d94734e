//! An Eclipse deck, beside OPM Flow.

use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use serde_json::Value;
use xshell::{Cmd, cmd};

use super::{Bench, ROUNDS, figure, spread};

/// A larger deck runs once, and without the peer.
const MOST_RACED_CELLS: f64 = 2e5;

fn seconds(command: Cmd) -> Result<f64> {
    let started = Instant::now();
    command.quiet().ignore_stdout().ignore_stderr().run()?;
    Ok(started.elapsed().as_secs_f64())
}

pub fn race(Bench { shell, binary, folder }: &Bench, deck: Option<&Path>, days: f64) -> Result<()> {
    let Some(deck) = deck.filter(|deck| deck.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("data")))
    else {
        println!("To race a deck, give its .DATA file with --case");
        return Ok(());
    };
    let (deck, imported, out) = (std::path::absolute(deck)?, folder.join("deck"), folder.join("out"));
    let (own_step, their_step) = (format!("time.max_step={days} d"), format!("--solver-max-time-step-in-days={days}"));
    let [mut ours, mut theirs, mut ratios] = [const { Vec::new() }; 3];
    for _ in 0..ROUNDS {
        shell.remove_path(&imported)?;
        let run = cmd!(
            shell,
            "{binary} run {imported}/case.toml --out {out} --threads 1 --set {own_step} --set time.tolerance=1 --set output.formats=[]"
        );
        let own = seconds(cmd!(shell, "{binary} import {deck} --out {imported}"))? + seconds(run)?;
        let summary: Value = serde_json::from_slice(&std::fs::read(out.join("summary.json"))?)?;
        let [cells, newton, linear, bytes] =
            ["cells", "newton_iterations", "linear_iterations", "peak_memory_bytes"].map(|key| figure(&summary, key));
        println!(
            "{cells} cells: {own:.1} s, {newton} Newton and {linear} linear iterations, {:.0} bytes a cell",
            bytes / cells
        );
        if cells > MOST_RACED_CELLS {
            return Ok(());
        }
        let options = super::flow::OPTIONS.split(' ');
        let peer = seconds(cmd!(shell, "flow {deck} --output-dir={folder}/flow {their_step} {options...}"))?;
        ours.push(own);
        theirs.push(peer);
        ratios.push(peer / own);
    }
    println!("{} s, against OPM Flow's {} s: {} times as fast", spread(ours), spread(theirs), spread(ratios));
    Ok(())
}
