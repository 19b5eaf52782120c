//! The pictures of estimates: the values of a `D=?`, and `P=? [ F<=b φ ]` against b.

use crate::job::{Asked, Job};
use crate::{Error, Progress};
use hybc_ir::{Part, Query, Scope, Summary, Window};
use hybc_report::plot::{AtBound, Picture, by_bound, histogram};
use hybc_report::{Record, Results};
use hybc_smc::intervals::clopper_pearson;
use hybc_smc::{Goal, Statistics, Tally, Task, sample_range};
use std::sync::atomic::Ordering::Relaxed;

/// Between the bounds that are drawn: where one measure serves them all, and where each needs its own formula.
const MOST_GAPS: u64 = 720;
const MOST_GAPS_BETWEEN_FORMULAS: u64 = 40;
/// The outcomes of so many samples are kept at once.
const BATCH: u64 = 16_384;

/// Refuses, before any sampling, jobs of which no question has a chart.
pub fn require_chart(jobs: &[Job]) -> Result<(), Error> {
    let has_chart =
        |job, asked: &Asked| asked.tally.goal == Goal::Distribution || Eventually::of(job, asked).is_some();
    if jobs.iter().any(|job| job.questions.iter().any(|asked| has_chart(job, asked))) {
        return Ok(());
    }
    Err(Error::new(
        "none of these properties has a picture",
        "`D=? [ … ]` and `P=? [ F<=b φ ]` have one; `--report OUT.html` draws a violation, and `hybc simulate --plot` a trajectory",
    ))
}

/// Those of results that were found with [`crate::Detail::Charts`], as one SVG. None if there are none.
pub fn charts(results: &Results) -> Option<String> {
    Some(Picture::stacked(results.results.iter().filter_map(|record| record.chart.as_ref()))?.svg())
}

/// None for other questions, and if there is no estimate.
pub fn draw(job: &Job, asked: &Asked, record: &Record, progress: &Progress) -> Option<Picture> {
    record.estimate?;
    if asked.tally.goal == Goal::Distribution {
        return Some(histogram(record, asked.tally.values.as_ref()?));
    }
    let formula = Eventually::of(job, asked)?;
    let Tally { samples, satisfied, statistics, .. } = asked.tally;
    let counts = formula
        .by_first_time(job, progress)
        .filter(|counts| counts.last().is_some_and(|(_, count)| *count == satisfied))
        .or_else(|| formula.by_formulas(job, progress))?;
    let point = |(bound, count): &(u64, u64)| AtBound {
        bound: job.setup.grid.time(*bound),
        estimate: *count as f64 / samples as f64,
        interval: clopper_pearson(samples, *count, statistics.alpha),
    };
    let every_observation = counts.len() as u64 > formula.window.to - formula.window.from;
    Some(by_bound(record, &Vec::from_iter(counts.iter().map(point)), every_observation))
}

/// A question `P=? [ F[a, b] φ ]`.
struct Eventually<'a> {
    asked: &'a Asked,
    window: Window,
    /// The parts of φ, and the position of its root.
    parts: &'a [Part],
    operand: usize,
}

/// Bounds in steps, each with the number of samples that satisfy the formula by then.
type Counts = Vec<(u64, u64)>;

impl<'a> Eventually<'a> {
    /// None unless the window holds two observations or more.
    fn of(job: &Job, asked: &'a Asked) -> Option<Self> {
        job.loaded.model.properties[asked.query.property].formula()?;
        let [Scope::Formula(formula)] = &asked.query.scopes[..] else { return None };
        let (&Part::Eventually(window, operand), parts) = formula.split_last()? else { return None };
        (asked.tally.goal == Goal::Probability && window.from < window.to).then_some(Self {
            asked,
            window,
            parts,
            operand,
        })
    }

    fn bounds(&self, most_gaps: u64) -> Vec<u64> {
        let Window { from, to } = self.window;
        let gaps = (to - from).min(most_gaps);
        (0..=gaps).map(|gap| from + (to - from) * gap / gaps).collect()
    }

    /// From the time at which φ first holds. None if φ has a temporal operator, or a sample fails.
    fn by_first_time(&self, job: &Job, progress: &Progress) -> Option<Counts> {
        let [Part::Atom(0)] = self.parts else { return None };
        let bounds = self.bounds(MOST_GAPS);
        let mut firsts = vec![0; bounds.len() + 1];
        let mut has_failed = false;
        self.sample(job, vec![Scope::Observations(Summary::First, self.window)], progress, |_, time| {
            match time {
                Some(time) => firsts[bounds.partition_point(|bound| job.setup.grid.time(*bound) < time)] += 1,
                None => has_failed = true,
            }
        })?;
        let sums = firsts.into_iter().scan(0, |sum, count| {
            *sum += count;
            Some(*sum)
        });
        (!has_failed).then(|| bounds.into_iter().zip(sums).collect())
    }

    /// A bound at which a sample fails is left out. The last is the question's own, which has its count already.
    fn by_formulas(&self, job: &Job, progress: &Progress) -> Option<Counts> {
        let mut bounds = self.bounds(MOST_GAPS_BETWEEN_FORMULAS);
        bounds.pop();
        let scope = |to: &u64| {
            let root = Part::Eventually(Window { to: *to, ..self.window }, self.operand);
            Scope::Formula([self.parts, &[root]].concat())
        };
        let mut counts = vec![Some(0); bounds.len()];
        self.sample(job, bounds.iter().map(scope).collect(), progress, |bound, value| {
            counts[bound] = counts[bound].zip(value).map(|(count, value)| count + u64::from(value != 0.0));
        })?;
        let known = bounds.into_iter().zip(counts).filter_map(|(bound, count)| Some((bound, count?)));
        Some(known.chain([(self.window.to, self.asked.tally.satisfied)]).collect())
    }

    /// Runs the question's samples again. `take` gets each scope's number and value, or None for a failure.
    /// Gives None if it is cancelled.
    fn sample(
        &self,
        job: &Job,
        scopes: Vec<Scope>,
        progress: &Progress,
        mut take: impl FnMut(usize, Option<f64>),
    ) -> Option<()> {
        let Asked { query, tally, .. } = self.asked;
        let queries =
            Vec::from_iter(scopes.into_iter().map(|scope| Query { scopes: vec![scope], ..query.clone() }));
        let statistics = Statistics { samples: Some(tally.samples), ..tally.statistics };
        let tasks = Vec::from_iter(queries.iter().map(|query| Task {
            code: job.loaded.property_code(query.property),
            query,
            tally: Tally::new(Goal::Mean, statistics),
        }));
        progress.planned.fetch_add(tally.samples, Relaxed);
        let plan = job.plan();
        for start in (0..tally.samples).step_by(BATCH as usize).take_while(|_| !progress.is_cancelled()) {
            let outcomes = sample_range(&plan, &tasks, start..tally.samples.min(start + BATCH), progress);
            for (scope, outcomes) in outcomes.into_iter().enumerate() {
                let missing = BATCH.min(tally.samples - start) - outcomes.len() as u64;
                outcomes.into_iter().for_each(|outcome| take(scope, outcome.value.ok()));
                (0..missing).for_each(|_| take(scope, None));
            }
        }
        (!progress.is_cancelled()).then_some(())
    }
}
