//! Checks properties. Those of one scenario share a job and its trajectories, and jobs run side by side.

use crate::{Error, Loaded, Options};
use hybc_ir::{Query, Question, Setup};
use hybc_lower::{Findings, Overrides};
use hybc_report::{Record, Results, Warning};
use hybc_sim::Plan;
use hybc_smc::{Goal, Progress, Tally, Task};
use rayon::prelude::*;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

/// How much is found out about a violation. Each level costs some more trajectories.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Detail {
    Verdicts,
    Reasons,
    Figures,
}

/// One result to be found.
#[derive(Clone, Debug)]
pub struct Request {
    pub property: usize,
    pub overrides: Overrides,
}

impl Loaded {
    /// Each property in the scenarios that its `expect` lines name, or with none, in all.
    pub fn batch_requests(&self, options: &Options) -> Result<Vec<Request>, Error> {
        let (base, model) = (options.overrides(&self.model)?, &self.model);
        let mut requests = Vec::new();
        for (property, declared) in model.properties.iter().enumerate() {
            let scenarios: Vec<_> = match &declared.expectations[..] {
                _ if options.scenario.is_some() => vec![base.scenario.clone()],
                [] => [Vec::new()]
                    .into_iter()
                    .chain((0..model.scenarios.len()).map(|index| vec![index]))
                    .collect(),
                lines => lines.iter().map(|line| line.scenario.clone()).collect(),
            };
            requests.extend(
                scenarios
                    .into_iter()
                    .map(|scenario| Request { property, overrides: Overrides { scenario, ..base.clone() } }),
            );
        }
        Ok(requests)
    }

    /// Finds every mistake in the requests before anything is sampled.
    pub fn jobs(&self, requests: &[Request], options: &Options) -> Result<Vec<Job<'_>>, Error> {
        let mut jobs: Vec<Job> = Vec::new();
        let is_lone = requests.iter().all(|request| request.property == requests[0].property);
        for (position, Request { property, overrides }) in requests.iter().enumerate() {
            let shared = if is_lone { None } else { jobs.iter().position(|job| job.overrides == *overrides) };
            if shared.is_none() {
                jobs.push(Job {
                    loaded: self,
                    seed: options.seed,
                    overrides: overrides.clone(),
                    setup: self.setup(overrides)?,
                    questions: Vec::new(),
                });
            }
            let index = shared.unwrap_or(jobs.len() - 1);
            let job = &mut jobs[index];
            let mut findings = Findings::default();
            let Some(query) = hybc_lower::query(&self.model, &job.setup, *property, &mut findings) else {
                return Err(self.error(findings.diagnostics));
            };
            let goal = match self.model.properties[*property].question {
                Question::AlmostSure(_) => Goal::AlmostSure,
                Question::Threshold { at_least, .. } => {
                    Goal::Threshold { at_least, level: query.level.unwrap_or_default() }
                }
                Question::Probability(_) => Goal::Probability,
                Question::Mean { .. } => Goal::Mean,
            };

            job.questions.push(Asked {
                position,
                query,
                warnings: findings.warnings,
                tally: Tally::new(goal, options.statistics),
            });
        }
        Ok(jobs)
    }
}

pub struct Job<'a> {
    pub loaded: &'a Loaded,
    pub seed: u64,
    pub overrides: Overrides,
    pub setup: Setup,
    pub questions: Vec<Asked>,
}

pub struct Asked {
    /// Among the requests.
    pub position: usize,
    pub query: Query,
    pub warnings: Vec<Warning>,
    pub tally: Tally,
}

impl Job<'_> {
    pub fn plan(&self) -> Plan<'_> {
        Plan::new(self.loaded.dynamics(), &self.setup, self.seed)
    }

    pub fn tasks(&self) -> Vec<Task<'_>> {
        self.questions
            .iter()
            .map(|asked| Task {
                code: self.loaded.gauge(asked.query.property),
                query: &asked.query,
                tally: asked.tally.clone(),
            })
            .collect()
    }

    fn planned(&self) -> u64 {
        self.questions
            .iter()
            .filter_map(|asked| Some(asked.tally.planned?.min(asked.tally.limit())))
            .max()
            .unwrap_or(0)
    }

    pub fn sample(&mut self, progress: &Progress) {
        let mut tasks = self.tasks();
        hybc_smc::run(&self.plan(), &mut tasks, progress);
        let tallies: Vec<_> = tasks.into_iter().map(|task| task.tally).collect();
        let unused =
            self.planned().saturating_sub(tallies.iter().map(|tally| tally.samples).max().unwrap_or(0));
        progress.planned.fetch_sub(unused.min(progress.planned.load(Relaxed)), Relaxed);
        self.questions.iter_mut().zip(tallies).for_each(|(asked, tally)| asked.tally = tally);
    }
}

/// Runs the jobs of one or more models, and adds their records to `results`, model by model in the order
/// of the requests.
pub fn check(jobs: &mut [Job], detail: Detail, progress: &Progress, results: &mut Results) {
    let started = Instant::now();
    jobs.par_iter().for_each(|job| drop(job.tasks()));
    results.timing.compile_s += started.elapsed().as_secs_f64();

    let started = Instant::now();
    progress.planned.fetch_add(jobs.iter().fold(0, |sum, job| job.planned().saturating_add(sum)), Relaxed);
    jobs.par_iter_mut().with_max_len(1).for_each(|job| job.sample(progress));
    results.timing.sample_s += started.elapsed().as_secs_f64();

    for jobs in jobs.chunk_by(|one, other| std::ptr::eq(one.loaded, other.loaded)) {
        let of_job = |job: &Job| -> Vec<(usize, Record)> {
            job.questions
                .iter()
                .filter_map(|asked| Some((asked.position, job.record(asked, detail, progress)?)))
                .collect()
        };
        let mut records: Vec<_> = jobs.par_iter().flat_map_iter(of_job).collect();
        records.sort_by_key(|(position, _)| *position);
        results.results.extend(records.into_iter().map(|(_, record)| record));
    }
    results.interrupted |=
        jobs.iter().flat_map(|job| &job.questions).any(|asked| asked.tally.conclusion.is_none());
}
