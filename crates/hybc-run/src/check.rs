//! Runs jobs side by side, and gathers their results.

use crate::answer::answer_here;
use crate::job::Job;
use crate::rare::Rare;
use crate::record::{Detail, record};
use hybc_report::Results;
use hybc_smc::Progress;
use rayon::prelude::*;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

/// Runs the jobs of one or more models, and adds their records to `results`, model by model in the order
/// of the requests. Gives the jobs of the questions that have left theirs for tighter settings.
pub fn check<'a>(
    jobs: &mut [Job<'a>],
    detail: Detail,
    progress: &Progress,
    results: &mut Results,
) -> Vec<Job<'a>> {
    let started = Instant::now();
    // Making the tasks compiles their code, which is timed apart from the sampling.
    jobs.par_iter().for_each(|job| drop(job.tasks()));
    results.timing.compile_s += started.elapsed().as_secs_f64();

    let started = Instant::now();
    progress.planned.fetch_add(jobs.iter().fold(0, |sum, job| job.planned().saturating_add(sum)), Relaxed);
    let tightened: Vec<_> =
        jobs.par_iter_mut().with_max_len(1).map(|job| answer_here(job, progress)).collect();
    results.timing.sample_s += started.elapsed().as_secs_f64();

    let all: Vec<_> =
        jobs.iter().zip(&tightened).flat_map(|(job, tightened)| [job].into_iter().chain(tightened)).collect();
    let models = all.chunk_by(|one, other| one.loaded.is_akin(other.loaded)).enumerate();
    let jobs = models.flat_map(|(model, jobs)| jobs.iter().map(move |job| (model, *job)));
    let mut questions: Vec<_> =
        jobs.flat_map(|(model, job)| job.questions.iter().map(move |asked| (model, job, asked))).collect();
    questions.sort_by_key(|(model, _, asked)| (*model, asked.position));
    let records = questions
        .into_par_iter()
        .with_max_len(1)
        .filter_map(|(_, job, asked)| record(job, asked, detail, progress));
    results.results.par_extend(records);
    results.interrupted |=
        all.iter().flat_map(|job| &job.questions).any(|asked| asked.tally.conclusion.is_none());
    results.interrupted |= all
        .iter()
        .flat_map(|job| &job.questions)
        .any(|asked| asked.rare.as_ref().is_some_and(Rare::is_interrupted));
    // Pictures take samples too, and may have been cut short.
    results.interrupted |= detail >= Detail::Figures && progress.is_cancelled();
    tightened.into_iter().flatten().collect()
}
