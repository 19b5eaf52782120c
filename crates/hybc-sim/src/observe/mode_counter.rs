//! Counts how many trajectories are in each mode at given times.

use super::observer::{Answer, Observer};
use crate::arcs::{ArcView, Watched, WholeArcs};
use crate::wide::{LANES, Wide};

pub struct ModeCounter<'a, F> {
    times: &'a [f64],
    /// For each lane, the position of the first time that it has not reached.
    next: [usize; LANES],
    watched: Watched,
    count: F,
}

impl<'a, F: FnMut(usize, usize, usize)> ModeCounter<'a, F> {
    /// `count` gets the position of a time, an automaton and its mode. `times` must rise, and not be empty.
    pub fn new(times: &'a [f64], count: F) -> Self {
        Self { times, next: [0; LANES], watched: Watched::default(), count }
    }
}

impl<F: FnMut(usize, usize, usize)> Observer for ModeCounter<'_, F> {
    type State = usize;

    fn watched(&self) -> &Watched {
        &self.watched
    }

    fn horizon(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    fn begin(&mut self, lane: usize) {
        self.load(lane, 0);
    }

    fn save(&self, lane: usize) -> usize {
        self.next[lane]
    }

    fn load(&mut self, lane: usize, next: usize) {
        self.next[lane] = next;
    }

    fn survey(&mut self, arcs: &mut WholeArcs, _: u64) -> u64 {
        Wide::lanes_where(|lane| {
            self.times.get(self.next[lane]).is_some_and(|time| *time <= arcs.arcs.end[lane])
        })
    }

    fn observe(&mut self, arc: &mut ArcView, until: f64, _: bool) -> Option<Answer> {
        let next = &mut self.next[arc.lane()];
        while self.times.get(*next).is_some_and(|time| *time <= until) {
            for (automaton, mode) in arc.modes().into_iter().enumerate() {
                (self.count)(*next, automaton, mode);
            }
            *next += 1;
        }
        (*next == self.times.len()).then_some(Ok(0.0))
    }
}
