//! Runs a given set of samples or scripts to their ends, whatever their outcomes.

use super::{Outcome, Sampler, Work};
use crate::bookmark::Cue;
use crate::observe::Observer;
use crate::plan::Plan;
use crate::script::{Draw, Notes, Prompter};

impl<O: Observer> Sampler<'_, O> {
    /// `report` gets the observer, the sample and the outcome, in any order. It stops once they are no longer `wanted`.
    pub fn run_samples(
        &mut self,
        samples: impl Iterator<Item = u64>,
        wanted: &dyn Fn() -> bool,
        report: impl FnMut(usize, u64, Outcome),
    ) {
        self.run(&mut Samples { samples, wanted, report });
    }

    /// For one observer, which avoids no value. `report` gets a script's position, its outcome and its notes.
    pub fn run_scripts(
        &mut self,
        scripts: impl Iterator<Item = impl Into<Cue>>,
        wanted: &dyn Fn() -> bool,
        report: impl FnMut(usize, Outcome, &mut Notes),
    ) {
        assert!(self.observers.len() == 1 && self.rules.avoided.is_empty());
        let plan = self.rules.plan;
        self.run(&mut Scripts {
            plan,
            scripts: scripts.map(Into::into).fuse().enumerate(),
            spare: Vec::new(),
            under_way: Vec::new(),
            wanted,
            report,
        });
    }
}

struct Samples<'a, S, R> {
    samples: S,
    wanted: &'a dyn Fn() -> bool,
    report: R,
}

impl<S: Iterator<Item = u64>, R: FnMut(usize, u64, Outcome)> Work for Samples<'_, S, R> {
    fn next(&mut self) -> Option<u64> {
        self.samples.next().filter(|_| (self.wanted)())
    }

    fn wants(&self, _: usize, _: u64) -> bool {
        (self.wanted)()
    }

    fn report(&mut self, observer: usize, sample: u64, outcome: Outcome) {
        (self.report)(observer, sample, outcome);
    }
}

struct Scripts<'a, S, R> {
    plan: &'a Plan<'a>,
    scripts: S,
    under_way: Vec<(u64, Prompter)>,
    /// The memory that the last report has left, for the next notes.
    spare: Vec<Draw>,
    wanted: &'a dyn Fn() -> bool,
    report: R,
}

impl<S: Iterator<Item = (usize, Cue)>, R: FnMut(usize, Outcome, &mut Notes)> Work for Scripts<'_, S, R> {
    fn next(&mut self) -> Option<u64> {
        let (position, cue) = self.scripts.next().filter(|_| (self.wanted)())?;
        let prompter = Prompter::new(cue, self.plan.repeats_draws, std::mem::take(&mut self.spare));
        self.under_way.push((position as u64, prompter));
        Some(position as u64)
    }

    fn prompter(&mut self, sample: u64) -> Option<Prompter> {
        self.under_way.iter().find(|(own, _)| *own == sample).map(|(_, prompter)| prompter.clone())
    }

    fn wants(&self, _: usize, _: u64) -> bool {
        (self.wanted)()
    }

    fn report(&mut self, _: usize, sample: u64, outcome: Outcome) {
        if let Some(index) = self.under_way.iter().position(|(own, _)| *own == sample) {
            let mut notes = self.under_way.swap_remove(index).1.take_notes();
            (self.report)(sample as usize, outcome, &mut notes);
            self.spare = notes.draws;
        }
    }
}
