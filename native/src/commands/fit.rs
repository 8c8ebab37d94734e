//! `permeate fit`.

use std::path::Path;
use std::time::Instant;

use permeate_core::fit::{Fit, Means, Source};
use permeate_core::{Catalogue, Error, ErrorKind, Figure, Host};
use permeate_formats::Files;
use permeate_report::fit::parameter_rows;

use super::run::stop_on_signal;
use crate::cli::FitArguments;
use crate::console::{self, FitProgress, say, table};
use crate::failure::Failure;
use crate::input::{Folder, case_text};
use crate::output::fit_folder::FitFolder;
use crate::world::World;

pub fn fit(world: &World, arguments: &FitArguments) -> Result<(), Failure> {
    let started = Instant::now();
    let FitArguments { cases, overrides, out, threads } = arguments;
    let Host { parallelism, memory, .. } = world.threaded_host(*threads)?;
    let memory = memory.map(|bytes| bytes / parallelism.threads() as u64);
    let host = |case: usize| {
        let mut host = Host::default();
        host.memory = memory;
        host.files = Some(Box::new(Files(Folder::new(cases[case].parent().unwrap_or(Path::new("")), memory))));
        host
    };
    let means = Means { parallelism, host: &host, catalogue: Catalogue::default() };
    let texts = world.agree(cases.iter().map(|path| case_text(path)).collect::<Result<Vec<_>, _>>())?;
    let names: Vec<_> = cases.iter().map(|path| path.to_string_lossy()).collect();
    let overrides: Vec<&str> = overrides.iter().map(String::as_str).collect();
    let sources: Vec<Source> =
        names.iter().zip(&texts).map(|(name, text)| Source { name, text, overrides: &overrides }).collect();
    let mut fit = Fit::new(&sources, &means)?;

    let stem = cases[0].file_stem().unwrap_or("case".as_ref()).to_string_lossy();
    let path = out.clone().unwrap_or_else(|| Path::new("results").join(format!("{stem}-fit")));
    let folder = world.on_root(|| FitFolder::open(&path, cases, &fit, &fit.first_simulation(&means)?))?;
    if world.is_root() {
        fit.notes().iter().for_each(|note| console::print_note(note));
        fit.warnings().iter().for_each(console::print_warning);
    }
    let stop = stop_on_signal();
    let mut progress = world.is_root().then(FitProgress::new);
    loop {
        let has_more = fit.advance(&means, &stop);
        progress.iter_mut().for_each(|progress| progress.show(fit.progress(), started.elapsed().as_secs_f64()));
        if !has_more {
            break;
        }
    }
    drop(progress);
    world
        .on_root(|| folder.map_or(Ok(()), |mut folder| finish(&fit, &means, &mut folder, &path)))
        .map(drop)
        .map_err(Failure::Run)
}

fn finish(fit: &Fit, means: &Means, folder: &mut FitFolder, path: &Path) -> Result<(), Error> {
    let mut answer = fit.answer(means)?;
    folder.write(&mut answer)?;
    let is_new = |warning: &&Error| fit.warnings().iter().all(|known| known.message() != warning.message());
    answer.warnings.iter().filter(is_new).for_each(console::print_warning);
    let cells = (answer.refinement > 1).then(|| format!(", on cells and steps {} times finer", answer.refinement));
    say(&format!(
        "\nThe misfit is {:.5}, after {} runs{}.\n",
        Figure(answer.misfit),
        answer.runs,
        cells.unwrap_or_default()
    ));
    say(&table(parameter_rows(&answer)));
    say(&format!("\nResults are in {}; start with {}", path.display(), path.join("report.html").display()));
    if answer.is_complete {
        Ok(())
    } else {
        Err(Error::new("interrupted; the best so far is saved").with_kind(ErrorKind::Interrupted))
    }
}
