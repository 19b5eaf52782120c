//! The value at one observation, or the extreme over a window, for `E=?`.

use super::observer::Answer;
use crate::arcs::{ArcView, WholeArcs};
use crate::failure::{Failure, Problem};
use crate::kernels::property::{FEW_OBSERVATIONS, Quantity, Range};
use crate::wide::{LANES, Wide};
use hybc_ir::{Grid, Summary, Window};

pub struct SummaryObserver<'a> {
    quantity: &'a Quantity,
    grid: Grid,
    window: Window,
    /// -1 turns a minimum into a maximum.
    sign: f64,
    survey: Range<Wide>,
    pub lanes: [SummaryState; LANES],
}

#[derive(Clone, Copy, Default)]
pub struct SummaryState {
    greatest: f64,
    /// The first observation that has not been taken, and its time.
    next: u64,
    pub next_time: f64,
}

impl<'a> SummaryObserver<'a> {
    pub fn new(quantity: &'a Quantity, summary: Summary, window: Window, grid: Grid) -> Self {
        let window = if summary == Summary::Last { Window { from: window.to, ..window } } else { window };
        let sign = if summary == Summary::Minimum { -1.0 } else { 1.0 };
        Self { quantity, grid, window, sign, survey: Range::default(), lanes: Default::default() }
    }

    pub fn begin(&mut self, lane: usize) {
        let next = self.window.from;
        self.lanes[lane] =
            SummaryState { greatest: f64::NEG_INFINITY, next, next_time: self.grid.time(next) };
    }

    pub fn survey(&mut self, arcs: &mut WholeArcs) -> u64 {
        if self.window.from < self.window.to {
            self.survey = self.quantity.survey(arcs);
        }
        Wide::lanes_where(|lane| arcs.arcs.end[lane] >= self.lanes[lane].next_time)
    }

    #[inline]
    pub fn observe(&mut self, arc: &mut ArcView, until: f64, surveyed: bool) -> Option<Answer> {
        let lane = arc.lane();
        let state = &mut self.lanes[lane];
        if until < state.next_time {
            return None;
        }
        let (first, end) = (state.next, self.grid.index_at(until).min(self.window.to) + 1);
        state.next = end;
        state.next_time = self.grid.time(end);
        let whole_arc = Range { low: self.survey.low[lane], high: self.survey.high[lane] };
        if !(surveyed && self.is_beaten(lane, whole_arc)) {
            // On a rising stretch the last value rules out all the others.
            self.look_ahead(arc, end - 1);
            if let Err(failure) = self.search(arc, first, end) {
                return Some(Err(failure));
            }
        }
        (end > self.window.to).then(|| Ok(self.sign * self.lanes[lane].greatest))
    }

    fn is_beaten(&self, lane: usize, Range { low, high }: Range<f64>) -> bool {
        [low, high].iter().all(|bound| bound.is_finite() && self.sign * bound <= self.lanes[lane].greatest)
    }

    /// Takes an observation out of its turn. False if it has no value, which is a failure in its turn.
    fn look_ahead(&mut self, arc: &mut ArcView, observation: u64) -> bool {
        let value = self.quantity.at(arc, self.grid.time(observation));
        let greatest = &mut self.lanes[arc.lane()].greatest;
        if value.is_finite() {
            *greatest = greatest.max(self.sign * value);
        }
        value.is_finite()
    }

    /// Takes the observations from `first` up to the one before `end`.
    fn search(&mut self, arc: &mut ArcView, first: u64, end: u64) -> Result<(), Box<Failure>> {
        if end <= first + FEW_OBSERVATIONS {
            let undefined = (first..end).find(|observation| !self.look_ahead(arc, *observation));
            let problem = Problem::Property { place: self.quantity.place };
            return undefined
                .map_or(Ok(()), |observation| Err(arc.failure(self.grid.time(observation), problem)));
        }
        let range = self.quantity.over(arc, self.grid.time(first), self.grid.time(end - 1));
        if self.is_beaten(arc.lane(), range) {
            return Ok(());
        }
        let middle = first.midpoint(end);
        self.look_ahead(arc, middle);
        self.search(arc, first, middle)?;
        self.search(arc, middle, end)
    }
}
