//! Files go through a case, as a user's do, and come back in SI units.

mod damage;
mod decks;
mod fields;
mod meshes;
mod styles;
mod tables;

use std::io::{self, Read, Write};

use permeate_core::{Case, Host, Simulation, builtin_case};

use crate::{Files, Open, Result};

const MILLIDARCY: f64 = 9.869_233e-16;

/// Files by name.
struct Memory(Vec<(&'static str, Vec<u8>)>);

impl Open for Memory {
    fn open(&self, path: &str) -> io::Result<Box<dyn Read>> {
        let (_, bytes) = self.0.iter().find(|(name, _)| *name == path).ok_or(io::ErrorKind::NotFound)?;
        Ok(Box::new(io::Cursor::new(bytes.clone())))
    }
}

fn one(bytes: impl Into<Vec<u8>>) -> Files<Memory> {
    Files(Memory(vec![("f", bytes.into())]))
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/../tests/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// The numbers that a file gave, and what was said of it.
#[derive(Debug)]
struct Taken {
    values: Vec<f64>,
    account: String,
    notes: String,
}

/// `cells` are those of a box. The file is called `f`.
fn simulation(bytes: &[u8], cells: [u32; 3], overrides: &[&str]) -> Result<Simulation> {
    let cells = format!("mesh.cells={cells:?}");
    let overrides = [&[cells.as_str()], overrides].concat();
    let case = Case::parse_with_files("case", builtin_case("buckley-leverett").unwrap(), &overrides, &one(bytes))?;
    let mut host = Host::default();
    host.files = Some(Box::new(one(bytes)));
    Simulation::with_host(&case, &host)
}

fn taken(simulation: &Simulation, values: Vec<f64>) -> Taken {
    let account = &simulation.accounts()[0];
    Taken { values, account: account.lines.join("\n"), notes: account.notes.join("\n") }
}

/// A measured series, with its two numbers in turn. `keys` follow `file` in its table.
fn measured(quantity: &str, bytes: impl AsRef<[u8]>, keys: &str) -> Result<Taken> {
    let series = format!("measured=[{{quantity={quantity},file='f'{keys}}}]");
    let simulation = simulation(bytes.as_ref(), [2, 1, 1], &[&series])?;
    Ok(taken(&simulation, simulation.case().measured()[0].points.concat()))
}

fn pressures(bytes: impl AsRef<[u8]>, keys: &str) -> Result<Taken> {
    measured("'pressure_drop'", bytes, keys)
}

/// In millidarcies.
fn permeability_with(bytes: impl AsRef<[u8]>, cells: [u32; 3], keys: &str, more: &[&str]) -> Result<Taken> {
    let field = format!("rock.permeability={{file='f'{keys}}}");
    let simulation = simulation(bytes.as_ref(), cells, &[&[field.as_str()], more].concat())?;
    Ok(taken(&simulation, simulation.field("permeability").unwrap().iter().map(|k| k / MILLIDARCY).collect()))
}

fn permeability(bytes: impl AsRef<[u8]>, cells: [u32; 3], keys: &str) -> Result<Taken> {
    permeability_with(bytes, cells, keys, &[])
}

fn gives(outcome: &Result<Taken>, expected: &[f64]) -> bool {
    let is_near = |(value, expected): (&f64, &f64)| (value - expected).abs() <= 1e-9 * expected.abs();
    outcome
        .as_ref()
        .is_ok_and(|taken| taken.values.len() == expected.len() && taken.values.iter().zip(expected).all(is_near))
}

fn shown(outcome: &Result<Taken>) -> String {
    outcome.as_ref().map_or_else(ToString::to_string, |taken| format!("{taken:?}"))
}

/// Each file, with its keys, gives these values.
#[track_caller]
fn assert_all_give(files: &[(&str, &str)], read: impl Fn(&str, &str) -> Result<Taken>, expected: &[f64]) {
    let failure = |(text, keys): &(&str, &str)| {
        let outcome = read(text, keys);
        (!gives(&outcome, expected)).then(|| format!("{text:?} {keys}\n  {}\n", shown(&outcome)))
    };
    let failures: String = files.iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{failures}");
}

/// Each file, with its keys, is refused in these words.
#[track_caller]
fn assert_all_refused(files: &[(&str, &str, &str)], read: impl Fn(&str, &str) -> Result<Taken>) {
    let failure = |(text, keys, words): &(&str, &str, &str)| {
        let outcome = read(text, keys);
        (outcome.is_ok() || !shown(&outcome).contains(words))
            .then(|| format!("{text:?} {keys}\n  {}\n", shown(&outcome)))
    };
    let failures: String = files.iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{failures}");
}
