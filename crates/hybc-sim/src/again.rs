//! Runs chosen samples again, to learn more of them than their outcomes.

use crate::observe::{Columns, Observer, PropertyCode, PropertyObserver, Transcriber, Transcript};
use crate::plan::Plan;
use crate::sampler::{Outcome, Sampler, Work};
use hybc_ir::{Grid, Query, Trace};
use std::cell::RefCell;

/// The truth of every part of a formula along one sample.
pub fn trace(
    plan: &Plan,
    code: &PropertyCode,
    query: &Query,
    sample: u64,
    wanted: &dyn Fn() -> bool,
) -> Option<Trace> {
    let observer = PropertyObserver::new(code, query, plan.setup.grid).tracing()?;
    let mut sampler = Sampler::new(plan, vec![observer]);
    sampler.run_alone(sample, wanted)?;
    sampler.into_observers().pop()?.into_trace()
}

/// What to transcribe.
#[derive(Clone, Copy)]
pub struct Transcription<'a> {
    pub samples: &'a [u64],
    /// Where rows are taken.
    pub grid: Grid,
    /// A trajectory is given up after so many.
    pub most_steps: u64,
    pub wanted: &'a dyn Fn() -> bool,
}

impl Transcription<'_> {
    /// By observer and by sample. They are empty once they are no longer `wanted`.
    pub fn run<O: Observer>(self, plan: &Plan, observers: Vec<(O, &Columns)>) -> Vec<Vec<Transcript>> {
        let finished = RefCell::default();
        let transcripts = vec![vec![Transcript::default(); self.samples.len()]; observers.len()];
        let mut work = Collector { transcription: self, started: 0, finished: &finished, transcripts };
        let transcriber =
            |(inner, columns)| Transcriber::new(inner, columns, self.grid, self.most_steps, &finished);
        Sampler::new(plan, observers.into_iter().map(transcriber).collect()).run(&mut work);
        work.transcripts
    }
}

struct Collector<'a> {
    transcription: Transcription<'a>,
    started: usize,
    finished: &'a RefCell<Transcript>,
    transcripts: Vec<Vec<Transcript>>,
}

impl Work for Collector<'_> {
    fn next(&mut self) -> Option<u64> {
        self.transcription.samples.get(self.started).copied().inspect(|_| self.started += 1)
    }

    fn wants(&self, _: usize, _: u64) -> bool {
        (self.transcription.wanted)()
    }

    fn report(&mut self, observer: usize, sample: u64, _: Outcome) {
        let position = self.transcription.samples.iter().position(|known| *known == sample);
        self.transcripts[observer][position.expect("only these samples run")] = self.finished.take();
    }
}
