//! Counts how many trajectories are in each mode at given times.

use super::{Answer, Observer, View};
use crate::machine::Machine;
use crate::solver::Arcs;
use crate::{LANES, Wide};
use hybc_ir::Symbol;

pub struct Census<'a, F> {
    times: &'a [f64],
    next: [usize; LANES],
    count: F,
}

impl<'a, F: FnMut(usize, usize, usize)> Census<'a, F> {
    /// `count` gets the position of a time, an automaton and its mode. `times` must rise, and not be empty.
    pub fn new(times: &'a [f64], count: F) -> Self {
        Self { times, next: [0; LANES], count }
    }
}

impl<F: FnMut(usize, usize, usize)> Observer for Census<'_, F> {
    fn watched(&self) -> &[usize] {
        &[]
    }

    fn horizon(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    fn corners(&self) -> &[(Symbol, f64)] {
        &[]
    }

    fn begin(&mut self, lane: usize) {
        self.next[lane] = 0;
    }

    fn survey(&mut self, _: &mut Machine, arcs: &Arcs, _: u64) -> u64 {
        Wide::lanes_where(|lane| self.times.get(self.next[lane]).is_some_and(|time| *time <= arcs.end[lane]))
    }

    fn observe(&mut self, view: &mut View, until: f64, _: bool) -> Option<Answer> {
        let next = &mut self.next[view.lane];
        while self.times.get(*next).is_some_and(|time| *time <= until) {
            view.machine
                .modes(view.lane)
                .into_iter()
                .enumerate()
                .for_each(|(automaton, mode)| (self.count)(*next, automaton, mode));
            *next += 1;
        }
        (*next == self.times.len()).then_some(Ok(0.0))
    }

    fn catch_up(&mut self, _: usize) -> Option<f64> {
        None
    }
}
