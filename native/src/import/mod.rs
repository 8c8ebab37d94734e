//! `permeate import`: an Eclipse deck or a coupledMatrixFoam case, as a case file with its mesh and fields.
//!
//! What would change the answer and has no counterpart is refused. What would not is listed.

mod boundary;
mod controls;
mod foam_case;
mod phases;
mod rock;

use std::fs;
use std::path::{Path, PathBuf};

use permeate_core::Error;
use permeate_formats::deck;
use permeate_formats::draft::{Draft, key, number, quantity, quoted};

use crate::cli::CaseArguments;
use crate::console::{self, say};
use crate::failure::Failure;
use crate::input::{Folder, load_and_warn};
use crate::output::columns::fill_npy;
use crate::output::folder::{self, NewFile, text_file};
use crate::world::World;
use foam_case::FoamCase;

type Result<T> = std::result::Result<T, Error>;

/// What is left of a fraction after subtraction, which leaves a trace where nothing was meant.
fn without_trace(left: f64) -> f64 {
    if left > 1e-12 { left } else { 0.0 }
}

fn refusal(what: String) -> Error {
    Error::new(format!("{what}; permeate has nothing that gives the same answer"))
        .with_help("change that in the case, and import it again")
}

pub fn import(world: &World, from: &Path, out: &Path, factor: f64) -> std::result::Result<(), Failure> {
    if !(factor.is_normal() && factor > 0.0) {
        return Err(Error::new("--factor must be a positive number").into());
    }
    let mut folder = folder::Folder::open(out, None)?;
    if !folder.entries("").is_empty() {
        return Err(Error::new(format!("{} is not empty, so it was left as it is", out.display()))
            .with_help("choose a new folder with --out")
            .into());
    }
    let (Draft { text, fields, notes }, mesh_files) =
        if from.is_dir() { foam_case(from, factor)? } else { (eclipse_deck(world, from, factor)?, Vec::new()) };
    let mut files: Vec<NewFile> = Vec::new();
    for file in mesh_files {
        let name = format!("polyMesh/{}", file.file_name().unwrap_or_default().display());
        files.push((name, Box::new(move |to| std::io::copy(&mut fs::File::open(&file)?, to).map(drop))));
    }
    for (name, values) in fields {
        files.push((name, Box::new(move |file| fill_npy(file, &[values.len() as u64], [&values].into_iter()))));
    }
    files.push(text_file("case.toml".into(), text));
    if !notes.is_empty() {
        say(&format!("Notes, and what was left out:\n  {}\n", notes.join("\n  ")));
    }
    let case = CaseArguments { case: out.join("case.toml"), overrides: Vec::new() };
    if let Err(error) = folder.publish(files, |_| false).and_then(|()| load_and_warn(world, &case, world.host())) {
        folder.remove(|_| true)?;
        console::print_note("the case that the import makes cannot be used, so nothing is written");
        return Err(error.into());
    }
    say(&format!("Wrote {0}, which is valid. Run it with: permeate run {0}", case.case.display()));
    Ok(())
}

fn eclipse_deck(world: &World, path: &Path, factor: f64) -> Result<Draft> {
    fs::metadata(path).map_err(|cause| {
        Error::new(format!("cannot read {}: {cause}", path.display()))
            .with_help("give an Eclipse deck's .DATA file, or the folder of a coupledMatrixFoam case")
    })?;
    if factor != 1.0 {
        return Err(Error::new("--factor is for a coupledMatrixFoam case, not a deck").with_help("remove it"));
    }
    let folder = Folder::new(path.parent().unwrap_or(Path::new("")), world.host().memory);
    deck::translate(&folder, &path.file_name().unwrap_or_default().to_string_lossy())
}

/// With the files of its mesh.
fn foam_case(from: &Path, factor: f64) -> Result<(Draft, Vec<PathBuf>)> {
    let case = FoamCase::open(from, factor)?;
    let mut draft = Draft::default();
    let title = from
        .canonicalize()
        .ok()
        .and_then(|path| Some(path.file_name()?.to_string_lossy().into_owned()))
        .unwrap_or_default();
    draft.line(format!("# Imported from a coupledMatrixFoam case.\n\nformat = 2\ntitle = {}", quoted(&title)));
    controls::gravity(&case, &mut draft)?;
    draft.line("\n[mesh]\ntype = \"openfoam\"\npath = \"polyMesh\"");
    let phases = phases::Phases::read(&case)?;
    let porosity = rock::rock(&case, &phases, &mut draft)?;
    phases.write(&case, &mut draft)?;
    let lowest = rock::initial(&case, &phases, &porosity, &mut draft)?;
    if boundary::write(&case, &phases, &porosity, &mut draft)?.min(lowest) <= 0.0 {
        draft.line("\n[solver]\nmin_pressure = -1e30   # pressures are counted from 0, so any may be negative");
    }
    controls::time(&case, &mut draft)?;
    draft.notes.extend(case.unread(phases.filler.as_deref())?);
    Ok((draft, case.mesh_files().into_iter().collect()))
}
