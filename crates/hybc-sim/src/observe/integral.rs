//! The integral or the mean of a quantity, by the trapezoid rule on the observations.

use super::observer::Answer;
use crate::arcs::{ArcView, WholeArcs};
use crate::failure::Problem;
use crate::kernels::property::Quantity;
use crate::wide::{LANES, Wide};
use hybc_ir::{Grid, Summary, Window};
use std::ops::Range;

pub struct IntegralObserver<'a> {
    quantity: &'a Quantity,
    grid: Grid,
    window: Window,
    is_mean: bool,
    pub lanes: [IntegralState; LANES],
}

#[derive(Clone, Copy, Default)]
pub struct IntegralState {
    /// Of the observations so far, with half of the window's first.
    sum: f64,
    /// The first observation that has not been taken, and its time.
    next: u64,
    pub next_time: f64,
}

impl<'a> IntegralObserver<'a> {
    pub fn new(quantity: &'a Quantity, summary: Summary, window: Window, grid: Grid) -> Self {
        Self { quantity, grid, window, is_mean: summary == Summary::Mean, lanes: Default::default() }
    }

    pub fn begin(&mut self, lane: usize) {
        let next = self.window.from;
        self.lanes[lane] = IntegralState { sum: 0.0, next, next_time: self.grid.time(next) };
    }

    pub fn survey(&self, arcs: &WholeArcs) -> u64 {
        Wide::lanes_where(|lane| arcs.arcs.end[lane] >= self.lanes[lane].next_time)
    }

    pub fn observe(&mut self, arc: &mut ArcView, until: f64) -> Option<Answer> {
        let (lane, Window { from, to }) = (arc.lane(), self.window);
        let IntegralState { mut sum, next, next_time } = self.lanes[lane];
        if until < next_time {
            return None;
        }
        let end = self.grid.index_at(until).min(to) + 1;
        sum += self.sum(arc, next..end);
        for edge in [from, to].into_iter().filter(|edge| from < to && (next..end).contains(edge)) {
            sum -= 0.5 * self.quantity.at(arc, self.grid.time(edge));
        }
        self.lanes[lane] = IntegralState { sum, next: end, next_time: self.grid.time(end) };
        if !sum.is_finite() {
            let mut times = (next..end).map(|observation| self.grid.time(observation));
            let time = times.find(|time| !self.quantity.at(arc, *time).is_finite()).unwrap_or(until);
            return Some(Err(arc.failure(time, Problem::Property { place: self.quantity.place })));
        }
        let mean = sum / (to - from).max(1) as f64;
        (end > to).then(|| Ok(if self.is_mean { mean } else { mean * self.grid.time(to - from) }))
    }

    /// An arc is a polynomial of degree 4, and so is what is linear in its variables. Three values then give the sum over
    /// any number of observations exactly, by Gauss's rule for equally spaced points.
    fn sum(&self, arc: &mut ArcView, observations: Range<u64>) -> f64 {
        let count = (observations.end - observations.start) as f64;
        if !self.quantity.is_linear || count <= 3.0 {
            return observations.map(|observation| self.quantity.at(arc, self.grid.time(observation))).sum();
        }
        let middle = self.grid.time(observations.start).midpoint(self.grid.time(observations.end - 1));
        let (variance, reach_squared) = ((count * count - 1.0) / 12.0, (3.0 * count * count - 7.0) / 20.0);
        let reach = reach_squared.sqrt() * self.grid.step();
        let [before, centre, after] =
            [middle - reach, middle, middle + reach].map(|time| self.quantity.at(arc, time));
        count * (centre + 0.5 * variance / reach_squared * ((before - centre) + (after - centre)))
    }
}
