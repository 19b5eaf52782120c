//! What is to be sampled. The properties of one scenario share a job, and so its trajectories.

use crate::opinion::tightenings;
use crate::rare::Rare;
use crate::{Accuracy, Error, Loaded, Options, Sampling};
use hybc_ir::{Query, Question, Setup};
use hybc_lower::{Findings, Overrides};
use hybc_report::{Warning, tidy};
use hybc_sim::{Draw, Plan, Script};
use hybc_smc::splitting::Hunt;
use hybc_smc::{Goal, Progress, Tally, Task};
use std::collections::HashMap;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

const MOST_KEPT: u64 = 100_000_000;

/// One result to be found.
#[derive(Clone, Debug)]
pub struct Request {
    pub property: usize,
    pub overrides: Overrides,
}

pub struct Job<'a> {
    pub loaded: &'a Loaded,
    /// As the user gave them. Where `overrides` differs, it is the one in force.
    pub sampling: Sampling,
    pub overrides: Overrides,
    pub setup: Setup,
    pub questions: Vec<Asked>,
    /// How often a second opinion has had the solver's settings tightened.
    pub tightenings: usize,
    /// How long sampling has taken.
    pub duration: Duration,
    /// If there is one, every sample follows it.
    pub script: Option<Script>,
}

#[derive(Clone)]
pub struct Asked {
    /// Among the requests.
    pub position: usize,
    pub query: Query,
    pub warnings: Vec<Warning>,
    pub tally: Tally,
    /// What was done for a precision beyond plain sampling.
    pub rare: Option<Rare>,
}

impl Asked {
    /// A script's draws are never made again, whatever they land on.
    pub(crate) fn scripted_query(&self) -> Query {
        Query { avoided: Vec::new(), ..self.query.clone() }
    }

    fn new(job: &Job, position: usize, property: usize, accuracy: &Accuracy) -> Result<Self, Error> {
        let model = &job.loaded.model;
        let mut findings = Findings::default();
        let Some(query) = hybc_lower::query(model, &job.setup, property, &mut findings) else {
            return Err(job.loaded.error(findings.diagnostics));
        };
        let goal = match model.properties[property].question {
            Question::AlmostSure => Goal::AlmostSure,
            Question::Threshold { at_least, strict, .. } => {
                let level = query.level.ok_or_else(|| Error::internal("a threshold has no level"))?;
                Goal::Threshold { at_least, strict, level }
            }
            Question::Probability => Goal::Probability,
            Question::Mean => Goal::Mean,
            Question::Distribution if accuracy.samples > Some(MOST_KEPT) => {
                return Err(Error::new(
                    "`D=?` keeps every sample, and takes at most 100,000,000",
                    "ask for fewer, or ask `P=?` about a tail",
                ));
            }
            Question::Distribution => Goal::Distribution,
        };
        let mut statistics = accuracy.statistics();
        // A flag that sizes the estimate in another way prevails over the file.
        let written = model.properties[property].precision.filter(|_| accuracy.epsilon.is_none());
        statistics.precision = statistics.precision.or(written);
        match (
            goal.widest_delta().map(tidy).filter(|most| *most < statistics.delta),
            accuracy.delta,
            query.level,
        ) {
            (Some(most), Some(delta), Some(level)) => {
                findings.warnings.push(Warning::WideDelta { delta, level, most })
            }
            (Some(most), ..) => statistics.delta = most,
            (None, ..) => {}
        }
        Ok(Self {
            position,
            query,
            warnings: findings.warnings,
            tally: Tally::new(goal, statistics),
            rare: None,
        })
    }
}

impl<'a> Job<'a> {
    /// Finds every mistake in the requests before anything is sampled.
    pub fn for_requests(
        loaded: &'a Loaded,
        requests: &[Request],
        options: &Options,
    ) -> Result<Vec<Self>, Error> {
        let routed = requests.iter().map(|request| loaded.route(request));
        Self::in_shapes(&routed.collect::<Result<Vec<_>, _>>()?, options)
    }

    /// Each property in the scenarios that its `expect` lines name, or with none, in all.
    pub fn for_batch(loaded: &'a Loaded, options: &Options) -> Result<Vec<Self>, Error> {
        let names = match &options.sampling.scenario {
            Some(given) => vec![given.clone()],
            None => loaded.named_sums.iter().map(|sum| loaded.model.scenario_name(sum)).collect(),
        };
        // A loop may give a scenario properties that the others lack.
        let (mut ranked, mut ranks) = (Vec::new(), HashMap::new());
        for (position, name) in names.into_iter().enumerate() {
            let mut own = options.clone();
            own.sampling.scenario = Some(name);
            let shape = loaded.shaped(&own.sampling)?;
            let overrides = own.overrides(&shape.model)?;
            for (property, declared) in shape.model.properties.iter().enumerate() {
                let count = ranks.len();
                let rank = *ranks.entry(&declared.name).or_insert(count);
                let turn = match &declared.expectations[..] {
                    _ if options.sampling.scenario.is_some() => Some(0),
                    [] => (overrides.scenario.len() <= 1).then_some(position),
                    lines => lines.iter().position(|line| line.scenario == overrides.scenario),
                };
                ranked.extend(
                    turn.map(|turn| {
                        ((rank, turn), (shape, Request { property, overrides: overrides.clone() }))
                    }),
                );
            }
        }
        ranked.sort_by_key(|(order, _)| *order);
        Self::in_shapes(&Vec::from_iter(ranked.into_iter().map(|(_, request)| request)), options)
    }

    /// Each request comes with the shape that it needs.
    fn in_shapes(requests: &[(&'a Loaded, Request)], options: &Options) -> Result<Vec<Self>, Error> {
        let mut jobs: Vec<Self> = Vec::new();
        // Requests for one property have nothing to share, and a sweep has too many of them to search.
        let may_share = requests.iter().any(|(_, request)| request.property != requests[0].1.property);
        for (position, &(loaded, Request { ref property, ref overrides })) in requests.iter().enumerate() {
            // A formula from outside the file may need small values that no other does.
            let own_setup = (*property >= loaded.first_extra)
                .then(|| loaded.setup_for(overrides, Some(*property)))
                .transpose()?;
            let can_serve = |job: &Self| {
                std::ptr::eq(job.loaded, loaded)
                    && job.overrides == *overrides
                    && match &own_setup {
                        Some(own) => own.resolutions == job.setup.resolutions,
                        None => job.questions[0].query.property < loaded.first_extra,
                    }
            };
            let shared = if may_share { jobs.iter().position(can_serve) } else { None };
            if shared.is_none() {
                jobs.push(Self {
                    loaded,
                    sampling: options.sampling.clone(),
                    overrides: overrides.clone(),
                    setup: own_setup.map_or_else(|| loaded.setup(overrides), Ok)?,
                    questions: Vec::new(),
                    tightenings: 0,
                    duration: Duration::ZERO,
                    script: None,
                });
            }
            let index = shared.unwrap_or(jobs.len() - 1);
            let asked = Asked::new(&jobs[index], position, *property, &options.accuracy)?;
            jobs[index].questions.push(asked);
        }
        let is_estimate =
            |asked: &Asked| matches!(asked.tally.goal, Goal::Probability | Goal::Mean | Goal::Distribution);
        if options.accuracy.samples.is_some() && !jobs.iter().flat_map(|job| &job.questions).any(is_estimate)
        {
            jobs.iter_mut()
                .flat_map(|job| &mut job.questions)
                .for_each(|asked| asked.warnings.push(Warning::SamplesIgnored));
        }
        Ok(jobs)
    }

    /// One question asked anew under each of the tighter settings, from the loosest.
    pub(crate) fn tightened(&self, asked: &Asked) -> Vec<Self> {
        let horizon = self.setup.grid.time(asked.query.horizon());
        let levels =
            tightenings(&self.loaded.model, &self.loaded.sources, &self.overrides, &self.setup, horizon);
        let job = |(level, overrides): (usize, Overrides)| Self {
            loaded: self.loaded,
            sampling: self.sampling.clone(),
            setup: Setup { solver: overrides.applied_to(self.setup.solver), ..self.setup.clone() },
            overrides,
            questions: vec![Asked {
                tally: Tally::new(asked.tally.goal, asked.tally.statistics),
                ..asked.clone()
            }],
            tightenings: level + 1,
            duration: Duration::ZERO,
            script: None,
        };
        levels.into_iter().enumerate().map(job).collect()
    }

    pub fn plan(&self) -> Plan<'_> {
        Plan::new(self.loaded.dynamics(), &self.setup, self.sampling.seed.value)
            .following(self.script.as_ref())
    }

    /// The same model and settings, in which every sample makes these draws. It has no question.
    pub(crate) fn following(&self, draws: Vec<Draw>) -> Self {
        Self {
            sampling: self.sampling.clone(),
            overrides: self.overrides.clone(),
            setup: self.setup.clone(),
            questions: Vec::new(),
            script: Some(Script::new(draws, 0)),
            ..*self
        }
    }

    /// Calls `work` with what a search needs.
    pub(crate) fn hunt<T>(&self, asked: &Asked, progress: &Progress, work: impl FnOnce(&Hunt) -> T) -> T {
        let (property, plan, seed) = (asked.query.property, &self.plan(), self.sampling.seed.value);
        let (code, pursuit) = (self.loaded.property_code(property), self.loaded.pursuit_code(property));
        pursuit.with_targets(code, &asked.scripted_query(), |target, routes| {
            work(&Hunt {
                plan,
                target,
                routes,
                guide: pursuit.guide.as_ref(),
                forks: &pursuit.forks,
                seed,
                progress,
            })
        })
    }

    pub fn tasks(&self) -> Vec<Task<'_>> {
        self.questions
            .iter()
            .map(|asked| Task {
                code: self.loaded.property_code(asked.query.property),
                query: &asked.query,
                tally: asked.tally.clone(),
            })
            .collect()
    }

    /// How many samples it will take, as far as that is known beforehand.
    pub(crate) fn planned(&self) -> u64 {
        self.questions
            .iter()
            .filter_map(|asked| Some(asked.tally.planned?.min(asked.tally.limit())))
            .max()
            .unwrap_or(0)
    }

    pub fn sample(&mut self, progress: &Progress) {
        if self.tightenings > 0 {
            progress.planned.fetch_add(self.planned(), Relaxed);
        }
        let started = Instant::now();
        let mut tasks = self.tasks();
        hybc_smc::run(&self.plan(), &mut tasks, progress);
        let tallies: Vec<_> = tasks.into_iter().map(|task| task.tally).collect();
        let unused =
            self.planned().saturating_sub(tallies.iter().map(|tally| tally.samples).max().unwrap_or(0));
        progress.planned.fetch_sub(unused.min(progress.planned.load(Relaxed)), Relaxed);
        self.questions.iter_mut().zip(tallies).for_each(|(asked, tally)| asked.tally = tally);
        self.duration += started.elapsed();
    }
}
