//! The observers of one trajectory, and how their answers get to the work.

use super::work::{Outcome, Work};
use crate::failure::{Failure, Problem};
use crate::firing::jump::Jump;
use crate::machine::Inputs;
use crate::observe::{Answer, Observer};
use crate::redraw::Audience;
use crate::triggers::Overdue;
use crate::wide::bits;
use hybc_ir::Model;

pub struct Gallery<'a, O, W> {
    pub model: &'a Model,
    pub observers: &'a mut [O],
    pub audience: &'a mut Audience,
    pub work: &'a mut W,
    pub lane: usize,
    pub sample: u64,
    /// For the outcomes.
    pub switches: u64,
    pub overdue: Overdue,
}

impl<O: Observer, W: Work> Gallery<'_, O, W> {
    #[inline(always)]
    pub fn watching(&self) -> u64 {
        self.audience.watching
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.watching() == 0
    }

    #[inline(always)]
    pub fn tell(&mut self, jumps: &[Jump]) {
        if O::HEARS_JUMPS {
            for observer in bits(self.watching()) {
                jumps.iter().for_each(|jump| self.observers[observer].jumped(self.lane, *jump));
            }
        }
    }

    #[inline(never)]
    pub fn announce(&mut self, events: &[(usize, f64)]) {
        for observer in bits(self.watching()) {
            events.iter().for_each(|(event, time)| self.observers[observer].hear(self.lane, *event, *time));
        }
    }

    /// The `point` is the last that the observer has looked at.
    pub fn report(&mut self, observer: usize, mut answer: Answer, point: Inputs) {
        if let Err(failure) = &mut answer
            && matches!(failure.problem, Problem::Property { .. })
        {
            failure.origin = point.origin(self.model, &failure.problem);
        }
        self.send(observer, answer);
    }

    #[cold]
    pub fn fail(&mut self, failure: &Failure) {
        for observer in bits(self.watching()) {
            let answer = self.observers[observer].failed(self.lane, failure);
            self.send(observer, answer);
        }
    }

    fn send(&mut self, observer: usize, value: Answer) {
        self.audience.watching &= !(1 << observer);
        let outcome = Outcome {
            value,
            switches: u32::try_from(self.switches).unwrap_or(u32::MAX),
            overdue: self.overdue,
            redrawn: self.audience.was_redrawn(),
        };
        self.work.report(observer, self.sample, outcome);
    }
}
