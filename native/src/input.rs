//! Reads a case and the files that it names.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use permeate_core::{BUILTIN_CASES, Case, Error, Host, Parallelism, Simulation, builtin_case};
use permeate_formats::{Files, Open, decode};

use crate::cli::CaseArguments;
use crate::console;
use crate::failure::cannot;
use crate::world::World;

/// Above the core's limit for a case, so that the core is the one to refuse it.
const MAX_CASE_BYTES: u64 = 128 << 20;

/// A simulation at time 0, and every file that went into it.
pub struct Loaded {
    pub simulation: Simulation,
    pub files: Vec<PathBuf>,
}

/// Loads the command line's case, and prints its warnings.
pub fn load_and_warn(world: &World, arguments: &CaseArguments, host: Host) -> Result<Loaded, Error> {
    let overrides: Vec<&str> = arguments.overrides.iter().map(String::as_str).collect();
    let loaded = load(world, &arguments.case, &overrides, host)?;
    loaded.simulation.warnings().iter().filter(|_| world.is_root()).for_each(console::print_warning);
    Ok(loaded)
}

/// Prints what a run would otherwise keep quiet about: units that the case did not give, and rows that were left out.
pub fn print_notes(simulation: &Simulation) {
    simulation
        .accounts()
        .iter()
        .filter_map(|account| account.notes_in_one_line())
        .for_each(|note| console::print_note(&note));
}

pub fn load(world: &World, path: &Path, overrides: &[&str], mut host: Host) -> Result<Loaded, Error> {
    let folder = Folder::new(path.parent().unwrap_or(Path::new("")), host.memory);
    let files = Files(Folder { ranks: host.parallelism.clone(), ..folder });
    let opened = files.0.opened.clone();
    // Ranks read a mesh together, so none may go on without the others.
    let text = world.agree(case_text(path))?;
    let case = world.agree(Case::parse_with_files(&path.to_string_lossy(), &text, overrides, &files))?;
    host.files = Some(Box::new(files));
    let simulation = Simulation::with_host(&case, &host)?;
    Ok(Loaded { simulation, files: [opened.take(), vec![path.into()]].concat() })
}

pub fn case_text(path: &Path) -> Result<String, Error> {
    if let Some(text) = path.to_str().and_then(builtin_case).filter(|_| !path.is_file()) {
        return Ok(text.into());
    }
    let mut bytes = Vec::new();
    let help = format!("give a case file, or one of the built-in cases: {}", builtin_names());
    File::open(path)
        .and_then(|file| file.take(MAX_CASE_BYTES).read_to_end(&mut bytes))
        .map_err(|cause| cannot("read", path)(cause).with_help(&help))?;
    decode(&path.to_string_lossy(), &bytes).map_err(|error| error.with_help(help))
}

pub fn builtin_names() -> String {
    BUILTIN_CASES.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ")
}

/// A folder from which paths start. It remembers what has been opened.
pub struct Folder {
    path: PathBuf,
    memory: Option<u64>,
    ranks: Parallelism,
    pub opened: Rc<RefCell<Vec<PathBuf>>>,
}

impl Folder {
    pub fn new(path: &Path, memory: Option<u64>) -> Self {
        Self { path: path.into(), memory, ranks: Parallelism::default(), opened: Rc::default() }
    }
}

impl Open for Folder {
    fn open(&self, path: &str) -> io::Result<Box<dyn Read>> {
        let path = self.path.join(path);
        // A pipe or a device could keep a run waiting for ever.
        if !path.metadata()?.is_file() {
            return Err(io::Error::other("it is not a file"));
        }
        let file = File::open(&path)?;
        self.opened.borrow_mut().push(path);
        Ok(Box::new(file))
    }

    fn memory(&self) -> Option<u64> {
        self.memory
    }

    fn ranks(&self) -> Parallelism {
        self.ranks.clone()
    }
}
