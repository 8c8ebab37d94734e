//! `permeate study`: the paper's studies, each as tables and plots.

pub mod bandwidth;
mod impes;
pub mod probe;
mod reference_phase;
mod scaling;
mod sheet;
mod time_convergence;

use std::path::Path;

use permeate_core::{Case, Error, Simulation, Step, builtin_case};

use crate::cli::{Study, StudyArguments};
use crate::failure::Failure;
use crate::output::{folder::Folder, manifest};
use crate::world::World;

pub fn run(world: &World, arguments: &StudyArguments) -> Result<(), Failure> {
    let name = match arguments.study {
        Study::TimeConvergence { .. } => "time-convergence",
        Study::Impes(_) => "impes",
        Study::ReferencePhase(_) => "reference-phase",
        Study::Scaling { .. } => "scaling",
    };
    let folder = arguments.out.clone().unwrap_or_else(|| Path::new("results").join(format!("study-{name}")));
    let mut folder = Folder::open(&folder, Some(manifest::OF_STUDY))?;
    let tables =
        folder.entries("").into_iter().filter(|file| file.starts_with(&format!("{name}-")) && file.ends_with(".csv"));
    tables.chain([format!("{name}.html")]).try_for_each(|file| folder.check_free(&file))?;
    let sheet = match &arguments.study {
        Study::TimeConvergence { shortest } => time_convergence::study(*shortest)?,
        Study::Impes(resolutions) => impes::study(&resolutions.across, &world.threaded_host(None)?)?,
        Study::ReferencePhase(resolutions) => reference_phase::study(&resolutions.across, &world.host())?,
        Study::Scaling { ranks, across, protocol } => scaling::study(ranks, *across, *protocol)?,
    };
    sheet.publish(&mut folder, name).map_err(Failure::Run)
}

fn finish(simulation: &mut Simulation, mut note: impl FnMut(&Step)) -> Result<(), Failure> {
    while !simulation.is_finished() {
        note(&simulation.step()?);
    }
    Ok(())
}

fn builtin(name: &str, overrides: &[String]) -> Result<Case, Error> {
    Case::parse_with(
        name,
        builtin_case(name).unwrap_or_default(),
        &overrides.iter().map(String::as_str).collect::<Vec<_>>(),
    )
}

/// The paper's core flood to a time, on cubic voxels of which so many lie across it.
fn core_flood(across: u32, end: f64, overrides: &[&str]) -> Result<Case, Error> {
    let along = (f64::from(across) * 183.0 / 90.0).round();
    let own = [format!("mesh.cells=[{across},{across},{along}]"), format!("time.end={end}"), "time.report=[]".into()];
    builtin("core-flood", &own.into_iter().chain(overrides.iter().map(|&text| text.into())).collect::<Vec<_>>())
}
