//! Takes a probability to its `precision` where plain sampling has found it rare: chooses what to split by, and gives
//! up on what misleads.

mod course;

use crate::answer::consult;
use crate::job::{Asked, Job};
use crate::workers::Workers;
use crate::{Progress, failures, record};
use course::{Course, End};
use hybc_report::rare::{Ending, Finding, Lesson, Shortfall};
use hybc_report::{Method, Reason, Record, Verdict, Warning};
use hybc_smc::splitting::{Doubt, Pilot, Repetitions, Scrutiny, Setback, pilot};
use hybc_smc::{Checkpoint, Conclusion, Mishap};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

/// Unless there is a limit, it is this many trajectories for each success that plain sampling would need.
const BUDGET_PER_SUCCESS: u64 = 40_000;
/// However loose the precision, a long ladder needs its least number of repetitions.
const LEAST_BUDGET: u64 = 4_000_000;
/// Of a pilot on a plateau, in trajectories.
const PATIENCE: u64 = 200_000;
const PATIENCE_OF_A_CHECK: u64 = 10_000;
/// Where splitting is no help, plain sampling goes on past this only if it promises to finish.
const LAST_CHECKPOINT: u64 = 200_000;

#[derive(Clone, Default)]
pub struct Rare {
    /// Beside the plain samples.
    trajectories: u64,
    repetitions: Repetitions,
    lessons: Vec<Lesson>,
    mishap: Option<Mishap>,
    warning: Option<Warning>,
    /// Why some way to the event may have been missed.
    caveat: Option<Warning>,
    /// None if the precision was reached, or there was a mishap.
    ending: Option<Ending>,
}

pub fn reach_precisions<W: Workers>(
    job: &mut Job,
    progress: &Progress,
    workers: &mut W,
) -> Result<(), W::Error> {
    for index in 0..job.questions.len() {
        let (started, is_random) = (Instant::now(), job.setup.is_random(&job.loaded.model));
        let tally = &mut job.questions[index].tally;
        let Some(needed) = tally.needed else { continue };
        let budget = tally.statistics.max_samples.unwrap_or(LEAST_BUDGET.max(BUDGET_PER_SUCCESS * needed));
        let mut rare = Rare::default();
        match tally.conclusion {
            Some(Conclusion::Rare) if !is_random => tally.conclusion = Some(Conclusion::Estimated),
            Some(Conclusion::Rare) => {
                let asked = &job.questions[index];
                Attempt { job, asked, progress, budget, number: 0, rare: &mut rare }.split(workers)?;
                job.duration += started.elapsed();
            }
            _ => {}
        }
        if rare.ending == Some(Ending::Hopeless) {
            let tally = &mut job.questions[index].tally;
            let left = budget.saturating_sub(rare.trajectories);
            let promising = (needed as f64 * LAST_CHECKPOINT as f64 / left as f64).ceil() as u64;
            tally.checkpoint = Some(Checkpoint { samples: LAST_CHECKPOINT, satisfied: promising });
            tally.statistics.max_samples = Some(left);
            if tally.samples < left {
                tally.conclusion = None;
                workers.sample(job)?;
            }
        }
        let asked = &mut job.questions[index];
        match asked.tally.conclusion {
            // An interruption does not depend on the outcomes, so the interval of the samples so far is sound.
            None if asked.tally.samples > 0 => {
                (asked.tally.conclusion, rare.ending) =
                    (Some(Conclusion::OutOfSamples), Some(Ending::Interrupted))
            }
            Some(Conclusion::OutOfSamples) => rare.ending = Some(Ending::Limit),
            Some(Conclusion::Rare) => {}
            _ => rare.ending = None,
        }
        asked.rare = Some(rare);
    }
    Ok(())
}

/// One question's way through splitting.
struct Attempt<'j, 'a> {
    job: &'j Job<'a>,
    asked: &'j Asked,
    progress: &'j Progress,
    budget: u64,
    /// How often it has started afresh.
    number: u64,
    rare: &'j mut Rare,
}

/// What to do after a ladder's repetitions.
enum Next {
    Stop,
    OtherLadder,
    StartAfresh,
    SamplePlainly,
}

impl Attempt<'_, '_> {
    fn left(&self) -> u64 {
        self.budget.saturating_sub(self.asked.tally.samples + self.rare.trajectories)
    }

    fn precision(&self) -> f64 {
        self.asked.tally.statistics.precision.unwrap_or(1.0)
    }

    /// Tries the guide, and then the margin.
    fn split<W: Workers>(&mut self, workers: &mut W) -> Result<(), W::Error> {
        let pilots = self.pilots();
        for (position, own) in pilots.iter().enumerate() {
            let other = pilots.get(position + 1);
            let Some((completed, at_least)) =
                (!self.is_over()).then(|| self.scrutinised(own, other)).flatten()
            else {
                continue;
            };
            self.seek_second_opinion(own);
            match self.repeat(&completed, at_least, other.is_some(), workers)? {
                Next::Stop => return Ok(()),
                Next::OtherLadder => {}
                Next::SamplePlainly => break,
                Next::StartAfresh => {
                    self.number += 1;
                    self.rare.lessons.clear();
                    return self.split(workers);
                }
            }
        }
        if !self.is_over() {
            self.rare.ending = Some(Ending::Hopeless);
        }
        Ok(())
    }

    fn is_over(&self) -> bool {
        self.rare.ending.is_some() || self.rare.mishap.is_some()
    }

    /// By the guide, and by the margin. The second is a check on the first, and serves if that misleads.
    fn pilots(&mut self) -> Vec<Pilot> {
        let model = &self.job.loaded.model;
        let property = &model.properties[self.asked.query.property];
        let mut pilots = Vec::new();
        if property.guide.is_some() {
            pilots.extend(self.pilot(true, PATIENCE).map_err(|setback| self.suffer(true, setback)));
        }
        if !property.has_margin(&model.graph) {
            if property.guide.is_none() {
                self.learn(false, Finding::NoDistance);
            }
        } else if !self.is_over() {
            match self.pilot(false, if pilots.is_empty() { PATIENCE } else { PATIENCE_OF_A_CHECK }) {
                Ok(found) => pilots.push(found),
                Err(setback) if pilots.is_empty() || matches!(setback, Setback::Cancelled) => {
                    self.suffer(false, setback)
                }
                Err(_) => {}
            }
        }
        pilots
    }

    fn pilot(&mut self, is_guided: bool, patience: u64) -> Result<Pilot, Setback> {
        let left = self.left();
        let (found, cost) = self.job.hunt(self.asked, self.progress, |hunt| {
            pilot(&hunt.in_attempt(self.number), is_guided, left, patience)
        });
        self.rare.trajectories += cost;
        found
    }

    fn learn(&mut self, is_guided: bool, finding: Finding) {
        self.rare.lessons.push(Lesson { is_guided, finding });
    }

    fn suffer(&mut self, is_guided: bool, setback: Setback) {
        match setback {
            Setback::Cancelled => self.rare.ending = Some(Ending::Interrupted),
            Setback::OutOfSamples => self.rare.ending = Some(Ending::Limit),
            Setback::Failed(mishap) => self.rare.mishap = Some(mishap),
            Setback::Stuck { height, chance } => self.learn(is_guided, Finding::Stuck { height, chance }),
            Setback::Unreached { height, chance } => {
                self.learn(is_guided, Finding::Unreached { height, chance })
            }
        }
    }

    /// The pilot with all that it had missed, and what the probability is at least. None if its ladder is not to be trusted.
    fn scrutinised(&mut self, own: &Pilot, other: Option<&Pilot>) -> Option<(Pilot, f64)> {
        let (is_guided, left) = (own.is_guided(), self.left());
        let (doubt, pilot, at_least, cost) = self.job.hunt(self.asked, self.progress, |hunt| {
            let hunt = &hunt.in_attempt(self.number);
            let mut scrutiny = Scrutiny::new(hunt, own.clone(), self.precision(), left);
            (scrutiny.doubt(other), scrutiny.pilot, scrutiny.at_least, left - scrutiny.purse.left)
        });
        self.rare.trajectories += cost;
        match doubt {
            Ok(None) => return Some((pilot, at_least)),
            Ok(Some(Doubt::Bypassed { height })) => self.learn(is_guided, Finding::Bypassed { height }),
            Ok(Some(Doubt::Contradicted { estimate })) => {
                self.learn(is_guided, Finding::Contradicted { estimate: pilot.estimate, other: estimate })
            }
            Err(setback) => {
                if matches!(setback, Setback::OutOfSamples) {
                    self.learn(is_guided, Finding::Rough { estimate: pilot.estimate });
                }
                self.suffer(is_guided, setback)
            }
        }
        None
    }

    /// The first samples say little of the far tail in which the event lies.
    fn seek_second_opinion(&mut self, own: &Pilot) {
        let asked = &[Asked { query: self.asked.scripted_query(), ..self.asked.clone() }];
        let doubted = |draws| consult(&self.job.following(draws), asked, &[0], self.progress).remove(0);
        if !self.job.sampling.no_second_opinion {
            self.rare.warning = doubted(own.deepest_hit()).map(|disagreement| disagreement.warning());
        }
    }

    /// A ladder is given up sooner if it `has_other` to try.
    fn repeat<W: Workers>(
        &mut self,
        own: &Pilot,
        at_least: f64,
        has_other: bool,
        workers: &mut W,
    ) -> Result<Next, W::Error> {
        let (job, asked, progress) = (self.job, self.asked, self.progress);
        let ladders = &own.ladders.clone().within(self.left());
        let (precision, alpha, is_guided) = (self.precision(), asked.tally.statistics.alpha, own.is_guided());
        let (left, cost, most) = (self.left(), ladders.trajectories(), ladders.most_trajectories());
        let limit = if most <= left { left / cost } else { 0 };
        let course = Course { attempt: self, estimate: own.estimate, cost, limit, has_other };
        let (mut repetitions, mut end) = (Repetitions::default(), None);
        workers.repeat(job, asked, ladders, limit, |repetition| {
            if let Err(setback) = repetition.map(|own| repetitions.add(own)) {
                end = Some(End::Setback(setback));
                return false;
            }
            let to_come = course.to_come(&repetitions);
            progress.planned.store(progress.started.load(Relaxed) + to_come, Relaxed);
            end = course.end(&repetitions);
            end.is_none() && repetitions.trajectories + most <= left
        })?;
        self.rare.trajectories += repetitions.trajectories;
        let interval = repetitions.interval(alpha);
        let objection = match end {
            Some(End::LuckyPilot) => return Ok(Next::StartAfresh),
            Some(End::PlainIsQuicker) => return Ok(Next::SamplePlainly),
            Some(End::TooSlow) => Some(Finding::Uneven),
            Some(End::Setback(_)) => None,
            Some(End::Precise) | None => interval
                .filter(|[_, high]| *high < at_least)
                .map(|_| Finding::Contradicted { estimate: repetitions.mean(), other: at_least }),
        };
        if let Some(finding) = objection {
            self.learn(is_guided, finding);
            return Ok(Next::OtherLadder);
        }
        let has_hidden_routes = job.loaded.pursuit_code(asked.query.property).has_hidden_routes;
        self.rare.caveat = match own.is_partial || has_hidden_routes {
            true => Some(Warning::SeveralRoutes),
            false => own.has_unclimbed.then_some(Warning::TooManyWays),
        };
        match end {
            Some(End::Precise) => {}
            Some(End::Setback(setback)) => self.suffer(is_guided, setback),
            _ => self.suffer(is_guided, Setback::OutOfSamples),
        }
        if interval.is_none() {
            let is_uneven = repetitions
                .needed(precision, alpha)
                .is_some_and(|needed| needed > 10.0 * limit.max(200) as f64);
            self.learn(
                is_guided,
                if is_uneven { Finding::Uneven } else { Finding::Rough { estimate: own.estimate } },
            );
        }
        self.rare.repetitions = repetitions;
        Ok(Next::Stop)
    }
}

impl Rare {
    pub fn is_interrupted(&self) -> bool {
        self.ending == Some(Ending::Interrupted)
    }

    /// `record` has what plain sampling found.
    pub fn amend(&self, job: &Job, Asked { tally, .. }: &Asked, record: &mut Record) {
        record.samples += self.trajectories;
        record.warnings.extend(self.warning.clone());
        if let Some(Mishap { failure, draws }) = &self.mishap {
            let failure = failures::describe_scripted(job.loaded, record.samples - 1, failure);
            record.drawn =
                Some(record::drawn(&job.following(draws.clone()).plan(), &job.loaded.model, &[], 0));
            (record.estimate, record.interval, record.method) = (None, None, Method::Splitting);
            (record.reason, record.failure) = (Some(Reason::Failed(failure.clone())), Some(failure));
            return;
        }
        if let Some(interval) = self.repetitions.interval(tally.statistics.alpha) {
            (record.estimate, record.interval) = (Some(self.repetitions.mean()), Some(interval));
            (record.method, record.satisfied) = (Method::Splitting, None);
            record.warnings.extend(self.caveat.clone());
        }
        match self.ending {
            _ if record.failure.is_some() => {}
            Some(ending) => {
                let (satisfied, samples, lessons) = (tally.satisfied, tally.samples, self.lessons.clone());
                record.reason = Some(Reason::Imprecise(Shortfall {
                    ending,
                    trajectories: record.samples,
                    satisfied,
                    samples,
                    lessons,
                }));
            }
            None => {
                record.verdict = Verdict::Estimated;
                record.warnings.extend(
                    self.lessons
                        .iter()
                        .filter(|lesson| lesson.is_guided)
                        .map(|lesson| Warning::PoorGuide(*lesson)),
                );
            }
        }
    }
}
