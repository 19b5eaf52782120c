//! The value at one observation, or the extreme over a window, for `E=?`.

use super::{Answer, GaugeCode, View};
use crate::Failure;
use crate::lanes::{LANES, Wide};
use crate::machine::{Layout, Machine};
use crate::solver::Arcs;
use hybc_ir::{Expr, Graph, Grid, Summary, Window};
use std::ops::Range;

/// At a point: the value. Over a stretch: its two bounds.
pub fn outputs(graph: &mut Graph, layout: &Layout, subject: Expr) -> (Vec<Expr>, Vec<Expr>) {
    let value = graph.checked_values(&[subject]);
    let bounds = layout.bound(graph, &value)[0];
    (value, vec![bounds.low, bounds.high])
}

pub struct Summariser<'a> {
    code: &'a GaugeCode,
    grid: Grid,
    window: Window,
    /// -1 turns a minimum into a maximum.
    sign: f64,
    survey: [Wide; 2],
    best: [f64; LANES],
    next: [u64; LANES],
    next_time: [f64; LANES],
}

impl<'a> Summariser<'a> {
    pub fn new(code: &'a GaugeCode, summary: Summary, window: Window, grid: Grid) -> Self {
        let window = if summary == Summary::Last { Window { from: window.to, ..window } } else { window };
        let sign = if summary == Summary::Minimum { -1.0 } else { 1.0 };
        Self {
            code,
            grid,
            window,
            sign,
            survey: Default::default(),
            best: [0.0; LANES],
            next: [0; LANES],
            next_time: [0.0; LANES],
        }
    }

    pub fn begin(&mut self, lane: usize) {
        (self.best[lane], self.next[lane], self.next_time[lane]) =
            (f64::NEG_INFINITY, self.window.from, self.grid.time(self.window.from));
    }

    pub fn survey(&mut self, machine: &mut Machine, arcs: &Arcs) -> u64 {
        if self.window.from < self.window.to {
            machine.run(&*self.code.survey, &mut self.survey);
        }
        Wide::lanes_where(|lane| arcs.end[lane] >= self.next_time[lane])
    }

    #[inline]
    pub fn observe(&mut self, view: &mut View, until: f64, surveyed: bool) -> Option<Answer> {
        let lane = view.lane;
        if until < self.next_time[lane] {
            return None;
        }
        let observations = self.next[lane]..self.grid.index_at(until).min(self.window.to) + 1;
        (self.next[lane], self.next_time[lane]) = (observations.end, self.grid.time(observations.end));
        if !(surveyed && self.is_beaten(lane, self.survey)) {
            // On a rising stretch the last value rules out all the others. A failure comes again in its turn.
            let _ = self.look(view, observations.end - 1);
            if let Err(failure) = self.search(view, observations) {
                return Some(Err(failure));
            }
        }
        (self.next[lane] > self.window.to).then(|| Ok(self.sign * self.best[lane]))
    }

    fn is_beaten(&self, lane: usize, bounds: [Wide; 2]) -> bool {
        bounds.iter().all(|bound| bound[lane].is_finite() && self.sign * bound[lane] <= self.best[lane])
    }

    fn look(&mut self, view: &mut View, observation: u64) -> Result<(), Box<Failure>> {
        let (watch, time, mut value) = (&self.code.watch, self.grid.time(observation), [Wide::ZERO]);
        view.point(&*watch.point, &watch.variables, time, &mut value);
        let value = Some(value[0][view.lane])
            .filter(|value| value.is_finite())
            .ok_or_else(|| view.non_finite(time, self.code.places[0]))?;
        self.best[view.lane] = self.best[view.lane].max(self.sign * value);
        Ok(())
    }

    fn search(&mut self, view: &mut View, mut observations: Range<u64>) -> Result<(), Box<Failure>> {
        if observations.end <= observations.start + 3 {
            return observations.try_for_each(|observation| self.look(view, observation));
        }
        let mut bounds = [Wide::ZERO; 2];
        view.range(
            &self.code.watch,
            self.grid.time(observations.start),
            self.grid.time(observations.end - 1),
            &mut bounds,
        );
        if self.is_beaten(view.lane, bounds) {
            return Ok(());
        }
        let middle = observations.start.midpoint(observations.end);
        let _ = self.look(view, middle);
        self.search(view, observations.start..middle)?;
        self.search(view, middle..observations.end)
    }
}
