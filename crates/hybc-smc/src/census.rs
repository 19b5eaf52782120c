//! The modes that many samples are in.

use crate::Progress;
use hybc_ir::Model;
use hybc_sim::{Failure, ModeLog, Outcome, Plan, Sampler, Work};
use rayon::prelude::*;
use std::cell::RefCell;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

const SAMPLES_PER_TASK: u64 = 128;

/// The mode of each automaton, at each time, in each sample, with the last changing slowest. An error is the first
/// sample that fails.
pub fn census(
    plan: &Plan,
    model: &Model,
    times: &[f64],
    samples: u64,
    progress: &Progress,
) -> Result<Vec<u32>, (u64, Box<Failure>)> {
    let automata = model.automata.len();
    progress.planned.fetch_add(samples, Relaxed);
    let task = |task: u64| {
        let samples = task * SAMPLES_PER_TASK..samples.min((task + 1) * SAMPLES_PER_TASK);
        let finished = RefCell::default();
        let modes = vec![0; samples.clone().count() * times.len() * automata];
        let mut work =
            Share { first: samples.start, samples, modes, finished: &finished, failure: None, progress };
        Sampler::new(plan, vec![ModeLog::new(times, &finished)]).run(&mut work);
        work.failure.map_or(Ok(work.modes), Err)
    };
    let shares: Vec<_> = (0..samples.div_ceil(SAMPLES_PER_TASK)).into_par_iter().map(task).collect();
    Ok(shares.into_iter().collect::<Result<Vec<_>, _>>()?.concat())
}

struct Share<'a> {
    first: u64,
    samples: Range<u64>,
    modes: Vec<u32>,
    finished: &'a RefCell<Vec<u32>>,
    failure: Option<(u64, Box<Failure>)>,
    progress: &'a Progress,
}

impl Work for Share<'_> {
    fn next(&mut self) -> Option<u64> {
        self.samples
            .next()
            .filter(|sample| self.wants(0, *sample))
            .inspect(|_| _ = self.progress.started.fetch_add(1, Relaxed))
    }

    fn wants(&self, _: usize, sample: u64) -> bool {
        self.failure.as_ref().is_none_or(|(failed, _)| sample < *failed) && !self.progress.is_cancelled()
    }

    fn report(&mut self, _: usize, sample: u64, outcome: Outcome) {
        let modes = self.finished.take();
        self.modes[(sample - self.first) as usize * modes.len()..][..modes.len()].copy_from_slice(&modes);
        if let (Err(failure), true) = (outcome.value, self.wants(0, sample)) {
            self.failure = Some((sample, failure));
        }
    }
}
