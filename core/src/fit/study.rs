//! The cases of a fit as one function from parameters to residuals, which threads and ranks work out side by side.

use alloc::{format, string::String, vec, vec::Vec};
use core::sync::atomic::AtomicBool;

use super::matrix::dot;
use super::resolution::Resolution;
use super::space::Space;
use super::trial::{Course, Stepping, Trial};
use super::{Means, Source, advice, data};
use crate::case::Template;
use crate::loading::Account;
use crate::{Error, Simulation};

/// A trial may take this many times the steps of the first run, and a few more.
const STEP_ALLOWANCE: [usize; 2] = [20, 2000];

pub(super) struct Study {
    pub templates: Vec<Template>,
    pub space: Space,
    /// For each case, that of each of its series.
    pub sigmas: Vec<Vec<f64>>,
    /// Of the cases as they are written, and of their files.
    pub warnings: Vec<Error>,
    pub notes: Vec<String>,
    pub resolutions: Vec<Resolution>,
    /// At a refinement of 1.
    most_steps: usize,
}

/// A point at which to run every case.
#[derive(Clone)]
pub(super) struct Job<'a> {
    pub point: Vec<f64>,
    /// How many times finer than the cases' own the cells and steps are.
    pub refinement: u32,
    pub steps: Steps<'a>,
}

/// The courses are one for each case.
#[derive(Clone, Copy)]
pub(super) enum Steps<'a> {
    /// As the cases choose. If the misfit is under `to_beat`, they are run again on about `thinned` of those steps, frozen.
    Own {
        to_beat: f64,
        thinned: usize,
    },
    Frozen(&'a [Course]),
    Replaying(&'a [Course]),
}

#[derive(Clone, Default)]
pub(super) struct Outcome {
    /// Empty if a run failed.
    pub residuals: Vec<f64>,
    /// Of the frozen runs, from which derivatives are measured.
    pub frozen_residuals: Vec<f64>,
    pub courses: Vec<Course>,
    pub runs: usize,
    /// The most that a case took.
    pub steps: usize,
}

impl Steps<'_> {
    pub const OWN: Self = Self::Own { to_beat: 0.0, thinned: 1 };
}

impl Outcome {
    pub fn misfit(&self) -> f64 {
        Some(dot(&self.residuals, &self.residuals))
            .filter(|sum| !self.residuals.is_empty() && sum.is_finite())
            .unwrap_or(f64::INFINITY)
    }

    /// As it travels between ranks: the number of courses, then each list after its length.
    fn pack(&self) -> Vec<u64> {
        let counts = vec![self.runs as f64, self.steps as f64];
        let lists = [&counts, &self.residuals, &self.frozen_residuals]
            .into_iter()
            .chain(self.courses.iter().flat_map(|course| [&course.times, &course.path]));
        let words =
            lists.flat_map(|list| [list.len() as u64].into_iter().chain(list.iter().map(|value| value.to_bits())));
        [self.courses.len() as u64].into_iter().chain(words).collect()
    }

    fn unpack(words: &mut impl Iterator<Item = u64>) -> Self {
        let count = words.next().unwrap_or(0);
        let mut list = || {
            let length = words.next().unwrap_or(0) as usize;
            words.take(length).map(f64::from_bits).collect::<Vec<f64>>()
        };
        let (counts, residuals, frozen_residuals) = (list(), list(), list());
        let courses = (0..count).map(|_| Course { times: list(), path: list() }).collect();
        Self { residuals, frozen_residuals, courses, runs: counts[0] as usize, steps: counts[1] as usize }
    }
}

impl Study {
    pub fn new(sources: &[Source], means: &Means) -> Result<Self, Error> {
        let (mut templates, mut sigmas, mut warnings, mut notes) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let mut resolutions = Vec::new();
        for (index, Source { name, text, overrides }) in sources.iter().enumerate() {
            let host = (means.host)(index);
            let template = Template::read(name, text, overrides, host.files.as_deref())?;
            let simulation = Simulation::with_catalogue(&template.case, &host, means.catalogue)?;
            if !simulation.can_step() {
                return Err(template
                    .place()
                    .error("this build fits only cases of two phases by the implicit scheme")
                    .with_help("use the permeate command"));
            }
            data::check(&template, &simulation)?;
            warnings.extend_from_slice(simulation.warnings());
            warnings.extend(advice::of_case(&template.case));
            notes.extend(simulation.accounts().iter().filter_map(Account::notes_in_one_line));
            sigmas.push(data::sigmas(template.case.measured())?);
            resolutions.push(Resolution::of(&simulation));
            templates.push(template);
        }
        warnings.extend(advice::of_data(&templates));
        Ok(Self {
            space: Space::new(&templates)?,
            templates,
            sigmas,
            warnings,
            notes,
            resolutions,
            most_steps: usize::MAX,
        })
    }

    /// By the first of these that was run, if there is no limit yet. Until then, all are on their own steps.
    pub fn limit_steps(&mut self, outcomes: &[Outcome]) {
        if let Some(first) =
            outcomes.iter().find(|outcome| self.most_steps == usize::MAX && outcome.misfit().is_finite())
        {
            self.most_steps = STEP_ALLOWANCE[0] * first.steps + STEP_ALLOWANCE[1];
        }
    }

    /// Each is `KEY=VALUE`.
    pub fn assignments(&self, case: usize, point: &[f64], refinement: u32) -> Vec<String> {
        let values = self.space.values(case, point).map(|(key, value)| format!("{key}={value}"));
        values.chain(self.resolutions[case].finer(refinement)).collect()
    }

    pub fn simulation(&self, case: usize, point: &[f64], refinement: u32, means: &Means) -> Result<Simulation, Error> {
        let (host, assignments) = ((means.host)(case), self.assignments(case, point, refinement));
        Simulation::with_catalogue(
            &self.templates[case].with(&assignments, host.files.as_deref())?,
            &host,
            means.catalogue,
        )
    }

    /// One for each case.
    pub fn trials(&self, job: &Job, means: &Means, stop: &AtomicBool) -> Result<Vec<Trial>, Error> {
        let trial = |case: usize| {
            let stepping = match job.steps {
                Steps::Own { .. } => Stepping::Own,
                Steps::Frozen(courses) => Stepping::Frozen(&courses[case].times),
                Steps::Replaying(courses) => Stepping::Replaying(&courses[case]),
            };
            let most_steps = self.most_steps.saturating_mul(job.refinement as usize);
            Trial::run(self.simulation(case, &job.point, job.refinement, means)?, stepping, most_steps, stop)
        };
        (0..self.templates.len()).map(trial).collect()
    }

    pub fn residuals(&self, trials: &[Trial]) -> Vec<f64> {
        trials.iter().zip(&self.sigmas).flat_map(|(trial, sigmas)| trial.residuals(sigmas)).collect()
    }

    fn work(&self, job: &Job, means: &Means, stop: &AtomicBool) -> Outcome {
        let mut outcome = Outcome { runs: self.templates.len(), ..Outcome::default() };
        let Ok(mut trials) = self.trials(job, means, stop) else { return outcome };
        outcome.residuals = self.residuals(&trials);
        outcome.steps = trials.iter().map(|trial| trial.course.times.len()).max().unwrap_or(0);
        match job.steps {
            Steps::Own { to_beat, thinned } if outcome.misfit() < to_beat => {
                let courses: Vec<Course> = trials.iter().map(|trial| trial.course.thinned(thinned)).collect();
                trials =
                    self.trials(&Job { steps: Steps::Frozen(&courses), ..job.clone() }, means, stop).unwrap_or(trials);
                outcome.runs *= 2;
            }
            Steps::Frozen(_) => {}
            _ => return outcome,
        }
        outcome.frozen_residuals = self.residuals(&trials);
        outcome.courses = trials.into_iter().map(|trial| trial.course).collect();
        outcome
    }

    /// In the order of the jobs, and the same on every rank. All ranks call it together.
    pub fn outcomes(&self, jobs: &[Job], means: &Means, stop: &AtomicBool) -> Vec<Outcome> {
        let parallel = &means.parallelism;
        let (rank, ranks) = (parallel.communicator().rank(), parallel.ranks());
        let mine = parallel.map(jobs.iter().skip(rank).step_by(ranks), |job| self.work(job, means, stop));
        if ranks == 1 {
            return mine;
        }
        let mut words =
            parallel.communicator().all_gather(&mine.iter().flat_map(Outcome::pack).collect::<Vec<_>>()).into_iter();
        let mut all = vec![Outcome::default(); jobs.len()];
        (0..ranks)
            .flat_map(|rank| (rank..jobs.len()).step_by(ranks))
            .for_each(|job| all[job] = Outcome::unpack(&mut words));
        all
    }
}
