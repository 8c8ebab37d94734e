//! Checkpoints: a run that is stopped in any way goes on as if it had not been.

use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::harness::{BINARY, Desk, Ended, largest_gap};

/// Long enough to be caught in the middle, and with a checkpoint at every step.
pub const LONG: [&str; 4] = [
    "mesh.cells=[10,10,20]",
    "time={end=9000,step=60,report_every=1800}",
    "output.formats=['npy','vtk']",
    "output.checkpoint_every=0",
];

/// Starts a run into `o`, and returns once it has written its first report after time 0.
pub fn under_way(desk: &Desk, mut command: Command) -> Child {
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    while !desk.path("o/fields/0001.pressure.npy").exists() {
        assert!(child.try_wait().unwrap().is_none(), "it ended too soon");
        std::thread::sleep(Duration::from_millis(2));
    }
    child
}

#[cfg(unix)]
pub fn signal(name: &str, process: u32) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{name} {process}")]).status().unwrap().success());
}

/// The run in `o` has every row once, and the answer of a run that was never stopped.
pub fn assert_whole(desk: &Desk) {
    desk.permeate("run core-flood-small --out whole --threads 1", &LONG[..3]).succeeded();
    assert_eq!(desk.column("o/history.csv", "time"), desk.column("whole/history.csv", "time"));
    let (summary, whole) = (desk.summary("o"), desk.summary("whole"));
    assert!(["status", "steps", "report_times"].iter().all(|key| summary[key] == whole[key]), "{summary}");
    assert!(summary["mass_error"]["water"].as_f64().unwrap() < 1e-7);
    let last = |folder: &str| desk.npy(&format!("{folder}/fields/0005.saturation_water.npy"));
    assert!(largest_gap(&last("o"), &last("whole")) < 3e-3);
    assert_eq!(desk.read("o/result.pvd").matches("timestep").count(), 6);
    assert!(!desk.path("o/fields/0006.pressure.npy").exists());
}

#[test]
fn a_run_that_is_killed_resumes() {
    let desk = Desk::new();
    let mut child = under_way(&desk, desk.command(BINARY, "run core-flood-small --out o", &LONG));
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_eq!(desk.summary("o")["status"], "interrupted");
    desk.permeate("run core-flood-small --out o --resume", &LONG[..3]).succeeded();
    assert_whole(&desk);
}

#[cfg(unix)]
#[test]
fn a_run_resumes_after_a_signal() {
    for name in ["INT", "TERM"] {
        let desk = Desk::new();
        let child = under_way(&desk, desk.command(BINARY, "run core-flood-small --out o", &LONG));
        signal(name, child.id());
        let ended = child.wait_with_output().unwrap();
        assert!(ended.status.code() == Some(1) && String::from_utf8_lossy(&ended.stderr).contains("--resume"));
        assert_eq!(desk.summary("o")["status"], "interrupted");
        desk.permeate("run core-flood-small --out o --resume", &LONG[..3]).succeeded();
        assert_whole(&desk);
    }
}

#[test]
fn a_line_resumed_to_a_later_end_matches_to_the_last_bit() {
    let (desk, npy) = (Desk::new(), "output.formats=npy");
    desk.permeate("run buckley-leverett --out whole", &[npy]).succeeded();
    desk.permeate("run buckley-leverett --out o", &[npy, "time.end=600"]).succeeded();
    for _ in 0..2 {
        desk.permeate("run buckley-leverett --out o --resume", &[npy, "rock.permeability=0.1 um2"]).succeeded();
        desk.permeate("run buckley-leverett --out o --resume", &[npy, "time.end=10"]).failed(2, &["after `time.end`"]);
    }
    desk.permeate("run buckley-leverett --out o", &[npy, "time.end=600"]).succeeded();
    desk.permeate("run buckley-leverett --out o --resume", &[npy]).succeeded();
    assert_eq!(desk.read("o/history.csv"), desk.read("whole/history.csv"));
    assert_eq!(
        desk.read("o/report.html").matches("600 s").count(),
        desk.read("whole/report.html").matches("600 s").count()
    );
}

#[test]
fn a_run_that_ended_at_a_change_of_rate_resumes_as_a_whole_run_goes_on() {
    let (desk, npy) = (Desk::new(), "output.formats=npy");
    let inlet = "boundary.xmin.darcy_velocity.water={steps=[[0,1e-9],[2e4,3e-6]]}";
    desk.permeate("run buckley-leverett --out whole", &[npy, inlet, "time={end=20600,report=[2e4]}"]).succeeded();
    desk.permeate("run buckley-leverett --out o", &[npy, inlet, "time={end=2e4}"]).succeeded();
    desk.permeate("run buckley-leverett --out o --resume", &[npy, inlet, "time={end=20600}"]).succeeded();
    let [resumed, whole] = ["o", "whole"].map(|folder| desk.npy(&format!("{folder}/fields/0002.saturation_water.npy")));
    assert!(largest_gap(&resumed, &whole) < 1e-9);
}

#[cfg(unix)]
#[test]
fn a_full_disk_leaves_the_last_checkpoint() {
    let desk = Desk::new();
    desk.permeate("run core-flood-small --out o", &[&LONG[..], &["time.end=1800"]].concat()).succeeded();
    // A limit on the size of files fails a write part way through, as a full disk does.
    let mut limited = desk.command("sh", "-c", &[]);
    limited.args([
        "trap '' XFSZ; ulimit -f 64; exec \"$@\"",
        "sh",
        BINARY,
        "run",
        "core-flood-small",
        "--out",
        "o",
        "--resume",
    ]);
    Ended::of(limited.args(LONG.iter().flat_map(|set| ["--set", set]))).failed(1, &["cannot write", "checkpoint.bin"]);
    desk.permeate("run core-flood-small --out o --resume", &LONG[..3]).succeeded();
    assert_whole(&desk);
}

#[test]
fn a_wrong_checkpoint_is_refused_with_the_cause_and_nothing_is_touched() {
    let desk = Desk::new();
    let resume = |overrides: &[&str]| desk.permeate("run buckley-leverett --out o --resume", overrides);
    resume(&[]).failed(2, &["no checkpoint"]);
    desk.permeate("run buckley-leverett --out o", &["time.end=50"]).succeeded();
    let (good, history) = (std::fs::read(desk.path("o/checkpoint.bin")).unwrap(), desk.read("o/history.csv"));
    let inlet = |change: u32| format!("boundary.xmin.darcy_velocity.water={{steps=[[0,2.7102e-6],[{change},1e-6]]}}");
    for (change, cause) in [
        ("mesh.cells=[400,1,1]", "mesh"),
        ("mesh.cells=[250,2,1]", "mesh"),
        ("mesh.size=[0.13,0.0175,0.035]", "mesh"),
        ("boundary.xmax.inflow={water=0.3}", "boundaries"),
        ("region=[{box={min=[0,0,0],max=[1e-4,1,1]},porosity=0.21}]", "rock"),
        ("phase.oil.viscosity=3e-3", "phases"),
        ("phase.oil.relperm.exponent=2.1", "curves"),
        ("gravity=[1,0,0]", "gravity"),
        ("initial.saturation.water=0.1", "initial"),
        (&inlet(20), "boundaries"),
    ] {
        resume(&[change]).failed(2, &["another case", cause]);
    }
    let changed = |at: usize| [&good[..at], &[good[at] ^ 2], &good[at + 1..]].concat();
    for (bytes, cause) in [
        (changed(good.len() / 2), "checksum"),
        (good[..good.len() - 8].to_vec(), "checksum"),
        ([&good[..20], &[5], &good[21..]].concat(), "format 5"),
        (Vec::new(), "damaged"),
    ] {
        desk.write("o/checkpoint.bin", bytes);
        resume(&[]).failed(2, &[cause]);
    }
    assert_eq!(desk.read("o/history.csv"), history);
    desk.write("o/checkpoint.bin", &good);
    desk.write("o/history.csv", &history[..200]);
    resume(&[]).failed(2, &["history.csv", "shorter"]);
    desk.write("o/history.csv", &history);
    resume(&[&inlet(50), "boundary.xmin.rate.oil.steps=[[60,1e-9]]", "time.end=80"]).succeeded();
}

#[test]
fn copies_that_cannot_reach_one_another_do_not_run() {
    let desk = Desk::new();
    let mut copy = desk.command(BINARY, "run buckley-leverett --out o", &[]);
    Ended::of(copy.envs([("PMI_RANK", "0"), ("PMI_SIZE", "4")])).failed(2, &["started as 4 ranks"]);
    assert!(!desk.path("o").exists());
}

#[test]
fn tasks_of_srun_without_pmi_are_refused_and_a_batch_script_is_not() {
    let desk = Desk::new();
    let run = |variables: &[(&str, &str)]| {
        Ended::of(desk.command(BINARY, "run compressible-air --out o", &[]).envs(variables.iter().copied()))
    };
    for task in ["0", "3"] {
        run(&[("SLURM_PROCID", task), ("SLURM_NTASKS", "4"), ("SLURM_STEP_NUM_TASKS", "4")]).failed(2, &["4 ranks"]);
    }
    assert!(!desk.path("o").exists());
    run(&[("SLURM_PROCID", "0"), ("SLURM_NTASKS", "4")]).succeeded();
    run(&[("SLURM_PROCID", "0"), ("SLURM_STEP_NUM_TASKS", "1")]).succeeded();
}

/// CO₂ leaks into a wet soil, is trapped and dissolves, while rain brings a tracer and partly runs off.
pub const LEAK: &str = "
gravity = [0, 0, -9.81]
temperature = '20 C'
mesh = { type = 'box', size = [1.2, 0.1, 1], cells = [12, 1, 10] }
rock = { porosity = 0.3, conductivity = '0.5 m/d' }
initial.water_table = 1
tracer = [{ name = 'dye', dispersivity = '5 cm', half_life = '2 d' }]
source = [{ point = [0.55, 0.05, 0.15], mass_rate.co2.steps = [[0, 3e-7], ['10 h', 0], ['18 h', 3e-7]] }]
boundary.zmax = { type = 'atmosphere', rain = '0.3 m/d', concentration.dye = 1e-3 }
boundary.xmax = { type = 'head', head = 0.95 }
time = { end = '1 d', report_every = '12 h', step = '20 min' }
solver.tolerance = 1e-5
output.formats = ['npy']
[[phase]]
name = 'water'
fluid = 'water'
relperm = { model = 'brooks-corey', exponent = 3 }
capillary = { model = 'van-genuchten', alpha = '3 1/m', n = 3 }
solution.co2.dispersivity = '8 cm'
[[phase]]
name = 'co2'
fluid = 'co2'
relperm = { model = 'brooks-corey', exponent = 2 }
hysteresis = { model = 'land', max_residual = 0.3 }
";

/// The run of that case in `o` has ended as one that was never stopped.
pub fn assert_leak_is_whole(desk: &Desk, tolerance: f64) {
    desk.permeate("run leak.toml --out whole --threads 1", &[]).succeeded();
    for name in ["trapped_co2", "dissolved_co2", "zmax_runoff", "mass_dye", "decayed_dye", "xmax_dye_mass"] {
        let [own, whole] = ["o", "whole"].map(|at| *desk.column(&format!("{at}/history.csv"), name).last().unwrap());
        assert!(whole != 0.0 && (own / whole - 1.0).abs() < tolerance, "{name}: {own} for {whole}");
    }
    for name in ["trapped_saturation_co2", "concentration_co2", "concentration_dye"] {
        let [own, whole] = ["o", "whole"].map(|at| desk.npy(&format!("{at}/fields/0002.{name}.npy")));
        assert!(largest_gap(&own, &whole) < tolerance * whole.iter().copied().fold(0.0, f64::max), "{name}");
    }
}

#[test]
fn what_is_trapped_dissolved_and_traced_survives_a_resume() {
    let desk = Desk::new();
    desk.write("leak.toml", LEAK);
    desk.permeate("run leak.toml --out o", &["time.end=12 h"]).succeeded();
    desk.permeate("run leak.toml --out o --resume", &[]).succeeded();
    assert_leak_is_whole(&desk, 1e-3);
    let report = desk.read("o/report.html");
    for title in ["Concentration of dye", "Inventory of co2", "dye in what leaves", "Rain that has run off"] {
        assert!(report.contains(title), "{title}");
    }
}
