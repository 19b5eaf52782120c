//! Notes which modes a trajectory is in at given times.

use super::observer::{Answer, Observer};
use crate::arcs::{ArcView, Watched, WholeArcs};
use crate::wide::{LANES, Wide};
use std::cell::RefCell;

pub struct ModeLog<'a> {
    times: &'a [f64],
    /// For each lane: how many of the times it has reached, and each automaton's mode at those.
    lanes: [(usize, Vec<u32>); LANES],
    watched: Watched,
    finished: &'a RefCell<Vec<u32>>,
}

impl<'a> ModeLog<'a> {
    /// `times` must rise, and not be empty. `finished` gets a trajectory's modes just before its outcome is reported.
    pub fn new(times: &'a [f64], finished: &'a RefCell<Vec<u32>>) -> Self {
        Self { times, lanes: Default::default(), watched: Watched::default(), finished }
    }
}

impl Observer for ModeLog<'_> {
    type State = (usize, Vec<u32>);

    fn watched(&self) -> &Watched {
        &self.watched
    }

    fn horizon(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    fn begin(&mut self, lane: usize) {
        self.load(lane, &Self::State::default());
    }

    fn save(&self, lane: usize) -> Self::State {
        self.lanes[lane].clone()
    }

    fn load(&mut self, lane: usize, state: &Self::State) {
        self.lanes[lane].clone_from(state);
    }

    fn survey(&mut self, arcs: &mut WholeArcs, _: u64) -> u64 {
        Wide::lanes_where(|lane| {
            self.times.get(self.lanes[lane].0).is_some_and(|time| *time <= arcs.arcs.end[lane])
        })
    }

    fn observe(&mut self, arc: &mut ArcView, until: f64, _: bool) -> Option<Answer> {
        let (reached, modes) = &mut self.lanes[arc.lane()];
        while self.times.get(*reached).is_some_and(|time| *time <= until) {
            modes.extend(arc.modes().into_iter().map(|mode| mode as u32));
            *reached += 1;
        }
        (*reached == self.times.len()).then(|| {
            self.finished.replace(std::mem::take(modes));
            Ok(0.0)
        })
    }
}
