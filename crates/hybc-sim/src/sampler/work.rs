//! Where a sampler gets its samples, and leaves their outcomes.

use crate::observe::Answer;
use crate::script::Prompter;
use crate::triggers::Overdue;

/// Observers go by their position.
pub trait Work {
    fn next(&mut self) -> Option<u64>;
    /// For a sample that has a script of its own.
    fn prompter(&mut self, _sample: u64) -> Option<Prompter> {
        None
    }
    /// Asked at the start of a sample and now and then during it. A no is final.
    fn wants(&self, observer: usize, sample: u64) -> bool;
    fn report(&mut self, observer: usize, sample: u64, outcome: Outcome);
}

/// What one observer made of one trajectory. It depends on no other observer or lane.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Outcome {
    /// 1 or 0 for a formula.
    pub value: Answer,
    /// Stochastic transitions taken.
    pub switches: u32,
    pub overdue: Overdue,
    /// A draw was made again, because it landed on a constant of the formula.
    pub redrawn: bool,
}

/// Offers no sample, and keeps the outcome of the one that is under way.
pub struct Single<'w> {
    pub wanted: &'w dyn Fn() -> bool,
    pub outcome: Option<Outcome>,
}

impl Work for Single<'_> {
    fn next(&mut self) -> Option<u64> {
        None
    }

    fn wants(&self, _: usize, _: u64) -> bool {
        (self.wanted)()
    }

    fn report(&mut self, _: usize, _: u64, outcome: Outcome) {
        self.outcome = Some(outcome);
    }
}
