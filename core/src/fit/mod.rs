//! Fits numbers of one or more cases to their measured series, by bounded least squares from several starts.
//!
//! As with a simulation, the caller has the loop: [`Fit::advance`] makes one batch of runs.

mod advice;
mod answer;
mod bands;
mod data;
mod doubts;
mod matrix;
mod noise;
mod refinement;
mod resolution;
mod search;
mod space;
mod step;
mod study;
mod trial;
mod uncertainty;

use alloc::{format, string::String, vec::Vec};
use core::sync::atomic::{AtomicBool, Ordering};

pub use answer::{Answer, FittedParameter, FittedSeries, Trace};
pub use bands::PhaseCurves;

use crate::{Catalogue, Error, ErrorKind, Host, Parallelism};
use refinement::DiscretisationError;
use search::Search;
use study::{Job, Steps, Study};
use uncertainty::Uncertainty;

/// So many starts are followed at once, which bounds the memory that their derivatives take.
const ABREAST: usize = 16;
/// A fit refines no further than to runs of so many cells times steps, which take about a second each.
const MOST_WORK: u64 = 4_000_000;

/// The text of a case, what errors call it, and its overrides.
pub struct Source<'a> {
    /// Such as its path.
    pub name: &'a str,
    /// As it was written.
    pub text: &'a str,
    /// Each is `KEY=VALUE`.
    pub overrides: &'a [&'a str],
}

/// What a fit borrows from the program around it.
pub struct Means<'a> {
    /// The threads and ranks among which runs are shared out.
    pub parallelism: Parallelism,
    /// The surroundings for one run of the case with this index, on one thread and one rank.
    pub host: &'a (dyn Fn(usize) -> Host + Sync),
    /// The solvers that are compiled.
    pub catalogue: Catalogue,
}

/// How far a fit has come.
#[derive(Clone, Copy, serde::Serialize)]
pub struct Progress {
    /// The least so far, or infinity.
    pub misfit: f64,
    /// Of a case, on its own steps or on frozen ones.
    pub runs: usize,
    /// Those that have been followed to their end.
    pub finished: usize,
    /// All of them.
    pub starts: usize,
    /// How many times finer than the cases' own the cells and steps now are.
    pub refinement: u32,
}

/// A fit under way. On several ranks, all of them make it and advance it together.
pub struct Fit {
    study: Study,
    /// One for each start. Those with the finest cells count.
    searches: Vec<Search>,
    /// The misfit that each reached on the cases' own cells, and the doubt that those raise, once all have ended.
    starts: Option<(Vec<f64>, Option<Error>)>,
    /// The best point's residuals on cells and steps of half the size, once the fit has ended. Empty if that run failed.
    finer: Option<Vec<f64>>,
    runs: usize,
    /// Trials that could not be run to their end.
    failures: usize,
}

impl Fit {
    /// # Errors
    /// If a case is unsound, has nothing to fit or no data, or its data lie beyond its run.
    pub fn new(sources: &[Source], means: &Means) -> Result<Self, Error> {
        let study = means.parallelism.agree(Study::new(sources, means))?;
        let with_parameters = study.templates.iter().filter(|template| !template.fit.parameters.is_empty());
        let starts = with_parameters.map(|template| template.fit.starts).max().unwrap_or(1);
        let searches = (0..starts).map(|index| Search::new(study.space.start(index))).collect();
        Ok(Self { study, searches, starts: None, finer: None, runs: 0, failures: 0 })
    }

    /// The warnings of the cases as they are written.
    pub fn warnings(&self) -> &[Error] {
        &self.study.warnings
    }

    /// Units that the cases did not give for their files, and rows that were left out.
    pub fn notes(&self) -> &[String] {
        &self.study.notes
    }

    /// For each case, the keys that name a file or a folder, and those names.
    pub fn paths(&self) -> Vec<Vec<(String, String)>> {
        self.study.templates.iter().map(|template| template.paths()).collect()
    }

    /// The searches that have been run, the best first. Those on frozen steps count only while there are no others.
    fn ranked(&self) -> Vec<&Search> {
        let mut ranked: Vec<&Search> = self.searches.iter().filter(|search| search.misfit().is_finite()).collect();
        if ranked.iter().any(|search| search.is_polishing()) {
            ranked.retain(|search| search.is_polishing());
        }
        let finest = ranked.iter().map(|search| search.refinement).max();
        ranked.retain(|search| Some(search.refinement) == finest);
        ranked.sort_by(|a, b| a.misfit().total_cmp(&b.misfit()));
        ranked
    }

    /// The first case at its starting values and at time 0.
    ///
    /// # Errors
    /// If one of its files can no longer be read.
    pub fn first_simulation(&self, means: &Means) -> Result<crate::Simulation, Error> {
        self.study.simulation(0, &self.study.space.start(0), 1, means)
    }

    /// How far it has come.
    pub fn progress(&self) -> Progress {
        Progress {
            misfit: self.ranked().first().map_or(f64::INFINITY, |best| best.misfit()),
            runs: self.runs,
            finished: self.searches.iter().filter(|search| search.is_done() || search.refinement > 1).count(),
            starts: self.searches.len(),
            refinement: self.ranked().first().map_or(1, |best| best.refinement),
        }
    }

    /// Makes one batch of runs, and tells whether there are more. The case's own start goes first, alone, so that a first
    /// answer comes soon. Once `stop` is raised on any rank, all keep what they had.
    pub fn advance(&mut self, means: &Means, stop: &AtomicBool) -> bool {
        let has_searched = self.searches.iter().all(Search::is_done);
        let went_on = if has_searched { self.refine(means, stop) } else { self.search(means, stop) };
        went_on && self.finer.is_none()
    }

    /// The outcomes of these jobs, unless the fit was stopped.
    fn outcomes(&self, jobs: &[Job], means: &Means, stop: &AtomicBool) -> Option<Vec<study::Outcome>> {
        let outcomes = self.study.outcomes(jobs, means, stop);
        (!means.parallelism.any(stop.load(Ordering::Relaxed))).then_some(outcomes)
    }

    /// Takes the open searches one stage on.
    fn search(&mut self, means: &Means, stop: &AtomicBool) -> bool {
        let finest = self.searches.iter().map(|search| search.refinement).max();
        let ended = self.searches.iter().filter(|search| search.is_done() && Some(search.refinement) == finest);
        let endings: Vec<_> = ended.map(|search| (search.point.clone(), search.misfit())).collect();
        let abreast = if self.searches[0].is_done() || finest > Some(1) { ABREAST } else { 1 };
        let jobs: Vec<_> =
            self.searches.iter().filter(|search| !search.is_done()).take(abreast).map(Search::jobs).collect();
        let counts: Vec<usize> = jobs.iter().map(Vec::len).collect();
        let Some(outcomes) = self.outcomes(&jobs.concat(), means, stop) else { return false };
        self.runs += outcomes.iter().map(|outcome| outcome.runs).sum::<usize>();
        self.failures += outcomes.iter().filter(|outcome| outcome.misfit().is_infinite()).count();
        self.study.limit_steps(&outcomes);
        let mut outcomes = outcomes.into_iter();
        for (search, count) in self.searches.iter_mut().filter(|search| !search.is_done()).zip(counts) {
            search.tell(outcomes.by_ref().take(count).collect(), &self.study.space, &endings);
        }
        true
    }

    /// Tries cells and steps of half the size. If they would move the result, each distinct optimum is polished on them.
    fn refine(&mut self, means: &Means, stop: &AtomicBool) -> bool {
        let ranked = self.ranked();
        let Some(best) = ranked.first() else {
            self.finer = Some(Vec::new());
            return false;
        };
        let job = Job { point: best.point.clone(), refinement: 2 * best.refinement, steps: Steps::OWN };
        let Some(finer) = self.outcomes(core::slice::from_ref(&job), means, stop).and_then(|mut all| all.pop()) else {
            return false;
        };
        let uncertainty = Uncertainty::new(&self.study, &ranked, &best.outcome.residuals);
        let cells: u64 = self.study.resolutions.iter().map(|resolution| resolution.cells).sum();
        let goes_on = finer.misfit().is_finite()
            && self.study.templates.iter().all(|template| job.refinement <= template.fit.max_refinement)
            && cells * u64::from(job.refinement) * finer.steps as u64 <= MOST_WORK
            && !DiscretisationError::new(best, &finer.residuals, &uncertainty).moved(&uncertainty).is_empty();
        let distinct: Vec<Vec<f64>> = uncertainty.distinct().map(|optimum| optimum.point.clone()).collect();
        let starts = (self.misfits(), doubts::of_starts(&ranked, &uncertainty));
        self.starts.get_or_insert(starts);
        self.runs += finer.runs;
        if goes_on {
            for point in distinct {
                if let Some(search) = self.searches.iter_mut().find(|search| search.point == point && search.is_done())
                {
                    search.refine();
                }
            }
        } else {
            self.finer = Some(if finer.misfit().is_finite() { finer.residuals } else { Vec::new() });
        }
        true
    }

    fn misfits(&self) -> Vec<f64> {
        self.searches.iter().map(Search::misfit).filter(|misfit| misfit.is_finite()).collect()
    }

    /// The best so far. It runs each case once more, on this rank alone.
    ///
    /// # Errors
    /// If no start could be run, with the reason of the first.
    pub fn answer(&self, means: &Means) -> Result<Answer, Error> {
        let study = &self.study;
        let ranked = self.ranked();
        let is_complete = self.finer.is_some();
        let trials_of = |search: &Search| {
            let job = Job { point: search.point.clone(), refinement: search.refinement, steps: Steps::OWN };
            study.trials(&job, means, &false.into())
        };
        let Some(best) = ranked.first() else {
            let cause = is_complete.then(|| trials_of(&self.searches[0]).err()).flatten();
            return Err(match cause {
                Some(cause) => {
                    Error::new(format!("no start could be run: {}", cause.sentence())).with_kind(cause.kind())
                }
                None => Error::new("the fit ended before its first run did").with_kind(ErrorKind::Interrupted),
            });
        };
        let mut trials = trials_of(best)?;
        let residuals = study.residuals(&trials);
        let mut uncertainty = Uncertainty::new(study, &ranked, &residuals);
        let finer = self.finer.as_ref().filter(|finer| !finer.is_empty());
        let error = finer.map(|finer| DiscretisationError::new(best, finer, &uncertainty));
        if let Some(error) = &error {
            uncertainty.widen(&error.shift);
        }
        let parameters = answer::parameters(study, &uncertainty, error.as_ref());
        let all = trials.iter().zip(&study.sigmas).enumerate().flat_map(|(case, (trial, sigmas))| {
            let each = trial.simulation.case().measured().iter().zip(sigmas).zip(&trial.counterparts);
            each.map(move |((series, &sigma), counterpart)| (case, series, sigma, counterpart.clone()))
        });
        let series = answer::series(study, all.collect(), &uncertainty, &residuals, error.as_ref());

        let mut curves = bands::of(study, &trials[0].simulation, &uncertainty.optima, means);
        for curves in &mut curves {
            let of_trial = |trial: &trial::Trial| {
                Some(trial.reached[trial.simulation.case().phases().position(|phase| phase == curves.phase)?])
            };
            let each = trials.iter().filter_map(of_trial);
            curves.reached =
                each.fold([1.0, 0.0], |[least, most], [from, to]| [f64::min(least, from), f64::max(most, to)]);
        }
        let mut warnings: Vec<Error> = trials.iter().filter_map(doubts::of_balance).collect();
        warnings.extend(self.trouble(is_complete));
        let (starts, doubt) = self.starts.clone().unwrap_or_else(|| (self.misfits(), None));
        warnings.extend(doubt);
        let moved = error.map(|error| error.moved(&uncertainty));
        warnings.extend(doubts::of_cells(study, &parameters, moved).filter(|_| is_complete));
        warnings.extend(series.iter().filter_map(doubts::of_misfit));
        warnings.extend(doubts::of_parameters(study, &parameters, &uncertainty));
        for warning in study.warnings.iter().chain(trials.iter().flat_map(|trial| trial.simulation.warnings())) {
            if warnings.iter().all(|known| known.message() != warning.message()) {
                warnings.push(warning.clone());
            }
        }
        let fitted = |(case, template): (usize, &crate::case::Template)| {
            let assignments = study.assignments(case, &best.point, best.refinement);
            (template.text.clone(), [template.overrides.clone(), assignments].concat())
        };
        Ok(Answer {
            misfit: matrix::dot(&residuals, &residuals),
            runs: self.runs,
            is_complete,
            starts,
            refinement: best.refinement,
            parameters,
            series,
            curves,
            warnings,
            cases: study.templates.iter().enumerate().map(fitted).collect(),
            simulation: trials.swap_remove(0).simulation,
        })
    }

    fn trouble(&self, is_complete: bool) -> Vec<Error> {
        let unfinished = (!is_complete).then(|| {
            Error::new("the fit was stopped, so this is only the best so far, and its intervals are rough")
                .with_help("fit the fitted case to go on from here")
        });
        let failed = (self.failures > 0).then(|| {
            let message = format!("{} trials could not be run, and were passed over", self.failures);
            Error::new(message).with_help(
                "if they are many, narrow the bounds, so that residuals add up to less than 1 and the laws stay valid",
            )
        });
        let lone = (self.searches.len() == 1).then(|| {
            Error::new("there was only one start, so other optima would go unseen").with_help("raise `fit.starts`")
        });
        unfinished.into_iter().chain(failed).chain(lone).collect()
    }
}
