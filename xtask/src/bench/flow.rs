//! The same core flood in OPM Flow: the same voxels, rock, tables, boundaries and longest step.

use std::fmt::Write;
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use super::{Bench, along, figure};
use crate::{native, setup};

const ACROSS: usize = 30;
const BAR: f64 = 1013.5;
/// Its fastest linear solver for this case.
pub const OPTIONS: &str =
    "--linear-solver=cpr_trueimpes --cpr-reuse-setup=4 --cpr-reuse-interval=30 --threads-per-process=1";

/// Log-normal in millidarcies, from waves whose directions are spread by irrational steps.
fn permeability([x, y, z]: [usize; 3]) -> f64 {
    let wave = |k: f64| {
        let [a, b, c, phase] = [2.0, 3.0, 5.0, 7.0].map(|prime: f64| (k * prime.sqrt()).fract() - 0.5);
        (1.5 * (a * x as f64 + b * y as f64 + c * z as f64) + std::f64::consts::TAU * phase).cos()
    };
    1000.0 * ((1..=200).map(|k| wave(k.into())).sum::<f64>() / 10.0).exp()
}

/// Columns of Sw, krw, kro and pc in bar.
fn table() -> String {
    let row =
        |s: f64| format!("{s} {} {} {}\n", s * s, (1.0 - s).powi(2), if s == 0.0 { 0.015 } else { 1e-3 / s.sqrt() });
    format!("SWOF\n{}/\n", (0..=100).map(|k| row(f64::from(k) / 100.0)).collect::<String>())
}

/// Eclipse's I runs along the core, J along x, and K downwards. Flow's matrix is singular for a
/// wholly incompressible core, so its rock yields a little.
fn deck(hours: f64) -> Result<String> {
    let length = along(ACROSS);
    let cells = ACROSS * ACROSS * along(ACROSS);
    let mut active = String::new();
    let mut rock = String::new();
    for index in 0..cells {
        let voxel @ [x, y, _] = [index / length % ACROSS, ACROSS - 1 - index / length / ACROSS, index % length];
        writeln!(
            active,
            "{}",
            u8::from((2 * x + 1).abs_diff(ACROSS).pow(2) + (2 * y + 1).abs_diff(ACROSS).pow(2) <= ACROSS * ACROSS)
        )?;
        writeln!(rock, "{:.6e}", permeability(voxel))?;
    }
    let dx = 0.183 / length as f64;
    let dy = 0.09 / ACROSS as f64;
    let layer = length * ACROSS;
    let rate = -2.61396e-6 * 1000.0 * 86400.0;
    let days = hours / 24.0 + 1e-8;
    let table = table();
    Ok(format!(
        "RUNSPEC\nDIMENS\n{length} {ACROSS} {ACROSS} /\nOIL\nWATER\nMETRIC\nTABDIMS\n1 1 200 /\nEQLDIMS\n/\nSTART\n1 JAN 2020 /\nUNIFOUT\nFMTOUT\n\
         GRID\nMINPV\n1e-20 /\nDX\n{cells}*{dx} /\nDY\n{cells}*{dy} /\nDZ\n{cells}*{dy} /\nTOPS\n{layer}*0 /\nACTNUM\n{active}/\nPORO\n{cells}*0.2 /\n\
         PERMX\n{rock}/\nCOPY\nPERMX PERMY /\nPERMX PERMZ /\n/\n\
         PROPS\n{table}DENSITY\n800 1000 1 /\nPVTW\n{BAR} 1 0 1 0 /\nPVCDO\n{BAR} 1 0 2 0 /\nROCK\n{BAR} 1e-6 /\n\
         SOLUTION\nEQUIL\n0.045 {BAR} 1000 0 /\nBC\n1 1 1 {ACROSS} 1 {ACROSS} X- RATE WATER {rate} /\n{length} {length} 1 {ACROSS} 1 {ACROSS} X FREE /\n/\n\
         RPTRST\nBASIC=2 /\nSCHEDULE\nTSTEP\n{days} /\nEND\n"
    ))
}

/// Its seconds, its mean saturation at the end, and its counts of iterations.
fn run_flow(bench: &Bench, hours: f64, ranks: u32) -> Result<(f64, f64, String)> {
    std::fs::write(bench.folder.join("CORE.DATA"), deck(hours)?)?;
    let mut command = native::launcher(bench.shell, Path::new("flow"), ranks);
    let started = Instant::now();
    let steps = [
        format!("--initial-time-step-in-days={}", 10.0 / 86400.0),
        format!("--solver-max-time-step-in-days={}", 500.0 / 86400.0),
    ];
    let ended = command.current_dir(&bench.folder).arg("CORE.DATA").args(OPTIONS.split(' ')).args(steps).output()?;
    let seconds = started.elapsed().as_secs_f64();
    let log = String::from_utf8_lossy(&ended.stdout);
    ensure!(ended.status.success(), "{log}");
    let counts = ["Newton", "Linear"].map(|kind| {
        log.split_once(&format!("Overall {kind} Iterations:"))
            .and_then(|(_, rest)| rest.split_whitespace().next())
            .unwrap_or("?")
    });
    let restart = std::fs::read_to_string(bench.folder.join("CORE.FUNRST"))?;
    let water = restart
        .rsplit_once("'SWAT")
        .and_then(|(_, rest)| rest.split_once('\n'))
        .context("Flow wrote no saturations")?
        .1;
    let water: Vec<f64> = water.split_whitespace().map_while(|word| word.parse().ok()).collect();
    Ok((seconds, water.iter().sum::<f64>() / water.len() as f64, format!("{} Newton, {} linear", counts[0], counts[1])))
}

pub fn race(bench: &Bench) -> Result<()> {
    let version = setup::output(bench.shell, "flow", &["--version"]);
    println!(
        "{}",
        version
            .as_deref()
            .unwrap_or("OPM Flow is not installed (on Debian: libopm-simulators-bin), so permeate runs alone")
    );
    let voxels = (0..ACROSS * ACROSS * along(ACROSS))
        .map(|index| [index % ACROSS, index / ACROSS % ACROSS, index / ACROSS / ACROSS]);
    let [rock, curves] = ["rock.txt", "curves.inc"].map(|name| bench.folder.join(name));
    std::fs::write(&rock, voxels.map(|voxel| format!("{:.6e}\n", permeability(voxel))).collect::<String>())?;
    std::fs::write(&curves, table())?;
    let curve = |key: &str, more: &str| format!("phase.{key}={{model='table',file={curves:?},{more}}}");
    let overrides = [
        &format!("rock.permeability={{file={rock:?},unit='mD'}}"),
        &curve("water.relperm", "values='krw'"),
        &curve("oil.relperm", "values='krow',of='water'"),
        &curve("water.capillary", "values='pcow',unit='bar'"),
        "boundary.zmax.capillary_pressure.water=1500",
        "gravity=[0,-9.80665,0]",
    ];
    for (hours, ranks) in [(3.0, 1), (50.0, 1), (50.0, 2)] {
        let ours = bench.flood(ACROSS, hours, [ranks, 1], &overrides)?;
        let mass = &ours["mass"];
        let water = figure(&mass["water"], "present") / 1000.0;
        let oil = figure(&mass["oil"], "present") / 800.0;
        let seconds = figure(&ours, "seconds");
        let [newton, linear] = ["newton_iterations", "linear_iterations"].map(|key| figure(&ours, key));
        println!(
            "{hours} h on {ranks} rank(s)\n  permeate: {seconds:.1} s, {newton} Newton, {linear} linear, mean Sw {:.4}",
            water / (water + oil)
        );
        if version.is_some() {
            let (theirs, mean, counts) = run_flow(bench, hours, ranks)?;
            println!("  OPM Flow: {theirs:.1} s, {counts}, mean Sw {mean:.4}\n  {:.1} times as fast", theirs / seconds);
        }
    }
    Ok(())
}
