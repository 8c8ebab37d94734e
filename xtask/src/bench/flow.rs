//! The same core flood in OPM Flow: the same voxels, rock, tables, boundaries and longest step.

use std::f64::consts::{SQRT_2, TAU};
use std::fmt::Write;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use super::{Bench, along, figure, spread};
use crate::setup;

/// Voxels across the core, and hours: the whole flood, and the passage of its front.
const RACES: [(usize, f64); 2] = [(20, 3.0), (30, 50.0)];
const SEEDS: [u64; 3] = [1, 2, 3];
const BAR: f64 = 1013.5;
/// Its fastest linear solver for this case.
pub const OPTIONS: &str =
    "--linear-solver=cpr_trueimpes --cpr-reuse-setup=4 --cpr-reuse-interval=30 --threads-per-process=1";

/// Log-normal about a darcy, with a correlation length of 10 mm: a sum of random waves.
struct Rock {
    /// Each one's radians a voxel along x, y and z, and its phase.
    waves: Vec<[f64; 4]>,
}

impl Rock {
    fn new(seed: u64, across: usize) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let spread = SQRT_2 * 0.09 / across as f64 / 0.01;
        let wave = |_| {
            let [x, y, z] = [(); 3].map(|()| (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos());
            [spread * x, spread * y, spread * z, TAU * random.f64()]
        };
        Self { waves: (0..200).map(wave).collect() }
    }

    fn millidarcies(&self, voxel: [usize; 3]) -> f64 {
        let [x, y, z] = voxel.map(|index| index as f64);
        let sum: f64 = self.waves.iter().map(|[a, b, c, phase]| (a * x + b * y + c * z + phase).cos()).sum();
        1000.0 * (sum * (2.0 / self.waves.len() as f64).sqrt()).exp()
    }
}

/// Columns of Sw, krw, kro and pc in bar.
fn table() -> String {
    let row =
        |s: f64| format!("{s} {} {} {}\n", s * s, (1.0 - s).powi(2), if s == 0.0 { 0.015 } else { 1e-3 / s.sqrt() });
    format!("SWOF\n{}/\n", (0..=100).map(|k| row(f64::from(k) / 100.0)).collect::<String>())
}

/// Eclipse's I runs along the core, J along x, and K downwards. Flow's matrix is singular for a
/// wholly incompressible core, so its rock yields a little.
fn deck(across: usize, hours: f64, rock: &Rock) -> Result<String> {
    let length = along(across);
    let cells = across * across * along(across);
    let mut active = String::new();
    let mut permeabilities = String::new();
    for index in 0..cells {
        let voxel @ [x, y, _] = [index / length % across, across - 1 - index / length / across, index % length];
        writeln!(
            active,
            "{}",
            u8::from((2 * x + 1).abs_diff(across).pow(2) + (2 * y + 1).abs_diff(across).pow(2) <= across * across)
        )?;
        writeln!(permeabilities, "{:.6e}", rock.millidarcies(voxel))?;
    }
    let dx = 0.183 / length as f64;
    let dy = 0.09 / across as f64;
    let layer = length * across;
    let rate = -2.61396e-6 * 1000.0 * 86400.0;
    let days = hours / 24.0 + 1e-8;
    let table = table();
    Ok(format!(
        "RUNSPEC\nDIMENS\n{length} {across} {across} /\nOIL\nWATER\nMETRIC\nTABDIMS\n1 1 200 /\nEQLDIMS\n/\nSTART\n1 JAN 2020 /\nUNIFOUT\nFMTOUT\n\
         GRID\nMINPV\n1e-20 /\nDX\n{cells}*{dx} /\nDY\n{cells}*{dy} /\nDZ\n{cells}*{dy} /\nTOPS\n{layer}*0 /\nACTNUM\n{active}/\nPORO\n{cells}*0.2 /\n\
         PERMX\n{permeabilities}/\nCOPY\nPERMX PERMY /\nPERMX PERMZ /\n/\n\
         PROPS\n{table}DENSITY\n800 1000 1 /\nPVTW\n{BAR} 1 0 1 0 /\nPVCDO\n{BAR} 1 0 2 0 /\nROCK\n{BAR} 1e-6 /\n\
         SOLUTION\nEQUIL\n0.045 {BAR} 1000 0 /\nBC\n1 1 1 {across} 1 {across} X- RATE WATER {rate} /\n{length} {length} 1 {across} 1 {across} X FREE /\n/\n\
         RPTRST\nBASIC=2 /\nSCHEDULE\nTSTEP\n{days} /\nEND\n"
    ))
}

/// Its seconds, its Newton and linear iterations, and its mean saturation at the end.
fn run_flow(bench: &Bench, deck: &str) -> Result<[f64; 4]> {
    std::fs::write(bench.folder.join("CORE.DATA"), deck)?;
    let mut command = Command::new("flow");
    let started = Instant::now();
    let steps = [
        format!("--initial-time-step-in-days={}", 10.0 / 86400.0),
        format!("--solver-max-time-step-in-days={}", 500.0 / 86400.0),
    ];
    let ended = command.current_dir(&bench.folder).arg("CORE.DATA").args(OPTIONS.split(' ')).args(steps).output()?;
    let seconds = started.elapsed().as_secs_f64();
    let log = String::from_utf8_lossy(&ended.stdout);
    ensure!(ended.status.success(), "{log}");
    let [newton, linear] = ["Newton", "Linear"].map(|kind| {
        log.split_once(&format!("Overall {kind} Iterations:"))
            .and_then(|(_, rest)| rest.split_whitespace().next()?.parse().ok())
            .unwrap_or(f64::NAN)
    });
    let restart = std::fs::read_to_string(bench.folder.join("CORE.FUNRST"))?;
    let water = restart
        .rsplit_once("'SWAT")
        .and_then(|(_, rest)| rest.split_once('\n'))
        .context("Flow wrote no saturations")?
        .1;
    let water: Vec<f64> = water.split_whitespace().map_while(|word| word.parse().ok()).collect();
    Ok([seconds, newton, linear, water.iter().sum::<f64>() / water.len() as f64])
}

/// The figures that [`run_flow`] gives, of permeate.
fn run_own(bench: &Bench, across: usize, hours: f64, rock: &Rock) -> Result<[f64; 4]> {
    let voxels = (0..across * across * along(across))
        .map(|index| [index % across, index / across % across, index / across / across]);
    let [field, curves] = ["rock.txt", "curves.inc"].map(|name| bench.folder.join(name));
    std::fs::write(&field, voxels.map(|voxel| format!("{:.6e}\n", rock.millidarcies(voxel))).collect::<String>())?;
    std::fs::write(&curves, table())?;
    let curve = |key: &str, more: &str| format!("phase.{key}={{model='table',file={curves:?},{more}}}");
    let overrides = [
        &format!("rock.permeability={{file={field:?},unit='mD'}}"),
        &curve("water.relperm", "values='krw'"),
        &curve("oil.relperm", "values='krow',of='water'"),
        &curve("water.capillary", "values='pcow',unit='bar'"),
        "boundary.zmax.capillary_pressure.water=1500",
        "gravity=[0,-9.80665,0]",
    ];
    let summary = bench.flood(across, hours, [1, 1], &overrides)?;
    let water = figure(&summary["mass"]["water"], "present") / 1000.0;
    let oil = figure(&summary["mass"]["oil"], "present") / 800.0;
    let [seconds, newton, linear] =
        ["seconds", "newton_iterations", "linear_iterations"].map(|key| figure(&summary, key));
    Ok([seconds, newton, linear, water / (water + oil)])
}

pub fn race(bench: &Bench) -> Result<()> {
    setup::provide(bench.shell, "OPM Flow", &["libopm-simulators-bin"], || setup::has(bench.shell, "flow"))?;
    println!("{}", setup::output(bench.shell, "flow", &["--version"]).unwrap_or_default());
    for (across, hours) in RACES {
        let mut pairs = Vec::new();
        for rock in &SEEDS.map(|seed| Rock::new(seed, across)) {
            // A run of ours is short enough for the machine's pace to matter, so it goes before and after theirs.
            let before = run_own(bench, across, hours, rock)?;
            let theirs = run_flow(bench, &deck(across, hours, rock)?)?;
            let mut ours = run_own(bench, across, hours, rock)?;
            ours[0] = ours[0].midpoint(before[0]);
            pairs.push([ours, theirs]);
        }
        let ratios = pairs.iter().map(|[ours, theirs]| theirs[0] / ours[0]);
        println!("{across} across, {hours} h: {} times as fast", spread(ratios));
        for (side, name) in ["permeate", "OPM Flow"].into_iter().enumerate() {
            let [seconds, newton, linear] = [0, 1, 2].map(|k| spread(pairs.iter().map(|pair| pair[side][k])));
            println!("  {name}: {seconds} s, {newton} Newton, {linear} linear");
        }
        let gap = pairs.iter().map(|[ours, theirs]| (ours[3] - theirs[3]).abs()).fold(0.0, f64::max);
        println!("  Their mean saturations differ by at most {gap:.4}");
    }
    Ok(())
}
