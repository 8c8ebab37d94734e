//! Runs cases, in this process or through the command, and reads back what they wrote.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use npyz::WriterBuilder;
use permeate_core::{Case, Simulation, builtin_case};

pub const BINARY: &str = env!("CARGO_BIN_EXE_permeate");

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/fixtures").join(name)
}

/// Sets up a built-in case or a case's text.
pub fn start(case: &str, overrides: &[&str]) -> Simulation {
    Simulation::new(&Case::parse_with("case", builtin_case(case).unwrap_or(case), overrides).unwrap()).unwrap()
}

/// Runs it to its end, and checks that no mass went astray and that every step was solved.
pub fn simulate(case: &str, overrides: &[&str]) -> Simulation {
    let (mut simulation, mut iterations) = (start(case, overrides), 0);
    while !simulation.is_finished() {
        iterations += simulation.step().unwrap().newton_iterations;
        assert!(iterations < 200_000, "it crawls at t = {} s", simulation.time());
    }
    let summary = simulation.summary();
    for (phase, error) in summary.mass_error {
        assert!(error < 1e-7, "{phase} is out of balance by {error}");
    }
    assert!(summary.solver_error < 0.01, "{}", summary.solver_error);
    simulation
}

/// Runs it to its end, and gives each step's change of a column of the history over its length.
pub fn rates(simulation: &mut Simulation, column: &str) -> Vec<f64> {
    let mut rates = Vec::new();
    while !simulation.is_finished() {
        let before = latest(simulation, column);
        let dt = simulation.step().unwrap().dt;
        rates.push((latest(simulation, column) - before) / dt);
    }
    rates
}

/// Whether a warning so far holds these words.
pub fn warns(simulation: &Simulation, words: &str) -> bool {
    simulation.summary().warnings.iter().any(|warning| warning.contains(words))
}

pub fn water(simulation: &Simulation) -> Vec<f64> {
    simulation.field("saturation_water").unwrap()
}

/// A column of the history, at the present time.
pub fn latest(simulation: &Simulation, column: &str) -> f64 {
    simulation.history_row()[simulation.history_columns().iter().position(|name| name == column).unwrap()]
}

pub fn largest_gap(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap()
}

#[track_caller]
pub fn assert_near(value: f64, expected: f64, relative: f64) {
    assert!((value - expected).abs() <= relative * expected.abs(), "{value} is not {expected}");
}

pub struct Ended {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Ended {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        assert!(!stderr.contains("panicked"), "{stderr}");
        Self { code: output.status.code().unwrap(), stdout, stderr }
    }

    #[track_caller]
    pub fn succeeded(self) -> String {
        assert_eq!(self.code, 0, "{}", self.stderr);
        self.stdout
    }

    #[track_caller]
    pub fn failed(&self, code: i32, words: &[&str]) {
        assert_eq!(self.code, code, "{words:?}: {}", self.stderr);
        words.iter().for_each(|word| assert!(self.stderr.contains(word), "no `{word}` in: {}", self.stderr));
    }
}

/// A scratch folder in which the command runs.
pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.path(name)).unwrap()).into_owned()
    }

    /// `line` is split at spaces; each override gets its `--set`.
    pub fn command(&self, program: &str, line: &str, overrides: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.path("")).args(line.split_whitespace());
        command.args(overrides.iter().flat_map(|assignment| ["--set", assignment]));
        command
    }

    pub fn permeate(&self, line: &str, overrides: &[&str]) -> Ended {
        Ended::of(&mut self.command(BINARY, line, overrides))
    }

    pub fn summary(&self, folder: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(&format!("{folder}/summary.json"))).unwrap()
    }

    pub fn column(&self, file: &str, name: &str) -> Vec<f64> {
        let mut reader = csv::Reader::from_path(self.path(file)).unwrap();
        let index = reader.headers().unwrap().iter().position(|header| header == name).unwrap();
        reader.records().map(|record| record.unwrap()[index].parse().unwrap()).collect()
    }

    pub fn npy(&self, name: &str) -> Vec<f64> {
        npyz::NpyFile::new(&fs::read(self.path(name)).unwrap()[..]).unwrap().into_vec().unwrap()
    }

    pub fn write_npy<T: npyz::AutoSerialize>(&self, name: &str, shape: &[u64], order: npyz::Order, values: Vec<T>) {
        let options = npyz::WriteOptions::<T>::new().default_dtype().shape(shape).order(order);
        let mut writer = options.writer(fs::File::create(self.path(name)).unwrap()).begin_nd().unwrap();
        writer.extend(values).unwrap();
        writer.finish().unwrap();
    }
}

/// Why a case's text cannot be set up, with the advice.
pub fn refusal(text: &str, overrides: &[&str]) -> String {
    let error = Case::parse_with("case", text, overrides).and_then(|case| Simulation::new(&case)).err();
    error.map(|error| format!("{} ({})", error.message(), error.help().unwrap_or_default())).expect("a refusal")
}
