//! Samples in rounds on all cores. Within a round the threads take samples as they come; between
//! rounds the outcomes are consumed in order, so no result depends on who finished first.

use crate::Tally;
use hybc_ir::Query;
use hybc_sim::{MAX_OBSERVERS, Outcome, Plan, PropertyCode, PropertyObserver, Sampler, Work};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

/// Bounds the memory of a round, which is otherwise the longer the better.
const SAMPLES_PER_THREAD: u64 = 2048;
/// The same, where a round is one trajectory over and over.
const REPEATS: u64 = 20_000;

/// Shared with whoever watches a run.
#[derive(Debug, Default)]
pub struct Progress {
    /// Trajectories started, and how many are planned as far as that is known.
    pub started: AtomicU64,
    pub planned: AtomicU64,
    /// Set this to make the run return soon, with its open questions unanswered.
    pub cancelled: AtomicBool,
}

impl Progress {
    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }
}

/// One question to a plan's trajectories.
pub struct Task<'a> {
    pub code: &'a PropertyCode,
    pub query: &'a Query,
    pub tally: Tally,
}

/// Samples until every task has its conclusion. The tasks share their trajectories.
pub fn run(plan: &Plan, tasks: &mut [Task], progress: &Progress) {
    let is_random = plan.is_random();
    let most = if is_random { SAMPLES_PER_THREAD * rayon::current_num_threads() as u64 } else { REPEATS };
    for tasks in tasks.chunks_mut(MAX_OBSERVERS) {
        // A tally may have been reopened, to go on from where it stopped.
        let open = tasks.iter().filter(|task| task.tally.conclusion.is_none());
        let mut start = open.map(|task| task.tally.samples).min().unwrap_or(0);
        while !progress.is_cancelled() {
            // A sequential test may end at any moment, so its rounds grow with what it has needed so far.
            let wish = |task: &Task| {
                task.tally.limit().min(if task.tally.planned.is_some() || !is_random {
                    u64::MAX
                } else {
                    start + start / 2 + 256
                })
            };
            let end = tasks.iter().map(wish).max().unwrap_or(0).min(start + most);
            if end <= start {
                break;
            }
            let outcomes = sample_range(plan, tasks, start..end, progress);
            for (task, outcomes) in tasks.iter_mut().zip(outcomes) {
                outcomes.into_iter().for_each(|outcome| task.tally.consume(outcome));
            }
            start = end;
        }
    }
}

/// Each task's outcomes from the start of `samples` on, as far as the task can have a use for them. If
/// nothing is random, one trajectory stands for all.
pub fn sample_range(
    plan: &Plan,
    tasks: &[Task],
    samples: Range<u64>,
    progress: &Progress,
) -> Vec<Vec<Outcome>> {
    if plan.is_random() {
        return sample_each(plan, tasks, samples, progress);
    }
    let first = sample_each(plan, tasks, samples.start..samples.end.min(samples.start + 1), progress);
    progress.started.fetch_add((samples.end - samples.start).saturating_sub(1), Relaxed);
    let repeated = |(task, first): (&Task, Vec<Outcome>)| {
        let count = task.tally.limit().min(samples.end).saturating_sub(samples.start);
        first.into_iter().cycle().take(count as usize).collect()
    };
    tasks.iter().zip(first).map(repeated).collect()
}

fn sample_each(plan: &Plan, tasks: &[Task], samples: Range<u64>, progress: &Progress) -> Vec<Vec<Outcome>> {
    let count = samples.end - samples.start;
    let workers = count.div_ceil(plan.lanes() as u64).min(rayon::current_num_threads() as u64);
    let round = Round {
        tasks,
        limits: tasks.iter().map(|task| AtomicU64::new(task.tally.limit().min(samples.end))).collect(),
        next: AtomicU64::new(samples.start),
        batch: (count / (workers.max(1) * 256)).clamp(1, 8),
        progress,
    };
    let work = |_| {
        let mut worker = Worker { round: &round, batch: 0..0, outcomes: Vec::new() };
        if round.is_needed(round.next.load(Relaxed)) {
            let observers =
                tasks.iter().map(|task| PropertyObserver::new(task.code, task.query, plan.setup.grid));
            Sampler::new(plan, observers.collect()).run(&mut worker);
        }
        worker.outcomes
    };
    let finished: Vec<_> = (0..workers as usize).into_par_iter().with_max_len(1).map(work).collect();
    let mut ordered: Vec<_> = round
        .limits
        .iter()
        .map(|limit| vec![None; limit.load(Relaxed).saturating_sub(samples.start) as usize])
        .collect();
    for (task, sample, outcome) in finished.into_iter().flatten() {
        if let Some(place) = ordered[task].get_mut((sample - samples.start) as usize) {
            *place = Some(outcome);
        }
    }
    // Only a cancellation leaves gaps.
    ordered.into_iter().map(|outcomes| outcomes.into_iter().map_while(|outcome| outcome).collect()).collect()
}

struct Round<'a> {
    tasks: &'a [Task<'a>],
    /// For each task, the first sample that it will not need.
    limits: Vec<AtomicU64>,
    next: AtomicU64,
    /// How many samples a worker takes at once.
    batch: u64,
    progress: &'a Progress,
}

impl Round<'_> {
    fn is_needed(&self, sample: u64) -> bool {
        self.limits.iter().any(|limit| sample < limit.load(Relaxed)) && !self.progress.is_cancelled()
    }
}

struct Worker<'a> {
    round: &'a Round<'a>,
    batch: Range<u64>,
    outcomes: Vec<(usize, u64, Outcome)>,
}

impl Work for Worker<'_> {
    fn next(&mut self) -> Option<u64> {
        let Round { next, batch, progress, .. } = self.round;
        if self.batch.is_empty() && self.round.is_needed(next.load(Relaxed)) {
            let first = next.fetch_add(*batch, Relaxed);
            progress.started.fetch_add(*batch, Relaxed);
            self.batch = first..first + batch;
        }
        self.batch.next().filter(|sample| self.round.is_needed(*sample))
    }

    fn wants(&self, task: usize, sample: u64) -> bool {
        sample < self.round.limits[task].load(Relaxed) && !self.round.progress.is_cancelled()
    }

    fn report(&mut self, task: usize, sample: u64, outcome: Outcome) {
        if self.round.tasks[task].tally.is_settled_by(&outcome) {
            self.round.limits[task].fetch_min(sample + 1, Relaxed);
        }
        self.outcomes.push((task, sample, outcome));
    }
}
