//! Reads a case and the data files that it names.

mod npy;
mod text;

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use permeate_core::{
    BUILTIN_CASES, Case, DataFiles, FieldFile, FieldValues, Host, InputError, Simulation, builtin_case,
};

use crate::cli::CaseArguments;
use crate::console;
use crate::world::World;

/// A simulation at time 0, and every file that went into it.
pub struct Loaded {
    pub simulation: Simulation,
    pub files: Vec<PathBuf>,
}

pub fn load(world: &World, arguments: &CaseArguments, mut host: Host) -> Result<Loaded, InputError> {
    let path = &arguments.case;
    let overrides: Vec<&str> = arguments.overrides.iter().map(String::as_str).collect();
    let case =
        world.agree(case_text(path).and_then(|text| Case::parse_with(&path.to_string_lossy(), &text, &overrides)))?;
    case.warnings().iter().filter(|_| world.is_root()).for_each(console::print_warning);
    let opened = Rc::new(RefCell::new(vec![path.clone()]));
    host.files = Some(Box::new(Folder { path: path.parent().unwrap_or(Path::new("")).into(), opened: opened.clone() }));
    Ok(Loaded { simulation: Simulation::with_host(&case, &host)?, files: opened.take() })
}

fn case_text(path: &Path) -> Result<String, InputError> {
    match path.to_str().and_then(builtin_case) {
        Some(text) if !path.is_file() => Ok(text.into()),
        _ => text::read(path).map_err(|error| match error.help() {
            Some(_) => error,
            None => error.with_help(format!("give a case file, or one of the built-in cases: {}", builtin_names())),
        }),
    }
}

pub fn builtin_names() -> String {
    BUILTIN_CASES.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ")
}

/// The folder of a case file, from which its paths start.
struct Folder {
    path: PathBuf,
    opened: Rc<RefCell<Vec<PathBuf>>>,
}

impl DataFiles for Folder {
    fn field(&self, file: &FieldFile) -> Result<FieldValues, InputError> {
        let path = self.path.join(&file.path);
        self.opened.borrow_mut().push(path.clone());
        npy::open(&path)
    }
}
