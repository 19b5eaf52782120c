//! Searches for a violation of each plain formula, and makes a result of what is found.

use crate::figure::{self, Moment};
use crate::job::{Asked, Job};
use crate::opinion::cautious;
use crate::reasons::Explanation;
use crate::record::{self, Detail};
use crate::witness::Witness;
use crate::workers::{Here, Workers};
use crate::{Error, Loaded, Options, Progress, failures, replay, warnings};
use hybc_ir::{Question, Setup};
use hybc_report::{Kind, Method, Reason, Record, Results, Verdict, Warning};
use hybc_sim::{Plan, PropertyObserver, Script};
use hybc_smc::falsify::{Found, Search, Turn};
use rayon::prelude::*;
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

pub const BUDGET: u64 = 20_000;
/// A budget is shared among independent searches: as many as this, if each then has the second number.
const MOST_SEARCHES: u64 = 8;
const SHORTEST_SEARCH: u64 = 2500;
/// More searches than that are made only to keep each within this.
const LONGEST_SEARCH: u64 = 100_000;

/// How to search, and what to say of it.
#[derive(Clone, Copy)]
pub struct Falsifying<'a> {
    /// In trajectories, for each formula.
    pub budget: u64,
    pub guide: Option<&'a str>,
    /// Where the witnesses will be written, for the replay commands.
    pub witness_file: Option<&'a Path>,
    pub detail: Detail,
}

impl<'a> Falsifying<'a> {
    pub fn new(
        options: &'a Options,
        budget: Option<u64>,
        witness_file: Option<&'a Path>,
        detail: Detail,
    ) -> Result<Self, Error> {
        if options.accuracy.samples.is_some() || options.accuracy.precision.is_some() {
            return Err(Error::new(
                "a search estimates nothing, so it takes no `samples` and no `precision`",
                "limit it with `budget`",
            ));
        }
        let budget = budget.unwrap_or(BUDGET).min(options.accuracy.max_samples.unwrap_or(u64::MAX));
        if !(1..=1_000_000_000_000).contains(&budget) {
            return Err(Error::new(
                format!("the budget cannot be {budget}"),
                "it must be from 1 to 1e12 trajectories",
            ));
        }
        Ok(Self { budget, guide: options.guide.as_deref(), witness_file, detail })
    }
}

/// The plain formulas among the `properties`. If those were `picked` by name, all must be.
pub fn plain_formulas(loaded: &Loaded, properties: &[usize], picked: bool) -> Result<Vec<usize>, Error> {
    let (plain, others): (Vec<usize>, Vec<usize>) = properties
        .iter()
        .partition(|index| matches!(loaded.model.properties[**index].question, Question::AlmostSure));
    let hint = "give one that must always hold, as in `--formula 'G<=10 (x < 5)'`, with no `P`, `E` or `D` around it";
    match others.first() {
        Some(other) if picked => Err(Error::new(
            format!(
                "`{}` is not a plain formula, so no one trajectory can violate it",
                loaded.model.properties[*other].name
            ),
            hint,
        )),
        _ if plain.is_empty() => {
            Err(Error::new(format!("`{}` has no plain formula to falsify", loaded.name()), hint))
        }
        _ => Ok(plain),
    }
}

/// Adds a record for each question, in the order asked.
pub fn falsify(jobs: &[Job], how: Falsifying, progress: &Progress, results: &mut Results) {
    let started = Instant::now();
    let mut questions =
        Vec::from_iter(jobs.iter().flat_map(|job| job.questions.iter().map(move |asked| (job, asked))));
    questions.sort_by_key(|(_, asked)| asked.position);
    for (job, asked) in questions {
        progress.planned.store(progress.started.load(Relaxed) + how.budget, Relaxed);
        let Ok(record) = falsify_with(job, asked, how, progress, &mut Here(progress));
        results.results.extend(record);
    }
    results.interrupted |= progress.is_cancelled();
    results.timing.sample_s += started.elapsed().as_secs_f64();
}

/// None if it was stopped before any trajectory had ended.
pub fn falsify_with<W: Workers>(
    job: &Job,
    asked: &Asked,
    how: Falsifying,
    progress: &Progress,
    workers: &mut W,
) -> Result<Option<Record>, W::Error> {
    let started = Instant::now();
    let budget = if job.setup.is_random(&job.loaded.model) { how.budget } else { 1 };
    let search = workers.search(job, asked, budget)?;
    Ok(record(job, asked, search, how, progress)
        .map(|record| Record { duration: started.elapsed(), ..record }))
}

pub fn searches(budget: u64) -> u64 {
    (budget / SHORTEST_SEARCH).clamp(1, MOST_SEARCHES).max(budget.div_ceil(LONGEST_SEARCH))
}

/// Those with these `numbers`, side by side, but as if one after the other.
pub fn search(job: &Job, asked: &Asked, budget: u64, numbers: Range<u64>, progress: &Progress) -> Search {
    let (count, last_needed) = (searches(budget), AtomicU64::new(u64::MAX));
    let mut all = Search::default();
    job.hunt(asked, progress, |hunt| {
        let one = |number| {
            let (confirms, wanted) = (
                |script: &Script| is_confirmed(job, asked, script, progress),
                || number <= last_needed.load(Relaxed),
            );
            let turn = Turn { number, is_last: number + 1 == count };
            let found = hybc_smc::falsify::search(hunt, turn, (budget + number) / count, &confirms, &wanted);
            if found.is_over() {
                last_needed.fetch_min(number, Relaxed);
            }
            found
        };
        let round = 4 * rayon::current_num_threads() as u64;
        for first in
            numbers.clone().step_by(round as usize).take_while(|first| *first <= last_needed.load(Relaxed))
        {
            let found: Vec<_> = (first..numbers.end.min(first + round))
                .collect::<Vec<_>>()
                .into_par_iter()
                .with_max_len(1)
                .map(one)
                .collect();
            found.into_iter().for_each(|own| all.add(own));
        }
    });
    all
}

fn is_confirmed(job: &Job, asked: &Asked, script: &Script, progress: &Progress) -> bool {
    let (dynamics, grid, query) = (job.loaded.dynamics(), job.setup.grid, &asked.scripted_query());
    if job.sampling.no_second_opinion || !dynamics.needs_solver() {
        return true;
    }
    let setup = Setup { solver: cautious(&job.setup, grid.time(query.horizon())), ..job.setup.clone() };
    let observer = PropertyObserver::new(job.loaded.property_code(query.property), query, grid);
    hybc_sim::measured(&Plan::new(dynamics, &setup, 0).following(Some(script)), observer, 0, &|| {
        !progress.is_cancelled()
    }) == Some(0.0)
}

fn record(job: &Job, asked: &Asked, search: Search, how: Falsifying, progress: &Progress) -> Option<Record> {
    let Search { trajectories, best, mishap, unconfirmed, had_slope, .. } = search;
    let (model, query) = (&job.loaded.model, &asked.scripted_query());
    let is_violated = best.as_ref().is_some_and(|best| best.is_violation);
    let (found, failure) = match mishap.filter(|_| !is_violated) {
        Some(mishap) => (
            Found { draws: mishap.draws, margin: None, is_violation: false },
            Some(failures::describe_scripted(job.loaded, 0, &mishap.failure)),
        ),
        None => (best?, None),
    };
    let witness = Witness::new(job, asked, &found);
    let job = &job.following(found.draws);
    let is_random = job.setup.is_random(model);
    let mut warnings = asked.warnings.clone();
    warnings.extend((!is_random).then_some(Warning::NothingRandom));
    warnings.extend((unconfirmed > 0 && !is_violated).then_some(Warning::Unconfirmed { count: unconfirmed }));
    warnings.extend(warnings::not_spread(model, &job.setup));
    let mut marks = Vec::new();
    let (verdict, reason) = match &failure {
        Some(failure) => (Verdict::Undecided, Some(Reason::Failed(failure.clone()))),
        None if is_violated => {
            let explain = |explanation: Explanation| {
                warnings.extend(explanation.warning);
                marks = explanation.marks;
                explanation.reason
            };
            (Verdict::Violated, Explanation::find(job, query, 0, progress).map(explain))
        }
        None => (
            Verdict::NotFound,
            Some(Reason::NotFound { trajectories, is_blind: !had_slope && trajectories > 1 }),
        ),
    };
    let moment = failure.as_ref().map_or(Moment::Decided(&marks), |failure| Moment::Failed(failure.time));
    let picture =
        (how.detail >= Detail::Figures).then(|| figure::draw(job, query, 0, moment, progress)).flatten();
    let mut drawn = record::drawn(&job.plan(), model, &[], 0);
    drawn.extend(witness.timed_values());
    Some(Record {
        kind: Kind::AlmostSure,
        method: Method::Search,
        verdict,
        as_expected: verdict == Verdict::NotFound,
        samples: trajectories,
        margin: found.margin.filter(|margin| margin.is_finite()),
        replay: Some(replay::of_witness(job, asked, how)),
        witness: Some(serde_json::json!(witness)),
        drawn: Some(drawn),
        figure: picture.as_ref().map(|picture| picture.svg()),
        chart: picture.filter(|_| how.detail == Detail::Charts),
        reason,
        failure,
        warnings,
        ..record::heading(job, asked)
    })
}
