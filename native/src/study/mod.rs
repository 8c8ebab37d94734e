//! `permeate study`: the paper's studies, each as tables and plots.

pub mod probe;
mod scaling;
mod sheet;

use std::path::Path;

use permeate_core::{Case, InputError, builtin_case};

use crate::cli::{Study, StudyArguments};
use crate::failure::{Failure, cannot};
use crate::world::World;

pub fn run(_world: &World, arguments: &StudyArguments) -> Result<(), Failure> {
    let name = match arguments.study {
        Study::Scaling { .. } => "scaling",
    };
    let folder = arguments.out.clone().unwrap_or_else(|| Path::new("results").join(format!("study-{name}")));
    std::fs::create_dir_all(&folder).map_err(cannot("create the folder", &folder))?;
    let sheet = match &arguments.study {
        Study::Scaling { ranks, across, protocol } => scaling::study(ranks, *across, *protocol)?,
    };
    sheet.publish(&folder, name).map_err(Failure::Run)
}

fn builtin(name: &str, overrides: &[String]) -> Result<Case, InputError> {
    Case::parse_with(
        name,
        builtin_case(name).unwrap_or_default(),
        &overrides.iter().map(String::as_str).collect::<Vec<_>>(),
    )
}

/// The paper's core flood to a time, on cubic voxels of which so many lie across it.
fn core_flood(across: u32, end: f64, overrides: &[&str]) -> Result<Case, InputError> {
    let along = (f64::from(across) * 183.0 / 90.0).round();
    let own = [format!("mesh.cells=[{across},{across},{along}]"), format!("time.end={end}"), "time.report=[]".into()];
    builtin("core-flood", &own.into_iter().chain(overrides.iter().map(|&text| text.into())).collect::<Vec<_>>())
}
