//! Ranks the random parameters and first values by how much of an outcome's variance they explain.

use crate::answer::answer_here;
use crate::job::{Asked, Job};
use crate::record::{Detail, drawn, record};
use crate::{Error, Loaded, Options, Progress, Request, failures};
use hybc_report::ranking::{Ranking, Share};
use hybc_report::{Results, Verdict, rounded, text};
use hybc_sim::PropertyObserver;
use hybc_smc::sobol::{Design, Indices, Input, Obstacle, SEQUENCES};
use hybc_smc::{Goal, Tally};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

const BASE_POINTS: u64 = 16_384;
const MOST_POINTS: u64 = 100_000_000;
const INFINITE: &str = "Nothing can be ranked, since the measure is sometimes infinite, and so has no variance. \
                        `D=?` allows that in 1% of the samples. Otherwise cap it, as in \
                        `min(first<=10 (c), 10)`, widen its window, or rank a probability, as in `P=? [ first<=10 (c) < 5 ]`.";

/// The question's own answer, on as many plain samples as there are base points, is added to `results`.
/// None if the run was stopped.
pub fn rank(
    loaded: &Loaded,
    request: Request,
    options: &Options,
    progress: &Progress,
    results: &mut Results,
) -> Result<Option<Ranking>, Error> {
    let started = Instant::now();
    let points =
        options.accuracy.samples.unwrap_or(BASE_POINTS).min(options.accuracy.max_samples.unwrap_or(u64::MAX));
    if !(SEQUENCES..=MOST_POINTS).contains(&points) {
        return Err(Error::new(
            format!("`rank` cannot work with {points} base points"),
            "it takes from 32 to 100,000,000 samples",
        ));
    }
    let mut options = options.clone();
    (options.accuracy.samples, options.accuracy.precision) = (Some(points), None);
    let mut job = Job::for_requests(loaded, &[request], &options)?.remove(0);
    if !job.setup.is_random(&job.loaded.model) {
        return Err(Error::new(
            "nothing is random, so there is nothing to rank",
            "add `--spread 10%` to vary every constant, or give some a distribution, as in `--set 'k~normal(1, 0.1)'`",
        ));
    }
    estimate_instead(&mut job.questions[0]);
    progress.planned.fetch_add(points, Relaxed);
    let job = answer_here(&mut job, progress).pop().unwrap_or(job);
    let asked = &job.questions[0];
    let mut ranking = Ranking { base_points: points, ..Ranking::default() };
    let own = record(&job, asked, Detail::Reasons, progress);
    let found = match &own {
        None => Err(Obstacle::Cancelled),
        Some(_) if asked.tally.infinite > 0 && ceiling(&asked.tally).is_none() => Err(Obstacle::Infinite),
        Some(own) if own.verdict == Verdict::Undecided => {
            ranking.unranked =
                Some("Nothing can be ranked, since the question itself is undecided.".to_owned());
            Ok(Vec::new())
        }
        Some(_) => indices(&job, asked, &mut ranking, progress),
    };
    // An `expect` is about the answer, which is not what was asked for.
    results.results.extend(own.map(|own| hybc_report::Record {
        expected: None,
        as_expected: own.verdict != Verdict::Undecided,
        ..own
    }));
    results.timing.sample_s += started.elapsed().as_secs_f64();
    match found {
        Ok(all) => all.into_iter().for_each(|own| add(&mut ranking, job.loaded, own)),
        Err(obstacle) => {
            ranking.unranked = explain(&job, obstacle);
            results.interrupted |= ranking.unranked.is_none();
        }
    }
    ranking.ranking.sort_by(|one, other| other.total.total_cmp(&one.total));
    Ok((!results.interrupted).then_some(ranking))
}

fn indices(
    job: &Job,
    asked: &Asked,
    ranking: &mut Ranking,
    progress: &Progress,
) -> Result<Vec<Indices>, Obstacle> {
    let (plan, tally) = (job.plan(), &asked.tally);
    let mut design =
        Design::new(&plan, job.loaded.model.jumps_at_random(), job.sampling.seed.value, ranking.base_points);
    design.ceiling = ceiling(tally).unwrap_or(f64::INFINITY);
    ranking.infinite_as = ceiling(tally).filter(|_| tally.infinite > 0);
    ranking.trajectories = design.trajectories();
    let query = &asked.scripted_query();
    let observer = || PropertyObserver::new(job.loaded.property_code(query.property), query, job.setup.grid);
    design.run(
        observer,
        tally.estimate().unwrap_or(0.0),
        !tally.goal.is_of_numbers(),
        tally.statistics.alpha,
        progress,
    )
}

/// A few infinite values of a distribution count as its greatest finite one.
fn ceiling(tally: &Tally) -> Option<f64> {
    let values = tally.values.as_ref().filter(|_| tally.infinite * 100 <= tally.samples)?;
    values.iter().copied().filter(|value| value.is_finite()).reduce(f64::max)
}

fn add(ranking: &mut Ranking, loaded: &Loaded, Indices { input, first_order, total }: Indices) {
    let share = |name| Share {
        name,
        first_order: first_order.estimate,
        first_order_interval: first_order.interval,
        total: total.estimate,
        total_interval: total.interval,
    };
    match input {
        Input::Start(symbol) => ranking.ranking.push(share(loaded.model.symbol_name(symbol))),
        Input::Switching => ranking.switching = Some(share("(switching)".to_owned())),
    }
}

/// None if the run was stopped.
fn explain(job: &Job, obstacle: Obstacle) -> Option<String> {
    Some(match obstacle {
        Obstacle::Cancelled => return None,
        Obstacle::Infinite => INFINITE.to_owned(),
        Obstacle::Constant(value) => format!(
            "Nothing can be ranked, since every trajectory gives {}. Rank a measure that varies, such as `E=? [ max<=10 (x) ]`, or \
             widen the spread.",
            rounded(value, 6)
        ),
        Obstacle::Failed(failure, script) => {
            let values = drawn(&job.plan().following(Some(&script)), &job.loaded.model, &[], 0);
            let message = failures::describe_scripted(job.loaded, 0, &failure).message;
            let values = text::drawn(&values).map_or(String::new(), |line| format!("\n{line}"));
            format!("Nothing can be ranked. {message}{values}")
        }
    })
}

/// Turns a test into an estimate of its formula's probability.
fn estimate_instead(asked: &mut Asked) {
    if matches!(asked.tally.goal, Goal::AlmostSure | Goal::Threshold { .. }) {
        asked.tally = Tally::new(Goal::Probability, asked.tally.statistics);
        asked.warnings.retain(|warning| !matches!(warning, hybc_report::Warning::SamplesIgnored));
    }
}
