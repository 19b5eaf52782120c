//! The distribution over modes.

use crate::Progress;
use hybc_ir::Model;
use hybc_sim::{Failure, ModeCounter, Outcome, Plan, Sampler, Work};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

const SAMPLES_PER_TASK: u64 = 128;

/// For each time, each automaton and each of its modes: how many of the samples are in it then.
/// An error is the first sample that fails.
pub fn census(
    plan: &Plan,
    model: &Model,
    times: &[f64],
    samples: u64,
    progress: &Progress,
) -> Result<Vec<u64>, (u64, Box<Failure>)> {
    let offsets: Vec<_> = model
        .automata
        .iter()
        .scan(0, |next, automaton| Some(std::mem::replace(next, *next + automaton.modes.len())))
        .collect();
    let modes: usize = model.automata.iter().map(|automaton| automaton.modes.len()).sum();
    progress.planned.fetch_add(samples, Relaxed);
    let task = |task: u64| {
        let mut counts = vec![0; times.len() * modes];
        let mut work = Share {
            samples: task * SAMPLES_PER_TASK..samples.min((task + 1) * SAMPLES_PER_TASK),
            failure: None,
            progress,
        };
        let observer = ModeCounter::new(times, |time, automaton: usize, mode| {
            if mode < model.automata[automaton].modes.len() {
                counts[time * modes + offsets[automaton] + mode] += 1;
            }
        });
        Sampler::new(plan, vec![observer]).run(&mut work);
        work.failure.map_or(Ok(counts), Err)
    };
    let add = |earlier: Result<Vec<u64>, _>, later: Result<Vec<u64>, _>| {
        Ok(earlier?.into_iter().zip(later?).map(|(one, other)| one + other).collect())
    };
    (0..samples.div_ceil(SAMPLES_PER_TASK))
        .into_par_iter()
        .map(task)
        .reduce_with(add)
        .unwrap_or(Ok(Vec::new()))
}

struct Share<'a> {
    samples: Range<u64>,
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
        if let (Err(failure), true) = (outcome.value, self.wants(0, sample)) {
            self.failure = Some((sample, failure));
        }
    }
}
